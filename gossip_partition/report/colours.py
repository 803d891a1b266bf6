"""Colours for regions, so that neighbours differ, on every map that the product draws."""

from __future__ import annotations

import heapq
from colorsys import hls_to_rgb

import numpy as np
import shapely
from scipy.spatial import Delaunay

from ..arrays import Array, least_by

PALETTE = (
    "#8ec1da",
    "#f4b183",
    "#a8d5a2",
    "#e9a3b4",
    "#f3dd8c",
    "#b9a7d9",
    "#7fcdc0",
    "#d2b48f",
    "#c9dc7e",
    "#e58f84",
)
TIME_RAMP = ("#fffbe6", "#fee8a8", "#fec868", "#fb9a29", "#e1640e", "#b03d04", "#722b08")
INK = "#1f2933"
BORDER = "#52606d"
ACCENT = "#c8372d"
CUSTOMER = "#2f4f6f"

# The layers that are drawn hatched over the regions: (colour, caption).
OUT_OF_REACH = "#7a0177"
HATCHED = {
    "nearer": ("#7b3294", "Nearer to another depot"),
    "changes": (ACCENT, "Ground that changed region"),
    "overlaps": (ACCENT, "In two regions"),
    "gaps": (INK, "In no region"),
}

# Regions this near, as a share of the smaller one's width, look like neighbours.
NEAR = 0.02
LARGE = 0.02  # of its region: a part that large faces others across water
SHORE_POINTS, MOST_FACING = 8, 1500  # around each such part; and how many such parts, at the most
MOST_PARTS = 20_000  # beside the largest of each region; the rest are too small to see


def region_colours(geometries: Array) -> list[str]:
    """Return a colour for each region."""
    return colours_for(len(geometries), neighbours(geometries))


def neighbours(geometries: Array) -> Array:
    """Return the (k, 2) pairs of regions that touch, are close, or face each other across water.

    Convex hulls of the parts stand in for the regions, so that a long coast costs little.
    """
    parts, owner = shapely.get_parts(geometries, return_index=True)
    if len(parts) > MOST_PARTS + len(geometries):
        area = shapely.area(parts)
        shown = np.union1d(np.argsort(-area)[:MOST_PARTS], least_by(owner, -area))
        parts, owner = parts[shown], owner[shown]
    hulls = shapely.convex_hull(parts)
    margin = NEAR * np.sqrt(shapely.area(hulls))
    grown = shapely.buffer(shapely.simplify(hulls, margin / 4), margin, join_style="mitre")
    pairs = owner[shapely.STRtree(grown).query(grown, predicate="intersects")].T
    pairs = np.sort(np.vstack([pairs, _facing(hulls, owner)]), axis=1)
    return np.unique(pairs[pairs[:, 0] < pairs[:, 1]], axis=0)


def _facing(hulls: Array, owner: Array) -> Array:
    """Return pairs of regions whose large parts have only water between them."""
    area = np.nan_to_num(shapely.area(hulls))
    large = np.flatnonzero(area > LARGE * np.bincount(owner, area)[owner])
    if not 1 < len(large) <= MOST_FACING:
        return np.zeros((0, 2), int)
    steps = np.arange(SHORE_POINTS) / SHORE_POINTS
    shores = shapely.line_interpolate_point(
        shapely.boundary(hulls[large, None]), steps, normalized=True
    )
    xy = shapely.get_coordinates(shores).reshape(len(large), SHORE_POINTS, 2)
    xy = 0.9 * xy + 0.1 * xy.mean(axis=1, keepdims=True)  # off the borders that parts share
    triangles = Delaunay((xy - xy.mean(axis=(0, 1))).reshape(-1, 2), qhull_options="QJ").simplices
    corners = owner[large][triangles // SHORE_POINTS]
    return np.column_stack([corners.ravel(), np.roll(corners, 1, axis=1).ravel()])


def colours_for(count: int, pairs: Array) -> list[str]:
    """Colour a graph, the most constrained node first, using the palette evenly."""
    beside: list[set[int]] = [set() for _ in range(count)]
    for one, other in pairs.tolist():
        beside[one].add(other)
        beside[other].add(one)
    barred: list[set[int]] = [set() for _ in range(count)]
    chosen: dict[int, int] = {}
    uses = [0] * len(PALETTE)
    queue = [(0, -len(beside[node]), node) for node in range(count)]
    heapq.heapify(queue)
    while queue:
        node = heapq.heappop(queue)[2]
        if node in chosen:
            continue
        free = [colour for colour in range(len(PALETTE)) if colour not in barred[node]]
        if free:
            colour = min(free, key=uses.__getitem__)
            uses[colour] += 1
        else:
            colour = next(c for c in range(len(PALETTE), count + 1) if c not in barred[node])
        chosen[node] = colour
        for other in beside[node]:
            if other not in chosen and colour not in barred[other]:
                barred[other].add(colour)
                heapq.heappush(queue, (-len(barred[other]), -len(beside[other]), other))
    return [_colour(chosen[node]) for node in range(count)]


def _colour(index: int) -> str:
    if index < len(PALETTE):
        return PALETTE[index]
    # Past the palette, step round the colour wheel by the golden angle.
    red, green, blue = hls_to_rgb(index * 0.381966 % 1, 0.62 + 0.06 * (index % 3), 0.45)
    return f"#{round(255 * red):02x}{round(255 * green):02x}{round(255 * blue):02x}"
