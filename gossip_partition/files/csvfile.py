"""A CSV file as a table, however a spreadsheet or a person saved it."""

from __future__ import annotations

import csv
import io
import os
import re
from collections import Counter
from collections.abc import Collection
from itertools import islice
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..feedback import Feedback
from ..model.data import Layer
from .encoding import guess_encoding
from .text_table import (
    ROWS_TO_SEARCH,
    build_columns,
    find_decimal_mark,
    is_blank,
    names_coordinates,
    parse_column,
)

DELIMITERS = ",;\t| "
ROWS_PER_STEP = 50_000  # read between two checks for cancelling
SAMPLE_LETTERS = 100_000  # at the start of the file, from which its layout is guessed
LONGEST_CELL = 2**30  # a polygon as WKT is far longer than the csv module allows by default


def read_csv(
    path: str | os.PathLike[str],
    feedback: Feedback,
    encoding: str | None = None,
    fields: Collection[str] = (),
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
    delimiter, header_index = _guess_layout(text, name)
    header, cells = _read_cells(text, delimiter, header_index, name, feedback)
    text_columns = build_columns(header, cells, name, fields, feedback)
    del cells  # the columns hold the same texts
    mark = find_decimal_mark(text_columns, name)
    columns = {}
    for column, texts in text_columns.items():
        feedback.check()
        columns[column] = parse_column(texts, mark)
    return Layer(name, columns)


def _split_lines(text: str) -> list[str]:
    return io.StringIO(text, newline=None).readlines()


def _make_reader(lines: list[str], delimiter: str, strict: bool = False) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _guess_layout(text: str, name: str) -> tuple[str, int]:
    """Return the delimiter, and the index of the header among the rows."""
    lines = _split_lines(text[:SAMPLE_LETTERS])
    first_rows = {
        delimiter: list(islice(_make_reader(lines, delimiter), ROWS_TO_SEARCH))
        for delimiter in DELIMITERS
    }
    for delimiter, rows in first_rows.items():
        for index, row in enumerate(rows):
            if names_coordinates(row, name) and _starts_with_header(rows[index:], delimiter):
                return delimiter, index
    if not text.strip():
        raise InputError(f"{name} is empty: give a table with a header row.")
    # Without coordinates the table is of no use, but the error should list its true columns.
    usual_width = {
        delimiter: Counter(map(len, rows)).most_common(1)[0][0]
        for delimiter, rows in first_rows.items()
        if any(rows) and delimiter != " "
    }
    delimiter = max(usual_width, key=usual_width.__getitem__)
    widths = [len(row) for row in first_rows[delimiter]]
    return delimiter, widths.index(usual_width[delimiter])


def _starts_with_header(rows: list[list[str]], delimiter: str) -> bool:
    """Tell whether the first row is a header, and not a title that speaks of coordinates."""
    header, *below = (row for row in rows if any(row))
    if not below or len(header) == 1:
        return True
    if delimiter == " " and len(below[0]) != len(header):
        return False
    return len(below[0]) > 1 and any(re.search(r"\d", cell) for cell in below[0])


def _read_cells(
    text: str, delimiter: str, header_index: int, name: str, feedback: Feedback
) -> tuple[list[str], list[str]]:
    """Return the header, and the cells below it as one list, row after row."""
    lines = _split_lines(text)
    reader = _make_reader(lines, delimiter)
    header = next(islice(reader, header_index, None))
    width = len(header)
    line = reader.line_num
    cells: list[str] = []  # a list for each row would keep the garbage collector busy
    if header_index:
        feedback.info(f"{name}: the header is on line {line}; the lines above it were skipped.")

    def row_error(message: str) -> InputError:
        return InputError(f"{name}, row {len(cells) // width + 1}: {message}")

    for row in reader:
        if line % ROWS_PER_STEP == 0:
            feedback.check()
        content = "".join(row)
        if "\n" in content and not _is_well_quoted(lines[line : reader.line_num], delimiter):
            raise row_error("a quote opens and is not closed. Close or remove it.")
        line = reader.line_num
        if is_blank(content) or row == header:
            continue
        if len(row) != width:
            if "".join(row[width:]).strip():
                raise row_error(
                    f"there are {len(row)} values under {width} column names. Put quotes around"
                    f" any value that holds {delimiter!r}."
                )
            row = (row + [""] * width)[:width]
        cells += row

    return header, cells


def _is_well_quoted(lines: list[str], delimiter: str) -> bool:
    try:
        return len(list(_make_reader(lines, delimiter, strict=True))) == 1
    except csv.Error:
        return False
