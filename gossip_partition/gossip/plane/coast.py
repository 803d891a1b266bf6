"""Edge tables that have the coast in them: from polygons, and back."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, ranges, squared_norm, sums_by
from ...feedback import Feedback
from ...geometry.cut import cut
from ...geometry.mosaic import borders, vertex_ids, winding
from ...geometry.territory import Territory
from .edge_table import OUTSIDE, EdgeTable

STUB = 2e-5  # of the territory's size: how far borders run on into the sea, to be sure of crossing


def table_of(territory: Territory, polygons: Array) -> EdgeTable:
    """Return, in the plane, polygons of the boundary's CRS that share their vertices."""
    start, end, sides = borders(polygons)
    pieces = np.ceil(np.sqrt(squared_norm(end - start)) / territory.step).astype(int)
    index, edge = ranges(np.zeros_like(pieces), pieces)

    def at(index: Array) -> Array:
        share = (index / pieces[edge])[:, None]
        points = np.where(share < 1, start[edge] + share * (end - start)[edge], end[edge])
        return territory.projection.forward(points)

    return EdgeTable.of(at(index), at(index + 1), sides[edge], len(polygons)).without_points()


def polygons_of(territory: Territory, table: EdgeTable, feedback: Feedback) -> Array:
    """Return a table's regions in the boundary's CRS, with the territory's own outer edge."""
    return cut(
        territory,
        lines_of(territory, table),
        lambda xy: regions_at(table, xy),
        table.count,
        feedback,
    )


def lines_of(territory: Territory, table: EdgeTable) -> tuple[Array, Array]:
    """Return the starts and ends of a table's inner edges, run on a little into the sea."""
    inner, coast = table.inner, table.take(table.sides[:, 1] == OUTSIDE)
    ids = vertex_ids(table.start, table.end)
    on_coast = table.sides[:, 1] == OUTSIDE
    seaward = (coast.end - coast.start)[:, ::-1] * [1, -1]
    seaward /= np.sqrt(squared_norm(seaward))[:, None]
    outward = sums_by(ids[:, on_coast].ravel(), np.tile(seaward, (2, 1)), ids.max() + 1)
    direction = outward[ids[:, ~on_coast].ravel()]
    length = np.sqrt(squared_norm(direction))
    feet = np.concatenate([inner.start, inner.end])[length > 0]
    tips = feet + direction[length > 0] / length[length > 0, None] * STUB * territory.size
    return np.concatenate([inner.start, feet]), np.concatenate([inner.end, tips])


def regions_at(table: EdgeTable, xy: Array) -> Array:
    """Return the region at each point, or OUTSIDE."""
    change = table.sides[:, 0] - table.sides[:, 1]
    return OUTSIDE + np.rint(winding(table.start, table.end, change, xy)).astype(int)
