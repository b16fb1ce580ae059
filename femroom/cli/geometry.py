"""check, mesh and import: a case's geometry, without its answer."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from femroom.case.files import MESH_SUFFIXES, load
from femroom.case.importers.starting import import_case, likely_unit, limits_of, traced_layers
from femroom.case.resolve import evaluate
from femroom.case.resolved import Limits, Section
from femroom.cli.options import set_values
from femroom.cli.streams import ProgressDisplay, screen, show, show_file, tell, warn
from femroom.errors import CaseError
from femroom.formats.dxf import read_dxf
from femroom.formats.mesh import mesh_bytes, read_mesh
from femroom.geometry.loops import Tracing
from femroom.mesh.tagged import TaggedMesh
from femroom.models.bodies.section.drawings import OpenLoopError
from femroom.output.files.writing import check_writable, inputs_of, write_files
from femroom.output.text.headlines import title_of
from femroom.output.text.model import geometry_sketch, layer_listing, model_listings, tag_listings
from femroom.output.text.screen import paragraphs
from femroom.output.text.sketch import drawing_sketch, tags_sketch
from femroom.simulation.preview import preview, solved_mesh

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PICTURE = "geometry.png"


def check(source: str, settings: list[str], out: Path | None) -> None:
    if Path(source).suffix.lower() in MESH_SUFFIXES:
        _check_mesh(Path(source), set_values(settings), out)
    elif Path(source).suffix.lower() == ".dxf":
        _check_drawing(Path(source), set_values(settings), out)
    else:
        _check_case(source, set_values(settings), out)


def _check_case(source: str, values: dict[str, object], out: Path | None) -> None:
    case, terminal = load(source, values), screen()
    if out is not None:
        check_writable([out / _PICTURE], inputs_of(case))
    resolved, tags = evaluate(case, read_files=False), ""
    try:
        if isinstance(resolved, Section) and resolved.mesh.file is not None:
            tags = _tags(_read(resolved.mesh.file, resolved.limits))
        with ProgressDisplay("meshing"):
            checked = preview(case)
    except OpenLoopError as error:
        _show_drawing({error.layer: error.tracing}, resolved.unit, resolved.length_unit, out, inputs_of(case))
        raise
    except CaseError:
        if tags:  # what the user needs to mend a wrong name
            show(tags)
        raise
    heading = terminal.sentence(f"{title_of(case)}: a valid {case.kind}", bold=True)
    tables = map(terminal.table, model_listings(checked, checked.geometry))
    details = terminal.pairs(checked.details.items())
    show(paragraphs(heading, geometry_sketch(checked, terminal), *tables, tags, details))
    warn(checked.warnings)
    if out is not None:
        from femroom.output.plots.figures import geometry_figure

        _draw(geometry_figure(checked), out, inputs_of(case))


def _check_mesh(path: Path, values: dict[str, object], out: Path | None) -> None:
    tagged, terminal = _read(path, limits_of(values)), screen()
    (left, bottom), (right, top) = tagged.points.min(axis=0), tagged.points.max(axis=0)
    extent = f"x from {left:.9g} to {right:.9g}, y from {bottom:.9g} to {top:.9g}, in the file's unit"
    heading = terminal.sentence(f"{path.name}: a valid mesh of {len(tagged.triangles):,} triangles", bold=True)
    show(paragraphs(heading, tags_sketch(tagged, terminal), _tags(tagged), terminal.sentence(extent)))
    warn(tagged.warnings)
    if out is not None:
        from femroom.output.plots.figures import tags_figure

        _draw(tags_figure(tagged), out, [path])


def _check_drawing(path: Path, values: dict[str, object], out: Path | None) -> None:
    limits, terminal = limits_of(values), screen()
    drawing = read_dxf(path, limits.file_size, limits.entities)
    unit_name, metres, grounds = likely_unit(drawing)
    layers = traced_layers(drawing, metres, limits)
    show(
        terminal.sentence(f"{path.name}: a drawing of {len(layers):,} layer(s), in {unit_name} ({grounds})", bold=True)
    )
    _show_drawing({each.layer.name: each.tracing for each in layers if each.tracing}, metres, unit_name, out, [path])
    show(terminal.table(layer_listing(layers, metres)))
    if all(each.fault for each in layers):
        raise CaseError(f"{path}: no layer can be a region. Draw closed outlines in model space.")


def _show_drawing(
    layers: dict[str, Tracing], unit: float, unit_name: str, out: Path | None, inputs: list[Path]
) -> None:
    if not layers:
        return
    show(drawing_sketch(layers, screen()) + "\n")
    if out is not None:
        from femroom.output.plots.figures import drawing_figure

        _draw(drawing_figure(layers, unit, unit_name), out, inputs)


def import_file(path: Path, settings: list[str], out: Path | None) -> None:
    limits = limits_of(set_values(settings))
    if out is None:
        show_file(import_case(path, limits=limits))
        return
    if out.suffix.lower() != ".toml":
        raise CaseError(f"--out {out}: this names the case file. End it with .toml.")
    if os.path.lexists(out):
        raise CaseError(f"{out}: this exists already, and may hold your changes. Delete it, or give another name.")
    text = import_case(path, _seen_from(out.parent, path), limits)
    write_files({out: text.encode()}, [path])
    tell(f"wrote {out}; settle each TODO in it" if "TODO: " in text else f"wrote {out}")


def _seen_from(folder: Path, path: Path) -> str:
    """The name by which a case in `folder` finds a file."""
    # Links among the folders are followed, as .. leads out of their targets.
    absolute = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(absolute, folder.resolve())).as_posix()
    except ValueError:  # on another of Windows' drives
        return absolute.as_posix()


def _read(path: Path, limits: Limits) -> TaggedMesh:
    return read_mesh(path, max_bytes=limits.file_size, max_nodes=limits.unknowns)


def _tags(tagged: TaggedMesh) -> str:
    return paragraphs(*map(screen().table, tag_listings(tagged)))


def _draw(figure: "Figure", out: Path, inputs: list[Path]) -> None:
    from femroom.output.plots.figures import png

    write_files({out / _PICTURE: png(figure)}, inputs)
    tell(f"wrote {out / _PICTURE}")


def mesh(source: str, file: Path, settings: list[str]) -> None:
    case = load(source, set_values(settings))
    if file.suffix.lower() not in MESH_SUFFIXES:
        raise CaseError(f"{file}: end its name with .msh (Gmsh), .vtu (ParaView) or .mesh (Medit).")
    check_writable([file], inputs_of(case))
    with ProgressDisplay("refining the mesh"):
        tagged = solved_mesh(case)
    write_files({file: mesh_bytes(tagged, file.suffix)}, inputs_of(case))
    written = f"wrote {file}: {len(tagged.triangles):,} triangles, in {case.length_unit}"
    show(paragraphs(screen().sentence(written), _tags(tagged)))
