"""What a layer's rows are called, in messages and in results."""

from __future__ import annotations

import re
from typing import Any

from ..arrays import Array
from ..model.data import Layer, python_values

NAME_WORDS = re.compile("name|nom|label", re.IGNORECASE)
MOST_NAMED = 6  # rows in one message


def names_of(layer: Layer) -> list[Any]:
    """Return each row's name, from the field that looks most like one; or None."""
    fields = [
        python_values(values)
        for field, values in layer.columns.items()
        if values.dtype == object and NAME_WORDS.search(field)
    ]
    if not fields:
        return [None] * len(layer)
    # A facility's own name varies more than that of its district.
    fields.sort(key=lambda values: -len(set(values)))
    return [next(filter(None, names), None) for names in zip(*fields, strict=True)]


def describe_rows(layer: Layer, rows: Array) -> str:
    """Return the first few of these rows by their numbers, and their names if they have any."""
    names = names_of(layer)
    shown = [
        f"'{names[row]}' in {name_row(layer, row)}" if names[row] else name_row(layer, row)
        for row in rows[:MOST_NAMED]
    ]
    more = f" and {len(rows) - MOST_NAMED:,} more" if len(rows) > MOST_NAMED else ""
    return ", ".join(shown) + more


def name_row(layer: Layer, row: int) -> str:
    """Return "row 3" or, where layers were joined, "row 3 of clinics.csv"."""
    origin, number = layer.find_origin(int(row))
    return f"row {number} of {origin}" if layer.parts else f"row {number}"
