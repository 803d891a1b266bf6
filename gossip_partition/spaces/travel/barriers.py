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
LINE_CHUNK = CHUNK // 10  # lines tested between checks for cancelling
LINE_PIECES = 50  # a barrier line is cut into at least so many, so that it can bend on the grid


class Barriers:
    """A layer's barriers, or none. All points are positions on the grid."""

    def __init__(self, layer: Layer | None, grid: CellGrid, feedback: Feedback) -> None:
        self._grid, self._feedback = grid, feedback
        self._polygons = shapely.MultiPolygon()
        segments = np.zeros((0, 2, 2)) if layer is None else self._read_layer(layer)
        self._tree = shapely.STRtree(shapely.linestrings(segments))
        rows, columns = grid.shape
        steps = walk(
            segments[:, 0], segments[:, 1], np.arange(columns + 1.0), np.arange(rows + 1.0)
        )
        on_grid = (steps.column >= 0) & (steps.column < columns)
        is_near = np.zeros(grid.shape, bool)
        if on_grid.any():
            is_near[steps.row[on_grid], steps.column[on_grid]] = True
            is_near = ndimage.maximum_filter(is_near, 3)
        elif layer is not None:
            feedback.warn(f"No barrier of '{layer.name}' is near the territory: check its CRS.")
        self.is_near = is_near.ravel()  # cells from which a step may cross a barrier

    def contain(self, points: Array) -> Array:
        """Tell which points lie in a barrier polygon."""
        is_inside = np.zeros(len(points), bool)
        if self._polygons.is_empty:
            return is_inside
        for first in range(0, len(points), CHUNK):
            self._feedback.check()
            rows = slice(first, first + CHUNK)
            is_inside[rows] = shapely.contains_xy(self._polygons, *points[rows].T)
        return is_inside

    def block_lines(self, start: Array, end: Array) -> Array:
        """Tell which straight lines touch a barrier line, or the outline of a polygon."""
        is_blocked = np.zeros(len(start), bool)
        if not len(self._tree):
            return is_blocked
        for first in range(0, len(start), LINE_CHUNK):
            self._feedback.check()
            rows = slice(first, first + LINE_CHUNK)
            lines = shapely.linestrings(np.stack([start[rows], end[rows]], axis=1))
            line, _ = self._tree.query(lines, predicate="intersects")
            is_blocked[first + line] = True
        return is_blocked

    def block_steps(self, tail: Array, head: Array) -> Array:
        """Tell which steps between neighbouring cells, given by flat index, touch a barrier."""
        near = np.flatnonzero(self.is_near[tail])
        is_blocked = np.zeros(len(tail), bool)
        is_blocked[near] = self.block_lines(
            self._grid.centres(tail[near]), self._grid.centres(head[near])
        )
        return is_blocked

    def _read_layer(self, layer: Layer) -> Array:
        """Keep the layer's polygons, and return its lines and outlines as (n, 2, 2) segments."""
        crs = crs_of(layer)
        parts, _ = simple_parts(shapely.force_2d(layer.shapes))
        dimension = shapely.get_dimensions(parts)
        if not (dimension > 0).any():
            raise InputError(f"The barrier layer '{layer.name}' is empty: give lines or polygons.")
        lines = parts[(dimension == 1) & (shapely.length(parts) > 0)]
        lines = shapely.segmentize(lines, shapely.length(lines) / LINE_PIECES)
        lines = shapely.transform(lines, self._grid.make_locator(crs))
        if (dimension == 2).any():
            merged = self._merge_polygons(layer, parts[dimension == 2])
            self._polygons = shapely.transform(merged, lambda points: points + NUDGE)
            shapely.prepare(self._polygons)
            lines = np.r_[lines, shapely.get_rings(shapely.get_parts(merged))]
        points, line = shapely.get_coordinates(lines, return_index=True)
        segments = np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]] + NUDGE
        segments = segments[np.isfinite(segments).all(axis=(1, 2))]
        if self._grid.crs.turn:  # a step across the far side's seam would span the whole grid
            a, b = self._grid.affine[:2]
            longitude_span = np.abs((segments[:, 1] - segments[:, 0]) @ [a, b])
            segments = segments[longitude_span < self._grid.crs.turn / 2]
        return segments

    def _merge_polygons(self, layer: Layer, polygons: Array) -> shapely.Geometry:
        """Return the union, on the grid, of some of a layer's polygons."""
        territory = self._grid.territory
        raw = Layer(layer.name, geometries=polygons, crs=layer.crs)
        cleaned = polygon_layer(raw, self._feedback)
        shapes = territory.densified(polygons_on(territory, layer, cleaned.shapes))
        shapes = shapely.transform(shapes, self._grid.make_locator(territory.crs))
        shapes = shapes[np.isfinite(shapely.length(shapes))]
        return shapely.union_all([shapely.MultiPolygon(), *valid(shapes)])
