"""`travel` over a friction raster."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from pyproj import Geod

from benchmarks.graphs_travel import Reference, mean_minutes, people
from gossip_partition import InputError, partition, travel
from tests.gossip.graph.made import SCALE, assert_covers, layer, local, raster, time_raster

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BOX = layer(shapely.box(0, 0, 6000, 4000))
WEST = layer(shapely.Point(50, 2050))


@pytest.fixture
def even(tmp_path):
    return raster(tmp_path / "even.tif", np.full((40, 60), 0.01))


def test_times_are_those_worked_by_hand(even, tmp_path):
    result = travel(BOX, friction=even, depots=WEST)
    minutes = time_raster(result, tmp_path)
    assert minutes(3050, 2050) == pytest.approx(30 * SCALE, rel=1e-5)
    assert minutes(1050, 3050) == pytest.approx(10 * 2**0.5 * SCALE, rel=1e-5)
    assert result.regions.max_min[0] == pytest.approx((39 + 20 * 2**0.5) * SCALE, rel=1e-5)
    assert max(map(len, [*result.regions, *result.history, *result.run])) <= 10


def test_speeds_give_the_same_times_as_their_paces(even, tmp_path):
    speeds = raster(tmp_path / "speeds.tif", np.full((40, 60), 6.0))
    by_speed = travel(BOX, friction=speeds, friction_units="kmh", depots=WEST)
    assert by_speed.summary["mean_min"] == pytest.approx(
        travel(BOX, friction=even, depots=WEST).summary["mean_min"]
    )
    assert "check the friction units" in travel(BOX, friction=speeds, depots=WEST).warnings[0]


@pytest.mark.parametrize(("west", "south"), [(10, 0), (10, 70), (179, -17)])
def test_cells_have_their_true_length_at_any_latitude_and_across_the_antimeridian(
    west, south, tmp_path
):
    transform = rasterio.Affine(0.1, 0, -180, 0, -0.1, south + 1)
    friction = raster(tmp_path / "f.tif", np.full((10, 3600), 0.001), None, transform, "EPSG:4326")
    halves = [shapely.box(x, south, x + 1, south + 1) for x in (west, (west + 181) % 360 - 180)]
    boundary = gpd.GeoDataFrame(geometry=halves, crs=4326)
    depot = gpd.GeoDataFrame(geometry=[shapely.Point(west + 0.05, south + 0.55)], crs=4326)
    minutes = time_raster(travel(boundary, friction=friction, depots=depot), tmp_path)
    step = Geod(ellps="WGS84").inv(0, south + 0.55, 0.1, south + 0.55)[2]
    assert minutes(west + 1.55, south + 0.55, 4326) == pytest.approx(15 * step / 1000, rel=1e-4)
    assert_covers(travel(boundary, friction=friction, count=3, effort="quick"), boundary)


@pytest.mark.parametrize("river_as", ["nodata", "line", "polygon"])
def test_regions_follow_a_river_with_one_bridge(river_as, tmp_path):
    # The river runs the long way, so straight lines would cut across it. The bridge is at one end.
    pace, barriers = np.full((40, 60), 0.01), None
    if river_as == "nodata":
        pace[19:21, 2:] = np.nan
    elif river_as == "line":
        barriers = layer(shapely.LineString([(200, 2000), (7000, 2000)]))
    else:
        barriers = layer(shapely.box(200, 1900, 7000, 2100)).to_crs(4326)
    friction = raster(tmp_path / "f.tif", pace)
    result = travel(BOX, friction=friction, barriers=barriers, count=2)
    north, south = local(result.regions)[np.argsort(-result.depots.geometry.y)]
    assert north.contains(shapely.box(500, 2100, 5999, 3999))
    assert south.contains(shapely.box(500, 1, 5999, 1900))
    assert np.ptp(partition(BOX, count=2).depots.geometry.y) < 500
    assert_covers(result, BOX)

    alone = travel(
        BOX, friction=friction, barriers=barriers, depots=layer(shapely.Point(5950, 2250))
    )
    assert 115 < time_raster(alone, tmp_path)(5950, 1750) < 125  # to the bridge and back


def test_demand_on_a_small_island_is_kept_but_not_timed(tmp_path):
    pace, demand = np.full((40, 60), 0.01), np.ones((40, 60))
    pace[:, 50:58], demand[:, 50:58] = np.nan, 0
    friction, density = raster(tmp_path / "f.tif", pace), raster(tmp_path / "d.tif", demand)
    result = travel(BOX, density, 2, friction=friction)
    mainland = travel(layer(shapely.box(0, 0, 5000, 4000)), density, 2, friction=friction)
    assert result.summary["demand"] == pytest.approx(2080)
    assert result.summary["unreached"] == pytest.approx(result.regions.unreached.sum()) == 80
    assert result.summary["mean_min"] == pytest.approx(mainland.summary["mean_min"], rel=0.01)
    assert any("80 (3.85%) can reach no depot" in warning for warning in result.warnings)
    assert np.isnan(time_raster(result, tmp_path)(5950, 50))
    assert_covers(result, BOX)
    assert travel(BOX, density, 12, friction=friction, effort="quick").summary["unreached"] == 0
    assert travel(BOX, density, 3, friction=friction, balance=True).summary["imbalance"] < 0.01


@pytest.fixture
def turned(tmp_path):
    """A friction raster in another CRS, on a rotated grid, and demand in a town."""
    west, south = BOX.to_crs(3035).total_bounds[:2]
    transform = rasterio.Affine(125, -28, west - 1000, 34, 106, south - 3000)
    pace = np.random.default_rng(0).uniform(0.005, 0.02, (90, 80))
    row, column = np.mgrid[:20, :30]
    town = 1 + 30 * np.exp(-((row - 5) ** 2 + (column - 8) ** 2) / 30)
    friction = raster(tmp_path / "f.tif", pace, None, transform, "EPSG:3035")
    return {"friction": friction, "demand": raster(tmp_path / "d.tif", town, 200)}, town.sum()


def test_balance_holds_on_any_grid_around_an_existing_depot(turned):
    inputs, total = turned
    depot = layer(shapely.Point(6100, 100), name=["Harbour"])
    result = travel(BOX, **inputs, count=4, balance=True, depots=depot)
    assert result.regions.demand.tolist() == pytest.approx([total / 4] * 4, rel=0.01)
    kept = result.depots[result.depots.fixed]
    assert (kept.name.tolist(), kept.geometry.tolist()) == (["Harbour"], depot.geometry.tolist())
    assert_covers(result, BOX)


def test_no_polygon_holds_more_than_the_cap(turned):
    inputs, total = turned
    result = travel(BOX, **inputs, max_demand=total / 4.8)
    assert len(result.regions) == 5
    assert result.regions.demand.max() <= total / 4.8


def test_depots_go_to_demand_points(even):
    points = layer(*shapely.points([(550, 550), (650, 550), (5050, 3050)]), orders=[3, 1, 2])
    result = travel(BOX, points, 2, friction=even, weight="orders")
    assert shapely.get_coordinates(local(result.depots)).round().tolist() == [
        [550, 550],
        [5050, 3050],
    ]
    assert result.summary["mean_min"] == pytest.approx(SCALE / 6, rel=1e-4)
    with pytest.raises(InputError, match="too few places"):
        travel(BOX, points, 4, friction=even)


def test_a_territory_within_one_cell_is_still_divided(even):
    plot = layer(shapely.box(110, 110, 111, 111))
    result = travel(plot, friction=even, count=3)
    assert_covers(result, plot)
    assert result.regions.share.min() > 0.2


@pytest.mark.parametrize(
    ("pace", "options", "message"),
    [
        (0.01, {"friction": None}, "Neither is given"),
        (0.01, {"roads": layer(shapely.LineString([(0, 0), (9, 9)]))}, "Both are given"),
        (0.01, {"cell_size": 10}, "applies to roads"),
        (0.01, {"boundary": layer(shapely.box(9e4, 0, 1e5, 4000))}, "does not overlap"),
        (0.01, {"barriers": layer(shapely.box(-500, -500, 7000, 5000))}, "cover all"),
        (0.01, {"barriers": WEST}, "lines or polygons"),
        (-1.0, {}, "2,400 negative cells"),
        (np.nan, {}, "no passable cell"),
    ],
)
def test_bad_input_is_refused_with_its_cause(pace, options, message, tmp_path):
    friction = raster(tmp_path / "f.tif", np.full((40, 60), pace))
    with pytest.raises(InputError, match=message):
        travel(**{"boundary": BOX, "friction": friction, "count": 2, **options})


def test_madagascar_agrees_with_independent_paths_and_beats_straight_lines(data, judge, tmp_path):
    boundary, population, friction = (
        data / "madagascar" / name
        for name in ("boundary.geojson", "population.tif", "friction.tif")
    )
    result = travel(boundary, population, 30, friction=friction)
    result.to_file(tmp_path / "result.gpkg")
    judge(tmp_path / "result.gpkg", boundary, population, "partition")
    assert_covers(result, gpd.read_file(boundary))

    reference, demand = Reference(friction), people(population, boundary)
    minutes = reference.minutes(result.depots)
    assert result.summary["mean_min"] == pytest.approx(mean_minutes(minutes, demand), rel=1e-4)
    assert result.summary["unreached"] == pytest.approx(demand[np.isnan(minutes)].sum(), rel=1e-3)
    with rasterio.open(tmp_path / "result_travel_time.tif") as source:
        window = rasterio.windows.from_bounds(
            *rasterio.transform.array_bounds(*minutes.shape, reference.transform), source.transform
        )
        row, column = round(window.row_off), round(window.col_off)
        written = source.read(1, masked=True).filled(np.nan)[row:, column:]
    written = written[: minutes.shape[0], : minutes.shape[1]]
    np.testing.assert_allclose(written[demand > 0.01], minutes[demand > 0.01], rtol=1e-5)
    straight = partition(boundary, population, 30, objective="distance").depots
    assert result.summary["mean_min"] < 0.9 * mean_minutes(reference.minutes(straight), demand)
