"""The records below a header, as columns of text: no blank rows, units, totals or footnotes."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import compress, count

import numpy as np

from ..feedback import Feedback
from ..inputs.numerals import COMMA, POINT, parse_numerals, tidy_cell
from .size_limits import require_table_shape
from .table_header import ROWS_TO_SEARCH, is_blank, is_hashtag_row

ROWS_PER_STEP = 1_000  # read between two checks of the size, and for cancelling
WIDE_GAP = 32  # unnamed columns in a row. Cells past them are strays, and pad no other row
_BY_POSITION = re.compile(r"field_?(\d+)", re.IGNORECASE)
_NUMERAL = re.compile(r"(?<![A-Za-z^])\d")  # but not the 2 of km2
_TOTAL = re.compile(
    r"(grand )?(totals?|totale|totaal|sum|summe|suma|somme|gesamt):?", re.IGNORECASE
)
_UNIT = re.compile(
    r"[(\[/%°]|^(kmh|[km]ph|units?|num|int|float|double|real|decimal)", re.IGNORECASE
)
_FOOTNOTE = re.compile(
    r"[*#©†]|(data )?(sources?|notes?|quelle|fuente|fonte) ?:|\(?\d+ (rows?|records?)\b"
    r"|(exported|generated|printed|downloaded|last updated)\b|end of (report|file|data)",
    re.IGNORECASE,
)


def collect_columns(
    header: list[str],
    rows: Iterable[list[str]],
    name: str,
    fields: Collection[str],
    feedback: Feedback,
) -> dict[str, list[str]]:
    """Return each column by its name.

    Under a title QGIS offers the columns as Field1, Field2 and so on. Such `fields` are added.
    """
    by_position = _transpose_records(header, rows, name, feedback)
    columns: dict[str, list[str]] = {}
    for index, texts in by_position.items():
        title = _tidy_title(header[index]) if index < len(header) else ""
        if not title and not any(texts):
            continue
        if not title or title in columns:
            title = f"{title or 'field'}_{index + 1}"
        columns[title] = texts
    for field in fields:
        match = _BY_POSITION.fullmatch(field)
        if (
            match
            and int(match[1]) - 1 in by_position
            and field.lower() not in map(str.lower, columns)
        ):
            columns[field] = by_position[int(match[1]) - 1].copy()
    if columns:
        _drop_rows_above_records(list(columns.values()), name, feedback)
        _drop_rows_below_records(list(columns.values()), name, feedback)
    return columns


def _tidy_title(title: str) -> str:
    visible = title.replace("\ufeff", "").replace("\u200b", "")
    return unicodedata.normalize("NFC", " ".join(visible.split()))


def _transpose_records(
    header: list[str], rows: Iterable[list[str]], name: str, feedback: Feedback
) -> dict[int, list[str]]:
    """Return the columns that are named or hold anything, by their position and in its order."""
    width = _measure_main_width(header)
    main_header = header[:width]
    cells: list[str] = []  # row after row: a list for each would keep the garbage collector busy
    strays: dict[int, dict[int, str]] = defaultdict(dict)  # by column, and then by record
    strays |= {column: {} for column in compress(count(width), header[width:])}
    records = 0
    for row in rows:
        if is_blank(row) or (width and row[:width] == main_header):
            continue
        if len(row) != width:
            for column in compress(count(width), row[width:]):
                strays[column][records] = row[column]
            row = row[:width] + [""] * (width - len(row))
        cells += row
        records += 1
        if records % ROWS_PER_STEP == 0:
            feedback.check()
            require_table_shape(records, width + len(strays), name)
    columns = {column: cells[column::width] for column in range(width)}
    for column in sorted(strays):
        columns[column] = [""] * records
        for record, text in strays[column].items():
            columns[column][record] = text
    return columns


def _measure_main_width(header: list[str]) -> int:
    """Return how many columns there are up to the last name before a `WIDE_GAP`."""
    width = 0
    for column in compress(count(), header):
        if column - width >= WIDE_GAP:
            break
        width = column + 1
    return width


def _drop_rows_above_records(columns: list[list[str]], name: str, feedback: Feedback) -> None:
    """Remove first rows of hashtags and of units, in place."""
    _drop_hashtags(columns, name, feedback)
    if len(columns[0]) > 1 and _starts_with_units(columns):
        units = ", ".join(filter(None, _pop_row(columns, 0)))
        feedback.warn(f"{name}: the first row ({units}) has no numbers, and was skipped.")
        _drop_hashtags(columns, name, feedback)


def _drop_hashtags(columns: list[list[str]], name: str, feedback: Feedback) -> None:
    if columns[0] and is_hashtag_row([texts[0] for texts in columns]):
        _pop_row(columns, 0)
        feedback.info(f"{name}: the row of HXL hashtags was skipped.")


def _drop_rows_below_records(columns: list[list[str]], name: str, feedback: Feedback) -> None:
    """Remove last rows of footnotes and of totals, in place."""
    footnotes = []
    while len(columns[0]) > 1 and _ends_in_footnote(columns):
        footnotes.append(" ".join(filter(None, _pop_row(columns, -1))))
    if footnotes:
        feedback.warn(f"{name}: the notes below the table ({footnotes[-1]}) were skipped.")
    if len(columns[0]) > 1 and _ends_in_total(columns):
        _pop_row(columns, -1)
        feedback.warn(f"{name}: the last row is a total, and was skipped.")


def _pop_row(columns: list[list[str]], row: int) -> list[str]:
    return [texts.pop(row) for texts in columns]


def _starts_with_units(columns: list[list[str]]) -> bool:
    """Tell a row of units, with words above numbers, from a record that only has a name."""
    if any(_NUMERAL.search(texts[0]) for texts in columns):
        return False
    words = {index: tidy_cell(texts[0]) for index, texts in enumerate(columns) if texts[0].strip()}
    above_numbers = [words[index] for index in words if _has_numerals_below(columns[index])]
    if len(above_numbers) == len(words):
        return bool(words)
    units = list(filter(None, above_numbers))
    return len(units) > 1 or any(map(_UNIT.search, units))


def _has_numerals_below(texts: list[str]) -> bool:
    below = texts[1:ROWS_TO_SEARCH]
    return any(below) and all(_NUMERAL.search(text) for text in below if tidy_cell(text))


def _ends_in_footnote(columns: list[list[str]]) -> bool:
    """Tell whether the last row starts as a note does, and goes on, if at all, in words."""
    first, *others = [texts[-1].strip() for texts in columns if texts[-1].strip()] or [""]
    return bool(_FOOTNOTE.match(first)) and not any(map(_NUMERAL.search, others))


def _ends_in_total(columns: list[list[str]]) -> bool:
    """Tell whether the last row is named a total and sums a column. A place may have that name."""
    if not any(_TOTAL.fullmatch(texts[-1].strip()) for texts in columns):
        return False
    if sum(bool(texts[-1].strip()) for texts in columns) == 1:  # formulas never worked out
        return True
    tidy_columns = (list(map(tidy_cell, texts)) for texts in columns)
    numeric = (parse_numerals(texts, mark) for texts in tidy_columns for mark in (POINT, COMMA))
    return any(
        values is not None and np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-3)
        for values in numeric
    )
