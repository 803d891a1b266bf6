"""Densities, fields that were not chosen, stray customers, and plans that are held in a field."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from shapely import box

from gossip_partition import InputError
from gossip_partition.editing.setting import Setting
from gossip_partition.feedback import Feedback
from gossip_partition.files.gdal.geodesy import ProjGeodesy
from gossip_partition.inputs.customers import with_territory
from gossip_partition.inputs.demand_layer import read_weights
from gossip_partition.inputs.regions import given_regions
from gossip_partition.model.data import Layer
from gossip_partition.storage.stored import read_stored
from tests.tools import kit
from tests.tools.kit import layer, run

GEODESY = ProjGeodesy()
STRIPS = [box(1000 * i, 0, 1000 * i + 1000, 2000) for i in range(4)]


def table(name="table", geometries=None, crs="EPSG:4326", **columns):
    arrays = {key: pd.Series(values).to_numpy() for key, values in columns.items()}
    return Layer(name, arrays, geometries, GEODESY.crs(crs))


def warnings_of(demand, field):
    feedback = Feedback()
    read_weights(demand, field, feedback)
    return " ".join(feedback.warnings)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("Z", 3.5),
        ("sales_y", 3),
        ("grid_code", 3),
        ("long_stay_patients", 3),
        ("turnover", "1,200"),
    ],
)
def test_a_likely_demand_field_is_named(field, value):
    others = {"X_LLC": [1.0], "POINT_Y": [2.0], "customer_id": [7], "office": ["0101"]}
    assert warnings_of(table(**others, **{field: [value]}), None).endswith(f"(weight): {field}.")


@pytest.mark.parametrize(
    ("name", "field", "is_density"),
    [
        ("mwi_pd_2020_1km_ASCII_XYZ.csv", "Z", True),
        ("wards.shp", "POP_DENS", True),
        ("wards.shp", "people per km2", True),
        ("wards.shp", "pop_sqkm", True),
        ("population_density.shp", "households", False),
        ("mwi_ppp_2020_1km_ASCII_XYZ.csv", "Z", False),
        ("wards.shp", "pop_male", False),
        ("wards.shp", "pop_middle_school", False),
    ],
)
def test_a_density_that_is_summed_brings_a_warning(name, field, is_density):
    assert ("says density" in warnings_of(table(name, **{field: [1.5]}), field)) == is_density


def test_the_densities_of_a_grid_of_points_count_by_their_cells():
    x, y = (np.mgrid[:6, :6].reshape(2, -1) + 0.5) / 120
    grid = pd.DataFrame({"X": (10 + x).round(6), "Y": (60 + y).round(6), "Z": 100})
    ground = box(10, 60, 10.05, 60.05)
    m2, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(ground)
    result = run("partition", layer(ground, crs=4326), grid, 1, weight="Z", units="per-km2")
    assert result.summary["demand"] == pytest.approx(100 * m2 / 1e6, rel=1e-3)


def test_the_densities_of_areas_count_by_their_size(tmp_path):
    wards = layer(*STRIPS, density=[10, 10, 10, 30])
    result = run("group", wards, count=2, weight="density", units="per-km2", balance=True)
    assert result.regions.demand.tolist() == pytest.approx([60, 60], rel=1e-4)
    assert not kit.warned(result, "says density")
    result.to_file(tmp_path / "plan.gpkg")
    reopened = Setting(read_stored(tmp_path / "plan.gpkg", GEODESY), {}, GEODESY, Feedback())
    assert reopened.initial_draft.regions.demand == pytest.approx([60, 60], rel=1e-4)


def test_scattered_points_have_no_density():
    scattered = kit.points(np.random.default_rng(0).random((9, 2)) * 900, z=range(9))
    with pytest.raises(InputError, match="not on a regular grid"):
        run("partition", scattered, count=1, weight="z", units="per-km2")


def draw(xy, crs="EPSG:4326"):
    feedback = Feedback()
    customers = table(geometries=shapely.points(xy), crs=crs)
    boundary = with_territory({"boundary": customers}, GEODESY, feedback)["boundary"]
    return boundary.shapes[0], " ".join(feedback.warnings)


def town(west, south, size=0.3):
    return np.random.default_rng(1).random((40, 2)) * size + (west, south)


@pytest.mark.parametrize("stray", [(3.6, 40.4), (-3.6, -40.4), (40.4, -3.6)])
def test_a_stray_customer_is_named(stray):
    hull, warning = draw([*town(-3.8, 40.3), stray])
    assert "the others: row 41." in warning
    assert hull.contains(shapely.Point(stray))


def test_a_stray_is_named_in_a_projected_crs():
    assert "row 41." in draw([*town(530_000, 180_000, 9000), (53_000, 180_000)], "EPSG:27700")[1]


def test_a_second_town_is_no_stray():
    assert not draw([*town(-3.8, 40.3), *town(2.1, 41.3)[:10]])[1]


def test_the_territory_leaves_out_the_widest_gap_in_longitude():
    xy = [*town(-100, 60, 10), (170, 62), (20, 65)]
    west, _, east, _ = draw(xy)[0].bounds
    assert east - west < 240  # from 170 eastwards to 20, with margins
    customers = pd.DataFrame(xy, columns=["lon", "lat"])
    assert run("partition", customers, count=1).summary["demand"] == 42


def test_customers_at_both_edges_of_a_world_map_are_neighbours():
    fiji = kit.points([(179.5, -17), (179.8, -16), (-179.6, -16.5)], crs=4326).to_crs(3857)
    west, _, east, _ = draw(shapely.get_coordinates(fiji.geometry), "EPSG:3857")[0].bounds
    assert 179 < west < east < 181


def test_a_territory_too_wide_for_a_map_is_refused_by_its_far_rows():
    with pytest.raises(InputError, match="farthest from the rest are row 41:"):
        draw([*town(-75, 40), (105, -40)])


def test_areas_that_share_a_region_id_are_one_region():
    wards = layer(
        *STRIPS, region_id=[7, 7, 7, 2], rep=["Ana", "Ana", "Ana", "Bo"], ward=list("abcd")
    )
    regions = run("score", wards).regions.set_index("region_id")
    assert regions.demand.to_dict() == pytest.approx({7: 6, 2: 2}, rel=1e-4)
    assert regions.rep.to_dict() == {7: "Ana", 2: "Bo"}
    assert "ward" not in regions


@pytest.mark.parametrize(
    ("field", "values", "is_plan"),
    [
        ("SalesRep", ["Ana", "Ana", "Bo", "Bo"], True),
        ("region_id", ["N", "N", "S", "S"], True),
        ("region_id", [1, 1, None, None], True),
        ("territory", ["N", "E", "S", "W"], False),
        ("surface", ["dry", "dry", "wet", "wet"], False),
    ],
)
def test_another_field_that_holds_a_plan_is_named(field, values, is_plan):
    feedback = Feedback()
    given_regions(table(geometries=np.array(STRIPS), crs=kit.LOCAL, **{field: values}), feedback)
    assert any(field in warning for warning in feedback.warnings) == is_plan
