"""What a THERM model holds, whichever file it came from. Units are mm, °C and W, with y up."""

from dataclasses import dataclass, field
from typing import Literal

from femroom.errors import CaseError

Point = tuple[float, float]
USUAL_EMISSIVITY = 0.9
"""What THERM gives a material by default."""


@dataclass(frozen=True, kw_only=True)
class Solid:
    name: str
    conductivity: float
    emissivity: float
    transmittance: float = 0.0
    """For infrared radiation."""


@dataclass(frozen=True, kw_only=True)
class FrameCavity:
    """Air, whose conductivity is left to be found: the one that THERM found is a result."""

    name: str
    method: Literal["iso-15099", "therm-cen"]
    is_ventilated: bool
    emissivities: tuple[float, float] | None = None
    """Of its two walls, if it does not take them from its surroundings."""
    material_emissivities: tuple[float, float] | None = None
    """What its material gives the walls for which no segment says otherwise."""
    height: float | None = None
    """Along gravity in a jamb."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Polygon:
    number: str
    points: list[Point]
    filling: Solid | FrameCavity
    role: Literal["gap", "spacer", ""] = ""
    """In a glazing system."""


@dataclass(frozen=True, kw_only=True)
class Condition:
    name: str
    temperature: float = 0.0
    is_fixed: bool = False
    """Whether the surface itself has that temperature, and not the air."""
    film: float = 0.0
    flux: float = 0.0
    radiation: Literal["black body", "enclosure", ""] = ""
    radiant: float = 0.0
    view_factor: float = 1.0

    @property
    def is_adiabatic(self) -> bool:
        return not (self.is_fixed or self.film or self.flux or self.radiation)


@dataclass(frozen=True, eq=False, kw_only=True)
class Segment:
    number: str
    ends: list[Point]
    condition: Condition | None
    """None for a cavity's wall."""
    tag: str
    emissivity: float | None
    """None where that of the material holds."""


@dataclass(frozen=True, kw_only=True)
class SavedFactor:
    """THERM's result for one tag. The projections are "x", "y" and "total"."""

    difference: float | None
    lengths: dict[str, float]
    values: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class CmaOption:
    """The Low or the High glazing and spacer of NFRC's component modelling approach."""

    gap_conductance: float | None
    spacer_conductivity: float | None
    inside_film: float | None


@dataclass(frozen=True, kw_only=True)
class ThermModel:
    title: str
    polygons: list[Polygon]
    segments: list[Segment]
    gravity: str
    """The way down: "-y", "+y", "-x", "+x", or "z" out of the plane."""
    cavities_radiate: bool = True
    cma: dict[str, CmaOption] = field(default_factory=dict)
    results: dict[tuple[str, str], dict[str, SavedFactor]] = field(default_factory=dict)
    """By the names of the CMA options for the glazing and the spacer, which may be empty, and then by tag."""
    caveats: list[str] = field(default_factory=list)


def unsupported(place: str, what: str, fix: str) -> CaseError:
    """`fix` completes "In THERM, ..."."""
    return CaseError(f"{place}: {what} is not supported. In THERM, {fix}.")


def cavity_of(name: str, standard: str, emissivities: list[float | None]) -> FrameCavity:
    """A cavity by THERM's name for its model, such as ISO15099Ventilated.

    `emissivities` are those of its material's two sides, or None if not set. One alone holds for both.
    """
    base = standard.removesuffix("Ventilated")
    if base not in ("ISO15099", "CEN", "EN10077"):
        raise unsupported(f'material "{name}"', f'the cavity model "{standard}"', "choose ISO 15099 or CEN for it")
    method: Literal["iso-15099", "therm-cen"] = "iso-15099" if base == "ISO15099" else "therm-cen"
    given = [each for each in emissivities if each is not None]
    sides = (given[0], given[-1]) if given else None
    return FrameCavity(name=name, method=method, is_ventilated=base != standard, material_emissivities=sides)


def check_black(place: str, emissivity: float) -> None:
    if emissivity != 1:
        raise unsupported(place, f"an emissivity of {emissivity:g} for the surroundings (Ei)", "set it to 1")
