"""Make polygons whose sides differ only by rounding, such as a grid's cells, share those sides."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..arrays import Array, pack_keys, squared_norm, unique_points
from .rings import Rings

# Sides differ by rounding if they are within both of these. More would close gaps that are meant.
ROUNDING_M = 0.2  # the sixth decimal of a degree
ROUNDING_OF_EDGE = 1e-4
EARTH_CIRCUMFERENCE_M = 4e7


class _Junctions(NamedTuple):
    """Corners that lie on another polygon's edge, in order along each ring."""

    edge: Array  # (n,) the index of the edge's first point
    xy: Array  # (n, 2)
    are_exact: bool  # every corner lies exactly on its edge


def fit_sides(polygons: Array, turn: float | None) -> Array:
    """Return the polygons with such sides made one, or the same array if there are none.

    `turn` is that of their CRS. A polygon that changes may need mending afterwards.
    """
    if np.count_nonzero(shapely.area(polygons)) < 2:
        return polygons
    rings = Rings.of(polygons)
    vertices, vertex = unique_points(rings.points)
    loose = _find_loose_edges(vertex, rings.ring)
    if not len(loose):
        return polygons
    typical_edge = np.median(np.sqrt(squared_norm(rings.points[loose + 1] - rings.points[loose])))
    units_per_metre = turn / EARTH_CIRCUMFERENCE_M if turn else 1
    tolerance = min(ROUNDING_OF_EDGE * typical_edge, ROUNDING_M * units_per_metre)
    tolerance = max(tolerance, 16 * np.spacing(np.abs(vertices).max()))

    owner = rings.owner[rings.part[rings.ring]]  # of each point
    welded_vertex = _weld_vertices(vertices, vertex[loose], owner[loose], tolerance)[vertex]
    any_moved = (welded_vertex != vertex).any()
    if any_moved:
        loose = _find_loose_edges(welded_vertex, rings.ring)
    points = vertices[welded_vertex]
    junctions = _find_junctions(points, loose, owner, tolerance)
    if junctions.are_exact and not any_moved:
        return polygons
    points = np.insert(points, junctions.edge + 1, junctions.xy, axis=0)
    ring = np.insert(rings.ring, junctions.edge, rings.ring[junctions.edge])
    return rings.rebuilt(points, ring)


def _find_loose_edges(vertex: Array, ring: Array) -> Array:
    """Return the first point of each edge that no other ring shares."""
    edge = np.flatnonzero((ring[1:] == ring[:-1]) & (vertex[1:] != vertex[:-1]))
    start = vertex[edge]
    end = vertex[edge + 1]
    keys = pack_keys(np.minimum(start, end), np.maximum(start, end), len(vertex))
    _, first, count = np.unique(keys, return_index=True, return_counts=True)
    return edge[first[count == 1]]


def _weld_vertices(vertices: Array, loose: Array, owner: Array, tolerance: float) -> Array:
    """Return the vertex that each moves to: the first within `tolerance` of another polygon.

    Only the `loose` vertices move, and `owner` is the polygon of each of those.
    """
    tree = cKDTree(vertices[loose], balanced_tree=False)
    pairs = tree.query_pairs(tolerance, output_type="ndarray")
    pairs = pairs[owner[pairs[:, 0]] != owner[pairs[:, 1]]]
    earlier, later = np.sort(loose[pairs], axis=1).T
    target = np.arange(len(vertices))
    np.minimum.at(target, later, earlier)
    while (target[target] != target).any():  # follow each chain of moves to its end
        target = target[target]
    return target


def _find_junctions(points: Array, loose: Array, owner: Array, tolerance: float) -> _Junctions:
    """Find the corners that lie on another polygon's loose edge, as in a brick wall."""
    corners = points[loose]
    ends = points[loose + 1]
    half_length = np.sqrt(squared_norm(ends - corners)) / 2
    # Only an edge whose middle is nearer to another corner than to its own ends is worth a test.
    middle_to_corner, _ = cKDTree(corners, balanced_tree=False).query((corners + ends) / 2)
    edges = loose[middle_to_corner < half_length - tolerance]
    if not len(edges):
        return _Junctions(edges, corners[:0], are_exact=True)
    lines = shapely.linestrings(np.stack([points[edges], points[edges + 1]], axis=1))
    corner_tree = shapely.STRtree(shapely.points(corners))
    line, corner = corner_tree.query(lines, predicate="dwithin", distance=tolerance)
    edge = edges[line]
    corner = loose[corner]

    side = points[edge + 1] - points[edge]
    offset = points[corner] - points[edge]
    length = np.sqrt(squared_norm(side))
    along = (side * offset).sum(axis=1) / length
    is_between_ends = (along > tolerance) & (along < length - tolerance)
    hits = np.flatnonzero((owner[edge] != owner[corner]) & is_between_ends)
    _, distinct = np.unique(np.column_stack([edge, along])[hits], axis=0, return_index=True)
    hits = hits[distinct]
    is_collinear = side[hits, 0] * offset[hits, 1] == side[hits, 1] * offset[hits, 0]
    return _Junctions(edge[hits], points[corner[hits]], are_exact=bool(is_collinear.all()))
