"""Travel time, coverage and districts, in every tool."""

import numpy as np
import pytest
import shapely
from shapely import LineString, Point

from gossip_partition import InputError
from gossip_partition.spaces.travel import friction, roads
from tests.gossip.graph.made import assert_covers, layer, local, raster, time_raster
from tests.tools.kit import run

BOX = layer(shapely.box(0, 0, 6000, 1000))
HALVES = layer(shapely.box(0, 0, 3000, 1000), shapely.box(3000, 0, 6000, 1000), side=["W", "E"])
ENDS = layer(Point(0, 500), Point(6000, 500))
# The west takes 1 minute a kilometre and the east 3, so the ends are equally far at x = 4000.
ROAD = layer(
    LineString([(0, 500), (3000, 500)]), LineString([(3000, 500), (6000, 500)]), v=[60, 20]
)
PEOPLE = layer(*shapely.points(np.arange(50, 6000, 100), 500))
STRIPS = layer(
    *(shapely.box(x, 0, x + 500, 1000) for x in range(0, 6000, 500)), side=[*"W" * 6, *"E" * 6]
)


@pytest.fixture(params=["roads", "friction"])
def ways(request, tmp_path):
    if request.param == "roads":
        return {"roads": ROAD, "speed_field": "v", "cell_size": 50}
    kmh = np.where(np.arange(300) < 150, 60.0, 20.0) * np.ones((50, 1))
    return {"friction": raster(tmp_path / "f.tif", kmh, 20), "friction_units": "kmh"}


def test_score_measures_catchments_as_they_are_and_shows_who_has_a_nearer_depot(ways):
    result = run("score", HALVES, PEOPLE, depots=ENDS, within_min=3, **ways)
    assert result.regions.geom_equals(HALVES.geometry).all()
    assert result.regions.mean_min.tolist() == pytest.approx([1.5, 4.5], abs=0.05)
    assert result.regions.covered.tolist() == pytest.approx([1, 1 / 3])
    assert result.summary["covered"] == pytest.approx(2 / 3)
    assert (result.regions.nearer.tolist(), result.summary["nearer"]) == ([0, 10], 10)
    assert result.nearer[["from_id", "to_id"]].to_numpy().tolist() == [[2, 1]]
    assert shapely.bounds(local(result.nearer))[0, 0] == pytest.approx(3000, abs=1)


def test_a_region_without_a_depot_is_measured_from_its_centre_by_time(ways):
    result = run("score", BOX, PEOPLE, **ways)  # the mean of the squares is least 4.5 minutes in
    assert local(result.depots)[0].x == pytest.approx(3500, abs=60)


@pytest.mark.parametrize("reach", [{"within": 3000}, {"within_min": 9}])
def test_covered_counts_gaps_as_missed_and_overlaps_once(ways, reach):
    regions = layer(
        shapely.box(0, 0, 3000, 1000), shapely.box(1000, 0, 4500, 1000), region_id=[1, 2]
    )
    depots = layer(Point(500, 500), Point(3500, 500), region_id=[1, 2])
    result = run("score", regions, PEOPLE, depots=depots, boundary=BOX, **reach, **ways)
    assert result.summary["covered"] == pytest.approx(0.75)


def test_sweep_finds_the_fewest_depots_for_a_service_time_on_one_network(ways, monkeypatch):
    built, network = [], roads.Roads if "roads" in ways else friction.Friction
    surface = network.surface
    monkeypatch.setattr(network, "surface", lambda *given: built.append(1) or surface(*given))
    options = {"within_min": 2.2, "objective": "worst", **ways}
    result = run("sweep", BOX, PEOPLE, max_count=4, target=1, **options)
    assert (result.summary["best_count"], len(built)) == (3, 1)  # the road takes 12 minutes
    alone = run("travel", BOX, PEOPLE, 2, **options).summary
    assert result.sweep.mean_min[1] == pytest.approx(alone["mean_min"])
    assert result.sweep.covered[1] == pytest.approx(alone["covered"])


@pytest.mark.parametrize(("limit", "west"), [(None, 40), (0.1, 36)])
def test_improve_hands_over_those_who_gain_the_most_time(ways, limit, west):
    result = run("improve", HALVES, PEOPLE, depots=ENDS, max_moved=limit, **ways)
    assert result.regions.demand.tolist() == [west, 60 - west]
    assert result.summary["moved"] == pytest.approx((west - 30) / 60)
    assert result.summary["old_min"] == pytest.approx(3, abs=0.05)
    assert result.regions.geometry[0].contains(PEOPLE.geometry[west - 1])
    assert_covers(result, BOX)


@pytest.mark.parametrize("limit", [None, 0.5])
def test_improve_adds_drops_and_locks_by_time(ways, limit):
    options = {"add": 1, "drop": [2, 3], "lock": [12], "max_moved": limit}
    result = run("improve", STRIPS, PEOPLE, **options, **ways)
    regions = result.regions.set_index("region_id")
    assert regions.index.tolist() == [1, *range(4, 14)]
    assert regions.geometry[12].symmetric_difference(STRIPS.geometry[11]).area < 1e-3
    assert regions.demand.min() > 0
    assert regions.area.sum() == pytest.approx(6e6)
    assert result.summary["moved"] <= (limit or 1)


def test_group_joins_areas_to_the_depot_that_they_reach_soonest(ways):
    result = run("group", STRIPS, PEOPLE, depots=ENDS, within_min=3, **ways)
    assert result.areas.region_id.tolist() == [1] * 8 + [2] * 4
    assert result.regions.mean_min.tolist() == pytest.approx([2.25, 3], abs=0.05)
    assert result.summary["covered"] == pytest.approx(2 / 3)
    free = run("group", STRIPS.assign(people=5), weight="people", count=3, balance=True, **ways)
    assert free.regions.demand.tolist() == pytest.approx([20] * 3)
    assert free.regions.contains(free.depots.geometry).all()


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("tool", ["travel", "group", "improve"])
def test_no_region_crosses_a_district(tool, timed, ways):
    tool, ways = ("partition" if tool == "travel" and not timed else tool), ways if timed else {}
    count = {"add": 2} if tool == "improve" else {"count": 3}
    result = run(tool, STRIPS, PEOPLE, split_by="side", **count, **ways)
    for side, half in zip("WE", HALVES.geometry, strict=True):
        own = result.regions[result.regions.district == side]
        assert own.union_all().symmetric_difference(half).area < 1
        assert (own.demand.sum(), len(own) >= 3) == (30, True)
    if tool == "group":
        district = result.regions.set_index("region_id").district
        assert district[result.areas.region_id].tolist() == STRIPS.side.tolist()


def test_the_districts_share_one_raster_of_times(ways, tmp_path):
    result = run("travel", HALVES, PEOPLE, depots=ENDS, split_by="side", **ways)
    minutes = time_raster(result, tmp_path)
    assert [minutes(2500, 505), minutes(3500, 505)] == pytest.approx([2.7, 7.7], abs=0.3)


def test_a_district_without_demand_stays_whole(ways):
    result = run("group", STRIPS, PEOPLE[:30], count=2, split_by="side", **ways)
    assert result.regions.demand.tolist()[2:] == [0]
    assert result.areas.region_id.tolist()[6:] == [3] * 6


@pytest.mark.parametrize("tool", ["partition", "group", "improve", "score"])
def test_a_service_distance_gives_covered_in_every_tool(tool):
    result = run(tool, HALVES, PEOPLE, depots=ENDS, within=1000)
    assert result.regions.covered.tolist() == pytest.approx([1 / 3] * 2)
    assert result.summary["covered"] == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("tool", "options", "message"),
    [
        ("score", {"within_min": 5}, "needs roads"),
        ("score", {"within_min": 5, "within": 100, "roads": ROAD}, "give one of them"),
        ("score", {"mode": "walk"}, "applies to roads"),
        ("improve", {"objective": np.square, "roads": ROAD}, "only for straight-line"),
        ("improve", {"split_by": "side", "drop": [1]}, "District 'W' has no region left"),
    ],
)
def test_a_combination_with_no_meaning_is_refused(tool, options, message):
    with pytest.raises(InputError, match=message):
        run(tool, HALVES, PEOPLE, **options)


def test_the_report_shows_times_ways_and_coverage(tmp_path):
    result = run("travel", BOX, PEOPLE, depots=ENDS, within_min=3, roads=ROAD, speed_field="v")
    result.to_html(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    for part in ("data:image/png", "<h2>Ways</h2>", "of demand within 3 min", "to 3 min"):
        assert part in page
    assert "Friction values are" not in page
