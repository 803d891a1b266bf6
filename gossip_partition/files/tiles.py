"""Several rasters on one grid, as one raster."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from ..arrays import Array
from ..demand.nodata import is_untagged_nodata
from ..errors import InputError
from ..feedback import Feedback
from ..model.data import Raster

ALIGNED = 0.01  # of a cell: how far a tile's corner may lie from the first tile's grid


class Mosaic:
    """The `Raster` of tiles. No cell is resampled, and one that tiles share counts once."""

    def __init__(self, tiles: Sequence[Raster], feedback: Feedback) -> None:
        first = tiles[0]
        self.name, self.crs = f"{first.name} and {len(tiles) - 1:,} more", first.crs
        self.description = "\n".join(dict.fromkeys(tile.description for tile in tiles))
        self._tiles, self._feedback = tiles, feedback
        starts = np.array([_start(tile, first) for tile in tiles])  # (tiles, 2): row and column
        top, left = starts.min(axis=0).tolist()
        self._starts = starts - (top, left)
        self._stops = self._starts + [tile.shape for tile in tiles]
        rows, columns = self._stops.max(axis=0).tolist()
        a, b, c, d, e, f = first.affine
        self.shape = (rows, columns)
        self.affine = (a, b, c + a * left + b * top, d, e, f + d * left + e * top)
        feedback.info(f"{self.name}: {len(tiles):,} tiles are read as one raster.")
        if shapely.union_all(shapely.box(*self._starts.T, *self._stops.T)).area < rows * columns:
            feedback.warn(
                f"The tiles {self.name} do not fill a rectangle, and the rest of it has no data:"
                " check that no tile of the territory is missing."
            )

    def read(self, row: int, column: int, rows: int, columns: int) -> Array:
        values = np.full((rows, columns), np.nan)
        starts = np.maximum(self._starts, (row, column))
        stops = np.minimum(self._stops, (row + rows, column + columns))
        for index in np.flatnonzero((stops > starts).all(axis=1)).tolist():
            height, width = (stops[index] - starts[index]).tolist()
            own_row, own_column = (starts[index] - self._starts[index]).tolist()
            new = self._tiles[index].read(own_row, own_column, height, width)
            new[is_untagged_nodata(new)] = np.nan
            top, left = starts[index] - (row, column)
            old = values[top : top + height, left : left + width]
            free = np.isnan(old) | (old == 0)  # tiles are often padded with zeros
            both = ~free & ~np.isnan(new) & (new != 0)
            if not np.allclose(old[both], new[both], rtol=1e-6, atol=0):
                self._disagree(index)
            np.copyto(old, new, where=free & ~np.isnan(new))
        return values

    def _disagree(self, index: int) -> None:
        name, extents = self._tiles[index].name, np.hstack([self._starts, self._stops])
        for twin in np.flatnonzero((extents[:index] == extents[index]).all(axis=1)):
            raise InputError(
                f"{self._tiles[twin].name} and {name} cover the same ground with different values,"
                " so they are not tiles of one raster: give the one that is meant, or their sum."
            )
        self._feedback.warn(
            f"{name} overlaps another tile, with different values. Each such cell counts once, with"
            " the value of the tile that comes first."
        )


def _start(tile: Raster, first: Raster) -> Array:
    """Return the row and column, on the grid of `first`, at which a tile starts."""
    systems = {each.crs and (each.crs.proj or each.crs.wkt) for each in (tile, first)}
    if len(systems) > 1:
        raise InputError(
            f"The tiles {first.name} and {tile.name} are in different CRSs: give tiles of one"
            " raster, or merge them in a way that keeps their sum."
        )
    rows, columns = tile.shape
    corners = np.array([[0, columns, 0], [0, 0, rows]])  # as columns, then rows
    own, grid = np.reshape(tile.affine, (2, 3)), np.reshape(first.affine, (2, 3))
    starts = np.linalg.solve(grid[:, :2], own[:, :2] @ corners + own[:, 2:] - grid[:, 2:]) - corners
    start = starts[:, :1].round()
    if np.abs(starts - start).max() > ALIGNED:
        raise InputError(
            f"The cells of {tile.name} do not line up with those of {first.name}, and resampling"
            " would change their values: give tiles of one grid, or merge them in a way that keeps"
            " their sum, such as gdalwarp -r sum."
        )
    return start[::-1, 0].astype(int)
