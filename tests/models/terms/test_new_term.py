"""A term that the package does not have, a loss in ΔT^1.25, defined here alone and solved like any other."""

import numpy as np
import pytest
from support import assert_honest, slab, strip

import femroom
from femroom.models.terms import add_terms
from femroom.models.terms.surface import SurfaceTerm

FACTOR = 3.0  # W/(m²·K^1.25)


def flux(surface, ambient):
    return FACTOR * (ambient - surface) * np.abs(ambient - surface) ** 0.25


def slopes(surface, ambient):
    slope = 1.25 * FACTOR * np.maximum(np.abs(ambient - surface), 1e-6) ** 0.25
    return -slope, slope


@pytest.fixture(autouse=True)
def loss_at_the_end_face(monkeypatch):
    def with_loss(equations):
        add_terms(equations)
        equations.terms += [SurfaceTerm(face, flux, slopes) for face in equations.faces if face.name == "end"]

    monkeypatch.setattr("femroom.models.assembly.add_terms", with_loss)


@pytest.mark.parametrize("body", [slab, strip])
def test_steady(body):
    result = femroom.solve(body({"flux": 96}, {"ambient": 20, "h": 0}))
    surface = 20 + (96 / FACTOR) ** 0.8
    for name, exact in {"surface_mean.end": surface, "surface_mean.start": surface + 96 * 0.2 / 1.2}.items():
        assert_honest(result[name], exact)
        assert result[name].error < 1e-6
    assert_honest(result["flow.end"], -96)


def test_steady_toward_a_zone():
    zones = {"room": {"losses": {"out": {"conductance": 8, "ambient": 0}}}}
    result = femroom.solve(slab({"flux": 96}, {"ambient": "room", "h": 0}, zones=zones))
    assert_honest(result["surface_mean.end"], 96 / 8 + (96 / FACTOR) ** 0.8)


@pytest.mark.parametrize("body", [slab, strip])
@pytest.mark.parametrize("way", [{}, {"reduced": False}, {"scheme": "crank-nicolson", "step": 10}])
def test_a_thin_plate_cools_as_its_equation_says(body, way):
    """C dθ/dt = -FACTOR θ^1.25, so θ^(-1/4) grows by FACTOR / 4C a second. The plate's Biot number is 1e-5."""
    case = body(
        end={"ambient": 20, "h": 0},
        thickness=0.002,
        materials={"concrete": {"conductivity": 2000, "density": 2000, "specific_heat": 1000}},
        sensors={"plate": {"region": "slab", "target": 36}},
        transient={"initial": 101, "until": 1500, **way},
    )
    result, rate = femroom.solve(case), FACTOR / (4 * 4000)
    final = 20 + (1 / 3 + rate * 1500) ** -4
    for name, exact in {
        "time_to.plate": (1 / 2 - 1 / 3) / rate,
        "final.temperature.plate": final,
        "energy.end": 4000 * (final - 101),
    }.items():
        assert_honest(result[name], exact, 1e-5 * abs(exact))
        assert result[name].error < 3e-3 * abs(exact)
    assert abs(result["balance"].value) < 1e-8
