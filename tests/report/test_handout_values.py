"""Codes, ids and times leave every hand-out as they came."""

import csv
from datetime import date, datetime
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np
import openpyxl
import pytest

from gossip_partition import Result
from gossip_partition.storage.csvtable import escape_formula
from tests.files.made import GEODESY, PARTITION, outcome, query, text

KML = "{http://www.opengis.net/kml/2.2}"
COLUMNS = {
    "tract": text("0101.10", "12E3"),
    "opens": text("08:30", "-1.90"),
    "block": np.array([360610001001001.0, 360610001001002.0]),
    "card": np.array([4000123456789011.0, np.nan]),
    "account": np.ma.array([1234567890123456789, 0], mask=[False, True]),
    "subtract": np.array([36061000100.01, 36061000200.0]),
    "since": np.array(["2024-03-01", "NaT"], "datetime64[ms]"),
    "visit": np.array(["2024-03-01T08:30", "2024-03-02T17:45:10"], "datetime64[ms]"),
}
FIRST_ROW = {
    "tract": "0101.10",
    "opens": "08:30",
    "block": "360610001001001",
    "card": "4000123456789011",
    "account": "1234567890123456789",
    "subtract": "36061000100.01",
    "since": "2024-03-01",
    "visit": "2024-03-01 08:30:00",
}


@pytest.fixture
def result():
    made = outcome(2)
    made.geodesy = GEODESY
    made.layers["regions"].columns = {"region_id": np.array([1, 2]), **COLUMNS}
    made.layers["depots"].columns |= {"lon": np.zeros(2), "lat": np.zeros(2)}
    return Result(PARTITION, made)


def test_csv(result, tmp_path):
    result.export(path := tmp_path / "a.csv")
    first, second = csv.DictReader(path.read_text().splitlines())
    assert FIRST_ROW.items() <= first.items()
    assert [second[name] for name in ("tract", "opens", "account")] == ["12E3", "-1.90", ""]


@pytest.mark.parametrize("typed", ["-1.90", "+44 20 7946 0000", "-1,5", "-5%", "-1e-3", "-"])
def test_a_signed_numeral_is_no_formula(typed):
    assert escape_formula(typed) == typed


@pytest.mark.parametrize("typed", ["-2+3", "+1-1", "-E1", "+A1", "=1", "@a", "\t1", "-1\n=1"])
def test_what_a_spreadsheet_would_work_out_is_escaped(typed):
    assert escape_formula(typed) == f"'{typed}"


def test_kml(result, tmp_path):
    result.export(path := tmp_path / "a.kml")
    placemark = ElementTree.parse(path).find(f".//{KML}Placemark")
    values = {data.get("name"): data[0].text for data in placemark.iter(f"{KML}Data")}
    assert FIRST_ROW.items() <= values.items()


def test_workbook(result, tmp_path):
    result.export(path := tmp_path / "a.xlsx")
    headings, first, second = openpyxl.load_workbook(path)["regions"]
    cells = {
        heading.value: (cell.value, cell.number_format)
        for heading, cell in zip(headings, first, strict=True)
    }
    for name in ("tract", "opens", "card", "account"):
        assert cells[name] == (FIRST_ROW[name], "@")
    assert cells["block"] == (360610001001001, "0")
    assert cells["since"][0].date() == date(2024, 3, 1) and "h" not in cells["since"][1]
    assert cells["visit"] == (datetime(2024, 3, 1, 8, 30), "m/d/yy h:mm")
    assert second[-1].value == datetime(2024, 3, 2, 17, 45, 10)
    assert second[-1].number_format.endswith("hh:mm:ss")


def test_each_filter_has_its_hidden_name(result, tmp_path):
    result.export(path := tmp_path / "a.xlsx")
    with ZipFile(path) as book:
        names = ElementTree.fromstring(book.read("xl/workbook.xml")).findall(".//{*}definedName")
    sheets = openpyxl.load_workbook(path).worksheets
    for index, (name, sheet) in enumerate(zip(names, sheets, strict=True)):
        expected = {"name": "_xlnm._FilterDatabase", "localSheetId": str(index), "hidden": "1"}
        assert name.attrib == expected
        assert name.text.replace("$", "") == f"'{sheet.title}'!{sheet.auto_filter.ref}"


def test_report(result):
    page = result.to_html()
    assert [value for value in FIRST_ROW.values() if f">{value}</td>" not in page] == []


def test_geopackage(result, tmp_path):
    result.to_file(path := tmp_path / "a.gpkg")
    assert query(path, "SELECT tract, opens, block, account FROM regions") == [
        ("0101.10", "08:30", 360610001001001, 1234567890123456789),
        ("12E3", "-1.90", 360610001001002, None),
    ]
