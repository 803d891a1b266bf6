"""A start that balances several loads: halve the clients again and again by straight cuts.

By the ham sandwich theorem, some straight cut halves any two loads at once.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array, run_starts, squared_norm

ANGLES = 90  # at which a cut is tried: more balance the loads better, and take longer
LOPSIDED = 0.2  # of the regions, the fewest on one side of a cut: less gives more cuts to weigh
# Cuts are weighed on groups of clients, of which so many over the slack, to the power 4/3, share a
# load to about an eighth of that slack. More groups weigh a cut more truly, and take longer.
FINENESS = 5
GROUPS_EACH = 8  # for each region, at the least
NOISE = 0.1  # lognormal, on a cut's cost: more makes starts differ more, and each a little worse


class StraightCut(NamedTuple):
    """The clients on the two sides of a line."""

    before: Array
    after: Array
    regions_before: int


class Groups(NamedTuple):
    """Clients that lie together, summed."""

    xy: Array  # (groups, 2) the middle of each
    shares: Array  # (loads, groups) of each load
    moments: Array  # (4, groups) of the demand


def bisect_clients(
    xy: Array, demand: Array, loads: Array, count: int, slack: float, rng: np.random.Generator
) -> Array:
    """Return each client's region, out of `count`.

    `xy` is (clients, 2) and `loads` is (clients, loads). A cut that misses the fair share of a load
    by the fraction `slack` counts as twice as costly.
    """
    if count == 1 or len(xy) <= count:
        return np.arange(len(xy)) % count

    def bisect_side(side: Array, regions: int) -> Array:
        return bisect_clients(xy[side], demand[side], loads[side], regions, slack, rng)

    cut = _choose_cut(xy, demand, loads, count, slack, rng)
    labels = np.empty(len(xy), int)
    labels[cut.before] = bisect_side(cut.before, cut.regions_before)
    labels[cut.after] = cut.regions_before + bisect_side(cut.after, count - cut.regions_before)
    return labels


def _choose_cut(
    xy: Array, demand: Array, loads: Array, count: int, slack: float, rng: np.random.Generator
) -> StraightCut:
    """Weigh a cut at each angle for each division of the regions, and return the best."""
    shares = loads / np.maximum(loads.sum(axis=0), 1e-300)
    most_groups = max(int((FINENESS / slack) ** (4 / 3)), GROUPS_EACH * count)
    groups = _group_clients(xy, shares, list_moments(xy, demand), most_groups)
    direction, regions_before = _choose_direction(groups, count, slack, rng)

    order = np.argsort(xy @ direction)
    clients_before = _place_cuts(
        shares.mean(axis=1)[None, order], np.array([regions_before]), count
    )
    before, after = np.split(order, clients_before[0])
    return StraightCut(before, after, regions_before)


def _group_clients(xy: Array, shares: Array, moments: Array, most: int) -> Groups:
    """Return runs of clients in the order of a k-d tree, each with about the same load."""
    if len(xy) <= most:
        return Groups(xy, shares.T, moments.T)
    order = cKDTree(xy, leafsize=1).indices
    size = shares.mean(axis=1)[order] + 1 / len(xy)
    starts = run_starts((size.cumsum() * most / size.sum()).astype(int))

    def add_up(values: Array) -> Array:
        return np.add.reduceat(values, starts)

    middles = add_up(xy[order] * size[:, None]) / add_up(size)[:, None]
    return Groups(middles, add_up(shares[order]).T, add_up(moments[order]).T)


def _choose_direction(
    groups: Groups, count: int, slack: float, rng: np.random.Generator
) -> tuple[Array, int]:
    """Return the direction across the best cut, and the number of regions before it."""
    angles = (np.arange(ANGLES) + rng.random()) * 2 * np.pi / ANGLES
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    order = np.argsort(directions @ groups.xy.T)  # (angles, groups)
    regions_before = np.arange(max(round(LOPSIDED * count), 1), count // 2 + 1)  # (divisions,)
    regions_after = count - regions_before
    groups_before = _place_cuts(groups.shares.mean(axis=0)[order], regions_before, count)

    def sum_before(values: Array) -> Array:
        """Sum (k, groups) values over the groups before each cut: (k, angles, divisions)."""
        running = values.take(order, axis=1).cumsum(axis=2)
        return running[:, np.arange(ANGLES)[:, None], groups_before - 1]

    miss = np.abs(sum_before(groups.shares) * count / regions_before - 1).max(axis=0)
    moments_before = sum_before(groups.moments)
    moments_after = groups.moments.sum(axis=1)[:, None, None] - moments_before
    cost = (
        measure_inertia(moments_before) / regions_before
        + measure_inertia(moments_after) / regions_after
    )
    cost *= (1 + (miss / slack) ** 2) * rng.lognormal(0, NOISE, cost.shape)

    angle, division = np.unravel_index(cost.argmin(), cost.shape)
    return directions[angle], int(regions_before[division])


def _place_cuts(shares: Array, regions_before: Array, count: int) -> Array:
    """Return how many of each row of `shares` lie before each cut: (rows, divisions).

    A cut falls where it shares them fairly, and leaves no region empty.
    """
    middles = shares.cumsum(axis=1) - shares / 2
    before = np.array([row.searchsorted(regions_before / count) for row in middles])
    return np.clip(before, regions_before, shares.shape[1] - (count - regions_before))


def list_moments(xy: Array, demand: Array) -> Array:
    """Return each client's demand times 1, x, y and x² + y², about the middle: (clients, 4)."""
    offset = xy - xy.mean(axis=0)
    return demand[:, None] * np.column_stack([np.ones(len(xy)), offset, squared_norm(offset)])


def measure_inertia(moments: Array) -> Array:
    """Return the demand times its mean squared distance from its centroid."""
    demand = np.maximum(moments[0], 1e-300)
    return moments[3] - (moments[1] ** 2 + moments[2] ** 2) / demand
