"""The draw of the sites from which gossip under limits starts."""

import numpy as np
import pytest

from gossip_partition.gossip.table.siting import systematic_sample


@pytest.mark.parametrize("seed", range(4))
def test_a_systematic_sample_takes_one_from_each_equal_share_of_the_weight(seed):
    weights = np.array([0.5, 0.5, 0, 1, 0, 0.25, 0.75])
    first, second, third = systematic_sample(weights, 3, np.random.default_rng(seed))
    assert first in (0, 1)
    assert second == 3
    assert third in (5, 6)


@pytest.mark.parametrize(("heavy", "expected"), [(0, [0, 1, 2]), (1, [1, 2, 3]), (4, [2, 3, 4])])
def test_an_index_with_all_the_weight_is_drawn_once_with_its_neighbours(heavy, expected):
    weights = np.eye(5)[heavy]
    assert systematic_sample(weights, 3, np.random.default_rng(0)).tolist() == expected
