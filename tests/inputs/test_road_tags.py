"""Roads as they are downloaded: classes, limits, access and one-way streets."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import LineString, Point

from benchmarks import streets
from gossip_partition import InputError
from tests.gossip.graph.made import layer
from tests.tools.kit import run, warned

BOX = layer(shapely.box(-100, -100, 3100, 1100))
DIRECT = LineString([(0, 0), (3000, 0)])
AROUND = LineString([(0, 0), (0, 1000), (3000, 1000), (3000, 0)])
WEST, EAST = layer(Point(0, 0)), layer(Point(3000, 0))
BY_THE_BACK_STREET = 12  # minutes for its 5 km at 25 km/h


def trip(roads, **options):
    """Return the run for one person in the east, and a depot in the west."""
    return run("travel", BOX, EAST, roads=roads, depots=WEST, cell_size=100, **options)


def minutes(tags, **options):
    """Return the trip's time, if the direct road has these tags and the other is residential."""
    columns = {"highway": ["primary", "residential"]}
    columns |= {key: [value, columns.get(key, [None, None])[1]] for key, value in tags.items()}
    return trip(layer(DIRECT, AROUND, **columns), **options).summary["mean_min"]


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({}, 3.6),
        ({"maxspeed": "30"}, 6),
        ({"maxspeed": "120"}, 3.6),
        ({"maxspeed": "50;20"}, 9),
        ({"maxspeed": "20 mph"}, 5.592),
        ({"maxspeed": "RO:urban"}, 3.6),
        ({"maxspeed": "0"}, 3.6),
        ({"maxspeed": "['40', '30']", "highway": "['primary', 'secondary']"}, 6),
        ({"other_tags": '"lanes"=>"2","maxspeed"=>"30"'}, 6),
        ({"other_tags": '"source:maxspeed"=>"30"'}, 3.6),
        ({"highway": "steps"}, BY_THE_BACK_STREET),
        ({"highway": None, "waterway": "stream"}, BY_THE_BACK_STREET),
        ({"highway": None, "route": "ferry", "duration": "00:07"}, 7),
        ({"access": "private"}, BY_THE_BACK_STREET),
        ({"access": "no", "motorcar": "yes"}, 3.6),
        ({"oneway": "yes"}, BY_THE_BACK_STREET),
        ({"oneway": "F"}, BY_THE_BACK_STREET),
        ({"oneway": "-1"}, 3.6),
        ({"oneway": "B"}, 3.6),
        ({"junction": "roundabout"}, BY_THE_BACK_STREET),
        ({"highway": "motorway"}, BY_THE_BACK_STREET),
        ({"highway": "motorway", "oneway": "no"}, 2),
    ],
)
def test_a_car_heeds_the_tags(tags, expected):
    assert minutes(tags) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("tags", "options", "expected"),
    [
        ({"oneway": "yes"}, {"direction": "from-depot"}, 3.6),
        ({"oneway": "yes"}, {"mode": "walk"}, 36),
        ({"foot": "no"}, {"mode": "walk"}, 60),
        ({"oneway": "yes"}, {"mode": "cycle"}, 20),
        ({"highway": "cycleway"}, {"mode": "cycle"}, 12),
        ({"highway": "steps", "oneway": "yes"}, {"mode": "plain"}, 4.5),
        ({"maxspeed": "20"}, {"speed_units": "mph"}, 5.592),
        ({"own": "20 mph"}, {"speed_field": "own", "mode": "drive"}, 5.592),
        ({"way": "1"}, {"oneway_field": "way", "speed": 60}, 5),
    ],
)
def test_the_options_say_how_tags_are_read(tags, options, expected):
    assert minutes(tags, **options) == pytest.approx(expected, rel=2e-3)


def test_a_run_that_names_its_speed_takes_every_line_both_ways_and_says_so():
    roads = layer(DIRECT, AROUND, highway=["footway", "residential"], oneway=["yes", None])
    result = trip(roads, speed=40)
    assert result.summary["mean_min"] == pytest.approx(4.5, rel=2e-3)
    assert warned(result, "1 footways")


def test_a_table_of_speeds_replaces_the_modes_own_and_closes_what_it_leaves_out(tmp_path):
    roads = layer(DIRECT, AROUND, surface=["Gravel", "Tar"])
    (tmp_path / "speeds.csv").write_text("class,kmh\ntar,100\n")
    result = trip(roads, speeds=tmp_path / "speeds.csv", class_field="surface")
    assert result.summary["mean_min"] == pytest.approx(3, rel=2e-3)
    assert result.ways[["class", "status"]].to_numpy().tolist() == [
        ["tar", "used"],
        ["gravel", "class closed"],
    ]
    assert result.ways.km.tolist() == pytest.approx([5, 3], rel=2e-3)
    with pytest.raises(InputError, match="one named class and one named kmh"):
        trip(roads, speeds=pd.DataFrame({"kind": ["tar"], "speed": [9]}), class_field="surface")


def test_nobody_joins_a_street_that_has_no_way_back():
    trap = LineString([(3000, 0), (3000, 100)])
    roads = layer(DIRECT, trap, highway=["primary"] * 2, oneway=[None, "yes"])
    person = layer(Point(3000, 100))
    result = run("travel", BOX, person, roads=roads, depots=WEST, cell_size=100)
    assert result.summary["mean_min"] == pytest.approx(3.6 + 1.2, rel=2e-3)  # 100 m on foot
    with pytest.raises(InputError, match="has a way back"):
        trip(roads.assign(oneway="yes"))


def test_lines_that_cross_without_a_vertex_earn_a_warning_and_can_be_joined():
    roads = layer(LineString([(0, 0), (2100, 0)]), LineString([(2000, -90), (2000, 1000)]))
    options = {"roads": roads, "depots": WEST, "speed": 60, "cell_size": 20}
    person = layer(Point(2000, 1000), Point(1000, 0), Point(1000, 0), Point(1000, 0))
    assert warned(run("travel", BOX, person, **options), "join_crossings")
    joined = run("travel", BOX, person, join_crossings=True, **options)
    assert (joined.summary["max_min"], joined.warnings) == (pytest.approx(3, rel=2e-3), [])


@pytest.mark.parametrize("direction", ["to-depot", "from-depot"])
@pytest.mark.parametrize("roads", ["las_palmas/roads.gpkg", "sao_paulo/centre.osm.pbf"])
def test_times_are_those_of_an_independent_directed_shortest_path(data, roads, direction):
    found = streets.compared(data / roads, direction)
    assert found.within_two_percent >= 0.95
    assert found.slower_depot <= 0.02


def test_every_demand_point_lies_in_the_region_of_its_quickest_depot(data):
    boundary = gpd.read_file(data / "las_palmas/boundary.geojson")
    people = gpd.GeoDataFrame(geometry=boundary.dissolve().sample_points(3000, rng=0).explode())
    options = {"roads": data / "las_palmas/roads.gpkg", "within_min": 6}
    result = run("travel", boundary, people, 10, **options)
    assert shapely.coverage_is_valid(np.array(result.regions.geometry))
    scored = run("score", result.regions, people, depots=result.depots, **options).summary
    assert scored["nearer"] == 0
    for name in ("mean_min", "max_min", "covered"):
        assert scored[name] == pytest.approx(result.summary[name], rel=1e-3)
