import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import femroom
from femroom import CaseError, Section
from femroom.physics.cavities import AirCavity
from tests.frames import box, conductivities, frame, moved
from tests.support import assert_honest

CORNERS = {
    "d2": [[[28, 105], [47, 105], [47, 124]], [[110, 124], [110, 105], [129, 105]]],
    "d4": [[[9, 71], [26, 71], [26, 88]], [[110, 81], [110, 51], [140, 51]]],
}


@pytest.mark.parametrize(
    ("name", "iterate", "coupling", "expected"),
    [
        ("d2", False, 0.26414, [0.0494, 0.0910, 0.1064, 0.0669, 0.1009, 0.1716]),
        ("d2", True, 0.26412, [0.0471, 0.0760, 0.0890, 0.0632, 0.1000, 0.1727]),
        ("d4", False, 0.34589, [0.2050, 0.1304, 0.1428]),
        ("d4", True, 0.34576, [0.2059, 0.1296, 0.1299]),
        ("d10", False, 0.48381, [0.2050, 0.1304, 0.1428]),
        ("d10", True, 0.48351, [0.2049, 0.1168, 0.1298]),
    ],
)
def test_the_standard_frames_agree_with_another_program(name, iterate, coupling, expected):
    data = frame(name, cavities={"iterate": iterate}, bridge=None)
    data["boundaries"]["inside"]["resistance"] = 0.13
    data["boundaries"]["corners"] = {"along": CORNERS.get(name, CORNERS["d4"]), "ambient": 20, "resistance": 0.2}
    result = femroom.solve(Section(**data))
    assert -float(result["flow.outside"]) / 20 == pytest.approx(coupling, abs=1e-5)
    assert list(conductivities(result).values()) == pytest.approx(expected, abs=6e-5)
    assert abs(float(result["balance"])) < 1e-8 and not result.warnings


@pytest.fixture(scope="module")
def wood():
    return femroom.solve(Section(**frame("d4")))


@pytest.mark.parametrize(
    "how", [(90, False, "m"), (180, True, "cm"), (270, True, "mm"), (33, True, "m"), (135, False, "mm", 4)]
)
def test_a_frame_may_be_turned_mirrored_and_in_any_unit(wood, how):
    result = femroom.solve(Section(**moved(frame("d4"), *how)))
    assert float(result["u_frame"]) == pytest.approx(float(wood["u_frame"]), rel=1e-4)
    assert conductivities(result) == pytest.approx(conductivities(wood), rel=2e-4)


def test_errors_are_honest(wood):
    rough = femroom.solve(Section(**frame("d4", mesh={"order": 2}, accuracy={"tolerance": 0.02})))
    for name in ["u_frame", *(f"cavity.gap{number}.conductivity" for number in (1, 2, 3))]:
        assert_honest(rough[name], float(wood[name]), wood[name].error)


def test_the_field_has_the_final_conductivity():
    result = femroom.solve(box(30, 20, temperatures=(60, 20)))
    expected = AirCavity(method="iso-10077", length=0.03, width=0.02).conductivity(40, 40)
    assert conductivities(result) == pytest.approx({"air": expected})
    assert float(result["flow.first"]) == pytest.approx(expected * 40 / 30 * 20)
    assert result.field.flux([0.01, 0.01]) == pytest.approx([expected * 40 / 0.03, 0], abs=1e-7)


@pytest.mark.parametrize(
    ("axis", "temperatures", "settings", "law"),
    [
        ("x", (15, 5), {}, {}),
        ("y", (15, 5), {}, {"rise": 1}),
        ("y", (5, 15), {}, {"rise": 1}),
        ("y", (5, 15), {"gravity": "+y"}, {"rise": -1}),
        ("x", (15, 5), {"gravity": "-x"}, {"rise": 1}),
        ("y", (15, 5), {"gravity": "z", "height": 1500}, {"height": 1.5}),
        ("x", (15, 5), {"radiation": False}, {"emissivities": (0, 0)}),
        ("x", (15, 5), {"emissivities": [0.9, 0.1]}, {"emissivities": (0.9, 0.1)}),
        ("y", (15, 5), {"size": [20, 10], "gravity": "z"}, {"length": 0.01, "width": 0.02, "height": 1.0}),
        ("x", (15, 5), {"ventilation": "slightly-ventilated"}, {"is_ventilated": True}),
    ],
)
@pytest.mark.parametrize("iterate", [True, False])
def test_iso_15099_follows_gravity_and_the_keys(axis, temperatures, settings, law, iterate):
    case = box(30, 70, settings, temperatures, axis, cavities={"method": "iso-15099", "iterate": iterate})
    air = AirCavity(**{"method": "iso-15099", "length": 0.03, "width": 0.07} | law)
    expected = air.conductivity(temperatures[0] - temperatures[1], 10)
    assert conductivities(femroom.solve(case)) == pytest.approx({"air": expected})


def test_given_temperatures_and_a_given_axis_hold():
    result = femroom.solve(box(30, 70, {"method": "iso-15099", "flow": "y", "temperatures": [4, 1]}))
    expected = AirCavity(method="iso-15099", length=0.07, width=0.03, rise=1).conductivity(3, 2.5)
    assert conductivities(result) == pytest.approx({"air": expected})


def test_iso_15099_takes_each_cavity_s_own_direction():
    """Two metal bars turn the flow through the cavity between them by a right angle."""
    regions = [
        {"material": "eps", "rectangle": [0, 0, 100, 60]},
        {"material": "aluminium", "rectangle": [0, 15, 70, 5]},
        {"material": "aluminium", "rectangle": [30, 40, 70, 5]},
        {"name": "air", "cavity": {"method": "iso-15099"}, "rectangle": [30, 20, 40, 20]},
    ]
    found = [
        conductivities(femroom.solve(box(100, 60, regions=regions, cavities=flow)))["air"]
        for flow in ({}, {"flow": "y"}, {"flow": "x"})
    ]
    assert found[0] == pytest.approx(found[1]) and found[2] > 1.1 * found[1]


@pytest.mark.parametrize("flux", [0.01, 3, 4, 4.4, 5, 7, 12, 100])
def test_the_onset_of_convection_does_not_cycle(flux):
    """Under a given flux, and with no radiation, plain substitution overshoots for ever near the onset."""
    case = box(20, 200, {"method": "iso-15099", "radiation": False}, axis="y")
    heated = {"boundaries.first": {"along": [[0, 0], [200, 0]], "flux": flux}}
    air = AirCavity(method="iso-15099", length=0.02, width=0.2, emissivities=(0, 0), rise=1)
    rise = brentq(lambda drop: air.conductivity(drop, 5 + drop / 2) * drop / 0.02 - flux, 0, 100)
    assert_honest(femroom.solve(case, heated)["surface_mean.first"], 5 + rise, 1e-9)


def test_walls_give_their_emissivity_and_a_flank_its_solved_layers():
    regions = [
        {"material": "foil", "rectangle": [0, 0, 1, 50]},
        {"name": "air", "cavity": "unventilated", "rectangle": [1, 0, 20, 50]},
        {"material": "aluminium", "rectangle": [21, 0, 1, 50]},
    ]
    bridge = {"inside": "first", "outside": "second", "flanks": [{"cut": [[0, 9], [22, 9]], "length": 50}]}
    foil = {"foil": {"conductivity": 160, "emissivity": 0.1}}
    result = femroom.solve(box(22, 50, temperatures=(40, 0), regions=regions, materials=foil, bridge=bridge))
    expected = AirCavity(method="iso-10077", length=0.02, width=0.05, emissivities=(0.1, 0.9)).conductivity(40, 20)
    assert conductivities(result)["air"] == pytest.approx(expected, rel=1e-4)
    assert abs(float(result["psi"])) < 1e-9


def test_each_piece_of_a_region_is_a_cavity():
    regions = [
        {"name": "air", "cavity": "unventilated", "rectangle": [0, 0, 50, 40]},
        {"material": "pvc", "rectangle": [10, 0, 2, 40]},
    ]
    result = femroom.solve(box(50, 40, regions=regions, cavities={"iterate": False}))
    first, second = (
        AirCavity(method="iso-10077", length=each, width=0.04).default_conductivity() for each in (0.01, 0.038)
    )
    assert conductivities(result) == pytest.approx({"air.1": first, "air.2": second})
    assert float(result["flow.first"]) == pytest.approx(10 * 0.04 / (0.01 / first + 0.002 / 0.17 + 0.038 / second))


@pytest.mark.parametrize("method", ["iso-10077", "iso-15099"])
@pytest.mark.parametrize(
    ("length", "width", "temperatures"), [(0.01, 80, (15, 5)), (80, 0.01, (15, 5)), (9, 9, (5, 5))]
)
def test_thin_cavities_and_no_difference(method, length, width, temperatures):
    result = femroom.solve(box(length, width, temperatures=temperatures, cavities={"method": method, "flow": "x"}))
    air = AirCavity(method=method, length=length / 1000, width=width / 1000)
    expected = air.conductivity(temperatures[0] - temperatures[1], np.mean(temperatures))
    assert conductivities(result)["air"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("reduced", [True, False])
def test_a_plate_warms_through_a_cavity(reduced):
    regions = [
        {"name": "air", "cavity": "unventilated", "rectangle": [0, 0, 30, 30]},
        {"name": "plate", "material": "heavy", "rectangle": [30, 0, 10, 30]},
    ]
    result = femroom.solve(
        box(
            40,
            30,
            regions=regions,
            materials={"heavy": {"conductivity": 1e4, "density": 1e5, "specific_heat": 1000}},
            boundaries={"first": {"along": [[0, 0], [0, 30]], "temperature": 80}},
            sensors={"plate": {"region": "plate"}},
            transient={"initial": 0, "until": 2e5, "reduced": reduced},
        )
    )
    air = AirCavity(method="iso-10077", length=0.03, width=0.03)

    def rate(_, plate):
        return air.conductivity(80 - plate[0], (80 + plate[0]) / 2) * (80 - plate) / 0.03 / 1e6

    end = solve_ivp(rate, (0, 2e5), [0.0], rtol=1e-9).y[0, -1]
    assert_honest(result["final.temperature.plate"], end, 2e-3)  # the air's own capacity is left out
    assert float(result["final.cavity.air.conductivity"]) == pytest.approx(
        air.conductivity(80 - end, 40 + end / 2), rel=1e-3
    )
    assert result.snapshots[-1].flux([0.01, 0.01])[0] == pytest.approx(1e6 * rate(0, np.array([end]))[0], rel=2e-3)


@pytest.mark.slow
def test_a_sweep_gives_what_single_runs_do(wood):
    rows = femroom.sweep(Section(**frame("d4")), {"cavities.iterate": [False, True]}, jobs=1).rows
    assert float(rows[0]["cavity.gap3.conductivity"]) == pytest.approx(0.1428, abs=5e-5)
    assert float(rows[1]["u_frame"]) == pytest.approx(float(wood["u_frame"]), rel=1e-9)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"regions.air.cavity": "open"}, "no kind of cavity"),
        ({"regions.air.cavity": {"metod": "iso-10077"}}, "method"),
        ({"regions.air.material": "pvc"}, "both cavity and material"),
        ({"regions.air.power": 3}, "both cavity and power"),
        ({"axisymmetric": True}, "regions.air.cavity: .* axisymmetric"),
        ({"cavities.method": "nfrc"}, "iso-15099"),
        ({"cavities.flow": "up"}, "cavities.flow"),
    ],
)
def test_refusals(values, message):
    with pytest.raises(CaseError, match=message):
        femroom.solve(box(10, 10), values)
