"""A CSV file as a table, however a spreadsheet or a person saved it."""

from __future__ import annotations

import csv
import os
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from ..feedback import Feedback
from ..model.data import Layer
from .encoding import guess_encoding
from .size_limits import MAX_TEXT_BYTES, require_table_bytes, require_table_shape
from .table_header import (
    ROWS_TO_SEARCH,
    count_filled,
    find_header,
    find_header_above_places,
    guess_header,
    is_blank,
)
from .table_rows import WIDE_GAP
from .text_table import TableRequest, build_table

DELIMITERS = ",;\t|"
SPACE = " "  # the delimiter of last resort, as any title has some
SAMPLE_LETTERS = 1_000_000  # at the start of the file, from which its layout is guessed
LONGEST_CELL = 2**30  # a polygon as WKT is far longer than the csv module allows by default


class _Layout(NamedTuple):
    delimiter: str
    top: list[list[str]]  # the first rows that hold anything
    header_index: int  # among them

    @property
    def header(self) -> list[str]:
        return self.top[self.header_index]


def read_csv(
    path: str | os.PathLike[str], request: TableRequest, encoding: str | None, feedback: Feedback
) -> Layer:
    """Return the table, with a column of numbers wherever every cell is plainly one."""
    name = Path(path).name
    text = _read_text(Path(path), encoding, feedback)
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_CELL))
    layout = _guess_layout(text, name, request)
    if layout.header_index:
        feedback.info(f"{name}: the rows above the header were skipped.")
    text = text.rstrip(f"{layout.delimiter} \n")  # a sheet's formatted, empty rows
    require_table_shape(text.count("\n"), count_filled(layout.header), name)
    lines = text.split("\n")
    del text
    return build_table(layout.header, _read_rows(lines, layout, name), name, request, feedback)


def _read_text(path: Path, encoding: str | None, feedback: Feedback) -> str:
    """Return the file's text, with every line end as a line feed."""
    try:
        require_table_bytes(path.stat().st_size, MAX_TEXT_BYTES, path.name)
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}): check the path.") from error
    text = data.decode(guess_encoding(data, path.name, encoding, feedback), "replace")
    del data
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text and re.search("[\1-\10]", text[:SAMPLE_LETTERS]):
        raise InputError(f"{path.name} is not a text file: save the table as CSV.")
    text = text.replace("\0", "")  # with which some databases pad their texts
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _make_reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> Any:
    ended_lines = (line + "\n" for line in lines)  # for the sake of cells of several lines
    return csv.reader(ended_lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _guess_layout(text: str, name: str, request: TableRequest) -> _Layout:
    """Return the delimiter under which a row names the columns that are needed, and that row."""
    lines = text[:SAMPLE_LETTERS].split("\n")
    tops = {delimiter: _read_top(lines, delimiter) for delimiter in DELIMITERS + SPACE}
    if not all(tops.values()):
        raise InputError(f"{name} is empty: give a table with a header row.")
    for delimiters in (DELIMITERS, SPACE):
        layouts = []
        for delimiter in delimiters:
            index = find_header(tops[delimiter], request.is_header)
            if index is not None and _fits_rows_below(tops[delimiter][index:], delimiter):
                layouts.append(_Layout(delimiter, tops[delimiter], index))
        if layouts:  # of several, the earlier ones are titles that speak of such columns
            return max(layouts, key=lambda layout: layout.header_index)
    found = {mark: find_header_above_places(tops[mark]) for mark in DELIMITERS}
    layouts = [_Layout(mark, tops[mark], row) for mark, row in found.items() if row is not None]
    # Without those columns the table is of no use, but the error should list its true ones.
    layouts = layouts or [
        _Layout(mark, tops[mark], guess_header(tops[mark])) for mark in DELIMITERS
    ]
    return max(layouts, key=lambda layout: count_filled(layout.header))


def _read_top(lines: list[str], delimiter: str) -> list[list[str]]:
    rows = (row for row in _make_reader(lines, delimiter) if not is_blank(row))
    return list(islice(rows, ROWS_TO_SEARCH))


def _fits_rows_below(rows: list[list[str]], delimiter: str) -> bool:
    """Tell whether the delimiter that splits the first row also splits those below it."""
    header, *below = rows
    if not below or len(header) == 1:
        return True
    if delimiter == SPACE:
        return len(below[0]) == len(header)
    return any(len(row) > 1 for row in below)


def _read_rows(lines: list[str], layout: _Layout, name: str) -> Iterator[list[str]]:
    """Yield the rows below the header. Refuse one whose cells cannot be told apart."""
    delimiter = layout.delimiter
    width = len(layout.header)
    reader = _make_reader(_trim_padding(lines, delimiter), delimiter)
    filled_rows = (row for row in reader if not is_blank(row))
    next(islice(filled_rows, layout.header_index, None), None)
    first_line = reader.line_num  # of the next row
    number = 0
    for row in reader:
        row_lines = slice(first_line, reader.line_num)
        first_line = reader.line_num
        content = "".join(row)
        if not content:
            continue
        number += 1
        if "\n" in content and not _is_well_quoted(lines[row_lines], delimiter):
            raise InputError(
                f"{name}, row {number}: a quote opens and is not closed. Close or remove it."
            )
        if len(row) > width and "".join(row[width:]).strip():
            raise InputError(
                f"{name}, row {number}: there are {len(row)} values under {width} column names."
                f" Put quotes around any value that holds {delimiter!r}."
            )
        yield row
    lines.clear()  # before the columns are converted


def _trim_padding(lines: list[str], delimiter: str) -> Iterator[str]:
    """Yield the lines without the thousands of empty cells that one stray cell adds to each."""
    padding = delimiter * WIDE_GAP
    for line in lines:
        start = line.find(padding)  # rstrip is far slower
        is_padded = start >= 0 and line[start:] == delimiter * (len(line) - start)
        yield line[:start] if is_padded else line


def _is_well_quoted(lines: list[str], delimiter: str) -> bool:
    try:
        return len(list(_make_reader(lines, delimiter, strict=True))) == 1
    except csv.Error:
        return False
