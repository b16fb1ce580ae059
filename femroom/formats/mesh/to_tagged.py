"""From what a file lists to a `TaggedMesh`: distinct points in a plane, sound triangles, and groups by name."""

from collections import defaultdict

import numpy as np
import shapely

from femroom.arrays import Floats, Ints, components, find_sorted, key_pairs, pair_keys
from femroom.errors import CaseError
from femroom.formats.mesh.raw import Block, Cell, RawMesh, Tag, damaged, rows_by_label, three_dimensional
from femroom.geometry.plane import SIDES, doubled_areas, near_pairs, norm
from femroom.mesh.outline import coverage
from femroom.mesh.tagged import TaggedMesh

_LARGEST_COORDINATE = 1e50
"""Products of four lengths must not overflow."""
_STRAIGHT = 1e-6
"""An edge is straight when its mid-node is within this share of its length from the chord's middle."""
_FLAT = 1e-6
"""A mesh is flat when its depth is under this share of its width."""
_COINCIDENT = 1e-8
"""Nodes coincide within this share of the mesh's width, which is Gmsh's own tolerance..."""
_COINCIDENT_OF_SHORTEST_EDGE = 1e-3
"""...and this share of its shortest edge, so that steep grading survives."""
_NEIGHBOURS_JOINED = 4
"""Each node is linked to so many of its nearest; chains of links join larger heaps."""
_SPLITS = np.array([[[0, 1, 2], [0, 2, 3]], [[0, 1, 3], [1, 2, 3]]])
"""The two ways to cut a quadrilateral into triangles."""
_CLEARLY_BETTER = 1.01
"""The second way must win by this factor, so that rounding does not choose a rectangle's diagonal."""
_ROUNDING = 4 * np.finfo(float).eps
_ON_EDGE = 1e-9
"""A node lies on an edge within this share of the edge's length."""
_CUT_THEM = "Cut them against each other (in Gmsh: BooleanFragments), and mesh them again."


def to_tagged(raw: RawMesh) -> TaggedMesh:
    """Check and tidy a file's mesh. What can be mended gives a warning, and the rest a `CaseError`."""
    warnings: list[str] = []
    blocks = _one_block_for_each_type(raw.blocks)
    _check(raw.points, blocks)
    surface_nodes = np.concatenate([b.nodes for b in blocks if b.cell_type.dimension == 2], axis=None)
    points = _in_plane(raw.points, _distinct(surface_nodes), warnings)
    blocks = _merge_coincident(points, blocks, warnings)

    triangles, cell_groups, cell_numbers = _cells(raw, points, blocks, warnings)
    keys = _checked_edge_keys(points, triangles, warnings)
    edge_groups, edge_numbers = _edge_groups(raw, points, blocks, keys, warnings)
    curved_edges, curve_midpoints = _curves(points, blocks, keys, raw.precision)
    _check_overlaps(points, triangles, norm(curve_midpoints - points[curved_edges].mean(axis=1)).max(initial=0))

    used = _distinct(triangles.ravel())
    renumbered = np.full(len(points), -1)
    renumbered[used] = np.arange(len(used))
    return TaggedMesh(
        points=points[used],
        triangles=renumbered[triangles],
        cell_groups=cell_groups,
        edge_groups={name: renumbered[edges] for name, edges in edge_groups.items()},
        curved_edges=renumbered[curved_edges],
        curve_midpoints=curve_midpoints,
        cell_numbers=cell_numbers,
        edge_numbers=edge_numbers,
        warnings=warnings,
    )


def _distinct(indices: Ints) -> Ints:
    return np.flatnonzero(np.bincount(indices))


def _one_block_for_each_type(blocks: list[Block]) -> list[Block]:
    by_type: dict[Cell, list[Block]] = {}
    for block in blocks:
        if block.cell_type.dimension and len(block.nodes):
            by_type.setdefault(block.cell_type, []).append(block)
    return [
        Block(cell_type, np.concatenate([b.nodes for b in parts]), np.concatenate([b.labels for b in parts]))
        for cell_type, parts in by_type.items()
    ]


def _check(points: Floats, blocks: list[Block]) -> None:
    if not any(block.cell_type.dimension == 2 for block in blocks):
        raise CaseError(
            "the file has no triangles or quadrilaterals. Mesh the surfaces (gmsh -2), and put them in a "
            "Physical Surface: once there is any physical group, Gmsh saves only what is in one."
        )
    if (unusable := points[~(np.abs(points) <= _LARGEST_COORDINATE)]).size:
        raise damaged(f"a node has the coordinate {unusable[0]:g}")
    if any(block.nodes.min() < 0 or block.nodes.max() >= len(points) for block in blocks):
        raise damaged(f"a cell refers to a node that is not among its {len(points):,} nodes")


def _in_plane(points: Floats, used: Ints, warnings: list[str]) -> Floats:
    """(n, 2) points: without the axis along which the used ones are flat."""
    if points.shape[1] == 2:
        return points
    spans = np.ptp(points[used], axis=0)
    flat = spans <= _FLAT * spans.max()
    if flat[2]:
        return points[:, :2]
    if not flat.any():
        raise three_dimensional("its surface does not lie in the xy, xz or yz plane")
    across = 0 if flat[1] else 1
    axis = "xy"[across]
    warnings.append(f"the mesh lies in the {axis}z plane: its ({axis}, z) is read as (x, y).")
    return points[:, [across, 2]]


def _merge_coincident(points: Floats, blocks: list[Block], warnings: list[str]) -> list[Block]:
    """Replace each corner by the first of the corners that coincide with it."""
    from scipy.spatial import KDTree

    used = _distinct(np.concatenate([block.corners for block in blocks], axis=None))
    edges = np.concatenate([block.sides for block in blocks if block.cell_type.dimension == 2])
    positions = points[:, 0] + 1j * points[:, 1]
    lengths = np.abs(positions[edges[:, 0]] - positions[edges[:, 1]])
    tolerance = min(
        _COINCIDENT * np.ptp(points[used], axis=0).max(),
        _COINCIDENT_OF_SHORTEST_EDGE * lengths.min(where=lengths > 0, initial=np.inf),
    )
    # Exact copies go first: a search tree is slow on a heap of equal points.
    _, distinct, copy_of = np.unique(positions[used], return_index=True, return_inverse=True)
    sites = points[used[distinct]]
    tree = KDTree(sites, balanced_tree=False)
    neighbours = np.asarray(tree.query(sites, _NEIGHBOURS_JOINED, distance_upper_bound=tolerance)[1])
    site, rank = np.nonzero(neighbours < len(sites))
    cluster = components(len(sites), site, neighbours[site, rank])[copy_of]
    first = np.arange(len(points))
    first[used] = used[np.unique(cluster, return_index=True)[1]][cluster]
    if (merged := used[first[used] != used]).size:
        warnings.append(
            f"merged {len(merged):,} node(s) with others at the same place, the first at "
            f"{_show(points[merged[0]])}. Heat now crosses there; a gap that is meant needs a width."
        )
    return [block._replace(nodes=first[block.nodes]) for block in blocks]


def _cells(
    raw: RawMesh, points: Floats, blocks: list[Block], warnings: list[str]
) -> tuple[Ints, dict[str, Ints], dict[str, str]]:
    listed, labels = [], []
    for block in blocks:
        if block.cell_type.dimension == 2:
            triangles, cells = _triangulate(points, block.corners)
            listed.append(triangles)
            labels.append(block.labels[cells])
    triangles, index = _without_repeats(np.concatenate(listed))
    _check_areas(points, triangles)
    rows, numbers = _named_groups(raw, 2, np.concatenate(labels), warnings)
    groups = {name: np.unique(index[members]) for name, members in rows.items()}
    return triangles, groups or {"0": np.arange(len(triangles))}, numbers


def _triangulate(points: Floats, corners: Ints) -> tuple[Ints, Ints]:
    """Triangles, and the cell that each came from."""
    if corners.shape[1] == 3:
        return corners, np.arange(len(corners))
    # Starting at the lowest node makes repeats of a quad split alike, however they are listed.
    quads = np.take_along_axis(corners, (corners.argmin(axis=1)[:, None] + np.arange(4)) % 4, axis=1)
    halves = quads[:, _SPLITS]
    areas = doubled_areas(points[halves])
    smaller = (areas * np.sign(areas.sum(axis=2, keepdims=True))).min(axis=2)
    if (crossed := smaller.max(axis=1) < 0).any():
        raise CaseError(
            f"the quadrilateral at {_show(points[quads[crossed][0]].mean(axis=0))} crosses itself. "
            "List its corners in order around it, or mesh it again."
        )
    # The smaller half's area over the squared diagonal: negative where the diagonal runs outside.
    squared_diagonals = ((points[quads[:, :2]] - points[quads[:, 2:]]) ** 2).sum(axis=2)
    first, second = (smaller * squared_diagonals[:, ::-1]).T
    chosen = halves[np.arange(len(quads)), (second > _CLEARLY_BETTER * first).astype(np.int64)]
    # A quad that repeats a corner is how some programs write a triangle.
    collapsed = (chosen == np.roll(chosen, 1, axis=2)).any(axis=2)
    kept = ~collapsed | collapsed.all(axis=1, keepdims=True)
    return chosen[kept], np.nonzero(kept)[0]


def _without_repeats(triangles: Ints) -> tuple[Ints, Ints]:
    """The distinct triangles in their order, and the index among them of each one given."""
    corners = np.sort(triangles, axis=1)
    order = np.lexsort((corners[:, 2], pair_keys(corners[:, :2])))
    is_new = np.append(True, np.diff(corners[order], axis=0).any(axis=1))
    first = np.empty_like(order)
    first[order] = order[is_new][is_new.cumsum() - 1]
    kept = first == np.arange(len(first))
    return triangles[kept], (kept.cumsum() - 1)[first]


def _check_areas(points: Floats, triangles: Ints) -> None:
    corners = points[triangles]
    widths = np.abs(corners[:, 1:] - corners[:, :1]).max(axis=(1, 2))
    flat = np.abs(doubled_areas(corners)) <= _ROUNDING * widths * np.abs(corners).max(axis=(1, 2))
    if flat.any():
        raise CaseError(
            f"{flat.sum():,} cell(s) have no area, the first at {_show(corners[flat][0].mean(axis=0))}. "
            "Remove slivers and repeated points from the geometry, and mesh it again."
        )


def _checked_edge_keys(points: Floats, triangles: Ints, warnings: list[str]) -> Ints:
    """The sorted keys of all edges, once the triangles are known to fit together along them."""
    keys, counts = np.unique(pair_keys(triangles[:, SIDES]), return_counts=True)
    if counts.max() > 2:
        start, end = points[key_pairs(keys)[counts.argmax()]]
        raise CaseError(
            f"{counts.max()} cells share the edge from {_show(start)} to {_show(end)}, so surfaces overlap. {_CUT_THEM}"
        )
    if (hanging := _hanging_nodes(points, key_pairs(keys[counts == 1]))).size:
        warnings.append(
            f"{len(hanging):,} node(s) lie on an edge that does not end at them, the first at "
            f"{_show(points[hanging[0]])}. No heat crosses there: "
            "join the surfaces (in Gmsh: BooleanFragments), and mesh them again."
        )
    return keys


def _check_overlaps(points: Floats, triangles: Ints, sag: float) -> None:
    """Curved edges count as their chords here, which may overlap by as much as the largest `sag`."""
    faces, depths = coverage(points, triangles)
    if (overlaps := faces[(depths > 1) & (2 * shapely.area(faces) > sag * shapely.length(faces))]).size:
        low, high = np.reshape(overlaps[shapely.area(overlaps).argmax()].bounds, (2, 2))
        raise CaseError(
            f"surfaces overlap from {_show(low)} to {_show(high)}"
            + f", and in {len(overlaps) - 1:,} more place(s)" * (len(overlaps) > 1)
            + f", so heat would be counted twice. {_CUT_THEM}"
        )


def _hanging_nodes(points: Floats, outline: Ints) -> Ints:
    nodes, ends = np.unique(outline), points[outline]
    reach = _ON_EDGE * norm(ends[:, 0] - ends[:, 1])
    edge, near = near_pairs(shapely.linestrings(ends), shapely.points(points[nodes]), reach)
    from_ends = norm(ends[edge] - points[nodes[near], None]).min(axis=1)
    return np.unique(nodes[near][from_ends > 2 * reach[edge]])


def _named_groups(
    raw: RawMesh, dimension: int, labels: Ints, warnings: list[str]
) -> tuple[dict[str, Ints], dict[str, str]]:
    """The rows of `labels` in each group, and the names of the groups by number."""
    rows = defaultdict(list)
    for label, members in rows_by_label(labels).items():
        for number in raw.groups_of(Tag(dimension, label)):
            rows[number].append(members)
    given = {tag.number: name for tag, name in raw.names.items() if tag.dimension == dimension and name}
    if empty := [f'"{name}"' for number, name in given.items() if number not in rows]:
        warnings.append(
            f"no {'cell' if dimension == 2 else 'edge'} carries {', '.join(empty)}. "
            "Gmsh loses the tags when it saves format 2.2 with SaveAll: use 4.1, or turn SaveAll off."
        )
    names = {number: name for number, name in given.items() if number in rows}
    taken = set(names.values())
    for number in sorted(rows.keys() - names.keys()):
        names[number] = f"#{number}" if str(number) in taken else str(number)
        if str(number) in taken:
            warnings.append(f'tag {number} goes by "#{number}", because another is named "{number}".')
    groups: dict[str, list[Ints]] = defaultdict(list)
    for number, name in names.items():
        groups[name] += rows[number]
    return (
        {name: np.sort(np.concatenate(parts)) for name, parts in groups.items()},
        {str(number): name for number, name in names.items() if str(number) not in groups},
    )


def _edge_groups(
    raw: RawMesh, points: Floats, blocks: list[Block], keys: Ints, warnings: list[str]
) -> tuple[dict[str, Ints], dict[str, str]]:
    no_lines = Block(Cell.LINE, np.empty((0, 2), np.int64), np.empty(0, np.int64))
    lines = [no_lines, *(block for block in blocks if block.cell_type.dimension == 1)]
    edges = np.concatenate([block.corners for block in lines])
    rows, numbers = _named_groups(raw, 1, np.concatenate([block.labels for block in lines]), warnings)
    positions = find_sorted(keys, pair_keys(edges))
    groups = {}
    for name, members in rows.items():
        stray, kept = members[positions[members] < 0], members[positions[members] >= 0]
        if stray.size:
            warnings.append(
                f'dropped {len(stray):,} of the {len(members):,} edges of "{name}" that are no side of a '
                f"cell, the first at {_show(points[edges[stray[0]]].mean(axis=0))}. "
                "Embed the curve in its surface (in Gmsh: Curve In Surface)."
            )
        if kept.size:
            groups[name] = edges[kept[np.sort(np.unique(positions[kept], return_index=True)[1])]]
    return groups, {number: name for number, name in numbers.items() if name in groups}


def _curves(points: Floats, blocks: list[Block], keys: Ints, precision: float) -> tuple[Ints, Floats]:
    """The curved edges, in the order of their keys, and their midpoints."""
    mid_nodes = np.full(len(keys), -1)
    for block in blocks:
        cell_type = block.cell_type
        if cell_type.nodes > cell_type.corners:
            positions = find_sorted(keys, pair_keys(block.sides))
            middles = block.nodes[:, cell_type.corners : 2 * cell_type.corners].ravel()
            mid_nodes[positions[positions >= 0]] = middles[positions >= 0]
    edges, midpoints = key_pairs(keys[mid_nodes >= 0]), points[mid_nodes[mid_nodes >= 0]]
    start, end = points[edges.T]
    noise = _STRAIGHT * norm(end - start) + 2 * precision * norm(midpoints)
    curved = norm(midpoints - (start + end) / 2) > noise
    return edges[curved], midpoints[curved]


def _show(point: Floats) -> str:
    return f"({point[0]:.9g}, {point[1]:.9g})"
