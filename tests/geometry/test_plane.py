"""Polygons in the plane."""

import numpy as np
import shapely

from femroom.geometry.plane import inner_points


def test_an_inner_point_keeps_off_an_edge_that_is_level_but_for_rounding():
    step = shapely.Polygon([(0, -1), (1, -1), (1, -1e-15), (9, 1e-15), (9, 1), (0, 1)])
    (point,) = inner_points(np.array([step]))
    assert step.contains(shapely.Point(point))
    assert step.boundary.distance(shapely.Point(point)) > 1e-3
