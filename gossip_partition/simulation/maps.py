"""The paper's maps on partitions: T, its continuous form T^δ, and synchronous Lloyd.

Each changes the state, and returns the area in m² that changed hands.
"""

from __future__ import annotations

import numpy as np

from ..arrays import squared_norm
from ..feedback import Feedback
from ..gossip.plane.edge_table import OUTSIDE, EdgeTable, Lines
from ..gossip.plane.power_diagram import nearest_sites
from .outlines import beyond, bordering, gap, handed, relabelled, without_specks
from .state import State


def beta_of(state: State, first: int, second: int, delta: float | None) -> float:
    """Return how fully a pair trades, from 0 to 1: under T^δ, or under T if `delta` is None.

    β = sat(|c_i - c_j| / δ) · (1 - sat(pseudodistance(v_i, v_j) / δ)), with sat(x) = min(x, 1).
    Under either map, a pair whose centroids coincide does not trade.
    """
    separation = state.separation(first, second)
    if delta is None or separation == 0:
        return float(separation > 0)
    return min(separation / delta, 1) * (1 - gap(state.table, first, second, delta) / delta)


def exchange(state: State, first: int, second: int, beta: float = 1.0) -> float:
    """Let each of a pair give up the ground on the other's side of their bisector.

    With β = 1 it gives all of that, which is T. Otherwise it gives the part furthest from the
    bisector, a strip β times as wide as the whole.
    """
    if beta == 0:
        return 0.0
    gifts, moved = [], 0.0
    for giver, taker in ((first, second), (second, first)):
        line = state.bisector(giver, taker)
        width, area = beyond(state.table, giver, line)
        if beta < 1:
            line = state.bisector(giver, taker, (1 - beta) * width)
            area = beyond(state.table, giver, line)[1]
        if beta * width > state.noise:
            gifts.append((giver, taker, line))
            moved += area
    if not gifts:
        return 0.0

    pair, table = np.array([first, second]), state.table
    if beta == 1:
        table = table.exchanged(pair[None], state.bisector(first, second))
    for giver, taker, line in gifts:
        if beta < 1:
            table = handed(table, giver, taker, line)
        if state.members is not None:
            rows = state.rows_of(np.array([giver]))
            given = (state.members.xy[rows] - line.through[0]) @ line.normal[0] > 0
            state.members.owner[rows[given]] = taker
    state.redraw(table, pair)
    return moved


def lloyd(state: State, feedback: Feedback) -> float:
    """Replace the partition by the Voronoi partition of its centroids, which must be distinct."""
    moved = 0.0
    for region in range(state.count):
        feedback.check()
        moved += _outside_own_cell(state, region)
    table = _voronoi(state, feedback)
    if state.members is not None:
        weights = np.zeros(state.count)
        state.members.owner[:] = nearest_sites(state.members.xy, state.centroids, weights)
    state.redraw(table, np.arange(state.count))
    return moved


def _outside_own_cell(state: State, region: int) -> float:
    """Return the area of a region that is nearer to another centroid than to its own."""
    table, area = state.table.take(bordering(state.table, [region])), 0.0
    while (reach := state.overreach(region, table)).max() > state.noise:
        other = int(reach.argmax())
        line = state.bisector(region, other)
        area += beyond(table, region, line)[1]
        table = handed(table, region, other, line)
    return area


def _voronoi(state: State, feedback: Feedback) -> EdgeTable:
    """Give all ground to the first centroid, and let each in turn take what is nearer to it."""
    sites = state.centroids
    coast = state.table.take(state.table.sides[:, 1] == OUTSIDE)
    table = relabelled(coast, np.zeros(state.count, int), state.count)
    for new in range(1, state.count):
        corners, owner = np.concatenate([table.start, table.end]), table.sides.T.ravel()
        nearer = squared_norm(corners - sites[new]) < squared_norm(corners - sites[owner])
        for old in np.unique(owner[nearer & (owner != OUTSIDE)]):
            feedback.check()
            pair = np.array([[old, new]])
            table = table.exchanged(pair, Lines.bisectors(pair, sites, np.zeros(state.count)))
        table = without_specks(table, state.noise)
    return table
