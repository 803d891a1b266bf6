"""The sheets of an .ods workbook, as rows of cells."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import repeat
from typing import NamedTuple

from .cells import BooleanCell, DateCell, make_number_cell, pad_number_cell
from .number_formats import spell_time
from .size_limits import require_few_repeats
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
    sheets = []
    stored: list[_Rows] = []  # of the last sheet
    for element in package.stream(ODS_CONTENT, "table-row", headings=["table"], rows=_ROWS):
        if element.tag == "table":
            stored = []
            name = element.attributes.get("name")
            if name is not None:  # and else the cache of a link
                sheets.append(Sheet(name, _expand_rows(stored, package.name)))
        elif runs := _read_runs(element):
            stored.append(_Rows(runs, int(element.attributes.get("number-rows-repeated", 1))))
    return sheets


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


def _expand_rows(stored: list[_Rows], name: str) -> Iterator[list[str]]:
    repeated_rows = 0
    repeated_cells = 0
    for runs, height in stored:
        cells: list[str] = []
        for run in runs:
            cells += [""] * (run.column - len(cells)) + [run.text] * run.length
        yield cells
        repeated_rows += height - 1
        repeated_cells += height * sum(run.length for run in runs) - len(runs)
        require_few_repeats(repeated_rows, repeated_cells, name)
        yield from repeat(cells, height - 1)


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
