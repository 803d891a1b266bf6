"""A table's places, where each is in one cell: WKT, WKB, GeoJSON, or a pair of coordinates."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..model.data import Layer
from .angles import parse_angle
from .fields import list_words, sample_texts
from .numerals import tidy_column

WKT_NAMES = ("wkt", "geometry", "geom", "the_geom")  # such a column is taken before any other
PLACE_NAME = re.compile(
    r"geo|gps|coord|koord|location|locali[sz]a|ubicaci|position|point|lat.*l(on|ng)|l(on|ng).*lat"
)
LATITUDE_FIRST = re.compile(r"\blat\w* ?l(on|ng)|\by ?x\b|\bgeo ?point\b")
LONGITUDE_FIRST = re.compile(r"\bl(on|ng)\w* ?lat|\bx ?y\b")
SAME_PLACE_DEG = 1e-3  # two columns that differ by no more than this hold the same places

_SRID = re.compile(r"SRID=(\d+);\s*", re.IGNORECASE)
_WKT = re.compile(r"(MULTI)?(POINT|LINESTRING|POLYGON)\s*(Z?M?\s*\(|EMPTY)", re.IGNORECASE)
_WKB = re.compile(r"0[01](?:[0-9a-fA-F]{2}){20,}")
_GEOJSON = re.compile(r'\{.*"coordinates".*\}', re.DOTALL)
_BRACKETED = re.compile(r".*[(\[]([^()\[\]]+)[)\]]", re.DOTALL)  # perhaps after an address
_DECIMAL = re.compile(r"\d+[.,]\d{2,}|°")  # without which two numbers could be anything
_NUMBER = r"[+-]?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?"
_PLAIN_PAIR = re.compile(r"(-?\d+\.\d+), ?(-?\d+\.\d+)")
_GEOPOINT = re.compile(rf"({_NUMBER}) ({_NUMBER})(?: {_NUMBER}){{1,2}}")  # ODK: height, accuracy
_GEO_URI = re.compile(rf"geo:({_NUMBER}),({_NUMBER})(?:[,;?].*)?", re.IGNORECASE)
# What stands between two coordinates, the least doubtful first.
_SEPARATORS = tuple(
    re.compile(pattern)
    for pattern in (r"\s*[;|]\s*", r"\s*,\s+", r"\s+", r"(?<=[NSEW])[\s,]+", r"\s+(?=[EW])", ",")
)


class PlaceColumn(NamedTuple):
    geometries: Array  # None where a cell is blank or cannot be read
    faults: dict[int, str]  # by row
    crs_code: str | None  # if the cells state one


class _Pair(NamedTuple):
    first: float
    second: float
    is_latitude_first: bool | None  # None if the cell does not say


def is_place(text: str) -> bool:
    """Tell whether a cell is plainly a place."""
    if _is_encoded_geometry(text):
        return _decode_geometries([text])[0] is not None
    return len(_DECIMAL.findall(text)) >= 2 and _parse_pair(text) is not None


def read_place_column(layer: Layer, feedback: Feedback) -> PlaceColumn | None:
    """Return the places, if a column holds them."""
    columns = _find_place_columns(layer)
    if not columns:
        return None
    places = _read_column(layer, columns[0], feedback)
    for other in columns[1:]:
        distance = shapely.distance(
            places.geometries, _read_column(layer, other, Feedback()).geometries
        )
        if np.count_nonzero(distance > SAME_PLACE_DEG) > np.count_nonzero(
            distance <= SAME_PLACE_DEG
        ):
            raise InputError(
                f"{layer.name} has several columns of places ({', '.join(columns)}): keep one, or"
                " name the one that is meant geometry."
            )
    return places


def _find_place_columns(layer: Layer) -> list[str]:
    """Return the columns that hold places: those named so, if there are any."""
    columns = [column for column in layer.columns if _holds_places(layer, column)]
    as_wkt = [column for column in layer.columns if column.lower() in WKT_NAMES]
    as_place = [column for column in columns if PLACE_NAME.search(column.lower())]
    filled_as_wkt = [column for column in as_wkt if column in columns]
    return filled_as_wkt[:1] or as_place or columns or as_wkt[:1]


def _holds_places(layer: Layer, column: str) -> bool:
    """Tell whether most of a column's first cells are places. Under a fit name, any pair is one."""
    texts = sample_texts(layer.columns[column])
    is_named = PLACE_NAME.search(column.lower()) is not None
    places = [text for text in texts if is_place(text) or (is_named and _is_rough_pair(text))]
    return bool(places) and 2 * len(places) >= len(texts)


def _is_rough_pair(text: str) -> bool:
    """Tell a pair such as "28, -15" or "28.1 -15.4" from a number such as 1,234.5 or 12 345."""
    is_parted = ", " in text or ";" in text or text.count(".") >= 2
    return is_parted and _parse_pair(text) is not None


def _read_column(layer: Layer, column: str, feedback: Feedback) -> PlaceColumn:
    texts = tidy_column(layer.columns[column])
    geometries = _decode_geometries(texts)
    unread = [row for row in np.flatnonzero(shapely.is_missing(geometries)).tolist() if texts[row]]
    pairs = {row: pair for row in unread if (pair := _parse_pair(texts[row]))}
    if pairs:
        xy = _order_pairs(list(pairs.values()), layer, column, feedback)
        geometries[list(pairs)] = shapely.points(xy)
    example = "28.12, -15.43" if pairs else "POINT (-15.43 28.12)"
    form = "a pair of coordinates" if pairs else "WKT"
    faults = {
        row: f"{column} is {texts[row][:40]!r}, which is not {form}. Write it as in {example}."
        for row in unread
        if row not in pairs
    }
    srids = set(np.unique(shapely.get_srid(geometries)).tolist()) - {-1, 0}
    if len(srids) > 1:
        raise InputError(f"{layer.name}: {column} is in several CRSs. Give it in one.")
    return PlaceColumn(geometries, faults, f"EPSG:{srids.pop()}" if srids else None)


def _is_encoded_geometry(text: str) -> bool:
    return bool(
        _WKT.match(text) or _SRID.match(text) or _WKB.fullmatch(text) or _GEOJSON.fullmatch(text)
    )


def _decode_geometries(texts: list[str]) -> Array:
    """Return the geometries of WKT, PostGIS's EWKT, hexadecimal WKB and GeoJSON; else None."""
    cells = np.array(texts, object)
    geometries = np.full(len(texts), None, object)
    is_wkt = np.array([text[:1].isalpha() for text in texts], bool)
    geometries[is_wkt] = shapely.from_wkt(cells[is_wkt], on_invalid="ignore")
    for row in np.flatnonzero(shapely.is_missing(geometries)).tolist():
        text = texts[row]
        if srid := _SRID.match(text):
            geometry = shapely.from_wkt(text[srid.end() :], on_invalid="ignore")
            geometries[row] = shapely.set_srid(geometry, int(srid[1][:9]))
        elif _WKB.fullmatch(text):
            geometries[row] = shapely.from_wkb(text, on_invalid="ignore")
        elif _GEOJSON.fullmatch(text):
            geometries[row] = shapely.from_geojson(text, on_invalid="ignore")
    return geometries


def _parse_pair(text: str) -> _Pair | None:
    """Return the two coordinates of a cell, in the order in which they are written."""
    if match := _PLAIN_PAIR.fullmatch(text):  # the usual case, quickly
        return _Pair(float(match[1]), float(match[2]), is_latitude_first=None)
    if match := _GEOPOINT.fullmatch(text) or _GEO_URI.fullmatch(text):
        return _Pair(float(match[1]), float(match[2]), is_latitude_first=True)
    if _WKT.match(text):  # that could not be read
        return None
    bracketed = _BRACKETED.fullmatch(text)
    inner = bracketed[1].strip() if bracketed else text
    for separator in _SEPARATORS:
        halves = separator.split(inner)
        if len(halves) == 2 and (pair := _parse_halves(halves[0], halves[1])):
            return pair
    return None


def _parse_halves(first: str, second: str) -> _Pair | None:
    as_lat_lon = (parse_angle(first, "NS"), parse_angle(second, "EW"))
    as_lon_lat = (parse_angle(first, "EW"), parse_angle(second, "NS"))
    fits_lat_lon = all(map(math.isfinite, as_lat_lon))
    fits_lon_lat = all(map(math.isfinite, as_lon_lat))
    if fits_lat_lon:
        return _Pair(*as_lat_lon, is_latitude_first=None if fits_lon_lat else True)
    return _Pair(*as_lon_lat, is_latitude_first=False) if fits_lon_lat else None


def _order_pairs(pairs: list[_Pair], layer: Layer, column: str, feedback: Feedback) -> Array:
    """Return (n, 2) x and y. A cell that does not say which comes first follows its column."""
    values = np.array([(pair.first, pair.second) for pair in pairs])
    is_open = np.array([pair.is_latitude_first is None for pair in pairs])
    is_latitude_first = np.array([bool(pair.is_latitude_first) for pair in pairs])
    if is_open.any():
        is_latitude_first[is_open] = _has_latitude_first(values[is_open], layer, column, feedback)
    return np.where(is_latitude_first[:, None], values[:, ::-1], values)


def _has_latitude_first(values: Array, layer: Layer, column: str, feedback: Feedback) -> bool:
    """Tell a column's order from its name or its range. Failing that, it is the usual one."""
    name = " ".join(list_words(column))
    if LONGITUDE_FIRST.search(name):
        return False
    if LATITUDE_FIRST.search(name):
        return True
    first_size, second_size = np.median(np.abs(values), axis=0)
    if first_size > 90:  # a longitude, or an easting
        return False
    if second_size <= 90:
        feedback.warn(
            f"{layer.name}: {column} is read as latitude, then longitude. If it is the other way"
            " round, name the column lon_lat; to confirm it, lat_lon."
        )
    return True
