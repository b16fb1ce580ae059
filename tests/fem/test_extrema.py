"""Peaks between the nodes, of polynomials that the elements hold exactly."""

import numpy as np
import pytest

from femroom.fem.extrema import largest, peak_in_cells, peak_on_sides
from femroom.fem.space import Space
from meshes import line, sides_where, square

MESHES = {"wall": line(0, 0.3, 0.55, 1), "section": square(3)}


def dome(space, top):
    """The nodal values of a paraboloid that is 7 at its top."""
    offsets = (space.points - top)[:, : space.mesh.dimension]
    return 7 - (offsets**2).sum(axis=1)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("name", MESHES)
def test_a_peak_between_nodes_is_found_with_the_weights_that_read_it(name, order, sign):
    space = Space(MESHES[name], order)
    state = sign * dome(space, [0.4137, 0.6271])
    peak = peak_in_cells(space, state, sign)
    assert np.abs(state).max() < 7 - 1e-5
    assert peak.value == pytest.approx(7 * sign, abs=1e-7)
    assert peak.weights @ space.points[peak.dofs, 0] == pytest.approx(0.4137, abs=3e-4)


def test_a_peak_beyond_the_body_is_found_on_its_rim():
    space = Space(square(3), 2)
    for top in [0.4137, 1.5], [0.4137, -0.5], [1.5, 0.4137], [-0.5, 0.4137]:
        assert peak_in_cells(space, dome(space, top), 1).value == pytest.approx(6.75, abs=1e-7)


def test_a_peak_on_sides_ignores_the_rest_of_their_cells():
    space = Space(square(3), 3)
    dofs = space.side_dofs(sides_where(space.mesh, lambda x, y: y == 0)[:, 0])
    assert peak_on_sides(dofs, dome(space, [0.4137, 0.1])[dofs], 1).value == pytest.approx(6.99, abs=1e-9)


def test_a_linear_field_peaks_at_a_node():
    space = Space(square(3), 1)
    peak = peak_in_cells(space, space.points @ [1, -2] + 5, -1)
    assert peak.value == 3
    assert space.points[peak.dofs].tolist() == [[0, 1]]


def test_the_largest_value_lies_between_the_nodes():
    space = Space(square(3), 2)
    state = dome(space, [0.4137, 0.6271])
    assert largest(space, state) == pytest.approx(7, abs=1e-7)
