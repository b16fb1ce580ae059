import pytest

import femroom
from femroom.physics.air import air_at
from femroom.physics.materials import find_material, library, search_materials


def properties(material):
    return material.conductivity, material.density, material.specific_heat


def names(materials):
    return [material.name for material in materials]


def test_every_material_is_found_by_its_name_and_has_a_source():
    assert len(library()) >= 40
    for name, material in library().items():
        assert find_material(name) == material
        assert material.description and material.source


def test_no_value_is_off_by_a_unit_or_a_column():
    for material in library().values():
        conductivity, density, specific_heat = properties(material)
        assert 0.015 < conductivity < 400 and 1 < density < 9000, material
        if specific_heat is not None:
            assert 350 < specific_heat < 4200, material
            assert 5e-8 < conductivity / (density * specific_heat) < 2e-4, material


def test_a_material_with_no_specific_heat_serves_a_steady_case_and_refuses_a_transient():
    layers = [{"material": "pir", "thickness": 0.047}]
    faces = {"in": {"at": "start", "temperature": 1}, "out": {"at": "end", "temperature": 0}}
    assert femroom.solve(femroom.Wall(layers=layers, boundaries=faces))["flow.in"].value == pytest.approx(0.5)
    with pytest.raises(femroom.CaseError, match=r'layers\.1\.material: the library has no specific heat for "pir"'):
        femroom.solve(femroom.Wall(layers=layers, boundaries=faces, transient={"initial": 0, "until": 60}))


def test_osb_agrees_with_iso_10456():
    assert properties(find_material("osb")) == (0.13, 650, 1700)


@pytest.mark.parametrize(("name", "factor"), [("concrete", 80), ("plywood", 70), ("ceramic-tile", 1e30)])
def test_a_material_with_several_rows_in_the_catalogue_has_the_vapour_resistance_of_its_own(name, factor):
    assert find_material(name).vapour_resistance == factor


def test_every_material_whose_source_gives_one_has_a_vapour_resistance_no_lower_than_that_of_air():
    materials = library()
    for name in ("water", "pir", "phenolic-foam", "cement-board", "fibre-cement"):
        assert materials.pop(name).vapour_resistance is None
    for material in materials.values():
        assert material.vapour_resistance >= 1, material
        assert material.vapour_source, material


def test_air_is_that_of_the_formula():
    assert properties(find_material("air")) == pytest.approx(properties(air_at(20)), rel=1e-3)


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("Mineral Wool", "mineral-wool"),
        (" mineral_wool ", "mineral-wool"),
        ("EPS", "eps"),
        ("polysulphide", "polysulfide"),
        ("Aluminum", "aluminium"),
        ("wood fiber", "wood-fibre"),
    ],
)
def test_names_are_found_however_they_are_typed(typed, name):
    assert find_material(typed).name == name


@pytest.mark.parametrize("typed", ["", "wool", "concrete!"])
def test_a_near_miss_is_not_a_material(typed):
    assert find_material(typed) is None


def test_search_needs_every_word_in_the_name_or_description():
    assert names(search_materials("Metal")) == ["aluminium", "copper", "stainless-steel", "steel", "zinc"]
    assert names(search_materials("insulation polystyrene")) == ["eps", "xps"]
    assert names(search_materials("osb")) == ["osb"]
    assert search_materials("metal insulation") == []
    assert names(search_materials("")) == sorted(library())


def test_a_caller_cannot_change_the_library():
    library().clear()
    assert "brick" in library()
