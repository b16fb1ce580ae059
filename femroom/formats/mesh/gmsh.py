"""Gmsh's .msh, versions 2, 4.0 and 4.1.

meshio's reader fails on `SaveAll`, on parametric nodes and on 4.0, keeps only one physical group of an
entity, and allocates whatever a header claims.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from femroom.arrays import Floats, Ints, find_sorted
from femroom.errors import CaseError
from femroom.formats.mesh.numbers import BinaryNumbers, Numbers, TextNumbers, text_rows
from femroom.formats.mesh.raw import (
    Block,
    Cell,
    RawMesh,
    Tag,
    check_count,
    damaged,
    three_dimensional,
    unsupported_cells,
)

SIGNATURE = re.compile(rb"\s*\$(?:MeshFormat|Comments|NOD)")

_OPENING = re.compile(rb"\s*\$(\w+)[ \t\r]*\n")
_FORMAT = re.compile(rb"\s*(\d\.?\d?)[ \t]+([01])[ \t]+([48])[ \t\r]*\n")
_BYTE_ORDERS = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}
_NAME = re.compile(rb'^[ \t]*(\d)[ \t]+(\d{1,18})[ \t]+"?(.*?)"?[ \t\r]*$', re.MULTILINE)
_EXPORT_AGAIN = "Open it in Gmsh and export it as version 4.1 or 2.2 (-format msh41)."
_MISCOUNTED = "its elements do not match their count"
_TYPE_NUMBERS = {
    Cell.LINE: 1,
    Cell.TRIANGLE: 2,
    Cell.QUAD: 3,
    Cell.LINE3: 8,
    Cell.TRIANGLE6: 9,
    Cell.QUAD9: 10,
    Cell.POINT: 15,
    Cell.QUAD8: 16,
}
_CELL_TYPES = {number: cell_type for cell_type, number in _TYPE_NUMBERS.items()}
_VOLUMES = {4, 5, 6, 7, 11, 12, 13, 14, 17, 18, 19, 29, 30, 31, 92, 93}

_Nodes = list[tuple[Ints, Floats]]
"""Blocks of node numbers, each with its (n, 3) coordinates."""


@dataclass(frozen=True)
class _Format:
    version: float
    byte_order: str | None
    """None for text."""
    size_bytes: int

    def numbers(self, body: bytes) -> Numbers:
        return BinaryNumbers(body, self.byte_order, self.size_bytes) if self.byte_order else TextNumbers(body)


def parse(data: bytes, max_nodes: float) -> RawMesh:
    if data.lstrip().startswith(b"$NOD"):
        raise CaseError(f"femroom does not read Gmsh's format 1. {_EXPORT_AGAIN}")
    sections = dict(_sections(data))
    if "PartitionedEntities" in sections:
        raise CaseError("the mesh is partitioned. In Gmsh, choose Mesh > Unpartition and export it again.")
    form = _format(_section(sections, "MeshFormat"))
    names = _names(sections.get("PhysicalNames", b"0"))
    if form.version < 3:
        nodes, blocks = _version2(sections, form, max_nodes)
        unions: dict[Tag, list[int]] = {tag: [] for tag in (Tag(1, 0), Tag(2, 0)) if tag not in names}
    else:
        nodes, blocks, unions = _version4(sections, form, max_nodes)
    return RawMesh(*_index_nodes(nodes, blocks), names, unions)


def _sections(data: bytes) -> Iterator[tuple[str, bytes]]:
    position, seen = 0, set()
    while opening := _OPENING.match(data, position):
        name, closing = opening[1].decode(), b"$End" + opening[1]
        end = data.find(closing, opening.end())
        if end < 0:
            raise damaged(f"${name} has no $End{name}")
        if name in seen and name in ("Nodes", "Elements"):
            raise CaseError(f"the file has more than one ${name} section. {_EXPORT_AGAIN}")
        seen.add(name)
        yield name, data[opening.end() : end]
        position = end + len(closing)
    if data[position:].strip():
        raise damaged(f"no section begins at byte {position:,}")


def _section(sections: dict[str, bytes], name: str) -> bytes:
    if name not in sections:
        raise damaged(f"it has no ${name} section")
    return sections[name]


def _format(body: bytes) -> _Format:
    header = _FORMAT.match(body)
    if not header:
        raise damaged("$MeshFormat can't be read")
    version, binary = float(header[1]), header[2] == b"1"
    if version not in (2.0, 2.1, 2.2, 4.0, 4.1):
        raise CaseError(f"femroom does not read Gmsh's format {version:g}. {_EXPORT_AGAIN}")
    byte_order = _BYTE_ORDERS.get(body[header.end() :][:4])
    if binary != bool(byte_order):
        raise damaged("$MeshFormat does not tell text from binary")
    return _Format(version, byte_order, int(header[3]))


def _names(body: bytes) -> dict[Tag, str]:
    entries = _NAME.findall(body)
    if TextNumbers(body.lstrip().partition(b"\n")[0]).size() != len(entries):
        raise damaged("its physical names do not match their count")
    return {Tag(int(dimension), int(number)): _decode(name) for dimension, number, name in entries}


def _decode(name: bytes) -> str:
    """Gmsh copies the bytes of the .geo file, in whatever encoding its editor used."""
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", errors="replace")


def _cell_type(type_number: int) -> Cell:
    if type_number in _CELL_TYPES:
        return _CELL_TYPES[type_number]
    if type_number in _VOLUMES:
        raise three_dimensional()
    raise unsupported_cells(f"Gmsh elements of type {type_number}")


def _index_nodes(nodes: _Nodes, blocks: list[Block]) -> tuple[Floats, list[Block]]:
    """Turn Gmsh's node numbers, which may have gaps and any order, into indices; -1 where there is none."""
    if not any(len(ids) for ids, _ in nodes):
        return np.empty((0, 3)), blocks
    ids, points = (np.concatenate(parts) for parts in zip(*nodes))
    order = np.argsort(ids)
    ids = ids[order]
    if (repeated := ids[1:][ids[1:] == ids[:-1]]).size:
        raise damaged(f"it has two nodes numbered {repeated[0]}")
    index = np.append(order, -1)
    return points, [block._replace(nodes=index[find_sorted(ids, block.nodes)]) for block in blocks]


def _version2(sections: dict[str, bytes], form: _Format, limit: float) -> tuple[_Nodes, list[Block]]:
    """Format 2, where each element carries its physical tag."""

    def counted(name: str, things: str) -> tuple[Numbers, int]:
        # The count is text even in a binary file.
        count, _, body = _section(sections, name).lstrip().partition(b"\n")
        return form.numbers(body), check_count(TextNumbers(count).size(), things, limit)

    parametric = "ParametricNodes" in sections
    node_numbers, node_count = counted("ParametricNodes" if parametric else "Nodes", "nodes")
    cell_numbers, cell_count = counted("Elements", "cells")
    nodes = _parametric_nodes(node_numbers, node_count) if parametric else node_numbers.numbered_rows(node_count, 3)
    blocks = _elements2(cell_numbers, cell_count, binary=bool(form.byte_order))
    node_numbers.finish()
    cell_numbers.finish()
    return [nodes], blocks


def _parametric_nodes(numbers: Numbers, count: int) -> tuple[Ints, Floats]:
    ids, points = [np.empty(0, np.int64)], [np.empty((0, 3))]
    for _ in range(count):
        number, point = numbers.numbered_rows(1, 3)
        dimension, _entity = numbers.ints(2).tolist()
        numbers.floats(dimension if dimension < 3 else 0)
        ids.append(number)
        points.append(point)
    return np.concatenate(ids), np.concatenate(points)


def _elements2(numbers: Numbers, count: int, *, binary: bool) -> list[Block]:
    """Blocks whose nodes are still Gmsh's node numbers."""
    words = numbers.remaining_ints()
    blocks = []
    for (type_number, tag_count), found in _find_elements(words, count, binary).items():
        cell_type, first_tags = _cell_type(type_number), np.array(found)
        nodes = words[first_tags[:, None] + tag_count + np.arange(cell_type.nodes)]
        physical = np.abs(words[first_tags]) if tag_count else np.zeros(len(found), np.int64)
        blocks.append(Block(cell_type, nodes, physical))
    return blocks


def _find_elements(words: Ints, count: int, binary: bool) -> dict[tuple[int, int], list[int]]:
    """Where each element's tags begin, by its type and its number of tags.

    Text: `id type tag_count tags nodes`. Binary: `type run tag_count`, then `run` times `id tags nodes`.
    """
    view, position = words.data, 0
    found: dict[tuple[int, int], list[int]] = defaultdict(list)
    while position + 3 <= len(view):
        first, second, tag_count = view[position], view[position + 1], view[position + 2]
        type_number, run, id_words = (first, second, 1) if binary else (second, 1, 0)
        width = id_words + tag_count + _cell_type(type_number).nodes
        start, position = position + 3, position + 3 + run * width
        if tag_count < 0 or run < 0 or position > len(view):
            raise damaged(_MISCOUNTED)
        if run:
            found[type_number, tag_count].extend(range(start + id_words, position, width))
    if position != len(view) or sum(map(len, found.values())) != count:
        raise damaged(_MISCOUNTED)
    return found


def _version4(
    sections: dict[str, bytes], form: _Format, limit: float
) -> tuple[_Nodes, list[Block], dict[Tag, list[int]]]:
    """Formats 4.0 and 4.1, where elements belong to entities, and entities carry the physical tags."""
    is_4_0 = form.version == 4.0
    node_numbers, cell_numbers = (form.numbers(_section(sections, name)) for name in ("Nodes", "Elements"))
    nodes = list(_nodes4(node_numbers, limit, is_4_0=is_4_0))
    blocks = list(_elements4(cell_numbers, limit, is_4_0=is_4_0))
    node_numbers.finish()
    cell_numbers.finish()
    unions: dict[Tag, list[int]] = {
        Tag(cell_type.dimension, int(labels[0])): [] for cell_type, _, labels in blocks if len(labels)
    }
    if "Entities" in sections:
        unions |= _entities(form.numbers(sections["Entities"]), is_4_0=is_4_0)
    return nodes, blocks, unions


def _entities(numbers: Numbers, *, is_4_0: bool) -> dict[Tag, list[int]]:
    """The physical groups of each entity."""
    groups = {}
    for dimension, count in enumerate(numbers.sizes(4).tolist()):
        for _ in range(count):
            entity = Tag(dimension, int(numbers.ints(1)[0]))
            numbers.floats(6 if dimension or is_4_0 else 3)  # its bounding box
            groups[entity] = np.abs(numbers.ints(numbers.size())).tolist()  # the sign is an orientation
            if dimension:
                numbers.ints(numbers.size())  # its boundary
    return groups


def _nodes4(numbers: Numbers, limit: float, *, is_4_0: bool) -> Iterator[tuple[Ints, Floats]]:
    for entity, parametric, count in _block_headers(numbers, "nodes", limit, is_4_0):
        width = 3 + (entity.dimension if parametric else 0)
        if is_4_0:
            ids, rows = numbers.numbered_rows(count, width)
        else:
            ids, rows = numbers.sizes(count), numbers.floats(count * width).reshape(count, width)
        yield ids, rows[:, :3]


def _elements4(numbers: Numbers, limit: float, *, is_4_0: bool) -> Iterator[Block]:
    """Blocks labelled by entity, whose nodes are still Gmsh's node numbers."""
    read = numbers.ints if is_4_0 else numbers.sizes
    for entity, type_number, count in _block_headers(numbers, "cells", limit, is_4_0):
        cell_type = _cell_type(type_number)
        rows = read(count * (1 + cell_type.nodes)).reshape(count, 1 + cell_type.nodes)
        yield Block(cell_type, rows[:, 1:], np.full(count, entity.number))


def _block_headers(numbers: Numbers, things: str, limit: float, is_4_0: bool) -> Iterator[tuple[Tag, int, int]]:
    block_count, total = numbers.sizes(2 if is_4_0 else 4).tolist()[:2]
    left = check_count(total, things, limit)
    for _ in range(block_count):
        first, second, kind = numbers.ints(3).tolist()
        entity = Tag(second, first) if is_4_0 else Tag(first, second)
        count = check_count(numbers.size(), things, limit)
        left -= count
        if not 0 <= entity.dimension <= 3:
            raise damaged(f"it has an entity of dimension {entity.dimension}")
        yield entity, kind, count
    if left:
        raise damaged(f"its {things} do not match their count")


def encode(raw: RawMesh) -> bytes:
    """Format 2.2 as text. Unlike 4.1, it keeps the cells in order, and meshio reads untagged ones."""
    parts = [f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{len(raw.names)}\n"]
    for (dimension, number), name in raw.names.items():
        if '"' in name or name.endswith("\\"):
            raise CaseError(
                f"Gmsh can't store the name {name}, which has a double quote or ends in a backslash. "
                "Rename it, or write a .vtu file."
            )
        parts.append(f'{dimension} {number} "{name}"\n')
    parts.append(f"$EndPhysicalNames\n$Nodes\n{len(raw.points)}\n")
    parts.append(text_rows("%d %r %r 0", np.arange(len(raw.points)) + 1, raw.points))
    elements, count = [], 0
    for block in raw.blocks:
        cells, physical, entity = _once_for_each_group(raw, block)
        row = f"%d {_TYPE_NUMBERS[block.cell_type]} 2 %d %d" + " %d" * block.cell_type.nodes
        elements.append(text_rows(row, np.arange(len(cells)) + count + 1, physical, entity, block.nodes[cells] + 1))
        count += len(cells)
    return "".join([*parts, f"$EndNodes\n$Elements\n{count}\n", *elements, "$EndElements\n"]).encode()


def _once_for_each_group(raw: RawMesh, block: Block) -> tuple[Ints, Ints, Ints]:
    """Rows of cell index, physical tag and entity. Gmsh ties groups to entities, so each label is one."""
    rows = [
        (cells, np.full(len(cells), physical), np.full(len(cells), entity))
        for entity, label in enumerate(np.unique(block.labels).tolist(), start=1)
        for cells in [np.flatnonzero(block.labels == label)]
        for physical in raw.groups_of(Tag(block.cell_type.dimension, label)) or [0]
    ]
    cells, physical, entity = (np.concatenate(column) for column in zip(*rows))
    order = np.argsort(cells, kind="stable")
    return cells[order], physical[order], entity[order]
