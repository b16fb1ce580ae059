import pytest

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
        assert 0.02 < conductivity < 400 and 1 < density < 9000 and 350 < specific_heat < 4200, material
        assert 5e-8 < conductivity / (density * specific_heat) < 2e-4, material


def test_osb_agrees_with_iso_10456():
    assert properties(find_material("osb")) == (0.13, 650, 1700)


@pytest.mark.parametrize(("name", "factor"), [("concrete", 80), ("plywood", 70), ("ceramic-tile", 1e30)])
def test_a_material_with_several_rows_in_the_catalogue_has_the_vapour_resistance_of_its_own(name, factor):
    assert find_material(name).vapour_resistance == factor


def test_every_material_but_water_has_a_vapour_resistance_no_lower_than_that_of_air():
    materials = library()
    assert materials.pop("water").vapour_resistance is None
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
