"""What an occupant feels: radiant and operative temperature, asymmetry, PMV and PPD. It exchanges no heat."""

import numpy as np

from femroom.arrays import NONE, Floats
from femroom.case.resolved import Occupant, Section
from femroom.enclosures.field import split_factors
from femroom.enclosures.view_factors import plane_factors, sphere_factors
from femroom.errors import CaseError
from femroom.fem.field import Geometry
from femroom.geometry.shapes import show_point
from femroom.labels import Kind
from femroom.models.equations import Equations
from femroom.models.terms.enclosure import BY_CHANCE, EnclosureTerm, PatchLevel, TemperatureInput
from femroom.models.terms.water_radiator import radiant_heaters
from femroom.physics.comfort import predicted_dissatisfied, predicted_mean_vote, radiant_weight
from femroom.physics.radiation import black_body, black_body_slope, black_body_temperature
from femroom.solvers.terms import Term

_FACINGS = np.radians([0, 180, 90, 270])  # of the small planes: +x, -x, +y, -y
_UNSEEN = 1e-9  # a share of the view that is only rounding
_NOTICEABLE = 0.01  # a share of the view; at 10 K from the rest it makes 0.1 K
_STEP = 1e-4  # K, of the differences that give the vote's slopes
_VOTE_SCALE = 3.0  # the tolerance is relative to the vote's range, since the vote itself is 0 at its best


def add_occupants(equations: Equations, case: Section, geometry: Geometry, enclosures: list[EnclosureTerm]) -> None:
    """Those of one section, which has these enclosures."""
    for name, occupant in case.occupants.items():
        enclosure, unseen = _enclosure_around(case, geometry, occupant, enclosures)
        if unseen > _NOTICEABLE and enclosure.outline.is_bounded:
            equations.warnings.append(
                f'{occupant.key}: {unseen:.0%} of what it sees is not in the enclosure "{enclosure.enclosure.name}", '
                "and counts as black at the radiant temperature. Add those edges to the enclosure, if their own "
                "temperature matters."
            )
        equations.terms.append(OccupantTerm(equations, name, occupant, enclosure))


def _enclosure_around(
    case: Section, geometry: Geometry, occupant: Occupant, enclosures: list[EnclosureTerm]
) -> tuple[EnclosureTerm, float]:
    """The one that an occupant is in, and the share of its view that goes past that."""
    point = np.array([occupant.point])
    key = f"{occupant.key}.point"
    shown = show_point(point[0], case.unit)
    eye = point - geometry.mesh.origin
    cell = geometry.locator.locate(point)[0][0]
    if cell != NONE:
        part = case.parts[geometry.mesh.region[cell]]
        raise CaseError(f"{shown} is inside a solid, {part.key}. Move it into the room's air.", key=key)
    unseen = {}
    for term in enclosures:
        if term.outline.surrounds(eye)[0]:
            panels = term.levels[0].panels
            share = split_factors(panels, sphere_factors(panels.patches.polygons, eye))[0, -1]
            if share < 1 - _UNSEEN:
                unseen[term] = share
    if not unseen:
        raise CaseError(
            f"{shown} is in no enclosure. Move it into one, or give the boundaries around it an `enclosure` and "
            "an `emissivity`.",
            key=key,
        )
    if len(unseen) > 1:
        names = " and ".join(f'"{term.enclosure.name}"' for term in unseen)
        raise CaseError(f"from {shown} it sees the enclosures {names}. Give them one name.", key=key)
    [(term, share)] = unseen.items()
    if share > _UNSEEN and not term.surroundings:
        raise CaseError(
            f'from {shown} it sees past the enclosure "{term.enclosure.name}". Add the missing edges to that.', key=key
        )
    if not term.surroundings and not any(face.boundary.emissivity for face in term.faces):
        raise CaseError(f"around {shown} every emissivity is 0, so nothing radiates. Raise one.", key=key)
    return term, share


class OccupantTerm(Term):
    """Its inputs are its enclosure's, then the air's temperature, then each radiator's.

    Its flows are the mean radiant and the operative temperature, the asymmetry in x and in y, PMV and PPD.
    """

    def __init__(self, equations: Equations, name: str, occupant: Occupant, enclosure: EnclosureTerm) -> None:
        self.name = name
        self.occupant = occupant
        self.enclosure = enclosure
        self.air = TemperatureInput.of(equations, occupant.air or str(occupant.zone))
        self._surfaces = enclosure.input_count
        self._heaters = {}
        count = self._surfaces + 1
        for heater in radiant_heaters(equations):
            self._heaters[heater] = slice(count, count + heater.input_count)
            count += heater.input_count
        super().__init__(input_count=count, flow_count=6)
        self.from_state.extend(enclosure.from_state)
        self.from_signals.extend(enclosure.from_signals)
        self.air.connect(self, self._surfaces)
        for heater, own in self._heaters.items():
            heater.connect(self, own.start)
        self._weights = [self._views(level) for level in enclosure.levels]

        key = occupant.key
        rows = [equations.outputs.add(kind.of(name), key, is_series=True) for kind in (Kind.RADIANT, Kind.OPERATIVE)]
        rows += [equations.outputs.add_final(Kind.ASYMMETRY.of(f"{name}.{axis}"), key) for axis in "xy"]
        rows += [equations.outputs.add_final(Kind.PMV.of(name), key, scale=_VOTE_SCALE)]
        rows += [equations.outputs.add_final(Kind.PPD.of(name), key, scale=1.0)]
        self.to_outputs.add(rows, np.arange(6), 1.0)
        if occupant.target is not None:
            equations.outputs.targets[name] = rows[1], occupant.target

    def _views(self, level: PatchLevel) -> tuple[Floats, Floats]:
        """For the sphere and each plane: the weights on σT⁴ of the enclosure's inputs, and on each radiator."""
        polygons = level.panels.patches.polygons
        eye = np.array([self.occupant.point]) - self.enclosure.outline.mesh.origin
        pieces = [sphere_factors(polygons, eye), *(plane_factors(polygons, eye, facing) for facing in _FACINGS)]
        factors = split_factors(level.panels, np.vstack(pieces))
        lit = np.array([self.enclosure.lit_by(heater, level) for heater in self._heaters]).reshape(-1, len(factors.T))
        return self.enclosure.radiosities(level, factors), factors @ lit.T

    def _radiant_temperatures(self, weights: tuple[Floats, Floats], inputs: Floats) -> Floats:
        """°C, for the sphere and each plane."""
        heaters = np.array([heater.irradiance(inputs[own]) for heater, own in self._heaters.items()])
        return black_body_temperature(weights[0] @ black_body(inputs[: self._surfaces]) + weights[1] @ heaters)

    def _felt(self, air: float, radiant: float, right: float, left: float, up: float, down: float) -> Floats:
        own = self.occupant
        vote = predicted_mean_vote(air, radiant, own.air_speed, own.humidity, own.met, own.clo)
        operative = air + radiant_weight(own.air_speed) * (radiant - air)
        return np.array([radiant, operative, right - left, up - down, vote, predicted_dissatisfied(vote)])

    def _felt_slopes(self, air: float, radiant: Floats) -> Floats:
        """(flows, arguments): the derivatives of `_felt`."""
        about = np.append(air, radiant)
        changes = [self._felt(*(about + step)) - self._felt(*(about - step)) for step in _STEP * np.eye(len(about))]
        return np.transpose(changes) / (2 * _STEP)

    def flows(self, inputs: Floats) -> Floats:
        radiant = self._radiant_temperatures(self._weights[0], inputs)
        return self._felt(float(inputs[self._surfaces]), *radiant.tolist())

    def flows_before(self, inputs: Floats) -> Floats:
        """With no radiator, and with the body's own surfaces in place of all that has a given temperature."""
        weights = self._weights[0][0] * self.enclosure.is_of_body
        emissions = weights @ black_body(inputs[: self._surfaces]) / weights.sum(axis=1)
        if not np.isfinite(emissions).all():
            return super().flows_before(inputs)
        return self._felt(float(inputs[self._surfaces]), *black_body_temperature(emissions).tolist())

    def flow_errors(self, inputs: Floats) -> Floats:
        fine, rough = (self._radiant_temperatures(weights, inputs) for weights in self._weights)
        errors = np.maximum(np.abs(fine - rough), BY_CHANCE * np.abs(fine - rough).max())
        return np.asarray(np.abs(self._felt_slopes(inputs[self._surfaces], fine)[:, 1:]) @ errors)

    def tangent(self, inputs: Floats) -> Floats:
        from_surfaces, from_heaters = self._weights[0]
        radiant = self._radiant_temperatures(self._weights[0], inputs)
        slopes = np.zeros((1 + len(radiant), self.input_count))  # of the arguments of `_felt`
        slopes[0, self._surfaces] = 1
        slopes[1:, : self._surfaces] = from_surfaces * black_body_slope(inputs[: self._surfaces])
        for weights, (heater, own) in zip(from_heaters.T, self._heaters.items()):
            slopes[1:, own] = np.outer(weights, heater.irradiance_slopes(inputs[own]))
        slopes[1:] /= black_body_slope(radiant)[:, None]
        return self._felt_slopes(inputs[self._surfaces], radiant) @ slopes
