"""The first pages for a section: a junction, a frame, a room, or any other."""

from collections.abc import Iterator

import numpy as np

from femroom.case import schema
from femroom.case.resolved import Section
from femroom.labels import Kind, Phase
from femroom.output.fillings import Filling, fillings
from femroom.output.plots.section_view import boundary_colours
from femroom.output.report.front import common, junction
from femroom.output.report.front.blocks import Block, Table, brief
from femroom.output.report.front.common import Front, Pictures, first_picture, headed, if_room
from femroom.output.text.kinds.section import assumed_of_cavities, boundary_condition, cavity_listing
from femroom.output.text.phrases import shown
from femroom.output.text.screen import Listing
from femroom.output.text.tables import capped
from femroom.result import Result, labels_of

_LONGEST_MATERIAL = 28  # letters, so that two tables of them fit side by side


def front(result: Result, pictures: Pictures) -> Front:
    case = result.resolved
    assert isinstance(case, Section)
    model = [*first_picture(pictures, "front.drawing"), _materials(result, case), *_boundaries(case)]
    first = [*headed("Construction and conditions", model), *common.zones(case), *_details(result, case, pictures)]
    findings = [] if case.bridge is None else junction.heat_loss(result) + junction.mould(result, pictures)
    if findings and any(label.phase is Phase.FINAL for label in labels_of(result, Kind.TEMPERATURE)):
        findings = headed("Results of the run", common.principal_results(result)) + findings
    return first, [*(findings or _state(result, pictures)), common.methods(result, _methods(result, case))]


def _details(result: Result, case: Section, pictures: Pictures) -> list[Block]:
    """For the room that a flat section leaves: a frame's cavities, or else the mesh."""
    cavities = common.tables([cavity_listing(case, result.geometry)]) if result.field is not None else []
    return if_room(cavities or first_picture(pictures, "mesh"))


def _materials(result: Result, case: Section) -> Block:
    found = fillings(result)
    rows = [
        [str(number), brief(each.name, _LONGEST_MATERIAL), _conductivity(result, case, each)]
        for number, each in enumerate(found, 1)
    ]
    listing = Listing([" ", "material", "λ in W/(m·K)"], rows, numeric=[2])
    is_equivalent = any(each.name not in case.materials for each in found)
    note = "The λ of air or gas is an equivalent one, with convection and radiation in it." if is_equivalent else ""
    return Table(listing=listing, swatches=[each.colour for each in found], note=note, may_be_cut=True)


def _conductivity(result: Result, case: Section, filling: Filling) -> str:
    """A material's as given; or else the range of its regions' equivalent ones."""
    material = case.materials.get(filling.name)
    if material is not None:
        parts = [material.conductivity, material.conductivity_across]
        return " and ".join("varies" if part.constant is None else shown(part) for part in parts if part is not None)
    values = [_equivalent_conductivity(result, region) for region in filling.regions]
    return " to ".join(dict.fromkeys(f"{end(values):.3g}" for end in (min, max))) if values else ""


def _equivalent_conductivity(result: Result, region: int) -> float:
    geometry = result.geometry
    assert geometry is not None
    if region in geometry.cavities:  # a loaded result's geometry has only the first guess
        name = Kind.CAVITY_CONDUCTIVITY.of(geometry.cavities[region][0]).name
        if name in result:
            return float(result[name])
    mesh = geometry.triangles
    cell = np.flatnonzero(mesh.region == region)[:1]
    x, y = (mesh.origin + mesh.points[mesh.cells[cell]].mean(axis=1)).T
    return float(geometry.conductivity(cell, x, y)[0])


def _boundaries(case: Section) -> list[Block]:
    if not case.boundaries:
        return []
    environments = case.bridge.environments if case.bridge else {}
    faced = {name: environment for environment, names in environments.items() for name in names}
    rows = (
        [brief(name), brief(faced.get(name, "")), brief(boundary_condition(boundary), common.LONGEST_CELL)]
        for name, boundary in case.boundaries.items()
    )
    listing = capped(["boundary", "faces", "condition"], rows, len(case.boundaries))
    colours = list(boundary_colours(case).values())
    return [Table(listing=listing, swatches=colours, note="Any other edge is insulated.", may_be_cut=True)]


def _state(result: Result, pictures: Pictures) -> list[Block]:
    """The field or the comfort, the course of the temperatures, and the results that those pictures do not give."""
    state = first_picture(pictures, "front.end", "comfort", "field")
    labelled: list[Kind] = []
    if state:
        labelled = [Kind.OPERATIVE] if "comfort" in pictures else [Kind.TEMPERATURE, Kind.FLOW]
    course = first_picture(pictures, "temperatures")
    others = common.principal_results(result, labelled) + first_picture(pictures, "radiation", "heat_flow")
    return headed("Results", state + if_room(course + others))


def _methods(result: Result, case: Section) -> Iterator[str]:
    yield common.elements(result, "about an axis" if case.axisymmetric else "in two dimensions")
    if case.bridge is not None:
        yield from junction.methods(result)
    assert isinstance(result.case, schema.Section)
    if any(region.air for region in case.regions):
        yield "Each closed air layer has the resistance of ISO 6946."
    of_cavities = list(assumed_of_cavities(result.case, result))
    yield from of_cavities
    boundaries = case.boundaries.values()
    exchanges = {
        "each zone's air is well mixed": bool(case.zones),
        "natural convection follows correlations": any(each.convection for each in boundaries),
        "surfaces exchange grey, diffuse radiation": any(each.enclosure for each in boundaries),
        "a radiator follows EN 442": any(zone.radiator for zone in case.zones.values()),
        "PMV and PPD are those of ISO 7730": bool(case.occupants),
    }
    if used := [phrase for phrase, holds in exchanges.items() if holds]:
        yield f"In the model, {'; '.join(used)}."
    if (case.bridge or case.occupants) and not of_cavities:  # those say as much
        yield common.SECOND_HAND
