"""Balance, capacity, existing depots, districts and connected regions."""

import numpy as np
import pandas as pd
import pytest
import shapely

from gossip_partition import InputError
from tests.tools import kit
from tests.tools.kit import SQUARE, U_SHAPE, layer, points, run

TOTAL = kit.towns().sum()
HALVES = shapely.box(0, 0, 5000, 10_000), shapely.box(5000, 0, 10_000, 10_000)


@pytest.fixture
def people(tmp_path):
    return kit.raster(tmp_path / "people.tif", kit.towns())


@pytest.mark.parametrize("objective", ["squared", "distance", "worst"])
def test_balance_gives_each_region_the_same_demand(people, objective):
    result = run("partition", layer(SQUARE), people, 7, balance=True, objective=objective)
    kit.assert_partition(result, SQUARE, 7)
    assert kit.zonal_sums(result.regions, people) == pytest.approx(TOTAL / 7, rel=5e-4)


def test_a_cap_binds_only_the_regions_that_reach_it(people):
    plain = run("partition", layer(SQUARE), people, 8)
    cap = 1.25 * TOTAL / 8
    assert plain.regions.demand.max() > cap
    demand = kit.zonal_sums(
        run("partition", layer(SQUARE), people, 8, max_demand=cap).regions, people
    )
    assert 0.995 * cap < demand.max() <= cap
    assert demand.min() < 0.8 * cap


def test_a_cap_sets_the_count_and_refuses_one_too_low(people):
    assert len(run("partition", layer(SQUARE), people, max_demand=TOTAL / 5.5).regions) == 6
    with pytest.raises(InputError, match="5 regions .* ask for at least 6"):
        run("partition", layer(SQUARE), people, 5, max_demand=TOTAL / 5.5)


@pytest.mark.parametrize("options", [{"count": 8, "balance": True}, {"max_demand": 25}])
def test_whole_points_are_shared_out_exactly(options):
    xy = np.random.default_rng(0).beta(2, 5, (200, 2)) * 10_000
    result = run("partition", layer(SQUARE), points(xy), **options)
    assert [shapely.contains_xy(shape, *xy.T).sum() for shape in result.regions.geometry] == [
        25
    ] * 8


def test_a_point_heavier_than_the_cap_is_refused():
    with pytest.raises(InputError, match="alone holds 9, over the largest demand of 6"):
        run(
            "partition", layer(SQUARE), points([[1, 1], [9, 9]], w=[9, 1]), weight="w", max_demand=6
        )


def test_existing_depots_alone_give_their_catchments_and_keep_their_attributes():
    depots = points([[-100, 5000], [8100, 5000]], name=["<b>West", "East"], demand=[1, 2])
    result = run("partition", layer(SQUARE), depots=depots)
    kit.assert_partition(result, SQUARE, 2)
    assert kit.sites(result).tolist() == [[-100, 5000], [8100, 5000]]
    assert result.regions.area_km2.to_numpy() == pytest.approx([40, 60], rel=1e-4)
    assert list(result.depots["name"]) == ["<b>West", "East"]
    assert list(result.depots.demand_1) == [1, 2]
    assert result.depots.fixed.all()


@pytest.mark.parametrize("quota", [{}, {"balance": True}, {"max_demand": TOTAL / 4.5}])
def test_new_depots_are_placed_around_existing_ones(people, quota):
    depots = points([[500, 500], [9000, 2000]], name=["a", "b"])
    result = run("partition", layer(SQUARE), people, 5, depots=depots, **quota)
    kit.assert_partition(result, SQUARE, 5)
    fixed = result.depots[result.depots.fixed].sort_values("name")
    assert fixed.geometry.tolist() == depots.geometry.tolist()
    assert result.depots["name"].isna().sum() == 3
    assert result.regions.demand.max() <= quota.get("max_demand", TOTAL)
    assert (result.summary["imbalance"] < 5e-4) == ("balance" in quota)


def test_depots_may_be_a_table_of_longitude_and_latitude():
    table = pd.DataFrame({"Longitude": [10.02, 10.1], "Latitude": [45.02, 45.07]})
    result = run("partition", layer(SQUARE), depots=table)
    found = shapely.get_coordinates(result.depots.to_crs(4326).geometry)
    assert np.sort(found, axis=0) == pytest.approx(table.to_numpy())


@pytest.mark.parametrize(
    ("xy", "count", "message"),
    [
        ([[900_000, 5]], 4, "No row .*far from the territory: row 1"),
        ([[1, 1], [5, 5]], 1, "includes the 2 existing depots"),
    ],
)
def test_depots_that_cannot_serve_are_refused(xy, count, message):
    with pytest.raises(InputError, match=message):
        run("partition", layer(SQUARE), count=count, depots=points(xy))


def test_each_district_is_partitioned_on_its_own(people):
    districts = layer(*HALVES, name=["O'West", "East"], n=[2, 3])
    result = run("partition", districts, people, split_by="name", count_field="n", balance=True)
    assert list(result.regions.district) == ["O'West"] * 2 + ["East"] * 3
    assert list(result.regions.region_id) == [1, 2, 3, 4, 5]
    kit.assert_partition(result, SQUARE, 5)
    for half, (_, own) in zip(HALVES, result.regions.groupby("district", sort=False), strict=True):
        assert own.union_all().symmetric_difference(half).area < 1e-3
        assert own.demand.max() / own.demand.min() < 1.001


def test_an_empty_district_is_reported_and_kept():
    customers = points(np.random.default_rng(0).uniform(0, 5000, (30, 2)))
    result = run(
        "partition", layer(*HALVES, code=[7, 9]), customers, split_by="code", max_demand=10
    )
    assert list(result.regions.district) == [7, 7, 7, 9]
    assert list(result.regions.demand) == [10, 10, 10, 0]
    assert result.regions.geometry[3].equals(HALVES[1])
    assert kit.warned(result, "District '9': it has no demand")


def test_existing_depots_serve_their_own_district():
    depots = points([[4900, 2000], [4900, 8000]])
    result = run("partition", layer(*HALVES, code=[1, 2]), split_by="code", depots=depots)
    assert list(result.depots.district) == [1, 1]
    assert list(result.depots.fixed) == [True, True]
    assert list(result.regions.district) == [1, 1, 2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"split_by": "name", "count": 2, "max_demand": 20},
            "District 'a': 2 regions .* at least 3",
        ),
        ({"split_by": "name", "count_field": "n"}, "District 'b' has 1.5"),
        ({"split_by": "name", "count_field": "n", "count": 2}, "given twice"),
        ({"count_field": "n"}, "also name the field"),
        ({"split_by": "nome", "count": 2}, "no field 'nome'"),
    ],
)
def test_districts_that_cannot_be_split_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        run("partition", layer(*HALVES, name=["a", "b"], n=[2, 1.5]), **options)


@pytest.mark.parametrize(
    "options",
    [
        {"count": 3},
        {"count": 2, "objective": "distance"},
        {"count": 3, "balance": True},
        {"count": 3, "depots": points([[1000, 9000]])},
    ],
)
def test_connected_regions_do_not_jump_a_bay(options):
    assert kit.detached_pieces(run("partition", layer(U_SHAPE), **options).regions) > 0
    result = run("partition", layer(U_SHAPE), connected=True, **options)
    kit.assert_partition(result, U_SHAPE, options["count"])
    assert list(result.regions.parts) == [1] * options["count"]
    if "balance" in options:
        assert result.summary["imbalance"] < 2e-3


def test_a_small_island_goes_whole_to_one_connected_region():
    shape = shapely.box(0, 0, 10_000, 4000) | shapely.box(4500, 4500, 5600, 5000)
    assert list(run("partition", layer(shape), count=2).regions.parts) == [2, 2]
    assert sorted(run("partition", layer(shape), count=2, connected=True).regions.parts) == [1, 2]
