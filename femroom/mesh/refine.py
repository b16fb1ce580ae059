"""Splits triangles: where the error is, and in rings toward singular corners."""

import dataclasses

import numpy as np

from femroom.arrays import NONE, Floats, Ints, Mask
from femroom.geometry.plane import SIDES, norm
from femroom.mesh.triangles import CORNERS, Mesh, determinants

RING_RATIO = 0.3
"""Each ring of triangles around a singular corner has this share of the last one's radius.

Geometric meshes are best near 0.17 at high orders; the low orders used here need milder steps.
"""
_THIN = 0.15  # a thin triangle's shortest side over its longest: below what the rings make, so only layers are thin
_THINNEST_LAYER = 1e-5  # of the mesh's extent; thinner cells along a whole boundary would spoil the matrix
_SMALLEST = 1e-10  # a side over the mesh's extent; below it, coordinates run out of digits

# The children of a triangle, in nodes 0 to 2 (corners) and 3 to 5 (the cuts on the opposite sides).
_UNCUT = [[0, 1, 2]]
_SIDE_0_CUT = [[0, 1, 3], [0, 3, 2]]
_SIDES_1_2_CUT = [[0, 5, 4], [5, 1, 2], [5, 2, 4]], [[0, 5, 4], [5, 1, 4], [1, 2, 4]]
_ALL_CUT = [[0, 5, 4], [5, 1, 3], [4, 3, 2], [3, 4, 5]]


def _edge_lengths(mesh: Mesh) -> Floats:
    return norm(mesh.points[mesh.edges[:, 1]] - mesh.points[mesh.edges[:, 0]])


def refine(mesh: Mesh, splits: Ints) -> Mesh:
    """Red-green refinement: cut triangle i in four splits[i] times, and its neighbours as needed to conform."""
    while splits.any():
        cut = _closure(mesh, np.repeat(splits[:, None] > 0, 3, axis=1))
        mesh, parents = split_edges(mesh, cut, np.full(len(cut), 0.5))
        splits = np.maximum(splits - 1, 0)[parents]
    return mesh


def split_arcs(mesh: Mesh) -> Mesh:
    """Halve the arcs that hold the mesh's `shape_error`. That leaves about a sixteenth of it."""
    sides, errors = mesh.arc_errors
    marked = np.zeros(mesh.cells.shape, bool)
    marked.flat[sides[errors > mesh.shape_error / 16]] = True
    cut = _closure(mesh, marked)
    return split_edges(mesh, cut, np.full(len(cut), 0.5))[0]


def _closure(mesh: Mesh, marked: Mask) -> Mask:
    """The edges to cut for the marked sides (m, 3): a cell with any cut edge has its longest cut too."""
    lengths = _edge_lengths(mesh)
    by_length = np.take_along_axis(mesh.cell_edges, np.argsort(lengths[mesh.cell_edges], axis=1), axis=1)
    short, middle, long = by_length.T
    # A thin triangle's two long sides are cut together or not at all; one alone would leave a flat cap.
    thin = lengths[short] < _THIN * lengths[long]
    cut = np.zeros(len(lengths), bool)
    cut[mesh.cell_edges[marked & (lengths[short, None] > _SMALLEST * mesh.extent)]] = True
    while True:
        count = cut.sum()
        cut[long[cut[middle] | (cut[short] & ~thin)]] = True
        cut[middle[cut[long] & thin]] = True
        if cut.sum() == count:
            return cut


def grade(mesh: Mesh, vertices: Ints, rings: Ints) -> Mesh:
    """Geometric grading: add rings[i] rings of ever smaller triangles around vertices[i]."""
    for ring in range(rings.max(initial=0)):
        chosen = np.zeros(len(mesh.points), bool)
        chosen[vertices[rings > ring]] = True
        chosen[mesh.edges[_edge_lengths(mesh) < _SMALLEST * mesh.extent]] = False
        mesh = _split_toward(mesh, *chosen[mesh.edges].T)[0]
    return mesh


def layer(mesh: Mesh, depths: Floats) -> tuple[Mesh, Ints]:
    """Thin layers of cells under the boundaries, until each reaches no further in than its own `depths`, in metres.

    Also returns each cell's parent.
    """
    parents = np.arange(len(mesh.cells))
    while True:
        sides = mesh.outline[mesh.tags.ravel()[mesh.outline] != NONE]
        normals = mesh.outward_normals(sides)
        inward = np.repeat(-normals / norm(normals)[:, None], 2, axis=0)
        # Each vertex of a boundary has a normal from either side.
        at_vertices = np.zeros((2, len(mesh.points), 2))
        vertices = mesh.side_ends(sides).ravel()
        at_vertices[0, vertices] = inward
        at_vertices[1, vertices[::-1]] = inward[::-1]
        start, end = mesh.edges.T
        along = mesh.points[end] - mesh.points[start]
        deepest = np.maximum(depths[parents][mesh.edge_sides // 3].min(axis=1), _THINNEST_LAYER * mesh.extent)
        at_start = (at_vertices[:, start] * along).sum(axis=2).max(axis=0) > deepest
        at_end = (at_vertices[:, end] * -along).sum(axis=2).max(axis=0) > deepest
        if not (at_start | at_end).any():
            return mesh, parents
        mesh, split = _split_toward(mesh, at_start, at_end)
        parents = parents[split]


def _split_toward(mesh: Mesh, at_start: Mask, at_end: Mask) -> tuple[Mesh, Ints]:
    """Cut each edge near the end that is marked, or in the middle if both are."""
    shares = np.where(at_start & at_end, 0.5, np.where(at_start, RING_RATIO, 1 - RING_RATIO))
    return split_edges(mesh, at_start | at_end, shares)


def split_edges(mesh: Mesh, cut: Mask, shares: Floats) -> tuple[Mesh, Ints]:
    """Cut edges at a share of their length. Also returns each cell's parent, which its children cover exactly."""
    cut_sides = mesh.edge_sides[cut, 0]
    new_points = mesh.positions(*mesh.along_sides(cut_sides, shares[cut, None]))[:, 0]
    points = np.concatenate([mesh.points, new_points])
    nodes = np.hstack([mesh.cells, (len(mesh.points) + np.cumsum(cut) - 1)[mesh.cell_edges]])
    parents, children = _children(points, nodes, cut[mesh.cell_edges])

    # Each node's barycentric coordinates tell which side of the parent a child's side lies on.
    weights = np.zeros((len(nodes), 6, 3))
    weights[:, :3] = np.eye(3)
    weights[:, [3, 4, 5], SIDES[:, 0]] = 1 - shares[mesh.cell_edges]
    weights[:, [3, 4, 5], SIDES[:, 1]] = shares[mesh.cell_edges]
    corners = weights[parents[:, None], children]
    first, second = corners[:, SIDES[:, 0]], corners[:, SIDES[:, 1]]
    lies_on = first + second == 0
    parent_side, is_inner = (parents[:, None], lies_on.argmax(axis=2)), ~lies_on.any(axis=2)

    tags = np.where(is_inner, NONE, mesh.tags[parent_side])
    finer = Mesh(mesh.origin, points, nodes[parents[:, None], children], mesh.region[parents], tags)
    if mesh.bulges is not None:
        step = second - first
        bulges = -(step[..., SIDES[:, 0]] * step[..., SIDES[:, 1]]) @ mesh.bulges[parents]
        arcs = None if mesh.arcs is None else np.where(is_inner, NONE, mesh.arcs[parent_side])
        finer = dataclasses.replace(finer, bulges=bulges, arcs=arcs, circles=mesh.circles)
    finer = finer.sorted()
    return finer if mesh.arcs is None else follow_circles(finer), parents


def _children(points: Floats, nodes: Ints, is_cut: Mask) -> tuple[Ints, Ints]:
    """Each child's parent, and its corners (c, 3) as positions among the parent's six `nodes`."""
    counts = is_cut.sum(axis=1)
    # Turn each triangle so that the side unlike the other two comes first.
    turn = np.where(counts == 1, is_cut.argmax(axis=1), is_cut.argmin(axis=1))
    turned = (turn[:, None] + np.arange(6)) % 3 + np.array([0, 0, 0, 3, 3, 3])
    places = points[np.take_along_axis(nodes, turned, axis=1)]
    first_is_shorter = norm(places[:, 5] - places[:, 2]) <= norm(places[:, 4] - places[:, 1])
    groups = [
        (counts == 0, _UNCUT),
        (counts == 1, _SIDE_0_CUT),
        ((counts == 2) & first_is_shorter, _SIDES_1_2_CUT[0]),
        ((counts == 2) & ~first_is_shorter, _SIDES_1_2_CUT[1]),
        (counts == 3, _ALL_CUT),
    ]
    parents = [np.repeat(np.flatnonzero(chosen), len(pattern)) for chosen, pattern in groups]
    children = [turned[chosen][:, pattern].reshape(-1, 3) for chosen, pattern in groups]
    return np.concatenate(parents), np.concatenate(children)


def follow_circles(mesh: Mesh) -> Mesh:
    """Put the ends and the middle of each arc on its circle, save where that would fold a triangle over."""
    assert mesh.arcs is not None and mesh.bulges is not None
    points, bulges = mesh.points.copy(), mesh.bulges.reshape(-1, 2).copy()
    sides = np.flatnonzero(mesh.arcs.ravel() != NONE)
    circles, ends = mesh.circles[mesh.arcs.ravel()[sides]], mesh.side_ends(sides)
    centres, radii = circles[:, None, :2], circles[:, None, 2:]
    # A vertex where other edges meet the circle stays, since it may have been snapped to one of them.
    radial = points[ends] - centres
    is_free = (
        np.bincount(mesh.side_ends(np.concatenate([mesh.outline, mesh.interfaces])).ravel(), minlength=len(points)) == 2
    )[ends]
    points[ends[is_free]] = (centres + radial * radii / norm(radial)[..., None])[is_free]
    radial = points[ends].mean(axis=1) - centres[:, 0]
    half_chords = norm(points[ends[:, 1]] - points[ends[:, 0]]) / 2
    sags = half_chords**2 / (circles[:, 2] + np.sqrt(np.maximum(circles[:, 2] ** 2 - half_chords**2, 0)))
    bulges[sides] = radial * (sags / norm(radial))[:, None]
    return unfolded(dataclasses.replace(mesh, points=points, bulges=bulges.reshape(-1, 3, 2)), mesh)


def unfolded(mesh: Mesh, sound: Mesh) -> Mesh:
    """The mesh, with each triangle that folds over put back as it is in `sound`, which has the same cells."""
    assert mesh.bulges is not None
    points, bulges = mesh.points.copy(), mesh.bulges.copy()
    old_bulges = np.zeros_like(bulges) if sound.bulges is None else sound.bulges
    mesh = dataclasses.replace(mesh, points=points, bulges=bulges)
    samples = np.concatenate([CORNERS, CORNERS[SIDES].mean(axis=1)])
    while True:
        has_moved = (points != sound.points).any(axis=1)
        cells = np.flatnonzero(has_moved[mesh.cells].any(axis=1) | (bulges != old_bulges).any(axis=(1, 2)))
        signs = np.sign(determinants(sound.jacobians(cells, np.full((1, 2), 1 / 3))))
        folded = cells[(signs * determinants(mesh.jacobians(cells, samples)) <= 0).any(axis=1)]
        if not len(folded):
            return mesh
        points[mesh.cells[folded]] = sound.points[mesh.cells[folded]]
        is_restored = np.isin(sound.cell_edges, sound.cell_edges[folded])
        bulges[is_restored] = old_bulges[is_restored]
