"""Drawings for tests, written with ezdxf, and what femroom makes of them."""

import ezdxf
import numpy as np
from ezdxf.xclip import XClip

from femroom import Boundary, Region, Section
from femroom.case.resolve import resolve
from femroom.models.bodies.section.shapes import section_shapes


def draft(version="R2018", units=4):
    document = ezdxf.new(version, units=units)
    return document, document.modelspace()


def box(x, y, width, height):
    return [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]


def add_lines(space, corners, **attributes):
    for start, end in zip(corners, [*corners[1:], corners[0]]):
        space.add_line(start, end, dxfattribs=attributes)


def clipped(insert, corners, is_inverted=False, is_enabled=True):
    """Give an insert an XCLIP, in its block's coordinates. Two corners are a rectangle."""
    clip = XClip(insert)
    clip.set_block_clipping_path(corners)
    if is_inverted:
        clip.invert_clipping_path(ignore_acad_compatibility=True)
    if not is_enabled:
        clip.disable_clipping()
    return clip


def saved(document, folder, **options):
    path = folder / "detail.dxf"
    document.saveas(path, **options)
    return path


def case_of(path, *layers, **more):
    """In mm, with a region of 1 W/(m·K) for each layer, or one for all."""
    regions = [
        Region(name=layer, material="m", drawing={"file": str(path), "layer": layer}) for layer in layers or [None]
    ]
    given = {"regions": regions, "materials": {"m": {"conductivity": 1}}, "length_unit": "mm"}
    return Section(**given | {"boundaries": {"air": Boundary(rest=True, ambient=0, h=10)}} | more)


def traced(document, folder, layer=None, **options):
    """The area in mm², the number of loops, the bounds (left, bottom, right, top) in mm, and the warnings."""
    found = section_shapes(resolve(case_of(saved(document, folder, **options), layer)), tolerance=1e-5)
    (shape,) = found.shapes
    points = 1e3 * np.concatenate(shape.rings)
    return 1e6 * shape.area, len(shape.rings), (*points.min(axis=0), *points.max(axis=0)), found.warnings
