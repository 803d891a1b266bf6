"""A start that balances several loads: halve the clients again and again by straight cuts.

By the ham sandwich theorem, some straight cut halves any two loads at once.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array, squared_norm

ANGLES = 90  # at which a cut is tried: more balance the loads better, and take longer
LOPSIDED = 0.2  # of the regions, the fewest on one side of a cut: less gives more cuts to weigh
NOISE = 0.1  # lognormal, on a cut's cost: more makes starts differ more, and each a little worse


class StraightCut(NamedTuple):
    """The clients on the two sides of a line."""

    before: Array
    after: Array
    regions_before: int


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
    angles = (np.arange(ANGLES) + rng.random()) * 2 * np.pi / ANGLES
    directions = np.array([np.cos(angles), np.sin(angles)])
    order = np.argsort(xy @ directions, axis=0).T  # (angles, clients)
    regions_before = np.arange(max(round(LOPSIDED * count), 1), count // 2 + 1)  # (divisions,)
    regions_after = count - regions_before

    # Each cut falls where the mean of the loads is shared fairly, and leaves no region empty.
    shares = loads / np.maximum(loads.sum(axis=0), 1e-300)
    running_shares = shares[order].cumsum(axis=1)  # (angles, clients, loads)
    middles = running_shares.mean(axis=2) - shares.mean(axis=1)[order] / 2
    clients_before = np.array([row.searchsorted(regions_before / count) for row in middles])
    clients_before = np.clip(clients_before, regions_before, len(xy) - regions_after)
    last_before = np.arange(ANGLES)[:, None], clients_before - 1  # indexes (angles, divisions)
    miss = np.abs(running_shares[last_before] * count / regions_before[:, None] - 1).max(axis=2)

    running_moments = _moments(xy, demand)[order].cumsum(axis=1)  # (angles, clients, 4)
    moments_before = running_moments[last_before]
    moments_after = running_moments[0, -1] - moments_before
    cost = _inertia(moments_before) / regions_before + _inertia(moments_after) / regions_after
    cost *= (1 + (miss / slack) ** 2) * rng.lognormal(0, NOISE, cost.shape)

    angle, division = np.unravel_index(cost.argmin(), cost.shape)
    before, after = np.split(order[angle], [clients_before[angle, division]])
    return StraightCut(before, after, int(regions_before[division]))


def _moments(xy: Array, demand: Array) -> Array:
    """Return each client's demand times 1, x, y and x² + y², about the middle: (clients, 4)."""
    offset = xy - xy.mean(axis=0)
    return demand[:, None] * np.column_stack([np.ones(len(xy)), offset, squared_norm(offset)])


def _inertia(moments: Array) -> Array:
    """Return the demand times its mean squared distance from its centroid."""
    demand = np.maximum(moments[..., 0], 1e-300)
    return moments[..., 3] - squared_norm(moments[..., 1:3]) / demand
