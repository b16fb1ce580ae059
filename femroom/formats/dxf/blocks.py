"""Blocks: expanding their inserts, clipping them, and sorting what they hold onto layers."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from femroom.arrays import Floats
from femroom.errors import CaseError
from femroom.formats.dxf.entities import FURTHEST, NOTES, is_flat, read_entity, remark_on, xy
from femroom.formats.dxf.layers import Layer, Remark, Treatment
from femroom.formats.dxf.outlines import Role, roles_of
from femroom.geometry.curves import Clipped, Figure, Fill, points_of

_DEEPEST = 50  # blocks within blocks; real drawings have under ten
_INHERITED = "0"  # the layer whose entities take that of their insert


@dataclass(eq=False)
class _Group:
    figures: list[Figure] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)


@dataclass(eq=False)
class _Block:
    """What a block holds, in its own coordinates, with the blocks in it expanded."""

    groups: dict[tuple[str, bool], _Group] = field(default_factory=dict)
    """By the name of the layer, and whether an insert on a frozen layer hides them."""
    count: int = 0
    """Of its entities. Each edge of a polyline is one."""
    depth: int = 0
    """Of the blocks in it."""

    def add(self, layer: str, is_frozen: bool, figures: list[Figure], remarks: list[Remark]) -> None:
        if not figures and not remarks:
            return
        if (layer, is_frozen) not in self.groups:
            self.groups[layer, is_frozen] = _Group()
        self.groups[layer, is_frozen].figures += figures
        self.groups[layer, is_frozen].remarks += remarks


def model_layers(document: Any, max_entities: float, widths: bool | None) -> dict[str, Layer]:
    """The layers of an ezdxf document's model space, by their names in lower case."""
    table = {_text(layer.dxf.name).casefold(): layer for layer in document.layers}
    frozen = {name for name, layer in table.items() if layer.is_frozen()}
    unseen = frozen | {name for name, layer in table.items() if layer.is_off()} | {"defpoints"}
    model = _Expander(frozen, max_entities, widths).expanded(document.modelspace(), ())
    layers: dict[str, Layer] = {}
    for (name, is_frozen), group in model.groups.items():
        _check_coordinates(group.figures, f'on layer "{name}"')
        layer = layers.setdefault(name.casefold(), Layer(name))
        is_hidden = is_frozen or name.casefold() in unseen
        (layer.hidden if is_hidden else layer.shown).extend(group.figures)
        (layer.hidden_remarks if is_hidden else layer.remarks).extend(group.remarks)
    _share_masks(list(layers.values()))
    return layers


def check_count(count: float, most: float) -> None:
    if count > most:
        raise CaseError(
            f"it has at least {count:,} entities, blocks expanded, more than the limit of {most:,.0f}. "
            "Export only the detail, or raise limits.entities."
        )


def _check_coordinates(figures: list[Figure], where: str) -> None:
    if figures and not np.abs(points_of(figures)).max() < FURTHEST:
        raise ValueError(f"a coordinate {where} is infinite or huge")


class _Expander:
    """Reads each block once, and counts what an insert will give before it makes the copies."""

    def __init__(self, frozen: set[str], max_entities: float, widths: bool | None) -> None:
        self.frozen = frozen
        self.max_entities = max_entities
        self.widths = widths
        self.blocks: dict[str, _Block] = {}

    def expanded(self, entities: Collection[Any], around: tuple[str, ...]) -> _Block:
        """The entities of the last of the blocks `around`, each of which inserts the next."""
        block = _Block()
        roles = roles_of(entities)
        for entity in entities:
            kind = entity.dxftype()
            if kind in NOTES:
                continue
            layer, is_invisible = _appearance(entity)
            if is_invisible:
                continue
            if kind == "INSERT":
                self._insert(entity, layer, block, around)
                continue
            figures, remarks = read_entity(entity, self.widths, roles.get(entity, Role()))
            block.count += max(sum(map(_edge_count, figures)), 1)
            check_count(block.count, self.max_entities)
            block.add(layer, False, figures, remarks)
        return block

    def _inserted(self, insert: Any, around: tuple[str, ...]) -> _Block:
        name = insert.dxf.name.casefold()
        if name in around:
            raise CaseError(f'the block "{name}" inserts itself. Remove that insert, or export the drawing again.')
        if name not in self.blocks and len(around) < _DEEPEST:
            self.blocks[name] = self.expanded(insert.block(), (*around, name))
        if name not in self.blocks or len(around) + self.blocks[name].depth >= _DEEPEST:
            raise CaseError(f"its blocks are nested more than {_DEEPEST} deep. Explode them.")
        return self.blocks[name]

    def _insert(self, insert: Any, layer: str, host: _Block, around: tuple[str, ...]) -> None:
        """Add to the `host` the copies that an insert on this layer makes."""
        if (definition := insert.block()) is None or not insert.dxf.name:
            raise CaseError(f'it inserts a block "{insert.dxf.name}" that it does not hold. Export it again.')
        if definition.block.is_xref:
            host.add(layer, False, [], [remark_on(insert, "external reference")])
            return
        inner = self._inserted(insert, around)
        host.depth = max(host.depth, inner.depth + 1)
        host.count += len(_rows(insert)) * len(_columns(insert)) * (1 + inner.count)
        check_count(host.count, self.max_entities)
        for (own, is_frozen), group in inner.groups.items():
            is_hidden = is_frozen or layer.casefold() in self.frozen
            host.add(layer if own == _INHERITED else own, is_hidden, *_placed(insert, group))


def _placed(insert: Any, group: _Group) -> tuple[list[Figure], list[Remark]]:
    """What an insert shows of one layer of its block."""
    if not is_flat(insert):
        return [], [remark_on(insert, "tilted INSERT")]
    figures = group.figures
    remarks = []
    if figures and (clip := _clip(insert)):
        window, is_inverted, is_plain = clip
        _check_coordinates(figures, f'in the block "{insert.dxf.name}"')
        figures = [Clipped(figures, window, is_inverted)]
        if not is_plain:
            remarks.append(remark_on(insert, "INSERT", Treatment.UNSURE_CLIP))
    matrices = list(_copies(insert))
    remarks += [remark.mapped(matrix) for matrix in matrices for remark in group.remarks]
    return [figure.mapped(matrix) for matrix in matrices for figure in figures], remarks


def _clip(insert: Any) -> tuple[Floats, bool, bool] | None:
    """An insert's XCLIP, if it has one that is on.

    Returns the polygon in the block's coordinates; whether the outside of that shows; and whether it is a plain one,
    of a single copy and in the coordinates of the insert, with no planes in front or behind.
    """
    from ezdxf.xclip import XClip

    clip = XClip(insert)
    spatial = clip.get_spatial_filter()
    if spatial is None or not clip.is_clipping_enabled:
        return None
    if clip.is_inverted_clip:
        window = _polygon(xy(clip.get_block_clipping_path().inner_polygon()))
    else:
        # Two corners are a rectangle in the boundary's own axes, which may be turned against the block's.
        to_block = spatial.transform_matrix
        to_block.inverse()
        to_block *= spatial.inverse_insert_matrix
        window = xy(to_block.transform_vertices(_polygon(xy(spatial.boundary_vertices)).tolist()))
    if len(window) < 3 or not np.abs(window).max() < FURTHEST:
        raise ValueError("a block's clipping boundary is no polygon")
    has_own_axes = not np.allclose(list(spatial.transform_matrix), np.eye(4).ravel())
    has_planes = spatial.dxf.has_front_clipping_plane or spatial.dxf.has_back_clipping_plane
    return window, clip.is_inverted_clip, not (has_own_axes or has_planes or insert.mcount > 1)


def _polygon(corners: Floats) -> Floats:
    """Two corners stand for a rectangle."""
    if len(corners) != 2:
        return corners
    (left, bottom), (right, top) = corners
    return np.array([[left, bottom], [right, bottom], [right, top], [left, top]])


def _share_masks(layers: list[Layer]) -> None:
    """A WIPEOUT hides what any layer has under it, so its remark also goes to each layer that it may cover."""
    masks = [(layer, remark) for layer in layers for remark in layer.remarks if remark.treatment is Treatment.NO_MASK]
    if not masks:
        return
    tree = shapely.STRtree([shapely.MultiPoint(remark.points) for _, remark in masks])
    for layer in layers:
        if layer.shown:
            points = points_of(layer.shown)
            over = np.sort(tree.query(shapely.box(*points.min(axis=0), *points.max(axis=0))))
            layer.remarks += [masks[index][1] for index in over if masks[index][0] is not layer]


def _appearance(entity: Any) -> tuple[str, bool]:
    """An entity's layer, and whether it is invisible. Of a type that it does not know, ezdxf keeps only the tags."""
    if hasattr(entity, "xtags"):
        found = entity.graphic_properties()
        return _text(found.get("layer") or _INHERITED), bool(found.get("invisible"))
    if not entity.dxf.is_supported("layer"):
        return _INHERITED, False
    return _text(entity.dxf.layer or _INHERITED), bool(entity.dxf.get("invisible"))


def _edge_count(figure: Figure) -> int:
    if isinstance(figure, Fill):
        return sum(_edge_count(curve) for loop in figure.loops for curve in loop)
    return len(figure.points) - 1


def _text(name: str) -> str:
    """Files before 2007 spell other alphabets as \\U+XXXX."""
    decoded = re.sub(r"\\U\+([0-9A-Fa-f]{4})", lambda found: chr(int(found[1], 16)), name) if "\\" in name else name
    return decoded.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _rows(insert: Any) -> range:
    return range(max(insert.dxf.row_count, 1) if insert.dxf.row_spacing else 1)


def _columns(insert: Any) -> range:
    return range(max(insert.dxf.column_count, 1) if insert.dxf.column_spacing else 1)


def _copies(insert: Any) -> Iterator[Floats]:
    """The map (3, 2) of each copy that an insert makes. A grid's spacing is turned, but not scaled."""
    dxf = insert.dxf
    angle = np.radians(dxf.rotation)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    linear = np.diag([dxf.xscale, dxf.yscale]) @ turn
    origin, base = xy([dxf.insert, insert.block().block.dxf.base_point])
    for row in _rows(insert):
        for column in _columns(insert):
            offset = np.array([column * dxf.column_spacing, row * dxf.row_spacing]) @ turn
            yield np.vstack([linear, origin + offset - base @ linear]) * [np.sign(dxf.extrusion.z), 1]
