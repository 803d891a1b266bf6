"""The table in a workbook: which sheet holds it, and where on that sheet it lies."""

from __future__ import annotations

import zipfile
import zlib
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import chain, islice
from pathlib import Path
from xml.parsers.expat import ExpatError

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..inputs.numerals import POINT, tidy
from ..model.data import Layer
from ..specs.model import Option
from .layer_choice import index_of, which_layer
from .text_table import ROWS_TO_SEARCH, decimal_mark, is_blank, names_a_place, records, typed
from .workbook_xml import Moment, Number, Sheet, Truth, sheets

DAMAGE = (OSError, EOFError, LookupError, ValueError, ExpatError, zipfile.BadZipFile, zlib.error)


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
            every = sheets(book)
            if wanted is not None:
                found = [every[index_of(wanted, [sheet.name for sheet in every], path.name)]]
            else:
                found = _suitable(every, path.name)
            if len(found) > 1:
                raise which_layer(path.name, option, [sheet.name for sheet in found], remedy)
            if len(every) == 1:
                return _table(found[0], path.name, fields, feedback)
            feedback.info(f"{option.title}: using the sheet {found[0].name!r} of {path.name}.")
            return _table(found[0], f"{path.name} ({found[0].name})", fields, feedback)
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(
            f"{path.name} cannot be read as a workbook ({error}): save it again as .xlsx, with no"
            " password, or as CSV."
        ) from error


def _suitable(every: list[Sheet], name: str) -> list[Sheet]:
    """Return the sheets that are likeliest to be meant."""
    ranks = []
    for sheet in every:
        top = _top(sheet)
        ranks.append((any(names_a_place(row, name) for row in top), len(top) > 1, not sheet.hidden))
    return [sheet for sheet, rank in zip(every, ranks, strict=True) if rank == max(ranks)]


def _top(sheet: Sheet) -> list[list[str]]:
    """Return the first rows that hold anything, and leave them in the sheet."""
    rows = (row for row in sheet.rows if not is_blank("".join(row)))
    top = list(islice(rows, ROWS_TO_SEARCH))
    sheet.rows = chain(top, rows)
    return top


def _table(sheet: Sheet, name: str, fields: Collection[str], feedback: Feedback) -> Layer:
    top = _top(sheet)
    if not top:
        raise InputError(f"{name} is empty: give a table with a header row.")
    start = _header(top, name)
    if start:
        feedback.info(f"{name}: the rows above the header were skipped.")
    header, rows = top[start], []
    for row in islice(sheet.rows, start + 1, None):
        feedback.check()
        if row != header:
            rows.append(row)
    width = max(map(len, [header, *rows]))
    cells = records(_padded([header], width), _padded(rows, width), name, fields, feedback)
    mark = decimal_mark({column: _as_typed(texts) for column, texts in cells.items()}, name)
    return Layer(name, {column: _column(texts, mark) for column, texts in cells.items()})


def _header(top: list[list[str]], name: str) -> int:
    """Return the row that names coordinates, or else the first that is as wide as most."""
    widths = [sum(map(bool, row)) for row in top]
    placed = [index for index, row in enumerate(top) if names_a_place(row, name)]
    if placed:
        return max(placed, key=widths.__getitem__)
    usual = max(Counter(widths).items(), key=lambda seen: seen[::-1])[0]
    return next(index for index, width in enumerate(widths) if width >= usual)


def _padded(rows: Iterable[list[str]], width: int) -> list[str]:
    return [cell for row in rows for cell in row + [""] * (width - len(row))]


def _as_typed(texts: list[str]) -> list[str]:
    """Return the cells that are stored as text, with the numbers blank."""
    return ["" if isinstance(text, Number) else text for text in texts]


def _column(texts: list[str], mark: str | None) -> Array:
    kinds = {type(text) for text in texts if text}
    if kinds == {Moment}:
        unit = "ms" if any("T" in text for text in texts) else "D"
        return np.array([str(text) or "NaT" for text in texts], f"datetime64[{unit}]")
    if kinds == {Truth}:
        return np.ma.array([text == "true" for text in texts], mask=[not text for text in texts])
    if Number in kinds:
        spelled = typed(_as_typed(texts), mark)
        if spelled.dtype != object:  # numbers stored as text, among true ones
            texts = [
                text if isinstance(text, Number) else repr(number).removesuffix(".0")
                for text, number in zip(texts, spelled.tolist(), strict=True)
            ]
        if spelled.dtype != object or not any(map(tidy, _as_typed(texts))):
            return typed([tidy(text) for text in texts], POINT)
        return np.array([str(text).strip() or None for text in texts], object)
    return typed([str(text) for text in texts], mark)
