"""Numbers as people and spreadsheets spell them: 1234.5, 1,234.5, 1.234,5 or 1 234,5."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.data import Layer, python_values
from .money import remove_currency

POINT = "."
COMMA = ","
MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"))

_DASHES = str.maketrans({"−": "-", "–": "-", "‐": "-", "‑": "-", "’": "'"})


def _compile_grammar(decimal: str, group: str) -> re.Pattern[str]:
    """Return the pattern of a number with this decimal mark, and this mark between groups."""
    thousands = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+"
    lakhs = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"  # as in 12,34,567
    grouped = f"{thousands}|{lakhs}"
    return re.compile(
        rf"[+-]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    )


_GRAMMARS = {POINT: _compile_grammar(POINT, COMMA), COMMA: _compile_grammar(COMMA, POINT)}
_TO_PYTHON = {POINT: str.maketrans("", "", ", '"), COMMA: str.maketrans(",", ".", ". '")}


def tidy_cell(text: str) -> str:
    """Return a cell with ordinary spaces, digits and signs, and "" for every spelling of NULL."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_DASHES)
        text = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    text = text.strip()
    if text.startswith('="') and text.endswith('"'):  # how spreadsheets keep a number as text
        text = text[2:-1]
    text = text.removeprefix("'")
    return "" if text.lower() in MISSING else text


def parse_plain_numbers(texts: Sequence[str], mark: str = POINT) -> Array | None:
    """Return the numbers, quickly, if every text is empty or spelled as a program would."""
    allowed = f"0123456789eE+-{mark}".encode()
    other_letters = "".join(texts).encode(errors="replace").translate(None, delete=allowed)
    if other_letters:
        return None
    if mark != POINT:
        texts = [text.replace(mark, POINT) for text in texts]
    try:
        return np.array([float(text) if text else math.nan for text in texts], float)
    except ValueError:
        return None


def possible_decimal_marks(texts: Iterable[str]) -> set[str]:
    """Return the decimal marks with which every tidy text is a number. Both fit 12 and 1,234."""
    marks = {POINT, COMMA}
    for text in texts:
        if text and not text.isdecimal():
            marks = {mark for mark in marks if _GRAMMARS[mark].fullmatch(text)}
            if not marks:
                break
    return marks


def parse_numerals(texts: list[str], table_mark: str | None = None) -> Array | None:
    """Return tidy texts as numbers, with NaN for NULL; None if not all are, or in doubt.

    `table_mark` is the decimal mark of the rest of the table. It settles what 1,234 is.
    """
    marks = possible_decimal_marks(texts)
    is_money = not marks
    if is_money:
        texts = remove_currency(texts)
        marks = possible_decimal_marks(texts)
    if len(marks) == 2:
        marks = _settle_decimal_mark(texts, table_mark, is_money)
    if len(marks) != 1:
        return None
    table = _TO_PYTHON[marks.pop()]
    return np.array([float(text.translate(table)) if text else math.nan for text in texts], float)


def _settle_decimal_mark(texts: list[str], table_mark: str | None, is_money: bool) -> set[str]:
    """Return the mark of numerals in which every separator has three digits after it, if known."""
    letters = "".join(texts)
    if not is_money:
        is_doubtful = (
            table_mark is None and COMMA in letters and not suggests_thousands(texts, COMMA)
        )
        return set() if is_doubtful else {table_mark or POINT}
    if POINT not in letters:  # $1,200 is over a thousand in any table
        return {POINT}
    return {COMMA} if table_mark == COMMA and COMMA not in letters else set()


def suggests_thousands(texts: list[str], separator: str) -> bool:
    """Tell numerals such as 900 and 1,500. As decimals, those would be 900 and 1,5."""
    separated = [text for text in texts if text and not text.isdecimal()]
    thousands = re.compile(rf"[1-9]\d{{0,2}}[{separator}]\d{{3}}")
    return (
        all(map(thousands.fullmatch, separated))
        and any(text.endswith("0") for text in separated)
        and any(map(str.isdecimal, texts))
    )


def numbers(layer: Layer, column: str) -> Array:
    """Return a column as floats, with NaN for NULL. Text is parsed, or refused with its row."""
    if column not in layer.columns:
        fields = ", ".join(layer.columns) or "none"
        raise InputError(f"{layer.name} has no field {column!r}. Its fields are: {fields}.")
    values = layer.columns[column]
    if values.dtype.kind in "iufb":
        return np.ma.filled(values.astype(float), np.nan)
    texts = tidy_column(values)
    parsed = parse_plain_numbers(texts)
    if parsed is None:
        parsed = parse_numerals(texts)
    if parsed is not None:
        return parsed
    numerals = remove_currency(texts)
    if not possible_decimal_marks(numerals):
        row = _find_first_misfit(numerals)
        raise InputError(
            f"{layer.name}, row {row + 1}: {column} is {str(values[row])!r}, which is not a number"
            " like the others. Correct it, or choose another field."
        )
    doubtful_mark = COMMA if numerals == texts else POINT
    row = next(row for row, numeral in enumerate(numerals) if doubtful_mark in numeral)
    raise InputError(
        f"{layer.name}, row {row + 1}: {column} is {texts[row]!r}, where the"
        f" {'comma' if doubtful_mark == COMMA else 'point'} may mark thousands or decimals. Write"
        " plain numbers, with a decimal point and no separators."
    )


def read_quantities(layer: Layer, field: str, remedy: str) -> Array:
    """Return `numbers`, refusing with `remedy` any that is negative or infinite."""
    values = numbers(layer, field)
    wrong = (values < 0) | np.isinf(values)
    if wrong.any():
        raise InputError(
            f"The field '{field}' of '{layer.name}' is negative or infinite in {wrong.sum():,}"
            f" features, such as {values[wrong][0]:g}: {remedy}."
        )
    return values


def tidy_column(values: Array) -> list[str]:
    return ["" if value is None else tidy_cell(str(value)) for value in python_values(values)]


def _find_first_misfit(texts: list[str]) -> int:
    """Return the first row that is no number with any decimal mark that fits the rows above."""
    marks = {POINT, COMMA}
    for row, text in enumerate(texts):
        marks &= possible_decimal_marks([text])
        if not marks:
            return row
    return 0
