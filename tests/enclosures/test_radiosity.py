import numpy as np
import pytest
from rooms import grey, section

import femroom
from femroom.case.resolve import resolve
from femroom.models.cache import Cache
from femroom.simulation.first_mesh import first_assembly
from femroom.study.validation import CASES


def panels_of(case, level):
    [enclosure] = first_assembly(resolve(case), Cache(), 1e-3).bodies[0].enclosures
    return enclosure.panels(level)


def test_a_pipe_sends_out_its_whole_perimeter_though_its_patches_are_chords():
    panels = panels_of(femroom.load(CASES / "concentric-cylinders.toml"), 0)
    outer, inner = (panels.uniform * (panels.patches.tags == tag) for tag in range(2))
    assert inner @ panels.exchange[0] @ outer == pytest.approx(inner @ inner, rel=1e-10)
    assert inner @ inner == pytest.approx(0.2 * np.pi, rel=2e-4)


@pytest.mark.slow
def test_a_gap_narrower_than_its_patches_amplifies_nothing_and_stays_closed():
    holes = [{"name": "gap", "rectangle": [0.5, 0.01, 1, 0.001]}]
    panels = panels_of(section([{"rectangle": [0, 0, 2, 0.021]}], holes, {"gap": grey(temperature=20)}), 0)
    factors, outward = panels.exchange
    assert np.abs(np.linalg.eigvalsh(factors)).max() < 1 + 1e-9
    assert factors @ panels.uniform == pytest.approx(panels.uniform, abs=1e-12)
    assert factors == pytest.approx(factors.T, abs=1e-12) and not outward.any()
