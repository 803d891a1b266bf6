"""What the simulator asks of an edge table, beyond the exchange itself."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Array, squared_norm
from ..geometry.mosaic import vertex_ids
from ..gossip.plane.edge_table import EdgeTable, Lines
from ..gossip.schedule import joined


def bordering(table: EdgeTable, regions: Array | list[int]) -> Array:
    """Tell which edges have one of these regions on a side."""
    chosen = np.zeros(table.count + 1, bool)  # the last entry serves the outside
    chosen[regions] = True
    return chosen[table.sides[:, 0]] | chosen[table.sides[:, 1]]


def outline(table: EdgeTable, region: int) -> tuple[Array, Array]:
    """Return the starts and ends of a region's edges, each running with the region on its left."""
    left, right = (np.flatnonzero(side == region) for side in table.sides.T)
    return (
        np.concatenate([table.start[left], table.end[right]]),
        np.concatenate([table.end[left], table.start[right]]),
    )


def beyond(table: EdgeTable, region: int, line: Lines) -> tuple[float, float]:
    """Return how far a region reaches beyond one line of unit normal, and its area there."""
    start, end = (points - line.through[0] for points in outline(table, region))
    normal = line.normal[0]
    first, last = start @ normal, end @ normal
    # Each edge and the line enclose a trapezium, or a triangle if the edge crosses the line.
    high, low = np.maximum(first, last), np.minimum(first, last)
    triangle = np.maximum(high, 0) ** 2 / np.where(high > low, high - low, 1)
    mean_height = np.where(low >= 0, first + last, triangle) / 2
    run = (end - start) @ [-normal[1], normal[0]]
    return float(first.max(initial=0)), max(float(mean_height @ run), 0.0)


def handed(table: EdgeTable, giver: int, taker: int, line: Lines) -> EdgeTable:
    """Return the table after the giver's ground beyond one line has gone to the taker."""
    spare = table.count
    split = replace(table, count=spare + 1).exchanged(np.array([[giver, spare]]), line)
    return relabelled(split, np.r_[np.arange(spare), taker], spare)


def relabelled(table: EdgeTable, owner: Array, count: int) -> EdgeTable:
    """Return the table of `count` regions in which each present region has joined its `owner`."""
    sides = np.append(owner, -1)[table.sides]
    return replace(table, sides=sides, count=count).take(sides[:, 0] != sides[:, 1])


def gap(table: EdgeTable, first: int, second: int, limit: float) -> float:
    """Return the paper's pseudodistance between two regions, or `limit` if that is less."""
    if len(joined(np.array([[first, second]]), table.sides.T, table.count)):
        return 0.0
    one, other = (
        shapely.linestrings(np.stack(outline(table, region), axis=1)) for region in (first, second)
    )
    _, distances = shapely.STRtree(one).query_nearest(
        other, max_distance=limit, return_distance=True, all_matches=False
    )
    return float(distances.min(initial=limit))


def pieces_of(table: EdgeTable, region: int, speck: float) -> int:
    """Return how many pieces with more area than `speck` a region has: its anticlockwise rings."""
    start, end = outline(table, region)
    following, ring = np.empty(len(start), int), np.arange(len(start))
    following[np.lexsort(end.T)] = np.lexsort(start.T)
    for _ in range(len(start).bit_length()):  # each edge learns of its ring's first, by doubling
        ring, following = np.minimum(ring, ring[following]), following[following]
    areas = ((start - start[ring]) * (end - start[ring])[:, ::-1]) @ [0.5, -0.5]
    return int(np.count_nonzero(np.bincount(ring, areas) > speck))


def tidy(table: EdgeTable, regions: Array, tolerance: float) -> EdgeTable:
    """Return the table without the vertices that say nothing about these regions' shapes.

    Each exchange leaves its cuts on straight borders. Kept, they would grow without bound.
    """
    chosen = bordering(table, regions)
    own = table.take(chosen)
    flip = own.sides[:, 0] < own.sides[:, 1]  # so that the edges of a border all run one way
    own.start[flip], own.end[flip] = own.end[flip], own.start[flip]
    own.sides[flip], own.moments[flip] = own.sides[flip, ::-1], -own.moments[flip]
    return table.take(~chosen).joined(_straightened(own, tolerance))


def _straightened(table: EdgeTable, tolerance: float) -> EdgeTable:
    """Join, in place, each edge to the next where they bend by no more than `tolerance`."""
    first, last = vertex_ids(table.start, table.end)
    plain = np.bincount(np.concatenate([first, last])) == 2
    leaving = np.full(len(plain), -1)
    leaving[first] = np.arange(len(first))
    following = np.where(plain[last], leaving[last], -1)
    following[(table.sides != table.sides[following]).any(axis=1)] = -1
    alive = np.ones(len(first), bool)
    while True:
        edge = np.flatnonzero(alive & (following >= 0))
        before = table.end[edge] - table.start[edge]
        after = table.end[following[edge]] - table.end[edge]
        bend = (before * after[:, ::-1]) @ [1, -1]
        straight = bend**2 <= tolerance**2 * squared_norm(before + after)
        edge = edge[straight & ((before * after).sum(axis=1) > 0)]
        if not len(edge):
            return table.take(alive)
        # Two joins in a row would use one edge twice: a scrambled rank says which goes first.
        rank, rank_before = np.zeros((2, len(first)), np.int64)
        rank[edge] = rank_before[following[edge]] = edge.astype(np.int64) * 2654435761 % 2**32 + 1
        edge = edge[(rank[edge] > rank[following[edge]]) & (rank[edge] > rank_before[edge])]
        gone = following[edge]
        table.end[edge], table.moments[edge] = table.end[gone], np.nan
        following[edge], alive[gone] = following[gone], False


def without_specks(table: EdgeTable, length: float) -> EdgeTable:
    """Return the table with each edge shorter than `length` drawn together into a point."""
    while len(short := np.flatnonzero(squared_norm(table.end - table.start) < length**2)):
        kept, lost = table.start[short[0]], table.end[short[0]]
        starts, ends = (
            (points == lost).all(axis=1)[:, None] for points in (table.start, table.end)
        )
        table = replace(
            table,
            start=np.where(starts, kept, table.start),
            end=np.where(ends, kept, table.end),
            moments=np.where(starts | ends, np.nan, table.moments),
        ).without_points()
    return table
