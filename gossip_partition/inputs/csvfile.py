"""A CSV file as a table, however a spreadsheet or a person saved it."""

from __future__ import annotations

import csv
import io
import os
import re
import unicodedata
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..model.data import Layer
from .coordinates import WKT_NAMES, coordinate_columns
from .encoding import guess_encoding
from .numerals import COMMA, POINT, decimal_marks, parsed, plain_numbers, tidy

DELIMITERS = ",;\t| "
ROWS_TO_SEARCH = 50  # for the header
ROWS_PER_STEP = 50_000
LONGEST_CELL = 2**30  # a polygon as WKT is far longer than the csv module allows by default
_NUMERAL = re.compile(r"(?<![A-Za-z^])\d")  # but not the 2 of km2
_TOTAL = re.compile(
    r"(grand )?(totals?|totale|totaal|sum|summe|suma|somme|gesamt):?", re.IGNORECASE
)
# Postcodes, telephone numbers and long ids, which a number would not keep as they are.
_CODE = re.compile(r"\n(?:0\d+|\+\d{7,}|\d{16,})\n")


def read_csv(
    path: str | os.PathLike[str], feedback: Feedback, encoding: str | None = None
) -> Layer:
    """Return the table, with a column of numbers wherever every cell is plainly one."""
    name = Path(path).name
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}): check the path.") from error
    text = data.decode(guess_encoding(data, name, encoding, feedback), "replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{name} is not a text file: save the table as CSV.")
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_CELL))
    delimiter, start = _layout(text, name)
    cells = _table(text, delimiter, start, name, feedback)
    _drop_units_and_total(list(cells.values()), name, feedback)
    mark = _decimal_mark(cells, name)
    columns = {}
    for column, texts in cells.items():
        feedback.check()
        columns[column] = _typed(texts, mark)
    return Layer(name, columns)


def _lines(text: str) -> list[str]:
    return io.StringIO(text, newline=None).readlines()


def _reader(lines: list[str], delimiter: str, strict: bool = False) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _layout(text: str, name: str) -> tuple[str, int]:
    """Return the delimiter, and the index of the header among the rows."""
    starts = {
        delimiter: list(islice(_reader(_lines(text[:100_000]), delimiter), ROWS_TO_SEARCH))
        for delimiter in DELIMITERS
    }
    for delimiter, rows in starts.items():
        for index, row in enumerate(rows):
            names = [cell.strip() for cell in row]
            has_place = coordinate_columns(names, name) or set(WKT_NAMES) & {*map(str.lower, names)}
            if has_place and _heads(rows[index:], delimiter):
                return delimiter, index
    # Without coordinates the table is of no use, but the error should list its true columns.
    widths = {
        delimiter: Counter(map(len, rows)).most_common(1)[0][0]
        for delimiter, rows in starts.items()
        if any(rows) and delimiter != " "
    }
    if not text.strip():
        raise InputError(f"{name} is empty: give a table with a header row.")
    delimiter = max(widths, key=widths.__getitem__)
    return delimiter, [len(row) for row in starts[delimiter]].index(widths[delimiter])


def _heads(rows: list[list[str]], delimiter: str) -> bool:
    """Tell whether the first row is a header, and not a title that speaks of coordinates."""
    header, *below = (row for row in rows if any(row))
    if not below or len(header) == 1:
        return True
    if delimiter == " " and len(below[0]) != len(header):
        return False
    return len(below[0]) > 1 and any(re.search(r"\d", cell) for cell in below[0])


def _table(
    text: str, delimiter: str, start: int, name: str, feedback: Feedback
) -> dict[str, list[str]]:
    """Return each column's cells by its name."""
    lines = _lines(text)
    reader = _reader(lines, delimiter)
    header = next(islice(reader, start, None))
    width, line = len(header), reader.line_num
    cells: list[str] = []  # row after row: a list for each would keep the garbage collector busy
    if start:
        feedback.info(f"{name}: the header is on line {line}; the lines above it were skipped.")

    def fault(message: str) -> InputError:
        return InputError(f"{name}, row {len(cells) // width + 1}: {message}")

    for row in reader:
        if line % ROWS_PER_STEP == 0:
            feedback.check()
        content = "".join(row)
        if "\n" in content and not _is_well_quoted(lines[line : reader.line_num], delimiter):
            raise fault("a quote opens and is not closed. Close or remove it.")
        line = reader.line_num
        if not content.strip("` \t\xa0") or row == header:
            continue
        if len(row) != width:
            if "".join(row[width:]).strip():
                raise fault(
                    f"there are {len(row)} values under {width} column names. Put quotes around"
                    f" any value that holds {delimiter!r}."
                )
            row = (row + [""] * width)[:width]
        cells += row

    columns: dict[str, list[str]] = {}
    for index, title in enumerate(header):
        title, texts = unicodedata.normalize("NFC", " ".join(title.split())), cells[index::width]
        if title or any(texts):
            is_new = title and title not in columns
            columns[title if is_new else f"{title or 'field'}_{index + 1}"] = texts
    return columns


def _drop_units_and_total(columns: list[list[str]], name: str, feedback: Feedback) -> None:
    """Remove a row of units above the records, and a row of totals below them."""
    if columns and len(columns[0]) > 1 and not any(_NUMERAL.search(texts[0]) for texts in columns):
        units = ", ".join(filter(None, [texts.pop(0) for texts in columns]))
        feedback.warn(f"{name}: the first row ({units}) has no numbers, and was skipped.")
    if columns and len(columns[0]) > 1 and _ends_in_total(columns):
        for texts in columns:
            texts.pop()
        feedback.warn(f"{name}: the last row is a total, and was skipped.")


def _ends_in_total(columns: list[list[str]]) -> bool:
    """Tell whether the last row is named a total, as a place may be, and sums a column."""
    if not any(_TOTAL.fullmatch(texts[-1].strip()) for texts in columns):
        return False
    numeric = (_spelled_numbers(texts, POINT) for texts in columns)
    return any(
        values is not None and np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-3)
        for values in numeric
    )


def _is_well_quoted(lines: list[str], delimiter: str) -> bool:
    try:
        return len(list(_reader(lines, delimiter, strict=True))) == 1
    except csv.Error:
        return False


def _decimal_mark(cells: dict[str, list[str]], name: str) -> str | None:
    """Return the file's decimal mark, as its coordinates show it: they never have thousands."""
    shown = "".join("".join(cells[column]) for column in coordinate_columns(cells, name) or ())
    marks = [mark for mark in (POINT, COMMA) if mark in shown]
    return marks[0] if len(marks) == 1 else None


def _typed(texts: list[str], mark: str | None) -> Array:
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
