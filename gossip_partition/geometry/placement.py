"""Where a raster's grid lies on the ground of a territory."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, squared_norm
from ..errors import InputError
from ..model.data import Raster, missing_crs_error
from .cover import Outlines
from .globe import close_at_seam, earth_centred
from .projection import transform_between
from .territory import Territory

TORN_EDGE = 1e6  # in a projected CRS's units: no densified edge is this long, unless over a seam


class Placement:
    """Maps between the boundary's CRS, a raster's columns and rows, and the working plane."""

    def __init__(self, raster: Raster, territory: Territory) -> None:
        if raster.crs is None:
            raise missing_crs_error(f"The raster '{raster.name}'")
        self.name = raster.name
        self.shape = raster.shape
        self.crs = raster.crs
        a, b, c, d, e, f = raster.affine
        self._axes = np.array([[a, d], [b, e]])
        self._origin = np.array([c, f])
        projection = territory.projection
        self._from_boundary = transform_between(projection.geodesy, territory.crs, self.crs)
        self._to_plane = transform_between(projection.geodesy, self.crs, projection.crs)
        self._to_lonlat = transform_between(projection.geodesy, self.crs, projection.wgs84)

    def trace_outlines(self, territory: Territory, polygons: Array) -> Outlines:
        """Return the edges of polygons of the boundary's CRS, in columns and rows."""
        turn = self.crs.turn
        west, _, east, _ = territory.shape.bounds
        if self.crs.wkt == territory.crs.wkt and turn and east - west < turn / 4:
            # The edges are straight on the raster as they are, and clear of the seam.
            edges = Outlines.of(polygons)
        else:
            edges = territory.outlines(polygons, self._from_boundary)
        is_finite = np.isfinite(edges.start).all()
        if turn and is_finite:
            rows, columns = self.shape
            corners = self._to_crs(np.array([[0, 0], [columns, 0], [0, rows], [columns, rows]]))
            edges = close_at_seam(edges, corners[:, 0].mean() - turn / 2, turn)
        elif not is_finite or _is_torn(edges):
            raise InputError(
                f"The territory '{territory.name}' lies outside, or across the edge of, the CRS of"
                f" the raster '{self.name}' ({self.crs.name}): check both CRSs."
            )
        return Outlines(self._to_grid(edges.start), self._to_grid(edges.end), edges.owner)

    def to_plane(self, position: Array) -> Array:
        """Return (n, 2) columns and rows as points of the working plane."""
        return self._to_plane(self._to_crs(position))

    def areas_km2(self, rows: Array, columns: Array) -> Array:
        """Return the ground area of the cells at all these rows and columns; NaN off the Earth."""
        centres = np.stack(np.meshgrid(columns + 0.5, rows + 0.5), axis=-1).reshape(-1, 2)
        step = 0.1  # of a cell: short enough for a chord to be as long as its arc

        def measure_side(half_step: Array) -> Array:
            ahead = earth_centred(self._to_lonlat(self._to_crs(centres + half_step)))
            behind = earth_centred(self._to_lonlat(self._to_crs(centres - half_step)))
            return (ahead - behind) / step

        with np.errstate(invalid="ignore"):
            across = measure_side(np.array([step / 2, 0]))
            down = measure_side(np.array([0, step / 2]))
            area_m2 = np.sqrt(squared_norm(np.cross(across, down)))
        return area_m2.reshape(len(rows), len(columns)) / 1e6

    def _to_crs(self, position: Array) -> Array:
        return position @ self._axes + self._origin

    def _to_grid(self, points: Array) -> Array:
        return (points - self._origin) @ np.linalg.inv(self._axes)


def _is_torn(edges: Outlines) -> bool:
    """Tell whether short edges have come out long, by crossing the projection's own seam."""
    if not len(edges.owner):
        return False
    longest = np.abs(edges.end - edges.start).max()
    return bool(longest > TORN_EDGE and longest > 0.5 * np.ptp(edges.start, axis=0).max())
