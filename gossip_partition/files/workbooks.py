"""A workbook as a table: which sheet, and which header row.

Workbooks are parsed here, in `xlsx` and `ods`, and not by GDAL. GDAL 3.6 and 3.12 read 01234 in
the format 00000 as 1234, cannot open a workbook whose parts have other names, and do not say which
sheets are hidden. With a stray cell in the last column, they lose rows of the table.
"""

from __future__ import annotations

import zipfile
import zlib
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple
from xml.parsers.expat import ExpatError

from ..errors import Cancelled, InputError
from ..feedback import Feedback
from ..model.data import Layer
from ..specs.model import Option
from .layer_choice import ambiguous_layer_error, find_layer_index
from .ods import ODS_CONTENT, list_ods_sheets
from .size_limits import MAX_WORKBOOK_BYTES, require_few_repeats, require_table_bytes
from .table_header import (
    ROWS_TO_SEARCH,
    find_header,
    find_header_above_places,
    guess_header,
    is_blank,
)
from .text_table import TableRequest, build_table
from .workbook_xml import Package, Sheet
from .xlsx import list_xlsx_sheets

READ_ERRORS = (
    OSError,
    EOFError,
    LookupError,
    ValueError,
    OverflowError,
    RuntimeError,  # which zipfile raises for a password
    ExpatError,
    zipfile.BadZipFile,
    zlib.error,
)


def read_workbook(
    path: Path,
    option: Option,
    wanted: str | None,
    remedy: str,
    request: TableRequest,
    feedback: Feedback,
) -> Layer:
    """Return the sheet named `wanted`, or else the only one with the columns that are needed."""
    try:
        with zipfile.ZipFile(path) as book:
            unpacked_bytes = sum(part.file_size for part in book.infolist())
            require_table_bytes(unpacked_bytes, MAX_WORKBOOK_BYTES, path.name)
            package = Package(book, path.name, feedback)
            is_ods = ODS_CONTENT in book.namelist()
            sheets = list_ods_sheets(package) if is_ods else list_xlsx_sheets(package)
            if wanted is None:
                sheet = _choose_sheet(sheets, path.name, option, remedy, request)
            else:
                sheet = sheets[find_layer_index(wanted, [each.name for each in sheets], path.name)]
            if len(sheets) == 1:
                return _read_sheet(sheet, path.name, request, feedback)
            feedback.info(f"{option.title}: using the sheet {sheet.name!r} of {path.name}.")
            return _read_sheet(sheet, f"{path.name} ({sheet.name})", request, feedback)
    except (InputError, Cancelled):
        raise
    except READ_ERRORS as error:
        raise InputError(
            f"{path.name} cannot be read as a workbook ({error}): save it again as .xlsx, with no"
            " password, or as CSV."
        ) from error


class _SheetRank(NamedTuple):
    """How likely a sheet is to be the one that is meant. The greatest is the likeliest."""

    has_header: bool
    has_places: bool  # in one column, where no header names coordinates
    has_records: bool
    is_visible: bool


def _choose_sheet(
    sheets: list[Sheet], name: str, option: Option, remedy: str, request: TableRequest
) -> Sheet:
    ranks = [_rank_sheet(sheet, request) for sheet in sheets]
    likeliest = [sheet for sheet, rank in zip(sheets, ranks, strict=True) if rank == max(ranks)]
    if len(likeliest) > 1:
        raise ambiguous_layer_error(name, option, [sheet.name for sheet in likeliest], remedy)
    return likeliest[0]


def _rank_sheet(sheet: Sheet, request: TableRequest) -> _SheetRank:
    top = _peek_rows(sheet)
    has_header = any(map(request.is_header, top))
    return _SheetRank(
        has_header=has_header,
        has_places=not has_header and find_header_above_places(top) is not None,
        has_records=len(top) > 1,
        is_visible=not sheet.hidden,
    )


def _peek_rows(sheet: Sheet) -> list[list[str]]:
    """Return the first rows that hold anything, and leave them in the sheet."""
    rows = (row for row in sheet.rows if not is_blank(row))
    top = list(islice(rows, ROWS_TO_SEARCH))
    sheet.rows = chain(top, rows)
    return top


def _read_sheet(sheet: Sheet, name: str, request: TableRequest, feedback: Feedback) -> Layer:
    require_few_repeats(sheet.repeated_rows, sheet.repeated_cells, name)
    top = _peek_rows(sheet)
    if not top:
        raise InputError(f"{name} is empty: give a table with a header row.")
    header_index = find_header(top, request.is_header)
    if header_index is None:
        header_index = find_header_above_places(top)
    if header_index is None:
        header_index = guess_header(top)
    if header_index:
        feedback.info(f"{name}: the rows above the header were skipped.")
    rows = islice(sheet.rows, header_index + 1, None)
    return build_table(top[header_index], rows, name, request, feedback, has_cell_types=True)
