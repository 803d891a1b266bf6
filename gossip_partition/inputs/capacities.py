"""Depots' capacities, some of which a list may mark as unknown."""

from __future__ import annotations

import re

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..model.data import Layer
from ..naming import name_option
from .fields import spelt
from .numerals import numbers, read_quantities, tidy_column
from .row_names import describe_rows

# Codes for "unknown": -1, -9, -999, -98, -888, -9999.9, and the least value of an integer type.
UNKNOWN_NUMBER = re.compile(r"-(1|9+(\.9+)?|9+[5-8]|6{2,}|7{2,}|8{2,}|3276[78]|214748364[78])")
UNKNOWN_WORDS = re.compile(
    r"unknown|unk|missing|no data|not (available|applicable|known|reported)|n\.? ?[ad]\.?|n/d"
    r"|tb[acd]|\?+|-+|\.+",
    re.IGNORECASE,
)
NINES = (999, 9999, 99_999, 999_999)  # which may be such codes too, or real
CODE_RATIO = 5  # nines that are so many times any other capacity are likely a code


def read_capacities(layer: Layer, field: str | None, used: Array, feedback: Feedback) -> Array:
    """Return the capacity of each row that is `used`. It is NaN for others, and where unknown."""
    if field is None:
        return np.full(len(layer), np.nan)
    field = spelt(
        name_option("capacity_field", "The capacity field"), field, layer.name, layer.columns
    )
    capacity = _parse_capacities(layer, field, used)
    unknown = used[np.isnan(capacity[used])]
    if len(unknown) == len(used) > 0:
        raise InputError(
            f"The field '{field}' of '{layer.name}' is empty for every depot, or marks it as"
            " unknown by a word or a negative code: give another."
        )
    if len(unknown):
        feedback.warn(
            f"Depots of '{layer.name}' have no '{field}', and so no cap of their own:"
            f" {describe_rows(layer, unknown)}. A code such as -999 counts as none."
        )
    _warn_of_nines(layer, field, capacity, feedback)
    return capacity


def _parse_capacities(layer: Layer, field: str, used: Array) -> Array:
    values = layer.columns[field]
    is_blank = ~np.isin(np.arange(len(layer)), used)
    if values.dtype.kind == "O":
        is_word = [UNKNOWN_WORDS.fullmatch(text) is not None for text in tidy_column(values)]
        is_blank |= np.array(is_word, bool)
    stated = numbers(Layer(layer.name, {field: np.ma.masked_where(is_blank, values)}), field)
    for row in np.flatnonzero(stated < 0):
        if UNKNOWN_NUMBER.fullmatch(f"{stated[row]:.2f}".rstrip("0").rstrip(".")):
            stated[row] = np.nan
    remedy = "mend them, or leave them empty"
    return read_quantities(Layer(layer.name, {field: stated}), field, remedy)


def _warn_of_nines(layer: Layer, field: str, capacity: Array, feedback: Feedback) -> None:
    is_nines = np.isin(capacity, NINES)
    largest_other = np.nan_to_num(capacity[~is_nines]).max(initial=0)
    rows = np.flatnonzero(is_nines & (capacity > CODE_RATIO * largest_other))
    if len(rows) and largest_other:
        feedback.warn(
            f"Depots of '{layer.name}' have a '{field}' of {capacity[rows[0]]:.0f}, far above the"
            f" others: {describe_rows(layer, rows)}. If that means unknown, leave it empty."
        )
