"""`partition` on synthetic ground: answers known in advance, hard cases and refusals."""

import numpy as np
import pytest
import shapely

from gossip_partition import InputError
from gossip_partition.gossip.plane import solve
from tests.tools import kit
from tests.tools.kit import SQUARE, layer, points, run

SIDE = 10_000


def test_a_square_in_four_is_its_quarters_numbered_as_a_page_is_read():
    result = run("partition", layer(SQUARE), count=4)
    kit.assert_partition(result, SQUARE, 4)
    quarters = [[2500, 7500], [7500, 7500], [2500, 2500], [7500, 2500]]
    assert kit.sites(result) == pytest.approx(np.array(quarters), abs=25)
    expected = {
        "region_id": [1, 2, 3, 4],
        "demand": 25,
        "share": 0.25,
        "area_km2": 25,
        "mean_m": 0.382598 * 5000,
        "rms_m": 5000 / 6**0.5,
        "max_m": 5000 / 2**0.5,
        "parts": 1,
        "far_m": 5000 / 2**0.5,
    }
    assert list(result.regions.columns) == [*expected, "name", "colour", "geometry"]
    for name, value in expected.items():
        assert result.regions[name].to_numpy() == pytest.approx(value, rel=0.01), name
    assert result.summary["converged"]
    assert result.run.format[0] == 1


@pytest.mark.parametrize(("count", "best"), [(6, 0.02995101), (8, 0.02135910), (16, 0.01039419)])
def test_the_square_is_within_a_fifth_of_a_percent_of_the_best_known(count, best):
    result = run("partition", layer(SQUARE), count=count)
    xy = (np.mgrid[:600, :600].reshape(2, -1).T + 0.5) / 600
    squared = ((xy[:, None] - kit.sites(result) / SIDE) ** 2).sum(axis=2).min(axis=1)
    assert squared.mean() == pytest.approx(best, rel=0.002)


@pytest.mark.parametrize(("count", "radius"), [(2, 0.55902), (3, 0.50389), (4, 0.35355)])
def test_worst_covers_the_square_with_the_least_radius(count, radius):
    result = run("partition", layer(SQUARE), count=count, objective="worst")
    assert result.regions.max_m.max() / SIDE == pytest.approx(radius, rel=0.01)
    assert result.summary["cost"] / SIDE == pytest.approx(radius, rel=0.01)


def test_worst_covers_only_the_ground_that_holds_demand(tmp_path):
    people = np.zeros((10, 10))
    people[0, 0], people[0, 4] = 1000, 1
    path = kit.raster(tmp_path / "p.tif", people)
    result = run("partition", layer(SQUARE), path, count=1, objective="worst")
    assert kit.sites(result)[0] == pytest.approx([2500, 9500], abs=30)


def test_each_objective_has_its_own_centre():
    customers = points([[1000, 5000], [2000, 5000], [9000, 5000]], w=[1, 3, 1])

    def centre(objective):
        result = run("partition", layer(SQUARE), customers, 1, weight="w", objective=objective)
        return kit.sites(result)[0, 0]

    assert centre("squared") == pytest.approx(3200, abs=1)
    assert centre("distance") == pytest.approx(2000, abs=30)
    assert centre("worst") == pytest.approx(5000, abs=1)
    x = np.linspace(1000, 9000, 8001)
    cubes = np.abs(x[:, None] - [1000, 2000, 9000]) ** 3 @ [1, 3, 1]
    assert centre(lambda d: d**3) == pytest.approx(x[cubes.argmin()], abs=10)


@pytest.mark.parametrize(("f", "fault"), [(np.sqrt, "convex"), (np.negative, "increasing")])
def test_a_function_that_is_not_increasing_and_convex_is_refused(f, fault):
    with pytest.raises(InputError, match=f"not {fault}"):
        run("partition", layer(SQUARE), count=2, objective=f)


def test_the_cost_never_rises_and_the_seed_fixes_the_result(tmp_path):
    path = kit.raster(tmp_path / "p.tif", kit.towns())
    first, again, other = (
        run("partition", layer(SQUARE), path, 12, effort="quick", seed=seed) for seed in (1, 1, 2)
    )
    cost = first.history.cost.to_numpy()
    assert (np.diff(cost) <= 1e-9 * cost[0]).all()
    assert cost[-1] < 0.99 * cost[0]
    assert first.regions.equals(again.regions)
    assert not first.regions.equals(other.regions)


def test_the_outer_edge_keeps_the_users_vertices():
    shape = shapely.Polygon([(10, 45), (10.31, 45.02), (10.27, 45.33), (10.1, 45.17), (9.9, 45.3)])
    result = run("partition", layer(shape, crs=4326), count=5)
    kit.assert_partition(result, shape, 5)
    vertices = set(map(tuple, shapely.get_coordinates(result.regions.geometry)))
    assert vertices >= set(shape.exterior.coords)


def test_a_depot_whose_centre_is_in_a_lake_stands_on_its_shore():
    ring = SQUARE - shapely.box(3000, 2000, 7000, 8000)
    result = run("partition", layer(ring), count=1)
    kit.assert_partition(result, ring, 1)
    assert result.depots.moved_m[0] == pytest.approx(2000, rel=0.01)
    assert ring.contains(result.depots.geometry[0])


def test_all_demand_in_one_cell_is_shared_by_regions_smaller_than_it(tmp_path):
    people = np.zeros((1000, 1000), np.float32)
    people[300, 700] = 900
    shape = shapely.box(0, 0, 100_000, 100_000)
    result = run("partition", layer(shape), kit.raster(tmp_path / "p.tif", people, shape.bounds), 9)
    kit.assert_partition(result, shape, 9)
    assert result.regions.demand.to_numpy() == pytest.approx(100, rel=0.05)


@pytest.mark.parametrize("side", [1, 9_000_000])
def test_a_tiny_and_a_huge_territory(side):
    shape = shapely.box(-side / 2, -side / 2, side / 2, side / 2)
    result = run("partition", layer(shape), count=4)
    kit.assert_partition(result, shape, 4)
    assert result.regions.share.to_numpy() == pytest.approx(0.25, rel=0.02)
    assert kit.warned(result, "distorts distances by up to") == (side > 1)


def test_as_many_regions_as_points_puts_a_depot_on_each():
    xy = [[1000, 1000], [2000, 2000], [3000, 3000], [4000, 4000]]
    result = run("partition", layer(SQUARE), points(xy * 2), 4)
    assert np.sort(kit.sites(result), axis=0) == pytest.approx(np.array(xy))
    assert list(result.regions.demand) == [2] * 4
    with pytest.raises(InputError, match="only 4 different points"):
        run("partition", layer(SQUARE), points(xy * 2), 5)


def test_many_points_are_counted_where_they_are():
    rng = np.random.default_rng(0)
    xy, weight = rng.beta(2, 4, (60_000, 2)) * SIDE, rng.random(60_000)
    result = run("partition", layer(SQUARE), points(xy, w=weight), 6, weight="w", balance=True)
    assert result.summary["imbalance"] < 5e-4
    for region, site in zip(result.regions.itertuples(), kit.sites(result), strict=True):
        own = shapely.contains_xy(region.geometry, *xy.T)
        assert region.demand == pytest.approx(weight[own].sum())
        centroid = np.average(xy[own], axis=0, weights=weight[own])
        assert np.linalg.norm(site - centroid) < 0.02 * region.rms_m


def test_a_polygons_demand_is_spread_over_its_area():
    areas = layer(shapely.box(0, 0, 2000, SIDE), shapely.box(8000, 0, 12_000, SIDE), n=[300, 200])
    result = run("partition", layer(SQUARE), areas.to_crs(3035), 1, weight="n")
    assert result.regions.demand[0] == pytest.approx(400, rel=1e-4)
    assert kit.sites(result)[0] == pytest.approx([3000, 5000], abs=2)
    assert kit.warned(result, "(20.0%) lies outside the boundary")


def test_a_run_that_stops_early_says_so(monkeypatch):
    monkeypatch.setattr(solve, "MAX_SWEEPS", 1)
    result = run("partition", layer(SQUARE), count=20, effort="quick")
    assert not result.run.converged[0]
    assert "still moving" in result.run.stopped[0]
    assert kit.warned(result, "stopped before converging")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 0}, "at least 1"),
        ({"count": 10**6}, "at most 20,000"),
        ({"count": 2.5}, "whole number"),
        ({}, "number of regions .* is missing"),
        ({"count": 2, "crs": "EPSG:3857"}, "Web Mercator"),
        ({"count": 2, "crs": "EPSG:4326"}, "not in metres"),
        ({"count": 2, "weight": "w"}, "needs a layer of demand"),
        ({"count": 2, "units": "per-km2"}, "apply to a demand raster"),
        ({"count": 2, "demand": points([[-50, -50]])}, "no demand inside"),
        ({"count": 1, "demand": points([[5, 5]], w=[-1]), "weight": "w"}, "negative"),
    ],
)
def test_bad_options_are_refused_with_the_cause(options, message):
    with pytest.raises(InputError, match=message):
        run("partition", layer(SQUARE), **options)
