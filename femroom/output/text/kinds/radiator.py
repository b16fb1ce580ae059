"""A radiator in words."""

from collections.abc import Iterator

from femroom.case import resolved, schema
from femroom.fem.field import Geometry
from femroom.labels import Kind
from femroom.output.text.phrases import shown, shown_length
from femroom.output.text.screen import Listing
from femroom.output.text.tables import by_name
from femroom.result import Run, labels_of


def key_names(case: schema.Radiator, run: Run) -> list[str]:
    return [label.name for label in labels_of(run, Kind.RADIATOR_POWER)]


def listings(case: resolved.Radiator, geometry: Geometry | None) -> list[Listing]:
    rows = {
        "elements": [shown(case.elements)],
        "height": [shown_length(case, case.height)],
        "element_depth": [shown_length(case, case.element_depth)],
        "length": [shown_length(case, case.length)],
        "temperature": [shown(case.temperature, "°C")],
        "ambient": [shown(case.ambient, "°C")],
        "emissivity": [shown(case.emissivity)],
    }
    return [by_name(["radiator", "value"], rows)]


def assumptions(case: schema.Radiator, run: Run) -> Iterator[str]:
    yield "The plates have one uniform temperature, and stand in still air."
    yield "Each convects as a lone vertical plate, by a correlation whose own scatter is not in the errors."
    if case.emissivity:
        yield "Only the radiator's front and back radiate, to surroundings at the temperature of the air."
