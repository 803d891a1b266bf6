"""A column of cells as dates, booleans, numbers or text. Codes that look like numbers stay text.

Text loses nothing, and `inputs.numerals` can still take numbers from it.
"""

from __future__ import annotations

import re
from enum import Enum

import numpy as np

from ..arrays import Array
from ..inputs.money import remove_currency
from ..inputs.numerals import (
    POINT,
    parse_numerals,
    parse_plain_numbers,
    possible_decimal_marks,
    tidy_cell,
)
from .cells import BooleanCell, DateCell, NumberCell, PaddedCell, blank_numbers

SAMPLE_CELLS = 200  # at the top of a column, which tell most text from numbers
# These search cells that are joined by line breaks. No program writes a quantity with a leading
# zero, as a telephone number, as 12E3, or with more digits than a spreadsheet keeps.
_CODE = re.compile(r"\n(?:0\d|(?:\+\d{7,}|\d+[eE]\d+|\d{15,})\n)")
_NOT_WHOLE = re.compile(r"\n(?!(?:-?\d+(?:\.0)?)?\n|\Z)")
_LAST_ZERO = re.compile(r"[.,]\d+0 ?\n")  # but not of 1.0, as programs write 1
_TO_NINES = str.maketrans("12345678", "99999999")
_CODE_NAME = re.compile(
    r"\b(\w*code|codigo|código|cod|cd|\w{0,3}id|fips|zip|plz|tract|block|sku|ref|reference|key|no"
    r"|nr|account|route|round|zone|sector|section|ward|parcel|version|icd|\w*phone|tel|mobile)$"
)
_AMOUNT_NAME = re.compile(
    r"\b(sales|revenue|turnover|price|amount|cost|value|total|spend|income|demand|weight|load"
    r"|capacity|pop\w*|area|volume|rate|share|score|hours|kg|km|kmh)\b"
)


class Use(Enum):
    """What a column is for, as far as the run's options and its own name tell."""

    QUANTITY = "quantity"
    LABEL = "label"
    UNKNOWN = "unknown"


def is_named_like_code(column: str) -> bool:
    words = _spell_out(column)
    return bool(_CODE_NAME.search(words)) and not words.endswith("paid")


def spells_amounts(texts: list[str]) -> bool:
    """Tell whether a column that stays text could be a quantity, as $5 and 1.50 could."""
    sample = [tidy_cell(text) for text in texts[:SAMPLE_CELLS] if text]
    are_numerals = bool(possible_decimal_marks(remove_currency(sample)))
    return any(sample) and are_numerals and not _CODE.search(_join_cells(sample))


def convert_column(
    column: str, texts: list[str], use: Use, mark: str | None, has_cell_types: bool
) -> Array:
    """Return a column in its type. `mark` is the table's decimal mark, if it shows one."""
    kinds = set(map(type, filter(None, texts))) if has_cell_types else {str}
    if kinds == {DateCell}:
        unit = "ms" if any("T" in text for text in texts) else "D"
        return np.array([str(text) or "NaT" for text in texts], f"datetime64[{unit}]")
    if kinds == {BooleanCell}:
        return np.ma.array([text == "true" for text in texts], mask=[not text for text in texts])
    has_numbers = bool(kinds & {NumberCell, PaddedCell})
    typed = blank_numbers(texts) if has_numbers else texts
    values = _parse_typed_cells(typed, mark, use)
    shown = [getattr(text, "shown", text) for text in texts] if PaddedCell in kinds else texts
    if values is None:
        return _keep_text(shown)
    if use is not Use.QUANTITY and _holds_codes(column, shown, typed, use, has_cell_types):
        return _keep_text([tidy_cell(text) for text in shown])
    has_decimal_mark = (mark or POINT) in "".join(typed)
    if has_numbers:
        rows = [row for row, text in enumerate(texts) if isinstance(text, NumberCell)]
        values[rows] = [float(texts[row]) for row in rows]
    if np.isinf(values).any() or np.isnan(values).all():
        return _keep_text(shown)
    return values if has_decimal_mark else _narrow_to_integers(values)


def _spell_out(column: str) -> str:
    """Return the words of a name such as "ZipCode_20", in lower case."""
    without_camel_case = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column)
    return " ".join(re.findall(r"[^\W\d_]+", without_camel_case)).lower()


def _join_cells(texts: list[str]) -> str:
    return "\n".join(["", *texts, ""])


def _keep_text(texts: list[str]) -> Array:
    return np.array([str(text).strip() or None for text in texts], object)


def _parse_typed_cells(texts: list[str], mark: str | None, use: Use) -> Array | None:
    """Return the numbers that texts spell, or None. Money is one only where a run needs it."""
    values = parse_plain_numbers(texts, mark or POINT)
    if values is not None:
        return values
    if use is not Use.QUANTITY and not possible_decimal_marks(map(tidy_cell, texts)):
        return None
    return parse_numerals(list(map(tidy_cell, texts)), mark)


def _holds_codes(
    column: str, shown: list[str], typed: list[str], use: Use, has_cell_types: bool
) -> bool:
    """Tell whether numerals say more than their numbers would. `typed` has those stored as text."""
    joined = _join_cells(shown)
    if not joined.isascii() or any(letter in joined for letter in " \t='"):
        joined = _join_cells(list(map(tidy_cell, shown)))
    if _CODE.search(joined) or re.search(r"\n\(\d|\d-", joined):  # the last, by a number format
        return True
    if use is Use.LABEL:
        is_stored_as_text = has_cell_types and any(POINT in text for text in typed)
        return is_stored_as_text or bool(_NOT_WHOLE.search(joined))
    return _has_meaningful_zeros(column, typed, has_cell_types)


def _has_meaningful_zeros(column: str, typed: list[str], has_cell_types: bool) -> bool:
    """Tell whether zeros that end the decimals, as in 1.10, belong to codes and not to amounts."""
    joined = _join_cells(typed)
    if _AMOUNT_NAME.search(_spell_out(column)) or not _LAST_ZERO.search(joined):
        return False
    spellings = set(joined.translate(_TO_NINES).split("\n"))  # few, however long the column is
    numerals = [numeral for numeral in map(tidy_cell, spellings) if numeral]
    marks = possible_decimal_marks(numerals)
    if len(marks) != 1:  # 1,200 may have no decimals
        return False
    mark = marks.pop()
    decimals = [numeral.partition(mark)[2] for numeral in numerals if mark in numeral]
    if not any(digits.endswith("0") for digits in decimals):
        return False
    # A number format gives amounts as many decimals each, and their size gives them other lengths.
    is_one_format = len(set(map(len, decimals))) == 1
    is_one_length = len(set(map(len, numerals))) == 1
    return has_cell_types or is_one_length or not is_one_format


def _narrow_to_integers(values: Array) -> Array:
    """Return whole numbers as integers, with NULL masked; and any others as they are."""
    missing = np.isnan(values)
    filled = np.where(missing, 0, values)
    if np.any(filled % 1) or np.abs(filled).max() >= 2**53:  # where floats stop being exact
        return values
    integers = filled.astype(np.int64)
    return np.ma.array(integers, mask=missing) if missing.any() else integers
