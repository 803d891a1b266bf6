"""Polygons that share their vertices: building them from untidy ones, and reading their borders."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..arrays import (
    Array,
    as_complex,
    least_by,
    pack_keys,
    ranges,
    squared_norm,
    sums_by,
    unique_points,
)
from .cover import Outlines
from .enclosure import inner_points
from .polygons import collect_polygons, repair_polygon, union, valid

NOBODY = -1  # the owner of a face that has none, and what lies beyond the outer edge


class Borders(NamedTuple):
    """The edges of polygons that share their vertices, each edge once."""

    start: Array  # (m, 2)
    end: Array  # (m, 2)
    sides: Array  # (m, 2) the polygon on the left, and the one on the right or NOBODY


def faces_of(lines: Array) -> tuple[Array, Array]:
    """Return the polygons into which lines cut the plane, and a point inside each."""
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(lines)]))
    return faces, inner_points(faces)


def dissolve_faces(faces: Array, owner: Array, count: int) -> Array:
    """Return the MultiPolygon of each owner's faces."""
    regions = collect_polygons(faces[owner != NOBODY], owner[owner != NOBODY], count)
    for region in np.flatnonzero(shapely.get_num_geometries(regions) > 1):
        if not regions[region].is_valid:  # some of its faces share an edge
            regions[region] = union(faces[owner == region])
    return regions


def match_vertices(polygons: Array) -> Array:
    """Return polygons that fit together, each given the vertices that others have on its edges.

    Without them, edges that coincide but for rounding would leave slivers between.
    """
    first, second = shapely.STRtree(polygons).query(polygons)
    tolerance = 4 * np.spacing(np.abs(shapely.total_bounds(polygons)).max())
    result = _weld_vertices(polygons, 2 * tolerance)
    for region in np.unique(first):
        neighbours = second[(first == region) & (second != region)]
        vertices = shapely.get_coordinates(result[neighbours])
        low, high = shapely.bounds(polygons[region]).reshape(2, 2)
        in_box = ((vertices >= low - tolerance) & (vertices <= high + tolerance)).all(axis=1)
        result[region] = _insert_vertices(result[region], vertices[in_box], tolerance)
    return result


def _insert_vertices(polygon: shapely.Geometry, xy: Array, tolerance: float) -> shapely.Geometry:
    """Return the polygon with a vertex at each of these points that lies on its outline."""
    xy = np.unique(xy, axis=0)
    is_vertex = np.isin(as_complex(xy), as_complex(shapely.get_coordinates(polygon)))
    points = shapely.points(xy[~is_vertex])
    outline = polygon.boundary
    shapely.prepare(outline)
    missing = points[shapely.dwithin(outline, points, tolerance)]
    if not len(missing):
        return polygon
    snapped = shapely.snap(polygon, shapely.multipoints(missing), tolerance)
    return snapped if snapped.is_valid else repair_polygon(snapped)


def _weld_vertices(polygons: Array, tolerance: float) -> Array:
    """Return the polygons with vertices that are within `tolerance` of each other made one."""
    points, index = unique_points(shapely.get_coordinates(polygons))
    first, second = cKDTree(points).query_pairs(tolerance, output_type="ndarray").T
    if not len(first):
        return polygons.copy()
    group = clusters(first, second, len(points))
    _, first_in_group = np.unique(group, return_index=True)
    welded = points[first_in_group][group[index]]
    return valid(shapely.set_coordinates(polygons.copy(), welded))


def borders(polygons: Array) -> Borders:
    """Return each edge once, with the polygon on its left and the one on its right."""
    edges = Outlines.of(polygons)
    tail, head = vertex_ids(edges.start, edges.end)
    keys = np.minimum(tail, head) * (2 * len(tail)) + np.maximum(tail, head)
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    original = order[repeats]
    twin = order[repeats + 1]
    right = np.full(len(keys), NOBODY)
    right[original] = edges.owner[twin]
    keep = tail != head
    keep[twin] = False
    return Borders(edges.start[keep], edges.end[keep], np.column_stack([edges.owner, right])[keep])


def vertex_ids(start: Array, end: Array) -> Array:
    """Number the distinct ends of edges; return the numbers of the starts and of the ends."""
    points = np.concatenate([start, end])
    return np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)[1].reshape(2, -1)


def winding(start: Array, end: Array, values: Array, xy: Array) -> Array:
    """Sum the `values` of the edges east of each point: plus if they climb, minus if they fall."""
    # Pair each edge with the points that are level with it.
    order = np.argsort(xy[:, 1])
    first, stop = xy[order, 1].searchsorted(np.sort([start[:, 1], end[:, 1]], axis=0))
    rank, edge = ranges(first, stop - first)
    point = order[rank]

    along = (end - start)[edge]
    offset = xy[point] - start[edge]
    point_is_left = along[:, 0] * offset[:, 1] > along[:, 1] * offset[:, 0]
    edge_is_east = point_is_left == (along[:, 1] > 0)
    signed_values = values[edge] * np.sign(along[:, 1])
    return sums_by(point, np.where(edge_is_east, signed_values, 0), len(xy))


def clusters(first: Array, second: Array, count: int) -> Array:
    """Return the number of the connected group of each of `count` items, linked in these pairs."""
    links = sparse.coo_matrix((np.ones(len(first), bool), (first, second)), (count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


def adopt_orphans(faces: Array, owner: Array, claims: tuple[Array, Array] | None = None) -> Array:
    """Give each face of NOBODY to the owner that has the most border with it, if any has.

    `claims` pairs faces with the owners that they prefer, as those that overlapped there.
    """
    owner = owner.copy()
    if (owner != NOBODY).all() or (owner == NOBODY).all():
        return owner
    start, end, sides = borders(faces)
    is_inner = sides[:, 1] != NOBODY
    face, neighbour = np.concatenate([sides[is_inner], sides[is_inner, ::-1]]).T
    length = np.tile(np.sqrt(squared_norm(end - start))[is_inner], 2)
    count = owner.max() + 1
    while True:
        on_frontier = (owner[face] == NOBODY) & (owner[neighbour] != NOBODY)
        if not on_frontier.any():
            return owner
        # Each key stands for a pair: a face without an owner, and an owner beside it.
        edge_keys = pack_keys(face[on_frontier], owner[neighbour[on_frontier]], count)
        keys, pair = np.unique(edge_keys, return_inverse=True)
        shared_length = sums_by(pair, length[on_frontier], len(keys))
        if claims is not None:
            claimed_face, claimant = claims
            is_claimed = np.isin(keys, pack_keys(claimed_face, claimant, count))
            shared_length[is_claimed] += shared_length.max()
        best_keys = keys[least_by(keys // count, -shared_length)]
        orphan, new_owner = np.divmod(best_keys, count)
        owner[orphan] = new_owner


def adopted_by_nearest(faces: Array, owner: Array) -> Array:
    """Give each face of NOBODY to the owner with the most border, or else to the nearest."""
    owner = adopt_orphans(faces, owner)
    orphans = np.flatnonzero(owner == NOBODY)
    if len(orphans):
        owned = np.flatnonzero(owner != NOBODY)
        tree = shapely.STRtree(faces[owned])
        orphan, nearest = tree.query_nearest(faces[orphans], all_matches=False)
        owner[orphans[orphan]] = owner[owned[nearest]]
    return owner
