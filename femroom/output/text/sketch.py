"""A geometry drawn in characters, with a key to its names."""

from collections.abc import Iterable
from itertools import cycle
from string import ascii_uppercase, digits
from typing import TYPE_CHECKING

import numpy as np

from femroom.arrays import NONE, Floats, Ints
from femroom.case.resolved import Section, Sensor, Wall
from femroom.case.shapes import shape_of
from femroom.fem.field import Geometry
from femroom.mesh.line import LineMesh
from femroom.mesh.locate import Locator
from femroom.mesh.tagged import TaggedMesh
from femroom.mesh.triangles import Mesh
from femroom.output.text.screen import Screen
from femroom.simulation.preview import Preview

if TYPE_CHECKING:
    from femroom.geometry.loops import Tracing

_COLUMNS, _ROWS, _FEWEST = 60, 20, 7
_CHARACTER_ASPECT = 2.0
_FILLS = ".#:%~=+/o\\"
_MOST_IN_THE_KEY = 40


def geometry_sketch(checked: Preview, screen: Screen) -> str:
    """Empty for the kinds that have no shape."""
    case, geometry = checked.case, checked.geometry
    if geometry is None or not isinstance(case, Section | Wall):
        return ""
    if isinstance(geometry.mesh, LineMesh):
        return _wall_sketch(geometry, geometry.mesh, screen)
    mesh = geometry.mesh
    canvas = _filled_canvas(mesh, geometry.region_names, screen)
    canvas.draw_lines((name, mesh.side_curves(geometry.boundary_sides(name))) for name in geometry.boundary_names)
    places = [(f"sensor {name}", _centre(sensor)) for name, sensor in case.sensors.items()]
    if isinstance(case, Section):
        places += [(f"occupant {name}", np.array(occupant.point)) for name, occupant in case.occupants.items()]
    canvas.draw_points((name, point) for name, point in places if point is not None)
    return canvas.text()


def tags_sketch(tagged: TaggedMesh, screen: Screen) -> str:
    names = [*tagged.cell_groups, "untagged"]
    region = np.full(len(tagged.triangles), len(names) - 1)
    for index, group in enumerate(tagged.cell_groups.values()):
        region[group] = index
    origin = tagged.points.min(axis=0)
    mesh = Mesh(origin, tagged.points - origin, tagged.triangles, region, np.full_like(tagged.triangles, NONE))
    canvas = _filled_canvas(mesh, names, screen)
    canvas.draw_lines((name, tagged.points[group]) for name, group in tagged.edge_groups.items())
    return canvas.text()


def drawing_sketch(layers: "dict[str, Tracing]", screen: Screen) -> str:
    """The lines of a drawing's layers, and their loose ends."""
    canvas = _Canvas(np.concatenate([each.strokes.reshape(-1, 2) for each in layers.values()]), screen)
    canvas.draw_lines((name, each.strokes) for name, each in layers.items())
    if len(ends := np.concatenate([each.loose_ends for each in layers.values()])):
        canvas.draw_marks("*", "loose ends", ends)
    return canvas.text()


def _filled_canvas(mesh: Mesh, region_names: list[str], screen: Screen) -> "_Canvas":
    canvas = _Canvas(mesh.origin + mesh.points, screen)
    canvas.fill(mesh, region_names)
    return canvas


def _centre(sensor: Sensor) -> Floats | None:
    if sensor.point is not None:
        return np.array(sensor.point, dtype=float)
    if sensor.rectangle or sensor.circle or sensor.polygon:
        return np.asarray(shape_of(sensor, 1.0).ring.mean(axis=0))
    return None


def _with_key(rows: list[str], key: list[tuple[str, str]], screen: Screen) -> str:
    drawn = set("".join(rows))
    entries = [
        f"{symbol} {name}" if symbol in drawn else f"({name}: too small to show)"
        for symbol, name in key[:_MOST_IN_THE_KEY]
    ]
    entries += ["..."] * (len(key) > _MOST_IN_THE_KEY)
    return "\n".join([*rows, "", screen.run_on(entries)])


def _wall_sketch(geometry: Geometry, mesh: LineMesh, screen: Screen) -> str:
    thicknesses = np.bincount(mesh.region, np.diff(mesh.x), len(geometry.region_names))
    room = max(min(_COLUMNS, screen.width) - 2 * len(thicknesses) - 1, 0)
    widths = 1 + (room * thicknesses / (thicknesses.sum() or 1)).astype(int)
    key = list(zip(cycle(_FILLS), geometry.region_names))
    row = f"|{'|'.join(fill * width for (fill, _), width in zip(key, widths))}|"
    return _with_key([row] * 3, key, screen) if len(row) <= min(screen.width, 2 * _COLUMNS) else ""


class _Canvas:
    """To scale, but for a thin body, which is stretched to a few characters."""

    def __init__(self, points: Floats, screen: Screen) -> None:
        self.screen = screen
        self.low, self.extent = points.min(axis=0), np.maximum(np.ptp(points, axis=0), 1e-12)
        in_characters = self.extent * [_CHARACTER_ASPECT, 1]
        scale = (np.array([min(_COLUMNS, screen.width), _ROWS]) / in_characters).min()
        self.counts: Ints = np.maximum(np.rint(in_characters * scale), _FEWEST).astype(np.int64)
        self.characters = np.full(self.counts[::-1], " ")
        self.key: list[tuple[str, str]] = []

    def fill(self, mesh: Mesh, region_names: list[str]) -> None:
        shares = np.meshgrid(*(np.linspace(1e-4, 1 - 1e-4, count) for count in self.counts))
        cells, _ = Locator(mesh).locate(self.low + np.stack(shares, axis=-1).reshape(-1, 2) * self.extent)
        present = dict.fromkeys(region_names[index] for index in np.unique(mesh.region))
        fills = dict(zip(present, cycle(_FILLS)))
        by_region = np.array([fills.get(name, " ") for name in region_names])
        self.characters = np.where(cells == NONE, " ", by_region[mesh.region[cells]]).reshape(shares[0].shape)
        self.key = [(fill, name) for name, fill in fills.items()]

    def draw_lines(self, named_curves: Iterable[tuple[str, Floats]]) -> None:
        """The longest come first, so that a window on the outline is not hidden by the wall."""
        lines = []
        for letter, (name, curves) in zip(cycle(ascii_uppercase), named_curves):
            places = self._places(curves)
            steps = int(np.abs(np.diff(places, axis=1)).max(initial=0)) + 2
            points = np.linspace(places[:, :-1], places[:, 1:], steps).reshape(-1, 2)
            lines.append((letter, np.unique(np.rint(points), axis=0)))
            self.key.append((letter, name))
        for letter, points in sorted(lines, key=lambda line: -len(line[1])):
            self._mark(points, letter)

    def draw_points(self, named_points: Iterable[tuple[str, Floats]]) -> None:
        for digit, (name, point) in zip(cycle(digits[1:]), named_points):
            self.draw_marks(digit, name, point[None])

    def draw_marks(self, character: str, name: str, points: Floats) -> None:
        self._mark(self._places(points), character)
        self.key.append((character, name))

    def _places(self, points: Floats) -> Floats:
        return np.asarray((points - self.low) / self.extent * (self.counts - 1))

    def _mark(self, places: Floats, character: str) -> None:
        columns, rows = np.clip(np.rint(places), 0, self.counts - 1).astype(int).T
        self.characters[rows, columns] = character

    def text(self) -> str:
        return _with_key(["".join(row).rstrip() for row in self.characters[::-1]], self.key, self.screen)
