"""The beam search for an exact cover, against enumeration."""

import itertools

import numpy as np
import pytest

from gossip_partition.feedback import Feedback
from gossip_partition.location.exact_cover import find_exact_cover


def is_exact_cover(sets):
    return (sets.sum(axis=0) == 1).all()


@pytest.mark.parametrize("seed", range(4))
def test_an_exact_cover_is_the_cheapest_that_enumeration_finds(seed):
    rng = np.random.default_rng(seed)
    # Fifteen ways to deal seven items into three sets.
    sets = np.vstack([np.arange(3)[:, None] == rng.permutation(7) % 3 for _ in range(15)])
    cost = rng.random(len(sets))
    triples = map(list, itertools.combinations(range(len(sets)), 3))
    best = min(cost[rows].sum() for rows in triples if is_exact_cover(sets[rows]))

    found = find_exact_cover(cost, sets, 3, Feedback())

    assert is_exact_cover(sets[found])
    assert cost[found].sum() == pytest.approx(best)
    assert find_exact_cover(cost[:2], sets[:2], 2, Feedback()) is None
