"""A table gives the same points and numbers however it was saved, or an error naming the row."""

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

from gossip_partition import InputError
from gossip_partition.feedback import Feedback
from gossip_partition.inputs.coordinates import locate_rows
from gossip_partition.inputs.numerals import numbers
from gossip_partition.model.data import Layer, python_values
from tests.files.made import GEODESY, read

PLAIN = "name,lon,lat,pop\nSão Brás,-15.5,28.125,1200\nÉvora,-15.25,28.5,35\n"
SAME = {
    "plain": PLAIN.encode(),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": PLAIN.encode("utf-16-be"),
    "Windows": PLAIN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": PLAIN.replace("\n", "\r"),
    "pipes and spaces": PLAIN.replace(",", " | "),
    "Excel's hint": "sep=;\n" + PLAIN.replace(",", ";"),
    "title": "Clinics, by longitude, latitude\n\n" + PLAIN,
    "padded title": "Clinics 2024,,,\n,,,\n" + PLAIN,
    "empty rows and columns": PLAIN.replace("\n", ",,\n,,,,,\n\n"),
    "header repeated": PLAIN.replace("Évora", "name,lon,lat,pop\nÉvora"),
    "units": PLAIN.replace("pop\n", "pop\n,deg,deg,per km2\n"),
    "total": PLAIN + "Total,-30.75,56.625,1235\n",
    "stray byte": b"List \xff\n" + PLAIN.encode(),
    "decimal commas": "name;lon;lat;pop\nSão Brás;-15,5;28,125;1.200\nÉvora;-15,25;28,5;35\n",
    "thousands": PLAIN.replace("1200", '"1,200"'),
    "typeset": PLAIN.replace("1200", "1\u202f200").replace("-", "−"),
    "other names": PLAIN.replace("lon,lat", "Longitude (°E),GPS_LAT"),
    "x and y": PLAIN.replace("lon,lat", "X,Y"),
    "angles": PLAIN.replace("-15.5,28.125", "15°30'W,28° 7′ 30″ N"),
    "WKT": "name,WKT,pop\nSão Brás,POINT (-15.5 28.125),1200\nÉvora,POINT (-15.25 28.5),35\n",
}


def table(tmp_path, content, **keywords):
    path = tmp_path / "sites.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return locate_rows(read(depots=path, **keywords)["existing"], GEODESY)


@pytest.mark.parametrize("form", SAME)
def test_every_spelling_gives_the_same_table(tmp_path, form):
    layer = table(tmp_path, SAME[form])
    assert_allclose(shapely.get_coordinates(layer.geometries), [[-15.5, 28.125], [-15.25, 28.5]])
    assert list(layer.columns["name"]) == ["São Brás", "Évora"]
    assert list(numbers(layer, "pop")) == [1200, 35]
    assert layer.crs.name == "EPSG:4326"
    assert len(layer.columns) == (3 if form == "WKT" else 4)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("name;street\na;b\n", r"\(name, street\).*longitude and latitude"),
        (PLAIN.replace("28.5", "north"), "row 2: lat is 'north'"),
        (PLAIN.replace("28.5", "28.5 E"), "row 2: lat is '28.5 E'"),
        (PLAIN.replace("28.5", ""), "row 2: lat is empty"),
        (PLAIN.replace("1200", "1,200"), "row 1: there are 5 values under 4"),
        (PLAIN.replace("São", '"São'), "row 1.*quote"),
        ("lon,lat\n35.6,139.7\n", "swapped"),
        ("x,y\n458000,3110000\n", "row 1: 458000, 3110000.*CRS"),
        ("from_lon,from_lat,to_lon,to_lat\n1,2,3,4\n", "several coordinate columns"),
        ("lon,lat,lat\n1,2,3\n", "several coordinate columns"),
    ],
)
def test_a_table_that_cannot_be_read_says_where(tmp_path, content, message):
    with pytest.raises(InputError, match=f"sites.csv.*{message}"):
        table(tmp_path, content)


def test_a_guessed_code_page_is_told_and_can_be_set(tmp_path):
    content = "name,lon,lat\nМосква,37.6,55.7\n".encode("cp1251")
    feedback = Feedback()
    assert (
        table(tmp_path, content, feedback=feedback, encoding="cp1251").columns["name"] == "Москва"
    )
    assert feedback.warnings == []
    table(tmp_path, content, feedback=feedback)
    assert "Windows-1252" in feedback.warnings[0]


def test_a_place_named_total_is_kept(tmp_path):
    assert len(table(tmp_path, PLAIN + "Total,-15.3,28.2,90\n")) == 3


def test_codes_stay_text_and_blanks_are_null(tmp_path):
    layer = table(tmp_path, "zip,beds,country,lon,lat\n01234,,NA,1,2\n98765,12,NA,,\n")
    assert list(layer.columns["zip"]) == ["01234", "98765"]
    assert list(layer.columns["country"]) == ["NA", "NA"]
    assert python_values(layer.columns["beds"]) == [None, 12]
    assert list(layer.geometries) == [shapely.Point(1, 2), None]


def test_data_frames_and_spreadsheets_are_tables_too(tmp_path):
    sheet = tmp_path / "a.xlsx"
    pyogrio.write_dataframe(pd.DataFrame({"Longitude": [1.5], "Latitude": [2.5]}), sheet)
    for source in (sheet, pd.DataFrame({"lng": ["1,5"], "lat": [2.5]})):
        layer = locate_rows(read(demand=source)["demand"], GEODESY)
        assert list(layer.geometries) == [shapely.Point(1.5, 2.5)]


def column(*texts):
    return Layer("sites", {"pop": np.array(texts, object)})


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["1.234", None, " 5 ", "n/a"], [1.234, np.nan, 5, np.nan]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "1,234,567.5", "12,34,567"], [1234, 1234567.5, 1234567]),
        (["1.234", "1.234.567", "1'000", "1e3"], [1234, 1234567, 1000, 1000]),
    ],
)
def test_text_becomes_numbers(texts, expected):
    assert_array_equal(numbers(column(*texts), "pop"), expected)


@pytest.mark.parametrize("texts", [["5", "1,234"], ["5", "many"], ["0.5", "0,5"], ["5", "1_0"]])
def test_doubtful_numbers_are_refused(texts):
    with pytest.raises(InputError, match=f"sites, row 2: pop is '{texts[1]}'"):
        numbers(column(*texts), "pop")
