"""Polygons turned into weighted points."""

from __future__ import annotations

import numpy as np
import shapely

from ..arrays import Array
from ..geometry.cover import Cover, Outlines
from ..model.cloud import Cloud


def spread(polygons: Array, demand: Array, points: Array) -> Cloud:
    """Spread each polygon's `demand` evenly over about its number of `points`.

    Each point is the centroid of a grid cell's part in the polygon, so demand and centroid are
    exact.
    """
    area = shapely.area(polygons)
    has_demand = (area > 0) & (demand > 0)
    small = np.flatnonzero(has_demand & (points <= 1))
    centres = shapely.get_coordinates(shapely.centroid(polygons[small]))
    centroids = Cloud(centres, demand[small], small)
    large = np.flatnonzero(has_demand & (points > 1))
    if not len(large):
        return centroids
    cells = _cut_into_cells(polygons[large], area[large], points[large])
    gridded = Cloud(cells.xy, cells.weight, large[cells.owner]).scaled_to(demand)
    return Cloud.joined([centroids, gridded])


def _cut_into_cells(polygons: Array, area: Array, points: Array) -> Cloud:
    """Lay a grid on each polygon; return its cells' covered parts, weighted by their shares."""
    bounds = shapely.bounds(polygons)
    corner = bounds[:, :2]
    extent = bounds[:, 2:] - corner
    # A thin or scattered polygon would otherwise cross far more cells than it fills.
    side = np.maximum(np.sqrt(area / points), shapely.length(polygons) / (8 * points))
    side = np.maximum(side, extent.max(axis=1) * 1e-6)
    cell_counts = np.ceil(extent / side[:, None])  # (polygons, 2) columns and rows
    cell_size = extent / cell_counts

    edges = Outlines.of(polygons)
    start = (edges.start - corner[edges.owner]) / cell_size[edges.owner]
    end = (edges.end - corner[edges.owner]) / cell_size[edges.owner]
    columns, rows = cell_counts.max(axis=0).astype(int) + 1
    cells = Cover(Outlines(start, end, edges.owner), (rows, columns)).cells()
    xy = corner[cells.owner] + cells.position * cell_size[cells.owner]
    return Cloud(xy, cells.share, cells.owner)
