"""Beside real depots, none is made up: a district or a region that has none is not served."""

import json
import math

import numpy as np
import openpyxl
import pytest
import shapely
from shapely import LineString, box

from gossip_partition import InputError
from gossip_partition.feedback import Feedback
from tests.editing.test_customers import open_editor
from tests.tools import kit
from tests.tools.kit import layer, points, run

# The side with no clinic comes first, so that rows of regions and of depots differ.
SIDES = layer(box(4000, 0, 8000, 2000), box(0, 0, 4000, 2000), side=["East", "West"])
CLINIC = points([[1000, 1000]], name=["Mill Lane"])
PEOPLE = points([[x, 1000] for x in (1500, 3000, 4500, 6000, 7000)], size=[3, 1, 2, 2, 2])
GIVEN = {"demand": PEOPLE, "weight": "size", "depots": CLINIC}
ROADS = {"roads": layer(LineString([(0, 1000), (8000, 1000)])), "speed": 60, "cell_size": 200}


def plan_with(tool, **options):
    if tool in ("partition", "travel", "group"):
        options["split_by"] = "side"
    return run(tool, SIDES, **GIVEN | options)


def assert_east_is_not_served(result):
    summary = result.summary
    assert len(result.depots) == 1
    assert (summary["demand"], summary["unreached"]) == pytest.approx((10, 6))
    assert summary["covered"] == pytest.approx(0.3)
    assert summary["mean_m"] == pytest.approx((3 * 500 + 2000) / 4, rel=1e-4)
    assert summary["far_m"] == pytest.approx(2000, rel=1e-4)
    east = result.regions[~result.regions.region_id.isin(result.depots.region_id)].iloc[0]
    assert (east.demand, east.unreached, east.covered) == (6, 6, 0)
    assert east[["mean_m", "rms_m", "max_m", "far_m"]].isna().all()
    assert result.assignments.dist_m.isna().tolist() == [False, False, True, True, True]
    assert kit.warned(result, "1 region has no depot")
    assert not kit.warned(result, "can reach no")
    json.dumps(summary, allow_nan=False)


@pytest.mark.parametrize("tool", ["partition", "group", "score", "improve"])
def test_in_straight_lines(tool):
    result = plan_with(tool, within=1000)
    assert_east_is_not_served(result)
    assert result.summary["cost"] == pytest.approx((3 * 500**2 + 2000**2) / 4, rel=1e-4)


@pytest.mark.parametrize("tool", ["travel", "group", "score", "improve"])
@pytest.mark.parametrize("way", ["roads", "friction"])
def test_by_travel_time(tool, way, tmp_path):
    friction = kit.raster(tmp_path / "f.tif", np.full((21, 81), 1e-3), (-50, -50, 8050, 2050))
    result = plan_with(tool, within_min=1, **(ROADS if way == "roads" else {way: friction}))
    assert_east_is_not_served(result)
    assert result.summary["mean_min"] == pytest.approx(0.875, rel=1e-3)
    assert result.assignments.minutes.isna().tolist() == [False, False, True, True, True]


@pytest.mark.parametrize("tool", ["partition", "group"])
@pytest.mark.parametrize("options", [{"add": 0}, {"balance": True, "load": ["@count"]}])
def test_options_that_ask_for_no_depot(tool, options):
    assert_east_is_not_served(plan_with(tool, within=1000, **options))


@pytest.mark.parametrize("options", [{"count": 1}, {"max_demand": 9}, {"add": 1}])
def test_options_that_ask_for_depots(options):
    result = plan_with("partition", **options)
    assert len(result.depots) == len(result.regions)
    assert "unreached" not in result.summary


def test_spread_demand_is_covered_only_around_the_real_depot():
    result = run("partition", SIDES, depots=CLINIC, split_by="side", within=1000)
    assert result.summary["covered"] == pytest.approx(math.pi / 16, rel=0.02)
    assert result.summary["unreached"] == pytest.approx(8, rel=1e-3)


@pytest.mark.parametrize("tool, options", [("partition", {"within": 1000}), ("travel", ROADS)])
def test_everybody_there_is_among_the_uncovered(tool, options):
    limit = {"within_min": 1} if tool == "travel" else {}
    result = plan_with(tool, objective="coverage", **options, **limit)
    assert result.uncovered.demand.sum() == 7
    assert result.summary["cost"] == pytest.approx(0.7)


def test_an_overlap_does_not_cover_anybody_from_a_centre():
    regions = layer(box(0, 0, 5000, 2000), box(4000, 0, 8000, 2000))
    assert run("score", regions, **GIVEN, within=1000).summary["covered"] == pytest.approx(0.3)


def test_a_comparison_shows_who_is_not_served():
    table = plan_with("score", against=SIDES).comparison.set_index("figure")
    assert table.loc["unreached"].tolist() == [6, 0, 6]


def test_the_nearer_depot_is_a_real_one():
    nearer = plan_with("score", **ROADS).nearer
    assert nearer[["from_id", "to_id", "demand"]].values.tolist() == [[1, 2, 6]]


@pytest.mark.parametrize("tool", ["partition", "score"])
def test_a_plan_that_serves_nobody_is_refused(tool):
    with pytest.raises(InputError, match="All of the demand lies in regions or districts"):
        plan_with(tool, demand=PEOPLE[2:])


def test_customers_are_timed_in_a_district_with_no_sales():
    people = points([[1500, 1000], [7000, 1000]], size=[1, 0])
    result = plan_with(
        "travel", demand=people, depots=points([[1000, 1000], [5000, 1000]]), **ROADS
    )
    assert result.assignments.minutes.tolist() == pytest.approx([0.5, 2], rel=1e-3)
    assert result.summary["max_min"] == pytest.approx(0.5, rel=1e-3)


@pytest.fixture
def stored(tmp_path):
    plan_with("partition", within=1000).to_file(tmp_path / "today.gpkg")
    return tmp_path / "today.gpkg"


@pytest.mark.parametrize("tool", ["score", "improve"])
def test_a_stored_plan_gains_no_depot(tool, stored):
    assert_east_is_not_served(run(tool, stored, PEOPLE, weight="size", within=1000))


@pytest.mark.parametrize(
    "options, regions", [({"max_demand": 1e9}, 2), ({"add": 1}, 3), ({"drop": [1]}, 1)]
)
def test_improve_serves_it_when_asked(options, regions, stored):
    result = run("improve", stored, PEOPLE, weight="size", **options)
    assert len(result.regions) == len(result.depots) == regions
    assert "unreached" not in result.summary


def test_the_hand_outs_say_so(tmp_path):
    result = plan_with("partition", within=1000)
    result.to_html(tmp_path / "plan.html")
    for ending in ("xlsx", "kml"):
        result.export(tmp_path / f"plan.{ending}")
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert "1 of the 2 regions has no depot, so 60% of the demand is not served" in page
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert ("Demand that can reach no depot", 6) in book["summary"].values
    assert book["depots"].max_row == 2
    assert (tmp_path / "plan.kml").read_text("utf-8").count("<Point>") == 1 + len(PEOPLE)


@pytest.mark.parametrize(
    "edit, depots, unreached",
    [
        (lambda editor: editor.rename(1, "Far side"), 1, 6),
        (lambda editor: editor.give(2, shapely.Point(4500, 1000), 10), 1, 4),
        (lambda editor: editor.move_depot(2, 5000, 1000, Feedback()), 1, 6),
        (lambda editor: editor.add_region(3000, 1000, Feedback()), 2, 6),
        (lambda editor: editor.add_region(6000, 1000, Feedback()), 2, None),
        (lambda editor: editor.remove_region(1, Feedback()), 1, None),
    ],
)
def test_adjust_places_a_depot_only_by_hand(edit, depots, unreached, tmp_path):
    editor = open_editor(plan_with("score"), tmp_path)
    edit(editor)
    outcome = editor.build_outcome(Feedback())
    assert len(outcome.layers["depots"]) == depots
    assert outcome.summary.get("unreached") == unreached
    assert outcome.layers["depots"].columns["name"].tolist().count("Mill Lane") == 1


def test_settling_leaves_it_alone(tmp_path):
    editor = open_editor(plan_with("score"), tmp_path)
    editor.add_region(3000, 1000, Feedback())
    editor.settle(Feedback())
    assert editor.draft.regions.demand.tolist() == [6, 3, 1]
    assert editor.draft.regions.has_depot.tolist() == [False, True, True]
