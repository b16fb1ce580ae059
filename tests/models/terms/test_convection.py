"""Natural convection on walls and sections, against roots and integrals of Walton's correlations."""

import numpy as np
import pytest
from scipy.integrate import quad, solve_bvp, solve_ivp
from scipy.optimize import brentq
from support import CONCRETE, assert_honest, placed, slab, strip

import femroom
from femroom import Bridge, CaseError, Hole, Periodic, Region, Section, Sensor, Transient, Zone

UPRIGHT, UNSTABLE, STABLE = 1.31, 9.482 / 6.238, 1.810 / 2.382
SIGMA = 5.670374419e-8
METAL = {"concrete": {"conductivity": 4000, "density": 2000, "specific_heat": 1000}}


def loss(factor, excess):
    return factor * excess * abs(excess) ** (1 / 3)


def tilted(excess, up):
    return 9.482 / (7.238 - abs(up)) if excess * up > 0 else 1.810 / (1.382 + abs(up))


def flux_through(resistance, drop, *factors):
    return brentq(lambda q: q * resistance + sum((q / each) ** 0.75 for each in factors) - drop, 0, 1e4, xtol=1e-13)


@pytest.mark.parametrize("make", [slab, strip])
@pytest.mark.parametrize("flux", [40, -40, 1e-3])
@pytest.mark.parametrize(
    ("kind", "warm", "cold"),
    [
        ("wall", UPRIGHT, UPRIGHT),
        ("auto", UPRIGHT, UPRIGHT),
        ("floor", UNSTABLE, STABLE),
        ("ceiling", STABLE, UNSTABLE),
    ],
)
def test_h_follows_the_difference_and_its_sign(make, flux, kind, warm, cold):
    result = femroom.solve(make({"flux": flux}, {"ambient": 20, "convection": kind}))
    excess = np.sign(flux) * (abs(flux) / (warm if flux > 0 else cold)) ** 0.75
    assert result["surface_mean.end"].value == pytest.approx(20 + excess, abs=1e-8)
    assert result["h_convection.end"].value == pytest.approx(flux / excess, rel=1e-6)
    assert result.warnings == []


def test_no_difference_gives_no_flow_and_no_u_value():
    result = femroom.solve(slab({"ambient": 20, "convection": "wall"}, {"ambient": 20, "convection": "floor"}))
    assert result["flow.start"].value == pytest.approx(0, abs=1e-12)
    assert result["temperature_max"].value == pytest.approx(20, abs=1e-9)
    assert "u_value" not in result
    assert result.warnings == []


def test_a_zone_that_only_a_face_holds_takes_its_temperature():
    case = slab({"ambient": "loft", "convection": "floor"}, {"ambient": 0, "h": 10, "flux": 100}, zones={"loft": {}})
    result = femroom.solve(case)
    assert result["temperature.loft"].value == pytest.approx(10, abs=1e-6)
    assert result["h_convection.start"].value == 0


@pytest.mark.parametrize("seed", range(4))
def test_auto_takes_the_tilt_of_each_edge(seed):
    rng = np.random.default_rng(seed)
    corners = np.array(placed([[0, 0], [0.01, 0], [0.003, 0.008]], rng.uniform(0, 7), shift=(3, -2)))
    excess, edges = rng.choice([-15, 15]), np.roll(corners, -1, axis=0) - corners
    power = sum(np.hypot(*edge) * loss(tilted(excess, -edge[0] / np.hypot(*edge)), excess) for edge in edges)
    region = Region(material="concrete", polygon=corners[:: rng.choice([-1, 1])], power=power)
    boundaries = {"air": {"rest": True, "ambient": 20, "convection": "auto"}}
    result = femroom.solve(Section(materials=METAL, regions=[region], boundaries=boundaries))
    assert result["surface_mean.air"].value == pytest.approx(20 + excess, abs=2e-4)


@pytest.mark.parametrize("ambient", [20, "20 + 1e-9 * abs(x - 0.001)"])
def test_auto_follows_an_arc_and_points_into_a_hole(ambient):
    """The hole is cut by the block's top, so what is left of its edge faces up."""
    case = Section(
        materials=METAL,
        regions=[Region(material="concrete", rectangle=[-0.02, -0.02, 0.04, 0.02])],
        holes=[Hole(name="groove", circle=[0, 0, 0.01])],
        boundaries={
            "groove": {"ambient": ambient, "convection": "auto"},
            "base": {"along": [[-0.02, -0.02], [0.02, -0.02]], "temperature": 28},
        },
    )
    expected = 0.01 * quad(lambda angle: loss(tilted(8, np.sin(angle)), 8), 0, np.pi)[0]
    assert femroom.solve(case)["flow.groove"].value == pytest.approx(-expected, rel=1e-4)


def test_a_fin_whose_difference_changes_sign_along_it():
    def slopes(x, y):
        return [y[1], loss(np.where(y[0] > 0, UNSTABLE, STABLE), y[0]) / (50 * 0.002)]

    x = np.linspace(0, 1, 200)
    fin = solve_bvp(slopes, lambda a, b: [a[0] - 30, b[0] + 20], x, [30 - 50 * x, 0 * x], tol=1e-7, max_nodes=10**5)
    case = Section(
        materials={"steel": {"conductivity": 50}},
        regions=[Region(material="steel", rectangle=[0, 0, 1, 0.002])],
        boundaries={
            "hot": {"along": [[0, 0], [0, 0.002]], "temperature": 30},
            "cold": {"along": [[1, 0], [1, 0.002]], "temperature": -20},
            "top": {"along": [[0, 0.002], [1, 0.002]], "ambient": 0, "convection": "auto"},
        },
    )
    result = femroom.solve(case)
    assert_honest(result["flow.hot"], -0.1 * fin.y[1, 0], uncertainty=2e-3)  # the fin's Biot number is 2e-4
    assert_honest(result["flow.cold"], 0.1 * fin.y[1, -1], uncertainty=1e-3)
    assert abs(result["balance"].value) < 1e-9


def test_the_u_value_is_that_of_the_steady_state():
    result = femroom.solve(slab({"ambient": 20, "convection": "ceiling"}, {"ambient": -5, "convection": "wall"}))
    assert_honest(result["u_value"], flux_through(0.2 / 1.2, 25, UNSTABLE, UPRIGHT) / 25)


def test_radiations_share_counts_the_convection_beside_it():
    result = femroom.solve(slab({"flux": 100}, {"ambient": 20, "convection": "wall", "emissivity": 0.9}))

    def radiated(excess):
        return 0.9 * SIGMA * ((293.15 + excess) ** 4 - 293.15**4)

    excess = brentq(lambda excess: radiated(excess) + loss(UPRIGHT, excess) - 100, 0, 50)
    assert_honest(result["radiation_share.end"], radiated(excess) / 100)


@pytest.mark.parametrize("cut", [[[0.5, -1], [0.5, 1]], [[0.5, 1], [0.5, -1]]])
@pytest.mark.parametrize(("below", "factor"), [(25, UNSTABLE), (-25, STABLE)])
def test_a_plain_roof_has_no_psi(cut, below, factor):
    case = Section(
        materials={"concrete": CONCRETE},
        regions=[Region(material="concrete", rectangle=[0, 0, 1, 0.2])],
        boundaries={
            "in": {"along": [[0, 0], [1, 0]], "ambient": below, "convection": "auto"},
            "out": {"along": [[0, 0.2], [1, 0.2]], "ambient": 0, "convection": "floor"},
        },
        bridge=Bridge(inside="in", outside="out", flanks=[{"cut": cut, "length": 1}]),
    )
    result = femroom.solve(case)
    assert result["flank.1.u_value"].value == pytest.approx(flux_through(0.2 / 1.2, 25, factor, factor) / 25, rel=1e-11)
    assert result["psi"].value == pytest.approx(0, abs=1e-8)


def plate(transient, ambient=20, **more):
    """2e4 J/K at one temperature."""
    return slab(None, {"ambient": ambient, "convection": "floor"}, 0.01, materials=METAL, transient=transient, **more)


@pytest.mark.parametrize("how", [{}, {"reduced": False}, {"scheme": "crank-nicolson", "step": 100}])
def test_a_plate_cools_by_a_power_of_time(how):
    sensors = {"plate": Sensor(region="slab", target=25)}
    result = femroom.solve(plate(Transient(initial=60, until=20000, **how), sensors=sensors))
    rate = UNSTABLE / 2e4 / 3
    assert_honest(result["time_to.plate"], (5 ** (-1 / 3) - 40 ** (-1 / 3)) / rate, uncertainty=0.1)
    assert_honest(result["final.temperature.plate"], 20 + (40 ** (-1 / 3) + rate * 20000) ** -3, uncertainty=1e-4)


def test_a_plate_that_settles_at_no_difference_has_no_time_constant():
    result = femroom.solve(plate(Transient(initial=60)))
    settled = (0.04 ** (-1 / 3) - 40 ** (-1 / 3)) / (UNSTABLE / 2e4 / 3)
    assert result["time_to_steady"].value == pytest.approx(settled, rel=5e-3)
    assert result.series["time"][-1] < 2 * settled
    assert "time_constant" not in result
    assert result.warnings == []


def test_a_heated_plates_time_constant_is_that_of_the_tangent():
    case = slab({"flux": 50}, {"ambient": 20, "convection": "wall"}, 0.01, materials=METAL, transient={"initial": 20})
    slope = 4 / 3 * UPRIGHT * (50 / UPRIGHT) ** 0.25
    assert femroom.solve(case)["time_constant"].value == pytest.approx(2e4 / slope, rel=1e-4)


@pytest.mark.slow
def test_a_zone_and_a_plate_whose_difference_keeps_changing_sign():
    def rates(time, state):
        flow = loss(UNSTABLE if state[0] > state[1] else STABLE, state[0] - state[1])
        return [-flow / 2e4, (flow + 5 * (20 + 15 * np.sin(time / 2000) - state[1])) / 5e3]

    zone = Zone(capacity=5e3, ventilation={"conductance": 5, "ambient": "20 + 15 * sin(t / 2000)"})
    case = plate(Transient(initial=20, until=30000), "air", zones={"air": zone}, sensors={"p": Sensor(region="slab")})
    result, final = femroom.solve(case), solve_ivp(rates, (0, 30000), [20, 20], rtol=1e-10, atol=1e-10).y[:, -1]
    assert_honest(result["final.temperature.p"], final[0], uncertainty=2e-5)
    assert_honest(result["final.temperature.air"], final[1], uncertainty=2e-5)
    assert "u_value" not in result


@pytest.mark.parametrize(
    ("end", "more", "words"),
    [
        ({"ambient": 0, "h": 5}, {}, "both h and convection"),
        ({"ambient": 0, "resistance": "Rsi"}, {}, "both resistance and convection"),
        ({}, {}, "convection but no ambient"),
        ({"temperature": 0}, {}, "fixed temperature and convection"),
        ({"ambient": 0}, {"periodic": Periodic()}, "constant coefficient"),
    ],
)
def test_what_does_not_go_with_it_is_refused(end, more, words):
    with pytest.raises(CaseError, match=f"boundaries.end.*{words}"):
        femroom.solve(slab({"temperature": 20}, end | {"convection": "wall"}, **more))


def test_a_circuit_cannot_hold_it():
    with pytest.raises(CaseError, match=r"boundaries\.end.*constant conductance"):
        femroom.wall_circuit(slab({"temperature": 20}, {"ambient": 0, "convection": "wall"}), 2)
