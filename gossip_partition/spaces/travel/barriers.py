"""Lines that cannot be crossed and polygons that cannot be entered, on a grid."""

from __future__ import annotations

import numpy as np
import shapely
from scipy import ndimage

from ...arrays import Array
from ...errors import InputError
from ...feedback import Feedback
from ...geometry.polygons import crs_of, polygon_layer, simple_parts, valid
from ...geometry.walk import walk
from ...inputs.demand_layer import polygons_on
from ...model.data import Layer
from .grid import CHUNK, CellGrid

# Of a cell. A barrier through a cell's very centre would cut it off from both sides.
NUDGE = np.array([1e-4, 3.7e-5])


class Barriers:
    """A layer's barriers, or none. All points are positions on the grid."""

    def __init__(self, layer: Layer | None, grid: CellGrid, feedback: Feedback) -> None:
        self._grid, self._feedback = grid, feedback
        self._solid = shapely.MultiPolygon()
        segments = np.zeros((0, 2, 2)) if layer is None else self._read(layer)
        self._tree = shapely.STRtree(shapely.linestrings(segments))
        rows, columns = grid.shape
        steps = walk(
            segments[:, 0], segments[:, 1], np.arange(columns + 1.0), np.arange(rows + 1.0)
        )
        on_grid = (steps.column >= 0) & (steps.column < columns)
        near = np.zeros(grid.shape, bool)
        if on_grid.any():
            near[steps.row[on_grid], steps.column[on_grid]] = True
            near = ndimage.maximum_filter(near, 3)
        elif layer is not None:
            feedback.warn(f"No barrier of '{layer.name}' is near the territory: check its CRS.")
        self.near = near.ravel()  # cells from which a step may cross a barrier

    def hold(self, points: Array) -> Array:
        """Return which points lie in a barrier polygon."""
        held = np.zeros(len(points), bool)
        for start in range(0, 0 if self._solid.is_empty else len(points), CHUNK):
            self._feedback.check()
            x, y = points[start : start + CHUNK].T
            held[start : start + CHUNK] = shapely.contains_xy(self._solid, x, y)
        return held

    def cross(self, start: Array, end: Array) -> Array:
        """Return which straight steps touch a barrier line, or the outline of a polygon."""
        crossed = np.zeros(len(start), bool)
        for first in range(0, len(start) if len(self._tree) else 0, CHUNK // 10):
            self._feedback.check()
            rows = slice(first, first + CHUNK // 10)
            lines = shapely.linestrings(np.stack([start[rows], end[rows]], axis=1))
            crossed[first + self._tree.query(lines, predicate="intersects")[0]] = True
        return crossed

    def cut(self, tail: Array, head: Array) -> Array:
        """Return which steps between neighbouring cells, given by flat index, are barred."""
        barred = self.near[tail]
        barred[barred] = self.cross(*(self._grid.centres(ends[barred]) for ends in (tail, head)))
        return barred

    def _read(self, layer: Layer) -> Array:
        """Keep the layer's polygons, and return its lines and outlines as (n, 2, 2) segments."""
        crs, territory = crs_of(layer), self._grid.territory
        parts, _ = simple_parts(shapely.force_2d(layer.shapes))
        dimension = shapely.get_dimensions(parts)
        if not (dimension > 0).any():
            raise InputError(f"The barrier layer '{layer.name}' is empty: give lines or polygons.")
        lines = parts[(dimension == 1) & (shapely.length(parts) > 0)]
        lines = shapely.segmentize(lines, shapely.length(lines) / 50)
        lines = shapely.transform(lines, self._grid.locator(crs))
        if (dimension == 2).any():
            solid = polygon_layer(Layer(layer.name, {}, parts[dimension == 2], crs), self._feedback)
            shapes = territory.densified(polygons_on(territory, layer, solid.shapes))
            shapes = shapely.transform(shapes, self._grid.locator(territory.crs))
            shapes = shapes[np.isfinite(shapely.length(shapes))]
            merged = shapely.union_all([self._solid, *valid(shapes)])
            self._solid = shapely.transform(merged, lambda points: points + NUDGE)
            shapely.prepare(self._solid)
            lines = np.r_[lines, shapely.get_rings(shapely.get_parts(merged))]
        points, line = shapely.get_coordinates(lines, return_index=True)
        segments = np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]] + NUDGE
        segments = segments[np.isfinite(segments).all(axis=(1, 2))]
        if self._grid.crs.turn:  # a step across the far side's seam would span the whole grid
            a, b = self._grid.affine[:2]
            span = np.abs((segments[:, 1] - segments[:, 0]) @ [a, b])
            segments = segments[span < self._grid.crs.turn / 2]
        return segments
