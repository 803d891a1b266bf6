"""The exchange between regions of whole clients, on a grid small enough to try every split."""

import numpy as np
import pytest
from scipy import ndimage

from gossip_partition.feedback import Feedback
from gossip_partition.gossip.table.contiguity import in_one_piece, ways
from gossip_partition.gossip.table.partition import TablePartition
from gossip_partition.gossip.table.solve import improve_regions
from gossip_partition.gossip.table.task import Split, TableTask
from gossip_partition.location.client_table import ClientTable
from gossip_partition.location.trips import Straight
from gossip_partition.model.effort import QUICK
from gossip_partition.model.history import History, Stage
from gossip_partition.model.limits import Limits
from gossip_partition.model.objective import SQUARED

XY = np.array([*np.ndindex(4, 4)], float)
EDGES = np.argwhere(np.triu(abs(XY[:, None] - XY).sum(axis=2) == 1)).T
HALVES = np.arange(16) // 8
CORNERS = np.array([0, 15])  # one in each half
WITHIN = 0.01


def are_connected(labels):
    return all(ndimage.label(labels.reshape(4, 4) == region)[1] == 1 for region in set(labels))


def make_task(seed):
    """Ask for two connected regions that share a random demand equally."""
    demand = np.random.default_rng(seed).lognormal(0, 0.8, 16)
    bounds = Limits(balance=True, tolerance=WITHIN).bounds(2, demand.sum(keepdims=True))
    table = ClientTable(Straight(XY, XY), demand, demand[:, None], SQUARED, neighbours=EDGES)
    return TableTask(table, bounds, free=np.ones(2, bool), connected=True)


def find_least_cost(demand):
    """Return the mean cost of the best balanced and connected split, by trying them all."""
    splits = np.column_stack([ways(15), np.zeros(2**15)]).astype(int)  # (splits, clients)
    imbalance = np.abs(2 * splits @ demand / demand.sum() - 1)
    splits = splits[imbalance <= WITHIN]
    client_costs = demand[:, None] * ((XY[:, None] - XY) ** 2).sum(axis=2)  # (clients, sites)
    costs = (splits @ client_costs).min(axis=1) + ((1 - splits) @ client_costs).min(axis=1)
    best = next(row for row in np.argsort(costs) if are_connected(splits[row]))
    return costs[best] / demand.sum()


@pytest.mark.parametrize("seed", range(4))
def test_the_flood_tells_which_ways_leave_both_regions_connected(seed):
    movers = np.random.default_rng(seed).permutation(np.arange(1, 15))[:7]
    expected = []
    for crosses in ways(7):
        labels = HALVES.copy()
        labels[movers[crosses > 0]] ^= 1
        expected.append(are_connected(labels))
    assert in_one_piece(EDGES, HALVES, movers[None], CORNERS)[0].tolist() == expected


@pytest.mark.parametrize("seed", range(3))
def test_gossip_finds_the_best_connected_split(seed):
    task = make_task(seed)
    history = History()
    history.record(Stage.SEED, 1)
    start = Split(HALVES, np.array([1, 13]))
    split = improve_regions(task, [start], QUICK, np.random.default_rng(0), history, Feedback())
    assert are_connected(split.labels)
    assert task.shortfall(split).is_zero
    assert task.cost(split) == pytest.approx(find_least_cost(task.table.demand))


def test_a_pair_with_no_penalty_never_costs_more_or_strays_farther():
    plan = TablePartition(make_task(0), [Split(HALVES, CORNERS)], np.random.default_rng(0))
    first_cost = plan.costs().sum()
    for _ in range(10):
        cost = plan.costs().sum()
        misses = plan.misses()
        plan.exchange(plan.pairs())
        assert plan.costs().sum() <= cost
        assert (plan.misses() <= misses + 1e-9).all()
    assert plan.costs().sum() < first_cost
