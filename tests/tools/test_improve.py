import numpy as np
import pytest
import shapely
from shapely import box

from gossip_partition import InputError
from tests.tools import kit
from tests.tools.kit import SQUARE, U_SHAPE, layer, points, run

EDGES = [0, 1000, 2000, 3000, 10_000]
STRIPS = [box(west, 0, east, 10_000) for west, east in zip(EDGES, EDGES[1:], strict=False)]
REGIONS = layer(*STRIPS, region_id=[11, 12, 13, 14], name=["a", "b", "c, d", "e"])


def moved_km2(result, before=REGIONS):
    kept = before.set_index("region_id").intersection(
        result.regions.set_index("region_id"), align=True
    )
    return 100 - kept.area.sum() / 1e6


def test_regions_keep_their_ids_and_attributes_and_the_changes_add_up():
    result = run("improve", REGIONS)
    kit.assert_partition(result, SQUARE, 4)
    assert list(result.regions.region_id) == [11, 12, 13, 14]
    assert list(result.regions["name"]) == list(REGIONS["name"])
    old_cost = 10_000**2 / 12 + (0.3 * 1000**2 + 0.7 * 7000**2) / 12
    assert result.summary["old_cost"] == pytest.approx(old_cost, rel=2e-3)
    assert result.summary["cost"] < 0.85 * old_cost
    assert result.changes.demand.sum() == pytest.approx(moved_km2(result), rel=1e-4)
    assert result.summary["moved"] == pytest.approx(moved_km2(result) / 100, rel=1e-4)
    assert (result.changes.from_id != result.changes.to_id).all()


def test_a_limit_moves_the_ground_that_gains_most():
    pair = layer(box(0, 0, 2000, 10_000), box(2000, 0, 10_000, 10_000), region_id=[1, 2])
    result = run("improve", pair, max_moved=0.1)
    kit.assert_partition(result, SQUARE, 2)
    assert 0.095 < moved_km2(result, pair) / 100 <= 0.1
    assert result.regions.geometry[0].symmetric_difference(box(0, 0, 3000, 10_000)).area < 1e6


@pytest.mark.parametrize("limit", [{}, {"max_moved": 0.5}])
def test_regions_are_added_dropped_and_locked(limit):
    result = run("improve", REGIONS, add=2, drop=["b"], lock=["a"], name_field="name", **limit)
    kit.assert_partition(result, SQUARE, 5)
    assert list(result.regions.region_id) == [11, 13, 14, 15, 16]
    assert result.regions.geometry[0].equals(STRIPS[0])
    assert list(result.regions["name"].isna()) == [False] * 3 + [True] * 2
    assert result.changes.demand[result.changes.from_id == 12].sum() == pytest.approx(10, rel=1e-4)
    assert (result.regions.demand > 1).all()
    assert result.summary["moved"] <= limit.get("max_moved", 1)


def test_overlaps_and_small_gaps_are_repaired_but_a_lake_stays():
    lake = box(6000, 4000, 8000, 6000)
    crack = shapely.Polygon([(5000, 10_000), (4990, 10_000), (5000, 7000)])
    west = box(0, 0, 5000, 10_000) - crack - box(4900, 5000, 5000, 5100) | box(0, 0, 5200, 1000)
    result = run("improve", layer(west, box(5000, 0, 10_000, 10_000) - lake))
    kit.assert_partition(result, result.regions.union_all(), 2)
    assert result.regions.union_all().symmetric_difference(SQUARE - lake).area < 30


def test_a_boundary_trims_and_extends_the_regions():
    ground = box(500, -2000, 9000, 9000) | box(12_000, 0, 13_000, 1000)
    kit.assert_partition(run("improve", REGIONS, boundary=layer(ground)), ground, 4)


def test_it_combines_with_balance_fixed_depots_and_connection():
    thirds = [box(0, 0, 10_000, 1000), box(0, 1000, 1500, 10_000), box(1500, 1000, 3000, 10_000)]
    regions, depot = layer(*shapely.intersection(thirds, U_SHAPE)), points([[1000, 9000]])
    result = run("improve", regions, balance=True, connected=True, depots=depot)
    kit.assert_partition(result, U_SHAPE, 3)
    assert list(result.depots.fixed) == [False, True, False]
    assert kit.sites(result)[1].tolist() == [1000, 9000]
    assert list(result.regions.parts) == [1, 1, 1]
    assert result.summary["imbalance"] < 2e-3


def test_an_earlier_result_is_measured_anew_not_carried_over():
    first = run("partition", layer(SQUARE), count=4)
    result = run("improve", first.regions)
    assert list(result.regions.columns) == list(first.regions.columns)
    assert result.summary["moved"] < 0.01
    assert np.abs(kit.sites(result) - kit.sites(first)).max() < 50


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drop": [99]}, "no region to drop with '99'"),
        ({"drop": [11], "lock": [11]}, "both dropped and locked"),
        ({"drop": [11, 12], "lock": [13, 14]}, "none is left"),
        ({"drop": [14], "max_moved": 0.2}, "hold 70.00% of the demand, over the 20.00%"),
        ({"balance": True, "max_moved": 0.2}, "leave out either"),
        ({"max_demand": 20}, "at least 5 regions"),
    ],
)
def test_choices_that_conflict_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        run("improve", REGIONS, **options)


def test_redrawing_across_districts_is_warned_of():
    assert kit.warned(run("improve", REGIONS.assign(district=[1, 1, 2, 2])), "across districts")
