"""Travel-time rasters: those of several districts as one, and a sample of one for a map."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...geometry.affine import crs_to_grid, grid_to_crs, move_origin
from ...geometry.interpolation import interpolate_transform
from ...geometry.projection import transform_between
from ...geometry.territory import Territory
from ...model.data import Grid

MOST_SAMPLES = 250_000  # more would draw a finer map, in a larger report


def mosaic(grids: Sequence[Grid]) -> Grid:
    """Return rasters of one CRS on the lattice of the one with the most cells."""
    largest = max(grids, key=lambda grid: grid.values.size)
    if len(grids) == 1:
        return largest
    boxes = np.array([_locate_corners(grid, largest) for grid in grids])
    origin = boxes[:, 0].min(axis=0)
    width, height = boxes[:, 1].max(axis=0) - origin
    values = np.full((height, width), np.nan, np.float32)
    for grid, box in zip(grids, boxes - origin, strict=True):
        (left, top), (right, bottom) = box
        rows = _resample_axis(grid.values.shape[0], bottom - top)
        columns = _resample_axis(grid.values.shape[1], right - left)
        window = values[top:bottom, left:right]
        np.fmin(window, grid.values[np.ix_(rows, columns)], out=window)
    return Grid(values, move_origin(largest.affine, origin), largest.crs)


def _locate_corners(grid: Grid, lattice: Grid) -> Array:
    """Return the first and last corner of `grid`, (2, 2), in columns and rows of `lattice`."""
    corners = grid_to_crs(grid.affine, np.array([[0, 0], grid.values.shape[::-1]]))
    position = crs_to_grid(lattice.affine, corners, lattice.crs, middle=lattice.affine[2])
    return np.rint(position).astype(int)


def _resample_axis(old_count: int, new_count: int) -> Array:
    """Return the old cell under the centre of each new cell, where both span the same length."""
    return ((np.arange(new_count) + 0.5) * old_count / new_count).astype(int)


def sample_cells(grid: Grid, territory: Territory) -> Array:
    """Return x, y and the value of every so many cells that have one, in the boundary's CRS."""
    step = int(np.sqrt(np.isfinite(grid.values).sum() / MOST_SAMPLES)) + 1
    values = grid.values[::step, ::step]
    row, column = np.nonzero(np.isfinite(values))
    centres = grid_to_crs(grid.affine, np.column_stack([column, row]) * step + 0.5)
    to_boundary = transform_between(territory.projection.geodesy, grid.crs, territory.crs)
    return np.column_stack([interpolate_transform(to_boundary, centres), values[row, column]])
