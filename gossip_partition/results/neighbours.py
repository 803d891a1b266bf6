"""Which regions look like neighbours on a map."""

from __future__ import annotations

import numpy as np
import shapely
from scipy.spatial import Delaunay

from ..arrays import Array, least_by

# Regions this near, as a share of the smaller one's width, look like neighbours.
NEAR = 0.02
LARGE_PART = 0.02  # of its region's area: a part that large can face others across water
SHORE_POINTS = 8  # around each large part: more find more facing pairs, and take longer
MOST_LARGE_PARTS = 1500  # with more, facing pairs take too long to find and are left out
MOST_PARTS = 20_000  # beside the largest of each region; the rest are too small to see


def find_neighbours(geometries: Array) -> Array:
    """Return the (k, 2) pairs of regions that touch, are close, or face each other across water.

    Convex hulls of the parts stand in for the regions, so that a long coast costs little.
    """
    parts, region_of_part = shapely.get_parts(geometries, return_index=True)
    if len(parts) > MOST_PARTS + len(geometries):
        area = shapely.area(parts)
        largest = np.argsort(-area)[:MOST_PARTS]
        largest_of_region = least_by(region_of_part, -area)
        visible = np.union1d(largest, largest_of_region)
        parts = parts[visible]
        region_of_part = region_of_part[visible]
    hulls = shapely.convex_hull(parts)
    margin = NEAR * np.sqrt(shapely.area(hulls))
    buffers = shapely.buffer(shapely.simplify(hulls, margin / 4), margin, join_style="mitre")
    close = region_of_part[shapely.STRtree(buffers).query(buffers, predicate="intersects")].T
    facing = _find_facing_pairs(hulls, region_of_part)
    pairs = np.sort(np.vstack([close, facing]), axis=1)
    return np.unique(pairs[pairs[:, 0] < pairs[:, 1]], axis=0)


def _find_facing_pairs(hulls: Array, region_of_part: Array) -> Array:
    """Return the (k, 2) pairs of regions whose large parts have only water between them.

    They are those that a Delaunay triangulation of points on the shores joins.
    """
    area = np.nan_to_num(shapely.area(hulls))
    region_area = np.bincount(region_of_part, area)
    large = np.flatnonzero(area > LARGE_PART * region_area[region_of_part])
    if not 1 < len(large) <= MOST_LARGE_PARTS:
        return np.zeros((0, 2), int)
    fractions = np.arange(SHORE_POINTS) / SHORE_POINTS
    shores = shapely.boundary(hulls[large, None])
    points = shapely.line_interpolate_point(shores, fractions, normalized=True)
    xy = shapely.get_coordinates(points).reshape(len(large), SHORE_POINTS, 2)
    xy = 0.9 * xy + 0.1 * xy.mean(axis=1, keepdims=True)  # inwards, off the borders of two parts
    centred = (xy - xy.mean(axis=(0, 1))).reshape(-1, 2)
    triangles = Delaunay(centred, qhull_options="QJ").simplices
    corner_regions = region_of_part[large][triangles // SHORE_POINTS]  # (triangles, 3)
    return np.column_stack([corner_regions.ravel(), np.roll(corner_regions, 1, axis=1).ravel()])
