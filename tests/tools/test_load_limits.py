"""Tolerances, minimums, capacities and loads, in every tool."""

import numpy as np
import pytest
import shapely

from gossip_partition import InputError
from tests.tools import kit
from tests.tools.kit import SQUARE, layer, points, run, warned

BOX = layer(SQUARE)
GRID = layer(
    *(shapely.box(*corner, *corner + 1000) for corner in 1000 * np.array([*np.ndindex(10, 10)]))
)
JUNCTIONS = np.moveaxis(np.mgrid[500:10_000:1000, 500:10_000:1000], 0, 2)
STREETS = layer(*shapely.linestrings(np.vstack([JUNCTIONS, JUNCTIONS[..., ::-1]])))
CLINICS = points([(2000, 2000), (2500, 7000), (8000, 5000)], beds=[30.0, 60, 30], name=[*"ABC"])


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    return kit.raster(tmp_path_factory.mktemp("people") / "p.tif", kit.towns())


def customers(count, seed=0):
    rng = np.random.default_rng(seed)
    xy = np.clip(
        rng.normal(rng.uniform(2000, 8000, (5, 2))[rng.integers(5, size=count)], 700), 10, 9990
    )
    return points(xy, sales=(rng.lognormal(3, 0.7, count) * (1 + xy[:, 0] / 10_000)).round())


def sums_inside(result, demand, field=None):
    """Return each region's total of the points that its polygon holds."""
    region, point = shapely.STRtree(demand.geometry).query(result.regions.geometry, "contains")
    assert sorted(point) == list(range(len(demand)))
    return np.bincount(region, None if field is None else demand[field].to_numpy()[point])


def departure(loads):
    return np.abs(loads / np.mean(loads) - 1).max().round(12)


def tool_run(tool, demand, count, **options):
    if tool == "improve":
        return run(tool, run("partition", BOX, count=count).regions, demand, **options)
    options |= {"roads": STREETS, "speed": 30, "cell_size": 100} if tool == "travel" else {}
    return run(
        tool, GRID if tool == "group" else BOX, demand, count=count, effort="quick", **options
    )


def test_a_tolerance_holds_and_buys_compactness(people):
    exact, loose, free = (
        run("partition", BOX, people, 8, **options)
        for options in ({"balance": True}, {"balance_within": 0.2}, {})
    )
    assert 0.19 < departure(kit.zonal_sums(loose.regions, people)) <= 0.2
    assert free.summary["cost"] < loose.summary["cost"] < 0.95 * exact.summary["cost"]
    assert loose.summary["limits_met"] and loose.regions.limits_met.all()
    assert loose.regions.off_target.tolist() == pytest.approx(loose.regions.share * 8 - 1)


@pytest.mark.parametrize("tool", ["partition", "travel", "group", "improve"])
def test_a_tolerance_and_a_minimum_hold_in_every_tool(tool, people):
    within = tool_run(tool, people, 5, balance_within=0.05)
    assert departure(kit.zonal_sums(within.regions, people)) <= 0.05
    least = 0.9 * within.regions.demand.mean()
    assert tool_run(tool, people, 5).regions.demand.min() < least
    result = tool_run(tool, people, 5, min_demand=least)
    assert kit.zonal_sums(result.regions, people).min() >= least
    assert within.summary["limits_met"] and result.summary["limits_met"]


@pytest.mark.parametrize("tool", ["partition", "group"])
def test_a_tolerance_keeps_regions_on_their_own_land(tool):
    lands = [shapely.box(0, 0, 10_000, 4000), shapely.box(0, 4100, 10_000, 10_000)]
    ground = (
        layer(*lands)
        if tool == "partition"
        else layer(*(cell & land for land in lands for cell in GRID.geometry if (cell & land).area))
    )
    options = {"count": 5} | ({"load": "@area"} if tool == "group" else {})
    result = run(tool, ground, balance_within=0.1, **options)
    assert result.summary["limits_met"]
    assert sorted(result.regions.intersects(lands[0])) == [False] * 3 + [True] * 2
    assert (result.regions.parts == 1).all()


@pytest.mark.parametrize("tool", ["partition", "travel", "group"])
def test_each_depot_keeps_its_own_capacity_and_balance_follows_it(tool):
    demand = None if tool == "group" else points(np.random.default_rng(0).uniform(0, 1e4, (100, 2)))
    capped = tool_run(tool, demand, None, depots=CLINICS, capacity_field="Beds")
    assert (capped.regions.demand <= capped.depots.beds).all()
    assert capped.regions.capacity.tolist() == capped.depots.beds.tolist()
    shared = tool_run(tool, demand, None, depots=CLINICS, capacity_field="beds", balance=True)
    assert dict(zip(shared.depots["name"], shared.regions.demand, strict=True)) == {
        "A": 25,
        "B": 50,
        "C": 25,
    }
    assert shared.summary["imbalance"] == pytest.approx(0, abs=1e-12)


def test_closed_and_repeated_depots_and_blank_capacities():
    depots = points([(2000, 2000), (2000, 2000), (5000, 5000), (8000, 5000)], beds=[5, 6, 0, None])
    result = run("partition", BOX, depots=depots, capacity_field="beds")
    assert sorted(result.regions.demand) == pytest.approx([11, 89], rel=1e-3)
    assert result.set_aside.reason.str.contains("capacity of zero").tolist() == [False, True]
    assert warned(result, "no cap of their own: row 4")


@pytest.mark.parametrize("options", [{"balance": True}, {"max_demand": 25}])
def test_whole_points_are_shared_exactly_and_lie_in_their_regions(options):
    demand = customers(500)
    result = run("partition", BOX, demand, 20, **options)
    kit.assert_partition(result, SQUARE, 20)
    assert set(sums_inside(result, demand)) == set(result.regions.demand) == {25}
    assert result.regions.contains(result.depots).all()


def test_points_that_do_not_divide_come_as_near_as_they_can():
    result = run("partition", BOX, customers(103), 10, balance=True)
    assert set(result.regions.demand) == {10, 11}
    assert result.summary["limits_met"] is True and result.regions.limits_met.all()
    assert warned(result, "imbalance of 6.796%") and warned(result, "goes whole to one region")


@pytest.mark.parametrize("tool", ["partition", "travel", "group", "improve"])
def test_two_loads_are_balanced_together(tool):
    demand = customers(400)
    demand.loc[:20, "sales"] = 0  # they still count
    result = tool_run(tool, demand, 4, weight="sales", load="SALES, @count", balance_within=0.05)
    sales, count = sums_inside(result, demand, "sales"), sums_inside(result, demand)
    assert departure(sales) <= 0.05 and departure(count) <= 0.05
    assert (result.regions.sales.tolist(), result.regions.points.tolist()) == ([*sales], [*count])
    assert result.summary["imbalance"] == pytest.approx(max(departure(sales), departure(count)))


def test_a_cap_binds_the_load_and_not_the_demand():
    demand = customers(200)
    cap = demand.sales.sum() / 5 * 1.05
    result = run("partition", BOX, demand, load=["sales"], max_demand=cap, effort="quick")
    assert len(result.regions) == 5
    assert sums_inside(result, demand, "sales").max() <= cap
    assert result.regions.demand.sum() == 200


def test_area_can_be_the_load_of_a_raster(people):
    result = run("partition", BOX, people, 4, load="@area", balance_within=0.02, effort="quick")
    assert departure(result.regions.area) <= 0.0201
    assert result.regions.demand.tolist() == pytest.approx(kit.zonal_sums(result.regions, people))


@pytest.mark.parametrize("capacity", [None, "beds"])
def test_many_crowded_depots_are_balanced(people, capacity):
    rng = np.random.default_rng(0)
    depots = points(rng.normal(1500, 300, (120, 2)), beds=rng.integers(1000, 5000, 120))
    result = run("partition", BOX, people, depots=depots, balance=True, capacity_field=capacity)
    size = result.depots.beds.to_numpy() if capacity else 1
    assert departure(kit.zonal_sums(result.regions, people) / size) <= 2e-3


def test_connected_regions_are_balanced_along_a_bent_strip(tmp_path):
    values = np.ones((40, 40))
    values[:4, :5] = 60  # a town at the end of one arm, which faces the other across the water
    people = kit.raster(tmp_path / "p.tif", values)
    result = run(
        "partition", layer(kit.U_SHAPE), people, 7, balance=True, connected=True, effort="quick"
    )
    kit.assert_partition(result, kit.U_SHAPE, 7)
    assert kit.detached_pieces(result.regions) == 0
    assert departure(kit.zonal_sums(result.regions, people)) <= 0.01


@pytest.mark.parametrize(
    ("tool", "options"), [("partition", {}), ("partition", {"max_demand": 1e9}), ("group", {})]
)
def test_a_depot_passes_over_a_near_empty_islet(tool, options):
    west, islet, east = (
        shapely.box(0, 0, 2e3, 2e3),
        shapely.box(4900, 900, 5100, 1100),
        shapely.box(9e3, 0, 11e3, 2e3),
    )
    ground = layer(west, islet, east, pop=[1100, 1, 1000])
    result = run(tool, ground, *[ground] * (tool == "partition"), count=1, weight="pop", **options)
    assert kit.sites(result)[0] == pytest.approx([2000, 1000], abs=5)
    assert result.depots.moved_m[0] == pytest.approx(3288, abs=10)


def test_score_reports_each_region_against_the_limits():
    strips = layer(
        *(shapely.box(a, 0, b, 10_000) for a, b in [(0, 2000), (2000, 5400), (5400, 10_000)])
    )
    result = run("score", strips, balance_within=0.1)
    assert result.regions.limits_met.tolist() == [False, True, False]
    assert result.regions.off_target.tolist() == pytest.approx([-0.4, 0.02, 0.38], abs=1e-4)
    assert result.summary["limits_met"] is False and warned(result, "where 10% is allowed")
    result = run("score", strips, min_demand=25, max_demand=50)
    assert result.regions.limits_met.tolist() == [False, True, True]
    depots = points([(1000, 500), (3000, 500), (6000, 500)], beds=[25, 30, None])
    result = run("score", strips, depots=depots, capacity_field="beds")
    assert result.regions.limits_met.tolist() == [True, False, True]


def test_sweep_leaves_out_the_counts_that_the_limits_rule_out():
    result = run("sweep", BOX, max_count=6, max_demand=40, min_demand=19, effort="quick")
    assert result.sweep["count"].tolist() == [3, 4, 5]
    assert result.sweep.limits_met.all() and warned(result, "N = 6 is left out")


def test_locked_regions_are_outside_the_limits_of_improve(people):
    before = run("partition", BOX, people, 5).regions
    result = run("improve", before, people, lock=[1], balance_within=0.02)
    assert departure(result.regions.demand[1:]) <= 0.02 < departure(result.regions.demand)
    assert result.summary["limits_met"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"count": 4, "balance_within": 5}, "for 5%, give 0.05"),
        (
            {"count": 4, "min_demand": 30},
            "4 regions of at least 30 need more than a demand of 99.99.*at most 3",
        ),
        ({"count": 4, "min_demand": 30, "max_demand": 20}, "swap them"),
        ({"count": 4, "capacity_field": "beds"}, "needs depots"),
        (
            {"depots": CLINICS.assign(beds=20), "capacity_field": "beds"},
            "capacity of 60 in all, too little for a demand of 99.99",
        ),
        ({"depots": CLINICS.assign(beds=-1), "capacity_field": "beds"}, "negative"),
        ({"depots": CLINICS, "capacity_field": "size"}, "no field 'size'"),
        ({"count": 4, "load": "@area"}, "No limit counts the load '@area'"),
        ({"count": 4, "load": "sales", "balance": True}, "needs a layer"),
        (
            {"count": 2, "demand": CLINICS, "load": "visits", "balance": True},
            "no field 'visits'.*beds",
        ),
        (
            {"count": 3, "demand": CLINICS, "weight": "beds", "balance_within": 0.1},
            "alone holds 60.*at most 44",
        ),
    ],
)
def test_limits_that_cannot_be_met_are_refused_with_the_numbers(options, cause):
    with pytest.raises(InputError, match=cause):
        run("partition", BOX, **options)


def test_an_island_that_fits_no_number_of_regions_is_refused(tmp_path):
    speeds = np.full((20, 20), 5.0)
    speeds[:, 8] = np.nan
    friction = kit.raster(tmp_path / "f.tif", speeds)
    with pytest.raises(InputError, match=r"An island.* holds 4\d.*from 31"):
        run("travel", BOX, count=3, friction=friction, friction_units="kmh", balance_within=0.05)


def test_many_regions_that_wake_singly_end_equal_and_centred(people, monkeypatch):
    together = run("partition", BOX, people, 12, balance=True, effort="quick").summary
    monkeypatch.setattr("gossip_partition.gossip.plane.priced.MANY_REGIONS", 5)
    result = run("partition", BOX, people, 12, balance=True, effort="quick")
    assert result.summary["converged"]
    assert result.summary["exchanges"] < together["exchanges"]
    assert result.summary["cost"] == pytest.approx(together["cost"], rel=0.02)
    assert departure(kit.zonal_sums(result.regions, people)) <= 2e-3
