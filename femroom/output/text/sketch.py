"""A geometry drawn in characters, with a key to its names."""

from collections.abc import Iterable
from itertools import cycle
from string import ascii_uppercase, digits
from typing import TYPE_CHECKING

import numpy as np

from femroom.arrays import NONE, Floats, Ints
from femroom.mesh.locate import Locator
from femroom.mesh.tagged import TaggedMesh
from femroom.mesh.triangles import Mesh
from femroom.output.text.screen import Screen

if TYPE_CHECKING:
    from femroom.geometry.loops import Tracing

# A sketch leaves room for its key on a terminal of 80 by 24.
_COLUMNS = 60
_ROWS = 20
_FEWEST_CHARACTERS = 7  # across a thin body
_LAYER_ROWS = 3
_CHARACTER_ASPECT = 2.0  # height over width
_LEAST_EXTENT = 1e-12  # m; a drawing may be one straight line
_INSET = 1e-4  # of the extent, so that the outermost characters lie within the body and not on its edge
_FILLS = ".#:%~=+/o\\"
_MOST_IN_THE_KEY = 40


def layers_sketch(names: list[str], thicknesses: Floats, screen: Screen) -> str:
    """Layers side by side, each at least one character wide. Empty if they do not fit on the screen."""
    least_width = 2 * len(names) + 1  # one character for each layer, and the bars
    spare = max(min(_COLUMNS, screen.width) - least_width, 0)
    widths = 1 + (spare * thicknesses / (thicknesses.sum() or 1)).astype(int)
    key = list(zip(cycle(_FILLS), names))
    layers = [fill * width for (fill, _), width in zip(key, widths)]
    row = f"|{'|'.join(layers)}|"
    if len(row) > min(screen.width, 2 * _COLUMNS):
        return ""
    return _with_key([row] * _LAYER_ROWS, key, screen)


def tags_sketch(tagged: TaggedMesh, screen: Screen) -> str:
    """The tagged cells and edges of a mesh file."""
    names = [*tagged.cell_groups, "untagged"]
    region = np.full(len(tagged.triangles), len(names) - 1)
    for index, group in enumerate(tagged.cell_groups.values()):
        region[group] = index
    origin = tagged.points.min(axis=0)
    mesh = Mesh(origin, tagged.points - origin, tagged.triangles, region, np.full_like(tagged.triangles, NONE))
    canvas = filled_canvas(mesh, names, screen)
    canvas.draw_lines((name, tagged.points[group]) for name, group in tagged.edge_groups.items())
    return canvas.text()


def drawing_sketch(layers: "dict[str, Tracing]", screen: Screen) -> str:
    """The lines of a drawing's layers, and their loose ends."""
    points = np.concatenate([each.strokes.reshape(-1, 2) for each in layers.values()])
    canvas = Canvas(points, screen)
    canvas.draw_lines((name, each.strokes) for name, each in layers.items())
    loose_ends = np.concatenate([each.loose_ends for each in layers.values()])
    if len(loose_ends):
        canvas.draw_marks("*", "loose ends", loose_ends)
    return canvas.text()


def filled_canvas(mesh: Mesh, region_names: list[str], screen: Screen) -> "Canvas":
    canvas = Canvas(mesh.origin + mesh.points, screen)
    canvas.fill(mesh, region_names)
    return canvas


def _with_key(rows: list[str], key: list[tuple[str, str]], screen: Screen) -> str:
    """`key` holds each character with its name."""
    drawn = set("".join(rows))
    entries = [
        f"{symbol} {name}" if symbol in drawn else f"({name}: too small to show)"
        for symbol, name in key[:_MOST_IN_THE_KEY]
    ]
    if len(key) > _MOST_IN_THE_KEY:
        entries.append("...")
    return "\n".join([*rows, "", screen.run_on(entries)])


class Canvas:
    """Characters that cover some points (n, 2): to scale, but for a thin body, which is stretched."""

    def __init__(self, points: Floats, screen: Screen) -> None:
        self.screen = screen
        self.low = points.min(axis=0)
        self.extent = np.maximum(np.ptp(points, axis=0), _LEAST_EXTENT)
        proportions = self.extent * [_CHARACTER_ASPECT, 1]
        room = np.array([min(_COLUMNS, screen.width), _ROWS])
        scale = (room / proportions).min()
        self.counts: Ints = np.maximum(np.rint(proportions * scale), _FEWEST_CHARACTERS).astype(np.int64)
        self.characters = np.full(self.counts[::-1], " ")
        self.key: list[tuple[str, str]] = []

    def fill(self, mesh: Mesh, region_names: list[str]) -> None:
        """Give each character the fill of the region that lies under it."""
        axes = [np.linspace(_INSET, 1 - _INSET, count) for count in self.counts]
        shares = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        cells, _ = Locator(mesh).locate(self.low + shares * self.extent)
        present = dict.fromkeys(region_names[index] for index in np.unique(mesh.region))
        fills = dict(zip(present, cycle(_FILLS)))
        by_region = np.array([fills.get(name, " ") for name in region_names])
        self.characters = np.where(cells == NONE, " ", by_region[mesh.region[cells]]).reshape(self.characters.shape)
        self.key = [(fill, name) for name, fill in fills.items()]

    def draw_lines(self, named_curves: Iterable[tuple[str, Floats]]) -> None:
        """A letter for each name's curves (c, p, 2). The longest come first, so that a wall does not hide a window."""
        lines = []
        for letter, (name, curves) in zip(cycle(ascii_uppercase), named_curves):
            places = self._places(curves)
            longest_step = np.abs(np.diff(places, axis=1)).max(initial=0)
            points = np.linspace(places[:, :-1], places[:, 1:], int(longest_step) + 2).reshape(-1, 2)
            lines.append((letter, np.unique(np.rint(points), axis=0)))
            self.key.append((letter, name))
        for letter, points in sorted(lines, key=lambda line: -len(line[1])):
            self._mark(points, letter)

    def draw_points(self, named_points: Iterable[tuple[str, Floats]]) -> None:
        """A digit for each."""
        for digit, (name, point) in zip(cycle(digits[1:]), named_points):
            self.draw_marks(digit, name, point[None])

    def draw_marks(self, character: str, name: str, points: Floats) -> None:
        self._mark(self._places(points), character)
        self.key.append((character, name))

    def text(self) -> str:
        rows = ["".join(row).rstrip() for row in self.characters[::-1]]
        return _with_key(rows, self.key, self.screen)

    def _places(self, points: Floats) -> Floats:
        """[column, row] of each point, unrounded, with the rows counted from below."""
        return np.asarray((points - self.low) / self.extent * (self.counts - 1))

    def _mark(self, places: Floats, character: str) -> None:
        columns, rows = np.clip(np.rint(places), 0, self.counts - 1).astype(int).T
        self.characters[rows, columns] = character
