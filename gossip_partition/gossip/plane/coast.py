"""Edge tables that have the coast in them: from polygons, and back."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...arrays import Array, ranges, squared_norm, sums_by
from ...feedback import Feedback
from ...geometry.cut import cut
from ...geometry.mosaic import borders, vertex_ids, winding
from ...geometry.territory import Territory
from .edge_table import LEFT, OUTSIDE, RIGHT, EdgeTable

STUB = 2e-5  # of the territory's size: how far borders run on into the sea, to be sure of crossing


def table_of(territory: Territory, polygons: Array) -> EdgeTable:
    """Return, in the plane, polygons of the boundary's CRS that share their vertices."""
    start, end, sides = borders(polygons)
    # An edge that is straight in that CRS bends in the plane, so it is cut into short pieces.
    pieces = np.ceil(np.sqrt(squared_norm(end - start)) / territory.step).astype(int)
    piece, edge = ranges(np.zeros_like(pieces), pieces)

    def project_point_after(pieces_passed: Array) -> Array:
        share = (pieces_passed / pieces[edge])[:, None]
        points = np.where(share < 1, start[edge] + share * (end - start)[edge], end[edge])
        return territory.projection.forward(points)

    table = EdgeTable.of(
        start=project_point_after(piece),
        end=project_point_after(piece + 1),
        sides=sides[edge],
        count=len(polygons),
    )
    return table.without_empty_edges()


def polygons_of(territory: Territory, table: EdgeTable, feedback: Feedback) -> Array:
    """Return a table's regions in the boundary's CRS, with the territory's own outer edge."""
    inner_borders = lines_of(territory, table)
    return cut(territory, inner_borders, partial(regions_at, table), table.count, feedback)


def lines_of(territory: Territory, table: EdgeTable) -> tuple[Array, Array]:
    """Return the starts and ends of a table's inner edges, and of stubs from them into the sea."""
    is_coast = table.sides[:, RIGHT] == OUTSIDE
    coast = table.take(is_coast)
    seaward = (coast.end - coast.start)[:, ::-1] * [1, -1]  # a quarter turn to the right
    seaward /= np.sqrt(squared_norm(seaward))[:, None]

    # At a vertex, the way out to sea is the sum of those of its edges. Inland, that is zero.
    vertex = vertex_ids(table.start, table.end)  # (2, e)
    coast_vertices = vertex[:, is_coast].ravel()
    vertex_seaward = sums_by(coast_vertices, np.tile(seaward, (2, 1)), vertex.max() + 1)

    inner = table.inner
    direction = vertex_seaward[vertex[:, ~is_coast].ravel()]
    length = np.sqrt(squared_norm(direction))
    on_coast = length > 0
    stub_start = np.concatenate([inner.start, inner.end])[on_coast]
    stub_end = stub_start + direction[on_coast] / length[on_coast, None] * STUB * territory.size
    return np.concatenate([inner.start, stub_start]), np.concatenate([inner.end, stub_end])


def regions_at(table: EdgeTable, xy: Array) -> Array:
    """Return the region at each point, or OUTSIDE.

    It is a winding number, in which each edge counts by the change of region across it.
    """
    change = table.sides[:, LEFT] - table.sides[:, RIGHT]
    return OUTSIDE + np.rint(winding(table.start, table.end, change, xy)).astype(int)
