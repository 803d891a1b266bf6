"""A list of customers that is given alone: it is the demand, and a territory is drawn around it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely

from ..errors import InputError
from ..feedback import Feedback
from ..geometry.polygons import crs_of
from ..model.data import Geodesy, Layer
from ..naming import name_option
from .coordinates import locate_rows
from .fields import spelt

MARGIN = 0.04  # of the customers' extent: how far around them the territory reaches
MIN_LONGITUDE_SCALE = 0.05  # keeps the margin finite near a pole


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
    return values | {"boundary": _draw_territory(layer), "demand": layer, "weight": weight}


def _draw_territory(layer: Layer) -> Layer:
    """Return the convex hull of a layer's points, with a margin."""
    crs = crs_of(layer)
    xy = shapely.get_coordinates(layer.shapes)
    xy = xy[np.isfinite(xy).all(axis=1)]
    scale = np.ones(2)  # of x and y, to make their units equally long on the ground
    if crs.turn and xy.any():
        xy = xy[xy.any(axis=1)]  # 0, 0 stands for "unknown"
        crosses_antimeridian = np.ptp(xy[:, 0] % crs.turn) < np.ptp(xy[:, 0]) - crs.turn / 4
        if crosses_antimeridian:
            xy[:, 0] %= crs.turn
        latitude = 2 * math.pi * xy[:, 1].mean() / crs.turn  # in radians
        scale[0] = max(math.cos(latitude), MIN_LONGITUDE_SCALE)
    size = float(np.hypot(*np.ptp(xy * scale, axis=0))) if len(xy) else 0
    if not size:
        raise InputError(
            f"The points of '{layer.name}' are all at one place, so no territory can be drawn"
            " around them: give a boundary."
        )
    hull = shapely.linestrings(xy * scale).convex_hull.buffer(MARGIN * size, 6)
    boundary = shapely.transform(hull, lambda points: points / scale)
    return Layer(layer.name, columns={}, geometries=np.array([boundary]), crs=crs)
