"""The exchange between regions of whole clients."""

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


def connected(labels):
    return all(ndimage.label(labels.reshape(4, 4) == k)[1] == 1 for k in set(labels))


def clients(seed):
    weight = np.random.default_rng(seed).lognormal(0, 0.8, 16)
    bounds = Limits(True, 0.01).bounds(2, weight.sum(keepdims=True))
    table = ClientTable(Straight(XY, XY), weight, weight[:, None], SQUARED, neighbours=EDGES)
    return TableTask(table, bounds, free=np.ones(2, bool), connected=True)


@pytest.mark.parametrize("seed", range(4))
def test_the_flood_tells_which_ways_leave_both_regions_connected(seed):
    movers = np.random.default_rng(seed).permutation(np.arange(1, 15))[:7]
    expected = []
    for moves in ways(7):
        labels = HALVES.copy()
        labels[movers[moves > 0]] ^= 1
        expected.append(connected(labels))
    assert in_one_piece(EDGES, HALVES, movers[None], np.array([0, 15]))[0].tolist() == expected


@pytest.mark.parametrize("seed", range(3))
def test_gossip_finds_the_best_connected_split(seed):
    problem, history = clients(seed), History()
    sides = np.column_stack([ways(15), np.zeros(2**15)]).astype(int)
    sides = sides[np.abs(2 * sides @ problem.table.demand / problem.table.demand.sum() - 1) <= 0.01]
    table = problem.table.demand[:, None] * ((XY[:, None] - XY) ** 2).sum(axis=2)
    costs = (sides @ table).min(axis=1) + ((1 - sides) @ table).min(axis=1)
    best = next(costs[row] for row in np.argsort(costs) if connected(sides[row]))
    history.record(Stage.SEED, 1)
    start = Split(HALVES, np.array([1, 13]))
    found = improve_regions(problem, [start], QUICK, np.random.default_rng(0), history, Feedback())
    assert connected(found.labels) and problem.shortfall(found).is_zero
    assert problem.cost(found) == pytest.approx(best / problem.table.demand.sum())


def test_a_pair_that_holds_never_costs_more_or_strays_farther():
    plan = TablePartition(clients(0), [Split(HALVES, np.array([0, 15]))], np.random.default_rng(0))
    first = plan.costs().sum()
    for _ in range(10):
        cost, misses = plan.costs().sum(), plan.misses()
        plan.exchange(plan.pairs())
        assert plan.costs().sum() <= cost and (plan.misses() <= misses + 1e-9).all()
    assert plan.costs().sum() < first
