"""What a result says of its limits is true, wherever it says it."""

import sqlite3
from contextlib import closing

import pytest
import shapely

from gossip_partition.cli import main
from gossip_partition.files.gdal.writing import read_result
from gossip_partition.model.data import Outcome
from gossip_partition.report import headline
from tests.tools.kit import layer, points, run, warned
from tests.tools.test_load_limits import BOX, customers, tool_run

ROW = layer(*(shapely.box(x, 0, x + 1000, 1000) for x in (0, 1000, 2000)), people=[2, 5, 2])


@pytest.mark.parametrize("tool", ["partition", "travel", "improve"])
def test_the_most_equal_plan_of_whole_points_meets_a_balance(tool):
    result = tool_run(tool, customers(41), 2, balance=True)
    assert sorted(result.regions.demand) == [20, 21]
    assert result.summary["limits_met"] is True and not warned(result, "not met")


def test_score_and_sweep_accept_the_most_equal_plan_too():
    people = customers(41)
    sweep = run("sweep", BOX, people, min_count=2, max_count=2, balance=True, effort="quick")
    assert sweep.sweep.limits_met.all()
    regions = tool_run("partition", people, 2, balance=True).regions
    assert run("score", regions, people, balance=True).summary["limits_met"] is True
    assert run("score", regions, people, balance_within=0.01).summary["limits_met"] is False


def test_the_most_equal_plan_of_whole_areas_meets_a_balance_and_says_how_unequal_it_is():
    grouped = run("group", ROW, count=2, weight="people", balance=True, effort="quick")
    improved = run("improve", grouped.regions, ROW, weight="people", areas=ROW, balance=True)
    for result in (grouped, improved):
        assert sorted(result.regions.demand) == pytest.approx([2, 7])
        assert result.summary["limits_met"] is True
        assert warned(result, "55.556% remains. No plan has less, as each area goes whole")


def test_without_limits_there_is_no_verdict(tmp_path, capsys):
    ROW.to_file(tmp_path / "row.gpkg")
    plan, report = tmp_path / "plan.gpkg", tmp_path / "plan.html"
    assert (
        main(["score", str(tmp_path / "row.gpkg"), "-o", str(plan), "--report", str(report)]) == 0
    )
    assert "within the limits" not in capsys.readouterr().out + report.read_text("utf-8")
    assert read_result(plan).summary["limits_met"] is None
    with closing(sqlite3.connect(plan)) as database, database:  # as earlier releases wrote it
        database.execute("UPDATE run SET limits_met = 1")
    assert read_result(plan).summary["limits_met"] is None


def test_improve_names_the_limits_that_it_does_not_carry_over(tmp_path):
    today = run("score", ROW, balance_within=0.05, max_demand=2)
    today.to_file(tmp_path / "today.gpkg")
    result = run("improve", tmp_path / "today.gpkg")
    assert result.summary["limits_met"] is None
    assert warned(result, "made with 'balance_within' 0.05, 'max_demand' 2. Limits do not carry")
    assert warned(run("improve", tmp_path / "today.gpkg", balance=True), "with 'max_demand' 2.")
    assert warned(run("improve", today.regions), "was made with limits")
    assert not warned(run("improve", today.regions, max_demand=2), "carry over")


@pytest.mark.parametrize("limit", [{"balance": True}, {"balance_within": 0.2}])
def test_the_gap_of_a_balanced_choice_heeds_the_balance(limit):
    """Eight customers are at one candidate, and two at the other, 4 km away."""
    spots = [(3000, 5000 + y) for y in range(8)] + [(7000, 5000), (7000, 5001)]
    sites = points([(3000, 5000), (7000, 5000), (9000, 9000)])
    result = run("partition", BOX, points(spots), 2, candidates=sites, effort="quick", **limit)
    sent_across = 3 if "balance" in limit else 2
    assert result.summary["cost"] == pytest.approx(sent_across / 10 * 4000**2, rel=1e-4)
    assert result.summary["bound"] <= result.summary["cost"]
    assert result.summary["gap"] < 0.05


def test_the_report_calls_a_gap_loose_only_under_limits():
    for verdict in (None, True):
        outcome = Outcome({}, {"gap": 0.3, "limits_met": verdict})
        assert ("loose" in headline._describe_optimality(outcome)) == bool(verdict)
