"""What a case, a mesh file or a drawing is made of, as text."""

from typing import TYPE_CHECKING

import numpy as np

from femroom.fem.field import Geometry
from femroom.geometry.plane import norm
from femroom.mesh.tagged import TaggedMesh
from femroom.output.text.kinds import wording_of
from femroom.output.text.phrases import shown
from femroom.output.text.screen import Listing, Screen
from femroom.output.text.tables import by_name
from femroom.result import Preview, Result, Sweep

if TYPE_CHECKING:
    from femroom.case.importers.starting import TracedLayer


def model_listings(subject: Preview | Result | Sweep, geometry: Geometry | None) -> list[Listing]:
    """The tables of a case. Without a geometry, what only a mesh tells is left out."""
    if subject.resolved is None:
        return []
    parameters = {name: [shown(value)] for name, value in subject.case.parameters.items()}  # formulas as written
    listings = [by_name(["parameter", "value"], parameters)]
    listings += wording_of(subject.case).listings(subject.resolved, geometry)
    return [listing for listing in listings if listing.rows]


def geometry_sketch(preview: Preview, screen: Screen) -> str:
    """The case drawn in characters. Empty if it has no mesh."""
    if preview.geometry is None:
        return ""
    return wording_of(preview.case).sketch(preview.resolved, preview.geometry, screen)


def tag_listings(mesh: TaggedMesh) -> list[Listing]:
    """The tags of a mesh file, by which a case names its regions and boundaries."""
    cell_numbers = {name: number for number, name in mesh.cell_numbers.items()}
    cells = {name: [cell_numbers.get(name, ""), f"{len(group):,}"] for name, group in mesh.cell_groups.items()}
    edge_numbers = {name: number for number, name in mesh.edge_numbers.items()}
    edges = {}
    for name, group in mesh.edge_groups.items():
        length = norm(np.diff(mesh.points[group], axis=1)).sum()
        edges[name] = [edge_numbers.get(name, ""), f"{len(group):,}", f"{length:.4g}"]
    listings = [
        by_name(["region tag", "number", "triangles"], cells),
        by_name(["boundary tag", "number", "edges", "length"], edges),
    ]
    return [listing for listing in listings if listing.rows]


def layer_listing(layers: "list[TracedLayer]", unit: float) -> Listing:
    """The layers of a drawing, with areas in its own unit of `unit` metres."""
    rows = {}
    for each in layers:
        shape = each.tracing.shape if each.tracing else None
        healed = len(each.tracing.repairs.widths) if each.tracing else 0
        size = [f"{len(shape.rings):,}", f"{shape.area / unit**2:.6g}"] if shape else ["0", ""]
        repairs = f"{healed:,} gap(s) or overlap(s) healed" if healed else ""
        notes = each.fault, repairs, *(warning.rstrip(".") for warning in each.warnings)
        rows[each.layer.name] = [*size, "; ".join(filter(None, notes))]
    return by_name(["layer", "loops", "area", "remarks"], rows)
