"""Coordinates as people write them: -15.43, 15,43 W or 15°25'48"W."""

from __future__ import annotations

import math
import re

import numpy as np

from ..arrays import Array
from ..model.data import Layer
from .numerals import COMMA, POINT, numbers, parse_plain_numbers, tidy_column

_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")  # as accountants write it
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(  # a sign or hemisphere, degrees, minutes, seconds, a hemisphere
    rf"([NSEW+-]?)\s*{_PART}\s*(?:[°o:d\s]\s*(?:{_PART}\s*(?:['′:\s]\s*"
    rf"(?:{_PART}\s*(?:[\"”]|''|′′)?)?)?)?)?\s*([NSEW]?)"
)


def read_angles(layer: Layer, column: str, hemispheres: str, faults: dict[int, str]) -> Array:
    """Return a column of decimal degrees, or of angles such as 28°07'30"N; NaN at its `faults`."""
    values = layer.columns[column]
    if values.dtype.kind in "iuf":
        angles: Array | None = numbers(layer, column)
    else:
        texts = tidy_column(values)
        angles = parse_plain_numbers([text.replace(COMMA, POINT) for text in texts])
    if angles is None:
        angles = np.array([parse_angle(text, hemispheres) if text else math.nan for text in texts])
    for row in np.flatnonzero(np.isinf(angles)).tolist():
        angles[row] = math.nan
        faults.setdefault(
            row,
            f"{column} is {str(values[row])!r}, which is not an angle. Write it in decimal"
            " degrees, such as -15.43.",
        )
    return angles


def parse_angle(text: str, hemispheres: str) -> float:
    """Return degrees, or infinity for a text that is no angle."""
    signed = _NEGATIVE.sub(r"-\1\2", text) if _NEGATIVE.fullmatch(text) else text
    match = _ANGLE.fullmatch(signed)
    if match is None:
        plain = parse_plain_numbers([text])  # such as 1.5e-3
        return math.inf if plain is None else float(plain[0])
    before, *parts, after = match.groups()
    degrees, minutes, seconds = (float((part or "0").replace(COMMA, POINT)) for part in parts)
    direction = before or after
    if (before and after) or direction not in ("", "+", "-", *hemispheres):
        return math.inf
    if max(minutes, seconds) >= 60:
        return math.inf
    sign = -1 if direction in ("-", "S", "W") else 1
    return sign * (degrees + minutes / 60 + seconds / 3600)
