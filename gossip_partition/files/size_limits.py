"""How large a table or an archive may be. A small file can unpack to more than any memory."""

from __future__ import annotations

from ..errors import InputError

GB = 10**9
MAX_TEXT_BYTES = GB // 2  # of a CSV file, which may take four times that as text
MAX_WORKBOOK_BYTES = GB  # unpacked. A full sheet of 20 columns is about 0.8 GB
MAX_ROWS = 10_000_000  # no layer may have more vertices
MAX_CELLS = 50_000_000  # each takes about 70 bytes while it is read
# What an .ods sheet may add by saying that a filled row or cell is repeated.
MAX_REPEATED_ROWS = 100_000
MAX_REPEATED_CELLS = 10_000_000
# Real rasters unpack to many gigabytes, but hardly from less than a hundredth of that.
MAX_ARCHIVE_GROWTH = 100
FREE_ARCHIVE_BYTES = GB  # to which any archive may unpack

SMALLER_TABLE = "Keep only the rows and columns that are needed, or save the table as a GeoPackage."


def require_table_bytes(size: int, limit: int, name: str) -> None:
    if size > limit:
        raise InputError(
            f"{name} holds more than the limit of {limit / GB:g} GB for such a table, once"
            f" unpacked. {SMALLER_TABLE}"
        )


def require_table_shape(rows: int, columns: int, name: str) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows. {SMALLER_TABLE}")
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{name} has more than the limit of {MAX_CELLS:,} cells, in {columns:,} columns."
            f" {SMALLER_TABLE}"
        )


def require_few_repeats(rows: int, cells: int, name: str) -> None:
    if rows > MAX_REPEATED_ROWS or cells > MAX_REPEATED_CELLS:
        raise InputError(
            f"{name} repeats filled rows or cells past the limit of {MAX_REPEATED_ROWS:,} rows or"
            f" {MAX_REPEATED_CELLS:,} cells. Delete what was filled down or across the sheet."
        )


def require_modest_growth(unpacked: int, packed: int, name: str) -> None:
    if unpacked > max(FREE_ARCHIVE_BYTES, MAX_ARCHIVE_GROWTH * packed):
        raise InputError(
            f"{name} unpacks to more than the limit of {FREE_ARCHIVE_BYTES / GB:g} GB and"
            f" {MAX_ARCHIVE_GROWTH} times its own size. If that is as it should be, unpack it and"
            " give what it holds."
        )
