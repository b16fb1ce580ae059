"""From a DXF file's bytes to its layers and its unit."""

import io
import logging
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from femroom.errors import CaseError, error_context
from femroom.formats.dxf.blocks import check_count, model_layers
from femroom.formats.dxf.layers import DrawingFile
from femroom.formats.text import read_bytes
from femroom.progress import collector_paused

UNITS = {1: ("inches", 0.0254), 2: ("feet", 0.3048), 4: ("mm", 1e-3), 5: ("cm", 1e-2), 6: ("m", 1.0)}
UNITS |= {7: ("km", 1e3), 9: ("mils", 2.54e-5), 10: ("yards", 0.9144), 13: ("µm", 1e-6), 14: ("dm", 0.1)}
"""By the header's $INSUNITS: the name, and the metres in it."""
_BINARY = b"AutoCAD Binary DXF"
_ENTITY = re.compile(rb"[\n\0](?:LINE|ARC|CIRCLE|LWPOLYLINE|VERTEX|ELLIPSE|SPLINE|HATCH|INSERT|POINT|M?TEXT)[\r\n\0]")
_FEET_AND_INCHES = (3, 4)  # DIMLUNIT: engineering and architectural, which take a unit for an inch


def read_dxf(path: Path, max_bytes: float, max_entities: float, widths: bool | None = None) -> DrawingFile:
    """A text or binary DXF file from R12 on, in its own coordinates. Raises CaseError.

    `widths` says whether a wide polyline is the band that it covers. With None it is, unless it is a bold outline.
    """
    data = read_bytes(path, max_bytes)
    with error_context(path):
        return _parsed(data, max_entities, widths)


@lru_cache(maxsize=3)  # each region of a case asks again, and each run of a sweep
def _parsed(data: bytes, max_entities: float, widths: bool | None) -> DrawingFile:
    if re.match(rb"AC\d[\d.]\d", data):
        raise CaseError("this is a DWG file. Save it as DXF.")
    check_count(len(_ENTITY.findall(data)), max_entities)
    logger = logging.getLogger("ezdxf")
    if not logger.handlers:  # else Python would print its warnings
        logger.addHandler(logging.NullHandler())
    try:
        with np.errstate(all="raise", under="ignore"), collector_paused():
            document = _document(data)
            layers = model_layers(document, max_entities, widths)
            # For a file with no header, ezdxf makes one up.
            unit = UNITS.get(document.header.get("$INSUNITS", 0)) if b"$INSUNITS" in data else None
            if unit != UNITS[1] and _is_dimensioned_in_inches(document):
                return DrawingFile(layers, UNITS[1], "dimensioning")
            return DrawingFile(layers, unit)
    except (CaseError, ImportError):
        raise
    except Exception as error:  # on damage, ezdxf raises errors of every class
        cause = " ".join(str(error).split())[:200].rstrip(".") or "it ends early"
        raise CaseError(f"this is no DXF file, or a damaged one ({cause}). Export it again.") from None


def _document(data: bytes) -> Any:
    from ezdxf.document import Drawing
    from ezdxf.filemanagement import dxf_stream_info
    from ezdxf.lldxf.tagger import binary_tags_loader

    if data.startswith(_BINARY):
        return Drawing.load(binary_tags_loader(data, errors="replace"))
    data = data.removeprefix(b"\xef\xbb\xbf")
    encoding = dxf_stream_info(io.TextIOWrapper(io.BytesIO(data), "utf-8", "ignore")).encoding
    return Drawing.read(io.TextIOWrapper(io.BytesIO(data), encoding, "replace"))


def _is_dimensioned_in_inches(document: Any) -> bool:
    """Whether most dimensions show their plain length as feet and inches. That is better evidence than the header."""
    styles = {style.dxf.name.casefold(): style.dxf for style in document.dimstyles}
    used = [styles.get(each.dxf.dimstyle.casefold()) for each in document.modelspace().query("DIMENSION")]
    inches = [
        each for each in used if each and each.get("dimlunit") in _FEET_AND_INCHES and each.get("dimlfac", 1) == 1
    ]
    return 2 * len(inches) > len(used)
