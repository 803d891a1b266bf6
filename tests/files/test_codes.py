"""Codes and times reach a layer as they were typed, and amounts can still be added up."""

from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pytest

from gossip_partition import InputError
from gossip_partition.feedback import Feedback
from gossip_partition.inputs.demand_layer import read_weights
from gossip_partition.inputs.numerals import numbers
from gossip_partition.model.data import Layer, python_values
from tests.files.made import read
from tests.samples import workbook


def read_csv_column(tmp_path, title, cells, **keywords):
    path = tmp_path / "a.csv"
    lines = [f"lon;lat;{title}", *(f"10.10;45.05;{cell}" for cell in cells)]
    path.write_text("\n".join(lines), encoding="utf-8")
    return read(demand=path, **keywords)["demand"]


def read_formatted(tmp_path, value, number_format=None, title="item", **keywords):
    book = openpyxl.Workbook()
    book.active.append(["lon", "lat", title])
    book.active.append([10.1, 45.05, value])
    if number_format:
        book.active["C2"].number_format = number_format
    book.save(tmp_path / "a.xlsx")
    return python_values(read(demand=tmp_path / "a.xlsx", **keywords)["demand"].columns[title])[0]


@pytest.mark.parametrize(
    ("title", "codes"),
    [
        ("item", ["0407.20", "1200.00"]),
        ("item", ["007", "12"]),
        ("item", ["45E2", "17"]),
        ("item", ["3e1", "4e2"]),
        ("item", ["360610001001000", "360610001001001"]),
        ("item", ["89014103211118510720", "5"]),
        ("item", ["+254700123456", "+254700123457"]),
        ("item", ["3.9", "3.10"]),
        ("item", ["9501.10", "9502.00"]),
        ("Census tract", ["101.10", "9502.00"]),
        ("SiteCode", ["1", "1.5"]),
        ("phone", ["612 345 678", "699 000 111"]),
        ("item", ["R100", "R200"]),
    ],
)
def test_codes_in_a_csv_file_stay_as_typed(tmp_path, title, codes):
    assert list(read_csv_column(tmp_path, title, codes).columns[title]) == codes


@pytest.mark.parametrize(
    ("title", "cells", "expected"),
    [
        ("item", ["1200.50", "30.00"], [1200.5, 30]),
        ("item", ["350.0", "1.25"], [350, 1.25]),
        ("item", ["1.5E3", "1e-05"], [1500, 0.00001]),
        ("item", ["1,200", "3,400"], [1200, 3400]),
        ("item", ["0", "0.5"], [0, 0.5]),
        ("price", ["10.50", "20.5"], [10.5, 20.5]),
        ("region_id", ["1", "2"], [1, 2]),
    ],
)
def test_amounts_are_numbers(tmp_path, title, cells, expected):
    layer = read_csv_column(tmp_path, title, cells)
    assert python_values(layer.columns[title]) == expected
    assert python_values(layer.columns["lon"]) == [10.1, 10.1]


@pytest.mark.parametrize("option", ["weight", "load", "capacity_field"])
def test_a_column_that_a_run_adds_up_is_numbers_whatever_it_looks_like(tmp_path, option):
    layer = read_csv_column(tmp_path, "item", ["007", "1.10", "2E3", "1,200"], **{option: "ITEM"})
    assert list(layer.columns["item"]) == [7, 1.1, 2000, 1200]


def test_a_column_that_names_regions_is_text(tmp_path):
    layer = read_csv_column(tmp_path, "item", ["101.10", "9.20"], name_field="item")
    assert list(layer.columns["item"]) == ["101.10", "9.20"]


def test_amounts_that_stay_text_are_offered_as_demand(tmp_path):
    feedback = Feedback()
    layer = read_csv_column(tmp_path, "takings", ["$5.50", "$12.00"])
    read_weights(layer, None, feedback)
    assert list(layer.columns["takings"]) == ["$5.50", "$12.00"]
    assert "takings" in feedback.warnings[0]


@pytest.mark.parametrize("ending", ["xlsx", "ods"])
@pytest.mark.parametrize("codes", [["4.10", "14.20"], [4.1, "4.10"], ["0815", 4711]])
def test_codes_that_a_workbook_stores_as_text_stay_text(tmp_path, ending, codes):
    rows = [["lon", "lat", "item"], *([10.1, 45.05, code] for code in codes)]
    layer = read(demand=workbook(tmp_path / f"a.{ending}", data=rows))["demand"]
    assert list(layer.columns["item"]) == list(map(str, codes))


@pytest.mark.parametrize(
    ("value", "number_format", "expected"),
    [
        (time(8, 30), None, "08:30"),
        (time(0, 0), "h:mm AM/PM", "00:00"),
        (time(17, 5, 9), "[$-F400]h:mm:ss\\ AM/PM", "17:05:09"),
        (timedelta(hours=36, minutes=15), "[h]:mm", "36:15"),
        (date(2024, 2, 29), "mmm\\-yy", date(2024, 2, 29)),
        (datetime(2024, 2, 29, 8, 30), "hh:mm", datetime(2024, 2, 29, 8, 30)),
        (2134, "00000", "02134"),
        (407.2, "0000.00", "0407.20"),
        (123456789, "000\\-00\\-0000", "123-45-6789"),
        (360610001001000, None, "360610001001000"),
        (1.5e17, None, "150000000000000000"),
        (5.4, "000", 5.4),
        (12.5, "0.00", 12.5),
        (1200, "#,##0\\ _D_M", 1200),
        (1200, '0" days"', 1200),
        (1200, "[Red]General*d", 1200),
        (1200, "[$DKK] #,##0.00", 1200),
        (0.25, "0%", 0.25),
    ],
)
def test_a_number_is_what_its_format_makes_it(tmp_path, value, number_format, expected):
    assert read_formatted(tmp_path, value, number_format) == expected


def test_a_format_of_zeros_pads_a_code_but_not_a_weight(tmp_path):
    assert read_formatted(tmp_path, 101.1, "0.00", title="tract") == "101.10"
    assert read_formatted(tmp_path, 42, "00000", weight="item") == 42


def money(*texts):
    return numbers(Layer("shops", {"takings": np.array(texts, object)}), "takings").tolist()


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["$2,500.25", "$ 40", "7"], [2500.25, 40, 7]),
        (["£1,200", "£3,400"], [1200, 3400]),
        (["2.500,25 €", "40,- €"], [2500.25, 40]),
        (["R$ 2.500,25", "-R$ 1,00"], [2500.25, -1]),
        (["₹12,34,567", "₹5"], [1234567, 5]),
        (["CHF 2'500.25", "CHF 40.–"], [2500.25, 40]),
        (["2\xa0500,25 zł", "3 zł"], [2500.25, 3]),
        ([" $ -   ", "($5.00)", "$(6.00)"], [0, -5, -6]),
    ],
)
def test_money_is_read_without_its_sign(texts, expected):
    assert money(*texts) == expected


@pytest.mark.parametrize("texts", [["$5", "€5"], ["$5", "$5k"], ["€5", "€1.200"], ["5", "3 mio"]])
def test_money_that_cannot_be_added_up_is_refused(texts):
    with pytest.raises(InputError, match="shops, row 2: takings is"):
        money(*texts)
