"""The search and its bound, where the problem is too large for the product to enumerate."""

import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from gossip_partition.feedback import Feedback
from gossip_partition.location import choice, exact
from gossip_partition.location.assignment import assign_clients
from gossip_partition.location.client_table import ClientTable
from gossip_partition.location.covering import solve_p_centre
from gossip_partition.location.exact_cover import find_exact_cover
from gossip_partition.location.transport import solve_transport
from gossip_partition.location.trips import Listed, Straight, Tabled
from gossip_partition.model.effort import NORMAL
from gossip_partition.model.limits import Limits
from gossip_partition.model.objective import SQUARED

REACH = 0.22


def made(seed):
    rng = np.random.default_rng(seed)
    clients, sites = rng.random((60, 2)), rng.random((16, 2))
    return rng, clients, sites, cdist(clients, sites), rng.lognormal(0, 1, 60)


def every_choice(table, fixed):
    """Return each client's trip under each choice of five sites."""
    rows = [[*range(fixed), *new] for new in itertools.combinations(range(fixed, 16), 5 - fixed)]
    return table[:, rows].min(axis=2).T


@pytest.mark.parametrize("kind", ["straight", "tabled", "some sites", "covering", "listed"])
@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_the_best_and_the_bound_never_passes_it(seed, kind, monkeypatch):
    monkeypatch.setattr(exact, "FEW_ENTRIES", 0)
    if seed % 2:  # the Lagrangian bound alone
        monkeypatch.setattr(exact, "MOST_ROWS", 0)
    if kind == "some sites":
        monkeypatch.setattr(choice, "ALL_SITES", 0)
        monkeypatch.setattr(choice, "FIRST_SITES", 1)
    rng, clients, sites, table, weight = made(seed)
    listed = Listed(sparse.csc_matrix((2 * REACH - table) * (table <= REACH)), 2 * REACH)
    trips = {"tabled": Tabled(table), "listed": listed}.get(kind, Straight(clients, sites))
    location = ClientTable(trips, weight, weight[:, None], SQUARED, seed % 3, longest_trip=10.0)
    location = location.for_covering(REACH) if kind in ("covering", "listed") else location
    best = (location.objective.f(every_choice(table, location.fixed)) @ weight).min()
    found = choice.find_best_sites(location, 5, NORMAL, rng, Feedback())
    assert list(found.sites[: location.fixed]) == list(range(location.fixed))
    assert len(set(found.sites)) == 5
    assert (
        found.cost
        == pytest.approx(best)
        == location.objective.f(table[:, found.sites].min(1)) @ weight
    )
    slack = 0.05 * weight.sum() if location.is_covering else 0.15 * best
    assert best - slack <= found.bound <= best * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_the_least_longest_trip_is_bounded_from_below(seed, monkeypatch):
    monkeypatch.setattr(exact, "FEW_ENTRIES", 0)
    rng, clients, sites, table, weight = made(seed)
    best = every_choice(table, 0).max(axis=1).min()
    location = ClientTable(
        Straight(clients, sites), weight, weight[:, None], SQUARED, longest_trip=10.0
    )
    found = solve_p_centre(location, 5, NORMAL, rng, Feedback())
    assert 0.9 * best <= found.bound <= best * (1 + 1e-12)
    assert found.cost == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize(
    "limits", [Limits(True), Limits(True, 0.2), Limits(cap=6), Limits(least=4)]
)
@pytest.mark.parametrize("kinds", [1, 2])
def test_transport_costs_what_a_linear_program_does(limits, kinds):
    _, _, _, table, weight = made(0)
    loads, costs = np.column_stack([np.ones(60), weight])[:, :kinds], table[:, :12] ** 2
    bounds = limits.bounds(12, loads.sum(axis=0))
    taken = np.vstack([np.kron(load, np.eye(12)) for load in loads.T])
    room = np.r_[np.minimum(bounds.upper, 1e3).T.ravel(), -bounds.lower.T.ravel()]
    once = np.kron(np.eye(60), np.ones(12))
    best = linprog(costs.ravel(), np.vstack([taken, -taken]), room + 1e-9, once, np.ones(60)).fun
    clients = ClientTable(Tabled(table[:, :12]), np.ones(60), loads, SQUARED)
    shares = solve_transport(clients, bounds, 0.75, Feedback()).shares.toarray()
    assert bounds.misses(shares.T @ loads).max() < 2e-3
    assert (shares * costs).sum() == pytest.approx(best, rel=0.01)
    if kinds == 1:
        labels = assign_clients(clients, bounds, Feedback())[0]
        assert bounds.met(np.bincount(labels, minlength=12))
        assert costs[np.arange(60), labels].sum() == pytest.approx(best)


@pytest.mark.parametrize("seed", range(4))
def test_an_exact_cover_is_the_cheapest_that_enumeration_finds(seed):
    rng = np.random.default_rng(seed)
    sets = np.vstack([np.arange(3)[:, None] == rng.permutation(7) % 3 for _ in range(15)])
    cost = rng.random(len(sets))
    covers = [[*rows] for rows in itertools.combinations(range(len(sets)), 3)]
    best = min(cost[rows].sum() for rows in covers if (sets[rows].sum(axis=0) == 1).all())
    found = find_exact_cover(cost, sets, 3, Feedback())
    assert (sets[found].sum(axis=0) == 1).all() and cost[found].sum() == pytest.approx(best)
    assert find_exact_cover(cost[:2], sets[:2], 2, Feedback()) is None
