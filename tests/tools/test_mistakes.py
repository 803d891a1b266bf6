"""Mistakes that would otherwise look like results."""

import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import LineString, box

from gossip_partition import InputError
from tests.tools import kit
from tests.tools.kit import SQUARE, layer, points, run

XY = [[1000, 1000], [9000, 9000]]


def streets(overshoot):
    ends = (-overshoot, 10_000 + overshoot)
    lines = [[(at, end) for end in ends] for at in range(0, 10_001, 2000)]
    return layer(*map(LineString, [*lines, *np.flip(lines, axis=2)]))


def test_a_road_network_is_not_a_boundary():
    with pytest.raises(InputError, match="network with dead ends"):
        run("partition", streets(500), count=2)


def test_borders_between_districts_and_an_outline_with_a_stray_line_are_boundaries():
    for lines in (streets(0), layer(SQUARE.exterior, LineString([(0, 0), (-5000, 0)]))):
        kit.assert_partition(run("partition", lines, count=1), SQUARE)


@pytest.mark.parametrize("form", ["frame", "a.gpkg", "a.shp", "a.geojson", "a.csv"])
def test_numeric_fields_that_were_not_chosen_are_named(form, tmp_path):
    numbers = dict.fromkeys(["OBJECTID", "site_id", "paid", "pop_2020"], (1, 2))
    demand = points(XY, name=["a", "b"], **numbers).to_crs(4326)
    demand = demand.assign(lon=demand.geometry.x, lat=demand.geometry.y)
    if form == "a.csv":
        pd.DataFrame(demand.drop(columns="geometry")).to_csv(tmp_path / form, index=False)
    elif form != "frame":
        demand.to_file(tmp_path / form)
    demand = demand if form == "frame" else tmp_path / form
    assert kit.warned(run("partition", layer(SQUARE), demand, 1), "(weight): paid, pop_2020.")
    assert not run("partition", layer(SQUARE), demand, 1, weight="paid").warnings


def test_ids_and_coordinates_are_not_taken_for_demand():
    names = ["id", "fid", "ADM2_PCODE", "X", "GPS_LAT", "wardId", "Shape_Area", "row_index"]
    assert not run(
        "partition", layer(SQUARE), points(XY, **dict.fromkeys(names, (1, 2))), 1
    ).warnings


def test_the_fields_of_areas_are_named_only_if_there_is_no_other_demand():
    areas = layer(box(0, 0, 5000, 10_000), box(5000, 0, 10_000, 10_000), people=[3, 4])
    assert kit.warned(run("group", areas, count=2), "people")
    assert not run("group", areas, points(XY), 2).warnings


def test_the_report_does_not_call_area_demand():
    page = run("partition", layer(SQUARE), count=2).to_html()
    assert "the demand is the area in km²" in page
    assert "total demand" not in page.lower()
    assert "total demand" in run("partition", layer(SQUARE), points(XY), 2).to_html()


def test_existing_depots_count_towards_the_limit_on_regions():
    depots = layer(*shapely.points(np.random.default_rng(0).uniform(0, 10_000, (20_001, 2))))
    with pytest.raises(InputError, match="20,001 depots .* limit of 20,000"):
        run("partition", layer(SQUARE), depots=depots)
