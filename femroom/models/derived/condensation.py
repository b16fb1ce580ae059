"""Condensation in a wall: its steady temperatures in each month, Glaser's method on those, and the errors.

Vapour diffuses steadily through the layers, and condenses wherever its pressure would pass that of saturation. A
layer's sd is its vapour resistance, as a thickness of still air. A period is a month, or the one span of `days`.
The peak is the most water that the wall holds after any period, and what is left is that after the last.
"""

import dataclasses
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from femroom.arrays import Floats, Ints
from femroom.case.formulas.signals import Value
from femroom.case.months import DAY, MONTH_SECONDS, MONTHS, Monthly, monthly_values, with_constants
from femroom.case.resolved import Boundary, Meshing, Wall
from femroom.errors import CaseError
from femroom.fem.field import WallField
from femroom.labels import Kind, Measure
from femroom.mesh.line import LineMesh
from femroom.models.assembly import Assembly
from femroom.models.bodies.wall import WallBody
from femroom.models.derived.findings import Derivation, Findings, VariantSolver
from femroom.physics import glaser
from femroom.physics.humidity import saturation_pressures
from femroom.result import Condensate, GlaserDiagram, Verdict, WetPlace, quantities
from femroom.solvers.error.estimate import EstimatedSolution

_PIECES = (48, 144, 432, 1296)  # of a layer, tried in turn; the error falls as their square
_COARSER = 0.55  # of the pieces, for the error: no simple ratio, so that the two grids share few inner points
_CLOSER = 100  # times the tolerance, for the temperatures: the condensate is a small difference of two flows
_CLOSEST = 1e-9  # the closest tolerance that a solve can meet
# Metres of sd. Nothing changes beyond these, and the sums keep their digits.
_OPEN = 1e-9
_TIGHT = 1e9
_TRACE = 1e-6  # kg/m², a film of a nanometre: less counts as dry
_ROUNDING = 1e-9  # relative: what the sums over a grid may lose


@dataclass(frozen=True)
class _Grid:
    """Points through the wall. They crowd toward each interface, where wet zones begin."""

    layer: Ints
    """Of each piece between two points."""
    share: Floats
    """How far through its layer each piece ends."""
    gaps: Floats
    """The sd of each piece, m."""
    position: Floats
    """Of each point, m."""

    @classmethod
    def of(cls, case: Wall, pieces: int) -> "_Grid":
        counts = np.array([pieces if layer.thickness or layer.resistance else 1 for layer in case.layers])
        # Chebyshev points, from 0 to 1 through each layer.
        shares = [(1 - np.cos(np.linspace(0, np.pi, count + 1))) / 2 for count in counts]
        widths = np.concatenate([np.diff(each) for each in shares])
        layer = np.repeat(np.arange(len(counts)), counts)
        sd = np.clip([case.sd_of(each) or 0.0 for each in case.layers], _OPEN, _TIGHT)
        thickness = np.array([each.thickness or 0.0 for each in case.layers])
        return cls(
            layer=layer,
            share=np.concatenate([each[1:] for each in shares]),
            gaps=sd[layer] * widths,
            position=np.concatenate([[0.0], np.cumsum(thickness[layer] * widths)]),
        )

    def temperatures(self, field: WallField) -> Floats:
        """At each point. Within a bare resistance the points share one x, so they are found by layer."""
        mesh = field.geometry.mesh
        assert isinstance(mesh, LineMesh)
        ends = np.concatenate([[0.0], np.cumsum(mesh.lengths)])
        low = ends[np.searchsorted(mesh.region, self.layer)]
        high = ends[np.searchsorted(mesh.region, self.layer + 1)]
        places = np.concatenate([[0.0], low + self.share * (high - low)])
        cells = np.clip(np.searchsorted(ends, places) - 1, 0, len(mesh.region) - 1)
        return field.cell_temperature(cells, ((places - ends[cells]) / mesh.lengths[cells])[:, None, None])[:, 0]


@dataclass(frozen=True)
class _Temperatures:
    """The wall's steady state in each period, as a weighted sum of a few solved ones."""

    fields: list[WallField]
    weights: Floats
    """(periods, fields)."""
    air: Floats
    """(periods, 2): °C beside the start face and the end face."""
    error: float
    """K."""

    def on(self, grid: _Grid) -> Floats:
        """(periods, points)."""
        return np.asarray(self.weights @ np.array([grid.temperatures(field) for field in self.fields]))


@dataclass(frozen=True)
class _History:
    """The water on one grid, through the periods from the first that condenses."""

    grid: _Grid
    order: list[int]
    """The periods, in the order in which they are gone through."""
    climates: list[glaser.Climate]
    states: list[glaser.Moisture]
    """At the end of each of those."""

    @property
    def held(self) -> Floats:
        """kg/m² in the whole wall, at the end of each period."""
        return np.array([state.water.sum() for state in self.states])

    def values(self) -> Floats:
        """The peak and what is left in kg/m², and the centre in m of the wettest place at the peak."""
        water = self.states[int(self.held.argmax())].water
        wettest = max(_wet_runs(self.grid, water), key=lambda run: water[run].sum(), default=None)
        position = np.nan if wettest is None else np.average(self.grid.position[wettest], weights=water[wettest])
        return np.array([self.held.max(), self.held[-1], position])


class _Amounts(NamedTuple):
    """What one grid gives."""

    history: _History
    saturation: Floats
    """(periods, points) in Pa."""
    values: Floats
    """As in `_History.values`."""
    errors: Floats


def _derive(wall: WallBody, findings: Findings) -> None:
    """The wall's layers are cut finer until the amounts meet the tolerance."""
    case = wall.case
    assert case.condensation is not None
    if len(findings.assembly.bodies) > 1 and any(face.zone for face in _faces(case)):
        raise CaseError(
            "the wall is solved alone for it, but faces a zone that other bodies may heat or cool. "
            "Give that face an ambient temperature.",
            key="condensation",
        )
    days = case.condensation.days
    if days is None:
        seconds = MONTH_SECONDS
        names = list(MONTHS)
    else:
        seconds = np.array([days * DAY])
        names = [f"{days:g} {'day' if days == 1 else 'days'}"]
    temperatures = _solve_periods(case, len(seconds), findings.variants)
    humidity = np.column_stack([_by_period(face.humidity, len(seconds)) for face in _faces(case)])
    vapour = humidity * saturation_pressures(temperatures.air)
    for pieces in _PIECES:
        history, saturation, values, errors = _amounts(case, pieces, temperatures, vapour, seconds)
        is_met = errors[:2].max() <= max(case.accuracy.tolerance * values[0], _TRACE)
        if is_met:
            break

    kinds = [Kind.CONDENSATE_PEAK, Kind.CONDENSATE_LEFT]
    if values[0] > _TRACE:
        kinds.append(Kind.CONDENSATE_POSITION)
    found = zip(kinds, values.tolist(), errors.tolist())
    findings.lead_with(quantities({wall.label(kind): (value, error) for kind, value, error in found}))

    is_dewy = vapour > (1 + _ROUNDING) * _surface_saturation(history.grid, saturation)
    dew = {face: list(compress(names, column)) for face, column in zip(_faces(case), is_dewy.T) if column.any()}
    findings.warnings += [
        f"{face.key}: vapour condenses on this surface ({', '.join(periods)}). That water is not in the condensate, "
        "which takes the surface as saturated. Lower the humidity, or insulate more."
        for face, periods in dew.items()
    ]
    if not is_met:
        findings.warnings.append(
            f"condensation: the amounts are known only to ± {errors[:2].max():.2g} kg/m², which misses the tolerance. "
            "Raise accuracy.tolerance."
        )
    findings.attributes["condensate"] = _condensate(case, history, saturation, names, list(dew))
    span = f"a year from {names[history.order[0]]}" if days is None else names[0]
    findings.details["condensation"] = f"Glaser's method over {span}, on {pieces} pieces a layer"
    if _drivers(case):
        findings.details["climate"] = "all results but the condensate hold for the year's mean"


def _amounts(case: Wall, pieces: int, temperatures: _Temperatures, vapour: Floats, seconds: Floats) -> _Amounts:
    """On so many pieces a layer. `vapour` (periods, 2) has the Pa beside each face, and `seconds` each period's.

    The errors are the differences from a coarser grid, and from the lowest saturation that the errors allow.
    """
    grid = _Grid.of(case, pieces)
    profiles = temperatures.on(grid)
    saturation = saturation_pressures(profiles)
    history = _history(grid, saturation, vapour, seconds)
    values = history.values()

    coarse = _Grid.of(case, int(_COARSER * pieces))
    lowest = saturation_pressures(profiles - temperatures.error) - _sag(grid, saturation)
    others = [
        _history(coarse, saturation_pressures(temperatures.on(coarse)), vapour, seconds),
        _history(grid, lowest, vapour, seconds),
    ]
    errors = np.nansum([np.abs(other.values() - values) for other in others], axis=0)
    peak, _, position = np.abs(values)
    return _Amounts(history, saturation, values, errors + _ROUNDING * np.array([peak, peak, position]))


def _condensate(case: Wall, history: _History, saturation: Floats, names: list[str], wet: list[Boundary]) -> Condensate:
    """The verdict and the diagrams. `saturation` (periods, points) is in Pa, and `wet` has the faces with dew."""
    grid = history.grid
    return Condensate(
        verdict=_verdict(history),
        wet_surfaces=[face.label for face in wet],
        position=grid.position.tolist(),
        sd=np.concatenate([[0.0], np.cumsum(grid.gaps)]).tolist(),
        interfaces=np.searchsorted(grid.layer, np.arange(len(case.layers) + 1)).tolist(),
        diagrams=[
            GlaserDiagram(
                period=names[period],
                held=float(state.water.sum()),
                places=_places(case, grid, state.water),
                saturation_pressure=saturation[period].tolist(),
                vapour_pressure=state.pressure.tolist(),
            )
            for period, state in zip(history.order, history.states)
        ],
    )


def _faces(case: Wall) -> list[Boundary]:
    """The start face, then the end face."""
    return sorted(case.boundaries.values(), key=lambda boundary: boundary.at != "start")


def _by_period(value: Value | None, count: int) -> Floats:
    """A monthly or a constant value, for each of so many periods."""
    assert value is not None
    return np.array(value.months) if isinstance(value, Monthly) else np.full(count, value.constant)


def _drivers(case: Wall) -> list[Monthly]:
    """The monthly values that move the temperatures."""
    faces = [dataclasses.replace(boundary, humidity=None) for boundary in case.boundaries.values()]
    return list(dict.fromkeys(monthly_values([faces, case.zones, case.layers])))


def _solve_periods(case: Wall, count: int, solver: VariantSolver) -> _Temperatures:
    """A linear wall is solved once, and once more for each driver. Any other is solved for each month."""
    drivers = _drivers(case)
    table = np.array([each.months for each in drivers]).reshape(len(drivers), count).T
    solved = [_solve(case, dict(zip(drivers, table[0].tolist())), solver)]
    system = solved[0].analysis.system
    if system.terms or system.controllers or any(face.emissivity for face in case.boundaries.values()):
        points = table
        weights = np.eye(count)
    else:  # each driver in turn goes to its month that is furthest from January
        # By superposition, each month is January plus a share of each of those moves.
        moves = table - table[0]
        reach = moves[np.abs(moves).argmax(axis=0), np.arange(len(drivers))]
        shares = moves[:, reach != 0] / reach[reach != 0]
        points = np.vstack([table[:1], table[0] + np.diag(reach)[reach != 0]])
        weights = np.column_stack([1 - shares.sum(axis=1), shares])
    solved += [_solve(case, dict(zip(drivers, point)), solver) for point in points[1:].tolist()]
    fields, air, errors = zip(*map(_read, solved))
    return _Temperatures(list(fields), weights, weights @ np.array(air), float((np.abs(weights) @ errors).max()))


def _solve(case: Wall, values: dict[Monthly, float], solver: VariantSolver) -> EstimatedSolution:
    """With these numbers for its monthly values, on a converged mesh whatever mesh the case fixes."""
    layers = with_constants(case.layers, values)
    steady = dataclasses.replace(
        case,
        variant="condensation",
        boundaries=with_constants(case.boundaries, values),
        zones=with_constants(case.zones, values),
        layers=layers,
        parts=layers,
        accuracy=dataclasses.replace(case.accuracy, tolerance=max(case.accuracy.tolerance / _CLOSER, _CLOSEST)),
        mesh=Meshing(size=None, order=None, refine=None, grading=True, file=None, cells=None, interfaces=False),
    )
    return solver.solve(steady)


def _read(estimate: EstimatedSolution) -> tuple[WallField, list[float], float]:
    """The field, the temperature of the air beside each face, and the largest error of a temperature."""
    assert isinstance(estimate.model, Assembly)
    [wall] = estimate.model.bodies
    assert isinstance(wall, WallBody)
    results = quantities(estimate.results())
    air = []
    for face, x in zip(_faces(wall.case), wall.mesh.x[[0, -1]]):
        if face.environment is None:
            air.append(float(results[Kind.TEMPERATURE.of(str(face.zone))]))
        else:
            air.append(float(face.environment.at_points(x, np.zeros(()))))
    field = wall.field(estimate.analysis.system, estimate.order, estimate.solution.state, None)
    return field, air, max(each.error for label, each in results.items() if label.kind.measure is Measure.TEMPERATURE)


def _open_ends(grid: _Grid) -> tuple[int, int]:
    """How many points at the start and at the end have no vapour resistance between them and the air."""
    resists = np.bincount(grid.layer, grid.gaps)[grid.layer] > 2 * _OPEN
    return int(resists.argmax()) + 1, int(resists[::-1].argmax()) + 1


def _surface_saturation(grid: _Grid, saturation: Floats) -> Floats:
    """(periods, 2): the highest vapour pressure that each face can take."""
    first, last = _open_ends(grid)
    return np.column_stack([saturation[:, :first].min(axis=1), saturation[:, -last:].min(axis=1)])


def _sag(grid: _Grid, saturation: Floats) -> Floats:
    """How far the saturation curve may hang below its chords, at the points inside the layers."""
    spacing = (grid.gaps[:-1] + grid.gaps[1:]) / 2
    bends = np.diff(np.diff(saturation) / grid.gaps) * spacing / 8  # curvature × spacing² / 8
    is_inside = np.diff(grid.layer) == 0
    return np.pad(np.where(is_inside, np.maximum(bends, 0), 0.0), ((0, 0), (1, 1)))


def _history(grid: _Grid, saturation: Floats, vapour: Floats, seconds: Floats) -> _History:
    """Of several seasons that condense, the year starts with the one that gives the highest peak."""
    first, last = _open_ends(grid)
    ceilings = saturation.copy()  # Pa that the vapour cannot pass at each point; at the two faces, what it is held to
    at_faces = np.minimum(vapour, _surface_saturation(grid, saturation))
    # What is open to the air belongs to the surface, and gathers nothing.
    ceilings[:, :first] = ceilings[:, -last:] = 2 * saturation.max()
    ceilings[:, [0, -1]] = at_faces
    climates = [glaser.Climate(time, ceiling) for time, ceiling in zip(seconds.tolist(), ceilings)]
    found = []
    for onset in glaser.onsets(grid.gaps, climates):
        order = np.roll(np.arange(len(climates)), -onset).tolist()
        in_turn = [climates[period] for period in order]
        found.append(_History(grid, order, in_turn, glaser.follow(grid.gaps, in_turn)))
    return max(found, key=lambda history: history.held.max())


def _verdict(history: _History) -> Verdict:
    """Whether the wall stays dry, dries out again, ends wet, or gathers more water from year to year."""
    held = history.held
    if held.max() <= _TRACE:
        return "dry"
    if held[-1] <= _TRACE:
        return "dries"
    if len(held) == 1:
        return "wet"
    # What is left may be only that of a late season, which the next year dries.
    second = glaser.follow(history.grid.gaps, history.climates, history.states[-1].water)[-1].water
    third = glaser.follow(history.grid.gaps, history.climates, second)[-1].water
    return "gathers" if third.sum() > second.sum() + _TRACE else "wet"


def _wet_runs(grid: _Grid, water: Floats) -> list[Ints]:
    """The points of each wet plane, and of each unbroken zone. A plane holds far more than the points beside it."""
    wet = np.flatnonzero(water)
    is_plane = (water[wet] > 2 * (water[wet - 1] + water[wet + 1])) & (grid.layer[wet - 1] != grid.layer[wet])
    return np.split(wet, np.flatnonzero((np.diff(wet) > 1) | is_plane[:-1] | is_plane[1:]) + 1) if len(wet) else []


def _places(case: Wall, grid: _Grid, water: Floats) -> list[WetPlace]:
    return [
        WetPlace(
            first=int(run[0]),
            last=int(run[-1]),
            layers=[case.layers[index].label for index in np.unique(grid.layer[run[0] - 1 : run[-1] + 1])],
            amount=float(water[run].sum()),
        )
        for run in _wet_runs(grid, water)
        if water[run].sum() > _TRACE
    ]


DERIVATION = Derivation(_derive)
