import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from gossip_partition.demand.spreading import spread
from gossip_partition.geometry.cover import Cover, Outlines
from gossip_partition.geometry.globe import earth_centred, ground_areas, ground_distance
from gossip_partition.geometry.locating import locate


@settings(max_examples=60, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10**6), on_lines=st.booleans())
def test_cover_is_the_area_and_centroid_of_each_cell_in_the_polygon(seed, on_lines):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(-3, 11, (2, 6, 2))
    outer, inner = shapely.convex_hull(shapely.multipoints(xy.round() if on_lines else xy))
    shapes = np.array([outer, outer.buffer(1, 1) - inner])
    cells = Cover(Outlines.of(shapes), (7, 9)).cells()

    found = np.zeros((2, 7, 9))
    found[cells.owner, cells.row, cells.column] = cells.share
    row, column = np.mgrid[:7, :9]
    pieces = shapely.intersection(
        shapes[:, None, None], shapely.box(column, row, column + 1, row + 1)
    )
    assert found == pytest.approx(shapely.area(pieces), abs=1e-9)
    cells = cells.take(cells.share > 1e-4)
    centroids = shapely.centroid(pieces[cells.owner, cells.row, cells.column])
    assert cells.position == pytest.approx(shapely.get_coordinates(centroids), abs=1e-7)


def test_a_cut_cell_is_as_spread_out_as_its_covered_part():
    # A right triangle with legs a and b has variances a²/18 and b²/18.
    triangle = shapely.Polygon([(2.1, 1.2), (3, 1.2), (2.1, 1.8)]) | shapely.box(4, 0.5, 5, 3)
    cells = Cover(Outlines.of(np.array([triangle])), (4, 6)).at(*np.array([[0, 0], [1, 0], [2, 4]]))
    assert cells.extent == pytest.approx(
        np.array([[0.9 * (2 / 3) ** 0.5, 0.6 * (2 / 3) ** 0.5], [1, 0.5]])
    )


def test_a_ring_with_a_spike_at_its_top_keeps_its_direction():
    for tip in (2 - 1e-15, 2 + 1e-15):
        spiked = shapely.Polygon([(0, 0), (4, 0), (4, 3), (2, 3), (1, 5), (tip, 3), (0, 3)])
        edges = Outlines.of(np.array([spiked]))
        assert ((edges.start + edges.end)[:, 0] / 2) @ (edges.end - edges.start)[
            :, 1
        ] == pytest.approx(12)


def test_spread_keeps_each_polygons_demand_and_centroid():
    shapes = np.array([shapely.Polygon([(0, 0), (900, 1), (0, 2)]), shapely.Point(5, 5).buffer(1)])
    cloud = spread(shapes, np.array([7.0, 2.0]), np.array([300, 1]))
    for index, demand in enumerate((7, 2)):
        own = cloud.take(cloud.owner == index)
        assert own.weight.sum() == pytest.approx(demand)
        assert own.weight @ own.xy / demand == pytest.approx(shapes[index].centroid.coords[0])


def test_a_point_on_a_border_counts_once_and_one_in_an_overlap_twice():
    shapes = np.array([shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1), shapely.box(1.5, 0, 3, 1)])
    point, owner = locate(np.array([[1, 0.5], [1.7, 0.5], [0, 0], [3.1, 0.5]]), shapes)
    assert sorted(zip(point, owner, strict=True)) == [(0, 1), (1, 1), (1, 2), (2, 0)]


def test_many_points_are_located_as_shapely_does():
    xy = np.random.default_rng(0).uniform(-2, 3, (20_000, 2))
    shapes = np.array([shapely.Point(0, 0).buffer(1.5), shapely.Point(1, 1).buffer(1.2)])
    expected = np.argwhere(shapely.contains_xy(shapes, xy[:, :1], xy[:, 1:]))
    assert sorted(np.column_stack(locate(xy, shapes)).tolist()) == expected.tolist()


def test_an_eighth_of_the_globe_has_its_known_area_and_side():
    eighth = shapely.segmentize(shapely.box(100, 0, 190, 90), 1)
    assert ground_areas(Outlines.of(np.array([eighth])), 1) == pytest.approx(510_065_621.7e6 / 8)
    ends = earth_centred(np.array([[0.0, 0.0], [1.0, 0.0]]))
    assert ground_distance(*ends) == pytest.approx(111_319.49)
