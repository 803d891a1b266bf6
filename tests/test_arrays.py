"""Indexes of 32 bits, as numpy 1 makes them on Windows, do not overflow when they are packed."""

import numpy as np

from gossip_partition.arrays import pack_keys
from gossip_partition.gossip.plane.point_partition import Mesh, PointPartition
from gossip_partition.model.objective import OBJECTIVES


def test_a_key_holds_a_pair_of_large_indexes():
    major, minor = np.array([[3, 2_000_000], [1_999_999, 7]], np.int32)
    assert pack_keys(major, minor, 2_000_000).tolist() == [7_999_999, 4_000_000_000_007]


def test_thousands_of_regions_in_a_row_are_paired_with_their_neighbours():
    count = 2000
    index = np.arange(count, dtype=np.int32)
    places = index.astype(complex)
    edges = np.array([index[:-1], index[1:]])
    mesh = Mesh(places, np.ones(count), edges, OBJECTIVES["squared"])
    plan = PointPartition(
        mesh=mesh, owner=index, sites=places, free=np.ones(count, bool), zone=np.zeros(count, int)
    )
    assert plan.pairs().tolist() == edges.T.tolist()
