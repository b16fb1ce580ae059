"""Walls against closed forms and published worked problems."""

import numpy as np
import pytest
from support import assert_honest, slab, strip

import femroom
from femroom import Layer, Sensor, Transient, Wall
from femroom.exact import layered_wall, slab_after_step

NONLINEAR = {"boundaries.floor.radiation": "nonlinear", "boundaries.ceiling.radiation": "nonlinear"}


def values_of(result, *names):
    return [result[name].value for name in names]


@pytest.mark.parametrize(
    ("outside", "hottest", "position", "flows"),
    [(20, 20.25, 0.0025, (-200, -200)), (10, 20, 0.005, (-2200, 1800))],
)
def test_sunlit_glass(outside, hottest, position, flows):
    result = femroom.solve("sunlit-glass", {"boundaries.outside.temperature": outside})
    found = values_of(result, "temperature_max", "position_max", "flow.outside", "flow.inside")
    assert found == pytest.approx([hottest, position, *flows], rel=1e-6)


@pytest.mark.parametrize(
    ("cells", "interfaces", "outside", "nodes"),
    [
        (1, False, 20, [20.5]),
        (3, True, 20, [20.167, 20.222, 20.278, 20.222, 20.167]),
        (5, False, 20, [20.10, 20.22, 20.26, 20.22, 20.10]),
        (5, False, 10, [11.10, 13.22, 15.26, 17.22, 19.10]),
    ],
)
def test_sunlit_glass_in_cells(cells, interfaces, outside, nodes):
    wall = femroom.load("sunlit-glass", {"boundaries.outside.temperature": outside})
    in_place = femroom.solve(wall, {"mesh.cells": cells, "mesh.interfaces": interfaces})
    for result in (in_place, femroom.solve(femroom.wall_circuit(wall, cells, interfaces))):
        found = [each.value for name, each in result.results.items() if name.startswith("temperature.glass.")]
        assert found == pytest.approx(nodes, abs=5e-4)
        assert result["flow.outside"].value == pytest.approx(-200 if outside == 20 else -2200)
    assert in_place["temperature.glass.1"].error == pytest.approx(0.25 / cells**2)


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("heated-floor", {}, [28.452, 32.110, 29.519, -58.532, -41.468]),
        ("heated-floor", {"air": 20}, [30.452, 34.110, 31.519, -58.532, -41.468]),
        ("heated-floor-radiation", {}, [24.952, 28.278, 25.353]),
        ("heated-floor-radiation", NONLINEAR, [24.886, 28.206, 25.277]),
    ],
)
def test_heated_floor(name, values, expected):
    names = ["surface_mean.floor", "temperature.plane", "surface_mean.ceiling", "flow.floor", "flow.ceiling"]
    assert values_of(femroom.solve(name, values), *names[: len(expected)]) == pytest.approx(expected, abs=5e-4)


def test_the_share_that_radiation_carries():
    result = femroom.solve("heated-floor-radiation")
    found = values_of(result, "h_radiation.floor", "radiation_share.floor", "radiation_share.ceiling")
    assert found == pytest.approx([5.143, 0.479, 0.588], abs=5e-4)


@pytest.mark.parametrize(("c", "temperature"), [(0, 1.152084), (0.8, 1.077914)])
def test_insulation(c, temperature):
    found = femroom.solve("insulation", {"c": c})["final.temperature.far"]
    assert_honest(found, temperature, 5e-7)
    assert found.error < 3e-5


@pytest.mark.slow
def test_insulation_by_the_published_explicit_scheme():
    def far_end(c, node):
        step, x = 1 / 49**2 / 0.2, f"({node}(49 * x) / 49)"
        values = {
            "materials.bar.conductivity": f"0.1 / (1 + {c} * (1/3 < {x} < 2/3) * exp(-1e6 * ({x} - 0.5)**8))",
            "layers": [{"material": "bar", "thickness": 1}],
            "mesh.size": 1 / 49,
            "transient": {"initial": 1, "scheme": "forward-euler", "step": step, "until": 480 * step},
            "accuracy.tolerance": 1e-3,
        }
        return femroom.solve("insulation", values)["final.temperature.far"].value

    assert far_end(0, "floor") == pytest.approx(1.1512899807693, abs=1e-12)
    # The published scheme knows k at the nodes alone: between taking it from each element's two ends.
    assert (far_end(0.8, "floor") + far_end(0.8, "ceil")) / 2 == pytest.approx(1.07826, abs=5e-6)


@pytest.mark.parametrize("body", [slab, strip])
@pytest.mark.parametrize(
    ("end", "flow"),
    [
        ({"temperature": 0}, 120),
        ({"ambient": 0, "h": 6}, 60),
        ({"ambient": 0, "resistance": "Rse"}, 20 / (1 / 6 + 0.04)),
        ({"flux": -35}, 35),
        ({"ambient": 0, "h": 6, "flux": 30}, 45),
    ],
)
def test_each_boundary_type_at_the_steady_state(body, end, flow):
    result = femroom.solve(body({"temperature": 20}, end))
    assert values_of(result, "flow.start", "flow.end", "surface_mean.end") == pytest.approx(
        [flow, -flow, 20 - flow / 6], abs=1e-8
    )


def test_radiation_on_a_section_is_that_of_the_wall():
    faces = {"temperature": 400}, {"ambient": 20, "h": 3, "emissivity": 0.8}
    surface = femroom.solve(strip(*faces))["surface_mean.end"].value
    radiated = 0.8 * 5.670374419e-8 * ((surface + 273.15) ** 4 - 293.15**4)
    assert 6 * (400 - surface) == pytest.approx(3 * (surface - 20) + radiated, rel=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_random_layers_follow_the_closed_form(seed):
    rng = np.random.default_rng(seed)
    thicknesses, conductivities = 10 ** rng.uniform([[-4], [-2]], [[-0.5], [2]], (2, rng.integers(2, 7)))
    exact = layered_wall(
        np.cumsum(thicknesses)[:-1],
        thicknesses=thicknesses,
        conductivities=conductivities,
        ambients=(20, -7),
        h=(8, 25),
    )
    case = slab(
        {"ambient": 20, "h": 8},
        {"ambient": -7, "h": 25},
        materials={f"m{index}": {"conductivity": k} for index, k in enumerate(conductivities)},
        layers=[Layer(material=f"m{index}", thickness=d) for index, d in enumerate(thicknesses)],
        area=3,
    )
    result = femroom.solve(case)
    assert_honest(result["u_value"], exact.u_value)
    assert_honest(result["flow.start"], 3 * exact.flux)
    interfaces = [each.value for name, each in result.results.items() if name.startswith("interface.")]
    assert interfaces == pytest.approx(exact.temperature, abs=1e-7)


def test_resistances_and_air_layers_by_name():
    layers = [
        Layer(resistance=0.5),
        Layer(air="down", thickness=50),
        Layer(material="concrete", thickness=120),
    ]
    faces = {"ambient": 20, "resistance": "Rsi_down"}, {"ambient": 0, "resistance": "Rse"}
    result = femroom.solve(slab(*faces, layers=layers, length_unit="mm"))
    assert result["resistance"].value == pytest.approx(0.17 + 0.5 + 0.21 + 0.1 + 0.04)
    assert result["flow.start"].value == pytest.approx(20 / 1.02)


def test_conductivity_that_varies_with_x():
    case = slab({"temperature": 20}, {"temperature": 0}, materials={"concrete": {"conductivity": "0.1 + 10 * x"}})
    result = femroom.solve(case)
    assert_honest(result["u_value"], 10 / np.log(21))
    assert_honest(result["flow.start"], 200 / np.log(21))


def test_a_wall_a_fine_circuit_and_a_strip_agree():
    faces, transient = ({"ambient": 20, "h": 8}, {"ambient": -5, "h": 25}), Transient(initial=5, until=20000)
    wall = slab(*faces, transient=transient)
    results = [
        femroom.solve(case) for case in (wall, femroom.wall_circuit(wall, 200), strip(*faces, transient=transient))
    ]
    for name in ("flow.start", "energy.start", "energy.end", "time_constant"):
        assert [result[name].value for result in results] == pytest.approx([results[0][name].value] * 3, rel=1e-4)


def test_the_field_gives_temperatures_and_fluxes_anywhere():
    result = femroom.solve(slab(end={"temperature": 30}, transient=Transient(initial=10, times=[7200], until=7200)))
    x = np.linspace(0, 0.2, 7)
    exact = slab_after_step(
        x, 7200, thickness=0.2, conductivity=1.2, density=2000, specific_heat=1000, initial=10, temperature=30
    )
    np.testing.assert_allclose(result.snapshots[0].temperature(x), exact, atol=0.02)
    assert femroom.solve("sunlit-glass").field.flux([0, 0.005]) == pytest.approx([-200, 200])


def test_periodic_results_of_iso_13786_and_a_sinusoidal_run_agree():
    def wall(**more):
        return Wall(
            materials={"concrete": {"conductivity": 1.8, "density": 2400, "specific_heat": 1000}},
            layers=[Layer(material="concrete", thickness=0.2)],
            boundaries={
                "inside": {"at": "start", "ambient": 0, "resistance": "Rsi"},
                "outside": {
                    "at": "end",
                    "ambient": "cos(2 * pi * t / 86400)" if "transient" in more else 1,
                    "resistance": "Rse",
                },
            },
            **more,
        )

    periodic = femroom.solve(wall(periodic={}))
    names = ["periodic.decrement", "periodic.capacity.inside", "periodic.capacity.outside"]
    assert values_of(periodic, *names) == pytest.approx([0.5136, 86170, 170880], rel=1e-4)

    times = 86400 * (5 + np.arange(24) / 24)
    series = femroom.solve(wall(transient=Transient(initial=0, until=6 * 86400, times=times))).series
    inward, absorbed = (np.fft.rfft(series[name])[1] / 12 for name in ("flow.inside", "flow.outside"))
    assert abs(inward) == pytest.approx(periodic["periodic.transmittance"].value, rel=1e-3)
    assert abs(absorbed) == pytest.approx(periodic["periodic.admittance.outside"].value, rel=1e-3)
    assert -np.angle(-inward) * 86400 / 2 / np.pi == pytest.approx(periodic["periodic.lag"].value, rel=1e-3)


def test_a_flow_of_zero_on_a_fixed_mesh_is_no_cause_for_a_warning():
    result = femroom.solve(slab({"temperature": 100}, mesh={"cells": 5}, transient={"initial": 0}))
    assert_honest(result["flow.start"], 0)
    assert "flow.start" not in " ".join(result.warnings)


def test_a_sensor_in_millimetres():
    case = slab({"temperature": 20}, {"temperature": 0}, 200, length_unit="mm", sensors={"s": Sensor(position=50)})
    assert femroom.solve(case)["temperature.s"].value == pytest.approx(15)
