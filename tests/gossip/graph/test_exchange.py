"""The exchange between two regions, and the parts that it rests on."""

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from gossip_partition.errors import Cancelled
from gossip_partition.feedback import Feedback
from gossip_partition.gossip.graph.balance import Balancing, Holding
from gossip_partition.gossip.graph.centres import PathTree, find_better_centre
from gossip_partition.gossip.graph.regions import Regions
from gossip_partition.gossip.graph.run import GraphRun
from gossip_partition.model.effort import NORMAL, QUICK
from gossip_partition.model.limits import Limits
from gossip_partition.model.network import Graph, nearest
from gossip_partition.model.objective import OBJECTIVES
from gossip_partition.model.task import GraphTask, Quota
from gossip_partition.planning import routes
from tests.gossip.graph.made import lattice, pieces


def solve(graph, count, feedback, balance=False, fixed=(), may_pass=False, effort=NORMAL):
    """Run the engine as a route does."""
    quota = Quota(count, Limits(balance))
    given = np.array(fixed, int)
    task = GraphTask(quota, OBJECTIVES["distance"], given, len(fixed), may_pass, effort)
    return routes._gossip_on_graph(GraphRun(graph, task, feedback), feedback)


def graph_of(rows, columns, rng):
    lengths, demand = lattice(rows, columns, rng), rng.random(rows * columns)
    return Graph((lengths + lengths.T).tocsr(), demand, demand, np.ones(len(demand), bool))


@pytest.mark.parametrize("objective", OBJECTIVES.values())
def test_an_exchange_splits_the_pool_by_shortest_path_and_touches_nothing_else(objective):
    rng = np.random.default_rng(0)
    graph = graph_of(20, 20, rng)
    regions = Regions(graph, np.arange(6), 0, objective, Feedback())
    start = regions.cost
    for _ in range(40):
        pair = rng.choice(regions.pairs())
        labels, cost = regions.labels.copy(), regions.cost
        assert regions.exchange(pair[None]) == 1
        pool = np.flatnonzero(np.isin(labels, pair))
        apart = dijkstra(
            graph.lengths[pool][:, pool], indices=pool.searchsorted(regions.depots[pair])
        )
        labels[pool] = pair[apart.argmin(axis=0)]
        assert regions.labels.tolist() == labels.tolist()
        assert pieces(graph.lengths, labels) == 6
        assert regions.review().cost <= cost + 1e-9
    assert regions.cost < 0.6 * start


def test_regions_that_are_not_adjacent_do_not_exchange():
    graph = graph_of(1, 30, np.random.default_rng(0))
    regions = Regions(graph, np.array([0, 15, 29]), 0, OBJECTIVES["distance"], Feedback())
    assert regions.pairs().tolist() == [[0, 1], [1, 2]]
    assert regions.exchange(np.array([[0, 2]])) == 0
    assert regions.depots.tolist() == [0, 15, 29]


@pytest.mark.parametrize("objective", OBJECTIVES.values())
def test_each_step_towards_a_large_regions_centre_lowers_its_true_cost(objective):
    graph = graph_of(40, 40, np.random.default_rng(1))
    nodes, depot, costs, step = np.arange(len(graph)), 0, [], 1.0
    while step:
        distance, parent, _ = nearest(graph.lengths, np.array([depot]))
        costs.append(objective.total(distance, graph.demand))
        tree = PathTree(nodes, distance, parent, in_region=np.ones(len(nodes), bool))
        depot, step = find_better_centre(graph, tree, depot, objective)
    best = min(objective.total(distances, graph.demand) for distances in dijkstra(graph.lengths))
    assert (np.diff(costs) < 0).all()
    assert costs[-1] <= 1.05 * best


@pytest.mark.parametrize(("coarse_nodes", "is_swapped"), [(100, True), (400, False)])
def test_the_least_effort_swaps_depots_only_where_that_costs_little(coarse_nodes, is_swapped):
    graph = graph_of(30, 30, np.random.default_rng(3))
    solution = solve(graph, 4, Feedback(), effort=QUICK._replace(coarse_nodes=coarse_nodes))
    stages = [step.stage.value for step in solution.history.steps]
    assert ("swap" in stages) == is_swapped


def test_depots_stand_only_on_sites():
    graph = graph_of(60, 60, np.random.default_rng(3))
    graph.sites[60:] = False
    assert solve(graph, 5, Feedback(), effort=QUICK).depots.max() < 60


def test_a_depot_behind_another_keeps_a_connected_region_and_its_shortest_trips():
    graph = graph_of(1, 200, np.random.default_rng(4))
    solution = solve(graph, 2, Feedback(), True, [0, 3], effort=QUICK)
    assert np.count_nonzero(np.diff(solution.labels)) == 1
    apart = dijkstra(graph.lengths, indices=[0, 3])
    np.testing.assert_allclose(solution.distances, apart[solution.labels, np.arange(200)])


def test_a_run_can_be_cancelled_midway():
    graph, answers = graph_of(20, 20, np.random.default_rng(5)), iter([False] * 50 + [True])
    with pytest.raises(Cancelled):
        solve(graph, 5, Feedback(is_cancelled=answers.__next__))


def test_every_exchange_of_a_balanced_run_is_counted(monkeypatch):
    counted = []
    for kind in (Balancing, Holding):

        def counting(self, pairs, exchange=kind.exchange):
            counted.append(exchange(self, pairs))
            return counted[-1]

        monkeypatch.setattr(kind, "exchange", counting)
    graph = graph_of(20, 20, np.random.default_rng(6))
    history = solve(graph, 6, Feedback(), balance=True).history
    assert history.exchanges == sum(counted) > 200
    stages = list(dict.fromkeys(step.stage.value for step in history.steps))
    assert stages == ["seed", "swap", "priced", "gossip"]
