"""Between a grid's columns and rows, and the coordinates of its CRS."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..model.data import Affine, Crs
from .globe import wrap_longitudes


def grid_to_crs(affine: Affine, position: Array) -> Array:
    """Return the points of a grid's CRS at (n, 2) columns and rows."""
    a, b, c, d, e, f = affine
    return position @ np.array([[a, d], [b, e]]) + (c, f)


def crs_to_grid(affine: Affine, points: Array, crs: Crs, middle: float) -> Array:
    """Return the columns and rows of points. Longitudes are wrapped to lie around `middle`."""
    a, b, c, d, e, f = affine
    with np.errstate(invalid="ignore"):
        if crs.turn:
            longitude = wrap_longitudes(points[:, 0], middle - crs.turn / 2, crs.turn)
            points = np.column_stack([longitude, points[:, 1]])
        return (points - (c, f)) @ np.linalg.inv([[a, d], [b, e]])


def move_origin(affine: Affine, position: Array) -> Affine:
    """Return the affine of a grid with the same cells that begins at this column and row."""
    a, b, _, d, e, _ = affine
    x, y = grid_to_crs(affine, position[None])[0].tolist()
    return a, b, x, d, e, y
