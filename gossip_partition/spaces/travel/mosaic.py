"""Travel-time rasters: those of several districts as one, and a sample of one for a map."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...geometry.affine import crs_to_grid, grid_to_crs
from ...geometry.interpolation import interpolated
from ...geometry.projection import transform_between
from ...geometry.territory import Territory
from ...model.data import Grid

MOST_SAMPLES = 250_000


def mosaic(grids: Sequence[Grid]) -> Grid:
    """Return rasters of one CRS on the lattice of the one with the most cells."""
    main = max(grids, key=lambda grid: grid.values.size)
    if len(grids) == 1:
        return main
    middle = main.affine[2]
    corners = [
        grid_to_crs(grid.affine, np.array([[0, 0], grid.values.shape[::-1]])) for grid in grids
    ]
    boxes = np.rint([crs_to_grid(main.affine, ends, main.crs, middle) for ends in corners]).astype(
        int
    )
    origin = boxes[:, 0].min(axis=0)
    values = np.full((boxes[:, 1].max(axis=0) - origin)[::-1], np.nan, np.float32)
    for grid, ((left, top), (right, bottom)) in zip(grids, boxes - origin, strict=True):
        rows, columns = (
            ((np.arange(size) + 0.5) * own / size).astype(int)
            for size, own in zip((bottom - top, right - left), grid.values.shape, strict=True)
        )
        window = values[top:bottom, left:right]
        np.fmin(window, grid.values[np.ix_(rows, columns)], out=window)
    (a, b, _, d, e, _), (x, y) = main.affine, grid_to_crs(main.affine, origin[None])[0].tolist()
    return Grid(values, (a, b, x, d, e, y), main.crs)


def sampled(grid: Grid, territory: Territory) -> Array:
    """Return x, y and the value of every so many cells that have one, in the boundary's CRS."""
    step = int(np.sqrt(np.isfinite(grid.values).sum() / MOST_SAMPLES)) + 1
    values = grid.values[::step, ::step]
    row, column = np.nonzero(np.isfinite(values))
    centres = grid_to_crs(grid.affine, np.column_stack([column, row]) * step + 0.5)
    to_boundary = transform_between(territory.projection.geodesy, grid.crs, territory.crs)
    return np.column_stack([interpolated(to_boundary, centres), values[row, column]])
