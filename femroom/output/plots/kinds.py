"""How each kind of case is drawn: one entry here, and one module beside this one."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NoReturn

from femroom.case.schema import Case
from femroom.output.plots import circuit, front, radiator, section, wall
from femroom.output.plots.builder import FigureBuilder, NotApplicable
from femroom.output.plots.subject import Painter
from femroom.result import Preview, Result


def _refuse(plot: str, builder: FigureBuilder, result: Result, time: float | None = None) -> NoReturn:
    """Stands for a plot of the field, in a kind of case that has none."""
    raise NotApplicable(f"{plot}: a {result.case.kind} has no field. Use plot.geometry for a drawing of it.")


_NO_FIELD = partial(_refuse, "field")
_NO_MESH = partial(_refuse, "mesh")
_NO_SNAPSHOTS = partial(_refuse, "snapshots")
_NO_ANIMATION = partial(_refuse, "animation")


@dataclass(frozen=True, kw_only=True)
class Plots:
    """The plots that differ by kind. Each raises NotApplicable where it has nothing to show."""

    geometry: Callable[[FigureBuilder, Preview | Result], None]
    field: Callable[[FigureBuilder, Result, float | None], None] = _NO_FIELD
    """At a time in seconds, or else in the steady or the last state."""
    mesh: Callable[[FigureBuilder, Result], None] = _NO_MESH
    snapshots: Callable[[FigureBuilder, Result], None] = _NO_SNAPSHOTS
    animation: Callable[[FigureBuilder, Result], Painter] = _NO_ANIMATION
    """Draws what stands still, and returns what draws each frame."""
    flow_label: str = "heat flow (W), positive inward"
    """For an axis of its flows."""
    front: Mapping[str, Callable[[FigureBuilder, Result], None]] = dataclasses.field(default_factory=dict)
    """The pictures that are drawn only for the first pages of the report."""


_PLOTS = {
    "section": Plots(
        geometry=section.draw_geometry,
        field=section.draw_field,
        mesh=section.draw_mesh,
        snapshots=section.draw_snapshots,
        animation=section.start_animation,
        front={"drawing": front.draw_drawing, "mould": front.draw_mould, "end": front.draw_end},
    ),
    "wall": Plots(
        geometry=wall.draw_geometry,
        field=wall.draw_field,
        mesh=wall.draw_mesh,
        snapshots=wall.draw_snapshots,
        animation=wall.start_animation,
    ),
    "circuit": Plots(geometry=circuit.draw_geometry, field=circuit.draw_field, flow_label="heat flow (W)"),
    "radiator": Plots(geometry=radiator.draw_geometry),
}


def plots_of(case: Case) -> Plots:
    return _PLOTS[case.kind]
