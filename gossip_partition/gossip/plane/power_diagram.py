"""The power diagram of priced sites; with equal prices, their Voronoi diagram.

A frame is a box, as (west, south, east, north). Prices are in m².
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, cKDTree

from ...arrays import Array, squared_norm
from .edge_table import OUTSIDE, EdgeTable

# Around sites within the unit circle, these close every cell, and are too far to own any of it.
FAR_SITES = np.array([[7, 0.1], [0.2, 7.3], [-7.2, 0.3], [0.4, -7.1]])


class DiagramBorders(NamedTuple):
    """The edges between the cells of a diagram."""

    start: Array  # (e, 2)
    end: Array  # (e, 2)
    sides: Array  # (e, 2) the site on the left and on the right


def nearest_sites(xy: Array, sites: Array, prices: Array | None = None, k: int = 1) -> Array:
    """Return the site with the least |q - site|² + price for each point; (n, k) if k > 1."""
    if prices is not None and np.ptp(prices) > 0:
        # A site at the height √price above the plane is that much further from every point in it.
        sites = np.column_stack([sites, np.sqrt(prices - prices.min())])
        xy = np.column_stack([xy, np.zeros(len(xy))])
    return cKDTree(sites).query(xy, k)[1]


def site_spacing(sites: Array, size: float) -> Array:
    """Return each site's distance to the nearest other one, within bounds set by `size`."""
    distances, _ = cKDTree(sites).query(sites, 2)  # the first is to the site itself
    return np.clip(distances[:, 1], size * 1e-9, size)


def frame_with(frame: Array, sites: Array) -> Array:
    """Return a frame grown to hold the sites, with a metre to spare."""
    corners = np.vstack([frame.reshape(2, 2), sites - 1, sites + 1])
    return np.r_[corners.min(axis=0), corners.max(axis=0)]


def diagram(sites: Array, prices: Array, frame: Array) -> EdgeTable:
    """Return the partition of the frame among the sites. A site may get none of it."""
    borders, with_cell = _find_borders(sites, prices, frame)
    borders = _clip_to_frame(borders, frame)

    rim_start = _find_rim_vertices(borders, frame)
    rim_end = np.roll(rim_start, -1, axis=0)
    rim_middle = (rim_start + rim_end) / 2
    rim_owner = with_cell[nearest_sites(rim_middle, sites[with_cell], prices[with_cell])]
    rim_sides = np.column_stack([rim_owner, np.full(len(rim_owner), OUTSIDE)])

    table = EdgeTable.of(
        start=np.vstack([borders.start, rim_start]),
        end=np.vstack([borders.end, rim_end]),
        sides=np.vstack([borders.sides, rim_sides]),
        count=len(sites),
    )
    return table.without_empty_edges()


def _find_borders(sites: Array, prices: Array, frame: Array) -> tuple[DiagramBorders, Array]:
    """Return the diagram's borders, and the sites that have a cell: one of any that coincide.

    The sites are lifted onto a paraboloid. Each facet of their lower convex hull gives a vertex of
    the diagram, and each two adjacent facets give a border.
    """
    centre = np.median(sites, axis=0)
    scale = np.sqrt(squared_norm(np.vstack([sites, frame.reshape(2, 2)]) - centre).max())
    points = np.vstack([(sites - centre) / scale, FAR_SITES])
    scaled_prices = np.r_[prices - prices.min(), np.zeros(len(FAR_SITES))] / scale**2
    lifted = np.column_stack([points, squared_norm(points) + scaled_prices])
    hull = ConvexHull(lifted, qhull_options="Qt Q12")

    normal_xy = hull.equations[:, :2]
    normal_z = hull.equations[:, 2]
    is_lower = normal_z < 0
    vertices = centre - scale * normal_xy / (2 * np.where(is_lower, normal_z, 1))[:, None]

    # Each two adjacent facets once: a facet, and the neighbour opposite one of its corners.
    facet, corner = np.nonzero(hull.neighbors < np.arange(len(is_lower))[:, None])
    neighbour = hull.neighbors[facet, corner]

    # The two share the facet's other corners, which are the border's sites. Going anticlockwise
    # from that corner, the site on the border's left comes first.
    a, b, c = points[hull.simplices.T]
    is_clockwise = ((b - a) * (c - a)[:, ::-1]) @ [1, -1] < 0  # by the cross product
    turn = np.where(is_clockwise[facet], -1, 1)
    left = hull.simplices[facet, (corner + turn) % 3]
    right = hull.simplices[facet, (corner + 2 * turn) % 3]
    sides = np.column_stack([left, right])

    is_border = is_lower[facet] & is_lower[neighbour] & (sides < len(sites)).all(axis=1)
    borders = DiagramBorders(
        start=vertices[neighbour[is_border]],
        end=vertices[facet[is_border]],
        sides=sides[is_border].astype(int),
    )
    lower_facets_at_site = np.bincount(hull.simplices[is_lower].ravel())[: len(sites)]
    return borders, np.flatnonzero(lower_facets_at_site)


def _clip_to_frame(borders: DiagramBorders, frame: Array) -> DiagramBorders:
    """Return the parts of the borders inside the frame, clipping by one of its sides at a time."""
    start, end, sides = borders
    for axis, bound, outward in zip((0, 1, 0, 1), frame, (-1, -1, 1, 1), strict=True):
        start_excess = outward * (start[:, axis] - bound)  # above zero outside this side
        end_excess = outward * (end[:, axis] - bound)
        partly_inside = (start_excess < 0) | (end_excess < 0)
        start, end, sides, start_excess, end_excess = (
            values[partly_inside] for values in (start, end, sides, start_excess, end_excess)
        )
        for tip, base, tip_excess, base_excess in (
            (start, end, start_excess, end_excess),
            (end, start, end_excess, start_excess),
        ):
            outside = np.flatnonzero(tip_excess > 0)
            share = base_excess[outside] / (base_excess[outside] - tip_excess[outside])
            tip[outside] = base[outside] + share[:, None] * (tip[outside] - base[outside])
            tip[outside, axis] = bound  # exactly
    return DiagramBorders(start, end, sides)


def _find_rim_vertices(borders: DiagramBorders, frame: Array) -> Array:
    """Return the frame's corners and the points where borders end on it, anticlockwise."""
    west, south, east, north = frame
    corners = np.array([[west, south], [east, south], [east, north], [west, north]])
    ends = np.vstack([borders.start, borders.end])
    on_frame = ((ends == frame[:2]) | (ends == frame[2:])).any(axis=1)
    vertices = np.vstack([corners, ends[on_frame]])
    outward = vertices - corners.mean(axis=0)
    return vertices[np.argsort(np.arctan2(outward[:, 1], outward[:, 0]))]
