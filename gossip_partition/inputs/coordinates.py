"""Points from a table's longitude and latitude columns, and numbers from its text."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..model.data import Geodesy, Layer, python_values
from .numerals import COMMA, POINT, decimal_marks, parsed, plain_numbers, tidy

# Column names without case, accents, units or punctuation; the likeliest pair first.
NAMES = (
    (
        ("longitude", "lon", "lng", "long", "longitud", "longitudine", "langengrad", "lange"),
        ("latitude", "lat", "latitud", "latitudine", "breitengrad", "breite"),
    ),
    (("intptlong", "intptlon"), ("intptlat",)),  # the US Census's internal points
    (("centlon",), ("centlat",)),  # and its centroids
    (("x", "xcoord", "xcoordinate"), ("y", "ycoord", "ycoordinate")),
    (("easting", "eastings"), ("northing", "northings")),
)
LONGITUDES = {name for longitudes, _ in NAMES[:3] for name in longitudes}
WKT_NAMES = ("wkt", "geometry", "geom")
SET_THE_CRS = "set the CRS of inputs that have none (--assume-crs)"

_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")  # as accountants write it
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?)\s*{_PART}\s*(?:[°o:d\s]\s*(?:{_PART}\s*(?:['′:\s]\s*"
    rf"(?:{_PART}\s*(?:[\"”]|''|′′)?)?)?)?)?\s*([NSEW]?)"
)


def located(layer: Layer, geodesy: Geodesy, *, lenient: bool = False) -> Layer:
    """Return a table as points, from its longitude and latitude; a layer with geometry as it is.

    A row with neither coordinate has no geometry. If `lenient`, nor has one whose coordinates are
    half there, unreadable or out of range, unless that leaves none or the columns look swapped.
    """
    if layer.geometries is not None:
        return layer
    crs = layer.crs or geodesy.crs("EPSG:4326")
    pair = coordinate_columns(layer.columns, layer.name)
    faults: dict[int, str] = {}  # by row
    if pair is None:
        geometries = _from_wkt(layer, faults)
        points, rows = shapely.get_coordinates(geometries, return_index=True)
        x, y = points.T
    else:
        x, y = _degrees(layer, pair[0], "EW", faults), _degrees(layer, pair[1], "NS", faults)
        for row in np.flatnonzero(np.isnan(x) != np.isnan(y)).tolist():
            faults.setdefault(row, f"{pair[0 if np.isnan(x[row]) else 1]} is empty. Fill it in.")
        geometries, rows = np.full(len(x), None, object), np.flatnonzero(~np.isnan(x + y))
        x, y = x[rows], y[rows]
        geometries[rows] = shapely.points(x, y)
        if crs.turn is None and _words(pair[0]) & LONGITUDES and _are_mostly_degrees(x, y):
            crs = geodesy.crs("EPSG:4326")
    if crs.turn is not None:
        lenient &= _check_degrees(x, y, rows, faults)
    geometries[list(faults)] = None
    if faults and (not lenient or shapely.is_missing(geometries).all()):
        row, fault = next(iter(faults.items()))
        raise InputError(f"{layer.name}, row {row + 1}: {fault}")
    return replace(layer, geometries=geometries, crs=crs)


def numbers(layer: Layer, column: str) -> Array:
    """Return a column as floats, with NaN for NULL. Text is parsed, or refused with its row."""
    if column not in layer.columns:
        fields = ", ".join(layer.columns) or "none"
        raise InputError(f"{layer.name} has no field {column!r}. Its fields are: {fields}.")
    values = layer.columns[column]
    if values.dtype.kind in "iufb":
        return np.ma.filled(values.astype(float), np.nan)
    texts = _texts(values)
    quick = plain_numbers(texts)
    if quick is not None:
        return quick
    marks = decimal_marks(texts)
    if not marks:
        row = _first_misfit(texts)
        raise InputError(
            f"{layer.name}, row {row + 1}: {column} is {str(values[row])!r}, which is not a number"
            " like the others. Correct it, or choose another field."
        )
    if len(marks) == 2:
        for row in (row for row, text in enumerate(texts) if COMMA in text):
            raise InputError(
                f"{layer.name}, row {row + 1}: {column} is {texts[row]!r}, where the comma may mark"
                " thousands or decimals. Write the numbers with a decimal point and no separators."
            )
    return parsed(texts, POINT if POINT in marks else COMMA)


def coordinate_columns(columns: Iterable[str], name: str) -> tuple[str, str] | None:
    """Return the longitude and latitude columns, or None if there is no such pair."""
    words = {column: _words(column) for column in columns}
    for names in NAMES:
        for whole in (True, False):  # "lat" before "site_lat"
            x, y = (
                [
                    column
                    for column, held in words.items()
                    if held & set(axis) and not held & set(other) and (len(held) == 1 or not whole)
                ]
                for axis, other in (names, names[::-1])
            )
            if len(x) == len(y) == 1:
                return x[0], y[0]
            if x and y:
                raise InputError(
                    f"{name} has several coordinate columns ({', '.join(x + y)}): keep one pair,"
                    " named longitude and latitude."
                )
    return None


def _words(column: str) -> set[str]:
    letters = unicodedata.normalize("NFKD", column).encode("ascii", "ignore").decode()
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", letters)}


def _texts(values: Array) -> list[str]:
    return ["" if value is None else tidy(str(value)) for value in python_values(values)]


def _first_misfit(texts: list[str]) -> int:
    marks = {POINT, COMMA}
    for row, text in enumerate(texts):
        marks &= decimal_marks([text])
        if not marks:
            return row
    return 0


def _degrees(layer: Layer, column: str, hemispheres: str, faults: dict[int, str]) -> Array:
    """Return a column of decimal degrees, or of angles such as 28°07'30"N; NaN at its `faults`."""
    values = layer.columns[column]
    if values.dtype.kind in "iuf":
        angles: Array | None = numbers(layer, column)
    else:
        texts = _texts(values)
        angles = plain_numbers([text.replace(COMMA, POINT) for text in texts])
    if angles is None:
        angles = np.array([_angle(text, hemispheres) if text else math.nan for text in texts])
    for row in np.flatnonzero(np.isinf(angles)).tolist():
        angles[row] = math.nan
        faults.setdefault(
            row,
            f"{column} is {str(values[row])!r}, which is not an angle. Write it in decimal"
            " degrees, such as -15.43.",
        )
    return angles


def _angle(text: str, hemispheres: str) -> float:
    """Return degrees, or infinity for a text that is no angle."""
    match = _ANGLE.fullmatch(_NEGATIVE.sub(r"-\1\2", text) if _NEGATIVE.fullmatch(text) else text)
    if match is None:
        plain = plain_numbers([text])  # such as 1.5e-3
        return math.inf if plain is None else plain[0]
    before, *parts, after = match.groups()
    degrees, minutes, seconds = (float((part or "0").replace(COMMA, POINT)) for part in parts)
    if (before and after) or (before or after) not in ("", "+", "-", *hemispheres):
        return math.inf
    if max(minutes, seconds) >= 60:
        return math.inf
    sign = -1 if (before or after) in ("-", "S", "W") else 1
    return sign * (degrees + minutes / 60 + seconds / 3600)


def _are_mostly_degrees(x: Array, y: Array) -> bool:
    return 2 * np.count_nonzero(np.maximum(np.abs(x), np.abs(y)) <= 360) >= len(x)


def _check_degrees(x: Array, y: Array, rows: Array, faults: dict[int, str]) -> bool:
    """Add the rows out of range to `faults`; tell whether they are strays, and not the rule."""
    wrong = (x < -180) | (x > 360) | (np.abs(y) > 90)
    swapped = wrong & (np.abs(x) <= 90) & (np.abs(y) <= 180)
    usable = np.count_nonzero(~wrong & ((x != 0) | (y != 0)))  # 0, 0 stands for "unknown"
    strays = not wrong.any() or (usable > 0 and usable >= swapped.sum())
    if not strays:  # the error is to name this cause
        faults.clear()
        wrong = swapped if swapped.any() else wrong
    for at in np.flatnonzero(wrong):
        remedy = (
            "Check whether the two are swapped"
            if swapped[at]
            else f"Give degrees or, for projected coordinates, {SET_THE_CRS}"
        )
        fault = f"{x[at]:.10g}, {y[at]:.10g} is not a longitude and a latitude. {remedy}."
        faults.setdefault(int(rows[at]), fault)
    return bool(strays)


def _from_wkt(layer: Layer, faults: dict[int, str]) -> Array:
    column = next((column for column in layer.columns if column.lower() in WKT_NAMES), None)
    if column is None:
        raise InputError(
            f"{layer.name} has no geometry and no coordinates among its columns"
            f" ({', '.join(layer.columns)}): name two of them longitude and latitude."
        )
    texts = np.array([text or None for text in _texts(layer.columns[column])], object)
    geometries = shapely.from_wkt(texts, on_invalid="ignore")
    for row in np.flatnonzero(shapely.is_missing(geometries) & texts.astype(bool)).tolist():
        faults[row] = (
            f"{column} is {texts[row][:40]!r}, which is not WKT. Write it as in POINT (-15.43"
            " 28.12)."
        )
    return geometries


def quantities(layer: Layer, field: str, remedy: str) -> Array:
    """Return `numbers`, refusing with `remedy` any that is negative or infinite."""
    values = numbers(layer, field)
    wrong = (values < 0) | np.isinf(values)
    if wrong.any():
        raise InputError(
            f"The field '{field}' of '{layer.name}' is negative or infinite in {wrong.sum():,}"
            f" features, such as {values[wrong][0]:g}: {remedy}."
        )
    return values
