"""Every combination of measure, demand and request gives a sound plan on a synthetic town."""

from dataclasses import replace

import pytest
import shapely

from benchmarks.combinations.cases import COMBINATIONS, Case, make_call
from benchmarks.combinations.comparing import compare_records, kind_of
from benchmarks.combinations.grounds import make_town
from benchmarks.combinations.judging import find_faults
from benchmarks.combinations.records import Record, load_records, record_case, save_records
from benchmarks.combinations.running import Stopwatch, run_in_python


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return make_town(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="module")
def plan(town):
    """A sound plan of the points in straight lines, with no limit."""
    call = make_call(Case("lines", "points", "plain"), town, seed=0)
    return run_in_python(call, Stopwatch())


@pytest.mark.parametrize("case", COMBINATIONS, ids=lambda case: case.name)
def test_each_combination_gives_a_plan_with_no_fault(case, town):
    assert record_case(case, town, seed=0).complaints == []


def test_the_command_and_the_library_give_one_fingerprint(town):
    case = Case("roads", "points", "tolerance")
    in_python = record_case(case, town, seed=0)
    as_process = record_case(case, town, seed=0, as_process=True)
    assert in_python.fingerprint
    assert as_process.fingerprint == in_python.fingerprint


def judge_as(name, town, plan):
    """Return the kinds of fault that the plan has as an answer to the row of this name."""
    case = Case(*name.split("/"))
    faults = find_faults(case, make_call(case, town, seed=0), town, plan)
    return {kind_of(fault) for fault in faults}


def reshape_first_region(plan, shape):
    regions = plan.regions.copy()
    regions.loc[regions.index[0], "geometry"] = shape
    return replace(plan, regions=regions)


def shrink_a_region(plan):
    return reshape_first_region(plan, plan.shapes[0].buffer(-1))


def grow_a_region(plan):
    return reshape_first_region(plan, plan.shapes[0].buffer(1))


def twist_a_region(plan):
    return reshape_first_region(plan, shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 1)]))


def overstate_demand(plan):
    return replace(plan, regions=plan.regions.assign(demand=plan.regions.demand * 1.01))


def understate_cost(plan):
    return replace(plan, summary={**plan.summary, "cost": plan.summary["cost"] * 0.9})


def lose_a_depot(plan):
    return replace(plan, depots=plan.depots.iloc[1:])


def move_depots_away(plan):
    return replace(plan, depots=plan.depots.set_geometry(plan.depots.translate(5000, 0)))


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (shrink_a_region, "gap or spill"),
        (grow_a_region, "overlap"),
        (twist_a_region, "invalid"),
        (overstate_demand, "error in a region's demand"),
        (understate_cost, "error in the cost"),
        (lose_a_depot, "unpaired"),
        (move_depots_away, "depots outside the territory"),
    ],
)
def test_the_judge_and_the_fingerprint_catch_a_spoilt_plan(spoil, fault, town, plan):
    spoilt = spoil(plan)
    assert fault in judge_as("lines/points/plain", town, spoilt)
    assert spoilt.fingerprint() != plan.fingerprint()


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("lines/points/tolerance", "imbalance of @demand"),
        ("lines/points/two-loads", "imbalance of jobs"),
        ("lines/points/balance", "imbalance"),
        ("lines/points/cap", "above the cap"),
        ("lines/points/minimum", "below the minimum"),
        ("lines/points/capacities", "above a capacity"),
        ("lines/points/existing", "existing depots moved"),
        ("lines/points/candidates", "depots off the candidates"),
        ("lines/points/improve-moved", "demand moved"),
        ("lines/points/improve-add", "count"),
        ("areas/points/plain", "areas cut"),
    ],
)
def test_the_judge_catches_a_plan_that_ignores_the_request(name, fault, town, plan):
    assert fault in judge_as(name, town, plan)


@pytest.mark.parametrize(
    ("change", "passes"),
    [
        ({}, True),
        ({"cost": 101.5}, True),  # under 1% on the mean of the two seeds
        ({"cost": 103.0}, False),
        ({"cpu_seconds": 9.0}, True),
        ({"faults": ["overlap: 0.2"]}, True),
        ({"faults": ["areas cut: 1"]}, False),
        ({"cost": None, "refusal": "No."}, False),
    ],
)
def test_a_comparison_fails_on_a_dearer_row_or_a_new_fault(change, passes, tmp_path):
    first = Record("synthetic", "lines/points/plain", 0, False, cost=100.0, faults=["overlap: 0.1"])
    second = replace(first, seed=1)
    save_records([first, second], tmp_path / "saved.json")
    saved = load_records([tmp_path / "saved.json"])
    assert compare_records(saved, [first, replace(second, **change)]) == passes
