"""Case files, and the examples that ship with the package."""

import os
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from femroom.case.data import from_data, set_values, with_values
from femroom.case.formulas.expression import DECIMAL_COMMA
from femroom.case.resolve import EXAMPLES, evaluate
from femroom.case.schema import Case
from femroom.errors import CaseError, error_context, suggest
from femroom.formats import THERM_SUFFIXES
from femroom.formats.text import read_text

# Lower than the limit on other files: TOML reads at only a few megabytes a second.
LARGEST_CASE_FILE = 2e7
MESH_SUFFIXES = (".msh", ".mesh", ".vtu")
_OTHER_MESH_SUFFIXES = (
    ".vtk",
    ".vtp",
    ".pvtu",
    ".xdmf",
    ".xmf",
    ".meshb",
    ".med",
    ".unv",
    ".inp",
    ".bdf",
    ".nas",
    ".stl",
)


def examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted(EXAMPLES.glob("*.toml"), key=lambda path: path.stem)}


def load(source: str | os.PathLike[str], values: Mapping[str, object] | None = None) -> Case:
    """Read and check a case file, without solving it.

    Parameters
    ----------
    source : str or path
        The path of a case file or of a THERM model (.thmx, .thmz), or the name of an example.
    values : mapping, optional
        Parameters or dotted keys to set first, as `--set` does, in the units of the case file:
        `{"k": 0.5, "transient.until": 3600}`.

    Returns
    -------
    Section, Wall, Circuit or Radiator
        The case as written: its expressions and its length unit are kept.

    Raises
    ------
    CaseError
        If the file cannot be read, or the case is not valid.

    Examples
    --------
    >>> import femroom
    >>> femroom.load("room", {"k": 0.5}).parameters
    {'k': 0.5}
    """
    path = Path(source)
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        if str(source) not in examples():
            hint = suggest(str(source), examples()).replace("Known", "Examples")
            raise CaseError(f"{source}: no case file or example has this name. {hint}")
        path = examples()[str(source)]
    values = values or {}
    try:
        text = _case_text(path, values)
        with error_context(path):
            data = parse_toml(text)
    except CaseError as error:
        raise _about_meshes(path) or error from None
    with error_context(path):
        case = from_data(set_values(data, values), path.absolute())
        evaluate(case)
    return case


def _case_text(path: Path, values: Mapping[str, object]) -> str:
    if path.suffix.lower() in THERM_SUFFIXES:
        from femroom.case.importers.starting import import_case, limits_of

        return import_case(path, limits=limits_of({key: values[key] for key in values if key.startswith("limits.")}))
    largest = values.get("limits.file_size")
    return read_text(path, largest if isinstance(largest, int | float) else LARGEST_CASE_FILE)


def _about_meshes(path: Path) -> CaseError | None:
    """The error for a file that is no TOML, if its name says that it is a mesh or a drawing."""
    if path.suffix.lower() in (".dxf", ".dwg"):
        return CaseError(f"{path}: this is a drawing, not a case. `femroom import` writes a case for a DXF file.")
    if path.suffix.lower() in MESH_SUFFIXES:
        return CaseError(
            f"{path}: this is a mesh, not a case. Name it as mesh.file in a case file; `femroom check` lists its tags."
        )
    if path.suffix.lower() in _OTHER_MESH_SUFFIXES:
        return CaseError(
            f"{path}: this is a mesh, in a format that femroom does not read. Export it as .msh (Gmsh), "
            ".vtu (ParaView) or .mesh (Medit), and name that as mesh.file in a case file."
        )
    return None


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(unicodedata.normalize("NFC", text))
    except RecursionError:
        raise CaseError("the brackets are nested too deeply. Check that this is a case file.") from None
    except ValueError as error:
        position = re.search(r" \(at line (\d+), column \d+\)", str(error))
        lines = text.rstrip().split("\n")
        number = min(int(position[1]), len(lines)) if position else len(lines)
        line = lines[number - 1].strip()
        cause = re.sub(r" \(at .*\)", "", str(error))
        raise CaseError(f"line {number}: {line:.80}: {_toml_fix(line, cause)}.") from None


def _toml_fix(line: str, cause: str) -> str:
    if re.search(r"=\s*[-+]?\d+,\d", line):
        return DECIMAL_COMMA
    if re.search("[“”‘’„«»]", line.split("#")[0]):
        return 'these are typographic quotes. Use plain ones: "'
    if re.search("[\xa0\u202f−]", line.split("#")[0]):
        return "it holds a no-break space or a typographic minus. Type the line again in a plain text editor"
    if "\\" in line:
        return "a backslash in double quotes starts an escape. Write paths with /"
    if "twice" in cause or "overwrite" in cause:
        return "this is given twice. Keep one"
    return f"this is not valid TOML ({cause}). Write key = value, with text and arithmetic in quotes"


def as_case(source: Case | str | os.PathLike[str], values: Mapping[str, object] | None = None) -> Case:
    if isinstance(source, str | os.PathLike):
        return load(source, values)
    if not isinstance(source, Case):
        raise CaseError(f"{source!r:.60} is not a case. Give a Section, Wall, Circuit or Radiator, or a file's path.")
    return with_values(source, values or {})
