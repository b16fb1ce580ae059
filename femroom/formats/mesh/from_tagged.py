"""From a `TaggedMesh` to what a file lists: one label for each cell, and curves as second-order cells."""

import re
from collections.abc import Iterable, Iterator
from itertools import count

import numpy as np

from femroom.arrays import Floats, Ints, find_sorted, key_pairs, pair_keys
from femroom.errors import CaseError
from femroom.formats.mesh.raw import Block, Cell, RawMesh, Tag, rows_by_label
from femroom.mesh.tagged import TaggedMesh

_NUMBER = re.compile(r"0|[1-9][0-9]{0,8}")  # fits the 32 bits that Gmsh and Medit give a tag
_STORABLE_NAME = re.compile(r"[^\x00-\x1f]+")


def from_tagged(mesh: TaggedMesh) -> RawMesh:
    for name in (*mesh.cell_groups, *mesh.edge_groups):
        if not _STORABLE_NAME.fullmatch(name):
            raise CaseError(f"a mesh file can't store the name {name!r}. Use one line of plain text.")
    cell_tags, cell_labels, unions = _label_cells(mesh)
    edge_tags = _number_groups(mesh.edge_groups, mesh.edge_numbers, zero_is_free=True)
    blocks = [Block(Cell.TRIANGLE, mesh.triangles.astype(np.int64), cell_labels)]
    if counts := [len(edges) for edges in mesh.edge_groups.values()]:
        lines = np.concatenate(list(mesh.edge_groups.values())).astype(np.int64)
        labels = np.repeat([edge_tags[name] for name in mesh.edge_groups], counts)
        blocks += [Block(Cell.LINE, lines, labels)] if len(lines) else []
    points = mesh.points
    if len(mesh.curved_edges):
        points, blocks = _second_order(mesh, blocks)
    names = {Tag(2, cell_tags[name]): name for name in mesh.cell_groups}
    names |= {Tag(1, edge_tags[name]): name for name in mesh.edge_groups}
    return RawMesh(points, blocks, names, unions)


def _spare_numbers(taken: Iterable[int]) -> Iterator[int]:
    used = set(taken)
    return (number for number in count(1) if number not in used)


def _number_groups(groups: dict[str, Ints], known: dict[str, str], *, zero_is_free: bool) -> dict[str, int]:
    """A name that is a number keeps it, then a group keeps the number it had, then any spare one serves."""
    tags: dict[str, int] = {}
    taken = set() if zero_is_free else {0}
    for number, name in [*zip(groups, groups), *known.items()]:
        if name in groups and name not in tags and _NUMBER.fullmatch(number) and int(number) not in taken:
            tags[name] = int(number)
            taken.add(int(number))
    return tags | dict(zip([name for name in groups if name not in tags], _spare_numbers(taken)))


def _label_cells(mesh: TaggedMesh) -> tuple[dict[str, int], Ints, dict[Tag, list[int]]]:
    """A cell in one group is labelled with its number, in none with 0, and in several with a spare number."""
    combinations: list[list[str]] = [[]]
    combination_of = np.zeros(len(mesh.triangles), np.int64)
    for name, cells in mesh.cell_groups.items():
        for earlier, members in rows_by_label(combination_of[cells]).items():
            combination_of[cells[members]] = len(combinations)
            combinations.append([*combinations[earlier], name])
    tags = _number_groups(mesh.cell_groups, mesh.cell_numbers, zero_is_free=bool(combination_of.all()))
    spare = _spare_numbers(tags.values())
    labels, unions = np.zeros(len(combinations), np.int64), {}
    for index in np.unique(combination_of).tolist():
        numbers = [tags[name] for name in combinations[index]]
        if len(numbers) == 1:
            labels[index] = numbers[0]
        else:
            labels[index] = next(spare) if numbers else 0
            unions[Tag(2, int(labels[index]))] = numbers
    return tags, labels[combination_of], unions


def _second_order(mesh: TaggedMesh, blocks: list[Block]) -> tuple[Floats, list[Block]]:
    """Mid-nodes come after the corners, which so keep their indices."""
    keys = np.unique(pair_keys(np.concatenate([block.sides for block in blocks])))
    midpoints = mesh.points[key_pairs(keys)].mean(axis=1)
    curved = find_sorted(keys, pair_keys(mesh.curved_edges))
    midpoints[curved[curved >= 0]] = mesh.curve_midpoints[curved >= 0]
    raised = []
    for block in blocks:
        middles = len(mesh.points) + find_sorted(keys, pair_keys(block.sides)).reshape(len(block.nodes), -1)
        cell_type = Cell.LINE3 if block.cell_type == Cell.LINE else Cell.TRIANGLE6
        raised.append(Block(cell_type, np.hstack([block.nodes, middles]), block.labels))
    return np.vstack([mesh.points, midpoints]), raised
