"""Which polygon holds a point on a border depends on the ground alone."""

import numpy as np
import pytest
import shapely
from shapely import Polygon, box

from gossip_partition.geometry.locating import locate, locate_or_nearest

QUARTERS = np.array([box(0, 0, 1, 1), box(1, 0, 2, 1), box(0, 1, 1, 2), box(1, 1, 2, 2)])


def owners(xy, polygons):
    point, polygon = locate(xy, polygons)
    assert sorted(point) == list(range(len(xy)))
    return polygon[np.argsort(point)]


def test_a_point_on_a_border_goes_to_the_north_east():
    xy = np.array([[1, 0.5], [0.5, 1], [1, 1], [1, 0], [0, 1]])
    assert owners(xy, QUARTERS).tolist() == [1, 2, 3, 1, 2]


def test_where_there_is_no_ground_that_way_it_goes_to_the_first_clockwise():
    xy = np.array([[1, 2], [2, 1], [2, 2]])
    assert owners(xy, QUARTERS).tolist() == [3, 1, 3]


@pytest.mark.parametrize("origin, size", [((0, 0), 1), ((5e5, 9e6), 700), ((-71.3, 42.1), 0.01)])
def test_neither_order_nor_merging_moves_a_point(origin, size):
    rng = np.random.default_rng(0)
    shapes = []
    for x, y in np.ndindex(4, 4):
        shapes.append(Polygon([(x, y), (x + 1, y), (x + 1, y + 1)]))
        shapes.append(Polygon([(x, y), (x + 1, y + 1), (x, y + 1)]))
    areas = shapely.transform(np.array(shapes), lambda xy: xy * size + origin)
    xy = np.array(list(np.ndindex(13, 13))) / 3 * size + origin
    area = owners(xy, areas)
    order = rng.permutation(len(areas))
    assert (order[owners(xy, areas[order])] == area).all()
    labels = rng.integers(3, size=len(areas))
    regions = np.array([shapely.union_all(areas[labels == label]) for label in range(3)])
    assert (owners(xy, regions) == labels[area]).all()


def test_a_point_in_no_polygon_goes_to_the_same_nearest_in_any_order():
    xy = np.array([[1.0, -5], [1, 1], [9, 0.5]])
    found = locate_or_nearest(xy, QUARTERS)
    assert found[1:].tolist() == [3, 1]
    assert (3 - locate_or_nearest(xy, QUARTERS[::-1]) == found).all()
