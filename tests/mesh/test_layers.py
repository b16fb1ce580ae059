"""Thin layers of cells under the boundaries, and the junctions on them."""

import numpy as np
import pytest
from support import random_layout, strip

from femroom.arrays import NONE
from femroom.case.resolve import resolve
from femroom.geometry.plane import doubled_areas
from femroom.mesh.refine import layer
from femroom.models.cache import Cache
from femroom.simulation.first_mesh import first_assembly


def body_of(case):
    return first_assembly(resolve(case), Cache(), 1e-3).bodies[0]


@pytest.mark.parametrize("seed", range(6))
def test_layers_cover_the_same_body_and_are_as_thin_as_asked(seed):
    mesh = body_of(random_layout(seed, angle=seed)).mesh
    finer, parents = layer(mesh, np.full(len(mesh.cells), 1e-3))
    assert np.array_equal(finer.region, mesh.region[parents])
    assert finer.side_lengths(finer.outline).sum() == pytest.approx(mesh.side_lengths(mesh.outline).sum(), rel=1e-3)
    assert finer.area == pytest.approx(mesh.area, rel=1e-3)
    sides = finer.outline[finer.tags.ravel()[finer.outline] != NONE]
    depths = np.abs(doubled_areas(finer.points[finer.cells[sides // 3]])) / finer.side_lengths(sides)
    assert depths.max() < 1.01e-3


def test_each_layer_adds_as_few_cells_as_the_last():
    mesh = body_of(strip({"temperature": 1}, {"temperature": 0})).mesh
    counts = [len(layer(mesh, np.full(len(mesh.cells), 0.01 * 0.3**count))[0].cells) for count in (1, 3, 5)]
    assert counts[0] < counts[1]
    assert counts[2] - counts[1] < 2 * (counts[1] - counts[0])


def test_a_junction_is_where_a_boundary_ends_on_a_straight_outline():
    body = body_of(strip(boundaries={"half": {"along": [[0, 0], [0, 0.04]], "ambient": 1, "h": 5}}))
    assert (body.mesh.origin + body.mesh.points[body.corners[0]]).tolist() == [pytest.approx([0, 0.04])]
