"""The order in which pairs of regions meet."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ..arrays import Array


def distinct_pairs(left: Array, right: Array, count: int) -> Array:
    """Return each pair of different regions once, as (m, 2) with the lower first.

    A negative label is the outside, which meets nobody.
    """
    low, high = np.minimum(left, right).astype(np.int64), np.maximum(left, right)
    keys = np.unique((low * count + high)[(low >= 0) & (low != high)])
    return np.column_stack(np.divmod(keys, count))


def matchings(pairs: Array, count: int, rng: np.random.Generator) -> list[Array]:
    """Deal `pairs`, shuffled, into rounds in which no region appears twice.

    Exchanges of disjoint pairs commute, so a round is an ordinary gossip order.
    """
    if not len(pairs):
        return []
    pairs = pairs[rng.permutation(len(pairs))]
    busy = [0] * count  # bit k is set when the region meets somebody in round k
    rounds = []
    for i, j in zip(*pairs.T.tolist(), strict=True):
        taken = busy[i] | busy[j]
        free = ~taken & (taken + 1)
        busy[i] |= free
        busy[j] |= free
        rounds.append(free.bit_length())
    numbers = np.array(rounds)
    pairs, ends = (
        pairs.take(numbers.argsort(kind="stable"), 0),
        np.bincount(numbers).cumsum().tolist(),
    )
    return [pairs[start:stop] for start, stop in pairwise(ends)]


def joined(pairs: Array, sides: Array, count: int) -> Array:
    """Return those of the disjoint `pairs` that share an edge. Edges have these (2, e) `sides`."""
    row = np.full(count + 1, -1)  # the last entry serves the outside
    row[pairs] = np.arange(len(pairs))[:, None]
    first, second = row.take(sides)
    met = np.zeros(len(pairs) + 1, bool)
    met[first[(first == second) & (sides[0] != sides[1])]] = True
    return pairs[met[:-1]]
