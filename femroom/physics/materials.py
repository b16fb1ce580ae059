"""The library of common building materials. Its values and their sources are in materials.toml."""

import math
import re
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

_SPELLINGS = {"aluminum": "aluminium", "fiber": "fibre", "sulphide": "sulfide"}


@dataclass(frozen=True)
class LibraryMaterial:
    """Typical values near room temperature. A product's declared values may differ."""

    name: str
    description: str
    conductivity: float  # W/(m·K)
    density: float  # kg/m³
    specific_heat: float | None  # J/(kg·K), if its source gives it
    source: str
    vapour_resistance: float | None = None  # μ
    vapour_source: str = ""


def library() -> dict[str, LibraryMaterial]:
    """Every material by its name, in alphabetical order."""
    return {material.name: material for material in _read_materials()}


def find_material(name: str) -> LibraryMaterial | None:
    """The material of this name, in any case, and with spaces, hyphens or underscores between its words."""
    return library().get("-".join(_words(name)))


def search_materials(text: str) -> list[LibraryMaterial]:
    """The materials that have every word of `text` somewhere in their name or description."""
    words = _words(text)
    return [
        material
        for material in _read_materials()
        if all(word in f"{material.name} {material.description}".casefold() for word in words)
    ]


def _words(text: str) -> list[str]:
    text = text.casefold()
    for other, ours in _SPELLINGS.items():
        text = text.replace(other, ours)
    return re.findall(r"[^\s_-]+", text)


@cache
def _read_materials() -> tuple[LibraryMaterial, ...]:
    by_source = tomllib.loads(files("femroom.physics").joinpath("materials.toml").read_text(encoding="utf-8"))
    factors = by_source.pop("vapour_resistance")
    vapour = {name: float(factor) for rows in factors.values() for name, factor in rows.items()}
    vapour_sources = {name: source for source, rows in factors.items() for name in rows}
    materials = [
        LibraryMaterial(
            name=name,
            description=description,
            conductivity=float(conductivity),
            density=float(density),
            specific_heat=None if math.isnan(specific_heat) else float(specific_heat),
            source=source,
            vapour_resistance=vapour.get(name),
            vapour_source=vapour_sources.get(name, ""),
        )
        for source, rows in by_source.items()
        for name, (conductivity, density, specific_heat, description) in rows.items()
    ]
    return tuple(sorted(materials, key=lambda material: material.name))
