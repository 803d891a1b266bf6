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
    solid = (area > 0) & (demand > 0)
    small, large = np.flatnonzero(solid & (points <= 1)), np.flatnonzero(solid & (points > 1))
    centroids = Cloud(
        shapely.get_coordinates(shapely.centroid(polygons[small])), demand[small], small
    )
    if not len(large):
        return centroids

    polygons, area, points = polygons[large], area[large], points[large]
    bounds = shapely.bounds(polygons)
    corner, extent = bounds[:, :2], bounds[:, 2:] - bounds[:, :2]
    # A thin or scattered polygon would otherwise cross far more cells than it fills.
    side = np.max([np.sqrt(area / points), shapely.length(polygons) / (8 * points)], axis=0)
    side = np.maximum(side, extent.max(axis=1) * 1e-6)
    counts = np.ceil(extent / side[:, None])
    size = extent / counts
    edges = Outlines.of(polygons)
    start, end = ((p - corner[edges.owner]) / size[edges.owner] for p in (edges.start, edges.end))
    columns, rows = counts.max(axis=0).astype(int) + 1
    cells = Cover(Outlines(start, end, edges.owner), (rows, columns)).cells()
    xy = corner[cells.owner] + cells.position * size[cells.owner]
    gridded = Cloud(xy, cells.share, large[cells.owner]).scaled_to(demand)
    return Cloud.joined([centroids, gridded])
