"""Starts that are balanced before any gossip."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from gossip_partition.gossip.table.bisection import bisect_clients
from gossip_partition.gossip.table.peeling import peel_clients


@pytest.mark.parametrize("seed", range(3))
def test_peeling_shares_a_horseshoe_among_equal_connected_regions(seed):
    x, y = np.mgrid[:30, :7].reshape(2, -1)
    xy = np.column_stack([x, y])[(y != 3) | (x >= 24)].astype(float)  # a river from the west
    lengths = sparse.csr_matrix((cdist(xy, xy) == 1).astype(float))
    ones = np.ones(len(xy))
    labels = peel_clients(lengths, xy, ones, ones, 6, np.random.default_rng(seed))
    assert np.bincount(labels) == pytest.approx([31] * 6, abs=2)
    for region in range(6):
        members = np.flatnonzero(labels == region)
        assert connected_components(lengths[members][:, members])[0] == 1


def test_straight_cuts_that_are_weighed_on_groups_share_both_loads():
    rng = np.random.default_rng(0)
    xy = rng.random((4000, 2))
    loads = np.column_stack([np.ones(len(xy)), 0.1 + xy[:, 0]])
    labels = bisect_clients(xy, loads[:, 0], loads, 4, 0.05, rng)
    for load in loads.T:
        assert np.bincount(labels, load) == pytest.approx([load.sum() / 4] * 4, rel=0.05)
