"""Colours for regions, so that neighbours differ, on every map that the product draws."""

from __future__ import annotations

import heapq
from colorsys import hls_to_rgb
from typing import NamedTuple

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
OUT_OF_REACH = "#7a0177"
WHITE = "#ffffff"


class Hatching(NamedTuple):
    colour: str
    caption: str


# The layers that are drawn hatched over the regions.
HATCHED = {
    "nearer": Hatching("#7b3294", "Nearer to another depot"),
    "changes": Hatching(ACCENT, "Ground that changed region"),
    "overlaps": Hatching(ACCENT, "In two regions"),
    "gaps": Hatching(INK, "In no region"),
}

# Regions this near, as a share of the smaller one's width, look like neighbours.
NEAR = 0.02
LARGE_PART = 0.02  # of its region's area: a part that large can face others across water
SHORE_POINTS = 8  # around each large part: more find more facing pairs, and take longer
MOST_LARGE_PARTS = 1500  # with more, facing pairs take too long to find and are left out
MOST_PARTS = 20_000  # beside the largest of each region; the rest are too small to see
GOLDEN_ANGLE = 0.381966  # in turns: hues this far apart never repeat


def region_colours(geometries: Array) -> list[str]:
    """Return a colour for each region."""
    return colour_graph(len(geometries), neighbours(geometries))


def neighbours(geometries: Array) -> Array:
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


def colour_graph(count: int, pairs: Array) -> list[str]:
    """Colour `count` nodes so that those of each pair differ, using the palette evenly.

    This is DSatur: the next node is the one whose neighbours have the most distinct colours.
    """
    adjacent: list[set[int]] = [set() for _ in range(count)]
    for one, other in pairs.tolist():
        adjacent[one].add(other)
        adjacent[other].add(one)
    colours_around: list[set[int]] = [set() for _ in range(count)]
    colour_of: dict[int, int] = {}
    uses = [0] * len(PALETTE)

    def queue_entry(node: int) -> tuple[int, int, int]:
        return -len(colours_around[node]), -len(adjacent[node]), node

    queue = [queue_entry(node) for node in range(count)]
    heapq.heapify(queue)
    while queue:
        _, _, node = heapq.heappop(queue)
        if node in colour_of:
            continue
        taken = colours_around[node]
        free = [colour for colour in range(len(PALETTE)) if colour not in taken]
        if free:
            colour = min(free, key=uses.__getitem__)
            uses[colour] += 1
        else:
            colour = next(extra for extra in range(len(PALETTE), count + 1) if extra not in taken)
        colour_of[node] = colour
        for other in adjacent[node]:
            if other not in colour_of and colour not in colours_around[other]:
                colours_around[other].add(colour)
                heapq.heappush(queue, queue_entry(other))
    return [_hex_colour(colour_of[node]) for node in range(count)]


def _hex_colour(index: int) -> str:
    """Return a colour of the palette or, past its end, one from round the colour wheel."""
    if index < len(PALETTE):
        return PALETTE[index]
    hue = index * GOLDEN_ANGLE % 1
    lightness = 0.62 + 0.06 * (index % 3)
    red, green, blue = hls_to_rgb(hue, lightness, s=0.45)
    return f"#{round(255 * red):02x}{round(255 * green):02x}{round(255 * blue):02x}"
