"""Rebuilding a polygon keeps its ground."""

import numpy as np
import pytest
import shapely
from shapely import MultiPolygon, Polygon, box

from gossip_partition.geometry.fitting import fit_sides
from gossip_partition.geometry.polygons import repair_polygon
from gossip_partition.geometry.rings import densify_polygons


def test_densifying_keeps_every_kind_of_polygon_and_shortens_its_edges():
    holed = box(0, 0, 9, 9) - box(1, 1, 4, 4)
    shapes = np.array([holed, MultiPolygon(), MultiPolygon([holed, box(10, 0, 10.1, 0.1)]), None])
    dense = densify_polygons(shapes, 0.7)
    assert shapely.get_type_id(dense).tolist() == shapely.get_type_id(shapes).tolist()
    assert shapely.equals(dense[:3], shapes[:3]).all()
    expected = shapely.segmentize(shapes, 0.7)
    assert shapely.equals_exact(*shapely.normalize([dense[:3], expected[:3]]), 1e-12).all()


def test_neighbours_are_densified_at_the_same_points():
    a, b = (0.1, 0.23), (7.77, 9.01)
    pair = np.array([Polygon([a, b, (0, 9)]), Polygon([b, a, (9, 0)])])
    assert shapely.coverage_is_valid(densify_polygons(pair, 0.13))


def test_a_repair_fills_a_loop_but_not_a_lake_whose_banks_cross():
    shore = [(0, 0), (5.001, 0), (4.999, 3), (3, 3), (3, 7), (7, 7), (7, 3), (5.001, 3), (4.999, 0)]
    assert repair_polygon(Polygon([*shore, (10, 0), (10, 10), (0, 10)])).area == pytest.approx(
        84, abs=0.01
    )
    loop = Polygon([(0, 0), (3, 0), (3, 2), (1, 2), (1, 1), (4, 1), (4, 3), (0, 3)])
    assert repair_polygon(loop).area == 11


def test_only_sides_that_differ_by_rounding_are_fitted():
    for gap, parts in ((1e-9, 1), (0.01, 1), (1, 2)):
        wall = np.array([box(0, 0, 2000, 1000), box(700, 1000 + gap, 1500, 2000)])
        assert shapely.get_num_geometries(shapely.union_all(fit_sides(wall, None))) == parts
    exact = np.array([box(0, 0, 2, 1), box(0, 1, 1, 2), box(1, 1, 2, 2)])
    assert fit_sides(exact, None) is exact
