"""Transport, and the assignment of whole clients, against a plain linear program."""

import numpy as np
import pytest
from scipy.optimize import linprog

from gossip_partition.feedback import Feedback
from gossip_partition.location.assignment import assign_clients
from gossip_partition.location.client_table import ClientTable
from gossip_partition.location.transport import solve_transport
from gossip_partition.location.trips import Tabled
from gossip_partition.model.limits import Limits
from gossip_partition.model.objective import SQUARED
from tests.location.made import CLIENTS, make_instance

DEPOTS = 12
LIMITS = [Limits(True), Limits(True, 0.2), Limits(cap=6), Limits(least=4)]


def make_table(kinds):
    """Return clients whose first load is one each, and whose second is uneven."""
    instance = make_instance(np.random.default_rng(0))
    loads = np.column_stack([np.ones(CLIENTS), instance.demand])[:, :kinds]
    return ClientTable(Tabled(instance.distances[:, :DEPOTS]), np.ones(CLIENTS), loads, SQUARED)


def find_least_cost(costs, loads, bounds):
    region_loads = np.vstack([np.kron(load, np.eye(DEPOTS)) for load in loads.T])
    limits = np.r_[np.minimum(bounds.upper, 1e3).T.ravel(), -bounds.lower.T.ravel()]
    return linprog(
        costs.ravel(),
        A_ub=np.vstack([region_loads, -region_loads]),
        b_ub=limits + 1e-9,
        A_eq=np.kron(np.eye(CLIENTS), np.ones(DEPOTS)),
        b_eq=np.ones(CLIENTS),
    ).fun


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("kinds", [1, 2])
def test_transport_costs_what_a_linear_program_does(limits, kinds):
    table = make_table(kinds)
    costs = table.trips.table**2
    bounds = limits.bounds(DEPOTS, table.loads.sum(axis=0))

    shares = solve_transport(table, bounds, 0.75, Feedback()).shares.toarray()

    assert bounds.misses(shares.T @ table.loads).max() < 2e-3
    least = find_least_cost(costs, table.loads, bounds)
    assert (shares * costs).sum() == pytest.approx(least, rel=0.01)


@pytest.mark.parametrize("limits", LIMITS)
def test_clients_of_equal_load_are_assigned_whole_at_the_least_cost(limits):
    table = make_table(kinds=1)
    costs = table.trips.table**2
    bounds = limits.bounds(DEPOTS, table.loads.sum(axis=0))

    labels = assign_clients(table, bounds, Feedback()).labels

    assert bounds.met(np.bincount(labels, minlength=DEPOTS))
    least = find_least_cost(costs, table.loads, bounds)
    assert costs[np.arange(CLIENTS), labels].sum() == pytest.approx(least)
