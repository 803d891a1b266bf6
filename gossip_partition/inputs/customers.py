"""A list of customers that is given alone: it is the demand, and a territory is drawn around it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.globe import wrap_longitudes
from ..geometry.polygons import crs_of
from ..geometry.projection import Projection
from ..geometry.rings import densify_polygons
from ..model.data import Crs, Geodesy, Layer
from ..naming import name_option
from .coordinates import locate_rows
from .fields import spelt
from .row_names import describe_rows
from .strays import FEW_STRAYS, find_strays, measure_from_middle

MARGIN = 0.04  # of the customers' extent: how far around them the territory reaches
MIN_LONGITUDE_SCALE = 0.05  # keeps the margin finite near a pole
MAX_EDGE_GAP_DEG = 90  # across a world map's edge: a wider gap may be just that of a polar map


def with_territory(values: dict[str, Any], geodesy: Geodesy, feedback: Feedback) -> dict[str, Any]:
    """Return a tool's values with a boundary, if only demand points were given."""
    boundary = values.get("boundary")
    demand = values.get("demand")
    has_demand = demand is not None or values.get("density") is not None
    if boundary is not None and has_demand:
        return values
    given = demand if boundary is None else boundary  # the customers may come as either
    if given is None:
        return values
    layer = locate_rows(given, geodesy, feedback)
    is_points = shapely.get_dimensions(layer.shapes).max(initial=-1) == 0
    if not is_points:
        return values | {"boundary": layer}
    weight = values.get("weight")
    if weight is not None:
        weight = spelt(name_option("weight", "The demand field"), weight, layer.name, layer.columns)
    feedback.info(f"No boundary was given, so the territory is drawn around '{layer.name}'.")
    territory = _draw_territory(layer, geodesy, feedback)
    return values | {"boundary": territory, "demand": layer, "weight": weight}


def _draw_territory(layer: Layer, geodesy: Geodesy, feedback: Feedback) -> Layer:
    """Return the convex hull of a layer's points, with a margin. Warn of those that stretch it."""
    crs = crs_of(layer)
    xy, rows = shapely.get_coordinates(layer.shapes, return_index=True)
    if crs.turn and xy.any():
        is_known = xy.any(axis=1)  # 0, 0 stands for "unknown"
        xy = xy[is_known]
        rows = rows[is_known]
    if (xy == xy[:1]).all():
        raise InputError(
            f"The points of '{layer.name}' are all at one place, so no territory can be drawn"
            " around them: give a boundary."
        )
    if not crs.turn and _is_cut_by_map_edge(xy, crs, geodesy):
        wgs84 = geodesy.crs("EPSG:4326")
        xy = geodesy.transform(crs, wgs84)(xy)
        crs = wgs84
    hull = _draw_hull_on_globe(xy, crs.turn) if crs.turn else _draw_hull(xy, np.ones(2))

    distances = measure_from_middle(xy, crs)
    strays = find_strays(distances)
    if not _fits_one_map(hull, crs, geodesy):
        farthest = strays if len(strays) else np.argsort(-distances)[:FEW_STRAYS]
        cause = "" if crs.turn else f", or lie nowhere on Earth in {crs.name}"
        raise InputError(
            f"The points of '{layer.name}' span too much of the globe for one flat map{cause}. The"
            f" farthest from the rest are {describe_rows(layer, rows[farthest])}: mend or remove"
            " them, check the CRS, or give a boundary."
        )
    if len(strays):
        x, y = xy[strays[0]]
        feedback.warn(
            f"Points of '{layer.name}' are far from all the others:"
            f" {describe_rows(layer, rows[strays])}. The farthest is at {x:.8g}, {y:.8g}. They"
            " stretch the territory, and may take whole regions: check their signs and the order"
            " of their coordinates, remove them, or give a boundary."
        )
    return Layer(layer.name, columns={}, geometries=np.array([hull]), crs=crs)


def _draw_hull(xy: Array, scale: Array) -> shapely.Polygon:
    """Return the hull with its margin. `scale` makes the units of x and y equally long."""
    size = float(np.hypot(*np.ptp(xy * scale, axis=0)))
    hull = shapely.linestrings(xy * scale).convex_hull.buffer(MARGIN * size, 6)
    return shapely.transform(hull, lambda points: points / scale)


def _draw_hull_on_globe(lonlat: Array, turn: float) -> shapely.Polygon:
    """Return the hull that goes the short way round, and over neither a pole nor itself."""
    longitude = _unwrap_longitudes(lonlat[:, 0], turn)
    latitude = 2 * math.pi * lonlat[:, 1].mean() / turn  # in radians
    scale = np.array([max(math.cos(latitude), MIN_LONGITUDE_SCALE), 1])
    hull = _draw_hull(np.column_stack([longitude, lonlat[:, 1]]), scale)
    middle = (longitude.min() + longitude.max()) / 2
    globe = shapely.box(middle - turn / 2, -turn / 4, middle + turn / 2, turn / 4)
    if not globe.contains(hull):
        hull = hull.intersection(globe)
    if np.ptp(longitude) > turn / 4:  # an edge that long could pass for one over the antimeridian
        return densify_polygons(np.array([hull]), turn / 8)[0]
    return hull


def _unwrap_longitudes(longitude: Array, turn: float) -> Array:
    """Return longitudes shifted by whole turns, so that the widest gap between them is outside."""
    ordered = np.sort(wrap_longitudes(longitude, -turn / 2, turn))
    gaps = np.diff(ordered, prepend=ordered[-1] - turn)  # to the west of each
    widest = gaps.argmax()
    if math.isclose(np.ptp(longitude), turn - gaps[widest], abs_tol=1e-9):
        return longitude
    unwrapped = wrap_longitudes(longitude, ordered[widest] - gaps[widest] / 2, turn)
    return unwrapped - turn if unwrapped.max() > turn else unwrapped


def _is_cut_by_map_edge(xy: Array, crs: Crs, geodesy: Geodesy) -> bool:
    """Tell whether projected points lie at both edges of a world map, as Fiji's do."""
    x = np.sort(xy[:, 0])
    widest = np.diff(x).argmax()
    probes = np.array([x[0], x[widest], x[widest + 1], x[-1]])
    to_lonlat = geodesy.transform(crs, geodesy.crs("EPSG:4326"))
    longitude = to_lonlat(np.column_stack([probes, np.full(4, np.median(xy[:, 1]))]))[:, 0]
    if not np.isfinite(longitude).all():
        return False
    west, before_gap, after_gap, east = longitude
    inner_gap = (after_gap - before_gap) % 360
    outer_gap = (west - east) % 360
    return bool(0 < outer_gap < min(inner_gap, MAX_EDGE_GAP_DEG))


def _fits_one_map(hull: shapely.Polygon, crs: Crs, geodesy: Geodesy) -> bool:
    try:
        Projection(hull, "", crs, geodesy, None)
    except InputError:
        return False
    return True
