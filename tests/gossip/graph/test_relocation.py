"""Swaps on a matrix of costs, against trying every choice."""

import itertools

import numpy as np
import pytest
from scipy import sparse

from gossip_partition.api.graph import partition_graph
from gossip_partition.feedback import Feedback
from gossip_partition.gossip.graph import search
from gossip_partition.gossip.graph.relocation import Relocation
from gossip_partition.model.effort import NORMAL
from tests.gossip.graph.made import lattice


def relocate(costs, opened, stays, work):
    relocation = Relocation(np.array(stays), NORMAL, np.random.default_rng(0), Feedback())
    return relocation.lower_cost(costs, np.array(opened), work)


@pytest.mark.parametrize("seed", range(4))
def test_depots_that_stay_keep_their_sites_and_the_others_find_the_best(seed):
    costs = np.random.default_rng(seed).random((30, 20))
    pairs = itertools.combinations(range(20), 2)
    least = min(costs[:, [7, 3, *pair]].min(axis=1).sum() for pair in pairs)

    sites = relocate(costs, [0, 7, 1, 3], [False, True, False, True], NORMAL.swap_work)

    assert list(sites[[1, 3]]) == [7, 3]
    assert costs[:, sites].min(axis=1).sum() == pytest.approx(least)


@pytest.mark.parametrize("work", [0, NORMAL.swap_work])
def test_an_island_keeps_one_depot_however_little_it_costs(work):
    costs = np.full((12, 12), np.inf)
    costs[:3, :3] = 1e-12 * (1 - np.eye(3))
    costs[3:, 3:] = np.abs(np.arange(9)[:, None] - np.arange(9))

    sites = relocate(costs, [0, 1, 3], [False] * 3, work)

    assert np.count_nonzero(sites < 3) == 1


@pytest.mark.parametrize("balance", [False, True])
def test_windows_cost_little_more_than_a_search_of_the_whole_graph(balance, monkeypatch):
    rng = np.random.default_rng(0)
    lengths = sparse.block_diag([lattice(12, 12, rng), lattice(6, 8, rng)])
    whole = partition_graph(lengths, 12, balance=balance, depots=[5])
    monkeypatch.setattr(search, "WHOLE_GRAPH", 0)
    monkeypatch.setattr(search, "WINDOW_NODES", 100)

    by_windows = partition_graph(lengths, 12, balance=balance, depots=[5])

    assert by_windows.depots[0] == 5
    assert by_windows.cost <= 1.05 * whole.cost
