"""Numbers as people and spreadsheets spell them: 1234.5, 1,234.5, 1.234,5 or 1 234,5."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Array

POINT, COMMA = ".", ","
MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"))

_DASHES = str.maketrans({"−": "-", "–": "-", "‐": "-", "‑": "-", "’": "'"})


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(
        rf"[+-]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    )


_GRAMMARS = {POINT: _grammar(POINT, COMMA), COMMA: _grammar(COMMA, POINT)}
_TO_PYTHON = {POINT: str.maketrans("", "", ", '"), COMMA: str.maketrans(",", ".", ". '")}


def tidy(text: str) -> str:
    """Return a cell with ordinary spaces, digits and signs, and "" for every spelling of NULL."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_DASHES)
        text = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    text = text.strip()
    if text.startswith('="') and text.endswith('"'):  # how spreadsheets keep a number as text
        text = text[2:-1]
    text = text.removeprefix("'")
    return "" if text.lower() in MISSING else text


def plain_numbers(texts: Sequence[str], mark: str = POINT) -> Array | None:
    """Return the numbers, quickly, if every text is empty or spelled as a program would."""
    if "".join(texts).encode(errors="replace").translate(None, f"0123456789eE+-{mark}".encode()):
        return None
    if mark != POINT:
        texts = [text.replace(mark, POINT) for text in texts]
    try:
        return np.array([float(text) if text else math.nan for text in texts], float)
    except ValueError:
        return None


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """Return the decimal marks with which every tidy text is a number. Both fit 12 and 1,234."""
    marks = {POINT, COMMA}
    for text in texts:
        if text and not text.isdecimal():
            marks = {mark for mark in marks if _GRAMMARS[mark].fullmatch(text)}
            if not marks:
                break
    return marks


def parsed(texts: Iterable[str], mark: str) -> Array:
    """Return tidy texts that fit this decimal mark as numbers, with NaN for NULL."""
    table = _TO_PYTHON[mark]
    return np.array([float(text.translate(table)) if text else math.nan for text in texts], float)
