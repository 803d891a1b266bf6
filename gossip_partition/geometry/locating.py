"""The one rule for which polygon holds a point, on a border too.

A point belongs to the polygon that lies just north-east of it. Where none does, as on a coast, it
belongs to the first that is met turning clockwise from there. The rule looks only at the ground, so
the order of the polygons does not matter, and an area's points are also those of its region.
"""

from __future__ import annotations

import numpy as np
import shapely

from ..arrays import Array, least_by, ranges
from .cover import Cover, Outlines
from .polygons import areas_only, simple_parts, union
from .territory import Territory

BEARING = 0.7  # radians from north: roughly north-east, and along no grid or diagonal
# Of a point's larger coordinate, so that they do not depend on the polygons:
STEP = 1e-12  # how far along the bearing to look: well over rounding, and at most 0.02 mm
TOUCHING = 1e-10  # how far outside a polygon the point may be, and still be on its edge


def locate(points: Array, polygons: Array) -> tuple[Array, Array]:
    """Return the indexes of each point and each polygon that holds it.

    A point has several only where they overlap. One on the outer edge of them all is always held:
    for polygons that have other ground beside them, see `add_remainder`.
    """
    west, south, east, north = shapely.total_bounds(polygons)
    corner = np.array([west, south])
    extent = np.array([east - west, north - south])
    scale = np.maximum(np.abs(points).max(axis=1, keepdims=True), 1)
    offset = np.abs(points - corner - extent / 2)
    in_box = (offset <= extent / 2 + TOUCHING * scale).all(axis=1) & np.isfinite(scale[:, 0])
    near = np.flatnonzero(in_box)
    if not len(near):
        return near, near
    probes = points[near] + STEP * scale[near] * [np.sin(BEARING), np.cos(BEARING)]

    # A grid settles the probes that are clear of any outline, so that few need a geometric test.
    side = int(np.sqrt(len(near))) + 1  # of the grid, which has about a point in each cell
    cell_owner, is_unclear = _rasterize(polygons, corner, extent, side)
    position = (probes - corner) * (side / extent)
    column, row = np.clip(position, 0, side - 1).astype(int).T
    owner = cell_owner[row, column]
    # An outline that runs along the side of a cell does not cross it.
    on_grid_line = (
        np.abs(position - np.rint(position)) <= 2 * TOUCHING * scale[near] * side / extent
    )
    needs_test = is_unclear[row, column] | on_grid_line.any(axis=1)
    is_settled = ~needs_test & (owner >= 0)

    tested = near[needs_test]
    tree = shapely.STRtree(shapely.points(probes[needs_test]))
    inner_owner, inner = tree.query(polygons, predicate="contains")
    rest = np.delete(tested, inner)
    on_edge, edge_owner = _find_touching(points[rest], polygons, TOUCHING * scale[rest, 0])
    return (
        np.concatenate([near[is_settled], tested[inner], rest[on_edge]]),
        np.concatenate([owner[is_settled], inner_owner, edge_owner]),
    )


def locate_or_nearest(points: Array, polygons: Array) -> Array:
    """Return one polygon for each point: the smallest that holds it, or else the nearest."""
    point, polygon = locate(points, polygons)
    smallest = least_by(point, rank_by_size(polygons)[polygon])
    owner = np.full(len(points), -1)
    owner[point[smallest]] = polygon[smallest]
    outside = np.flatnonzero(owner < 0)
    point, polygon = shapely.STRtree(polygons).query_nearest(shapely.points(points[outside]))
    smallest = least_by(point, rank_by_size(polygons)[polygon])
    owner[outside[point[smallest]]] = polygon[smallest]
    return owner


def rank_by_size(polygons: Array) -> Array:
    """Rank polygons from the smallest, and equal ones by place, to break ties in any order."""
    return np.argsort(np.lexsort((*shapely.bounds(polygons).T, shapely.area(polygons))))


def add_remainder(pieces: Array, territory: Territory) -> Array:
    """Return pieces of a territory and then the rest of it, which takes its own border points."""
    remainder = shapely.get_parts(areas_only(np.array([territory.shape - union(pieces)])))
    return np.append(pieces, shapely.MultiPolygon(list(remainder[territory.is_solid(remainder)])))


def _rasterize(polygons: Array, corner: Array, extent: Array, side: int) -> tuple[Array, Array]:
    """Lay `side` by `side` cells on a box; return the polygon that fills each cell, or -1.

    Also returns which cells are unclear: crossed by an outline, or filled by several polygons.
    """
    edges = Outlines.of(polygons)
    from_corner = Outlines(edges.start - corner, edges.end - corner, edges.owner)
    cover = Cover(from_corner.scaled(side / extent), (side, side))
    runs = cover.runs
    cell, run = ranges(runs.row * side + runs.column, runs.stop - runs.column)
    owner = np.full(side * side, -1)
    owner[cell] = runs.owner[run]
    is_unclear = np.bincount(cell, minlength=side * side).reshape(side, side) > 1
    is_unclear[cover.crossed] = True
    return owner.reshape(side, side), is_unclear


def _find_touching(points: Array, polygons: Array, tolerance: Array) -> tuple[Array, Array]:
    """Return each point that is within its `tolerance` of a polygon, and the first clockwise."""
    tree = shapely.STRtree(_draw_boxes(points, tolerance))
    owner, point = tree.query(polygons, predicate="intersects")
    is_shared = np.bincount(point)[point] > 1
    shared = point[is_shared]
    turn = np.zeros(len(point))
    turn[is_shared] = _measure_turns(points[shared], polygons[owner[is_shared]], tolerance[shared])
    first = least_by(point, turn)
    return point[first], owner[first]


def _measure_turns(points: Array, polygons: Array, tolerance: Array) -> Array:
    """Return the radians, clockwise from the bearing, at which each point has its polygon."""
    surroundings = _draw_boxes(points, 2 * tolerance)
    wedges, row = simple_parts(areas_only(shapely.intersection(polygons, surroundings)))
    is_wedge = shapely.area(wedges) > 0
    row = row[is_wedge]
    east, north = (shapely.get_coordinates(shapely.centroid(wedges[is_wedge])) - points[row]).T
    turn = np.full(len(points), np.inf)
    np.minimum.at(turn, row, (np.arctan2(east, north) - BEARING) % (2 * np.pi))
    return turn


def _draw_boxes(centres: Array, radius: Array) -> Array:
    x, y = centres.T
    return shapely.box(x - radius, y - radius, x + radius, y + radius)
