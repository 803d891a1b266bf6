"""A column's values as they are handed out: ids with all their digits, and dates as dates."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from ..model.data import python_values

TYPED_DIGITS = 15  # a float gives back any decimal of so many figures as it was typed
EXACT_INTEGERS = 10**TYPED_DIGITS  # larger ones lose digits in a spreadsheet, unless they are text
LARGEST_ID = 2**63  # a larger number is a quantity, and is written with an exponent


def list_plain_values(column: Array) -> list[Any]:
    """Return `python_values` in the plainest type that holds the whole column.

    Ids in a field of reals become integers, times that are all midnight dates, and bytes text.
    """
    if column.dtype.kind == "M":
        days = column.astype("datetime64[D]")
        has_times = np.ma.filled((column != days) & ~np.isnat(column), False).any()
        return python_values(column.astype("datetime64[ms]") if has_times else days)
    values = python_values(column)
    if column.dtype.kind == "f" and all(value is None or _is_whole(value) for value in values):
        return [None if value is None else int(value) for value in values]
    if column.dtype.kind == "O":
        return [value.hex() if isinstance(value, bytes) else value for value in values]
    return values


def format_attribute(value: object, digits: int) -> str:
    """Return a value as text. Only a number too long to have been typed is rounded to `digits`."""
    if not isinstance(value, float):
        return str(value)
    if _is_whole(value):
        return str(int(value))
    typed = f"{value:.{TYPED_DIGITS}g}"
    return typed if float(typed) == value else f"{value:.{digits}g}"


def _is_whole(value: float) -> bool:
    return value.is_integer() and abs(value) < LARGEST_ID
