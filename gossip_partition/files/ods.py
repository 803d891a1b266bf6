"""The sheets of an .ods workbook, as rows of cells."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import repeat
from typing import NamedTuple

from .cells import BooleanCell, DateCell, make_number_cell, pad_number_cell
from .number_formats import spell_time
from .workbook_xml import MAX_COLUMNS, Element, Package, RowMarkup, Sheet

ODS_CONTENT = "content.xml"
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_DIGITS = re.compile(r"\(?\d[\d()-]*(\.\d+)?")  # as a format of zeros shows a number
# Rows are needed if they have a value or a text, or if a sheet starts or ends among them.
_ROWS = RowMarkup(
    re.compile(rb"<table:table-row[ >]"),
    content=re.compile(rb"<(?!/?table:(?:table-row|table-cell|covered-table-cell)[ />])|value"),
)


class _Run(NamedTuple):
    """Equal cells side by side, which the file stores once."""

    column: int
    length: int
    text: str


class _Rows(NamedTuple):
    """Equal rows, which the file stores once."""

    runs: list[_Run]
    height: int


def list_ods_sheets(package: Package) -> list[Sheet]:
    """Return the sheets in order. One part holds them all, so all are parsed at once."""
    stored: dict[str, list[_Rows]] = {}
    last_sheet: list[_Rows] = []
    for element in package.stream(ODS_CONTENT, "table-row", headings=["table"], rows=_ROWS):
        attributes = element.attributes
        if element.tag == "table":
            last_sheet = []
            if "name" in attributes:  # and else the cache of a link
                stored[attributes["name"]] = last_sheet
        elif runs := _read_runs(element):
            last_sheet.append(_Rows(runs, max(int(attributes.get("number-rows-repeated", 1)), 1)))
    return [_make_sheet(name, rows) for name, rows in stored.items()]


def _make_sheet(name: str, stored: list[_Rows]) -> Sheet:
    return Sheet(
        name,
        _expand_rows(stored),
        repeated_rows=sum(rows.height - 1 for rows in stored),
        repeated_cells=sum(rows.height * run.length - 1 for rows in stored for run in rows.runs),
    )


def _read_runs(row: Element) -> list[_Run]:
    runs = []
    column = 0
    for cell in row.children("table-cell", "covered-table-cell"):
        length = int(cell.attributes.get("number-columns-repeated", 1))
        if text := _read_cell(cell):
            if column + length > MAX_COLUMNS:
                raise ValueError(f"it has more than {MAX_COLUMNS:,} columns")
            runs.append(_Run(column, length, text))
        column += length
    return runs


def _expand_rows(stored: list[_Rows]) -> Iterator[list[str]]:
    for runs, height in stored:
        cells: list[str] = []
        for run in runs:
            cells += [""] * (run.column - len(cells)) + [run.text] * run.length
        yield from repeat(cells, height)


def _read_cell(cell: Element) -> str:
    attributes = cell.attributes
    shown = "\n".join(paragraph.text() for paragraph in cell.children("p"))
    if "value" in attributes and attributes.get("value-type") != "error":
        number = make_number_cell(attributes["value"])
        return pad_number_cell(number, shown) if _DIGITS.fullmatch(shown) else number
    if "date-value" in attributes:
        return DateCell(attributes["date-value"].removesuffix("Z"))
    if "boolean-value" in attributes:
        return BooleanCell(attributes["boolean-value"])
    if duration := _DURATION.fullmatch(attributes.get("time-value", "")):
        days, hours, minutes, seconds = (float(part or 0) for part in duration.groups()[1:])
        return duration[1] + spell_time(((24 * days + hours) * 60 + minutes) * 60 + seconds)
    return shown or attributes.get("string-value", "")
