"""`group` with a layer of points or polygons as its demand."""

import pytest
from shapely import box

from gossip_partition import InputError
from tests.tools import kit
from tests.tools.kit import layer, points, run

WARDS = layer(*(box(x, 0, x + 1000, 1000) for x in range(0, 4000, 1000)), sales=[1, 1, 1, 30])


def test_the_weight_is_a_field_of_the_demand_layer_if_there_is_one():
    customers = points([[x, 500] for x in range(500, 4000, 1000)], sales=[6, 2, 2, 2])
    result = run("group", WARDS, customers, 2, weight="sales", balance=True)
    assert result.regions.demand.tolist() == [6, 6]
    assert result.areas.region_id.tolist() == [1, 2, 2, 2]
    assert run("group", WARDS, count=2, weight="sales").summary["demand"] == pytest.approx(33)
    with pytest.raises(InputError, match="demand has no field 'sales'"):
        run("group", WARDS, points([[1, 1]]), 2, weight="sales")


@pytest.mark.parametrize("seed", range(4))
def test_a_point_on_a_shared_border_counts_once(seed):
    customers = points([[x, 500] for x in (500, 1000, 2000, 3000, 4000)])
    result = run("group", WARDS, customers, 4, seed=seed)
    assert result.regions.demand.tolist() == [1, 1, 1, 2]


def test_a_point_in_overlapping_areas_counts_once():
    areas = layer(box(0, 0, 1200, 1000), box(1000, 0, 2000, 1000))
    assert run("group", areas, points([[1100, 5], [5, 5]]), 2).regions.demand.tolist() == [1, 1]


def test_a_polygon_is_spread_over_the_areas_that_it_covers():
    result = run("group", WARDS, layer(box(500, 0, 2500, 1000), people=[8]), 4, weight="people")
    assert result.regions.demand.tolist() == pytest.approx([2, 4, 2, 0], abs=1e-5)


def test_demand_just_outside_counts_with_nearby():
    customers = points([[500, 500], [3500, 1050]])
    assert kit.warned(run("group", WARDS, customers, 2), "lies outside")
    assert run("group", WARDS, customers, 2, nearby=100).regions.demand.tolist() == [1, 1]
