"""A case as a list of bodies, joined by its zones and moved by its drivers."""

import dataclasses
from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate, pairwise
from typing import Self

import numpy as np
from scipy import sparse

from femroom.arrays import Floats, Ints, Sparse
from femroom.case.resolved import Network, Zone
from femroom.errors import CaseError
from femroom.labels import Kind, Label
from femroom.models.bodies.body import AssembledBody, Body, Indicator, floating_error, keys_to_place
from femroom.models.boundaries import add_faces, apply_dirichlet
from femroom.models.equations import Block, Equations
from femroom.models.terms import add_terms
from femroom.models.zones import add_zones, start_of_zones
from femroom.result import DrawnFlank
from femroom.solvers.error.discretisation import Marking
from femroom.solvers.system import Start, SteadyResult, System


@dataclass(frozen=True, eq=False)
class Assembly:
    """It owns the zones, the drivers and the outputs, and gives a System for elements of any order.

    It is the `Discretisation` that the solvers refine. Its unknowns are those of its bodies in turn, and then the
    zones'. Its cells are those of its bodies in turn.
    """

    case: Network
    """For the sensors, the start and the length of the run."""
    zones: dict[str, Zone]
    bodies: list[Body]
    """The one that the case itself describes comes first."""
    details: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    """With `details`, what there is to say beside what the bodies say."""
    flanks: list[DrawnFlank] = field(default_factory=list)
    """Those of a thermal bridge, for its pictures."""
    _known_spans: dict[int, list[slice]] = field(default_factory=dict, init=False)

    def unknowns(self, order: int) -> int:
        """About how many its System has. Nothing is built to count them."""
        return sum(body.unknowns(order) for body in self.bodies) + len(self.zones)

    def system(self, order: int) -> System:
        """The steps stand in the order in which their results are listed."""
        self._check_places()
        spans = self._spans(order)
        equations = Equations(self.case, self.zones, order, body_unknowns=spans[-1].stop)
        self._add_sensors(equations)
        add_zones(equations)
        self._add_targets(equations)

        blocks = []
        for body, span in zip(self.bodies, spans):
            faces = add_faces(equations, body.surfaces(order), span.start)
            blocks.append(Block(span.start, faces))
        fixed, fixed_values = apply_dirichlet(equations)
        assembled = [body.assemble(equations, block) for body, block in zip(self.bodies, blocks)]

        add_terms(equations)
        for body, block in zip(self.bodies, blocks):
            body.add_terms(equations, block)

        size = equations.size
        drivers = equations.drivers
        start = _start(equations, assembled)
        anchored = np.zeros(size, bool)
        anchored[np.concatenate([fixed, *equations.anchors])] = True
        has_anchor = bool(anchored.any() or equations.terms)
        return System(
            stiffness=equations.stiffness.matrix(size, size),
            mass=equations.mass.matrix(size, size) if equations.has_mass else None,
            load=equations.load.matrix(size, drivers.count),
            fixed=fixed,
            fixed_values=fixed_values.matrix(len(fixed), drivers.count),
            signals=drivers.signals,
            outputs=equations.outputs.finish(size, drivers.count),
            anchored=anchored,
            levels=drivers.levels,
            floating_error=partial(self._floating_error, assembled, spans, has_anchor),
            start=start,
            targets=equations.outputs.targets,
            terms=equations.terms,
            controllers=equations.controllers,
            postprocess=partial(_steady_results, assembled),
            largest=partial(_largest, assembled, spans),
            from_linear=partial(_from_linear, assembled, size - spans[-1].stop) if order > 1 else None,
            environments=equations.environments,
            warnings=equations.warnings,
        )

    def _check_places(self) -> None:
        """A sensor in two bodies would read their sum, and a heater in two would give its power twice."""
        wanted = keys_to_place(self.case.sensors, self.zones)
        counts = Counter(key for body in self.bodies for key in body.placed_keys)
        for key in wanted:
            if counts[key] != 1:
                raise CaseError(f"it lies in {counts[key]} bodies. Give it in the case of just one.", key=key)
        for key in counts:
            if key not in wanted:
                raise CaseError("a body has it, but the assembly does not. Give it to both, or to neither.", key=key)

    def _spans(self, order: int) -> list[slice]:
        """Where each body's unknowns are among the System's."""
        if order not in self._known_spans:
            self._known_spans[order] = _end_to_end([body.size(order) for body in self.bodies])
        return self._known_spans[order]

    def _add_sensors(self, equations: Equations) -> None:
        """Gives each its row, and reads those in zones. A body reads those that lie in it."""
        sensors = list(self.case.sensors.items())
        for body in self.bodies:
            sensors += body.own_sensors.items()
        for name, sensor in sensors:
            # A zone's own temperature may have this name, and a circuit lists its sensors among its nodes.
            if sensor.zone == name or sensor.node is not None:
                continue
            row = equations.outputs.add(Kind.TEMPERATURE.of(name), f"sensors.{name}", is_series=True)
            if sensor.zone is not None:
                equations.outputs.state.add(row, equations.air[sensor.zone], 1.0)

    def _add_targets(self, equations: Equations) -> None:
        outputs = equations.outputs
        for name, sensor in self.case.sensors.items():
            if sensor.target is not None and sensor.node is None:
                outputs.targets[name] = outputs.rows[Kind.TEMPERATURE.of(name)], sensor.target

    def _floating_error(
        self, assembled: list[AssembledBody], spans: list[slice], has_anchor: bool, unknown: int, no_capacity: bool
    ) -> CaseError:
        """For an unknown whose temperature nothing fixes. `has_anchor` says whether anything else is fixed."""
        for body, span in zip(assembled, spans):
            if unknown < span.stop:
                return body.floating_error(unknown - span.start, has_anchor, no_capacity)
        zone = list(self.zones.values())[unknown - spans[-1].stop]
        return floating_error(zone.key, "it reaches no known temperature", no_capacity)

    # What refinement asks for, as in `Discretisation`.

    @property
    def model_error(self) -> float:
        """A result is made of the bodies' parts, so its relative error is at most the largest of theirs."""
        return max(body.model_error for body in self.bodies)

    @property
    def has_mesh(self) -> bool:
        return any(body.indicator is not None for body in self.bodies)

    def _indicators(self, order: int) -> list[tuple[Indicator, slice, slice]]:
        """That of each body with a mesh, and where its unknowns are at this order and at the next lower one."""
        placed = zip(self.bodies, self._spans(order), self._spans(order - 1))
        return [(body.indicator, own, lower) for body, own, lower in placed if body.indicator is not None]

    def cell_errors(self, order: int, fine: Floats, rough: Floats, shift: float) -> Floats:
        errors = [
            indicator.cell_errors(order, fine[own], rough[lower], shift)
            for indicator, own, lower in self._indicators(order)
        ]
        return np.concatenate(errors)

    def extremum_error(self, order: int, fine: Floats, rough: Floats, search_dofs: Ints, extremum: float) -> Floats:
        errors = []
        for indicator, own, lower in self._indicators(order):
            if own.start <= search_dofs[0] < own.stop:  # an extremum is searched for in one body
                searched = search_dofs - own.start
                errors.append(indicator.extremum_error(order, fine[own], rough[lower], searched, extremum))
            else:
                errors.append(np.zeros(indicator.cell_count))
        return np.concatenate(errors)

    def lowered(self, order: int, dofs: Ints, weights: Floats) -> tuple[Ints, Floats]:
        indicator, own, lower = next(each for each in self._indicators(order) if dofs[0] < each[1].stop)
        lower_dofs, lower_weights = indicator.lowered(order, dofs - own.start, weights)
        return lower_dofs + lower.start, lower_weights

    def refined(self, marking: Marking) -> Self:
        """A body with no marked cell keeps its mesh, and with that its matrices."""
        counts = [0 if body.indicator is None else body.indicator.cell_count for body in self.bodies]
        bodies = []
        for body, cells in zip(self.bodies, _end_to_end(counts)):
            own = Marking(marking.is_marked[cells], marking.excess[cells], marking.times[cells])
            bodies.append(body.refined(own) if own.is_marked.any() else body)
        return dataclasses.replace(self, bodies=bodies)

    def refined_model(self) -> Self:
        bodies = [body.refined_model() for body in self.bodies]
        return self if bodies == self.bodies else dataclasses.replace(self, bodies=bodies)

    # What a Result shows.

    def state_from(self, body: Body, order: int, state: Floats) -> Floats:
        """A System's temperatures from a body's first unknown on, as `Body.field` takes them."""
        return state[self._spans(order)[self.bodies.index(body)].start :]

    def describe(self, order: int | None) -> dict[str, str]:
        """Facts in words, each under a heading. `order` is None before the case is solved."""
        details: dict[str, str] = {}
        for body in self.bodies:
            details |= {body.qualified(heading): text for heading, text in body.describe(order).items()}
        return details | self.details

    @property
    def all_warnings(self) -> list[str]:
        return [warning for body in self.bodies for warning in body.warnings] + self.warnings


def _end_to_end(counts: list[int]) -> list[slice]:
    return [slice(start, stop) for start, stop in pairwise(accumulate(counts, initial=0))]


def _start(equations: Equations, assembled: list[AssembledBody]) -> Start | None:
    """The given start temperatures of all unknowns. None where a state is found in their place."""
    transient = equations.case.transient
    if transient is None or transient.starts_from:
        return None
    starts = [body.start() for body in assembled]
    starts.append(start_of_zones(equations, transient))
    firsts = [span.start for span in _end_to_end([len(start.temperatures) for start in starts])]
    temperatures = np.concatenate([start.temperatures for start in starts])
    heat = np.concatenate([start.heat for start in starts])

    stores = equations.stores.values()
    stored = temperatures[[store.starts_as for store in stores]]
    return Start(
        temperatures=np.append(temperatures, stored),
        heat=np.append(heat, stored * [store.capacity for store in stores]),
        outputs={row: value for start in starts for row, value in start.outputs.items()},
        unset=np.concatenate([first + start.unset for first, start in zip(firsts, starts)]),
    )


def _steady_results(assembled: list[AssembledBody], state: Floats, signals: Floats) -> dict[Label, SteadyResult]:
    results: dict[Label, SteadyResult] = {}
    for body in assembled:
        results |= body.steady_results(state, signals)
    return results


def _largest(assembled: list[AssembledBody], spans: list[slice], state: Floats) -> float:
    """The highest value of a field: at any unknown, or between those of a body."""
    return max(float(state.max()), *(body.largest(state[span]) for body, span in zip(assembled, spans)))


def _from_linear(assembled: list[AssembledBody], others: int) -> Sparse:
    """The prolongation from linear elements. The `others` unknowns, of zones and stores, pass through."""
    return Sparse(sparse.block_diag([*(body.from_linear() for body in assembled), sparse.eye_array(others)]))
