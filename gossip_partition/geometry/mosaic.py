"""Polygons that share their vertices: building them from untidy ones, and reading their borders."""

from __future__ import annotations

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..arrays import Array, least_by, ranges, squared_norm, sums_by
from .cover import Outlines
from .enclosure import inner_points
from .polygons import collected, repaired, union, valid

NOBODY = -1


def faces_of(lines: Array) -> tuple[Array, Array]:
    """Return the polygons into which lines cut the plane, and a point inside each."""
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(lines)]))
    return faces, inner_points(faces)


def dissolved(faces: Array, owner: Array, count: int) -> Array:
    """Return the MultiPolygon of each owner's faces."""
    regions = collected(faces[owner != NOBODY], owner[owner != NOBODY], count)
    for region in np.flatnonzero(shapely.get_num_geometries(regions) > 1):
        if not regions[region].is_valid:  # some of its faces share an edge
            regions[region] = union(faces[owner == region])
    return regions


def matched(polygons: Array) -> Array:
    """Return polygons that fit together, each given the vertices that others have on its edges.

    Without them, edges that coincide but for rounding would leave slivers between.
    """
    first, second = shapely.STRtree(polygons).query(polygons)
    tolerance = 4 * np.spacing(np.abs(shapely.total_bounds(polygons)).max())
    result = _welded(polygons, 2 * tolerance)
    for region in np.unique(first):
        others = shapely.get_coordinates(result[second[(first == region) & (second != region)]])
        bounds = shapely.bounds(polygons[region]).reshape(2, 2)
        near = ((others >= bounds[0] - tolerance) & (others <= bounds[1] + tolerance)).all(axis=1)
        others, own = np.unique(others[near], axis=0), shapely.get_coordinates(result[region])
        others = others[~np.isin(others @ [1, 1j], own @ [1, 1j])]
        others, outline = shapely.points(others), result[region].boundary
        shapely.prepare(outline)
        missing = others[shapely.dwithin(outline, others, tolerance)]
        if len(missing):
            snapped = shapely.snap(result[region], shapely.multipoints(missing), tolerance)
            result[region] = snapped if snapped.is_valid else repaired(snapped)
    return result


def _welded(polygons: Array, tolerance: float) -> Array:
    """Return the polygons with vertices that are within `tolerance` of each other made one."""
    points, index = np.unique(shapely.get_coordinates(polygons) @ [1, 1j], return_inverse=True)
    points = np.column_stack([points.real, points.imag])
    first, second = cKDTree(points).query_pairs(tolerance, output_type="ndarray").T
    if not len(first):
        return polygons.copy()
    group = clusters(first, second, len(points))
    welded = points[np.unique(group, return_index=True)[1]][group[index]]
    return valid(shapely.set_coordinates(polygons.copy(), welded))


def borders(polygons: Array) -> tuple[Array, Array, Array]:
    """Return each edge once: its start, its end, and the polygon on its left and on its right."""
    edges = Outlines.of(polygons)
    first, last = vertex_ids(edges.start, edges.end)
    keys = np.minimum(first, last) * (2 * len(first)) + np.maximum(first, last)
    order = np.argsort(keys, kind="stable")
    twin = np.flatnonzero(np.diff(keys[order]) == 0)
    right, keep = np.full(len(keys), NOBODY), first != last
    right[order[twin]], keep[order[twin + 1]] = edges.owner[order[twin + 1]], False
    return edges.start[keep], edges.end[keep], np.column_stack([edges.owner, right])[keep]


def vertex_ids(start: Array, end: Array) -> Array:
    """Number the distinct ends of edges; return the numbers of the starts and of the ends."""
    points = np.concatenate([start, end])
    return np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)[1].reshape(2, -1)


def winding(start: Array, end: Array, values: Array, xy: Array) -> Array:
    """Sum the `values` of the edges east of each point: plus if they climb, minus if they fall."""
    order = np.argsort(xy[:, 1])
    first, last = xy[order, 1].searchsorted(np.sort([start[:, 1], end[:, 1]], axis=0))
    rank, edge = ranges(first, last - first)
    point, along = order[rank], (end - start)[edge]
    offset = xy[point] - start[edge]
    on_left = along[:, 0] * offset[:, 1] > along[:, 1] * offset[:, 0]
    east = on_left == (along[:, 1] > 0)
    return sums_by(point, values[edge] * np.sign(along[:, 1]) * east, len(xy))


def clusters(first: Array, second: Array, count: int) -> Array:
    """Return the number of the connected group of each of `count` items, linked in these pairs."""
    links = sparse.coo_matrix((np.ones(len(first), bool), (first, second)), (count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


def strays(faces: Array, owner: Array) -> Array:
    """Tell which faces are cut off from their owner's largest piece on their land mass."""
    sides = borders(faces)[2]
    left, right = sides[sides[:, 1] != NOBODY].T
    same = owner[left] == owner[right]
    land, piece = clusters(left, right, len(faces)), clusters(left[same], right[same], len(faces))
    area = sums_by(piece, shapely.area(faces), len(faces))[piece]
    return ~np.isin(piece, piece[least_by(land * (owner.max() + 1) + owner, -area)])


def adopted(faces: Array, owner: Array, claims: tuple[Array, Array] | None = None) -> Array:
    """Give each face of NOBODY to the owner that has the most border with it, if any has.

    `claims` pairs faces with the owners that they prefer, as those that overlapped there.
    """
    owner = owner.copy()
    if (owner != NOBODY).all() or (owner == NOBODY).all():
        return owner
    start, end, sides = borders(faces)
    inner = sides[:, 1] != NOBODY
    face, neighbour = np.concatenate([sides[inner], sides[inner, ::-1]]).T
    length = np.tile(np.sqrt(squared_norm(end - start))[inner], 2)
    count = owner.max() + 1
    while (offers := (owner[face] == NOBODY) & (owner[neighbour] != NOBODY)).any():
        keys, offer = np.unique(
            face[offers] * count + owner[neighbour[offers]], return_inverse=True
        )
        shared = sums_by(offer, length[offers], len(keys))
        if claims is not None:
            shared += shared.max() * np.isin(keys, claims[0] * count + claims[1])
        taken, taker = np.divmod(keys[least_by(keys // count, -shared)], count)
        owner[taken] = taker
    return owner


def adopted_by_nearest(faces: Array, owner: Array) -> Array:
    """Like `adopted`, and what touches no owned face goes to the owner of the nearest."""
    owner = adopted(faces, owner)
    known, lone = np.flatnonzero(owner != NOBODY), np.flatnonzero(owner == NOBODY)
    if len(lone):
        nearest = shapely.STRtree(faces[known]).query_nearest(faces[lone], all_matches=False)
        owner[lone[nearest[0]]] = owner[known[nearest[1]]]
    return owner
