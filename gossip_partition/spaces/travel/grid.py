"""A grid of cells over a territory, on which travel times are found."""

from __future__ import annotations

from functools import cached_property, partial
from types import SimpleNamespace
from typing import cast

import numpy as np
import shapely
from scipy import ndimage

from ...arrays import Array, squared_norm
from ...feedback import Feedback
from ...geometry.affine import crs_to_grid, grid_to_crs
from ...geometry.cover import Cover, CoveredCells
from ...geometry.globe import earth_centred
from ...geometry.interpolation import interpolate_transform
from ...geometry.placement import Placement
from ...geometry.projection import transform_between
from ...geometry.territory import Territory
from ...model.data import Affine, Crs, Raster, Transform
from ...model.network import Edges, join_edges

CHUNK = 500_000  # points transformed between checks for cancelling
STEPS = ((0, 1), (1, 0), (1, 1), (1, -1))  # rows and columns to half of a cell's eight neighbours
LEAST_SHARE = 1e-6  # of a cell: a polygon that covers no more only touches it, but for rounding


class CellGrid:
    """Cells in any CRS. Positions on the grid are (n, 2) columns and rows, whole at corners."""

    def __init__(
        self, name: str, crs: Crs, affine: Affine, shape: tuple[int, int], territory: Territory
    ) -> None:
        self.crs = crs
        self.affine = affine
        self.shape = shape
        self.territory = territory
        header = SimpleNamespace(name=name, crs=crs, affine=affine, shape=shape)
        self.placement = Placement(cast(Raster, header), territory)
        self._middle = grid_to_crs(affine, np.array([shape[::-1]]) / 2)[0]

    def make_locator(self, crs: Crs) -> Transform:
        """Return the transform from points in `crs` to positions on the grid."""
        transform = transform_between(self.territory.projection.geodesy, crs, self.crs)

        def transform_exactly(points: Array) -> Array:
            return crs_to_grid(self.affine, transform(points), self.crs, self._middle[0])

        return partial(interpolate_transform, transform_exactly)

    @cached_property
    def from_plane(self) -> Transform:
        return self.make_locator(self.territory.projection.crs)

    def cell_at(self, position: Array) -> Array:
        """Return the flat index of the cell at each position, or of the nearest if it is off."""
        rows, columns = self.shape
        # Unlike `clip`, these bring NaN onto the grid too.
        column = np.fmin(np.fmax(position[:, 0], 0), columns - 1).astype(int)
        row = np.fmin(np.fmax(position[:, 1], 0), rows - 1).astype(int)
        return row * columns + column

    def cell_under(self, xy: Array) -> Array:
        """Return the flat index of the cell under each point of the plane, or of the nearest."""
        return self.cell_at(self.from_plane(xy))

    def centres(self, cells: Array) -> Array:
        """Return the position of the centres of cells, given by flat index."""
        row, column = np.divmod(cells, self.shape[1])
        return np.column_stack([column, row]) + 0.5

    def find_nearest_cells(self, chosen: Array) -> Array:
        """Return for each cell the nearest of the `chosen` ones. Both are flat."""
        row, column = ndimage.distance_transform_edt(
            ~chosen.reshape(self.shape),
            sampling=self.cell_m[::-1],
            return_distances=False,
            return_indices=True,
        )
        return (row * self.shape[1] + column).ravel()

    def _to_earth_centred(self, position: Array, feedback: Feedback) -> Array:
        """Return Earth-centred metres, (n, 3), for positions."""
        projection = self.territory.projection
        to_lonlat = transform_between(projection.geodesy, self.crs, projection.wgs84)

        def transform_exactly(position: Array) -> Array:
            with np.errstate(invalid="ignore"):
                return earth_centred(to_lonlat(grid_to_crs(self.affine, position)))

        result = np.empty((len(position), 3))
        for start in range(0, len(position), CHUNK):
            feedback.check()
            result[start : start + CHUNK] = interpolate_transform(
                transform_exactly, position[start : start + CHUNK]
            )
        return result

    @cached_property
    def cell_m(self) -> Array:
        """The width and height on the ground of a cell in the territory."""
        position = self.from_plane(shapely.get_coordinates(self.territory.flat.point_on_surface()))
        hundredths = np.array([[0, 0], [0.01, 0], [0, 0.01]])  # of a cell, across and down
        corner, *ends = self._to_earth_centred(position + hundredths, Feedback())
        return 100 * np.sqrt(squared_norm(np.array(ends) - corner))

    def find_covered_cells(self, polygons: Array) -> CoveredCells:
        """Return the cells that polygons of the boundary's CRS cover, wholly or in part."""
        return Cover(self.placement.trace_outlines(self.territory, polygons), self.shape).cells()

    @cached_property
    def land(self) -> Array:
        """The share of each cell that lies in the territory, flat."""
        cells = self.find_covered_cells(np.array([self.territory.shape]))
        share = np.zeros(self.shape, np.float32)
        share[cells.row, cells.column] = np.where(cells.share > LEAST_SHARE, cells.share, 0)
        return share.ravel()

    def join_neighbours(self, cells: Array, feedback: Feedback) -> Edges:
        """Join each of `cells` to its eight neighbours among them, by their ground metres apart.

        The edges' ends are indexes into `cells`, which are flat indexes.
        """
        earth = self._to_earth_centred(self.centres(cells), feedback)
        row, column = np.divmod(cells, self.shape[1])
        node = np.full((self.shape[0] + 1, self.shape[1] + 1), -1, np.int32)  # with an empty rim
        node[row, column] = np.arange(len(cells))
        parts = []
        for down, across in STEPS:
            feedback.check()
            head = node[row + down, column + across]
            tail = np.flatnonzero(head >= 0).astype(np.int32)
            metres = np.sqrt(squared_norm(earth.take(tail, 0) - earth.take(head[tail], 0)))
            parts.append(Edges(tail, head[tail], metres).take(np.isfinite(metres)))
        return join_edges(*parts)
