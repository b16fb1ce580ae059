"""The .thmz archive of THERM 8.1, whose values are child elements."""

from dataclasses import replace
from typing import Literal

from femroom.errors import CaseError
from femroom.formats.therm.elements import AGAIN, Archive, Element, Library, saved_results, without_project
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

_GRAVITY = {"down": "-y", "up": "+y", "left": "-x", "right": "+x", "into screen": "z", "out of screen": "z"}
_GLAZING = ("Glass", "Glass In", "Glass Out", "Gap")
_ROLES: dict[str, Literal["gap", "spacer"]] = {"Gap": "gap", "Spacer": "spacer"}
_CAVITY_WALLS = ("Frame Cavity", "Glazing Cavity", "Frame Cavity Surface", "Glazing Cavity Surface")
_ATMOSPHERE = 101325.0  # Pa; THERM and programs that write for it round this
_RESULTS = "SteadyStateResults.xml"
_AUTOMATIC = "use an automatic enclosure"


def read_thmz(archive: Archive) -> ThermModel:
    model = archive.root("Model.xml")
    options = model.first("Properties/CalculationOptions") or model
    # The older engine, Conrad, is steady and dry whatever the other options say.
    if options.text("SimulationEngine") not in ("", "Conrad"):
        if options.text("CalculationMode") != "Steady-State":
            raise unsupported("CalculationMode", "a transient model", "choose the steady-state engine, Conrad")
        if options.flag("SimulateMoisture", True):
            raise unsupported("SimulateMoisture", "a model of moisture", "choose the steady-state engine, Conrad")
    way_down = model.text("Properties/ModelExposure/GravityOrientation") or "Down"
    if way_down.lower() not in _GRAVITY:
        raise unsupported("GravityOrientation", f'"{way_down}"', "set the gravity vector again")
    fillings = _Fillings(model, archive.root("Materials.xml"))
    boundaries = model.all("Boundaries/Boundary")
    used = [each.text("Name") for each in boundaries if not _is_cavity_wall(each)]
    conditions = _conditions(Library(archive.root("SteadyStateBC.xml").all("BoundaryCondition")), used)
    return ThermModel(
        title=model.text("Properties/General/Title"),
        polygons=[_polygon(each, fillings) for each in model.all("Polygons/Polygon")],
        segments=[_segment(each, conditions) for each in boundaries],
        gravity=_GRAVITY[way_down.lower()],
        cavities_radiate=not options.flag("MiscellaneousProperties/RadianceMode"),
        cma=_cma(model),
        results=saved_results(archive.root(_RESULTS)) if _RESULTS in archive else {},
    )


class _Fillings:
    """What polygons are made of: a material, a layer of a glazing system, or air."""

    def __init__(self, model: Element, library: Element) -> None:
        self._materials = {each.text("UUID"): each for each in library.all("Material")}
        self._cavities = {each.text("UUID"): each for each in model.all("Cavities/Cavity")}
        self._systems = model.all("GlazingSystems/GlazingSystem")
        self._standard = model.text(".//ConvectionModel") or "ISO15099"

    def of(self, polygon: Element) -> Solid | FrameCavity:
        kind, material = polygon.text("Type") or "Material", self._materials.get(polygon.text("MaterialUUID"))
        if kind == "Radiation Enclosure" or (material and material.first("RadiationEnclosure")):
            raise unsupported(polygon.place, "a drawn Radiation Enclosure", f"remove it, and {_AUTOMATIC}")
        if kind not in (*_GLAZING, "Material", "Spacer", "Frame Cavity"):
            raise unsupported(polygon.place, f'the polygon type "{kind}"', "make it a solid or a frame cavity")
        if kind in _GLAZING and (material is None or material.first("Solid") is None):
            return self._glazing(polygon, is_gap=kind == "Gap")
        if air := polygon.first("Cavity"):
            standard = self._standard + "Ventilated" * air.flag("Ventilated")
            return self._cavity(polygon, air, polygon.text("MaterialName") or "Frame Cavity", standard)
        if material is None:
            raise CaseError(
                f'{polygon.place}: its material "{polygon.text("MaterialName")}" is not in the file. {AGAIN}'
            )
        name = material.text("Name")
        material = material.called(f'material "{name}"')
        if air := material.first("Cavity"):
            return self._cavity(polygon, air, name, air.text("CavityStandard"))
        emissivity = material.optional("Solid/Optical/Integrated/Infrared/Emissivity-Front")
        return Solid(
            name=name,
            conductivity=material.number("Solid/HygroThermal/ThermalConductivityDry"),
            emissivity=USUAL_EMISSIVITY if emissivity is None else emissivity,
            transmittance=material.optional("Solid/Optical/Integrated/Infrared/Transmittance") or 0.0,
        )

    def _cavity(self, polygon: Element, air: Element, name: str, standard: str) -> FrameCavity:
        cavity = cavity_of(name, standard, [air.optional(f"EmissivitySide{side}") for side in (1, 2)])
        if (gas := air.text("Gas") or "Air").lower() != "air":
            raise unsupported(air.place, f'the gas "{gas}" in a frame cavity', "choose air, or make it a solid")
        if (state := self._cavities.get(polygon.text("CavityUUID"))) is None:
            return cavity
        state = state.called(polygon.place)
        if abs((pressure := state.optional("Pressure") or _ATMOSPHERE) / _ATMOSPHERE - 1) > 0.02:
            raise unsupported(state.place, f"a Pressure of {pressure:g} Pa in a frame cavity", "set it to 101,325 Pa")
        first, second = state.optional("Emissivity1"), state.optional("Emissivity2")
        if not state.flag("LocalEmissivities", True) and first is not None and second is not None:
            cavity = replace(cavity, emissivities=(first, second))
        return replace(cavity, height=state.optional("ActualHeight"))

    def _glazing(self, polygon: Element, is_gap: bool) -> Solid:
        """A pane, or a gap with the effective conductivity that WINDOW gave it."""
        # A polygon's ID is its system's Index in the model, and not that system's ID in WINDOW's library.
        number, index = polygon.text("GlazingSystem/ID"), polygon.number("GlazingSystem/Index", -1)
        system = next((each for key in ("Index", "ID") for each in self._systems if each.text(key) == number), None)
        layers = system.all("Gases/Gas" if is_gap else "Layers/Layer") if system else []
        if system is None or index not in range(len(layers)):
            fix = "insert the glazing system again, or save a CMA model as .thmx"
            raise unsupported(polygon.place, "glazing with no layer in the file's glazing systems", fix)
        name = f"{system.text('Name') or 'glazing'} {'gap' if is_gap else 'pane'} {int(index) + 1}"
        layer = layers[int(index)].called(name)
        emissivity = max(layer.optional(f"Surface{side}/Emissivity") or 0.0 for side in (1, 2))
        return Solid(name=name, conductivity=layer.number("Conductivity"), emissivity=emissivity or USUAL_EMISSIVITY)


def _polygon(element: Element, fillings: _Fillings) -> Polygon:
    element = element.called(f"polygon {element.text('ID')}")
    return Polygon(
        number=element.text("ID"),
        points=element.points("Points/Point"),
        filling=fillings.of(element),
        role=_ROLES.get(element.text("Type"), ""),
    )


def _is_cavity_wall(segment: Element) -> bool:
    return segment.text("Type") in _CAVITY_WALLS or without_project(segment.text("Name")) in _CAVITY_WALLS


def _conditions(library: Library, used: list[str]) -> dict[str, Condition]:
    """By the names that the segments use. Those that the file lacks are left out."""
    found = {name: Condition(name="Adiabatic") for name in used if without_project(name) == "Adiabatic"}
    for name in dict.fromkeys(used):
        meant = {_condition(each.called(f'boundary condition "{each.text("Name")}"')) for each in library.find(name)}
        if len(meant) > 1:
            raise CaseError(f'boundary condition "{name}": the file has two of this name. In THERM, rename one.')
        if meant:
            found[name] = meant.pop()
    return found


def _segment(element: Element, conditions: dict[str, Condition]) -> Segment:
    element = element.called(f"boundary segment {element.text('ID')}")
    name, condition = element.text("Name"), None
    if (shade := element.text("ShadeData/ShadeModifier")) not in ("", "None"):
        raise unsupported(element.place, f'the ShadeModifier "{shade}"', "remove the shade")
    if not _is_cavity_wall(element) and (condition := conditions.get(name)) is None:
        raise CaseError(f'{element.place}: its boundary condition "{name}" is not in the file. {AGAIN}')
    return Segment(
        number=element.text("ID"),
        ends=element.points("StartPoint", "EndPoint"),
        condition=condition,
        tag=element.text("FluxTag"),
        emissivity=element.optional("ThermalEmissionProperties/Emissivity"),
    )


def _condition(element: Element) -> Condition:
    name, place = element.text("Name"), element.place
    if simple := element.first("Simplified"):
        return Condition(name=name, temperature=simple.number("Temperature"), film=simple.number("FilmCoefficient"))
    if (whole := element.first("Comprehensive")) is None:
        what = "a RadiationSurface" if element.first("RadiationSurface") else "this kind of condition"
        raise unsupported(place, what, "use a simplified or a comprehensive condition")
    for part in whole.xml:
        if part.tag not in ("RelativeHumidity", "Convection", "ConstantFlux", "Radiation"):
            raise unsupported(place, part.tag, "remove it")
    condition = Condition(name=name, flux=whole.number("ConstantFlux/Flux", 0.0))
    if air := whole.first("Convection"):
        condition = replace(condition, temperature=air.number("Temperature"), film=air.number("FilmCoefficient"))
    return _with_radiation(condition, radiation) if (radiation := whole.first("Radiation/*")) else condition


def _with_radiation(condition: Condition, element: Element) -> Condition:
    kind = element.xml.tag
    if kind not in ("Linear", "AutomaticEnclosure", "BlackBodyRadiation"):
        raise unsupported(element.place, f"radiation by {kind}", _AUTOMATIC)
    radiant = element.number("Temperature")
    if kind == "Linear":  # hr (Tr - T) = hr (Ta - T) + hr (Tr - Ta)
        film, air = element.number("FilmCoefficient"), condition.temperature if condition.film else radiant
        flux = condition.flux + film * (radiant - air)
        return replace(condition, temperature=air, film=condition.film + film, flux=flux)
    check_black(element.place, element.number("Emissivity", 1.0))
    if kind == "AutomaticEnclosure":
        return replace(condition, radiation="enclosure", radiant=radiant)
    return replace(condition, radiation="black body", radiant=radiant, view_factor=element.number("ViewFactor", 1.0))


def _cma(model: Element) -> dict[str, CmaOption]:
    def value(path: str, option: str, level: str, name: str) -> float | None:
        return next((each.optional(name) for each in model.all(path) if each.text(option) == level), None)

    return {
        level: CmaOption(
            gap_conductance=value("CMAData/Case", "GlazingOption", level, "GapConductance"),
            spacer_conductivity=value("CMAData/Case", "SpacerOption", level, "SpacerConductivity"),
            inside_film=value("CMAData/*/Option", "Glazing", level, "hcin"),
        )
        for level in ("Low", "High")
        if model.first("CMAData/Case")
    }
