"""A workbook gives the table that the same CSV file would, and odd rows can be set aside."""

from datetime import date

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from gossip_partition import InputError
from gossip_partition.inputs.coordinates import locate_rows
from gossip_partition.model.data import python_values
from tests.files.made import GEODESY, read
from tests.samples import ANN, BO, HEAD, SHEETS, workbook, zipped


def table(path, lenient=False, **keywords):
    return locate_rows(read(depots=path, **keywords)["existing"], GEODESY, lenient=lenient)


def csv(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    return tmp_path / "a.csv"


@pytest.mark.parametrize("ending", ["xlsx", "ods"])
@pytest.mark.parametrize("form", SHEETS)
def test_every_form_gives_the_same_table(tmp_path, form, ending):
    layer = table(workbook(tmp_path / f"a.{ending}", notes=[["Ask"], ["Ann"]], data=SHEETS[form]))
    assert list(layer.columns) == HEAD
    assert list(map(list, zip(*layer.columns.values(), strict=True))) == [ANN, BO]
    assert list(layer.geometries) == [shapely.Point(ANN[1:3]), shapely.Point(BO[1:3])]


@pytest.mark.parametrize("ending", ["xlsx", "ods"])
def test_cells_keep_their_types(tmp_path, ending):
    columns = {"lon": [1.5, 2], "lat": [3, 4], "zip": ["01234", "A & B"], "beds": [7, 8]}
    opened = pd.to_datetime(["2020-01-02", "2021-03-14"])
    pyogrio.write_dataframe(pd.DataFrame({**columns, "opened": opened}), tmp_path / f"a.{ending}")
    found = table(tmp_path / f"a.{ending}").columns
    assert found.pop("opened").astype("datetime64[D]")[1] == date(2021, 3, 14)
    assert {name: python_values(values) for name, values in found.items()} == columns
    assert found["beds"].dtype == np.int64


def test_of_two_sheets_with_coordinates_one_must_be_named(tmp_path):
    path = workbook(tmp_path / "a.xlsx", north=[HEAD, ANN], south=[HEAD, BO])
    with pytest.raises(InputError, match=r"'north', 'south'.*depots_layer"):
        table(path)
    assert list(table(path, depots_layer="South").columns["name"]) == ["Bo"]
    packed = zipped(tmp_path / "a.zip", {"a.xlsx": path})
    assert list(table(packed, depots_layer="north").columns["name"]) == ["Ann"]


def test_a_damaged_or_old_workbook_names_the_remedy(tmp_path):
    for name in ("a.xlsx", "a.xls"):
        (tmp_path / name).write_bytes(b"\xd0\xcf\x11\xe0")
        with pytest.raises(InputError, match=r"as \.xlsx"):
            table(tmp_path / name)


@pytest.mark.parametrize("names", ["INTPTLAT\tINTPTLONG  ", "INTPTLAT20\tINTPTLON20"])
def test_the_census_columns(tmp_path, names):
    layer = table(csv(tmp_path, f"GEOID\t{names}\n01001\t+32.53\t-086.64  \n"))
    assert list(layer.geometries) == [shapely.Point(-86.64, 32.53)]
    assert list(layer.columns["GEOID"]) == ["01001"]


@pytest.mark.parametrize("place", [",", "1,", "east,2", "inf,2", "500000,4000000", "35,139"])
def test_a_lenient_reading_leaves_an_odd_row_without_a_place(tmp_path, place):
    layer = table(csv(tmp_path, f"name,lon,lat\na,{place}\nb,1,2\n"), lenient=True)
    assert list(layer.geometries) == [None, shapely.Point(1, 2)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,\n2,east", "row 1: lat is empty|row 2: lat is 'east'"),
        ("35,139\n36,140\n35,80", "swapped"),
        ("0,0\n500000,4000000", "assume_crs"),
    ],
)
def test_a_lenient_reading_refuses_a_table_that_is_wrong_as_a_whole(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        table(csv(tmp_path, f"lon,lat\n{rows}\n"), lenient=True)


@pytest.mark.parametrize(
    ("text", "crs"),
    [
        ("Easting,Northing\n500000,4000000", "EPSG:32632"),
        ("lon,lat\n500000,4000000", "EPSG:32632"),
        ("lon,lat\n10,45", "EPSG:4326"),
    ],
)
def test_a_table_takes_the_assumed_crs_unless_it_is_in_degrees(tmp_path, text, crs):
    assert table(csv(tmp_path, text), assume_crs=32632).crs.name == crs
