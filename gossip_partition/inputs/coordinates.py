"""Geometries from a table's two coordinate columns, its column of places or its grid ids."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..model.data import Geodesy, Layer, advise_assuming_crs
from .angles import read_angles
from .fields import list_words
from .grid_cells import (
    find_corner_columns,
    has_grid_ids,
    make_points,
    move_corners_to_centres,
    read_grid_ids,
)
from .place_column import read_place_column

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


def locate_rows(
    layer: Layer, geodesy: Geodesy, feedback: Feedback | None = None, *, lenient: bool = False
) -> Layer:
    """Return a table with the geometries that its columns give; a layer that has some as it is.

    Either way, points at the corners of a grid's cells are moved to the centres. A row with no
    coordinates has no geometry. If `lenient`, nor has one whose coordinates are half there,
    unreadable or out of range, unless that leaves none or the columns look swapped.
    """
    feedback = feedback or Feedback()
    if layer.geometries is None:
        layer = _locate_table(layer, geodesy, feedback, lenient)
    return move_corners_to_centres(layer, geodesy, feedback)


def _locate_table(table: Layer, geodesy: Geodesy, feedback: Feedback, lenient: bool) -> Layer:
    faults: dict[int, str] = {}  # by row
    layer = _read_places(table, geodesy, feedback, faults)
    geometries = layer.shapes
    if layer.known_crs.turn is not None:
        points, rows = shapely.get_coordinates(geometries, return_index=True)
        are_strays = _note_out_of_range(points[:, 0], points[:, 1], rows, faults)
        lenient = lenient and are_strays
    geometries[list(faults)] = None
    if faults and (not lenient or shapely.is_missing(geometries).all()):
        row, fault = next(iter(faults.items()))
        raise InputError(f"{layer.name}, row {row + 1}: {fault}")
    return layer


def _read_places(
    table: Layer, geodesy: Geodesy, feedback: Feedback, faults: dict[int, str]
) -> Layer:
    """Return the table as a layer: by two columns, or else by one of places, or by grid ids."""
    wgs84 = geodesy.crs("EPSG:4326")
    crs = table.crs or wgs84
    cells = read_grid_ids(table, geodesy)
    corners = find_corner_columns(table)
    pair = find_coordinate_columns(table.columns, table.name)
    if corners and pair in (None, (corners.x, corners.y)):
        pair = None if cells else (corners.x, corners.y)  # an id says more than its corner
    if pair:
        xy = _read_pair(table, *pair, faults)
        is_named_longitude = not LONGITUDES.isdisjoint(list_words(pair[0]))
        if cells and cells.hold(xy):
            crs = cells.crs
        elif crs.turn is None and is_named_longitude and _are_mostly_degrees(xy):
            crs = wgs84
        return replace(table, geometries=make_points(xy), crs=crs)
    if places := read_place_column(table, feedback):
        faults.update(places.faults)
        if places.crs_code:
            crs = geodesy.crs(places.crs_code)
        elif cells and cells.hold(shapely.bounds(shapely.centroid(places.geometries))[:, :2]):
            crs = cells.crs
        elif crs.turn is None and _are_mostly_degrees(shapely.get_coordinates(places.geometries)):
            crs = wgs84
        return replace(table, geometries=places.geometries, crs=crs)
    if cells:
        faults.update(cells.faults)
        feedback.info(f"{table.name}: each row is at its grid cell's centre, in {cells.crs.name}.")
        return replace(table, geometries=make_points(cells.centres), crs=cells.crs)
    if has_grid_ids(table):
        raise InputError(
            f"The grid ids of {table.name} are not of the European grid, and state no CRS:"
            f" {advise_assuming_crs()}."
        )
    raise InputError(
        f"{table.name} has no geometry and no coordinates among its columns"
        f" ({', '.join(table.columns)}): name two of them longitude and latitude."
    )


def _read_pair(table: Layer, x_column: str, y_column: str, faults: dict[int, str]) -> Array:
    """Return (rows, 2) coordinates, with NaN where one is blank or among the `faults`."""
    x = read_angles(table, x_column, "EW", faults)
    y = read_angles(table, y_column, "NS", faults)
    for row in np.flatnonzero(np.isnan(x) != np.isnan(y)).tolist():
        empty_column = x_column if np.isnan(x[row]) else y_column
        faults.setdefault(row, f"{empty_column} is empty. Fill it in.")
    return np.column_stack([x, y])


def find_coordinate_columns(columns: Iterable[str], name: str) -> tuple[str, str] | None:
    """Return the longitude and latitude columns, or None if there is no such pair."""
    words = {column: set(list_words(column)) for column in columns}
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


def _are_mostly_degrees(xy: Array) -> bool:
    size = np.abs(xy).max(axis=1)  # NaN for a row with no place
    return np.count_nonzero(size <= 360) >= np.count_nonzero(size > 360)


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
            else f"Give degrees or, for projected coordinates, {advise_assuming_crs()}"
        )
        fault = f"{x[point]:.10g}, {y[point]:.10g} is not a longitude and a latitude. {remedy}."
        faults.setdefault(int(rows[point]), fault)
    return bool(are_strays)
