"""Searches that pass over most of a large outline still find what a look at all of it finds."""

import numpy as np
import shapely

from rocflow.solver.shapes.distance import nearest
from rocflow.solver.shapes.shapes import Shape, pack


def wavy(count, x, y, radius, outside=False):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    figure = (1 + 0.3 * np.sin(7 * angles))[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return Shape("wavy", figure, False, outside, np.array([radius, radius, x, y], dtype=float))


def test_distances_to_large_polygons_are_shapelys():
    shapes = [wavy(500, 4, 4, 0.8), wavy(5, 6, 5, 0.5), wavy(333, 4.8, 4.4, 0.6), wavy(700, 5, 5, 3.8, outside=True)]
    points = np.random.default_rng(0).uniform(0, 10, (3000, 2))
    signed = []
    for shape in shapes:
        polygon = shapely.Polygon(shape.vertices)
        in_solid = shapely.contains_xy(polygon, *points.T) != shape.outside
        signed.append(np.where(in_solid, -1, 1) * shapely.distance(polygon.exterior, shapely.points(points)))
    distances, _, owners = nearest(points, pack(shapes, 10.0, 10.0))
    np.testing.assert_allclose(distances, np.min(signed, axis=0), atol=1e-12)
    np.testing.assert_array_equal(owners, np.argmin(signed, axis=0))
