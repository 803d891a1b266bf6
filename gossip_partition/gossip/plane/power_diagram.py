"""The power diagram of priced sites; with equal prices, their Voronoi diagram."""

from __future__ import annotations

import numpy as np
from scipy.spatial import ConvexHull, cKDTree

from ...arrays import Array, squared_norm
from .edge_table import OUTSIDE, EdgeTable


def nearest_sites(xy: Array, sites: Array, prices: Array | None = None, k: int = 1) -> Array:
    """Return the site with the least |q - site|² + price for each point; (n, k) if k > 1."""
    if prices is not None and np.ptp(prices) > 0:
        sites = np.column_stack([sites, np.sqrt(prices - prices.min())])
        xy = np.column_stack([xy, np.zeros(len(xy))])
    return cKDTree(sites).query(xy, k)[1]


def site_spacing(sites: Array, size: float) -> Array:
    """Return each site's distance to the nearest other one, within bounds set by `size`."""
    return np.clip(cKDTree(sites).query(sites, 2)[0][:, 1], size * 1e-9, size)


def frame_with(frame: Array, sites: Array) -> Array:
    """Return a box grown to hold sites that lie outside it."""
    corners = np.vstack([frame.reshape(2, 2), sites - 1, sites + 1])
    return np.r_[corners.min(axis=0), corners.max(axis=0)]


def diagram(sites: Array, prices: Array, frame: Array) -> EdgeTable:
    """Return the partition of the box `frame` among the sites. A site may get none of it."""
    start, end, sides, present = _borders(sites, prices, frame)
    start, end, sides, on_frame = _clipped(start, end, sides, frame)
    west, south, east, north = frame
    corners = np.array([[west, south], [east, south], [east, north], [west, north]])
    rim = np.vstack([corners, on_frame])
    outward = rim - corners.mean(axis=0)
    rim = rim[np.argsort(np.arctan2(outward[:, 1], outward[:, 0]))]
    following = np.roll(rim, -1, axis=0)
    owner = present[nearest_sites((rim + following) / 2, sites[present], prices[present])]
    sides = np.vstack([sides, np.column_stack([owner, np.full(len(rim), OUTSIDE)])])
    start, end = np.vstack([start, rim]), np.vstack([end, following])
    return EdgeTable.of(start, end, sides, len(sites)).without_points()


def _borders(sites: Array, prices: Array, frame: Array) -> tuple[Array, ...]:
    """Return the diagram's edges, from the lower hull of the sites lifted onto a paraboloid.

    Last come the sites on that hull, which has only one of any that coincide.
    """
    centre = np.median(sites, axis=0)
    size = np.sqrt(squared_norm(np.vstack([sites, frame.reshape(2, 2)]) - centre).max())
    # Four far sites close every cell, and are too far to own any of the frame.
    points = np.vstack([(sites - centre) / size, [[7, 0.1], [0.2, 7.3], [-7.2, 0.3], [0.4, -7.1]]])
    height = squared_norm(points) + np.r_[prices - prices.min(), np.zeros(4)] / size**2
    hull = ConvexHull(np.column_stack([points, height]), qhull_options="Qt Q12")
    lower = hull.equations[:, 2] < 0
    vertices = (
        centre
        - size * hull.equations[:, :2] / (2 * np.where(lower, hull.equations[:, 2], 1))[:, None]
    )

    a, b, c = points[hull.simplices.T]
    clockwise = ((b - a) * (c - a)[:, ::-1]) @ [1, -1] < 0
    # The side opposite corner k runs anticlockwise from corner k + 1 to corner k + 2.
    facet, k = np.nonzero(hull.neighbors < np.arange(len(lower))[:, None])
    other = hull.neighbors[facet, k]
    turn = np.where(clockwise[facet], -1, 1)
    sides = np.column_stack([hull.simplices[facet, (k + step * turn) % 3] for step in (1, 2)])
    real = lower[facet] & lower[other] & (sides < len(sites)).all(axis=1)
    present = np.flatnonzero(np.bincount(hull.simplices[lower].ravel())[: len(sites)])
    return vertices[other[real]], vertices[facet[real]], sides[real].astype(int), present


def _clipped(start: Array, end: Array, sides: Array, frame: Array) -> tuple[Array, ...]:
    """Return the edges' parts inside `frame`, and the points where they meet it."""
    for axis, bound, outward in zip((0, 1, 0, 1), frame, (-1, -1, 1, 1), strict=True):
        first, last = (outward * (points[:, axis] - bound) for points in (start, end))
        keep = (first < 0) | (last < 0)
        start, end, sides, first, last = (
            values[keep] for values in (start, end, sides, first, last)
        )
        for points, inner, beyond, within in ((start, end, first, last), (end, start, last, first)):
            out = np.flatnonzero(beyond > 0)
            share = within[out] / (within[out] - beyond[out])
            points[out] = inner[out] + share[:, None] * (points[out] - inner[out])
            points[out, axis] = bound
    ends = np.vstack([start, end])
    return start, end, sides, ends[((ends == frame[:2]) | (ends == frame[2:])).any(axis=1)]
