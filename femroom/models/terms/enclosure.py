"""Grey, diffuse radiation between the boundaries of an enclosure, and to whatever else they see.

A place is a distance along the outline, in metres. The outline is cut into patches, between which view factors are
found. A few patches make a panel, on which the radiation is one polynomial, given by its coefficients. A level is one
such cutting; the next lower has half the patches. Openings are the views past the enclosure, and the surroundings are
the temperatures seen there. Irradiation arrives at a surface and radiosity leaves it, both in W/m².
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from femroom.arrays import NONE, Floats, Ints, Sparse
from femroom.case.formulas.signals import Value
from femroom.enclosures.patches import PATCHES_A_PANEL
from femroom.enclosures.radiosity import Panels, Radiosity
from femroom.errors import CaseError
from femroom.fem.space import lagrange, quadrature
from femroom.geometry.shapes import show_point
from femroom.labels import Label
from femroom.models.equations import Block, Equations, Face
from femroom.models.terms.radiation import radiation_row, radiation_share
from femroom.models.terms.spaces import Enclosure
from femroom.models.terms.water_radiator import RadiatorTerm
from femroom.physics.radiation import black_body, black_body_slope
from femroom.solvers.terms import Term

BY_CHANCE = 0.1
"""Two sets of patches may agree on one value by chance, so its error is at least this share of its fellows'."""
_SAME_PLACE = 1e-10  # relative, along an outline; a panel that ends so near the end of a side ends there


class TemperatureInput(NamedTuple):
    """A temperature that a term can read: a zone's unknown, or else a signal times a factor."""

    unknown: int | None
    column: int = 0
    factor: float = 0.0

    @classmethod
    def of(cls, equations: Equations, source: Value | str) -> "TemperatureInput":
        """From a driver, or the name of a zone."""
        if isinstance(source, str):
            return cls(equations.air[source])
        return cls(None, *equations.drivers.temperature(source))

    def connect(self, term: Term, index: int) -> None:
        """Make it the term's input of this index."""
        if self.unknown is None:
            term.from_signals.add(index, self.column, self.factor)
        else:
            term.from_state.add(index, self.unknown, 1.0)

    def at(self, state: Floats, signals: Floats) -> float:
        return float(self.factor * signals[self.column] if self.unknown is None else state[self.unknown])


class PatchLevel:
    """The radiosity equations on one set of patches, joined to the points at which the term reads and acts."""

    def __init__(self, panels: Panels, radiosity: Radiosity, places: Floats, lengths: Floats) -> None:
        self.panels = panels
        self.radiosity = radiosity
        self.to_points = self.panels.at(places)
        """From coefficients to values at the points."""
        projection = self.to_points.T @ sparse.diags_array(lengths)
        self.to_sources = Sparse(sparse.block_diag([projection, sparse.eye_array(radiosity.openings.shape[1])]))
        """From σT⁴ of each input to the equations' sources."""


def add_enclosures(
    equations: Equations, block: Block, enclosures: list[Enclosure], depth: float
) -> list["EnclosureTerm"]:
    """Those of one section, which is `depth` metres deep. Returns their terms."""
    for face in block.faces:
        if face.boundary.enclosure:  # in the case's order
            radiation_row(equations, face)
    terms = [EnclosureTerm(equations, block, enclosure, depth) for enclosure in enclosures]
    equations.terms += terms
    for face in block.faces:
        own = [term for term in terms if face in term.faces]
        if own and face.fixed is None:
            face.postprocessors.append(partial(_share, face, own))
    return terms


def _share(face: Face, terms: list["EnclosureTerm"], state: Floats, signals: Floats) -> dict[Label, float]:
    """The results that say how much of a face's steady exchange is radiation, over all the enclosures it is in."""
    flows = [term.flows(term.read(state, signals))[term.flows_of(face)] for term in terms]
    return radiation_share(face, float(np.abs(np.concatenate(flows)).sum()), state, signals)


class EnclosureTerm(Term):
    """Its inputs are the temperatures at Gauss points of its surfaces, and then of the surroundings, in °C.

    Each has a flow: the net radiation into that point, or from those surroundings. A fixed surface has one in all.
    """

    def __init__(self, equations: Equations, block: Block, enclosure: Enclosure, depth: float) -> None:
        self.enclosure = enclosure
        self.outline = enclosure.layout.outline
        self.faces = [face for face in block.faces if face.tag in enclosure.tags]
        panels = [enclosure.panels(enclosure.level), enclosure.panels(enclosure.level - 1)]
        self._places, lengths = self._gauss_points(panels, max(equations.order + 1, PATCHES_A_PANEL))
        self._tags = self.outline.tags[self.outline.locate(self._places)[0]]
        self.surroundings, seen = _surroundings(equations, self, panels[0])
        self.air = _air(equations, self.faces) if self.outline.is_bounded else None
        self.levels = [
            PatchLevel(
                each, each.radiosity(enclosure.emissivities, seen, len(self.surroundings)), self._places, lengths
            )
            for each in panels
        ]
        """Its own patches, and the half as many by which their error is measured."""
        self._depth = depth
        self._absorbing = depth * lengths * enclosure.emissivities[self._tags]
        """Emissivity times area at each point, in m²."""

        count = len(self._places) + len(self.surroundings)
        owners = np.arange(count)  # the input whose flow each counts in: on a fixed face, that face's first
        self.is_of_body = owners < len(self._places)
        """Whether each input is a temperature that the body's unknowns give."""
        for face in self.faces:
            if face.fixed is not None:
                points = self._points_of(face)
                owners[points] = points[0]
                self.is_of_body[points] = False
        self._flow_of = np.unique(owners, return_inverse=True)[1]
        super().__init__(input_count=count, flow_count=int(self._flow_of.max()) + 1)
        self._connect_inputs(equations)
        self._connect_flows(equations)

    def flows_of(self, face: Face) -> Ints:
        """The indices of the flows into a face."""
        return np.unique(self._flow_of[self._points_of(face)])

    def _points_of(self, face: Face) -> Ints:
        return np.flatnonzero(self._tags == face.tag)

    def read(self, state: Floats, signals: Floats) -> Floats:
        """Its inputs, from the System's temperatures and signals."""
        from_state = self.from_state.matrix(self.input_count, len(state)) @ state
        return np.asarray(from_state + self.from_signals.matrix(self.input_count, len(signals)) @ signals)

    def _gauss_points(self, levels: list[Panels], count: int) -> tuple[Floats, Floats]:
        """Places on the outline and their weights in metres: `count` between any two ends of sides or panels."""
        outline = self.outline
        starts = np.concatenate([panels.starts for panels in levels])
        next_breaks = outline.breaks[outline.breaks.searchsorted(starts * (1 - _SAME_PLACE))]
        is_new = np.abs(starts - next_breaks) > _SAME_PLACE * starts
        cuts = np.union1d(outline.breaks, starts[is_new])
        middles = (cuts[:-1] + cuts[1:]) / 2
        is_own = np.isin(outline.tags[outline.locate(middles)[0]], self.enclosure.tags)
        widths = np.diff(cuts)[is_own, None]
        nodes, weights = quadrature(1, 2 * count - 1)
        places = cuts[:-1][is_own, None] + widths * nodes[:, 0]
        return places.ravel(), (widths * weights).ravel()

    def _connect_inputs(self, equations: Equations) -> None:
        """Also sends each point's flow to the unknowns that it reads."""
        mesh = self.outline.mesh
        index, shares = self.outline.locate(self._places)
        for face in self.faces:
            points = self._points_of(face)
            fixed = face.boundary.temperature
            if fixed is not None:  # not from its unknowns, which blur it at a corner
                positions = mesh.origin + self.outline.points(self._places[points])
                for column, factors in equations.drivers.expand_temperature(fixed, positions):
                    self.from_signals.add(points, column, factors)
                continue
            # The face's quadrature has a row for each of these sides. Find the row of the side under each point.
            sides = mesh.tagged(face.tag)
            ascending = np.argsort(sides)
            rows = ascending[sides[ascending].searchsorted(self.outline.sides[index[points]])]
            dofs = face.quadrature.dofs[rows]
            shapes = lagrange(1, equations.order).values(shares[points, None])
            self.from_state.add(points[:, None], dofs, shapes)
            self.to_unknowns.add(dofs, self._flow_of[points, None], shapes)
        for number, temperature in enumerate(self.surroundings, len(self._places)):
            temperature.connect(self, number)

    def _connect_flows(self, equations: Equations) -> None:
        # The balance lacks what comes from given surroundings and fixed surfaces. And the flow of a boundary that
        # faces no zone counts as heat from outside, though its radiation comes from other surfaces.
        from_outside = equations.outputs.add_inflow()
        for face in self.faces:
            flows = self.flows_of(face)
            self.to_outputs.add(radiation_row(equations, face), flows, 1.0)
            if face.fixed is None:
                self.to_outputs.add(face.row, flows, 1.0)
            if face.zone is None:
                self.to_outputs.add(from_outside, flows, -1.0)
        for number, temperature in zip(self._flow_of[len(self._places) :], self.surroundings):
            if temperature.unknown is None:
                self.to_outputs.add(from_outside, number, 1.0)
            else:
                self.to_unknowns.add(temperature.unknown, number, -1.0)

    def flows(self, inputs: Floats) -> Floats:
        return self._flows(self.levels[0], inputs)

    def _flows(self, level: PatchLevel, inputs: Floats) -> Floats:
        """W: what the points absorb less what they emit, and then what each of the surroundings gives."""
        emission = black_body(inputs)
        emission -= emission[0]  # only differences count, and an isothermal enclosure then exchanges nothing at all
        sources = level.to_sources @ emission
        irradiation = level.to_points @ (level.radiosity.irradiation @ sources)
        absorbed = self._absorbing * (irradiation - emission[: len(irradiation)])
        given = self._depth * (level.radiosity.from_surroundings @ sources)
        return np.bincount(self._flow_of, np.concatenate([absorbed, given])).astype(float)

    def flow_errors(self, inputs: Floats) -> Floats:
        """W: the difference from the next lower level. A fixed face's is a single sum, and may be small by chance."""
        errors = self._flows(self.levels[0], inputs) - self._flows(self.levels[1], inputs)
        fixed = [self.flows_of(face)[0] for face in self.faces if face.fixed is not None]
        errors[fixed] = np.maximum(np.abs(errors[fixed]), BY_CHANCE * np.abs(errors[fixed]).max(initial=0))
        return errors

    def tangent(self, inputs: Floats) -> Sparse:
        """The slope of what each point and each of the surroundings gives off."""
        level = self.levels[0]
        openings = self._depth * (level.panels.uniform @ level.radiosity.openings)
        slopes = np.concatenate([-self._absorbing, openings]) * black_body_slope(inputs)
        return Sparse((slopes, (self._flow_of, np.arange(self.input_count))))

    def radiosities(self, level: PatchLevel, factors: Floats) -> Floats:
        """View factors (m, patches + 1), the last to the openings, as weights on σT⁴ of each input.

        The openings are a mean of the surroundings, by how much of each the surfaces see.
        """
        weights = level.radiosity.leaving(factors[:, :-1] @ level.panels.to_patches)
        areas = level.panels.uniform @ level.radiosity.openings
        if len(areas):
            weights[:, -len(areas) :] += factors[:, -1:] * areas / areas.sum()
        return np.asarray(weights @ level.to_sources)

    def lit_by(self, heater: RadiatorTerm, level: PatchLevel) -> Floats:
        """For each patch, and then the openings: 1 if this radiator raises its radiosity, and else 0."""
        outline = self.outline
        lit = [outline.mesh.tagged(face.tag)[heater.lit[face]] for face in self.faces if face in heater.lit]
        sides = outline.sides[outline.locate(level.panels.patches.places.mean(axis=1))[0]]
        return np.append(np.isin(sides, np.concatenate([sides[:0], *lit])), 0.0)

    def moment(self, state: Floats, signals: Floats, heaters: dict[RadiatorTerm, float]) -> tuple[Floats, Floats]:
        """The radiation at one state, for the pictures. `heaters` has each one's irradiance. All are in W/m².

        Returns the radiosity of each patch and then of the openings, and the coefficients of the net flux inward.
        """
        level = self.levels[0]
        radiosity = level.radiosity
        sources = level.to_sources @ black_body(self.read(state, signals))
        size = len(level.panels.uniform)
        net = radiosity.emissivities * (radiosity.irradiation @ sources - sources[:size])
        areas = level.panels.uniform @ radiosity.openings
        leaving = level.panels.to_patches @ (radiosity.irradiation @ sources - net)
        leaving = np.append(leaving, sources[size:] @ areas / areas.sum() if len(areas) else 0.0)
        for heater, irradiance in heaters.items():
            added = irradiance * self.lit_by(heater, level)
            leaving += added
            net += radiosity.emissivities * added[:-1] * level.panels.uniform
        return leaving, net


def _air(equations: Equations, faces: list[Face]) -> TemperatureInput | None:
    """The one ambient or zone of these faces, if they have one."""
    air = _agreed([face.boundary.ambient or face.boundary.zone for face in faces])
    return None if air is None or _varies_in_space(air) else TemperatureInput.of(equations, air)


def _surroundings(equations: Equations, term: EnclosureTerm, panels: Panels) -> tuple[list[TemperatureInput], Ints]:
    """The temperatures of what the surfaces see beside each other, and for each boundary which is its own."""
    boundaries = {face.tag: face.boundary for face in term.faces}
    given = {tag: boundary.radiant or boundary.ambient or boundary.zone for tag, boundary in boundaries.items()}
    outward = panels.exchange[1]
    found: dict[TemperatureInput, int] = {}
    seen = np.full(len(term.enclosure.emissivities), NONE)
    for tag in np.unique(panels.patches.tags[outward > 0]).tolist():
        source = given[tag] or _agreed(list(given.values()))
        if source is None:
            most_open = np.where(panels.patches.tags == tag, outward, 0).argmax()
            patch = panels.patches.places[most_open].mean(keepdims=True)
            point = show_point(term.outline.mesh.origin + term.outline.points(patch)[0], equations.case.unit)
            raise CaseError(
                f'the enclosure "{term.enclosure.name}" is not closed: at {point} this boundary sees past it. '
                "Give `radiant`, the temperature of what it sees there; or add the missing edges to the enclosure, "
                "with emissivity = 0 if they only reflect.",
                key=boundaries[tag].key,
            )
        if _varies_in_space(source):
            raise CaseError(
                "it sees past its enclosure, and its ambient varies with position. Give `radiant`, the one "
                "temperature of what it sees there.",
                key=boundaries[tag].key,
            )
        seen[tag] = found.setdefault(TemperatureInput.of(equations, source), len(found))
    return list(found), seen


def _agreed(sources: list[Value | str | None]) -> Value | str | None:
    """The one driver or zone among these, leaving out the missing. None if they differ, or all are missing."""
    distinct = {each if isinstance(each, str) else each.identity: each for each in sources if each}
    return distinct.popitem()[1] if len(distinct) == 1 else None


def _varies_in_space(source: Value | str) -> bool:
    return not isinstance(source, str) and bool(source.variables - {"t"})
