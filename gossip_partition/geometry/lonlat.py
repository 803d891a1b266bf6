"""Result layers as KML and GeoJSON (RFC 7946) want them.

That is in longitudes from -180° to 180° on WGS 84, cut at the antimeridian, with outer rings that
run counter-clockwise and holes that run clockwise.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Array
from ..model.data import Geodesy, Layer
from .globe import wrap_longitudes
from .polygons import collect_polygons, simple_parts, split_at_seam, valid
from .projection import transform_between
from .rings import Rings, densify_polygons

TURN = 360
LEAST_EDGES_ACROSS = 200  # a projected map: a longer edge would bend in degrees
LONGEST_EDGE_IN_DEGREES = 270  # as in reading: a longer one goes the short way round


def convert_to_lonlat(layer: Layer, geodesy: Geodesy, decimals: int | None = None) -> Layer:
    """Return a layer of points or polygons in that form.

    With `decimals`, polygons are rounded first, since rounding can flatten or turn a thin ring.
    """
    crs = layer.known_crs
    wgs84 = geodesy.crs("EPSG:4326")
    to_lonlat = transform_between(geodesy, crs, wgs84)
    shapes = layer.shapes.copy()

    is_point = shapely.get_dimensions(shapes) == 0
    shapes[is_point] = shapely.transform(shapes[is_point], lambda xy: _wrap_points(to_lonlat(xy)))

    is_polygon = shapely.area(shapes) > 0
    if is_polygon.any():
        polygons = shapes[is_polygon] if crs.turn else _split_long_edges(shapes[is_polygon])
        longest_edge = LONGEST_EDGE_IN_DEGREES if crs.turn else TURN / 2
        polygons = _cut_at_antimeridian(shapely.transform(polygons, to_lonlat), longest_edge)
        if decimals is not None:
            polygons = shapely.set_precision(polygons, 10.0**-decimals)
        shapes[is_polygon] = shapely.reverse(shapely.normalize(polygons))  # normal is clockwise
    return replace(layer, geometries=shapes, crs=wgs84)


def _wrap_points(lonlat: Array) -> Array:
    longitude, latitude = lonlat.T
    wrapped = wrap_longitudes(longitude, -TURN / 2, TURN)
    return np.column_stack([np.where(np.abs(longitude) > TURN / 2, wrapped, longitude), latitude])


def _split_long_edges(polygons: Array) -> Array:
    west, south, east, north = shapely.total_bounds(polygons)
    return densify_polygons(polygons, max(east - west, north - south) / LEAST_EDGES_ACROSS)


def _cut_at_antimeridian(polygons: Array, longest_edge: float) -> Array:
    """Return valid MultiPolygons, none of whose parts jumps across ±180° or lies beyond it."""
    parts, row = simple_parts(polygons)
    rings = Rings.of(parts)
    longitude = rings.points[:, 0]
    step = np.abs(np.diff(longitude, prepend=0))
    ends_an_edge = np.diff(rings.ring, prepend=-1) == 0
    jumps = ends_an_edge & (step > longest_edge) & (step != TURN)  # a polar cap's is a full turn
    is_beyond = np.abs(longitude) > TURN / 2
    for part in np.unique(rings.part[rings.ring[jumps | is_beyond]]):
        parts[part] = split_at_seam(parts[part], TURN)
    parts, index = simple_parts(parts)
    return valid(collect_polygons(parts, row[index], len(polygons)))
