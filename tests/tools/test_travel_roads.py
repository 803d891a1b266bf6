"""`travel` by road."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely import LineString, Point

from gossip_partition import InputError, travel
from tests.gossip.graph.made import assert_covers, layer, local, time_raster

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BOX = layer(shapely.box(0, 0, 6000, 4000))
WEST = layer(Point(0, 2000))
MAIN = LineString([(0, 2000), (6000, 2000)])
# A kilometre takes 1 minute by road and 10 off it. Half a cell off the road is 0.2 minutes or so.
SPEEDS = {"speed": 60, "offroad_speed": 6, "cell_size": 25}


def minutes_from_west(roads, folder, **options):
    return time_raster(travel(BOX, roads=roads, depots=WEST, **SPEEDS, **options), folder)


def test_demand_walks_to_the_nearest_road_and_rides_at_its_speed(tmp_path):
    halves = LineString([(0, 2000), (3000, 2000)]), LineString([(3000, 2000), (6000, 2000)])
    roads = layer(*halves, kmh=[20, None]).to_crs(4326)
    minutes = minutes_from_west(roads, tmp_path, speed_field="kmh")
    assert minutes(2000, 2000) == pytest.approx(6, abs=0.3)
    assert minutes(5000, 2000) == pytest.approx(9 + 2, abs=0.3)
    assert minutes(5000, 3500) == pytest.approx(9 + 2 + 15, abs=0.3)


@pytest.mark.parametrize(
    ("gap", "tolerance", "joined"), [(0, 0, True), (3, 5, True), (3, 1, False)]
)
def test_lines_join_at_a_vertex_within_the_tolerance(gap, tolerance, joined, tmp_path):
    main = LineString([(0, 2000), (3000, 2000), (6000, 2000), (6000, 4000), (3000, 4000)])
    side = LineString([(3000, 0), (3000, 2000 + gap), (3000, 4000)])
    minutes = minutes_from_west(layer(main, side), tmp_path, tolerance=tolerance)
    assert minutes(3000, 500) == pytest.approx(4.5 if joined else 14.5, abs=0.3)


def test_a_bridge_does_not_join_the_road_beneath_it(tmp_path):
    loop = LineString([(0, 2000), (6000, 2000), (6000, 4000), (3000, 4000), (3000, 0)])
    assert minutes_from_west(layer(loop), tmp_path)(3000, 500) == pytest.approx(14.5, abs=0.3)


def test_a_fragment_of_road_gets_no_depot_and_strands_nobody():
    roads = layer(MAIN, LineString([(5800, 3900), (5900, 3900)]), None)
    result = travel(BOX, roads=roads, count=2, **SPEEDS)
    assert result.summary["unreached"] == 0
    depots = shapely.get_coordinates(local(result.depots))
    np.testing.assert_allclose(depots, [(1500, 2000), (4500, 2000)], atol=60)


def test_regions_follow_a_river_with_one_bridge(tmp_path):
    roads = layer(LineString([(6000, 3500), (50, 3500), (50, 1000), (6000, 1000)]))
    river = layer(LineString([(-100, 1600), (6100, 1600)]))
    depots = layer(Point(3000, 3500), Point(3000, 1000))
    result = travel(BOX, roads=roads, barriers=river, depots=depots, **SPEEDS)
    north, south = local(result.regions)[np.argsort(-result.depots.geometry.y)]
    assert north.contains(shapely.box(2500, 1630, 5999, 3999))  # though nearer the southern road
    assert south.contains(shapely.box(1, 1, 5999, 1570))
    assert_covers(result, BOX)

    one = {"roads": roads, "barriers": river, "depots": depots[:1], **SPEEDS}
    assert time_raster(travel(BOX, **one), tmp_path)(3000, 1000) == pytest.approx(8.4, abs=0.3)
    flooded = travel(BOX, **one, close_roads=True).summary
    assert flooded["unreached"] / flooded["demand"] == pytest.approx(0.4, abs=0.01)


def test_an_island_without_roads_is_unreached_unless_it_has_a_depot():
    islands = layer(shapely.box(0, 0, 6000, 4000), shapely.box(7000, 0, 8000, 1000))
    result = travel(islands, roads=layer(MAIN), count=2, **SPEEDS)
    assert result.summary["unreached"] == pytest.approx(1, rel=0.01)
    assert_covers(result, islands)
    served = travel(islands, roads=layer(MAIN), count=2, depots=layer(Point(7500, 500)), **SPEEDS)
    assert served.summary["unreached"] == 0
    assert sorted(served.regions.demand) == pytest.approx([1, 24], rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"roads": BOX}, "has no lines"),
        ({"roads": layer(LineString([(9e4, 0), (9e4, 50)]))}, "No road.*is near"),
        ({"roads": layer(LineString([(7000, 0), (7000, 50)]))}, "can reach a road"),
        ({"roads": layer(MAIN, kmh=[-5]), "speed_field": "kmh"}, "negative"),
        ({"roads": layer(LineString([(9, 9), (10, 10)])), "count": 5}, "only 2 depots"),
        ({"cell_size": 0.01}, "over the limit"),
        ({"close_roads": True}, "needs barriers"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        travel(BOX, **{"roads": layer(MAIN), "count": 2, "cell_size": 100, **options})


def test_las_palmas_works_on_its_roads_as_they_are(data, judge, tmp_path):
    boundary, population = (data / "las_palmas" / n for n in ("boundary.geojson", "population.tif"))
    result = travel(boundary, population, 8, roads=data / "las_palmas" / "roads.gpkg", speed=40)
    result.to_file(tmp_path / "result.gpkg")
    figures = judge(tmp_path / "result.gpkg", boundary, population, "partition")
    assert_covers(result, gpd.read_file(boundary))
    assert result.regions.share.min() > 0.02
    assert result.summary["unreached"] < 0.001 * result.summary["demand"]
    as_the_crow_flies = figures["mean_m"] / (40_000 / 60)
    assert as_the_crow_flies < result.summary["mean_min"] < 2 * as_the_crow_flies
