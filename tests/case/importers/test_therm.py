"""THERM models as cases, against series resistances and surface balances."""

import math
import random

import pytest
from scipy.optimize import brentq
from therm_files import Model, box, slab, write

import femroom
from femroom.case.importers.starting import import_case
from femroom.output.text.headlines import headlines
from femroom.physics.cavities import AirCavity
from femroom.simulation.preview import preview

SIGMA = 5.670374419e-8
SOLIDS = 0.02 / 0.14 + 0.03 / 0.04
U = 1 / (1 / 26 + SOLIDS + 1 / 8)


@pytest.fixture(params=["thmx", "thmz"])
def path(request, tmp_path):
    return tmp_path / f"model.{request.param}"


def u_of(path, model, *changes, tag="Frame"):
    return femroom.solve(write(path, model, *changes))[f"u_factor.{tag}"].value


def radiating_u(emissivity, radiant=21.0):
    """Of the slab, if its inside also radiates."""

    def loss(surface):
        return (surface + 18) / (1 / 26 + SOLIDS)

    def excess(surface):
        radiated = emissivity * SIGMA * ((radiant + 273.15) ** 4 - (surface + 273.15) ** 4)
        return 8 * (21 - surface) + radiated - loss(surface)

    return loss(brentq(excess, -18, 40)) / 39


def test_a_slab(path):
    result = femroom.solve(write(path, slab()))
    assert [result[f"u_factor.{tag}"].value for tag in ("Frame", "Edge")] == pytest.approx([U, U], rel=1e-9)
    assert result.warnings == []


@pytest.mark.slow
def test_therm_s_result_is_shown_and_never_used(path, tmp_path):
    model = slab()
    model.results = [("<ModelType>Condensation Resistance</ModelType>", {"Frame": 7}), ("", {"Frame": round(2 * U, 6)})]
    result = femroom.solve(write(path, model))
    assert result["u_factor.Frame"].value == pytest.approx(U, rel=1e-9)
    femroom.save(result, tmp_path / "out")
    for each in (result, femroom.load_result(tmp_path / "out")):
        assert [line.remark for line in headlines(each)] == [f"THERM's saved result: {2 * U:.5g}; ours is -50.0 %", ""]
    assert "femroom run model.toml" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_result_for_other_temperatures_is_not_compared(path):
    model = slab()
    model.results = [("", {"Frame": 1.5})]
    model.conditions["Out"] = (0, 26)
    result = femroom.solve(write(path, model))
    assert result["u_factor.Frame"].value == pytest.approx(U) and result.case.u_factors["Frame"].therm_result is None
    assert "cannot be compared" in result.warnings[0]


@pytest.mark.parametrize(("radiation", "radiant"), [(1, 21), (1, 30), (3, 21), (3, 10)])
@pytest.mark.parametrize(("own", "emissivity"), [(-1, 0.3), (0.6, 0.6)])
def test_radiation_takes_the_segment_s_emissivity_or_else_the_material_s(path, radiation, radiant, own, emissivity):
    model = slab()
    model.materials["Foam"] = (0.04, 0.3)
    model.conditions["In"] = (21, 8, radiation, radiant)
    model.segments[1:3] = [(*segment, own) for segment in model.segments[1:3]]
    assert u_of(path, model) == pytest.approx(radiating_u(emissivity, radiant), rel=1e-6)


def test_the_surfaces_of_an_automatic_enclosure_see_each_other(path):
    """A cold, black groove absorbs what its mouth lets in, and not what its longer walls would."""
    model = Model(
        materials={"Metal": (1e6, 1.0)},
        conditions={"Out": (-18, 1e8), "In": (21, 0, 3)},
        polygons=[("Metal", [(0, 0), (50, 0), (10, 20), (50, 40), (0, 40)])],
        segments=[("Out", (0, 40), (0, 0)), ("In", (50, 0), (10, 20), "Frame"), ("In", (10, 20), (50, 40), "Frame")],
    )
    assert u_of(path, model) == pytest.approx(SIGMA * (294.15**4 - 255.15**4) / 39, rel=1e-3)


def test_two_automatic_enclosures_keep_their_own_temperatures_with_a_warning(path):
    model = slab()
    model.conditions |= {"In": (21, 8, 3), "Out": (-18, 26, 3)}
    result = femroom.solve(write(path, model))
    assert "one radiant temperature" in result.warnings[0]
    model.conditions["Out"] = (-18, 26, 1)
    assert result["u_factor.Frame"].value == pytest.approx(u_of(path, model), rel=1e-6)


def test_conditions_of_a_thmx(tmp_path):
    path, model = tmp_path / "a.thmx", slab()
    fixed = ('ConstantTemperatureFlag="0"', 'ConstantTemperatureFlag="1"')
    assert u_of(path, model, fixed) == pytest.approx(1 / (SOLIDS + 1 / 8))
    assert u_of(path, model, ('HeatFLux="0"', 'HeatFLux="260"')) == pytest.approx(U * 29 / 39)  # as air 10 K warmer
    model.conditions = {"In": (21, 8, 1), "Out": (-18, 26), "Adiabatic": (0, 0)}
    assert u_of(path, model, ('Viewfactor="1"', 'Viewfactor="0.5"')) == pytest.approx(radiating_u(0.45), rel=1e-6)
    assert u_of(path, model, ('RadiationFlag="1"', 'RadiationFlag="0"')) == pytest.approx(U)


def test_linear_radiation(tmp_path):
    model = slab()
    model.conditions["In"] = (21, 8, 2, 27)
    assert u_of(tmp_path / "a.thmz", model) == pytest.approx((23 + 18) / (1 / 26 + SOLIDS + 1 / 12) / 39)


def test_glazing_comes_from_its_system(tmp_path):
    def as_layer(name, kind, index):
        layer = f"<GlazingSystem><ID>1</ID><Index>{index}</Index></GlazingSystem><Type>{kind}</Type>"
        return f"<MaterialUUID>id {name}</MaterialUUID>", layer

    model = slab()
    model.more = (
        "<GlazingSystems><GlazingSystem><ID>8</ID><Index>1</Index><Layers><Layer><Conductivity>9</Conductivity></Layer>"
        "<Layer><Conductivity>1</Conductivity></Layer></Layers><Gases><Gas><Conductivity>0.06</Conductivity></Gas>"
        "</Gases></GlazingSystem></GlazingSystems>"
    )
    found = u_of(tmp_path / "a.thmz", model, as_layer("Wood", "Glass Out", 1), as_layer("Foam", "Gap", 0))
    assert found == pytest.approx(1 / (1 / 26 + 0.02 + 0.5 + 1 / 8))


def hollow(standard="ISO15099", section="Sill", emissivities=(-1, -1)):
    """A cavity 30 mm by 100 mm between sheets that are at the temperatures of the air."""
    return Model(
        materials={"Sheet": (1e5, 0.8), "Air": standard},
        conditions={"Out": (-18, 1e8), "In": (21, 1e8), "Frame Cavity Surface": None},
        polygons=[("Sheet", box(0, 0, 2, 100)), ("Air", box(2, 0, 30, 100)), ("Sheet", box(32, 0, 2, 100))],
        segments=[
            ("Out", (0, 100), (0, 0)),
            ("In", (34, 0), (34, 100), "Frame"),
            ("Frame Cavity Surface", (2, 0), (2, 100), "", emissivities[0]),
            ("Frame Cavity Surface", (32, 0), (32, 100), "", emissivities[1]),
        ],
        section=section,
    )


def cavity_u(**keys):
    usual = {"method": "iso-15099", "length": 0.03, "width": 0.1, "emissivities": (0.8, 0.8)}
    return AirCavity(**usual | keys).conductivity(39, 1.5) / 0.03


@pytest.mark.parametrize(
    ("given", "law"),
    [
        ({}, {}),
        ({"standard": "ISO15099Ventilated"}, {"is_ventilated": True}),
        ({"standard": "CEN"}, {"method": "therm-cen"}),
        ({"standard": "CENVentilated"}, {"method": "therm-cen", "is_ventilated": True}),
        ({"section": "Jamb"}, {"height": 1.0}),
        ({"emissivities": (0.1, -1)}, {"emissivities": (0.1, 0.8)}),
    ],
)
def test_cavities(path, given, law):
    assert u_of(path, hollow(**given)) == pytest.approx(cavity_u(**law), rel=1e-4)


@pytest.mark.parametrize(
    ("material", "segments", "used"),
    [
        ((0.05, 0.05), [], (0.05, 0.05)),
        ((0.05, 0.9), [], (0.05, 0.9)),
        ((0.9, 0.9), [], (0.8, 0.8)),
        ((0.05, 0.2), [-1, -1], (0.05, 0.2)),
        ((0.05, 0.2), [0.6, -1], (0.6, 0.2)),
        ((0.05, 0.2), [0.6], (0.6, 0.2)),
        ((0.05, 0.2), [0.6, 0.7], (0.6, 0.7)),
    ],
)
def test_a_cavity_s_material_gives_the_emissivities_that_no_segment_does(path, material, segments, used):
    model = hollow(("ISO15099", *material))
    model.segments[2:] = [(*wall[:4], own) for wall, own in zip(model.segments[2:], segments)]
    assert u_of(path, model) == pytest.approx(cavity_u(emissivities=used), rel=1e-4)


def test_a_cen_cavity_without_segments_keeps_even_its_material_s_default(path):
    model = hollow("CEN")
    del model.segments[2:]
    assert femroom.load(write(path, model)).regions[1].cavity.emissivities == (0.9, 0.9)


@pytest.mark.parametrize(("sheet", "is_passed_over"), [(0.9, False), (0.05, False), (0.3, True)])
def test_a_solid_s_emissivity_that_the_cavity_s_overrides_is_named(path, sheet, is_passed_over):
    model = hollow(("CEN", 0.05, 0.05))
    model.materials["Sheet"] = (1e5, sheet)
    del model.segments[2:]
    caveats = femroom.load(write(path, model)).caveats
    assert ['not the 0.3 of "Sheet"' in each for each in caveats] == [True] * is_passed_over


@pytest.mark.parametrize(("defined", "used"), [("", "wall:"), ("wall:", ""), ("wall:", "wall:"), ("", "my wall: ")])
def test_a_condition_s_name_may_begin_with_a_project_s(path, defined, used):
    model = hollow()
    model.conditions["Adiabatic"] = (0, 0)
    model.conditions["Film (ID:8)"] = model.conditions.pop("In")
    model.segments[1] = ("Film (ID:8)", *model.segments[1][1:])
    model.segments.append(("Adiabatic", (0, 0), (2, 0)))
    model.conditions = {defined + name: each for name, each in model.conditions.items()}
    model.segments = [(used + name, *more) for name, *more in model.segments]
    assert u_of(path, model) == pytest.approx(cavity_u(), rel=1e-4)


def test_a_project_s_name_tells_two_conditions_apart_or_they_are_refused(path):
    model = slab()
    model.conditions |= {"a:In": model.conditions["In"], "In": (21, 2)}
    model.segments[1:3] = [("a:In", *more) for _, *more in model.segments[1:3]]
    assert u_of(path, model) == pytest.approx(U)
    model.conditions["b:In"] = model.conditions.pop("In")
    model.segments[1] = ("In", *model.segments[1][1:])
    with pytest.raises(femroom.CaseError, match="two of this name"):
        femroom.load(write(path, model))


def test_walls_that_agree_give_their_material_its_emissivity(path):
    case = femroom.load(write(path, hollow(emissivities=(0.2, 0.2))))
    assert case.materials["Sheet"].emissivity == 0.2 and case.regions[1].cavity.emissivities is None


def test_walls_whose_emissivities_depend_on_the_direction_get_a_warning(path):
    model = hollow(emissivities=(0.7, 0.8))
    model.polygons += [("Sheet", box(2, -2, 30, 2)), ("Sheet", box(2, 100, 30, 2))]
    model.segments += [("Frame Cavity Surface", (2, y), (32, y), "", own) for y, own in ((0, 0.1), (100, 0.3))]
    case = femroom.load(write(path, model))
    assert case.regions[1].cavity.emissivities == (0.7, 0.8) and "emissivities = [0.1, 0.3]" in case.caveats[0]


def test_a_tag_on_a_cavity_s_wall_gets_a_warning(path):
    model = hollow()
    model.segments[2] = (*model.segments[2][:3], "Wall")
    assert 'the tag "Wall"' in femroom.load(write(path, model)).caveats[0]


def test_a_cavity_s_saved_conductivity_is_not_used(tmp_path):
    found = u_of(tmp_path / "a.thmx", hollow(), ('Conductivity="-1"', 'Conductivity="5"'))
    assert found == pytest.approx(cavity_u(), rel=1e-4)


def test_radiance_mode_leaves_radiation_out_of_cavities(tmp_path):
    found = u_of(tmp_path / "a.thmz", hollow(), ("<RadianceMode>false", "<RadianceMode>true"))
    assert found == pytest.approx(cavity_u(emissivities=(0, 0)), rel=1e-4)


def test_a_cavity_of_the_newer_form(tmp_path):
    air = "<Type>Frame Cavity</Type><Cavity><Gas>Air</Gas><Ventilated>true</Ventilated></Cavity>"
    changes = (
        ("<MaterialUUID>id Air</MaterialUUID>", air),
        ("</CalculationOptions>", "<ConvectionModel>EN10077</ConvectionModel></CalculationOptions>"),
    )
    found = u_of(tmp_path / "a.thmz", hollow(), *changes)
    assert found == pytest.approx(cavity_u(method="therm-cen", is_ventilated=True), rel=1e-4)


def test_heat_crosses_a_cavity_along_the_drawing_s_axes_though_most_edges_slope(path):
    model = hollow()
    model.polygons = [(name, [(x + y / 2, y) for x, y in points]) for name, points in model.polygons]
    model.segments = [("Out", (50, 100), (0, 0)), ("In", (34, 0), (84, 100), "Frame")]
    length, width = math.sqrt(0.003 * 0.8), math.sqrt(0.003 / 0.8)
    found = femroom.solve(write(path, model))["cavity.polygon-2.conductivity"].value
    assert found == pytest.approx(0.03 * cavity_u(length=length, width=width), rel=1e-4)


@pytest.mark.parametrize("glazing", ["Low", "High"])
@pytest.mark.parametrize("spacer", ["Low", "High"])
@pytest.mark.parametrize("suffix", [".thmx", ".thmz"])
def test_a_cma_model_is_solved_for_the_case_whose_materials_it_holds(tmp_path, glazing, spacer, suffix):
    films, gaps, spacers = {"Low": 1.854, "High": 2.866}, {"Low": 0.5, "High": 5.88}, {"Low": 0.01, "High": 10}
    model = slab()
    model.materials = {"Gap": gaps[glazing] * 0.02, "Spacer": spacers[spacer]}
    model.polygons = [("Gap", model.polygons[0][1], 5), ("Spacer", model.polygons[1][1], 7)]
    model.conditions["In"] = (21, films["Low"])
    options = (
        f"<BestWorstOptions><Case>{case}</Case><InsideEffectiveFilmCoefficient>{films[case]}"
        f"</InsideEffectiveFilmCoefficient><GlazingGapConductance>{gaps[case]}</GlazingGapConductance>"
        f"<SpacerConductance>{spacers[case]}</SpacerConductance></BestWorstOptions>"
        for case in films
    )
    model.more = f"<CMAGlazingSystemSettings>{''.join(options)}</CMAGlazingSystemSettings>"
    cases = [(first, second) for first in films for second in films]
    model.results = [
        (f"<GlazingCase>{first}</GlazingCase><SpacerCase>{second}</SpacerCase>", {"Frame": number})
        for number, (first, second) in enumerate(cases, 1)
    ]
    roles = []
    if suffix == ".thmz":
        model.more = "<CMAData>" + "".join(
            f"<Case><GlazingOption>{first}</GlazingOption><SpacerOption>{second}</SpacerOption><GapConductance>"
            f"{gaps[first]}</GapConductance><SpacerConductivity>{spacers[second]}</SpacerConductivity></Case>"
            for first, second in cases
        )
        options = (f"<Option><Glazing>{case}</Glazing><hcin>{film}</hcin></Option>" for case, film in films.items())
        model.more += f"<BestWorstOptions>{''.join(options)}</BestWorstOptions></CMAData>"
        roles = [("<Type>Material<", f"<Type>{role}<") for role in ("Gap", "Spacer")]
    result = femroom.solve(write(tmp_path / f"a{suffix}", model, *roles))
    resistance = 1 / 26 + 1 / gaps[glazing] + 0.03 / spacers[spacer] + 1 / films[glazing]
    assert result["u_factor.Frame"].value == pytest.approx(1 / resistance)
    assert result.case.u_factors["Frame"].therm_result == 1 + cases.index((glazing, spacer))
    assert all(f"glazing {glazing}, spacer {spacer}" in text for text in (result.case.title, result.warnings[0]))

    model.materials["Gap"] = 0.05
    case = femroom.load(write(tmp_path / f"a{suffix}", model, *roles))
    assert case.u_factors["Frame"].therm_result is None and "none of its CMA cases" in case.caveats[0]


def test_a_section_that_lies_flat_is_projected_on_x(path):
    model = slab()
    model.polygons = [(name, [point[::-1] for point in points]) for name, points in model.polygons]
    model.segments = [(name, start[::-1], end[::-1], *more) for name, start, end, *more in model.segments]
    assert u_of(path, model) == pytest.approx(U)


def test_polygons_within_therm_s_tolerance_are_joined(path):
    model = slab()
    model.polygons[1:] = [("Foam", box(270.008, -250, 29.992, 40)), ("Foam", box(270.006, -210.003, 29.994, 60.003))]
    result = femroom.solve(write(path, model))
    assert result["u_factor.Frame"].value == pytest.approx(U, rel=1e-3)
    assert len(result.warnings) == 1 and "were joined" in result.warnings[0]


def test_one_segment_may_run_along_two_polygons(path):
    model = slab()
    model.materials["Foil-faced"] = (0.04, 0.0)
    model.conditions["In"] = (21, 8, 1)
    model.polygons[1:] = [("Foam", box(270, -250, 30, 50)), ("Foil-faced", box(270, -200, 30, 50))]
    model.segments[1:3] = [("In", (300, -250), (300, -150), "Frame")]
    case = femroom.load(write(path, model))
    assert [case.boundaries[name].emissivity for name in case.u_factors["Frame"].boundaries] == [0.9, 0]
    assert femroom.solve(case)["u_factor.Frame"].value == pytest.approx((U + radiating_u(0.9)) / 2, rel=2e-3)


def test_a_foil_thinner_than_that_tolerance_stays(path):
    model = slab()
    model.materials["Foil"] = 1e-5
    model.polygons[1:] = [("Foil", box(270, -250, 0.01, 100)), ("Foam", box(270.01, -250, 29.99, 100))]
    assert u_of(path, model) == pytest.approx(1 / (1 / U + 1 - 1e-5 / 0.04), rel=1e-6)


def test_a_polygon_may_go_round_an_island(path):
    model, island = slab(), box(280, -220, 10, 30)
    outline = model.polygons[1][1]
    ring = [*outline, outline[0], island[0], *island[:0:-1], island[0]]
    model.polygons = [model.polygons[0], ("Foam", island), ("Foam", ring)]
    result = femroom.solve(write(path, model))
    assert result["u_factor.Frame"].value == pytest.approx(U) and result.warnings == []
    model.polygons[1:2] = [("Foam", box(280, -220, 10, 12)), ("Foam", box(280, -208, 10, 18))]
    assert preview(femroom.load(write(path, model))).warnings == []
    del model.polygons[1]
    (warning,) = preview(femroom.load(write(path, model))).warnings
    assert "the void from (280, -220) to (290, -208)" in warning
    del model.polygons[1]
    assert u_of(path, model) < 0.95 * U


def test_an_island_may_go_round_a_void(path):
    def round_about(outline, island):
        return [*outline, outline[0], island[0], *island[:0:-1], island[0]]

    model = slab()
    island = box(275, -230, 20, 50)
    model.polygons[1:] = [
        ("Wood", round_about(island, box(280, -220, 10, 30))),
        ("Foam", round_about(model.polygons[1][1], island)),
    ]
    (warning,) = preview(femroom.load(write(path, model))).warnings
    assert "the void from (280, -220) to (290, -190)" in warning


def chequered(empty, tag="Frame"):
    """Five by five squares of 20 mm, but for those at these columns and rows."""
    squares = [(column, row) for column in range(5) for row in range(5) if (column, row) not in empty]
    return Model(
        materials={"Wood": 0.14},
        conditions={"Out": (-18, 26), "In": (21, 8), "Adiabatic": (0, 0)},
        polygons=[("Wood", box(20 * column, 20 * row, 20, 20)) for column, row in squares],
        segments=[("Out", (0, 100), (0, 0)), ("In", (100, 0), (100, 100), tag)],
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("tag", ["Frame", ""])
def test_each_void_is_named_with_its_place(path, seed, tag):
    empty = random.Random(seed).sample([(1, 1), (1, 3), (3, 1), (3, 3), (2, 2)], seed + 1)
    (warning,) = preview(femroom.load(write(path, chequered(empty, tag)))).warnings
    advice = import_case(path).replace("\n# ", " ").partition("TODO")[2].partition("\n")[0]
    for text in (warning, advice):
        assert text.count("from (") == len(empty)
        assert all(f"from ({20 * x}, {20 * y}) to ({20 * x + 20}, {20 * y + 20})" in text for x, y in empty)


@pytest.mark.parametrize("tag", ["Frame", ""])
@pytest.mark.parametrize(("condition", "is_meant"), [("In", True), ("Adiabatic", False)])
def test_a_void_with_a_condition_on_it_is_meant(path, tag, condition, is_meant):
    model = chequered([(2, 2)], tag)
    model.segments.append((condition, (40, 40), (60, 40)))
    assert (preview(femroom.load(write(path, model))).warnings == []) == is_meant
    assert ("TODO" not in import_case(path)) == is_meant


def test_a_void_that_the_rest_takes_is_not_called_insulating(path):
    case = femroom.load(write(path, chequered([(2, 2)])), {"boundaries.other": {"rest": True, "temperature": 0}})
    assert not any("no heat crosses" in warning for warning in preview(case).warnings)


def test_a_void_that_is_filled_is_the_cavity_that_therm_would_have(path):
    model = hollow(section="Jamb")
    model.polygons += [("Sheet", box(0, -2, 34, 2)), ("Sheet", box(0, 100, 34, 2))]
    model.materials["Sheet"] = (0.2, 0.3)
    model.conditions |= {"Out": (-18, 26), "In": (21, 8)}
    drawn = u_of(path, model)
    del model.polygons[1], model.segments[2:]
    filled = femroom.solve(write(path, model), {"cavities.fill": True})
    assert filled["u_factor.Frame"].value == pytest.approx(drawn, rel=1e-3) and filled.warnings == []


@pytest.mark.slow
def test_the_imported_case_gives_the_same_answer_and_names_stay_text(path, tmp_path):
    name, model = 'Fenêtre "A" \\ <b>&$x$ # ]] = 1.5\'', hollow()
    model.materials[name] = model.materials.pop("Sheet")
    model.conditions[name] = model.conditions.pop("In")
    model.polygons[::2] = [(name, points) for _, points in model.polygons[::2]]
    model.segments[1] = (name, (34, 0), (34, 100), name)
    (file := tmp_path / "case.toml").write_text(import_case(write(path, model)), encoding="utf-8")
    direct, imported = femroom.solve(path), femroom.solve(file)
    assert direct.results == imported.results and f"u_factor.{name}" in direct
    assert [*imported.case.materials] == [name]
    femroom.save(direct, tmp_path / "out")
    assert "<b>&" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_sweep(path):
    found = femroom.sweep(write(path, slab()), {"materials.Foam.conductivity": [0.04, 0.03]})
    assert [row["u_factor.Edge"].value for row in found.rows] == pytest.approx([U, 1 / (1 / U + 0.25)])
