"""The natural colour of each material, for every picture and for the editor."""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import product

from femroom.case.resolved import BodyCase, Filled
from femroom.physics.materials import find_material

EMPTY = "#f4f8fb"
"""Of what has no material: a layer of air, a cavity, or a bare resistance."""
GAS = "#e3f3fa"

# All are light enough to carry dark lettering and lines, and no two are alike.
_LIBRARY = {
    "acrylic": "#c7f1ea",
    "aerated-concrete": "#dbe0d5",
    "air": "#e6f4ff",
    "aluminium": "#aebdd0",
    "asphalt": "#7b787c",
    "bitumen": "#756a66",
    "brick": "#c8765a",
    "butyl": "#5f5f60",
    "carpet": "#b596b8",
    "cellular-glass": "#a3a278",
    "cellulose": "#d3cf9d",
    "cement-board": "#b0b7a7",
    "cement-particleboard": "#b4a992",
    "ceramic-tile": "#9ed0c9",
    "concrete": "#bcbcbc",
    "copper": "#dd8f52",
    "cork": "#c39a5c",
    "desiccant": "#e8b4c8",
    "elastomeric-foam": "#91839f",
    "epdm": "#666c78",
    "epoxy": "#c8b040",
    "eps": "#fbf3b4",
    "fibre-cement": "#959d8f",
    "filled-silicone": "#93b69f",
    "flexible-pvc": "#b1afe3",
    "foam-rubber": "#908788",
    "glass": "#b9dff2",
    "glass-wool": "#fbe960",
    "granite": "#b1949d",
    "gypsum-board": "#f3d3d8",
    "hardboard": "#9c7048",
    "hardwood": "#b6824f",
    "insulating-plaster": "#f8e3c5",
    "ldpe": "#9cc0f0",
    "lightweight-concrete": "#c6c7d3",
    "limestone": "#dcdbb4",
    "linoleum": "#9db88a",
    "marble": "#e5d9ea",
    "mdf": "#bd9d7f",
    "mineral-wool": "#f3d86e",
    "mortar": "#c8bca7",
    "neoprene": "#56796b",
    "osb": "#d9ae61",
    "particleboard": "#d2b792",
    "pe-foam": "#d3eec1",
    "phenolic-foam": "#f7b389",
    "pir": "#f8e290",
    "plaster": "#f1ebdf",
    "plywood": "#efcfa0",
    "polyamide": "#7e8f7a",
    "polycarbonate": "#98d4e4",
    "polyester-resin": "#bcd090",
    "polyethylene": "#7fa8dc",
    "polyisobutylene": "#795f7e",
    "polypropylene": "#cdbbe6",
    "polysulfide": "#8a7c6a",
    "poured-polyurethane": "#a79550",
    "ptfe": "#ddf7e3",
    "pu-foam": "#e0e671",
    "pur": "#f7c95c",
    "pvc": "#cdd8e7",
    "reinforced-concrete": "#a0a3a6",
    "reinforced-polypropylene": "#9c94c8",
    "render": "#eac9b9",
    "roof-tile": "#e08468",
    "sand": "#e2ce8a",
    "sand-lime-brick": "#deb7ae",
    "sandstone": "#dca388",
    "screed": "#d0c9be",
    "silicone": "#b6d2b5",
    "silicone-foam": "#c4ded0",
    "softboard": "#ceac76",
    "softwood": "#e2b97f",
    "soil": "#a08466",
    "solid-polyurethane": "#e4a440",
    "stainless-steel": "#94abb9",
    "steel": "#7d8ea6",
    "water": "#78c0e8",
    "wood-fibre": "#dcc255",
    "wood-wool": "#c3be81",
    "xps": "#dfe88e",
    "zinc": "#a4bdba",
}
_WORDS = {
    "aerated-concrete": "aac aircrete porenbeton",
    "air": "cavity gap luft",
    "aluminium": "aluminum alu",
    "brick": "bricks brickwork masonry ziegel mauerwerk brique",
    "ceramic-tile": "tile tiles ceramic",
    "concrete": "block blocks blockwork slab beton béton",
    "epdm": "rubber gasket",
    "glass": "glazing pane glas verre",
    "granite": "stone rock",
    "gypsum-board": "plasterboard drywall gypsum",
    "hardwood": "oak beech",
    "mineral-wool": "insulation insulant wool fibreglass fiberglass foam dämmung wolle isolant",
    "eps": "polystyrene",
    "plaster": "putz",
    "polyethylene": "membrane foil",
    "pur": "polyurethane",
    "pvc": "upvc vinyl plastic",
    "render": "stucco",
    "sand": "gravel",
    "screed": "cement estrich",
    "silicone": "sealant",
    "softwood": "wood timber lumber pine spruce stud studs batten battens joist rafter holz bois",
    "soil": "ground earth clay",
    "steel": "metal iron stahl",
}
"""Other words that stand for a material of the library, for the sake of its colour."""
_BY_CONDUCTIVITY = ((0.07, "mineral-wool"), (0.25, "softwood"), (1.2, "brick"), (10.0, "concrete"), (math.inf, "steel"))
"""Up to each conductivity in W/(m·K), the commonest building material that conducts so."""
_UNKNOWN = "concrete"  # whose grey suggests least
_SHORTEST_ENDING = 4  # letters of a word that may end a compound, as in "rockwool"; "air" also ends "stair"

_APART = 30.0  # the distance in red, green and blue, each to 255, at which two fills are told apart at a glance
_SHADES = (0, -20, 20, -40, 40, -60, -80)  # added to all three
_TINTS = (0, 24, -24, 48, -48)  # added to red and taken from blue, or added to green
_LEAST_CHANNEL = 40  # below it, a fill no longer carries dark lettering

_Rgb = tuple[int, ...]


def material_colours(conductivities: Mapping[str, float | None]) -> dict[str, str]:
    """The colour "#rrggbb" of each material of one case, from its name and its W/(m·K), or None where that varies.

    A name of the library always has the same colour. Any other takes that of the material that its words name, or else
    of one that conducts alike, in the nearest shade that stands apart from the case's other materials.
    """
    colours: dict[str, _Rgb] = {}
    for name in sorted(conductivities):
        found = find_material(name)
        if found is not None and _rgb(_LIBRARY[found.name]) not in colours.values():
            colours[name] = _rgb(_LIBRARY[found.name])
    for name in sorted(conductivities.keys() - colours.keys()):
        likeness = _named_in(name) or _conducting_like(conductivities[name])
        colours[name] = _apart_from([_rgb(EMPTY), *colours.values()], _rgb(_LIBRARY[likeness]))
    return {name: "#" + bytes(colour).hex() for name, colour in colours.items()}


def part_colours(case: BodyCase) -> list[str]:
    """The colour of each of its layers or regions."""
    colours = material_colours({name: material.conductivity.constant for name, material in case.materials.items()})
    return [_part_colour(part, colours) for part in case.parts]


def _part_colour(part: Filled, colours: dict[str, str]) -> str:
    if part.gas:
        return GAS
    return colours.get(part.material or "", EMPTY)


def _named_in(name: str) -> str | None:
    """The library's material that a name speaks of. Its last such word counts, as in "timber frame insulation"."""
    meanings = {word: material for material, words in _WORDS.items() for word in words.split()}
    meanings |= {material: material for material in _LIBRARY}
    words = re.findall(r"[^\W\d_]+", name.casefold())
    for end in range(len(words), 0, -1):
        phrase = "-".join(words[:end])
        endings = [known for known in meanings if _ends_with(phrase, known)]
        if endings:
            return meanings[max(endings, key=len)]
    return None


def _ends_with(phrase: str, known: str) -> bool:
    if len(known) >= _SHORTEST_ENDING:
        return phrase.endswith(known)
    return phrase.rpartition("-")[2] == known


def _conducting_like(conductivity: float | None) -> str:
    if conductivity is None:
        return _UNKNOWN
    return next((material for highest, material in _BY_CONDUCTIVITY if conductivity <= highest), _UNKNOWN)


def _apart_from(taken: list[_Rgb], wanted: _Rgb) -> _Rgb:
    """The first variant of a colour that is far enough from all that are taken, or else the furthest."""

    def clearance(colour: _Rgb) -> float:
        return min(_APART, *(math.dist(colour, other) for other in taken))

    return max(_variants(wanted), key=clearance)


def _variants(colour: _Rgb) -> Iterator[_Rgb]:
    """The colour itself, then its shades, then those of its tints."""
    red, green, blue = colour
    for greener, warmer, shade in product(_TINTS, _TINTS, _SHADES):
        channels = (red + warmer + shade, green + greener + shade, blue - warmer + shade)
        yield tuple(min(max(channel, _LEAST_CHANNEL), 255) for channel in channels)


def _rgb(colour: str) -> _Rgb:
    return tuple(bytes.fromhex(colour.removeprefix("#")))
