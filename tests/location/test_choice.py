"""The search and its bound, where the problem is too large for the product to enumerate."""

import itertools

import numpy as np
import pytest
from scipy import sparse

from gossip_partition.feedback import Feedback
from gossip_partition.location import choice, exact
from gossip_partition.location.covering import solve_p_centre
from gossip_partition.location.trips import Listed, Straight, Tabled
from gossip_partition.model.effort import NORMAL
from tests.location.made import SITES, make_instance

COUNT = 5
SERVICE_LIMIT = 0.22


@pytest.fixture(autouse=True)
def forbid_enumeration(monkeypatch):
    monkeypatch.setattr(exact, "FEW_ENTRIES", 0)


def list_trips_of_every_choice(distances, fixed):
    """Return (choices, clients)."""
    new_sites = itertools.combinations(range(fixed, SITES), COUNT - fixed)
    choices = [[*range(fixed), *new] for new in new_sites]
    return distances[:, choices].min(axis=2).T


def make_trips(kind, instance):
    if kind == "tabled":
        return Tabled(instance.distances)
    if kind == "listed":
        beyond = 2 * SERVICE_LIMIT
        savings = np.where(instance.distances <= SERVICE_LIMIT, beyond - instance.distances, 0)
        return Listed(sparse.csc_matrix(savings), beyond)
    return Straight(instance.clients, instance.sites)


@pytest.mark.parametrize("kind", ["straight", "tabled", "some sites", "covering", "listed"])
@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_the_best_and_the_bound_never_passes_it(seed, kind, monkeypatch):
    if seed % 2:  # the Lagrangian bound alone
        monkeypatch.setattr(exact, "MOST_ROWS", 0)
    if kind == "some sites":
        monkeypatch.setattr(choice, "ALL_SITES", 0)
        monkeypatch.setattr(choice, "FIRST_SITES", 1)
    rng = np.random.default_rng(seed)
    instance = make_instance(rng)
    fixed = seed % 3
    table = instance.tabulate(make_trips(kind, instance), fixed)
    if kind in ("covering", "listed"):
        table = table.for_covering(SERVICE_LIMIT)
    f = table.objective.f
    best = (f(list_trips_of_every_choice(instance.distances, fixed)) @ table.demand).min()

    found = choice.find_best_sites(table, COUNT, NORMAL, rng, Feedback())

    assert list(found.sites[:fixed]) == list(range(fixed))
    assert len(set(found.sites)) == COUNT
    assert found.cost == pytest.approx(best)
    trips = instance.distances[:, found.sites].min(axis=1)
    assert f(trips) @ table.demand == pytest.approx(best)
    slack = 0.05 * table.demand.sum() if table.is_covering else 0.15 * best
    assert best - slack <= found.bound <= best * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_the_least_longest_trip_is_bounded_from_below(seed):
    rng = np.random.default_rng(seed)
    instance = make_instance(rng)
    table = instance.tabulate(Straight(instance.clients, instance.sites))
    best = list_trips_of_every_choice(instance.distances, fixed=0).max(axis=1).min()

    found = solve_p_centre(table, COUNT, NORMAL, rng, Feedback())

    assert 0.9 * best <= found.bound <= best * (1 + 1e-12)
    assert found.cost == pytest.approx(best, rel=0.01)
