"""The order in which pairs of regions meet."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ..arrays import Array, pack_keys


def distinct_pairs(left: Array, right: Array, count: int) -> Array:
    """Return each pair of different regions once, as (m, 2) with the lower first.

    `left` and `right` are the regions on the two sides of some edges, out of `count` regions. A
    negative label is the outside, which is in no pair.
    """
    low = np.minimum(left, right)
    high = np.maximum(left, right)
    is_pair = (low >= 0) & (low != high)
    keys = np.unique(pack_keys(low, high, count)[is_pair])
    return np.column_stack(np.divmod(keys, count))


def matchings(pairs: Array, count: int, rng: np.random.Generator) -> list[Array]:
    """Deal `pairs`, shuffled, into rounds in which no region appears twice.

    This is greedy edge colouring: each pair takes the first round in which both are free.
    Exchanges of disjoint pairs commute, so a round is an ordinary gossip order.
    """
    if not len(pairs):
        return []
    pairs = pairs[rng.permutation(len(pairs))]
    busy = [0] * count  # bit k is set when the region meets another in round k + 1
    round_numbers = []
    for first, second in zip(*pairs.T.tolist(), strict=True):
        either_busy = busy[first] | busy[second]
        lowest_free_bit = ~either_busy & (either_busy + 1)
        busy[first] |= lowest_free_bit
        busy[second] |= lowest_free_bit
        round_numbers.append(lowest_free_bit.bit_length())
    round_of_pair = np.array(round_numbers)
    by_round = pairs.take(round_of_pair.argsort(kind="stable"), axis=0)
    round_ends = np.bincount(round_of_pair).cumsum().tolist()  # from 0, as no round has that number
    return [by_round[start:stop] for start, stop in pairwise(round_ends)]


def select_adjacent(pairs: Array, sides: Array, count: int) -> Array:
    """Return those of the disjoint `pairs` that share an edge.

    `sides`, (2, edges), are the regions on the two sides of each edge, or -1 for the outside.
    """
    # Both arrays have a spare last entry, which an index of -1 reads or writes.
    pair_of_region = np.full(count + 1, -1)
    is_adjacent = np.zeros(len(pairs) + 1, bool)
    pair_of_region[pairs] = np.arange(len(pairs))[:, None]
    left_pair, right_pair = pair_of_region.take(sides)
    divides_a_pair = (left_pair == right_pair) & (sides[0] != sides[1])
    is_adjacent[left_pair[divides_a_pair]] = True
    return pairs[is_adjacent[:-1]]
