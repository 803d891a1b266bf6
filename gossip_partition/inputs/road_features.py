"""The features of a road layer by their part in it: lines to travel, and points that may block."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from shapely import GeometryType

from ..arrays import Array
from ..feedback import Feedback
from ..model.data import Layer
from .joining import take_in_order
from .osm_tags import Tags
from .overture import is_overture, translate_overture
from .speeds import FERRY

# Ways that OpenStreetMap gives no `highway`: a key, and its value, which is then the class.
OTHER_WAYS = {
    "route": FERRY,
    "man_made": "pier",
    "railway": "platform",
    "public_transport": "platform",
}


class RoadFeatures(NamedTuple):
    lines: Layer
    points: Layer


def sort_road_features(layer: Layer, mode: str, feedback: Feedback) -> RoadFeatures:
    """Part the lines from the points. Walkers and cyclists also go around the edges of squares."""
    type_id = shapely.get_type_id(layer.shapes)
    is_point = np.isin(type_id, (GeometryType.POINT, GeometryType.MULTIPOINT))
    is_polygon = np.isin(type_id, (GeometryType.POLYGON, GeometryType.MULTIPOLYGON))
    is_line = ~is_point & ~is_polygon
    points = layer.take(is_point)
    if mode in ("walk", "cycle") and is_polygon.any():
        polygons = np.flatnonzero(is_polygon)
        tags = Tags(layer.take(polygons))
        squares = polygons[add_other_ways(tags, tags.first_of("highway", "fclass")) != ""]
        shapes = layer.shapes.copy()
        shapes[squares] = shapely.boundary(shapes[squares])
        layer = replace(layer, geometries=shapes)
        is_line[squares] = True
    lines = layer if is_line.all() else take_in_order(layer, np.flatnonzero(is_line))
    if is_overture(lines):
        lines = translate_overture(lines, feedback)
    return RoadFeatures(lines, points)


def add_other_ways(tags: Tags, kind: Array) -> Array:
    """Return the classes, with one for each ferry, pier or platform that has none."""
    for key, value in OTHER_WAYS.items():
        if key in tags:
            kind = np.where((kind == "") & (tags[key] == value), value, kind)
    return kind
