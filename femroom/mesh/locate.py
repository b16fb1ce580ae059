"""Finds points in a triangle mesh."""

from functools import cached_property

import numpy as np
import shapely

from femroom.arrays import NONE, Floats, Ints
from femroom.geometry.layout import SNAP
from femroom.geometry.plane import cross, norm
from femroom.mesh.triangles import Mesh, barycentric, inverses

_CHUNK = 20_000  # points at a time, which bounds the memory for their candidate cells


class Locator:
    """Point location in one mesh. Points within the snap distance of a cell count as inside it."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.slack = np.full(len(mesh.cells), SNAP * mesh.extent)
        self.sag = np.zeros(len(mesh.cells)) if mesh.bulges is None else norm(mesh.bulges).max(axis=1)
        # A point on a true circle lies off the parabola that stands for it, by under 2 % of the sag.
        self.slack += 0.02 * self.sag

    @cached_property
    def boxes(self) -> tuple[Floats, Floats]:
        """The low and high corners (m, 2) of a box around each cell, with room for its curved sides."""
        corners, margin = self.mesh.points[self.mesh.cells], (self.slack + 1.5 * self.sag)[:, None]
        return corners.min(axis=1) - margin, corners.max(axis=1) + margin

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(np.asarray(shapely.box(*self.boxes[0].T, *self.boxes[1].T)))

    def overlapping(self, low: Floats, high: Floats) -> Ints:
        """The cells whose boxes meet the box between these corners."""
        return np.flatnonzero(((self.boxes[0] <= high) & (self.boxes[1] >= low)).all(axis=1))

    def locate(self, points: Floats) -> tuple[Ints, Floats]:
        """The cell, or NONE if outside, and the reference coordinates of each point (absolute, in metres)."""
        points = points - self.mesh.origin
        cells, local = np.full(len(points), NONE), np.zeros((len(points), 2))
        for start in range(0, len(points), _CHUNK):
            chunk = points[start : start + _CHUNK]
            if len(points) == 1:
                tried = self.overlapping(chunk[0], chunk[0])
                which = np.zeros_like(tried)
            else:
                which, tried = self._tree.query(shapely.points(chunk))
            found = self.local_coordinates(tried, chunk[which])
            weights = np.maximum(barycentric(found), 0)
            found = (weights / weights.sum(axis=1, keepdims=True))[:, 1:]
            miss = norm(self.mesh.positions(tried, found[:, None])[:, 0] - chunk[which])
            # Assigned from the worst fit to the best, so that the best one stays.
            order = np.flatnonzero(miss <= self.slack[tried])
            order = order[np.argsort(-miss[order], kind="stable")]
            cells[start + which[order]], local[start + which[order]] = tried[order], found[order]
        return cells, local

    def local_coordinates(self, cells: Ints, points: Floats) -> Floats:
        """The reference coordinates (p, 2) of one point in each of these cells: the inverse of `Mesh.positions`."""
        local, moving = np.full((len(cells), 1, 2), 1 / 3), np.arange(len(cells))
        with np.errstate(all="ignore"):
            for _ in range(7):  # Newton; a straight cell needs one step
                chosen, at = cells[moving], local[moving]
                miss = points[moving, None] - self.mesh.positions(chosen, at)
                step = (inverses(self.mesh.jacobians(chosen, at)) * miss[:, :, None]).sum(axis=-1)
                local[moving] = np.nan_to_num(at + step)
                moving = moving[(self.sag[chosen] > 0) & (np.abs(step[:, 0]).max(axis=1) > 1e-9)]
                if not len(moving):
                    break
                local[moving] = np.clip(local[moving], -0.2, 1.2)
        return local[:, 0]


def line_crossings(mesh: Mesh, edges: Ints, start: Floats, end: Floats) -> tuple[Ints, Floats, Floats]:
    """Where the line between two absolute points crosses edges, each given by its two sides (e, 2).

    Returns the sides (n, 2) in the order that the line meets them, shares along them, and distances from `start`.
    """
    length, hair = norm(end - start), 1e-9 * mesh.extent
    direction = (end - start) / length
    first, last = np.moveaxis(mesh.points[mesh.side_ends(edges[:, 0])] - (start - mesh.origin), 1, 0)
    chords = last - first
    bows = np.zeros_like(first) if mesh.bulges is None else 4 * mesh.bulges.reshape(-1, 2)[edges[:, 0]]
    # At the share s, an edge lies a s² + b s + c to the left of the line. These roots hold for a = 0 too.
    a, b, c = (cross(direction, each) for each in (-bows, chords + bows, first))
    with np.errstate(all="ignore"):
        half = -(b + np.copysign(np.sqrt(b**2 - 4 * a * c), b)) / 2
        roots = np.column_stack([c / half, half / a])
    edge, root = np.nonzero(np.abs(roots - 0.5) <= 0.5 + 1e-9)
    shares = roots[edge, root, None]
    distances = (first[edge] + shares * chords[edge] + shares * (1 - shares) * bows[edge]) @ direction
    tangents = chords[edge] + (1 - 2 * shares) * bows[edge]
    to_corner = mesh.points[mesh.cells.flat[edges[edge, 0]]] - mesh.points[mesh.side_ends(edges[edge, 0])[:, 0]]
    across = cross(tangents, direction) / norm(tangents)
    sides = np.where((across * cross(chords[edge], to_corner) > 0)[:, None], edges[edge, ::-1], edges[edge])
    kept = np.flatnonzero((distances > -hair) & (distances < length + hair) & (np.abs(across) > 1e-9))
    kept = kept[np.argsort(distances[kept])]
    kept = kept[np.diff(distances[kept], prepend=-np.inf) > hair]  # at a vertex, two edges give the same point
    return sides[kept], shares[kept, 0], np.clip(distances[kept], 0, length)
