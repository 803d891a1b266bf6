"""Where a raster's grid lies on the ground of a territory."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, squared_norm
from ..errors import InputError
from ..model.data import Raster
from .cover import Outlines
from .globe import closed_at_seam, earth_centred
from .projection import transform_between
from .territory import Territory


class Placement:
    """Maps between the boundary's CRS, a raster's columns and rows, and the working plane."""

    def __init__(self, raster: Raster, territory: Territory) -> None:
        if raster.crs is None:
            raise InputError(f"The raster '{raster.name}' has no CRS: assign the one it is in.")
        self.name, self.shape, self.crs = raster.name, raster.shape, raster.crs
        a, b, c, d, e, f = raster.affine
        self._axes, self._origin = np.array([[a, d], [b, e]]), np.array([c, f])
        projection = territory.projection
        self._from_boundary = transform_between(projection.geodesy, territory.crs, self.crs)
        self._to_plane = transform_between(projection.geodesy, self.crs, projection.crs)
        self._to_lonlat = transform_between(projection.geodesy, self.crs, projection.wgs84)

    def outlines(self, territory: Territory, polygons: Array) -> Outlines:
        """Return the edges of polygons of the boundary's CRS, in columns and rows."""
        if (
            self.crs.wkt == territory.crs.wkt
            and np.ptp(territory.shape.bounds[::2]) < (self.crs.turn or 0) / 4
        ):
            edges = Outlines.of(
                polygons
            )  # straight on the raster as they are, and clear of the seam
        else:
            edges = territory.outlines(polygons, self._from_boundary)
        rows, columns = self.shape
        corners = self._coordinates(np.array([[0, 0], [columns, 0], [0, rows], [columns, rows]]))
        if self.crs.turn and np.isfinite(edges.start).all():
            middle = corners[:, 0].mean()
            edges = closed_at_seam(edges, middle - self.crs.turn / 2, self.crs.turn)
        elif not np.isfinite(edges.start).all() or self._torn(edges):
            raise InputError(
                f"The territory '{territory.name}' lies outside, or across the edge of, the CRS of"
                f" the raster '{self.name}' ({self.crs.name}): check both CRSs."
            )
        inverse = np.linalg.inv(self._axes)
        start, end = ((points - self._origin) @ inverse for points in (edges.start, edges.end))
        return Outlines(start, end, edges.owner)

    def in_plane(self, cells: Array) -> Array:
        """Return (n, 2) columns and rows as points of the working plane."""
        return self._to_plane(self._coordinates(cells))

    def areas_km2(self, rows: Array, columns: Array) -> Array:
        """Return the ground area of the cells at all these rows and columns; NaN off the Earth."""
        centres = np.stack(np.meshgrid(columns + 0.5, rows + 0.5), axis=-1).reshape(-1, 2)
        step = 0.1  # of a cell: short enough for a chord to be as long as its arc

        def side(offset: Array) -> Array:
            ends = (self._to_lonlat(self._coordinates(centres + s * offset)) for s in (1, -1))
            return np.subtract(*(earth_centred(end) for end in ends)) / step

        with np.errstate(invalid="ignore"):
            across, down = (side(offset) for offset in np.eye(2) * step / 2)
            area = np.sqrt(squared_norm(np.cross(across, down)))
        return area.reshape(len(rows), len(columns)) / 1e6

    def _coordinates(self, cells: Array) -> Array:
        return cells @ self._axes + self._origin

    @staticmethod
    def _torn(edges: Outlines) -> bool:
        """Tell whether short edges have come out long, by crossing the projection's own seam."""
        if not len(edges.owner):
            return False
        longest = np.abs(edges.end - edges.start).max()
        return bool(longest > 1e6 and longest > 0.5 * np.ptp(edges.start, axis=0).max())
