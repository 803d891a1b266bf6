"""By travel time or with `connected`, a region is one piece on each land mass, with its depot."""

import numpy as np
import pytest
import shapely
from shapely import LineString, Point

from gossip_partition import InputError, improve, partition, travel
from tests.gossip.graph.made import assert_covers, layer, local

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BOX = layer(shapely.box(0, 0, 3000, 2000))
MAIN = layer(LineString([(0, 1000), (3000, 1000)]))
ONE_BEHIND_THE_OTHER = layer(Point(100, 1000), Point(400, 1000))
QUICKLY = {"cell_size": 50, "effort": "quick"}


def one_way_grid():
    """Streets 250 m apart, which run in turn one way and the other, inside a two-way ring."""
    rows = [LineString([(x, y) for x in range(0, 3001, 250)]) for y in range(0, 2001, 250)]
    columns = [LineString([(x, y) for y in range(0, 2001, 250)]) for x in range(0, 3001, 250)]
    lines, oneway = [], []
    for streets in (rows, columns):
        for number, street in enumerate(streets):
            lines.append(street.reverse() if number % 2 else street)
            oneway.append("yes" if 0 < number < len(streets) - 1 else "no")
    return layer(*lines, oneway=oneway, highway="residential")


def customers(count=150):
    rng = np.random.default_rng(0)
    places = shapely.points(rng.beta(2, 3, (count, 2)) * [3000, 2000])
    return layer(*places, sales=rng.lognormal(size=count), calls=rng.integers(1, 5, count))


def count_pieces(result):
    return shapely.get_num_geometries(local(result.regions)).tolist()


def assert_whole_around_depots(result):
    assert set(count_pieces(result)) == {1}
    assert shapely.distance(local(result.regions), local(result.depots)).max() < 0.01
    assert_covers(result, BOX)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"balance_within": 0.05},
        {"balance_within": 0.1, "load": "sales,calls"},
        {"balance_within": 0.1, "depots": layer(*shapely.points([[250, 250], [500, 500]]))},
    ],
)
def test_customers_on_one_way_streets_come_in_whole_regions(options):
    roads = one_way_grid()
    result = travel(BOX, customers(), 4, weight="sales", roads=roads, **QUICKLY, **options)
    assert_whole_around_depots(result)
    assert result.summary["imbalance"] <= options.get("balance_within", np.inf)


def test_a_depot_behind_another_gets_its_half_in_one_piece():
    result = travel(BOX, roads=MAIN, depots=ONE_BEHIND_THE_OTHER, balance=True, **QUICKLY)
    assert_whole_around_depots(result)
    assert result.summary["imbalance"] < 0.002
    assert not any("pieces" in warning for warning in result.warnings)


def test_balance_is_finer_than_a_cell():
    town = layer(shapely.box(0, 0, 3000, 2000), shapely.box(1010, 1010, 1090, 1090), n=[1e3, 9e3])
    options = {"weight": "n", "roads": one_way_grid(), "cell_size": 100, "effort": "quick"}
    result = travel(BOX, town, 4, balance=True, **options)
    assert set(count_pieces(result)) == {1}
    assert result.summary["imbalance"] < 0.002


class TestWhereWholeRegionsCannotKeepTheLimit:
    """Along one lane, customers weigh 1, 3, 1 and 1. Only the second alone makes a half."""

    lane = layer(shapely.box(0, 990, 3000, 1010))
    people = layer(*shapely.points([[x, 1000] for x in (200, 1100, 2000, 2900)]), n=[1, 3, 1, 1])
    depots = layer(Point(200, 1000), Point(700, 1000))

    def run(self, **options):
        ground = {"weight": "n", "roads": MAIN, "depots": self.depots, "cell_size": 50}
        return travel(self.lane, self.people, **ground, **options)

    def test_they_come_apart_and_say_how_far_off_they_were(self):
        result = self.run(balance_within=0.1)
        assert result.regions.demand.tolist() == [3, 3]
        assert sorted(count_pieces(result)) == [1, 2]
        assert any("missed the limits by 56.7%" in warning for warning in result.warnings)

    def test_connected_keeps_them_whole_and_the_verdict_true(self):
        result = self.run(balance_within=0.1, connected=True)
        assert count_pieces(result) == [1, 1]
        assert not result.summary["limits_met"]

    def test_connected_refuses_a_cap(self):
        with pytest.raises(InputError, match="No way was found"):
            self.run(max_demand=3, count=2, connected=True)


def test_a_limit_on_the_demand_moved_leaves_regions_whole():
    today = layer(*shapely.box([0, 500, 1000], 0, [500, 1000, 3000], 2000))
    options = {"weight": "sales", "roads": one_way_grid(), "cell_size": 50}
    result = improve(today, customers(), max_moved=0.15, **options)
    assert_whole_around_depots(result)
    assert 0.05 < result.summary["moved"] <= 0.15


def test_a_region_keeps_its_island_under_a_limit():
    islands = layer(shapely.box(0, 0, 3000, 2000), shapely.box(3200, 800, 3500, 1200))
    roads = layer(LineString([(0, 1000), (3400, 1000)]))
    result = travel(islands, roads=roads, depots=ONE_BEHIND_THE_OTHER, balance=True, **QUICKLY)
    assert sorted(count_pieces(result)) == [1, 2]
    assert result.summary["imbalance"] < 0.002


@pytest.mark.parametrize("demand", [None, customers(400)], ids=["even", "customers"])
def test_in_straight_lines_connected_regions_reach_back_to_their_depots(demand):
    in_a_row = layer(*shapely.points([[300, 1000], [600, 1000], [900, 1000]]))
    options = {"depots": in_a_row, "balance_within": 0.1, "effort": "quick"}
    result = partition(BOX, demand, connected=True, **options)
    assert_whole_around_depots(result)
    assert result.summary["limits_met"]
    assert not any("another depot's" in warning for warning in result.warnings)


def test_a_depot_in_another_region_is_named_with_the_cure():
    in_a_row = layer(*shapely.points([[300, 1000], [600, 1000], [900, 1000]]))
    result = partition(BOX, depots=in_a_row, balance_within=0.1)
    assert any(
        "2 depots lie in another" in text and "connected" in text for text in result.warnings
    )
