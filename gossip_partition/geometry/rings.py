"""Add vertices to polygons, and change nothing else.

`shapely.segmentize` is not used: where rounding makes a hairline spike cross itself, it mends the
polygon in a way that can drop all of it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from shapely import GeometryType

from ..arrays import Array, ranges, squared_norm


@dataclass(frozen=True)
class Rings:
    """(Multi)polygons taken apart into their vertices."""

    polygons: Array
    points: Array  # (n, 2)
    ring: Array  # of each point
    part: Array  # of each ring
    owner: Array  # the polygon of each part

    @classmethod
    def of(cls, polygons: Array) -> Rings:
        parts, owner = shapely.get_parts(polygons, return_index=True)
        rings, part = shapely.get_rings(parts, return_index=True)
        points, ring = shapely.get_coordinates(rings, return_index=True)
        return cls(polygons, points, ring, part, owner)

    def rebuilt(self, points: Array, ring: Array) -> Array:
        """Return the polygons with other vertices in each ring."""
        parts = np.full(len(self.owner), shapely.Polygon(), object)
        shapely.polygons(shapely.linearrings(points, indices=ring), indices=self.part, out=parts)
        result = self.polygons.copy()
        is_single = (shapely.get_type_id(result) == GeometryType.POLYGON)[self.owner]
        result[self.owner[is_single]] = parts[is_single]
        if not is_single.all():
            shapely.multipolygons(parts[~is_single], indices=self.owner[~is_single], out=result)
        return result


def densify_polygons(polygons: Array, step: float | Array) -> Array:
    """Return (multi)polygons with no edge longer than `step`, which may differ for each."""
    step = np.broadcast_to(step, len(polygons))
    long = np.flatnonzero(shapely.length(polygons) > 2 * step)
    result = polygons.copy()
    if len(long):
        rings = Rings.of(polygons[long])
        points, ring = divide_edges(rings.points, rings.ring, step[long][rings.owner[rings.part]])
        if len(points) > len(rings.points):
            result[long] = rings.rebuilt(points, ring)
    return result


def divide_edges(points: Array, ring: Array, steps: Array) -> tuple[Array, Array]:
    """Cut each edge into equal pieces, none longer than its ring's step.

    An edge is cut at the same points from either end, so neighbours still share their vertices.
    """
    length = np.sqrt(squared_norm(np.diff(points, axis=0)))
    length[ring[1:] != ring[:-1]] = 0  # no edge joins one ring to the next
    pieces = np.ceil(length / steps[ring[1:]]).astype(np.int64)
    long = np.flatnonzero(pieces > 1)
    if not len(long):
        return points, ring
    cut, edge = ranges(np.ones_like(long), pieces[long] - 1)  # cuts 1, 2, ... of each long edge
    edge = long[edge]
    start = points.take(edge, 0)
    end = points.take(edge + 1, 0)
    count = pieces[edge]
    from_middle = (2 * cut - count) / (2 * count)  # as a share of the edge
    added = (start + end) / 2 + (end - start) * from_middle[:, None]
    # Repeat each point once for each piece of its edge, and overwrite the repeats.
    copies = np.append(np.maximum(pieces, 1), 1)
    result = points.repeat(copies, axis=0)
    result[edge + np.arange(1, len(edge) + 1)] = added
    return result, ring.repeat(copies)
