"""A workbook as a table: which sheet, which header row, and the type of each column."""

from __future__ import annotations

import zipfile
import zlib
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple
from xml.parsers.expat import ExpatError

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..inputs.numerals import POINT, tidy_cell
from ..model.data import Layer
from ..specs.model import Option
from .layer_choice import ambiguous_layer_error, find_layer_index
from .text_table import (
    ROWS_TO_SEARCH,
    build_columns,
    find_decimal_mark,
    is_blank,
    names_coordinates,
    parse_column,
)
from .workbook_xml import BooleanCell, DateCell, NumberCell, Sheet, list_sheets

READ_ERRORS = (
    OSError,
    EOFError,
    LookupError,
    ValueError,
    ExpatError,
    zipfile.BadZipFile,
    zlib.error,
)


def read_workbook(
    path: Path,
    option: Option,
    wanted: str | None,
    remedy: str,
    fields: Collection[str],
    feedback: Feedback,
) -> Layer:
    """Return the sheet named `wanted`, or else the only one that has coordinates."""
    try:
        with zipfile.ZipFile(path) as book:
            sheets = list_sheets(book)
            sheet = _choose_sheet(sheets, path.name, option, wanted, remedy)
            if len(sheets) == 1:
                return _read_sheet(sheet, path.name, fields, feedback)
            feedback.info(f"{option.title}: using the sheet {sheet.name!r} of {path.name}.")
            return _read_sheet(sheet, f"{path.name} ({sheet.name})", fields, feedback)
    except InputError:
        raise
    except READ_ERRORS as error:
        raise InputError(
            f"{path.name} cannot be read as a workbook ({error}): save it again as .xlsx, with no"
            " password, or as CSV."
        ) from error


class _SheetRank(NamedTuple):
    """How likely a sheet is to be the one that is meant. The greatest is the likeliest."""

    has_coordinates: bool
    has_records: bool
    is_visible: bool


def _choose_sheet(
    sheets: list[Sheet], name: str, option: Option, wanted: str | None, remedy: str
) -> Sheet:
    if wanted is not None:
        return sheets[find_layer_index(wanted, [sheet.name for sheet in sheets], name)]
    ranks = [_rank_sheet(sheet, name) for sheet in sheets]
    likeliest = [sheet for sheet, rank in zip(sheets, ranks, strict=True) if rank == max(ranks)]
    if len(likeliest) > 1:
        raise ambiguous_layer_error(name, option, [sheet.name for sheet in likeliest], remedy)
    return likeliest[0]


def _rank_sheet(sheet: Sheet, name: str) -> _SheetRank:
    top = _peek_rows(sheet)
    return _SheetRank(
        has_coordinates=any(names_coordinates(row, name) for row in top),
        has_records=len(top) > 1,
        is_visible=not sheet.hidden,
    )


def _peek_rows(sheet: Sheet) -> list[list[str]]:
    """Return the first rows that hold anything, and leave them in the sheet."""
    rows = (row for row in sheet.rows if not is_blank("".join(row)))
    top = list(islice(rows, ROWS_TO_SEARCH))
    sheet.rows = chain(top, rows)
    return top


def _read_sheet(sheet: Sheet, name: str, fields: Collection[str], feedback: Feedback) -> Layer:
    top = _peek_rows(sheet)
    if not top:
        raise InputError(f"{name} is empty: give a table with a header row.")
    header_index = _find_header(top, name)
    if header_index:
        feedback.info(f"{name}: the rows above the header were skipped.")
    header = top[header_index]
    rows = []
    for row in islice(sheet.rows, header_index + 1, None):
        feedback.check()
        if row != header:
            rows.append(row)
    width = max(map(len, [header, *rows]))
    cells = build_columns(
        _flatten_rows([header], width), _flatten_rows(rows, width), name, fields, feedback
    )
    mark = find_decimal_mark(
        {column: _blank_numbers(texts) for column, texts in cells.items()}, name
    )
    return Layer(name, {column: _convert_column(texts, mark) for column, texts in cells.items()})


def _find_header(top: list[list[str]], name: str) -> int:
    """Return the row that names coordinates, or else the first that is as wide as most."""
    widths = [sum(map(bool, row)) for row in top]
    with_coordinates = [index for index, row in enumerate(top) if names_coordinates(row, name)]
    if with_coordinates:
        return max(with_coordinates, key=widths.__getitem__)
    rows_of_width = Counter(widths)
    usual_width = max(rows_of_width, key=lambda width: (rows_of_width[width], width))
    return next(index for index, width in enumerate(widths) if width >= usual_width)


def _flatten_rows(rows: Iterable[list[str]], width: int) -> list[str]:
    """Return the cells row after row, with each row padded to `width`."""
    return [cell for row in rows for cell in row + [""] * (width - len(row))]


def _blank_numbers(texts: list[str]) -> list[str]:
    """Return the cells that are stored as text, with the numbers blank."""
    return ["" if isinstance(text, NumberCell) else text for text in texts]


def _convert_column(texts: list[str], mark: str | None) -> Array:
    """Return a column as dates, booleans, numbers or text, by how its cells are stored."""
    kinds = {type(text) for text in texts if text}
    if kinds == {DateCell}:
        unit = "ms" if any("T" in text for text in texts) else "D"
        return np.array([str(text) or "NaT" for text in texts], f"datetime64[{unit}]")
    if kinds == {BooleanCell}:
        return np.ma.array([text == "true" for text in texts], mask=[not text for text in texts])
    if NumberCell in kinds:
        return _convert_column_with_numbers(texts, mark)
    return parse_column([str(text) for text in texts], mark)


def _convert_column_with_numbers(texts: list[str], mark: str | None) -> Array:
    """Return numbers if the cells stored as text are numbers too, or NULL; and else text."""
    parsed_texts = parse_column(_blank_numbers(texts), mark)
    if parsed_texts.dtype != object:
        texts = [
            text if isinstance(text, NumberCell) else repr(number).removesuffix(".0")
            for text, number in zip(texts, parsed_texts.tolist(), strict=True)
        ]
    elif any(map(tidy_cell, _blank_numbers(texts))):
        return np.array([str(text).strip() or None for text in texts], object)
    return parse_column([tidy_cell(text) for text in texts], POINT)
