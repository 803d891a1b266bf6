"""Cells of text as typed columns, without rows of units or totals. For CSV files and workbooks."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Sequence

import numpy as np

from ..arrays import Array
from ..feedback import Feedback
from ..inputs.coordinates import WKT_NAMES, find_coordinate_columns
from ..inputs.numerals import (
    COMMA,
    POINT,
    parse_numerals,
    parse_plain_numbers,
    possible_decimal_marks,
    tidy_cell,
)

ROWS_TO_SEARCH = 50  # for the header
_BY_POSITION = re.compile(r"field_?(\d+)", re.IGNORECASE)
_NUMERAL = re.compile(r"(?<![A-Za-z^])\d")  # but not the 2 of km2
_TOTAL = re.compile(
    r"(grand )?(totals?|totale|totaal|sum|summe|suma|somme|gesamt):?", re.IGNORECASE
)
# Postcodes, telephone numbers and long ids, which a number would not keep as they are.
_CODE = re.compile(r"\n(?:0\d+|\+\d{7,}|\d{16,})\n")


def names_coordinates(row: Sequence[str], name: str) -> bool:
    """Tell whether a row has the names of coordinate columns."""
    names = [cell.strip() for cell in row]
    has_wkt = any(column.lower() in WKT_NAMES for column in names)
    return find_coordinate_columns(names, name) is not None or has_wkt


def is_blank(content: str) -> bool:
    return not content.strip("` \t\xa0")


def build_columns(
    header: list[str], cells: list[str], name: str, fields: Collection[str], feedback: Feedback
) -> dict[str, list[str]]:
    """Return each column by its name, from the `cells` below the header, row after row.

    Under a title QGIS offers the columns as Field1, Field2 and so on. Such `fields` are added.
    """
    columns: dict[str, list[str]] = {}
    width = len(header)
    for index, title in enumerate(header):
        title = unicodedata.normalize("NFC", " ".join(title.split()))
        texts = cells[index::width]
        if not title and not any(texts):
            continue
        if not title or title in columns:
            title = f"{title or 'field'}_{index + 1}"
        columns[title] = texts
    for field in fields:
        match = _BY_POSITION.fullmatch(field)
        if match and 0 < int(match[1]) <= width and field.lower() not in map(str.lower, columns):
            columns[field] = cells[int(match[1]) - 1 :: width]
    if columns:
        _drop_units_and_total(list(columns.values()), name, feedback)
    return columns


def _drop_units_and_total(columns: list[list[str]], name: str, feedback: Feedback) -> None:
    """Remove a first row of units and a last row of totals, in place."""
    if len(columns[0]) > 1 and _starts_with_units(columns):
        first_row = [texts.pop(0) for texts in columns]
        units = ", ".join(filter(None, first_row))
        feedback.warn(f"{name}: the first row ({units}) has no numbers, and was skipped.")
    if len(columns[0]) > 1 and _ends_in_total(columns):
        for texts in columns:
            texts.pop()
        feedback.warn(f"{name}: the last row is a total, and was skipped.")


def _starts_with_units(columns: list[list[str]]) -> bool:
    """Tell a row of units, with words above numbers, from a record that only has a name."""
    if any(_NUMERAL.search(texts[0]) for texts in columns):
        return False
    below = (texts[1:ROWS_TO_SEARCH] for texts in columns if texts[0].strip())
    return any(
        any(texts) and all(_NUMERAL.search(text) for text in texts if tidy_cell(text))
        for texts in below
    )


def _ends_in_total(columns: list[list[str]]) -> bool:
    """Tell whether the last row is named a total and sums a column. A place may have that name."""
    if not any(_TOTAL.fullmatch(texts[-1].strip()) for texts in columns):
        return False
    if sum(bool(texts[-1].strip()) for texts in columns) == 1:  # formulas never worked out
        return True
    numeric = (_parse_spelled_numbers(texts, mark) for mark in (POINT, COMMA) for texts in columns)
    return any(
        values is not None and np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-3)
        for values in numeric
    )


def find_decimal_mark(cells: dict[str, list[str]], name: str) -> str | None:
    """Return the file's decimal mark, as its coordinates show it: they never have thousands."""
    pair = find_coordinate_columns(cells, name) or ()
    coordinates = "".join("".join(cells[column]) for column in pair)
    marks = [mark for mark in (POINT, COMMA) if mark in coordinates]
    return marks[0] if len(marks) == 1 else None


def parse_column(texts: list[str], mark: str | None) -> Array:
    """Return a column as numbers if every cell is plainly one, and else as text."""
    joined = "\n".join(["", *texts, ""])
    values = None
    if not _CODE.search(joined):
        values = parse_plain_numbers(texts, mark or POINT)
        if values is None:
            values = _parse_spelled_numbers(texts, mark)
    if values is None or np.isinf(values).any() or np.isnan(values).all():
        return np.array([text.strip() or None for text in texts], object)
    missing = np.isnan(values)
    filled = np.where(missing, 0, values)
    has_decimals = (mark or POINT) in joined or np.any(filled % 1)
    if has_decimals or np.abs(filled).max() >= 2**53:  # where floats stop being exact
        return values
    integers = filled.astype(np.int64)
    return np.ma.array(integers, mask=missing) if missing.any() else integers


def _parse_spelled_numbers(texts: list[str], mark: str | None) -> Array | None:
    """Return numbers written with separators, such as 1.234,5; None if not all are, or in doubt."""
    marks = possible_decimal_marks(map(tidy_cell, texts))
    if len(marks) == 2 and mark is None and COMMA in "".join(texts):
        return None  # 1,234 with nothing to say which it is
    if not marks:
        return None
    if len(marks) == 1:
        mark = marks.pop()
    return parse_numerals(map(tidy_cell, texts), mark or POINT)
