"""Rows of text as a table, without the titles, units and totals that people put around it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Sequence

import numpy as np

from ..arrays import Array
from ..feedback import Feedback
from ..inputs.coordinates import WKT_NAMES, coordinate_columns
from ..inputs.numerals import COMMA, POINT, decimal_marks, parsed, plain_numbers, tidy

ROWS_TO_SEARCH = 50  # for the header
_BY_POSITION = re.compile(r"field_?(\d+)", re.IGNORECASE)
_NUMERAL = re.compile(r"(?<![A-Za-z^])\d")  # but not the 2 of km2
_TOTAL = re.compile(
    r"(grand )?(totals?|totale|totaal|sum|summe|suma|somme|gesamt):?", re.IGNORECASE
)
# Postcodes, telephone numbers and long ids, which a number would not keep as they are.
_CODE = re.compile(r"\n(?:0\d+|\+\d{7,}|\d{16,})\n")


def names_a_place(row: Sequence[str], name: str) -> bool:
    """Tell whether a row has the names of coordinate columns."""
    names = [cell.strip() for cell in row]
    return bool(coordinate_columns(names, name) or set(WKT_NAMES) & {*map(str.lower, names)})


def is_blank(content: str) -> bool:
    return not content.strip("` \t\xa0")


def records(
    header: list[str], cells: list[str], name: str, fields: Collection[str], feedback: Feedback
) -> dict[str, list[str]]:
    """Return each column by its name, from the `cells` below the header, row after row.

    Under a title QGIS offers the columns as Field1, Field2 and so on. Such `fields` are added.
    """
    columns: dict[str, list[str]] = {}
    width = len(header)
    for index, title in enumerate(header):
        title, texts = unicodedata.normalize("NFC", " ".join(title.split())), cells[index::width]
        if title or any(texts):
            is_new = title and title not in columns
            columns[title if is_new else f"{title or 'field'}_{index + 1}"] = texts
    for field in fields:
        place = _BY_POSITION.fullmatch(field)
        if place and 0 < int(place[1]) <= width and field.lower() not in map(str.lower, columns):
            columns[field] = cells[int(place[1]) - 1 :: width]

    every = list(columns.values())
    if every and len(every[0]) > 1 and _starts_with_units(every):
        units = ", ".join(filter(None, [texts.pop(0) for texts in every]))
        feedback.warn(f"{name}: the first row ({units}) has no numbers, and was skipped.")
    if every and len(every[0]) > 1 and _ends_in_total(every):
        for texts in every:
            texts.pop()
        feedback.warn(f"{name}: the last row is a total, and was skipped.")
    return columns


def _starts_with_units(columns: list[list[str]]) -> bool:
    """Tell a row of units, with words above numbers, from a record that only has a name."""
    if any(_NUMERAL.search(texts[0]) for texts in columns):
        return False
    below = (texts[1:ROWS_TO_SEARCH] for texts in columns if texts[0].strip())
    return any(
        any(texts) and all(_NUMERAL.search(text) for text in texts if tidy(text)) for texts in below
    )


def _ends_in_total(columns: list[list[str]]) -> bool:
    """Tell whether the last row is named a total, as a place may be, and sums a column."""
    if not any(_TOTAL.fullmatch(texts[-1].strip()) for texts in columns):
        return False
    if sum(bool(texts[-1].strip()) for texts in columns) == 1:  # formulas never worked out
        return True
    numeric = (_spelled_numbers(texts, mark) for mark in (POINT, COMMA) for texts in columns)
    return any(
        values is not None and np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-3)
        for values in numeric
    )


def decimal_mark(cells: dict[str, list[str]], name: str) -> str | None:
    """Return the file's decimal mark, as its coordinates show it: they never have thousands."""
    shown = "".join("".join(cells[column]) for column in coordinate_columns(cells, name) or ())
    marks = [mark for mark in (POINT, COMMA) if mark in shown]
    return marks[0] if len(marks) == 1 else None


def typed(texts: list[str], mark: str | None) -> Array:
    """Return a column as numbers if every cell is plainly one, and else as text."""
    joined = "\n".join(["", *texts, ""])
    values = None
    if not _CODE.search(joined):
        values = plain_numbers(texts, mark or POINT)
        values = _spelled_numbers(texts, mark) if values is None else values
    if values is None or np.isinf(values).any() or np.isnan(values).all():
        return np.array([text.strip() or None for text in texts], object)
    missing = np.isnan(values)
    whole = np.where(missing, 0, values)
    if (mark or POINT) in joined or np.any(whole % 1) or np.abs(whole).max() >= 2**53:
        return values
    integers = whole.astype(np.int64)
    return np.ma.array(integers, mask=missing) if missing.any() else integers


def _spelled_numbers(texts: list[str], mark: str | None) -> Array | None:
    marks = decimal_marks(map(tidy, texts))
    if len(marks) == 2 and mark is None and COMMA in "".join(texts):
        return None  # 1,234 with nothing to say which it is
    if not marks:
        return None
    return parsed(map(tidy, texts), marks.pop() if len(marks) == 1 else mark or POINT)
