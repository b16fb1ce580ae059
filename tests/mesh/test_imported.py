"""Cases on mesh files, and fields read at points."""

import numpy as np
import pytest
from support import assert_honest, placed, random_layout, strip

import femroom
from femroom import CaseError
from femroom.case.data import from_data, to_data
from femroom.formats.mesh import mesh_bytes
from femroom.simulation.preview import solved_mesh


def on_its_own_mesh(case, path):
    path.write_bytes(mesh_bytes(solved_mesh(case), path.suffix))
    data = to_data(case) | {"holes": [], "mesh": {"file": str(path)}}
    data["regions"] = [{key: region[key] for key in ("name", "material")} for region in data["regions"]]
    for boundary in data["boundaries"].values():
        boundary.pop("along", None), boundary.pop("rest", None)
    return from_data(data)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".msh", ".vtu"])
@pytest.mark.parametrize("name", ["room", "floor-with-pipes"])
def test_a_written_mesh_reads_back_with_its_names_and_the_same_answer(name, suffix, tmp_path):
    case = femroom.load(name)
    first, second = femroom.solve(case), femroom.solve(on_its_own_mesh(case, tmp_path / f"mesh{suffix}"))
    for key, quantity in first.results.items():
        if key != "balance":
            assert second[key].value == pytest.approx(quantity.value, rel=1e-6, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("refine", [True, False])
def test_an_imported_mesh_gets_error_estimates(refine):
    exact = femroom.solve("wall-corner", {"accuracy.tolerance": 1e-6})["flow.inside"].value
    flow = femroom.solve("imported-mesh", {"mesh.refine": refine, "mesh.order": 1})["flow.inside"]
    assert_honest(flow, exact)
    assert flow.error <= (1e-3 * exact if refine else 3 * abs(flow.value - exact))


def test_points_and_profiles_in_a_slanted_body():
    def place(points):
        return placed(points, angle=0.7)

    case = strip(
        regions=[{"material": "concrete", "polygon": place([[0, 0], [1, 0], [1, 1], [0, 1]])}],
        boundaries={"all": {"rest": True, "temperature": "x**2 - y**2"}},
    )
    field = femroom.solve(case).field
    points = np.array(place(np.random.default_rng(0).uniform(-0.2, 1.2, (5000, 2)).clip(0, 1)))
    np.testing.assert_allclose(field.temperature(points), points**2 @ [1, -1], atol=1e-9)
    np.testing.assert_allclose(field.flux(points), -1.2 * points * [2, -2], atol=1e-7)
    for profile in field.boundary_profile("all"), field.profile(*place([[0, 0], [1, 1]])):
        np.testing.assert_allclose(profile.temperature, profile.points**2 @ [1, -1], atol=1e-9)
    assert field.boundary_profile("all").distance[-1] == pytest.approx(4)
    with pytest.raises(CaseError, match=r"\(5, 5\) is outside"):
        field.temperature([5, 5])


@pytest.mark.slow
def test_multigrid_gives_the_direct_solvers_answer(monkeypatch):
    pytest.importorskip("pyamg")
    case, values = random_layout(3), {"mesh.size": 0.03}
    direct = femroom.solve(case, values)
    monkeypatch.setattr("femroom.solvers.linear.MULTIGRID_FROM", direct.unknowns // 2)
    iterative = femroom.solve(case, values)
    assert iterative["flow.warm"].value != direct["flow.warm"].value
    assert iterative["flow.warm"].value == pytest.approx(direct["flow.warm"].value, rel=1e-7)
