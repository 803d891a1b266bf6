"""Between a grid's columns and rows, and the coordinates of its CRS."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..model.data import Affine, Crs
from .globe import wrapped


def coordinates(affine: Affine, position: Array) -> Array:
    """Return the points of a grid's CRS at (n, 2) columns and rows."""
    a, b, c, d, e, f = affine
    return position @ np.array([[a, d], [b, e]]) + (c, f)


def positions(affine: Affine, points: Array, crs: Crs, middle: float) -> Array:
    """Return the columns and rows of points, with longitudes taken as near to `middle`."""
    a, b, c, d, e, f = affine
    with np.errstate(invalid="ignore"):
        if crs.turn:
            longitude = wrapped(points[:, 0], middle - crs.turn / 2, crs.turn)
            points = np.column_stack([longitude, points[:, 1]])
        return (points - (c, f)) @ np.linalg.inv([[a, d], [b, e]])
