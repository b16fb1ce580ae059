"""Writes small THERM models, as .thmx or as .thmz, from one description."""

import zipfile
from dataclasses import dataclass, field
from xml.sax.saxutils import escape, quoteattr

_CAVITY_MODELS = ["NFRC", "CEN", "CENVentilated", "NFRCWithUserDimensions", "ISO15099", "ISO15099Ventilated"]


def box(x, y, width, height):
    return [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]


@dataclass
class Model:
    materials: dict
    """By name: a conductivity, (conductivity, emissivity), or the name of a cavity model, perhaps with the
    emissivities of its two sides."""
    conditions: dict
    """By name: (temperature, film), or also THERM's RadiationModel and a radiant temperature. None: a cavity's wall."""
    polygons: list
    """(material, points), and perhaps the .thmx Type."""
    segments: list
    """(condition, start, end), and perhaps a tag and an emissivity."""
    results: list = field(default_factory=list)
    """(the XML that names the case, {tag: U-factor over Projected Y})."""
    section: str = "Sill"
    more: str = ""


def slab():
    """20 mm of wood and 30 mm of foam, 100 mm high."""
    return Model(
        materials={"Wood": 0.14, "Foam": 0.04},
        conditions={"Out": (-18, 26), "In": (21, 8), "Adiabatic": (0, 0)},
        polygons=[("Wood", box(250, -250, 20, 100)), ("Foam", box(270, -250, 30, 100))],
        segments=[
            ("Out", (250, -150), (250, -250)),
            ("In", (300, -250), (300, -210), "Frame"),
            ("In", (300, -210), (300, -150), "Edge"),
            ("Adiabatic", (250, -250), (270, -250)),
        ],
    )


def _filled(item, *defaults):
    """A tuple with its last items defaulted."""
    item = item if isinstance(item, tuple) else (item,)
    return item + defaults[len(item) :]


def _empty(tag, **values):
    return f"<{tag} {' '.join(f'{key}={quoteattr(str(value))}' for key, value in values.items())}/>\n"


def _with_points(tag, points, **values):
    inner = "".join(_empty("Point", index=index, x=x, y=y) for index, (x, y) in enumerate(points))
    return f"{_empty(tag, units='mm', **values)[:-3]}>{inner}</{tag}>\n"


def _nested(**children):
    return "".join(
        f"<{tag}>{_nested(**each) if isinstance(each, dict) else escape(str(each))}</{tag}>\n"
        for name, value in children.items()
        for tag in [name.replace("_", "-")]
        for each in (value if isinstance(value, list) else [value])
    )


def _results(model, measure):
    cases = (
        f"<Case>{case}"
        + "".join(
            f"<U-factors><Tag>{escape(tag)}</Tag>{measure('DeltaT', 39)}"
            f"<Projection><Length-type>Projected X</Length-type>{measure('U-factor', 'NA')}</Projection>"
            f"<Projection><Length-type>Projected Y</Length-type>{measure('Length', _height(model, tag))}"
            f"{measure('U-factor', value)}</Projection></U-factors>"
            for tag, value in factors.items()
        )
        + "</Case>"
        for case, factors in model.results
    )
    return f"<Results>{''.join(cases)}</Results>"


def _height(model, tag):
    return sum(abs(each[2][1] - each[1][1]) for each in model.segments if each[3:4] == (tag,))


def thmx(model):
    materials = conditions = polygons = segments = ""
    for name, material in model.materials.items():
        conductivity, emissivity, back = _filled(material, 0, 0.9, 0.9)
        kind = {"Type": 0, "Conductivity": conductivity}
        if isinstance(conductivity, str):
            kind = {"Type": 1, "Conductivity": -1, "CavityModel": _CAVITY_MODELS.index(conductivity)}
            kind["EmissivityBack"] = back
        materials += _empty("Material", Name=name, EmissivityFront=emissivity, Tir=0, **kind)
    for name, condition in model.conditions.items():
        temperature, film, radiation, radiant = _filled(condition or (0, 0), 0, 0, 0, (condition or [0])[0])
        conditions += _empty(
            "BoundaryCondition", Name=name, Type=7 if condition is None else 1, H=film, HeatFLux=0,
            Temperature=temperature, Tr=radiant, Hr=-431602080, Ei=1, Viewfactor=1, RadiationModel=radiation,
            ConvectionFlag=1, FluxFlag=1, RadiationFlag=int(radiation > 0), ConstantTemperatureFlag=0, EmisModifier=1,
        )  # fmt: skip
    for number, polygon in enumerate(model.polygons, 1):
        name, points, kind = _filled(polygon, "", [], 1)
        polygons += _with_points("Polygon", points, ID=number, Material=name, NSides=len(points), Type=kind)
    for number, segment in enumerate(model.segments, 101):
        name, start, end, tag, emissivity = _filled(segment, "", (), (), "", -1)
        segments += _with_points("BCPolygon", [start, end], ID=number, BC=name, UFactorTag=tag, Emissivity=emissivity)
    return (
        '<?xml version="1.0"?>\n<THERM-XML xmlns="http://windows.lbl.gov">\n'
        f"{_nested(CrossSectionType=model.section, Units='SI')}{model.more}<Materials>{materials}</Materials>"
        f"<BoundaryConditions>{conditions}</BoundaryConditions><Polygons>{polygons}</Polygons>"
        f"<Boundaries>{segments}</Boundaries>{_results(model, lambda tag, value: _empty(tag, value=value))}</THERM-XML>"
    )


def _thmz_material(name, material):
    conductivity, emissivity, back = _filled(material, 0, 0.9, 0.9)
    if isinstance(conductivity, str):
        air = {"CavityStandard": conductivity, "Gas": "Air", "EmissivitySide1": emissivity, "EmissivitySide2": back}
        return {"UUID": f"id {name}", "Name": name, "Cavity": air}
    optical = {"Integrated": {"Infrared": {"Emissivity_Front": emissivity}}}
    solid = {"HygroThermal": {"ThermalConductivityDry": conductivity}, "Optical": optical}
    return {"UUID": f"id {name}", "Name": name, "Solid": solid}


def _thmz_condition(name, condition):
    temperature, film, radiation, radiant = _filled(condition, 0, 0, 0, condition[0])
    air = {"Temperature": temperature, "FilmCoefficient": film}
    if not radiation:
        return {"Name": name, "Simplified": air}
    kind = {1: "BlackBodyRadiation", 2: "Linear", 3: "AutomaticEnclosure"}[radiation]
    surroundings = {"Temperature": radiant} | ({"FilmCoefficient": 4} if radiation == 2 else {"Emissivity": 1})
    whole = {"Convection": air, "ConstantFlux": {"Flux": 0}, "Radiation": {kind: surroundings}}
    return {"Name": name, "Comprehensive": whole}


def thmz(model):
    """The texts in the archive, by name."""
    polygons = [
        {
            "ID": number,
            "MaterialUUID": f"id {name}",
            "Origin": {"x": 7 * number, "y": 3},
            "Points": {"Point": [{"x": x, "y": y} for x, y in points]},
            "Type": "Material",
        }
        for number, (name, points, *_) in enumerate(model.polygons, 1)
    ]
    segments = [
        {
            "ID": number,
            "Name": name,
            "FluxTag": tag,
            "StartPoint": dict(zip("xy", start)),
            "EndPoint": dict(zip("xy", end)),
            "ThermalEmissionProperties": {"Emissivity": emissivity},
            "Type": "Frame Cavity" if model.conditions.get(name, ()) is None else "Boundary Condition",
        }
        for number, segment in enumerate(model.segments, 101)
        for name, start, end, tag, emissivity in [_filled(segment, "", (), (), "", -1)]
    ]
    properties = {
        "CalculationOptions": {
            "SimulationEngine": "Conrad",
            "CalculationMode": "Transient",
            "MiscellaneousProperties": {"RadianceMode": "false"},
        },
        "ModelExposure": {"GravityOrientation": "Into Screen" if model.section == "Jamb" else "Down"},
    }
    whole = _nested(Properties=properties, Polygons={"Polygon": polygons}, Boundaries={"Boundary": segments})
    conditions = [_thmz_condition(*item) for item in model.conditions.items() if item[1]]
    return {
        "Model.xml": f"<ThermModel>{whole}{model.more}</ThermModel>",
        "Materials.xml": _nested(Materials={"Material": [_thmz_material(*item) for item in model.materials.items()]}),
        "SteadyStateBC.xml": _nested(BoundaryConditions={"BoundaryCondition": conditions}),
        "SteadyStateResults.xml": _results(model, lambda tag, value: _nested(**{tag: value})),
    }


def write(path, model, *changes):
    """In the format that the path's suffix names. Each change is (old, new), for the first place in any text."""
    texts = thmz(model) if path.suffix == ".thmz" else {"": thmx(model)}
    for old, new in changes:
        name = next(name for name, text in texts.items() if old in text)
        texts[name] = texts[name].replace(old, new, 1)
    if path.suffix != ".thmz":
        path.write_text(texts[""], encoding="utf-8")
        return path
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in texts.items():
            archive.writestr(name, text)
    return path
