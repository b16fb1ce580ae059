"""A floor on the ground as a flank: ISO 10211's option A, with ISO 13370's U-value for the floor's own layers."""

import math
from dataclasses import dataclass

import numpy as np

from femroom.arrays import NONE, Floats, Mask
from femroom.case.resolved import Flank, Ground
from femroom.case.schema import Dimensions
from femroom.case.slips import conducts_like_ground
from femroom.errors import CaseError
from femroom.geometry.plane import leftward, norm
from femroom.geometry.shapes import show_point
from femroom.labels import Label
from femroom.models.bodies.section.body import SectionBody
from femroom.models.derived.flanks.cuts import ROUNDING, Cut, boundary_at, cut_through, layer_resistance, regions_along
from femroom.models.derived.flanks.ends import End, Outline
from femroom.physics.iso13370 import FLOOR_RESISTANCE, floor_u_value
from femroom.result import Quantity

_DEEPEST_LAYER = 1.5  # m of soil, stone or concrete; a planted roof, an old wall or a raft has less
_SOIL_REACH = 2.5  # times B′, outward and down, in ISO 10211
_LEAST_REACH = 0.9  # of that; it is measured from one face or another, and a tenth less hardly moves ψ
_MARGIN = 0.02  # relative, for numbers that were typed rounded
_PLINTH_MARGIN = 0.3  # of a wall's thickness; it may be that of the plinth, and U hardly depends on it
_SLICES = 25  # of each layer, to compare two cuts: a slab's thickened edge may stand beside several thin layers
_INSET = 4  # tolerances, by which a point on the drawing's edge is moved into it


@dataclass(frozen=True, eq=False, kw_only=True)
class Floor:
    ground: Ground
    environment: str
    """The one above it."""
    layers: Cut
    """Down from its surface through its own layers."""
    below: Cut
    """On from there, to the bottom of the drawing."""

    def u_value(self, body: SectionBody, results: dict[Label, Quantity]) -> tuple[float, float]:
        """In W/(m²·K), with its error."""
        resistance, error = layer_resistance(body, self.layers, results) if len(self.layers.crossings) > 1 else (0, 0)
        ground = self.ground
        value = floor_u_value(ground.size, ground.wall, resistance, ground.conductivity)
        lower = floor_u_value(ground.size, ground.wall, resistance + error, ground.conductivity)
        return value, abs(value - lower) + ROUNDING * value

    def as_end(self, soil: End) -> End:
        """As if it were cut square, where the end that runs round the `soil` leaves its surface."""
        down = self.layers.direction
        along = leftward(down)
        if along @ (soil.points[1] - soil.points[0]) < 0:
            along = -along
        surface, underside = self.layers.ends
        shift = ((soil.points[0] - surface) @ along) * along
        points = np.array([surface, underside]) + shift
        return End(between=soil.between, points=points, normals=np.array([-down, down]), direction=along)


def floor_of(body: SectionBody, flank: Flank, tolerance: float) -> Floor:
    """For a flank with `ground`. Its cut may run either way, and on into the soil. `tolerance` is in metres."""
    assert flank.ground is not None and body.case.bridge is not None
    key = f"{flank.key}.cut"
    typed = np.array(flank.cut, dtype=float)
    length = float(norm(typed[1] - typed[0]))
    for start, end in (typed, typed[::-1]):
        far = end + (end - start) * body.mesh.extent / max(length, tolerance)
        try:
            whole = cut_through(body, np.array([start, far]), key)
        except CaseError:  # it leads up and out of the body
            continue
        environment = body.case.bridge.environment_of(boundary_at(body, whole, whole.ends[0]))
        if environment not in (None, "outside") and whole.crossings[0] < length - tolerance:
            count = _own_layers(body, whole, length, tolerance)
            return Floor(
                ground=flank.ground,
                environment=str(environment),
                layers=whole._replace(crossings=whole.crossings[: count + 1]),
                below=whole._replace(crossings=whole.crossings[count:]),
            )
    raise CaseError("it must run from the floor's surface down through the floor's own layers. Move it.", key=key)


def _own_layers(body: SectionBody, whole: Cut, length: float, tolerance: float) -> int:
    """How many of the layers along a cut belong to the floor: those in its first `length` metres, above the soil."""
    entered = int(np.searchsorted(whole.crossings[:-1], length - tolerance))
    typed = whole._replace(crossings=whole.crossings[: entered + 1])
    is_soil = _is_soil(body, typed)
    if is_soil.any():
        return int(is_soil.argmax())
    if typed.crossings[-1] > length + tolerance:
        region = body.case.regions[regions_along(body, typed)[-1]]
        place = show_point(whole.at(np.array(length)), body.case.unit)
        cause = f"it stops within {region.key}, at {place}. End it at the underside of the floor's last layer."
        raise CaseError(cause, key=whole.key)
    return entered


def _is_soil(body: SectionBody, cut: Cut) -> Mask:
    """For each layer along a cut: whether it conducts as soil does, and is too deep for a part of a building."""
    return _conducts_like_soil(body, cut) & (np.diff(cut.crossings) > _DEEPEST_LAYER)


def _conducts_like_soil(body: SectionBody, cut: Cut) -> Mask:
    return np.array([conducts_like_ground(body.case, body.case.regions[index]) for index in regions_along(body, cut)])


def soil_warnings(body: SectionBody, cut: Cut) -> list[str]:
    """A warning if a plain wall's cut runs through so much soil that it stands for a floor on the ground."""
    depth = np.diff(cut.crossings)[_conducts_like_soil(body, cut)].sum()
    if depth <= _DEEPEST_LAYER:
        return []
    return [
        f"{cut.key}: it runs through {depth:.3g} m of soil or the like, where heat does not flow in straight lines, "
        "so its U-value depends on how deep that is drawn. Give the flank `ground`, for the U-value of ISO 13370."
    ]


def runs_round_soil(body: SectionBody, end: End) -> bool:
    """Whether an end is no cut through a building's layers, but the sides and the bottom of the ground.

    One long face alone is that only if it is cut square, since a plane of symmetry may run down a long partition.
    """
    long = [face for face in end.across if face.length > _DEEPEST_LAYER]
    if len(long) < (2 if end.direction is None else 1):
        return False
    inset = body.drawn.snapping.snap + _MARGIN * _DEEPEST_LAYER
    points = np.array([(face.start + face.end) / 2 - inset * face.normal for face in long])
    cells = body.geometry.locator.locate(points)[0]
    regions = body.mesh.region[cells[cells != NONE]]
    return any(conducts_like_ground(body.case, body.case.regions[index]) for index in regions)


def floor_faults(
    body: SectionBody, outline: Outline, floor: Floor, length: float, dimensions: Dimensions | None, wall: End | None
) -> list[str]:
    """Where the drawing is not the floor that ISO 13370's U-value is for, so that the difference would count as ψ.

    Each is a clause with its fix. `length` is the flank's in metres, by these `dimensions` if the case has chosen any.
    `wall` is the cut end of the wall that stands on the floor.
    """

    def shown(metres: float) -> str:
        return f"{metres / body.case.unit:.4g} {body.case.length_unit}"

    ground = floor.ground
    faults = []
    thickness = ground.wall if wall is None else wall.thickness
    if not math.isclose(thickness, ground.wall, rel_tol=_PLINTH_MARGIN):
        faults.append(f"`wall` is {shown(ground.wall)}, and the wall is {shown(thickness)} thick. Correct it")

    along = leftward(floor.layers.direction)
    room = float(np.ptp(_corners(outline, floor.environment) @ along))
    drawn = room + thickness if dimensions == "external" else room
    half = ground.size / 2
    if not (1 - _MARGIN) * room <= half <= (1 + _MARGIN) * (room + thickness):
        faults.append(f"the floor reaches {shown(room)} in from the wall. Draw half of `size`, {shown(half)}")
    elif dimensions is not None and not math.isclose(drawn, length, rel_tol=_MARGIN):
        faults.append(
            f"the floor counts over {shown(length)}, but measures {shown(drawn)} by {dimensions} dimensions. "
            "Draw it that long, or give the flank its `length`"
        )

    beside = np.ptp(body.mesh.points @ along) - room - thickness
    depth = np.ptp(floor.below.crossings) + np.ptp(floor.layers.crossings)
    if min(beside, depth) < _LEAST_REACH * _SOIL_REACH * ground.size:
        faults.append(
            f"the soil reaches {shown(beside)} out and {shown(depth)} down. "
            f"Draw {shown(_SOIL_REACH * ground.size)} each way, as ISO 10211 does"
        )
    return faults + _edge_faults(body, outline, floor) + _faults_below(body, floor) + _surface_faults(body, floor)


def _edge_faults(body: SectionBody, outline: Outline, floor: Floor) -> list[str]:
    """Edge insulation counts in ψ, so the cut must have the layers that the floor has where the drawing stops."""
    layers = floor.layers
    soil = next((end for end in outline.partings if runs_round_soil(body, end)), None)
    if soil is None or len(layers.crossings) < 2:
        return []
    end = floor.as_end(soil)
    assert end.direction is not None
    shares = (np.arange(_SLICES) + 0.5) / _SLICES
    middles = (layers.crossings[:-1, None] + np.diff(layers.crossings)[:, None] * shares).ravel()
    shift = end.points[0] + _INSET * outline.tolerance * end.direction - layers.ends[0]
    points = np.concatenate([layers.at(middles), layers.at(middles) + shift])
    cells = body.geometry.locator.locate(points)[0]
    own, inner = body.solid.conductivity(cells, points[:, 0], points[:, 1]).reshape(2, -1)
    if (cells != NONE).all() and np.allclose(own, inner, rtol=_MARGIN, atol=0):
        return []
    middle = show_point(end.points[0], body.case.unit)
    return [f"the floor has other layers at {middle} than on its cut. Move the cut there, clear of edge insulation"]


def _corners(outline: Outline, environment: str) -> Floats:
    """(n, 2): those of the faces toward an environment."""
    return np.array([corner for face in outline.faces_of(environment) for corner in (face.start, face.end)])


def _faults_below(body: SectionBody, floor: Floor) -> list[str]:
    below = floor.below
    case = body.case
    if len(below.crossings) < 2:
        return []
    faults = []
    middles = below.at((below.crossings[:-1] + below.crossings[1:]) / 2)
    cells = body.geometry.locator.locate(middles)[0]
    if cells[0] == NONE:
        return ["the floor lies on no soil. For a suspended floor, give its u_value"]
    first = case.regions[body.mesh.region[cells[0]]]
    if np.diff(below.crossings)[0] < _DEEPEST_LAYER and not conducts_like_ground(case, first):
        faults.append(f"the cut ends above {first.key}. Lengthen it, if that is a layer of the whole floor")
    deepest = np.where(cells == NONE, 0, np.diff(below.crossings)).argmax(axis=0, keepdims=True)
    drawn = float(body.solid.conductivity(cells[deepest], *middles[deepest].T)[0])
    if abs(drawn / floor.ground.conductivity - 1) > _MARGIN:
        faults.append(
            f"the soil that is drawn conducts {drawn:.3g} W/(m·K), and that of the U-value "
            f"{floor.ground.conductivity:.3g}. Give `conductivity = {drawn:.3g}`"
        )
    assert case.bridge is not None
    bottom = boundary_at(body, below, below.ends[1])
    if case.bridge.environment_of(bottom) is not None:
        faults.append(f"the soil's bottom has the boundary {bottom}. Leave it insulated")
    return faults


def _surface_faults(body: SectionBody, floor: Floor) -> list[str]:
    surface = floor.layers.ends[0]
    boundary = body.case.boundaries[boundary_at(body, floor.layers, surface)]
    h = float(boundary.coefficient.at_points(*surface))
    if abs(h * FLOOR_RESISTANCE - 1) <= _MARGIN and not boundary.emissivity:
        return []
    return [f'the U-value takes {FLOOR_RESISTANCE:g} m²·K/W at the floor. Give {boundary.key} resistance = "Rsi_down"']
