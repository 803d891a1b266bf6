"""`partition_graph` as its users see it."""

import doctest
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from benchmarks.graphs import exact_optimum, network, tangle
from gossip_partition import InputError, partition_graph
from gossip_partition.api import graph as matrix
from tests.gossip.graph.made import lattice, pieces


def cost_of(objective, distances, demand):
    distances, demand = distances[demand > 0], demand[demand > 0]
    if objective == "worst":
        return distances.max()
    return np.average(distances ** (2 if objective == "squared" else 1), weights=demand)


def test_the_documented_example_runs():
    assert doctest.testmod(matrix) == (0, 3)


@pytest.mark.parametrize("objective", ["distance", "squared", "worst"])
@pytest.mark.parametrize("seed", range(3))
def test_small_graphs_get_the_best_of_all_choices(objective, seed):
    rng = np.random.default_rng(seed)
    lengths, demand = network(20, rng), rng.integers(0, 5, 20).astype(float)
    apart = dijkstra(lengths, directed=False)
    choices = combinations(range(20), 3)
    best = min(cost_of(objective, apart[list(depots)].min(axis=0), demand) for depots in choices)
    assert partition_graph(lengths, 3, demand, objective=objective).cost == pytest.approx(best)


@pytest.mark.parametrize(("make", "count"), [(tangle, 10), (tangle, 33), (network, 20)])
def test_the_search_reaches_the_exact_p_median_optimum(make, count):
    lengths = make(100, np.random.default_rng(count))
    found = 100 * partition_graph(lengths, count).cost
    assert found <= 1.003 * exact_optimum(dijkstra(lengths, directed=False), count, found)
    assert found < 100 * partition_graph(lengths, count, effort="quick").cost


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 2**32),
    size=st.integers(1, 40),
    objective=st.sampled_from(["distance", "squared", "worst"]),
    balance=st.booleans(),
    effort=st.sampled_from(["quick", "normal"]),
)
def test_any_graph_gets_connected_regions_and_a_cost_that_never_rises(
    seed, size, objective, balance, effort
):
    rng = np.random.default_rng(seed)  # with loops, repeats, edges of no length and islands
    ends = rng.integers(size, size=(2, rng.integers(3 * size)))
    lengths = sparse.csr_matrix((rng.integers(4, size=ends.shape[1]), ends), (size, size), float)
    demand = rng.integers(4, size=size) + (np.arange(size) == 0.0)
    part = connected_components(lengths, directed=False)[1]
    fixed = rng.permutation(size)[: rng.integers(3)]
    least = len(fixed) + len(set(part[demand > 0]) - set(part[fixed]))
    count = int(rng.integers(least, min(least + 6, size) + 1))
    options = {"objective": objective, "balance": balance, "effort": effort, "depots": fixed}
    result = partition_graph(lengths, count, demand, **options)

    assert result.labels[result.depots].tolist() == list(range(count))
    assert result.depots[: len(fixed)].tolist() == fixed.tolist()
    assert pieces(lengths, result.labels) == count
    assert result.demand.sum() == demand.sum()
    assert result.converged and (np.diff(result.history) <= 1e-9).all()
    apart = dijkstra(lengths, directed=False, indices=result.depots)
    np.testing.assert_allclose(result.distances, apart[result.labels, np.arange(size)])
    assert result.cost == pytest.approx(cost_of(objective, result.distances, demand))
    if not balance:
        np.testing.assert_allclose(result.distances, apart.min(axis=0))


def test_a_large_uniform_grid_is_split_into_near_quarters():
    result = partition_graph(lattice(120, 120), 4)
    assert result.cost <= 30 * 1.01  # the mean block distance from the middle of a 60 by 60 square


def test_many_regions_are_searched_window_by_window():
    rng = np.random.default_rng(0)
    lengths, demand = lattice(60, 60, rng), rng.lognormal(size=3600)
    quick, normal = (partition_graph(lengths, 300, demand, effort=e) for e in ("quick", "normal"))
    assert normal.cost < 0.95 * quick.cost
    assert pieces(lengths, normal.labels) == 300


@pytest.mark.parametrize("side", [30, 80])
def test_balance_evens_out_a_town_and_its_countryside(side):
    row, column = np.divmod(np.arange(side**2), side)
    demand = 1 + 20 * np.exp(-((row / side - 0.2) ** 2 + (column / side - 0.3) ** 2) / 0.02)
    lengths = lattice(side, side, np.random.default_rng(1))
    result = partition_graph(lengths, 7, demand, balance=True)
    held = np.bincount(result.labels, demand)
    assert np.abs(held / held.mean() - 1).max() == pytest.approx(result.imbalance)
    assert result.imbalance < 0.005
    assert pieces(lengths, result.labels) == 7


def test_a_cap_sets_the_count_and_is_met_exactly():
    result = partition_graph(lattice(6, 10), max_demand=10)
    assert result.demand.tolist() == [10] * 6


def test_a_cap_takes_more_regions_where_whole_nodes_need_them():
    result = partition_graph(lattice(1, 4), None, [6, 6, 6, 6], max_demand=10)
    assert result.demand.tolist() == [6] * 4
    with pytest.raises(InputError, match="No way was found to keep 3 regions.*12"):
        partition_graph(lattice(1, 4), 3, [6, 6, 6, 6], max_demand=10)


def test_components_share_the_depots_by_need():
    lengths = sparse.block_diag([lattice(1, 30), lattice(1, 10), lattice(1, 2)])
    result = partition_graph(lengths, 4, [1] * 40 + [0, 0])
    assert np.count_nonzero(result.depots < 30) == 3
    assert result.labels[40:].tolist() == [-1, -1]


def test_the_same_seed_gives_the_same_result_from_any_kind_of_matrix():
    lengths = lattice(9, 9, np.random.default_rng(2))
    first = partition_graph(lengths, 5, seed=3)
    dense = np.where(lengths.toarray() > 0, lengths.toarray(), np.inf)
    for same in (lengths + lengths.T, lengths.T.tolil(), sparse.csr_array(lengths), dense):
        assert partition_graph(same, 5, seed=3).labels.tolist() == first.labels.tolist()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lengths": np.ones((2, 3))}, "square"),
        ({"lengths": "roads"}, "real numbers"),
        ({"lengths": -lattice(2, 3)}, "7 of the edge lengths.*negative"),
        ({"lengths": lattice(2, 3) * np.nan}, "not a number"),
        ({"lengths": sparse.csr_matrix((6, 6))}, "not connected.*at least 6"),
        ({"lengths": sparse.coo_matrix((10**9, 10**9))}, "over the limit"),
        ({"count": 0}, "at least 1"),
        ({"count": 1.5}, "whole number"),
        ({"count": 7}, "only 6 nodes"),
        ({"count": None}, "missing"),
        ({"demand": [1, 2]}, "each of the 6 nodes"),
        ({"demand": [1, 1, 1, 1, 1, -1]}, "negative"),
        ({"demand": np.zeros(6)}, "zero at every node"),
        ({"depots": [6]}, "from 0 to 5"),
        ({"depots": [1, 1]}, "twice"),
        ({"depots": [0, 1, 2]}, "3 existing depots"),
        ({"max_demand": 2}, "at least 3 regions"),
        ({"max_demand": 8, "demand": [9, 1, 1, 1, 1, 1]}, "One node alone holds 9"),
        ({"objective": "nearest"}, "one of"),
        ({"objective": np.square}, "straight-line"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, message):
    with pytest.raises(InputError, match=message):
        partition_graph(**{"lengths": lattice(2, 3), "count": 2, **change})
