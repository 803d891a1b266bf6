"""A table as a CSV file that a spreadsheet opens safely."""

from __future__ import annotations

import csv
import re
from pathlib import Path
from typing import Any

from ..model.data import Layer
from ..report.values import list_plain_values

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# A signed number, or a telephone number such as +44 20 7946 0000, has no operator to run.
SIGNED_NUMERAL = re.compile(r"[+-][0-9., ]*([0-9][eE][+-]?[0-9]+)?%?")


def write_csv(layer: Layer, path: Path) -> None:
    """Write the layer's columns, with NULL as an empty cell."""
    columns = map(list_plain_values, layer.columns.values())
    rows = [list(layer.columns), *zip(*columns, strict=True)]
    cells = [[escape_formula(value) for value in row] for row in rows]
    # Excel needs the byte-order mark to read UTF-8; other readers are spared it where they can be.
    is_ascii = all(cell.isascii() for row in cells for cell in row if isinstance(cell, str))
    with path.open("w", encoding="utf-8" if is_ascii else "utf-8-sig", newline="") as file:
        csv.writer(file).writerows(cells)


def escape_formula(value: Any) -> Any:
    """Put an apostrophe before a text that a spreadsheet would run as a formula."""
    if not isinstance(value, str) or not value.startswith(FORMULA_STARTS):
        return value
    return value if SIGNED_NUMERAL.fullmatch(value) else f"'{value}"
