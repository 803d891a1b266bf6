"""`simulate`: the paper's dynamics, step by step."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure
from shapely import box

from benchmarks.schedules import CASES, OFF_VORONOI, RECTANGLE, off_voronoi
from gossip_partition import InputError, sample, simulate
from gossip_partition.cli import main
from gossip_partition.errors import Cancelled
from gossip_partition.feedback import Feedback
from gossip_partition.files.gdal.geodesy import ProjGeodesy
from gossip_partition.specs import TOOLS
from gossip_partition.tools.runner import run as run_tool

METRES = "+proj=tmerc +lat_0=45 +lon_0=10 +datum=WGS84 +units=m"


def layer(*shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=METRES)


def at(result, step):
    return np.array(result.snapshots.geometry[result.snapshots.step == step])


def nested():
    core = box(200, 100, 400, 300)
    return layer(core, box(0, 0, 600, 400) - core)


@pytest.fixture(scope="module")
def paper():
    return simulate()


def test_with_no_inputs_it_is_the_papers_experiment(paper):
    steps = paper.snapshots.step.unique().tolist()
    assert steps == sorted({0, 20, 50, 100, 300, paper.summary["last_step"]})
    for step in steps:
        regions = at(paper, step)
        assert len(regions) == 6 and shapely.is_valid(regions).all()
        assert shapely.area(regions).sum() == pytest.approx(RECTANGLE.area)
        assert (shapely.union_all(regions) ^ RECTANGLE).area < 1e-3
    first = at(paper, 0)
    assert (shapely.area(shapely.convex_hull(first)) > 1.1 * shapely.area(first)).any()
    assert off_voronoi(first) > 0.2 and off_voronoi(at(paper, steps[-1])) < OFF_VORONOI
    assert shapely.equals(at(paper, steps[-1]), np.array(paper.regions.geometry)).all()
    assert paper.depots.distance(paper.regions.centroid).max() < 1e-3
    assert paper.summary["cost"] == pytest.approx(paper.summary["rms_m"] ** 2, rel=1e-3)
    assert paper.history.exchanges.sum() == len(paper.steps)
    assert paper.robots.empty


def test_snapshots_follow_each_other_in_time(paper):
    times = paper.snapshots[paper.snapshots.region_id == 1]
    assert times.end.iloc[:-1].tolist() == times.start.iloc[1:].tolist()
    assert (times.end > times.start).all()
    assert (times.start - times.start.iloc[0]).dt.total_seconds().tolist() == times.step.tolist()


def test_the_report_and_the_plot_show_the_snapshots(paper):
    panels = paper.plot(Figure().add_subplot()).child_axes
    titles = [panel.get_title() for panel in panels]
    assert [title.split(":")[0] for title in titles[:5]] == [
        f"Step {step}" for step in (0, 20, 50, 100, 300)
    ]
    page = paper.to_html()
    assert all(title in page for title in titles)


@pytest.mark.filterwarnings("ignore:The run stopped")
@pytest.mark.parametrize(
    "options", [{"loss": 0.3}, {"rule": "modified", "schedule": "all-pairs", "delta": 400}]
)
def test_each_row_describes_the_change_between_two_snapshots(options):
    result = simulate(snapshot_every=1, max_steps=25, seed=3, **options)
    assert result.summary["converged"] is False and result.summary["settled_at"] is None
    for row in result.steps.itertuples():
        before, after = at(result, row.step - 1), at(result, row.step)
        apart = shapely.area(shapely.symmetric_difference(before, after, grid_size=1e-7))
        assert row.symdiff_m2 == pytest.approx(apart.sum(), abs=0.01)
        assert set(np.flatnonzero(apart > 0.01) + 1) <= {row.region_i, row.region_j}
        assert not row.lost or row.symdiff_m2 == 0
        assert row.pieces == shapely.get_num_geometries(after).sum()
        rings = shapely.get_rings(shapely.get_parts(after))
        assert row.vertices == (shapely.get_num_coordinates(rings) - 1).sum()
    assert result.summary["exchanges"] == (~result.steps.lost).sum()


@pytest.mark.parametrize(("rule", "schedule", "loss"), [*CASES, ("modified", "all-pairs", 0)])
def test_every_schedule_reaches_a_centroidal_voronoi_partition(rule, schedule, loss):
    result = simulate(count=5, rule=rule, schedule=schedule, loss=loss, snapshot_at=[0], seed=1)
    assert result.summary["settled_at"] == len(result.steps)
    assert off_voronoi(np.array(result.regions.geometry)) < OFF_VORONOI
    assert result.steps.cost.diff().max() < 1e-6
    assert result.steps.lost.mean() == pytest.approx(loss, abs=0.1)
    assert result.steps.region_i.isna().all() == (rule == "lloyd")


def test_a_seed_fixes_the_run_and_gives_every_rule_the_same_start(paper):
    pd.testing.assert_frame_equal(simulate().steps, paper.steps)
    assert shapely.equals(at(simulate(rule="lloyd"), 0), at(paper, 0)).all()
    assert not shapely.equals(at(simulate(rule="lloyd", seed=1), 0), at(paper, 0)).any()


def test_given_regions_keep_their_ids_and_attributes():
    regions = layer(box(0, 0, 200, 100), box(200, 0, 1000, 100), region_id=[9, 4], name=["a", "b"])
    result = simulate(regions=regions, snapshot_at="1", crs=METRES, tolerance=1e-6)
    assert result.regions[["region_id", "name"]].to_numpy().tolist() == [[9, "a"], [4, "b"]]
    row = result.steps.iloc[0]
    assert (row.region_i, row.region_j, row.vertices, row.pieces) == (9, 4, 8, 2)
    assert row.symdiff_m2 == pytest.approx(2 * 150 * 100, rel=1e-4)
    assert result.regions.share.tolist() == pytest.approx([0.5, 0.5], abs=1e-5)


def test_short_borders_stay_whole_in_a_crs_with_an_inexact_inverse():
    x, y = 1_830_000, 970_000  # Gran Canaria, far from the centre of Europe's equal-area map
    halves = layer(box(x, y, x + 40, y + 8), box(x + 40, y, x + 80, y + 8))
    result = simulate(regions=halves.set_crs(5635, allow_override=True), snapshot_at=[0])
    assert shapely.get_num_coordinates(at(result, 0)).max() < 20


def test_gossip_rests_at_coincident_centroids_and_lloyd_cannot_go_on():
    result = simulate(regions=nested(), snapshot_at=[5])
    assert result.summary["settled_at"] == 0 and "same centroid" in result.summary["stopped"]
    assert result.steps.symdiff_m2.tolist() == result.steps.beta.tolist() == [0] * 5
    for steps in ([0], [5]):
        with pytest.warns(UserWarning, match="two centroids coincide"):
            assert simulate(regions=nested(), rule="lloyd", snapshot_at=steps).steps.empty


def test_regions_that_touch_no_other_trade_only_if_all_pairs_meet():
    islands = layer(box(0, 0, 100, 100), box(150, 0, 1000, 100))
    alone = simulate(regions=islands)
    assert alone.steps.empty and alone.summary["stopped"].startswith("every pair of adjacent")
    assert simulate(regions=islands, schedule="all-pairs").regions.parts.tolist() == [2, 1]


@pytest.mark.filterwarnings("ignore:.*nodata")
def test_it_follows_the_demand_on_a_real_coast():
    result = simulate(
        sample.BOUNDARY, sample.POPULATION, 4, schedule="round-robin", snapshot_at=[0]
    )
    coast = gpd.read_file(sample.BOUNDARY).union_all()
    assert (result.regions.union_all() ^ coast).area < 1e-9 * coast.area
    assert result.summary["converged"] and result.steps.cost.diff().max() < 1
    assert result.summary["cost"] == pytest.approx(result.summary["rms_m"] ** 2, rel=0.005)
    last = result.snapshots.tail(4)
    assert last.share.tolist() == pytest.approx(result.regions.share.tolist(), abs=0.005)


def test_regions_with_no_demand_keep_some_ground():
    towns = layer(*shapely.points([(100, 100), (900, 500)]))
    result = simulate(layer(box(0, 0, 1000, 600)), towns, 4, snapshot_at=[0])
    assert result.summary["converged"] and result.summary["cost"] == pytest.approx(0, abs=1e-6)
    assert sorted(result.regions.demand) == [0, 0, 1, 1] and result.regions.area_km2.min() > 0.01


def test_the_command_writes_robots_and_snapshots_on_one_clock(tmp_path):
    path = tmp_path / "robots.gpkg"
    arguments = ["simulate", "-n", "3", "--rule", "modified", "--schedule", "robots", "-q"]
    assert main([*arguments, "-o", str(path)]) == 0
    layers = {name: gpd.read_file(path, layer=name) for name in ("robots", "snapshots", "steps")}
    robots, snapshots, steps = layers.values()
    assert max(len(name) for table in layers.values() for name in table) <= 10
    assert (robots.start.min(), robots.end.max()) == (snapshots.start.min(), snapshots.end.max())
    elapsed = (snapshots.start.max() - snapshots.start.min()).total_seconds()
    assert elapsed == pytest.approx(steps.time_s.iloc[-1], abs=0.01)
    assert robots.groupby("start").region_id.apply(list).tolist() == [[1, 2, 3]] * (
        len(robots) // 3
    )
    width = (RECTANGLE.area / 3) ** 0.5
    assert robots.distance(RECTANGLE).max() <= width / 10


def test_robots_that_never_meet_give_up(monkeypatch):
    monkeypatch.setattr("gossip_partition.simulation.robots.MAX_DAYS", 0.1)
    with pytest.warns(UserWarning, match="robots had roamed"):
        assert simulate(schedule="robots", radio_range=1e-3).steps.empty


def test_a_delta_too_large_for_the_robots_range_earns_a_warning():
    with pytest.warns(UserWarning, match="quarter of their range"):
        simulate(count=2, rule="modified", schedule="robots", delta=200, radio_range=600)


@pytest.mark.parametrize("options", [{}, {"rule": "lloyd"}, {"schedule": "robots"}])
def test_a_long_run_can_be_cancelled(options):
    shown = []
    feedback = Feedback(on_progress=shown.append, is_cancelled=lambda: len(shown) >= 20)
    with pytest.raises(Cancelled):
        run_tool(TOOLS["simulate"], {"snapshot_at": ["10000"], **options}, ProjGeodesy(), feedback)
    assert len(shown) == 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 1}, "at least 2"),
        ({"count": 501}, "at most 500"),
        ({"count": 2, "regions": nested()}, "already set the number"),
        ({"regions": layer(box(0, 0, 9, 9))}, "2 to 500 regions"),
        ({"regions": nested(), "boundary": layer(box(0, 0, 100, 100))}, "no ground of its own"),
        ({"demand": sample.POPULATION}, "no territory"),
        ({"rule": "lloyd", "schedule": "robots"}, "schedule 'robots' has no meaning"),
        ({"rule": "lloyd", "loss": 0.5}, "every message"),
        ({"loss": 1}, "below 1"),
        ({"delta": 10}, "modified rule"),
        ({"radio_range": 10}, "Only robots"),
        ({"contact_rate": 1}, "Only robots"),
        ({"snapshot_at": "0,-5"}, "'-5'.*whole number"),
        ({"snapshot_at": [50], "max_steps": 20}, "past the limit of 20"),
        ({"snapshot_every": 1}, "limit of 2,000"),
        ({"max_steps": 10**7}, "at most 1,000,000"),
        (
            {"boundary": layer(shapely.Point(0, 0).buffer(999, 10_000)), "snapshot_every": 5},
            "limit of 50,000,000 vertices",
        ),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        simulate(**options)
