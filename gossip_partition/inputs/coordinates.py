"""Geometries from a table's longitude and latitude columns, or from its column of WKT."""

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
from ..model.data import Geodesy, Layer
from .numerals import COMMA, POINT, numbers, parse_plain_numbers, tidy_column

# Column names without case, accents, units or punctuation; the likeliest pair first.
AXIS_NAMES = (
    (
        ("longitude", "lon", "lng", "long", "longitud", "longitudine", "langengrad", "lange"),
        ("latitude", "lat", "latitud", "latitudine", "breitengrad", "breite"),
    ),
    (("intptlong", "intptlon"), ("intptlat",)),  # the US Census's internal points
    (("centlon",), ("centlat",)),  # and its centroids
    (("x", "xcoord", "xcoordinate"), ("y", "ycoord", "ycoordinate")),
    (("easting", "eastings"), ("northing", "northings")),
)
LONGITUDES = {name for longitudes, _ in AXIS_NAMES[:3] for name in longitudes}
WKT_NAMES = ("wkt", "geometry", "geom")
SET_THE_CRS = "set the CRS of inputs that have none (--assume-crs)"

_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")  # as accountants write it
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(  # a sign or hemisphere, degrees, minutes, seconds, a hemisphere
    rf"([NSEW+-]?)\s*{_PART}\s*(?:[°o:d\s]\s*(?:{_PART}\s*(?:['′:\s]\s*"
    rf"(?:{_PART}\s*(?:[\"”]|''|′′)?)?)?)?)?\s*([NSEW]?)"
)


def locate_rows(layer: Layer, geodesy: Geodesy, *, lenient: bool = False) -> Layer:
    """Return a table as points, from its longitude and latitude; a layer with geometry as it is.

    A row with neither coordinate has no geometry. If `lenient`, nor has one whose coordinates are
    half there, unreadable or out of range, unless that leaves none or the columns look swapped.
    """
    if layer.geometries is not None:
        return layer
    crs = layer.crs or geodesy.crs("EPSG:4326")
    pair = find_coordinate_columns(layer.columns, layer.name)
    faults: dict[int, str] = {}  # by row
    if pair is None:
        geometries = _read_wkt(layer, faults)
        points, rows = shapely.get_coordinates(geometries, return_index=True)
        x, y = points.T
    else:
        x_column, y_column = pair
        x = _read_degrees(layer, x_column, "EW", faults)
        y = _read_degrees(layer, y_column, "NS", faults)
        for row in np.flatnonzero(np.isnan(x) != np.isnan(y)).tolist():
            empty_column = x_column if np.isnan(x[row]) else y_column
            faults.setdefault(row, f"{empty_column} is empty. Fill it in.")
        geometries = np.full(len(x), None, object)
        rows = np.flatnonzero(~np.isnan(x + y))
        x = x[rows]
        y = y[rows]
        geometries[rows] = shapely.points(x, y)
        is_named_longitude = bool(_split_words(x_column) & LONGITUDES)
        if crs.turn is None and is_named_longitude and _are_mostly_degrees(x, y):
            crs = geodesy.crs("EPSG:4326")
    if crs.turn is not None:
        are_strays = _note_out_of_range(x, y, rows, faults)
        lenient = lenient and are_strays
    geometries[list(faults)] = None
    if faults and (not lenient or shapely.is_missing(geometries).all()):
        row, fault = next(iter(faults.items()))
        raise InputError(f"{layer.name}, row {row + 1}: {fault}")
    return replace(layer, geometries=geometries, crs=crs)


def find_coordinate_columns(columns: Iterable[str], name: str) -> tuple[str, str] | None:
    """Return the longitude and latitude columns, or None if there is no such pair."""
    words = {column: _split_words(column) for column in columns}
    one_word = {column: words[column] for column in words if len(words[column]) == 1}
    for x_names, y_names in AXIS_NAMES:
        for searched in (one_word, words):  # "lat" before "site_lat"
            x = _match_columns(searched, x_names, but_not=y_names)
            y = _match_columns(searched, y_names, but_not=x_names)
            if len(x) == len(y) == 1:
                return x[0], y[0]
            if x and y:
                raise InputError(
                    f"{name} has several coordinate columns ({', '.join(x + y)}): keep one pair,"
                    " named longitude and latitude."
                )
    return None


def _match_columns(
    words_of: dict[str, set[str]], names: Iterable[str], but_not: Iterable[str]
) -> list[str]:
    """Return the columns that have one of `names` among their words, and none of `but_not`."""
    return [
        column
        for column, words in words_of.items()
        if words.intersection(names) and words.isdisjoint(but_not)
    ]


def _split_words(column: str) -> set[str]:
    """Return the words of a name such as "siteLat" or "site_lat", without case or accents."""
    letters = unicodedata.normalize("NFKD", column).encode("ascii", "ignore").decode()
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", letters)}


def _read_degrees(layer: Layer, column: str, hemispheres: str, faults: dict[int, str]) -> Array:
    """Return a column of decimal degrees, or of angles such as 28°07'30"N; NaN at its `faults`."""
    values = layer.columns[column]
    if values.dtype.kind in "iuf":
        angles: Array | None = numbers(layer, column)
    else:
        texts = tidy_column(values)
        angles = parse_plain_numbers([text.replace(COMMA, POINT) for text in texts])
    if angles is None:
        angles = np.array([_parse_angle(text, hemispheres) if text else math.nan for text in texts])
    for row in np.flatnonzero(np.isinf(angles)).tolist():
        angles[row] = math.nan
        faults.setdefault(
            row,
            f"{column} is {str(values[row])!r}, which is not an angle. Write it in decimal"
            " degrees, such as -15.43.",
        )
    return angles


def _parse_angle(text: str, hemispheres: str) -> float:
    """Return degrees, or infinity for a text that is no angle."""
    signed = _NEGATIVE.sub(r"-\1\2", text) if _NEGATIVE.fullmatch(text) else text
    match = _ANGLE.fullmatch(signed)
    if match is None:
        plain = parse_plain_numbers([text])  # such as 1.5e-3
        return math.inf if plain is None else plain[0]
    before, *parts, after = match.groups()
    degrees, minutes, seconds = (float((part or "0").replace(COMMA, POINT)) for part in parts)
    direction = before or after
    if (before and after) or direction not in ("", "+", "-", *hemispheres):
        return math.inf
    if max(minutes, seconds) >= 60:
        return math.inf
    sign = -1 if direction in ("-", "S", "W") else 1
    return sign * (degrees + minutes / 60 + seconds / 3600)


def _are_mostly_degrees(x: Array, y: Array) -> bool:
    return 2 * np.count_nonzero(np.maximum(np.abs(x), np.abs(y)) <= 360) >= len(x)


def _note_out_of_range(x: Array, y: Array, rows: Array, faults: dict[int, str]) -> bool:
    """Add the rows out of range to `faults`; tell whether they are strays, and not the rule."""
    wrong = (x < -180) | (x > 360) | (np.abs(y) > 90)
    swapped = wrong & (np.abs(x) <= 90) & (np.abs(y) <= 180)
    usable = np.count_nonzero(~wrong & ((x != 0) | (y != 0)))  # 0, 0 stands for "unknown"
    are_strays = not wrong.any() or (usable > 0 and usable >= swapped.sum())
    if not are_strays:  # the error is to name this cause
        faults.clear()
        wrong = swapped if swapped.any() else wrong
    for point in np.flatnonzero(wrong):
        remedy = (
            "Check whether the two are swapped"
            if swapped[point]
            else f"Give degrees or, for projected coordinates, {SET_THE_CRS}"
        )
        fault = f"{x[point]:.10g}, {y[point]:.10g} is not a longitude and a latitude. {remedy}."
        faults.setdefault(int(rows[point]), fault)
    return bool(are_strays)


def _read_wkt(layer: Layer, faults: dict[int, str]) -> Array:
    column = next((column for column in layer.columns if column.lower() in WKT_NAMES), None)
    if column is None:
        raise InputError(
            f"{layer.name} has no geometry and no coordinates among its columns"
            f" ({', '.join(layer.columns)}): name two of them longitude and latitude."
        )
    texts = np.array([text or None for text in tidy_column(layer.columns[column])], object)
    geometries = shapely.from_wkt(texts, on_invalid="ignore")
    for row in np.flatnonzero(shapely.is_missing(geometries) & texts.astype(bool)).tolist():
        faults[row] = (
            f"{column} is {texts[row][:40]!r}, which is not WKT. Write it as in POINT (-15.43"
            " 28.12)."
        )
    return geometries
