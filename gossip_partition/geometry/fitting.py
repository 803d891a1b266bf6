"""Make polygons whose sides differ only by rounding, such as a grid's cells, share those sides."""

from __future__ import annotations

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..arrays import Array, squared_norm
from .rings import Rings

# Sides differ by rounding if they are within both of these. More would close gaps that are meant.
ROUNDING_M = 0.2  # the sixth decimal of a degree
ROUNDING_OF_EDGE = 1e-4


def fitted(polygons: Array, turn: float | None) -> Array:
    """Return the polygons with such sides made one, or the same array if there are none.

    `turn` is that of their CRS. A polygon that changes may need mending afterwards.
    """
    if np.count_nonzero(shapely.area(polygons)) < 2:
        return polygons
    rings = Rings.of(polygons)
    places, vertex = np.unique(rings.points @ [1, 1j], return_inverse=True)
    places, owner = np.column_stack([places.real, places.imag]), rings.owner[rings.part[rings.ring]]
    loose = _loose_edges(vertex, rings.ring)
    if not len(loose):
        return polygons
    typical = np.median(np.sqrt(squared_norm(rings.points[loose + 1] - rings.points[loose])))
    reach = min(ROUNDING_OF_EDGE * typical, ROUNDING_M * (turn / 4e7 if turn else 1))
    reach = max(reach, 16 * np.spacing(np.abs(places).max()))

    welded = _welded(places, vertex[loose], owner[loose], reach)[vertex]
    points, moved = places[welded], (welded != vertex).any()
    if moved:
        loose = _loose_edges(welded, rings.ring)
    edge, added, exact = _junctions(points, loose, owner, reach)
    if exact and not moved:
        return polygons
    return rings.rebuilt(
        np.insert(points, edge + 1, added, axis=0), np.insert(rings.ring, edge, rings.ring[edge])
    )


def _loose_edges(vertex: Array, ring: Array) -> Array:
    """Return the first point of each edge that has no twin."""
    edge = np.flatnonzero((ring[1:] == ring[:-1]) & (vertex[1:] != vertex[:-1]))
    start, end = vertex[edge].astype(np.int64), vertex[edge + 1]
    keys = np.minimum(start, end) * len(vertex) + np.maximum(start, end)
    _, first, count = np.unique(keys, return_index=True, return_counts=True)
    return edge[first[count == 1]]


def _welded(places: Array, vertex: Array, owner: Array, reach: float) -> Array:
    """Return the place that each moves to: the first within reach that another polygon has."""
    pairs = cKDTree(places[vertex], balanced_tree=False).query_pairs(reach, output_type="ndarray")
    first, second = np.sort(vertex[pairs[owner[pairs[:, 0]] != owner[pairs[:, 1]]]], axis=1).T
    target = np.arange(len(places))
    np.minimum.at(target, second, first)
    while (target[target] != target).any():
        target = target[target]
    return target


def _junctions(
    points: Array, loose: Array, owner: Array, reach: float
) -> tuple[Array, Array, bool]:
    """Find the corners that lie on another polygon's loose edge, as in a brick wall.

    Returns those edges and corners in order along each ring, and whether all lie exactly on them.
    """
    corners, ends = points[loose], points[loose + 1]
    radius = np.sqrt(squared_norm(ends - corners)) / 2
    tree = cKDTree(corners, balanced_tree=False)
    edges = loose[tree.query((corners + ends) / 2)[0] < radius - reach]  # the few worth a test
    if not len(edges):
        return edges, corners[:0], True
    lines = shapely.linestrings(np.stack([points[edges], points[edges + 1]], axis=1))
    spots = shapely.STRtree(shapely.points(corners))
    line, corner = spots.query(lines, predicate="dwithin", distance=reach)
    edge, corner = edges[line], loose[corner]
    side, offset = points[edge + 1] - points[edge], points[corner] - points[edge]
    length = np.sqrt(squared_norm(side))
    along = (side * offset).sum(axis=1) / length
    met = np.flatnonzero(
        (owner[edge] != owner[corner]) & (along > reach) & (along < length - reach)
    )
    met = met[np.unique(np.column_stack([edge, along])[met], axis=0, return_index=True)[1]]
    exact = (side[met, 0] * offset[met, 1] == side[met, 1] * offset[met, 0]).all()
    return edge[met], points[corner[met]], bool(exact)
