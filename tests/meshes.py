"""Small meshes made by hand, for tests that need no case."""

import numpy as np

from femroom.arrays import NONE
from femroom.mesh.line import LineMesh
from femroom.mesh.refine import follow_circles, refine
from femroom.mesh.triangles import Mesh


def square(count, origin=(0.0, 0.0), jitter=0.2):
    """The unit square from `origin` in 2·count² triangles. Inner vertices are off the grid by up to `jitter` steps."""
    grid = np.indices((count + 1, count + 1)).reshape(2, -1).T.astype(float)
    is_inner = ((grid > 0) & (grid < count)).all(axis=1)
    grid[is_inner] += np.random.default_rng(0).uniform(-jitter, jitter, (is_inner.sum(), 2))
    lower_left = np.flatnonzero((np.indices((count + 1, count + 1)) < count).all(axis=0))
    two_triangles = np.array([[0, 1, count + 2], [0, count + 1, count + 2]])
    cells = (lower_left[:, None, None] + two_triangles).reshape(-1, 3)
    return Mesh(np.array(origin), grid / count, cells, np.zeros(len(cells), np.int64), np.full(cells.shape, NONE))


def disc(halvings, origin=(0.0, 0.0)):
    """The unit disc around `origin`: six curved triangles, each cut in four so many times."""
    angles = np.arange(6) * np.pi / 3
    points = np.vstack([[0, 0], np.column_stack([np.cos(angles), np.sin(angles)])])
    cells = np.array([[0, 1 + sector, 1 + (sector + 1) % 6] for sector in range(6)])
    mesh = Mesh(
        origin=np.array(origin),
        points=points,
        cells=cells,
        region=np.zeros(6, np.int64),
        tags=np.full((6, 3), NONE),
        bulges=np.zeros((6, 3, 2)),
        arcs=np.tile([0, NONE, NONE], (6, 1)),
        circles=np.array([[0.0, 0.0, 1.0]]),
    )
    return halved(follow_circles(mesh.sorted()), halvings)


def halved(mesh, times=1):
    return refine(mesh, np.full(len(mesh.cells), times))


def line(*x):
    """A wall of one layer, whose cells end at these positions."""
    return LineMesh(np.array(x, dtype=float), np.zeros(len(x) - 1, np.int64))


def sides_where(mesh, is_chosen):
    """Both sides (e, 2) of each edge whose two ends satisfy `is_chosen(x, y)`."""
    x, y = (mesh.origin + mesh.points).T
    return mesh.edge_sides[is_chosen(x, y)[mesh.edges].all(axis=1)]
