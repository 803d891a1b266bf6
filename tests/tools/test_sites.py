"""Candidates, coverage, targets and added depots, in every tool."""

import itertools

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

from gossip_partition import InputError
from tests.tools import kit
from tests.tools.kit import SQUARE, layer, points, run, warned
from tests.tools.test_load_limits import (
    BOX,
    CLINICS,
    GRID,
    STREETS,
    customers,
    departure,
    sums_inside,
)

WAYS = {"roads": STREETS, "speed": 30, "cell_size": 100}


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    return kit.raster(tmp_path_factory.mktemp("people") / "p.tif", kit.towns())


def schools(count, seed=1):
    xy = np.random.default_rng(seed).uniform(200, 9800, (count, 2))
    return points(xy, school=[f"S{k}" for k in range(count)], seats=np.arange(count) % 3 * 20 + 30)


def apart(one, other):
    return cdist(*(shapely.get_coordinates(each.geometry) for each in (one, other)))


def values(objective, trips, weight):
    """Return what a choice minimises, and what settles a tie."""
    cost = {
        "squared": weight @ trips**2,
        "distance": weight @ trips,
        "worst": trips.max() * weight.sum(),
        "coverage": weight @ (trips > 1800),
    }[objective]
    return cost / weight.sum(), weight @ trips


@pytest.mark.parametrize("objective", ["squared", "distance", "worst", "coverage"])
@pytest.mark.parametrize("existing", [False, True])
def test_the_choice_and_its_bound_agree_with_enumeration(objective, existing):
    demand, sites = customers(40), schools(11)
    weight, table = demand.sales.to_numpy(), apart(demand, sites)
    given = apart(demand, CLINICS[:1]) if existing else table[:, :0]
    best = min(
        values(objective, np.hstack([given, table[:, rows]]).min(axis=1), weight)
        for rows in itertools.combinations(range(11), 3)
    )
    options = {"weight": "sales", "objective": objective, "within": 1800, "add": 3}
    result = run(
        "partition",
        BOX,
        demand,
        candidates=sites,
        depots=CLINICS[:1] if existing else None,
        **options,
    )
    found = values(objective, apart(demand, result.depots).min(axis=1), weight)
    assert found[0] == pytest.approx(best[0]) == pytest.approx(result.summary["cost"], rel=1e-5)
    assert found[1] == pytest.approx(best[1])
    bound = 1 - best[0] if objective == "coverage" else best[0]
    assert result.summary["bound"] == pytest.approx(bound, rel=1e-5)
    assert result.summary["gap"] == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("tool", ["partition", "travel", "group", "improve"])
def test_every_tool_takes_new_depots_from_the_candidates(tool, people):
    sites, options = schools(25), {"depots": CLINICS[:1], "add": 3}
    options |= WAYS if tool == "travel" else {}
    result = run(tool, GRID if tool == "group" else BOX, people, candidates=sites, **options)
    kit.assert_partition(result, SQUARE, 4)
    new = result.depots[~result.depots.fixed]
    assert result.depots["name"].dropna().tolist() == ["A"] and len(new) == 3
    assert new.geom_equals(sites.set_index("school").geometry[new.school], align=False).all()
    assert new.seats.tolist() == sites.set_index("school").seats[new.school].tolist()
    assert result.summary["bound"] is result.summary["gap"] is None  # a raster is summed up


def test_unusable_candidates_are_set_aside():
    sites = points(
        [(2000, 2000), (7000, 7000), (7000, 7000), (9e5, 0), (np.nan, np.nan)], name=[*"vwxyz"]
    )
    result = run("partition", BOX, depots=CLINICS[:1], candidates=sites, add=1)
    assert sorted(result.depots["name"]) == ["A", "w"]
    assert result.set_aside["name"].tolist() == [*"vxyz"]
    assert set(result.set_aside["list"]) == {"candidates"}
    assert warned(result, "as an existing depot: 'v' in row 1")


def test_a_gain_for_each_new_depot_adds_up_to_the_whole():
    demand = customers(300)
    options = {"weight": "sales", "depots": CLINICS, "within": 1200}
    before = run("partition", BOX, demand, **options).summary
    result = run(
        "partition",
        BOX,
        demand,
        add=2,
        candidates=schools(30).rename(columns={"school": "name"}),
        **options,
    )
    summary, gains = result.summary, result.gains
    assert (summary["old_mean_m"], summary["old_cover"]) == pytest.approx(
        (before["mean_m"], before["covered"])
    )
    assert gains.saved_m.sum() == pytest.approx(before["mean_m"] - summary["mean_m"])
    assert gains.reached.sum() == pytest.approx(
        (summary["covered"] - before["covered"]) * demand.sales.sum()
    )
    new = result.depots[~result.depots.fixed].to_crs(4326)
    assert gains["name"].tolist() == new["name"].tolist()
    assert gains[["lon", "lat"]].to_numpy() == pytest.approx(shapely.get_coordinates(new.geometry))
    page = result.to_html()
    assert page.index("What the new depots buy") < page.index("<h2>Map")
    assert all(name in page for name in gains["name"]) and "the best possible" in page


def test_free_sites_cover_two_towns_from_between_them():
    towns = [(1000, 1000), (2900, 1000), (8000, 8000)]
    demand = points(towns, pop=[3, 3, 4])
    result = run("partition", BOX, demand, 1, weight="pop", objective="coverage", within=1000)
    assert result.summary["covered"] == pytest.approx(0.6)
    assert result.summary["gap"] is None
    assert shapely.get_coordinates(result.uncovered.geometry) == pytest.approx(np.array(towns[2:]))
    assert result.uncovered.demand.tolist() == [4]
    assert "Out of reach" in result.to_html()


@pytest.mark.parametrize("ways", [{"within": 1200}, {"within_min": 3, **WAYS}])
def test_coverage_beats_the_mean_trip_at_its_own_game(people, ways):
    tool = "travel" if "roads" in ways else "partition"
    plain, result = (
        run(tool, BOX, people, 3, objective=name, **ways) for name in ("distance", "coverage")
    )
    assert result.summary["covered"] > plain.summary["covered"] + 0.01
    left = result.summary["demand"] * (1 - result.summary["covered"])
    assert result.uncovered.demand.sum() == pytest.approx(left)


@pytest.mark.parametrize("tool", ["partition", "group", "improve"])
def test_a_target_takes_the_fewest_candidates(tool):
    demand, sites = customers(60), schools(12)
    near = apart(demand, sites) <= 2200
    target = 0.85 * near.any(axis=1).mean()
    fewest = next(
        size
        for size in range(1, 13)
        if any(
            near[:, rows].any(axis=1).mean() >= target
            for rows in itertools.combinations(range(12), size)
        )
    )
    ground = GRID if tool == "group" else BOX
    result = run(tool, ground, demand, candidates=sites, within=2200, target=target)
    assert result.summary["covered"] >= target
    assert len(result.depots) == fewest if tool != "group" else len(result.depots) >= fewest > 1


@pytest.mark.parametrize("ways", [{"within": 1500}, {"within_min": 8, **WAYS}])
def test_a_target_with_free_sites_is_met_and_one_fewer_is_not(people, ways):
    tool = "travel" if "roads" in ways else "partition"
    result = run(tool, BOX, people, target=0.85, **ways)
    fewer = run(tool, BOX, people, len(result.depots) - 1, objective="coverage", **ways)
    assert fewer.summary["covered"] < 0.85 <= result.summary["covered"]


def test_free_sites_by_road_cover_points_as_well_as_the_best_two_junctions():
    demand = customers(40)
    junctions = shapely.get_parts(
        shapely.extract_unique_points(shapely.union_all(STREETS.geometry))
    )
    ways = {"objective": "coverage", "within_min": 5, **WAYS}
    free = run("travel", BOX, demand, 2, **ways).summary
    listed = run("travel", BOX, demand, 2, candidates=layer(*junctions), **ways).summary
    assert 0 < listed["covered"] <= free["covered"] < 1


def test_the_bound_by_road_is_that_of_the_times_reported():
    demand, sites = customers(50), schools(7)
    result = run("travel", BOX, demand, 2, candidates=sites, **WAYS)
    times = [
        run("travel", BOX, demand, depots=sites.iloc[[*rows]], **WAYS).summary["mean_min"]
        for rows in itertools.combinations(range(7), 2)
    ]
    assert result.summary["mean_min"] == pytest.approx(min(times)) == result.summary["bound"]


def test_candidates_under_a_cap_match_an_exact_program():
    from scipy.optimize import LinearConstraint, milp

    demand, sites = customers(30), schools(8)
    cap, load = demand.sales.sum() / 3 * 1.1, demand.sales.to_numpy()
    best = min(
        milp(
            apart(demand, sites.iloc[[*rows]]).ravel(),
            constraints=[
                LinearConstraint(np.kron(np.eye(30), np.ones(3)), 1, 1),
                LinearConstraint(np.kron(load, np.eye(3)), 0, cap),
            ],
            integrality=1,
        ).fun
        for rows in itertools.combinations(range(8), 3)
    )
    options = {"objective": "distance", "load": "sales", "max_demand": cap}
    result = run("partition", BOX, demand, 3, candidates=sites, **options)
    assert sums_inside(result, demand, "sales").max() <= cap
    assert result.summary["bound"] <= best / 30 * (1 + 1e-6)
    assert result.summary["cost"] == pytest.approx(best / 30, rel=1e-5)


def test_candidates_keep_their_own_capacity_and_set_the_count():
    demand = customers(200)
    result = run(
        "partition", BOX, demand, candidates=schools(15), capacity_field="seats", effort="quick"
    )
    assert len(result.depots) == 3
    assert (sums_inside(result, demand) <= result.depots.seats).all()


@pytest.mark.parametrize("ways", [{}, WAYS])
def test_candidates_combine_with_a_tolerance_and_districts(people, ways):
    halves = layer(
        shapely.box(0, 0, 5000, 10_000), shapely.box(5000, 0, 10_000, 10_000), side=[*"WE"]
    )
    options = {
        "candidates": schools(30),
        "split_by": "side",
        "balance_within": 0.05,
        "effort": "quick",
    }
    result = run("travel" if ways else "partition", halves, people, 3, **options, **ways)
    assert ((result.depots.geometry.x < 5000) == (result.depots.district == "W")).all()
    assert result.depots.school.nunique() == 6
    assert result.regions.groupby("district").demand.agg(departure).max() <= 0.05


def test_improve_keeps_ids_and_its_move_limit_with_candidates(people):
    before = run("partition", BOX, count=4).regions
    result = run("improve", before, people, candidates=schools(40), add=1, max_moved=0.15)
    assert result.summary["moved"] <= 0.15 and result.depots.school.nunique() == 5
    free = run("improve", before, people, candidates=schools(40))
    assert free.regions.intersection(before).area.sum() > 0.5 * SQUARE.area


def test_sweep_adds_candidates_one_by_one():
    demand, options = (
        customers(80),
        {"candidates": schools(9), "depots": CLINICS[:1], "within": 2000},
    )
    result = run("sweep", BOX, demand, add=3, objective="coverage", **options)
    assert result.sweep["count"].tolist() == [1, 2, 3, 4]
    same = run("partition", BOX, demand, add=3, objective="coverage", **options)
    assert result.sweep.covered.iloc[-1] == same.summary["covered"] > result.sweep.covered[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"count": 3, "add": 1}, "set twice"),
        ({"count": 3, "target": 0.5, "within": 100}, "set twice"),
        ({"count": 3, "objective": "coverage"}, "needs a service distance"),
        ({"target": 0.5, "within": 100, "objective": "worst"}, "places depots for coverage"),
        ({"candidates": schools(3)}, "number of regions.* is missing"),
        ({"candidates": schools(3), "add": 4}, "4 new depots are needed, but only 3"),
        (
            {"candidates": schools(3), "target": 0.9, "within": 500},
            r"Even all 3 sites would put only 2.\d%",
        ),
    ],
)
def test_choices_with_no_meaning_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        run("partition", BOX, **options)
