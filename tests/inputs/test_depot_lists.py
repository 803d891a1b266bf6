"""Facility lists as people really have them."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import MultiPoint, Point, Polygon, box

from gossip_partition import InputError
from tests.tools import kit
from tests.tools.kit import SQUARE, layer, points, run

HALVES = layer(box(10, 45, 10.1, 45.2), box(10.1, 45, 10.2, 45.2), crs=4326)
LIST = pd.DataFrame(
    [
        ("Blank", None, None),
        ("East", 10.15, 45.1),
        ("Twin", 10.15, 45.1),
        ("Zero", 0, 0),
        ("West", 10.05, 45.1),
        ("Abroad", 20, 50),
    ],
    columns=["name", "lon", "lat"],
).assign(district_name="Same", reason="mine")


@pytest.mark.parametrize("tool", ["partition", "travel", "group", "sweep", "score", "improve"])
def test_rows_that_cannot_be_depots_are_named_and_listed(tool, tmp_path):
    friction = kit.raster(tmp_path / "f.tif", np.full((20, 20), 0.01), HALVES.total_bounds, 4326)
    options = {"travel": {"friction": friction}, "sweep": {"max_count": 2}}.get(tool, {})
    result = run(tool, HALVES, depots=LIST, **options)
    result.to_file(tmp_path / "result.gpkg")
    table = gpd.read_file(tmp_path / "result.gpkg", layer="set_aside")
    assert table.row.tolist() == [1, 3, 4, 6]
    assert table.reason_1.tolist() == ["mine"] * 4
    causes = ["no usable", "same place as row 2", "0, 0", "far from"]
    for row, name, reason, cause in zip(table.row, table.name, table.reason, causes, strict=True):
        assert cause in reason
        assert kit.warned(result, f"'{name}' in row {row}")
    assert "<h2>Depots set aside</h2>" in result.to_html()
    if tool != "sweep":
        assert result.depots["name"].tolist() == ["West", "East"]


def test_a_warning_names_a_few_rows_and_the_table_lists_all():
    result = run("partition", layer(SQUARE), depots=points([[5, 5]] * 30))
    assert kit.warned(result, "row 7 and 23 more")
    assert len(result.set_aside) == 29
    assert run("partition", layer(SQUARE), depots=points([[5, 5]])).set_aside.empty


def test_half_unreadable_and_impossible_coordinates_are_set_aside(tmp_path):
    rows = "name,lon,lat\nA,10.05,45.1\nB,10.1,\nC,unknown,45\nD,10.1,451\nE,10.15,45.1\n"
    (tmp_path / "list.csv").write_text(rows)
    result = run("partition", HALVES, depots=tmp_path / "list.csv")
    assert result.set_aside["name"].tolist() == ["B", "C", "D"]


def test_a_building_is_a_depot_at_its_centre():
    shapes = box(100, 100, 120, 140), box(900, 0, 940, 20).exterior, Point(7000, 7000, 3)
    result = run(
        "partition", layer(SQUARE), depots=layer(*shapes, MultiPoint([(1, 1), (9, 9)]), Polygon())
    )
    assert sorted(kit.sites(result).tolist()) == [[110, 120], [920, 10], [7000, 7000]]
    assert result.set_aside.row.tolist() == [4, 5]


def test_a_national_list_serves_one_district():
    xy = np.random.default_rng(0).uniform(-100_000, 100_000, (600, 2))
    result = run("partition", layer(SQUARE), depots=points(xy, number=range(600)))
    ground = np.stack(np.meshgrid(*[np.linspace(0, 10_000, 120)] * 2), axis=-1).reshape(-1, 1, 2)
    nearest = set(np.linalg.norm(ground - xy, axis=2).argmin(axis=1))
    assert nearest <= set(result.depots.number)
    assert len(result.depots) + len(result.set_aside) == 600
    assert not result.regions.is_empty.any()
    kit.assert_partition(result, SQUARE)


def test_a_depot_just_outside_stays_and_so_does_the_nearest_to_a_district_with_none():
    result = run("partition", layer(SQUARE), depots=points([[10, 5000], [-100, 5000]]))
    assert len(result.depots) == 2
    result = run("partition", layer(SQUARE), depots=points([[-30_000, 0], [-40_000, 0]]))
    assert kit.sites(result).tolist() == [[-30_000, 0]]


def test_depots_paired_by_id_keep_their_regions_and_their_row_numbers():
    depots = points([[1, 1], [np.nan, np.nan], [10.01, 45.01]], 4326, region_id=[7, 1, 2])
    result = run("score", HALVES, depots=depots)
    assert result.set_aside.row.tolist() == [2]
    assert kit.sites(result).tolist() == [[10.01, 45.01]]
    assert result.depots.region_id.tolist() == [2]


def test_a_list_is_refused_if_it_is_swapped_or_no_row_is_usable():
    with pytest.raises(InputError, match="look swapped"):
        run("partition", HALVES, depots=LIST.rename(columns={"lon": "lat", "lat": "lon"}))
    with pytest.raises(InputError, match="No row .* 'Blank' in row 1"):
        run("partition", HALVES, depots=LIST.iloc[[0, 3, 5]])
    near_the_diagonal = points([[7, 11], [7.5, 11.5], [6.5, 12], [8.5, 9]], 4326)
    with pytest.raises(InputError, match="look swapped"):
        run("partition", layer(box(8, 6, 13, 10), crs=4326), depots=near_the_diagonal)
