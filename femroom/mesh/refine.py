"""Splits triangles: where the error is, and in rings toward singular corners.

A mesh has m cells, n points and e edges. A side is one cell's own view of an edge. A share is a place along an edge,
from 0 at its lower point index to 1 at its higher. A bulge runs from the middle of a side's chord to its parabola's.
"""

import dataclasses

import numpy as np

from femroom.arrays import NONE, Floats, Ints, Mask
from femroom.geometry.layout import FINEST
from femroom.geometry.plane import SIDES, dot, norm, spans
from femroom.mesh.triangles import CENTRE, CORNERS_AND_MIDDLES, Mesh, determinants

RING_RATIO = 0.3
"""Each ring of triangles around a singular corner has this share of the last one's radius.

Geometric meshes are best near 0.17 at high orders; the low orders used here need milder steps.
"""
_THIN = 0.15  # a thin triangle's shortest side over its longest: below what the rings make, so only layers are thin
_THINNEST_LAYER = 1e-5  # of the mesh's extent; thinner cells along a whole boundary would spoil the matrix
_ARC_GAIN = 16  # halving an arc divides the error of its parabola by this, since that goes as the angle to the fourth

# The children of a triangle, in nodes 0 to 2 (corners) and 3 to 5 (the cuts on the opposite sides).
_UNCUT = [[0, 1, 2]]
_SIDE_0_CUT = [[0, 1, 3], [0, 3, 2]]
_SIDES_1_2_CUT_BY_5_2 = [[0, 5, 4], [5, 1, 2], [5, 2, 4]]  # a quadrilateral is left, and parted by a diagonal
_SIDES_1_2_CUT_BY_4_1 = [[0, 5, 4], [5, 1, 4], [1, 2, 4]]
_ALL_CUT = [[0, 5, 4], [5, 1, 3], [4, 3, 2], [3, 4, 5]]


def _edge_lengths(mesh: Mesh) -> Floats:
    return norm(spans(mesh.points[mesh.edges]))


def refine(mesh: Mesh, splits: Ints) -> Mesh:
    """Red-green refinement: cut triangle i in four splits[i] times, and its neighbours as needed to conform."""
    while splits.any():
        is_marked = np.repeat(splits[:, None] > 0, 3, axis=1)
        mesh, parents = _halve_sides(mesh, is_marked)
        splits = np.maximum(splits - 1, 0)[parents]
    return mesh


def split_arcs(mesh: Mesh) -> Mesh:
    """Halve the arcs that hold the mesh's `shape_error`. That leaves about a sixteenth of it."""
    sides, errors = mesh.arc_errors
    is_marked = np.zeros(mesh.cells.shape, bool)
    is_marked.flat[sides[errors > mesh.shape_error / _ARC_GAIN]] = True
    return _halve_sides(mesh, is_marked)[0]


def _halve_sides(mesh: Mesh, is_marked: Mask) -> tuple[Mesh, Ints]:
    """As `split_edges`, for the marked sides (m, 3) and those that must be halved with them."""
    is_cut = _closure(mesh, is_marked)
    return split_edges(mesh, is_cut, np.full(len(is_cut), 0.5))


def _closure(mesh: Mesh, is_marked: Mask) -> Mask:
    """The edges to cut for the marked sides (m, 3): a cell with any cut edge has its longest cut too.

    A thin triangle's two long sides are cut together or not at all, since one alone would leave a flat cap. Its short
    side is cut by itself.
    """
    lengths = _edge_lengths(mesh)
    by_length = np.argsort(lengths[mesh.cell_edges], axis=1)
    short, middle, long = np.take_along_axis(mesh.cell_edges, by_length, axis=1).T
    is_thin = lengths[short] < _THIN * lengths[long]
    has_digits = lengths[short] > FINEST * mesh.extent  # a smaller cell's coordinates could not hold its children
    is_cut = np.zeros(len(lengths), bool)
    is_cut[mesh.cell_edges[is_marked & has_digits[:, None]]] = True
    while True:
        count = is_cut.sum()
        needs_long = is_cut[middle] | (is_cut[short] & ~is_thin)
        is_cut[long[needs_long]] = True
        needs_middle = is_cut[long] & is_thin
        is_cut[middle[needs_middle]] = True
        if is_cut.sum() == count:
            return is_cut


def grade(mesh: Mesh, vertices: Ints, rings: Ints) -> Mesh:
    """Geometric grading: add rings[i] rings of ever smaller triangles around vertices[i]."""
    for ring in range(rings.max(initial=0)):
        is_chosen = np.zeros(len(mesh.points), bool)
        is_chosen[vertices[rings > ring]] = True
        is_too_short = _edge_lengths(mesh) < FINEST * mesh.extent
        is_chosen[mesh.edges[is_too_short]] = False
        at_start, at_end = is_chosen[mesh.edges].T
        mesh, _ = _split_toward(mesh, at_start, at_end)
    return mesh


def layer(mesh: Mesh, depths: Floats) -> tuple[Mesh, Ints]:
    """Cut thin layers of cells under the boundaries, as a steep change at a surface needs.

    An edge that leaves a boundary is cut until it reaches no further in than the `depths` (m,) of its cells, in metres.
    Also returns each new cell's parent.
    """
    parents = np.arange(len(mesh.cells))
    while True:
        edge_depths = depths[parents][mesh.edge_sides // 3].min(axis=1)
        deepest = np.maximum(edge_depths, _THINNEST_LAYER * mesh.extent)
        inward = _inward_normals(mesh)
        start, end = mesh.edges.T
        along = mesh.points[end] - mesh.points[start]
        at_start = dot(inward[:, start], along).max(axis=0) > deepest
        at_end = dot(inward[:, end], -along).max(axis=0) > deepest
        if not (at_start | at_end).any():
            return mesh, parents
        mesh, last_parents = _split_toward(mesh, at_start, at_end)
        parents = parents[last_parents]


def _inward_normals(mesh: Mesh) -> Floats:
    """(2, n, 2): at each vertex of a boundary, the unit normals of its two sides there. Elsewhere they are 0."""
    sides = mesh.outline[mesh.tags.ravel()[mesh.outline] != NONE]
    outward = mesh.outward_normals(sides)
    at_ends = np.repeat(-outward / norm(outward)[:, None], 2, axis=0)
    vertices = mesh.side_ends(sides).ravel()
    # Of the values written to one place the last stays: one side's going forward, and the other's backward.
    normals = np.zeros((2, len(mesh.points), 2))
    normals[0, vertices] = at_ends
    normals[1, vertices[::-1]] = at_ends[::-1]
    return normals


def _split_toward(mesh: Mesh, at_start: Mask, at_end: Mask) -> tuple[Mesh, Ints]:
    """As `split_edges`. Each edge is cut RING_RATIO of the way from its marked end, or halved if both are marked."""
    shares = np.where(at_start, RING_RATIO, 1 - RING_RATIO)
    shares[at_start & at_end] = 0.5
    return split_edges(mesh, at_start | at_end, shares)


def split_edges(mesh: Mesh, cut: Mask, shares: Floats) -> tuple[Mesh, Ints]:
    """Cut the marked edges (e,), each at its share (e,). The new vertices come after the old.

    Also returns each cell's parent, which its children cover exactly.
    """
    cut_sides = mesh.edge_sides[cut, 0]
    new_points = mesh.positions(*mesh.along_sides(cut_sides, shares[cut, None]))[:, 0]
    points = np.concatenate([mesh.points, new_points])
    edge_vertices = len(mesh.points) + np.cumsum(cut) - 1  # meaningless for an edge that is not cut
    nodes = np.hstack([mesh.cells, edge_vertices[mesh.cell_edges]])  # (m, 6): the corners, then the cuts
    parents, children = _children(points, nodes, cut[mesh.cell_edges])

    # A child's side lies on its parent's side j if the barycentric coordinate j is 0 at both its ends.
    corners = _node_coordinates(shares[mesh.cell_edges])[parents[:, None], children]
    starts = corners[:, SIDES[:, 0]]
    ends = corners[:, SIDES[:, 1]]
    lies_on = starts + ends == 0
    parent_sides = 3 * parents[:, None] + lies_on.argmax(axis=2)
    is_inner = ~lies_on.any(axis=2)

    def inherited(by_side: Ints) -> Ints:
        """From a value (m, 3) for each side, those of the children's sides: NONE for one inside its parent."""
        return np.where(is_inner, NONE, by_side.ravel()[parent_sides])

    finer = Mesh(mesh.origin, points, nodes[parents[:, None], children], mesh.region[parents], inherited(mesh.tags))
    if mesh.bulges is not None:
        # The parent's map is quadratic, so a line in it bends by the products of its barycentric steps.
        steps = ends - starts
        bulges = -(steps[..., SIDES[:, 0]] * steps[..., SIDES[:, 1]]) @ mesh.bulges[parents]
        arcs = None if mesh.arcs is None else inherited(mesh.arcs)
        finer = dataclasses.replace(finer, bulges=bulges, arcs=arcs, circles=mesh.circles)
    finer = finer.sorted()
    if mesh.arcs is not None:
        finer = follow_circles(finer)
    return finer, parents


def _node_coordinates(shares: Floats) -> Floats:
    """(m, 6, 3): the barycentric coordinates of each cell's nodes, from the shares (m, 3) of its sides' cuts."""
    coordinates = np.zeros((len(shares), 6, 3))
    coordinates[:, :3] = np.eye(3)
    coordinates[:, [3, 4, 5], SIDES[:, 0]] = 1 - shares
    coordinates[:, [3, 4, 5], SIDES[:, 1]] = shares
    return coordinates


def _children(points: Floats, nodes: Ints, is_cut: Mask) -> tuple[Ints, Ints]:
    """Each child's parent, and its corners (c, 3) as positions among the parent's six `nodes`."""
    counts = is_cut.sum(axis=1)
    # Turn each triangle so that the side unlike the other two comes first.
    turns = np.where(counts == 1, is_cut.argmax(axis=1), is_cut.argmin(axis=1))
    turned_corners = (turns[:, None] + np.arange(3)) % 3
    turned = np.hstack([turned_corners, turned_corners + 3])
    places = points[np.take_along_axis(nodes, turned, axis=1)]
    is_5_2_shorter = norm(places[:, 5] - places[:, 2]) <= norm(places[:, 4] - places[:, 1])
    patterns = [
        (counts == 0, _UNCUT),
        (counts == 1, _SIDE_0_CUT),
        ((counts == 2) & is_5_2_shorter, _SIDES_1_2_CUT_BY_5_2),
        ((counts == 2) & ~is_5_2_shorter, _SIDES_1_2_CUT_BY_4_1),
        (counts == 3, _ALL_CUT),
    ]
    parents = [np.repeat(np.flatnonzero(is_chosen), len(pattern)) for is_chosen, pattern in patterns]
    children = [turned[is_chosen][:, pattern].reshape(-1, 3) for is_chosen, pattern in patterns]
    return np.concatenate(parents), np.concatenate(children)


def follow_circles(mesh: Mesh) -> Mesh:
    """Put the ends and the middle of each arc on its circle, save where that would fold a triangle over."""
    assert mesh.arcs is not None and mesh.bulges is not None
    sides = np.flatnonzero(mesh.arcs != NONE)
    ends = mesh.side_ends(sides)
    circles = mesh.circles[mesh.arcs.ravel()[sides]]
    centres = circles[:, :2]
    radii = circles[:, 2]

    # A vertex where other edges meet the circle stays, since it may have been snapped to one of them.
    borders = np.concatenate([mesh.outline, mesh.interfaces])
    degrees = np.bincount(mesh.side_ends(borders).ravel(), minlength=len(mesh.points))
    is_free = degrees[ends] == 2
    to_ends = mesh.points[ends] - centres[:, None]
    on_circles = centres[:, None] + to_ends * radii[:, None, None] / norm(to_ends)[..., None]
    points = mesh.points.copy()
    points[ends[is_free]] = on_circles[is_free]

    chords = points[ends]
    half_chords = norm(spans(chords)) / 2
    # The sag r - √(r² - h²), in a form that keeps the digits of a flat arc.
    sags = half_chords**2 / (radii + np.sqrt(np.maximum(radii**2 - half_chords**2, 0)))
    to_middles = chords.mean(axis=1) - centres
    bulges = mesh.bulges.reshape(-1, 2).copy()
    bulges[sides] = to_middles * (sags / norm(to_middles))[:, None]
    return unfolded(dataclasses.replace(mesh, points=points, bulges=bulges.reshape(-1, 3, 2)), mesh)


def unfolded(mesh: Mesh, sound: Mesh) -> Mesh:
    """The mesh, with each triangle that folds over put back as it is in `sound`, which has the same cells."""
    assert mesh.bulges is not None
    points = mesh.points.copy()
    bulges = mesh.bulges.copy()
    sound_bulges = np.zeros_like(bulges) if sound.bulges is None else sound.bulges
    mesh = dataclasses.replace(mesh, points=points, bulges=bulges)  # which the loop mends in place
    while True:
        has_moved = (points != sound.points).any(axis=1)
        is_bent = (bulges != sound_bulges).any(axis=(1, 2))
        changed = np.flatnonzero(has_moved[mesh.cells].any(axis=1) | is_bent)
        # A cell is folded where its Jacobian has lost the sign that it had. Either winding occurs.
        windings = np.sign(determinants(sound.jacobians(changed, CENTRE)))
        is_folded = (windings * determinants(mesh.jacobians(changed, CORNERS_AND_MIDDLES)) <= 0).any(axis=1)
        if not is_folded.any():
            return mesh
        folded = changed[is_folded]
        points[mesh.cells[folded]] = sound.points[mesh.cells[folded]]
        is_restored = np.isin(sound.cell_edges, sound.cell_edges[folded])  # their neighbours' sides too
        bulges[is_restored] = sound_bulges[is_restored]
