"""A customer is counted where it is listed, by every tool, and has a trip even with no sales."""

import numpy as np
import pytest
from shapely import LineString, box

from gossip_partition import InputError
from gossip_partition.results import assignments
from tests.tools import kit
from tests.tools.kit import layer, points, run

WARDS = layer(
    *(box(x, y, x + 1000, y + 1000) for x, y in np.array(list(np.ndindex(3, 3))) * 1000),
    side=["west"] * 3 + ["east"] * 6,
)
# On every corner and side, the coast's too. Any two sets of them differ in sales.
LATTICE = np.array(list(np.ndindex(7, 7))) * 500
PEOPLE = points(LATTICE, sales=np.random.default_rng(0).uniform(1, 2, len(LATTICE)))
SALES = {"demand": PEOPLE, "weight": "sales"}
HALVES = layer(box(0, 0, 1000, 3000), box(1000, 0, 3000, 3000))


def assert_listed_as_counted(result):
    listed = result.assignments.groupby("region_id").sales.sum()
    assert listed.tolist() == pytest.approx(result.regions.demand.tolist(), rel=1e-12)
    assert listed.sum() == pytest.approx(PEOPLE.sales.sum())


@pytest.mark.parametrize("tool", ["group", "partition", "travel", "improve"])
def test_score_agrees_with_the_tool_in_any_order_of_the_regions(tool, tmp_path):
    friction = kit.raster(tmp_path / "f.tif", np.full((16, 16), 0.01), (-500, -500, 3500, 3500))
    ground, options = {
        "group": (WARDS, {**SALES, "count": 3}),
        "partition": (WARDS, {**SALES, "count": 2, "split_by": "side"}),
        "travel": (WARDS, {**SALES, "count": 2, "split_by": "side", "friction": friction}),
        "improve": (WARDS, {**SALES, "lock": ["1", "5"]}),
    }[tool]
    plan = run(tool, ground, **options)
    assert_listed_as_counted(plan)
    scored = run("score", plan.regions[::-1], **SALES)
    assert scored.assignments.region_id.tolist() == plan.assignments.region_id.tolist()


def test_times_are_summed_over_the_customers_that_are_listed(tmp_path):
    friction = kit.raster(tmp_path / "f.tif", np.full((16, 16), 0.01), (-500, -500, 3500, 3500))
    result = run("score", WARDS, friction=friction, **SALES)
    listed = result.assignments
    minutes = (listed.minutes * listed.sales).groupby(listed.region_id).sum()
    assert minutes.tolist() == pytest.approx(list(result.regions.mean_min * result.regions.demand))


def test_a_customer_on_the_edge_of_a_hole_is_in_its_region_and_not_in_the_gap():
    result = run("score", WARDS.drop(4), **SALES)
    in_the_hole = PEOPLE.sales[(LATTICE == 1500).all(axis=1)].sum()
    assert result.summary["gap_demand"] == pytest.approx(in_the_hole)
    assert result.summary["demand"] == pytest.approx(PEOPLE.sales.sum() - in_the_hole)


def test_the_demand_that_moves_is_that_of_the_customers_who_change():
    other = layer(box(0, 0, 1500, 3000), box(1500, 0, 3000, 3000))
    result = run("score", HALVES, against=other, **SALES)
    changed = result.assignments[result.assignments.changed]
    assert set(changed.geometry.x) == {1000}
    assert result.changes.demand.sum() == pytest.approx(changed.sales.sum())


def test_a_customer_in_a_gap_is_not_listed_with_a_region_nearby():
    people = points([[500, 500], [1010, 500], [-10, 500]])
    result = run("score", HALVES[:1], people, boundary=WARDS, nearby=50)
    assert result.assignments.region_id.isna().tolist() == [False, True, False]
    assert result.regions.demand.tolist() == [2]


def test_a_list_that_disagrees_with_the_regions_is_refused(monkeypatch):
    locate = assignments.locate
    monkeypatch.setattr(assignments, "locate", lambda xy, shapes: locate(xy * 0.999, shapes))
    with pytest.raises(InputError, match="Region 1 counts a demand of 14, but .* add up to 21"):
        run("score", HALVES, PEOPLE[["geometry"]])


@pytest.mark.parametrize("tool", ["travel", "group", "score", "improve"])
def test_a_customer_with_no_sales_has_a_trip_but_counts_in_no_figure(tool):
    people = points([[1000, 0], [2900, 100]], sales=[5, 0])
    result = run(
        tool,
        layer(box(-100, -200, 3000, 200)),
        people,
        depots=points([[0, 0]]),
        roads=layer(LineString([(0, 0), (3000, 0)])),
        speed=60,
        offroad_speed=6,
        cell_size=100,
        weight="sales",
    )
    assert result.assignments.minutes.tolist() == pytest.approx([1, 2.9 + 1], rel=1e-3)
    assert result.assignments.dist_m.tolist() == pytest.approx([1000, 2901.7], rel=1e-3)
    assert result.summary["max_min"] == pytest.approx(1, rel=1e-3)
    assert result.summary["far_m"] == pytest.approx(1000, rel=1e-3)
