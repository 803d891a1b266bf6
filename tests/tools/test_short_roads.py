"""Every tool that goes by road says how much demand is far from the roads."""

import pytest
import shapely
from shapely import LineString, Point

from tests.gossip.graph.made import layer
from tests.tools.kit import run

GROUND = layer(shapely.box(0, -1000, 8000, 1000))
HALVES = layer(shapely.box(0, -1000, 2000, 1000), shapely.box(2000, -1000, 8000, 1000))
PEOPLE = layer(Point(500, 0), Point(1500, 0), Point(3000, 0), Point(7000, 0))


def list_remarks(tool, ground, road_end, **options):
    roads = layer(LineString([(0, 0), (road_end, 0)]))
    result = run(tool, ground, PEOPLE, roads=roads, cell_size=250, **options)
    return [warning for warning in result.warnings if "from the roads" in warning]


@pytest.mark.parametrize(
    ("tool", "ground", "options"),
    [
        ("travel", GROUND, {"count": 2}),
        ("travel", GROUND, {"count": 1, "candidates": PEOPLE}),
        ("score", HALVES, {}),
        ("improve", HALVES, {}),
        ("group", HALVES, {"count": 1}),
        ("sweep", GROUND, {"max_count": 2}),
    ],
)
def test_demand_beyond_the_end_of_the_roads_is_told_once(tool, ground, options):
    (remark,) = list_remarks(tool, ground, 4000, **options)
    assert "25% of the demand is more than 250 m" in remark
    assert "36 min" in remark  # 3 km on foot


def test_roads_that_reach_everybody_earn_no_warning():
    assert not list_remarks("travel", GROUND, 8000, count=2)
