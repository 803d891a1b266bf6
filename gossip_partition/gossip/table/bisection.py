"""A start that balances several loads: halve the clients again and again by straight cuts.

By the ham sandwich theorem, some straight cut halves any two loads at once.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array, squared_norm

ANGLES = 90
LOPSIDED = 0.2  # of the regions: the fewest on one side of a cut
NOISE = 0.1  # lognormal, on a cut's cost, so that starts differ


def bisected(
    xy: Array, demand: Array, loads: Array, count: int, slack: float, rng: np.random.Generator
) -> Array:
    """Return each client's region. A cut that misses by the share `slack` counts double."""
    if count == 1 or len(xy) <= count:
        return np.arange(len(xy)) % count
    angles = (np.arange(ANGLES) + rng.random()) * 2 * np.pi / ANGLES
    order = np.argsort(xy @ np.array([np.cos(angles), np.sin(angles)]), axis=0).T  # (angles, n)
    offset = xy - xy.mean(axis=0)
    terms = demand[:, None] * np.column_stack([np.ones(len(xy)), offset, squared_norm(offset)])
    shares = loads / np.maximum(loads.sum(axis=0), 1e-300)
    held, moments = shares[order].cumsum(axis=1), terms[order].cumsum(axis=1)

    first = np.arange(max(round(LOPSIDED * count), 1), count // 2 + 1)  # regions before the cut
    middles = held.mean(axis=2) - shares.mean(axis=1)[order] / 2
    sizes = np.array([row.searchsorted(first / count) for row in middles])
    sizes, angle = np.clip(sizes, first, len(xy) - count + first), np.arange(ANGLES)[:, None]
    miss = np.abs(held[angle, sizes - 1] * count / first[:, None] - 1).max(axis=2)
    before = moments[angle, sizes - 1]
    cost = _spread(before) / first + _spread(moments[0, -1] - before) / (count - first)
    cost *= (1 + (miss / slack) ** 2) * rng.lognormal(0, NOISE, cost.shape)
    best, share = np.unravel_index(cost.argmin(), cost.shape)

    labels, regions = np.empty(len(xy), int), int(first[share])
    one, other = np.split(order[best], [sizes[best, share]])
    labels[one] = bisected(xy[one], demand[one], loads[one], regions, slack, rng)
    labels[other] = regions + bisected(
        xy[other], demand[other], loads[other], count - regions, slack, rng
    )
    return labels


def _spread(moments: Array) -> Array:
    """Return the demand times its mean squared distance from its centroid."""
    return moments[..., 3] - squared_norm(moments[..., 1:3]) / np.maximum(moments[..., 0], 1e-300)
