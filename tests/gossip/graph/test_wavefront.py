"""The search by bands finds what Dijkstra's algorithm does."""

import numpy as np
import pytest

from gossip_partition.feedback import Feedback
from gossip_partition.model.network import Edges, matrix, nearest
from gossip_partition.model.wavefront import spread_from


@pytest.mark.parametrize("limit", [np.inf, 1.5])
@pytest.mark.parametrize("directed", [False, True])
def test_distances_and_sources_equal_dijkstras(limit, directed):
    rng = np.random.default_rng(0)
    tail, head = rng.integers(300, size=(2, 500))
    lengths = matrix(Edges(tail, head, rng.lognormal(-1, 1.5, 500)), 300, directed)
    sources = rng.permutation(300)[:7]
    expected = nearest(lengths, sources, limit)
    distance, owner = spread_from(lengths, sources, limit, Feedback())
    assert 20 < np.isfinite(distance).sum() < 300
    assert distance.tolist() == expected.distance.tolist()
    assert owner.tolist() == expected.owner.tolist()
