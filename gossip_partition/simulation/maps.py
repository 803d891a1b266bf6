"""The paper's maps on partitions: T, its continuous form T^δ, and synchronous Lloyd.

Applying one changes the state, and returns the area in m² that changed hands.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import squared_norm
from ..feedback import Feedback
from ..gossip.plane.edge_table import OUTSIDE, EdgeTable, Lines
from ..gossip.plane.power_diagram import nearest_sites
from .outlines import (
    collapse_short_edges,
    mark_edges_of,
    measure_beyond_line,
    measure_pseudodistance,
    merge_regions,
    transfer_ground,
)
from .state import SimulationState


class _Transfer(NamedTuple):
    """The giver's ground beyond a line, which goes to the taker."""

    giver: int
    taker: int
    line: Lines
    area: float  # m²


def compute_beta(state: SimulationState, first: int, second: int, delta: float | None) -> float:
    """Return how fully a pair trades, from 0 to 1: under T^δ, or under T if `delta` is None.

    β = sat(|c_i - c_j| / δ) · (1 - sat(pseudodistance(v_i, v_j) / δ)), with sat(x) = min(x, 1).
    Under either map, a pair whose centroids coincide does not trade.
    """
    separation = state.centroid_distance(first, second)
    if separation == 0:
        return 0.0
    if delta is None:
        return 1.0
    pseudodistance = measure_pseudodistance(state.table, first, second, limit=delta)
    return min(separation / delta, 1) * (1 - pseudodistance / delta)


def apply_exchange(state: SimulationState, first: int, second: int, beta: float = 1.0) -> float:
    """Let each of a pair give up the ground on the other's side of their bisector.

    With β = 1 it gives all of that, which is T. Otherwise it gives the part furthest from the
    bisector, a strip β times as wide as the whole.
    """
    if beta == 0:
        return 0.0
    both_ways = [
        _plan_transfer(state, first, second, beta),
        _plan_transfer(state, second, first, beta),
    ]
    transfers = [transfer for transfer in both_ways if transfer is not None]
    if not transfers:
        return 0.0

    pair = np.array([first, second])
    table = state.table
    if beta == 1:
        table = table.exchanged(pair[None], state.bisector(first, second))
    else:
        for transfer in transfers:
            table = transfer_ground(table, transfer.giver, transfer.taker, transfer.line)
    for transfer in transfers:
        state.transfer_demand_points(transfer.giver, transfer.taker, transfer.line)
    state.redraw_regions(table, pair)
    return sum(transfer.area for transfer in transfers)


def _plan_transfer(state: SimulationState, giver: int, taker: int, beta: float) -> _Transfer | None:
    """Return what the giver owes the taker, or None if that is no more than rounding error."""
    bisector = state.bisector(giver, taker)
    excess = measure_beyond_line(state.table, giver, bisector)
    if beta * excess.width <= state.negligible_length:
        return None
    if beta == 1:
        return _Transfer(giver, taker, bisector, excess.area)
    line = state.bisector(giver, taker, shift=(1 - beta) * excess.width)
    return _Transfer(giver, taker, line, measure_beyond_line(state.table, giver, line).area)


def apply_lloyd(state: SimulationState, feedback: Feedback) -> float:
    """Replace the partition by the Voronoi partition of its centroids, which must be distinct."""
    moved_m2 = 0.0
    for region in range(state.count):
        feedback.check()
        moved_m2 += _measure_area_outside_cell(state, region)
    table = _build_voronoi_table(state, feedback)
    points = state.demand_points
    if points is not None:
        no_prices = np.zeros(state.count)
        points.owner[:] = nearest_sites(points.xy, state.centroids, no_prices)
    state.redraw_regions(table, np.arange(state.count))
    return moved_m2


def _measure_area_outside_cell(state: SimulationState, region: int) -> float:
    """Return the area of a region that is nearer to another centroid than to its own."""
    table = state.table.take(mark_edges_of(state.table, [region]))
    area = 0.0
    while True:
        overshoots = state.measure_overshoots(region, table)
        other = int(overshoots.argmax())
        if overshoots[other] <= state.negligible_length:
            return area
        bisector = state.bisector(region, other)
        area += measure_beyond_line(table, region, bisector).area
        table = transfer_ground(table, region, other, bisector)


def _build_voronoi_table(state: SimulationState, feedback: Feedback) -> EdgeTable:
    """Give all ground to the first centroid, and let each in turn take what is nearer to it."""
    centroids = state.centroids
    no_prices = np.zeros(state.count)
    coast = state.table.take(state.table.sides[:, 1] == OUTSIDE)
    table = merge_regions(coast, np.zeros(state.count, int), state.count)
    for taker in range(1, state.count):
        corners = np.concatenate([table.start, table.end])
        region_of_corner = table.sides.T.ravel()
        to_taker = squared_norm(corners - centroids[taker])
        to_present = squared_norm(corners - centroids[region_of_corner])
        is_lost = (to_taker < to_present) & (region_of_corner != OUTSIDE)
        for giver in np.unique(region_of_corner[is_lost]):
            feedback.check()
            pair = np.array([[giver, taker]])
            table = table.exchanged(pair, Lines.bisectors(pair, centroids, no_prices))
        table = collapse_short_edges(table, state.negligible_length)
    return table
