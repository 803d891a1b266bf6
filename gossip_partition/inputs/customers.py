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
from ..naming import called
from .coordinates import located
from .fields import spelt

MARGIN = 0.04  # of the customers' extent: how far around them the territory reaches


def with_territory(values: dict[str, Any], geodesy: Geodesy, feedback: Feedback) -> dict[str, Any]:
    """Return a tool's values with a boundary, if only demand points were given."""
    boundary, demand, weight = (values.get(key) for key in ("boundary", "demand", "weight"))
    alone = demand is None and values.get("density") is None
    given = demand if boundary is None else boundary if alone else None
    if given is None:
        return values
    layer = located(given, geodesy)
    if shapely.get_dimensions(layer.shapes).max(initial=-1) != 0:
        return values | {"boundary": layer}
    if weight is not None:
        weight = spelt(called("weight", "The demand field"), weight, layer.name, layer.columns)
    feedback.info(f"No boundary was given, so the territory is drawn around '{layer.name}'.")
    return values | {"boundary": _around(layer), "demand": layer, "weight": weight}


def _around(layer: Layer) -> Layer:
    crs, xy, scale = crs_of(layer), shapely.get_coordinates(layer.shapes), np.ones(2)
    xy = xy[np.isfinite(xy).all(axis=1)]
    if crs.turn and xy.any():
        xy = xy[xy.any(axis=1)]  # 0, 0 stands for "unknown"
        if np.ptp(xy[:, 0] % crs.turn) < np.ptp(xy[:, 0]) - crs.turn / 4:  # across the antimeridian
            xy[:, 0] %= crs.turn
        scale[0] = max(math.cos(2 * math.pi * xy[:, 1].mean() / crs.turn), 0.05)
    size = float(np.hypot(*np.ptp(xy * scale, axis=0))) if len(xy) else 0
    if not size:
        raise InputError(
            f"The points of '{layer.name}' are all at one place, so no territory can be drawn"
            " around them: give a boundary."
        )
    hull = shapely.linestrings(xy * scale).convex_hull.buffer(MARGIN * size, 6)
    return Layer(layer.name, {}, np.array([shapely.transform(hull, lambda at: at / scale)]), crs)
