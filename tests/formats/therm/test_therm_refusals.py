"""What a THERM file may hold that is not supported, is hostile, or is damaged."""

import random
import re
import zipfile

import pytest
from therm_files import slab, thmx, thmz, write

import femroom
from femroom.simulation.preview import preview


def varied():
    model = slab()
    model.materials["Foam"] = "ISO15099"
    model.conditions = {"In": (21, 8, 3), "Out": (-18, 26, 1), "Adiabatic": (0, 0)}
    model.results = [("", {"Frame": 2.0})]
    return model


@pytest.mark.parametrize(
    ("suffix", "old", "new", "words"),
    [
        ("thmx", 'CavityModel="4"', 'CavityModel="0"', 'material "Foam": the cavity model "NFRC" is not supported'),
        ("thmx", 'CavityModel="4"', 'CavityModel="9"', "CavityModel 9"),
        ("thmx", 'Type="0"', 'Type="3"', 'material "Wood": the material Type 3'),
        ("thmx", 'NSides="4" Type="1"', 'NSides="4" Type="99"', "polygon 1: the polygon Type 99"),
        ("thmx", 'Name="In" Type="1"', 'Name="In" Type="4"', 'condition "In": the condition Type 4'),
        ("thmx", 'RadiationModel="3"', 'RadiationModel="2"', 'condition "In": RadiationModel 2'),
        ("thmx", 'Ei="1"', 'Ei="0.5"', "surroundings"),
        ("thmx", 'EmisModifier="1"', 'EmisModifier="0.5"', "EmisModifier"),
        ("thmx", 'units="mm"', 'units="in"', 'the unit "in"'),
        ("thmx", "<Units>SI", "<Units>IP", '"IP" is not supported'),
        ("thmx", 'Material="Wood"', 'Material="Oak"', 'polygon 1: its material "Oak" is not in the file'),
        ("thmx", 'Name="Foam"', 'Name="Wood"', "two of this name"),
        ("thmx", 'BC="Out"', 'BC="Sky"', 'segment 101: its boundary condition "Sky"'),
        ("thmx", 'NSides="4"', 'NSides="5"', "4 of its 5 points"),
        ("thmx", 'x="250"', 'x="nan"', 'polygon 1, Point: x is "nan"'),
        ("thmx", 'x="270" y="-250"', 'x="240" y="-220"', "polygon 1: it crosses itself"),
        ("thmx", 'x="270" y="-250"', 'x="280" y="-250"', "polygons 1 and 2: they overlap"),
        ("thmx", 'Conductivity="0.14"', 'Conductivity="-1"', "materials.Wood.conductivity"),
        ("thmx", "</THERM-XML>", "", "damaged or cut short"),
        ("thmz", ">ISO15099<", ">NFRCWithUserDimensions<", "NFRCWithUserDimensions"),
        ("thmz", ">Air<", ">Argon<", 'the gas "Argon"'),
        ("thmz", ">Material<", ">Radiation Enclosure<", "polygon 1: a drawn Radiation Enclosure"),
        ("thmz", ">Material<", ">Shade Gap<", "Shade Gap"),
        ("thmz", "<MaterialUUID>id Wood</MaterialUUID>", "<Type>Gap</Type>", "no layer"),
        ("thmz", ">Conrad<", ">HygroThermFEM<", "a transient model"),
        ("thmz", ">Down<", ">Aslant<", "GravityOrientation"),
        ("thmz", "<Radiation>", "<Radiation><ManualEnclosure/>", 'condition "In": radiation by ManualEnclosure'),
        ("thmz", "<Radiation>", "<Solar/><Radiation>", "Solar is not supported"),
        ("thmz", "<FluxTag>", "<ShadeData><ShadeModifier>Interior</ShadeModifier></ShadeData><FluxTag>", "Shade"),
    ],
)
def test_refusals_name_the_cause(tmp_path, suffix, old, new, words):
    path = write(tmp_path / f"a.{suffix}", varied(), (old, new))
    with pytest.raises(femroom.CaseError, match=f"^a.{suffix}: .*{words}"):
        femroom.load(path)


@pytest.mark.parametrize(("x", "words"), [(270, "between two polygons"), (100, "on no polygon")])
def test_a_condition_off_the_outline_is_refused(tmp_path, x, words):
    model = slab()
    model.segments.append(("In", (x, -250), (x, -150)))
    with pytest.raises(femroom.CaseError, match=f'segment 105, "In": .*{words}'):
        femroom.load(write(tmp_path / "a.thmx", model))


def test_a_material_that_lets_infrared_through_gets_a_warning(tmp_path):
    case = femroom.load(write(tmp_path / "a.thmx", varied(), ('Tir="0"', 'Tir="0.1"')))
    assert 'transmittance (Tir) of "Wood"' in case.caveats[0]


@pytest.mark.parametrize("name", ["a.thm", "a.THMX"])
def test_a_binary_model_gets_advice(tmp_path, name):
    (tmp_path / name).write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500))
    with pytest.raises(femroom.CaseError, match=r"save it again as \.thmz"):
        femroom.load(tmp_path / name)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_encodings(tmp_path, encoding):
    (path := tmp_path / "a.thmx").write_text(thmx(slab()).replace("Wood", "Chêne"), encoding=encoding)
    assert "Chêne" in femroom.load(path).materials


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("declaration", ["<!DOCTYPE a>", '<!DOCTYPE a [<!ENTITY b "c"><!ENTITY d "&b;&b;">]>'])
def test_document_types_are_refused(tmp_path, encoding, declaration):
    (path := tmp_path / "a.thmx").write_text(thmx(slab()).replace("?>", f"?>{declaration}"), encoding=encoding)
    archive = write(tmp_path / "a.thmz", slab(), ("<Materials>", f"{declaration}<Materials>"))
    for each in (path, archive):
        with pytest.raises(femroom.CaseError, match="document type"):
            femroom.load(each)


def test_limits(tmp_path):
    path = write(tmp_path / "a.thmz", slab(), ("<Polygons>", "<Polygons>" + " " * 10**6))
    with pytest.raises(femroom.CaseError, match=r"unpacks to 1,00.*limits\.file_size"):
        femroom.load(path, {"limits.file_size": 1e5})
    with pytest.raises(femroom.CaseError, match=r"8 vertices.*limits\.vertices"):
        femroom.load(path, {"limits.vertices": 7})
    with pytest.raises(femroom.CaseError, match=r"XML tags.*limits\.vertices"):
        femroom.load(write(path, slab(), ("<Polygons>", "<Polygons>" + "<a/>" * 2_100_000)))


def test_a_member_that_understates_its_size_is_not_unpacked(tmp_path):
    path = write(tmp_path / "a.thmz", slab(), ("<Polygons>", "<Polygons>" + " " * 10**6))
    with zipfile.ZipFile(path) as archive:
        size = archive.getinfo("Model.xml").file_size
    path.write_bytes(path.read_bytes().replace(size.to_bytes(4, "little"), (1000).to_bytes(4, "little")))
    with pytest.raises(femroom.CaseError, match=r"Model\.xml: it is damaged"):
        femroom.load(path)


@pytest.mark.parametrize(("name", "method", "words"), [("Model.xml", 12, "compressed"), ("a.txt", 8, "no Model.xml")])
def test_other_archives(tmp_path, name, method, words):
    with zipfile.ZipFile(path := tmp_path / "a.thmz", "w", method) as archive:
        archive.writestr(name, "<a/>")
    with pytest.raises(femroom.CaseError, match=words):
        femroom.load(path)


def test_deep_nesting_does_no_harm(tmp_path):
    path = write(tmp_path / "a.thmz", slab(), ("<Polygons>", "<a>" * 50_000 + "</a>" * 50_000 + "<Polygons>"))
    assert len(femroom.load(path).regions) == 2


def damaged(text, chance):
    """With one value, or one line, changed."""
    if chance.random() < 0.3:
        lines = text.split("\n")
        lines[chance.randrange(len(lines))] = chance.choice(["", *lines[:: len(lines) // 3 + 1]])
        return "\n".join(lines)
    found = chance.choice(list(re.finditer(r'(?<==")[^"]*|(?<=>)[^<\n]+', text)))
    value = chance.choice(["", "0", "-1", "3", "250.01", "-150", "1e8", "1e308", "1e-300", "inf", "x", "In", "true"])
    return text[: found.start()] + value + text[found.end() :]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["thmx", "thmz", "bytes"])
def test_damage_gives_a_case_or_a_case_error(tmp_path, kind):
    chance, refused = random.Random(kind), 0
    for _ in range(30):
        path = write(tmp_path / ("a.thmx" if kind == "thmx" else "a.thmz"), varied())
        if kind == "thmx":
            path.write_text(damaged(thmx(varied()), chance), encoding="utf-8")
        elif kind == "thmz":
            text = chance.choice(list(thmz(varied()).values()))
            write(path, varied(), (text, damaged(text, chance)))
        else:
            data = bytearray(path.read_bytes())
            data[chance.randrange(len(data))] = chance.randrange(256)
            path.write_bytes(data[: chance.choice([None, None, chance.randrange(len(data))])])
        try:
            preview(femroom.load(path))
        except femroom.CaseError:
            refused += 1
    assert 3 < refused < 30
