"""The .thmx file of THERM 7 and 8.0, whose values are attributes."""

from typing import Literal

from femroom.errors import CaseError
from femroom.formats.therm.elements import AGAIN, Element, Library, saved_results, without_project
from femroom.formats.therm.model import (
    USUAL_EMISSIVITY,
    CmaOption,
    Condition,
    FrameCavity,
    Polygon,
    Segment,
    Solid,
    ThermModel,
    cavity_of,
    check_black,
    unsupported,
)

_CAVITY_MODELS = {
    "0": "NFRC",
    "1": "CEN",
    "2": "CENVentilated",
    "3": "NFRCWithUserDimensions",
    "4": "ISO15099",
    "5": "ISO15099Ventilated",
}
_ROLES: dict[str, Literal["gap", "spacer", ""]] = {"1": "", "3": "", "5": "gap", "7": "spacer", "9": "", "11": ""}
_RADIATION: dict[str, Literal["black body", "enclosure", ""]] = {"0": "", "1": "black body", "3": "enclosure"}
_CAVITY_WALLS = ("6", "7")
_RADIANCE_CONDITIONS = {"ShadeInE", "ShadeOutE"}
_LOOKS = ("Name", "Index", "RGBColor")


def read_thmx(root: Element) -> ThermModel:
    if root.xml.tag != "THERM-XML":
        raise CaseError(f"this XML is no THERM model: its root is <{root.xml.tag:.40}>. Give a .thmx or .thmz file.")
    if root.text("Units") not in ("", "SI"):
        raise unsupported("Units", f'"{root.text("Units")}"', "switch to SI units, and save it again")
    materials = Library(root.all("Materials/Material"))
    conditions = Library(root.all("BoundaryConditions/BoundaryCondition"))
    polygons = [_polygon(each, materials) for each in root.all("Polygons/Polygon")]
    segments = [_segment(each, conditions) for each in root.all("Boundaries/BCPolygon")]
    section, results, caveats = root.text("CrossSectionType").lower(), root.first("Results"), []
    has_cavities = any(isinstance(polygon.filling, FrameCavity) for polygon in polygons)
    if has_cavities and all(map(conditions.find, _RADIANCE_CONDITIONS)):
        caveats.append(
            "ShadeInE and ShadeOutE suggest THERM's Radiance mode, which a .thmx does not record. The cavities "
            "radiate here. In that mode they do not: give each of them radiation = false."
        )
    return ThermModel(
        title=root.text("Title"),
        polygons=polygons,
        segments=segments,
        gravity="z" if "jamb" in section or "vertical" in section else "-y",
        cma=_cma(root),
        results=saved_results(results) if results else {},
        caveats=caveats,
    )


def _named(library: Library, name: str, kind: str, user: Element) -> Element:
    if not (found := library.find(name)):
        raise CaseError(f'{user.place}: its {kind} "{name}" is not in the file. {AGAIN}')
    first, *others = found
    if any(first.xml.get(key) != value for other in others for key, value in other.xml.items() if key not in _LOOKS):
        raise CaseError(f'{kind} "{name}": the file has two of this name, which differ. In THERM, rename one.')
    return first.called(f'{kind} "{name}"')


def _check_millimetres(element: Element) -> None:
    if element.text("units") not in ("", "mm"):
        raise unsupported(element.place, f'the unit "{element.text("units")}"', "switch to SI units, and save it again")


def _polygon(element: Element, materials: Library) -> Polygon:
    element = element.called(f"polygon {element.text('ID')}")
    _check_millimetres(element)
    if (role := _ROLES.get(kind := element.text("Type") or "1")) is None:
        raise unsupported(element.place, f"the polygon Type {kind}", "make it a solid or a frame cavity")
    points = element.points("Point")
    if element.number("NSides", len(points)) > len(points):
        raise CaseError(f"{element.place}: it has {len(points)} of its {element.text('NSides')} points. {AGAIN}")
    filling = _filling(_named(materials, element.text("Material"), "material", element), is_gap=role == "gap")
    return Polygon(number=element.text("ID"), points=points, filling=filling, role=role)


def _filling(material: Element, is_gap: bool) -> Solid | FrameCavity:
    name, kind = material.text("Name"), material.text("Type") or "0"
    emissivity = material.optional("EmissivityFront" if material.text("EmissivityFront") else "Emissivity")
    if kind == "1":
        model = material.text("CavityModel")
        standard = _CAVITY_MODELS.get(model, f"CavityModel {model}".strip())
        return cavity_of(name, standard, [emissivity, material.optional("EmissivityBack")])
    if kind not in ("0", "5") and not (is_gap and kind == "2"):
        fix = "make it a solid or a frame cavity; for a drawn radiation enclosure, use an automatic one"
        raise unsupported(material.place, f"the material Type {kind}", fix)
    return Solid(
        name=name,
        conductivity=material.number("Conductivity"),
        emissivity=USUAL_EMISSIVITY if emissivity is None else emissivity,
        transmittance=material.optional("Tir") or 0.0,
    )


def _segment(element: Element, conditions: Library) -> Segment:
    element = element.called(f"boundary segment {element.text('ID')}")
    _check_millimetres(element)
    name, condition = element.text("BC"), None
    if without_project(name) == "Adiabatic" and not conditions.find(name):
        condition = Condition(name="Adiabatic")
    elif (found := _named(conditions, name, "boundary condition", element)).text("Type") not in _CAVITY_WALLS:
        condition = _condition(found)
    return Segment(
        number=element.text("ID"),
        ends=element.points("Point"),
        condition=condition,
        tag=element.text("UFactorTag"),
        emissivity=element.optional("Emissivity"),
    )


def _condition(element: Element) -> Condition:
    name, place, kind = element.text("Name"), element.place, element.text("Type") or "0"
    if kind not in ("0", "1"):
        raise unsupported(place, f"the condition Type {kind}", "use a simplified or a comprehensive condition")
    temperature = element.number("Temperature")
    if element.flag("ConstantTemperatureFlag"):
        return Condition(name=name, temperature=temperature, is_fixed=True)
    model = element.text("RadiationModel") if element.flag("RadiationFlag", kind == "1") else ""
    if (radiation := _RADIATION.get(model or "0")) is None:
        raise unsupported(place, f"RadiationModel {model}", "choose black body radiation or an automatic enclosure")
    if radiation:
        check_black(place, element.number("Ei", 1.0))
        if (modifier := element.number("EmisModifier", 1.0)) != 1:
            raise unsupported(place, f"a shading modifier (EmisModifier {modifier:g})", "remove the shade")
    flux = element.number("HeatFLux", element.number("HeatFlux", 0.0))  # THERM's spelling, and other programs'
    return Condition(
        name=name,
        temperature=temperature,
        film=element.number("H") if kind == "0" or element.flag("ConvectionFlag", True) else 0.0,
        flux=flux if element.flag("FluxFlag", True) else 0.0,
        radiation=radiation,
        radiant=element.number("Tr", temperature) if radiation else 0.0,
        view_factor=element.number("Viewfactor", 1.0) if radiation == "black body" else 1.0,
    )


def _cma(root: Element) -> dict[str, CmaOption]:
    control = root.first("MeshControl")
    options = root.all("CMAGlazingSystemSettings/BestWorstOptions")
    return {
        option.text("Case"): CmaOption(
            gap_conductance=option.optional("GlazingGapConductance"),
            spacer_conductivity=option.optional("SpacerConductance"),
            inside_film=option.optional("InsideEffectiveFilmCoefficient"),
        )
        for option in options
        if control is None or control.flag("CMAflag", True)
    }
