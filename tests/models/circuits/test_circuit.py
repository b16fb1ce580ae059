"""Circuits from names, matrices and files."""

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import expm
from support import assert_honest

import femroom
from femroom import Circuit, Matrices, Transient

# The toy house of C. Ghiaus, dm4bem_book: each branch's nodes (None is outdoors), and its conductance.
HOUSE = [
    (None, 0, 1125), (0, 1, 630), (1, 2, 630), (2, 3, 30.375), (3, 4, 30.375), (4, 5, 44.7868), (4, 6, 360),
    (5, 6, 72), (None, 7, 165.7895), (7, 5, 630), (None, 6, 9),
]  # fmt: skip
HOUSE_CAPACITIES = [0, 18216000, 0, 239580, 0, 0, 32400, 1089000]


def house_matrices():
    incidence = np.zeros((len(HOUSE), 8))
    for row, (first, second, _) in zip(incidence, HOUSE):
        row[second] = 1
        if first is not None:
            row[first] = -1
    b = ["To" if first is None else 0 for first, _, _ in HOUSE]
    return {
        "A": incidence,
        "G": [g for *_, g in HOUSE],
        "b": b,
        "f": [0] * 6 + ["Qa", 0],
        "C": HOUSE_CAPACITIES,
    }


@pytest.mark.parametrize("form", ["matrices", "file"])
def test_the_toy_house(form, tmp_path):
    given = house_matrices()
    if form == "file":
        rows = [["A", *range(8), "G", "b"]]
        rows += [[f"q{n}", *row, g, b] for n, (row, g, b) in enumerate(zip(given["A"], given["G"], given["b"]))]
        rows += [["C", *given["C"], "", ""], ["f", *given["f"], "", ""], ["y", *[0] * 8, "", ""]]
        given = str(tmp_path / "house.csv")
        (tmp_path / "house.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    result = femroom.solve(Circuit(**{form: given}, sources={"To": 0, "Qa": 1000}))
    temperatures = [result[f"temperature.{node}"].value for node in range(8)]
    assert temperatures == pytest.approx([0.14, 0.39, 0.65, 5.88, 11.12, 5.57, 12.26, 4.41], abs=0.005)
    assert temperatures[6] == pytest.approx(12.2566, abs=5e-5)
    assert int(result["stable_step"].value) == 498
    assert 4 * result["time_constant"].value == pytest.approx(176132, abs=1)


@pytest.mark.parametrize("how", [{}, {"reduced": False}, {"scheme": "forward-euler", "step": 400}])
def test_nodes_without_capacity_follow_the_state_space_model(how):
    given = house_matrices()
    stiffness, stored = given["A"].T @ np.diag(given["G"]) @ given["A"], np.flatnonzero(HOUSE_CAPACITIES)
    condensed = np.linalg.inv(np.linalg.inv(stiffness)[np.ix_(stored, stored)])
    steady = np.linalg.solve(stiffness, 1000 * np.eye(8)[6])[stored]
    exact = steady - expm(-8000 * condensed / np.array(HOUSE_CAPACITIES)[stored, None]) @ steady
    case = Circuit(matrices=given, sources={"To": 0, "Qa": 1000}, transient=Transient(initial=0, until=8000, **how))
    result = femroom.solve(case)
    for node, temperature in zip(stored, exact):
        assert_honest(result[f"final.temperature.{node}"], temperature)
    assert abs(result["balance"].value) < 1e-9


def test_the_matrices_read_back_give_the_same_answer_with_any_branch_reversed():
    circuit = femroom.wall_circuit(femroom.load("sunlit-glass", {"boundaries.outside.temperature": 10}), 5)
    found = femroom.circuit_matrices(circuit)
    a, g = found.A.toarray(), np.diag(found.G)
    theta = np.linalg.solve(a.T @ g @ a, a.T @ g @ found.b + found.f)
    assert theta == pytest.approx([11.10, 13.22, 15.26, 17.22, 19.10])

    signs = np.array([-1, 1, -1, 1, 1, -1])
    result = femroom.solve(Circuit(matrices=Matrices(A=signs[:, None] * a, G=g, b=signs * found.b, f=found.f)))
    assert [result[f"temperature.{node}"].value for node in range(5)] == pytest.approx(theta)
    flows = [result[f"flow.{branch}"].value for branch in range(6)]
    assert flows == pytest.approx(signs * (g @ (found.b - a @ theta)))


def test_a_flow_is_positive_from_the_first_node_to_the_second():
    result = femroom.solve("two-rooms")
    living = 1500 / (45 + 1 / (1 / 60 + 1 / 30))
    assert result["temperature.living"].value == pytest.approx(living)
    assert result["flow.living-wall"].value == pytest.approx(45 * living)


def test_a_long_chain_stays_sparse():
    count = 30_000
    incidence = sparse.eye_array(count + 1, count) - sparse.eye_array(count + 1, count, k=-1)
    result = femroom.solve(Circuit(matrices=Matrices(A=incidence, G=np.ones(count + 1), f=np.ones(count) * 1e-7)))
    node = count // 2
    assert_honest(result[f"temperature.{node}"], 1e-7 * (node + 1) * (count - node) / 2)
