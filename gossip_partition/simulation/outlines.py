"""What the simulator measures on an edge table and does to it, beyond the exchange itself."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Array, squared_norm
from ..geometry.mosaic import vertex_ids
from ..gossip.plane.edge_table import OUTSIDE, EdgeTable, Lines
from ..gossip.schedule import select_adjacent

NO_EDGE = -1
KNUTH_MULTIPLIER = 2654435761  # of his multiplicative hash on 32 bits


class GroundBeyond(NamedTuple):
    """The part of a region that lies beyond a line."""

    width: float  # metres, from the line to its furthest point
    area: float  # m²


def mark_edges_of(table: EdgeTable, regions: Array | list[int]) -> Array:
    """Return a mask of the edges that have one of these regions on a side."""
    is_chosen = np.zeros(table.count + 1, bool)  # the last entry serves the outside
    is_chosen[regions] = True
    return is_chosen[table.sides[:, 0]] | is_chosen[table.sides[:, 1]]


def trace_outline(table: EdgeTable, region: int) -> tuple[Array, Array]:
    """Return the (e, 2) starts and ends of a region's edges, turned to have it on their left."""
    on_left = np.flatnonzero(table.sides[:, 0] == region)
    on_right = np.flatnonzero(table.sides[:, 1] == region)
    start = np.concatenate([table.start[on_left], table.end[on_right]])
    end = np.concatenate([table.end[on_left], table.start[on_right]])
    return start, end


def measure_beyond_line(table: EdgeTable, region: int, line: Lines) -> GroundBeyond:
    """Measure the part of a region beyond one line, whose normal has unit length."""
    start, end = (points - line.through[0] for points in trace_outline(table, region))
    normal = line.normal[0]
    start_height = start @ normal
    end_height = end @ normal
    high = np.maximum(start_height, end_height)
    low = np.minimum(start_height, end_height)
    # Each edge and the line enclose a trapezium, or a triangle if the edge crosses the line.
    trapezium = start_height + end_height
    triangle = np.maximum(high, 0) ** 2 / np.where(high > low, high - low, 1)
    mean_height = np.where(low >= 0, trapezium, triangle) / 2
    length_along_line = (end - start) @ [-normal[1], normal[0]]  # signed
    return GroundBeyond(
        width=float(start_height.max(initial=0)),
        area=max(float(mean_height @ length_along_line), 0.0),
    )


def measure_pseudodistance(table: EdgeTable, first: int, second: int, limit: float) -> float:
    """Return the paper's pseudodistance between two regions, or `limit` if that is less."""
    share_an_edge = (
        len(select_adjacent(np.array([[first, second]]), table.sides.T, table.count)) > 0
    )
    if share_an_edge:
        return 0.0
    first_edges = shapely.linestrings(np.stack(trace_outline(table, first), axis=1))
    second_edges = shapely.linestrings(np.stack(trace_outline(table, second), axis=1))
    _, distances = shapely.STRtree(first_edges).query_nearest(
        second_edges, max_distance=limit, return_distance=True, all_matches=False
    )
    return float(distances.min(initial=limit))


def count_pieces(table: EdgeTable, region: int, least_area: float) -> int:
    """Return how many pieces of over `least_area` a region has: its anticlockwise rings."""
    start, end = trace_outline(table, region)
    successor = np.empty(len(start), int)
    successor[np.lexsort(end.T)] = np.lexsort(start.T)
    # Label each ring by its lowest edge, found by pointer jumping.
    ring = np.arange(len(start))
    for _ in range(len(start).bit_length()):
        ring = np.minimum(ring, ring[successor])
        successor = successor[successor]
    # The shoelace formula, about each ring's first vertex.
    origin = start[ring]
    triangle_areas = ((start - origin) * (end - origin)[:, ::-1]) @ [0.5, -0.5]
    return int(np.count_nonzero(np.bincount(ring, triangle_areas) > least_area))


def transfer_ground(table: EdgeTable, giver: int, taker: int, line: Lines) -> EdgeTable:
    """Return the table after the giver's ground beyond one line has gone to the taker."""
    temporary = table.count  # an extra region, for the ground that is cut off
    split = replace(table, count=table.count + 1).exchanged(np.array([[giver, temporary]]), line)
    return merge_regions(split, np.r_[np.arange(table.count), taker], table.count)


def merge_regions(table: EdgeTable, new_region: Array, count: int) -> EdgeTable:
    """Return the table of `count` regions in which each region r has joined `new_region[r]`."""
    sides = np.append(new_region, OUTSIDE)[table.sides]
    return replace(table, sides=sides, count=count).take(sides[:, 0] != sides[:, 1])


def drop_collinear_vertices(table: EdgeTable, regions: Array, tolerance: float) -> EdgeTable:
    """Return the table without the vertices that lie on straight borders of these regions.

    Each exchange leaves its cuts on straight borders. Kept, they would grow without bound.
    """
    is_chosen = mark_edges_of(table, regions)
    edges = table.take(is_chosen)
    _reverse_edges(edges, edges.sides[:, 0] < edges.sides[:, 1])  # each border now runs one way
    return table.take(~is_chosen).joined(_join_collinear_edges(edges, tolerance))


def _reverse_edges(table: EdgeTable, chosen: Array) -> None:
    table.start[chosen], table.end[chosen] = table.end[chosen], table.start[chosen]
    table.sides[chosen] = table.sides[chosen, ::-1]
    table.moments[chosen] = -table.moments[chosen]


def _join_collinear_edges(table: EdgeTable, tolerance: float) -> EdgeTable:
    """Join, in place, each edge to the next where they bend by no more than `tolerance` metres."""
    successor = _find_successors(table)
    remains = np.ones(len(successor), bool)
    while True:
        edges = np.flatnonzero(remains & (successor != NO_EDGE))
        before = table.end[edges] - table.start[edges]
        after = table.end[successor[edges]] - table.end[edges]
        cross_product = (before * after[:, ::-1]) @ [1, -1]
        is_collinear = cross_product**2 <= tolerance**2 * squared_norm(before + after)
        runs_onwards = (before * after).sum(axis=1) > 0
        edges = edges[is_collinear & runs_onwards]
        if not len(edges):
            return table.take(remains)
        edges = _choose_independent_joins(edges, successor)
        absorbed = successor[edges]
        table.end[edges] = table.end[absorbed]
        table.moments[edges] = np.nan
        successor[edges] = successor[absorbed]
        remains[absorbed] = False


def _find_successors(table: EdgeTable) -> Array:
    """Return the next edge of the same border for each edge, or NO_EDGE at a junction."""
    start_vertex, end_vertex = vertex_ids(table.start, table.end)
    degree = np.bincount(np.concatenate([start_vertex, end_vertex]))
    edge_leaving = np.full(len(degree), NO_EDGE)
    edge_leaving[start_vertex] = np.arange(len(start_vertex))
    successor = np.where(degree[end_vertex] == 2, edge_leaving[end_vertex], NO_EDGE)
    successor[(table.sides != table.sides[successor]).any(axis=1)] = NO_EDGE
    return successor


def _choose_independent_joins(edges: Array, successor: Array) -> Array:
    """Return some of the edges that could absorb their successors, but never two in a row.

    As in Luby's algorithm, one is chosen if its hashed priority is above both its neighbours'.
    """
    priority = np.zeros(len(successor), np.int64)
    priority[edges] = edges.astype(np.int64) * KNUTH_MULTIPLIER % 2**32 + 1
    priority_before = np.zeros(len(successor), np.int64)
    priority_before[successor[edges]] = priority[edges]
    above_next = priority[edges] > priority[successor[edges]]
    above_previous = priority[edges] > priority_before[edges]
    return edges[above_next & above_previous]


def collapse_short_edges(table: EdgeTable, length: float) -> EdgeTable:
    """Return the table with each edge shorter than `length` drawn together into its start."""
    while True:
        short = np.flatnonzero(squared_norm(table.end - table.start) < length**2)
        if not len(short):
            return table
        kept_vertex = table.start[short[0]]
        dropped_vertex = table.end[short[0]]
        starts_there = (table.start == dropped_vertex).all(axis=1, keepdims=True)
        ends_there = (table.end == dropped_vertex).all(axis=1, keepdims=True)
        table = replace(
            table,
            start=np.where(starts_there, kept_vertex, table.start),
            end=np.where(ends_there, kept_vertex, table.end),
            moments=np.where(starts_there | ends_there, np.nan, table.moments),
        ).without_empty_edges()
