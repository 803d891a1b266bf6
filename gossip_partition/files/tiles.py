"""Several rasters on one grid, as one raster."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from ..arrays import Array
from ..demand.nodata import is_untagged_nodata
from ..errors import InputError
from ..feedback import Feedback
from ..model.data import Raster, missing_crs_error

MAX_MISALIGNMENT = 0.01  # of a cell: how far a tile's corner may lie from the first tile's grid


class Mosaic:
    """The `Raster` of tiles. No cell is resampled, and one that tiles share counts once."""

    def __init__(self, tiles: Sequence[Raster], feedback: Feedback) -> None:
        first = tiles[0]
        self.name = f"{first.name} and {len(tiles) - 1:,} more"
        self.crs = first.crs
        self.description = "\n".join(dict.fromkeys(tile.description for tile in tiles))
        self._tiles = tiles
        self._feedback = feedback
        starts = np.array(
            [_locate_tile(tile, first) for tile in tiles]
        )  # (tiles, 2): row and column
        top, left = starts.min(axis=0).tolist()
        self._starts = starts - (top, left)
        self._stops = self._starts + [tile.shape for tile in tiles]
        rows, columns = self._stops.max(axis=0).tolist()
        a, b, c, d, e, f = first.affine
        self.shape = (rows, columns)
        self.affine = (a, b, c + a * left + b * top, d, e, f + d * left + e * top)
        feedback.info(f"{self.name}: {len(tiles):,} tiles are read as one raster.")
        covered = shapely.union_all(shapely.box(*self._starts.T, *self._stops.T))
        if covered.area < rows * columns:
            feedback.warn(
                f"The tiles {self.name} do not fill a rectangle, and the rest of it has no data:"
                " check that no tile of the territory is missing."
            )

    def read(self, row: int, column: int, rows: int, columns: int) -> Array:
        values = np.full((rows, columns), np.nan)
        starts = np.maximum(self._starts, (row, column))
        stops = np.minimum(self._stops, (row + rows, column + columns))
        in_window = (stops > starts).all(axis=1)
        for index in np.flatnonzero(in_window).tolist():
            height, width = (stops[index] - starts[index]).tolist()
            tile_row, tile_column = (starts[index] - self._starts[index]).tolist()
            new = self._tiles[index].read(tile_row, tile_column, height, width)
            new[is_untagged_nodata(new)] = np.nan
            top, left = starts[index] - (row, column)
            old = values[top : top + height, left : left + width]
            free = np.isnan(old) | (old == 0)  # tiles are often padded with zeros
            overlap = ~free & ~np.isnan(new) & (new != 0)
            if not np.allclose(old[overlap], new[overlap], rtol=1e-6, atol=0):
                self._report_conflict(index)
            np.copyto(old, new, where=free & ~np.isnan(new))
        return values

    def _report_conflict(self, index: int) -> None:
        """Warn of a tile that differs from an earlier one; refuse it if their extents are equal."""
        name = self._tiles[index].name
        extents = np.hstack([self._starts, self._stops])
        same_extent = np.flatnonzero((extents[:index] == extents[index]).all(axis=1))
        if len(same_extent):
            earlier = self._tiles[same_extent[0]]
            raise InputError(
                f"{earlier.name} and {name} cover the same ground with different values,"
                " so they are not tiles of one raster: give the one that is meant, or their sum."
            )
        self._feedback.warn(
            f"{name} overlaps another tile, with different values. Each such cell counts once, with"
            " the value of the tile that comes first."
        )


def _locate_tile(tile: Raster, first: Raster) -> Array:
    """Return the row and column, on the grid of `first`, at which a tile starts."""
    systems = {crs and (crs.proj or crs.wkt) for crs in (tile.crs, first.crs)}
    if len(systems) > 1 and None in systems:
        raise missing_crs_error(f"The tile {first.name if tile.crs else tile.name}")
    if len(systems) > 1:
        raise InputError(
            f"The tiles {first.name} and {tile.name} are in different CRSs: give tiles of one"
            " raster, or merge them in a way that keeps their sum."
        )
    rows, columns = tile.shape
    corners = np.array([[0, columns, 0], [0, 0, rows]])  # (2, 3): column and row of three corners
    tile_affine = np.reshape(tile.affine, (2, 3))
    grid_affine = np.reshape(first.affine, (2, 3))
    corners_on_ground = tile_affine[:, :2] @ corners + tile_affine[:, 2:]
    corners_on_grid = np.linalg.solve(grid_affine[:, :2], corners_on_ground - grid_affine[:, 2:])
    starts = corners_on_grid - corners  # the same for each corner, if the grids line up
    start = starts[:, :1].round()
    if np.abs(starts - start).max() > MAX_MISALIGNMENT:
        raise InputError(
            f"The cells of {tile.name} do not line up with those of {first.name}, and resampling"
            " would change their values: give tiles of one grid, or merge them in a way that keeps"
            " their sum, such as gdalwarp -r sum."
        )
    return start[::-1, 0].astype(int)
