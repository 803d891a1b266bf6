"""The very best choice of sites, where that is quick to find."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array, run_starts
from ..feedback import Feedback
from .client_table import ClientTable
from .highs import solve_milp
from .sparse_costs import SparseCosts

FEW_ENTRIES = 2e7  # clients times choices times new sites: up to there, every choice is tried
CHOICE_OVERHEAD = 30  # clients: listing a choice takes as long as measuring so many
CHUNK = 200_000  # trips that are in memory at once

# An integer program cannot be cancelled, so it is kept short. Larger ones would close more gaps.
MOST_ROWS = 2500
MOST_BRANCHES = 30


class ChoiceRank(NamedTuple):
    """What makes a choice better, in order of weight."""

    cost: float
    total_trip: float


class CostLevels(NamedTuple):
    """The distinct costs of each client, client by client and ascending."""

    client: Array  # (levels,)
    cost: Array  # (levels,)
    sites: sparse.csr_matrix  # (levels, sites) 1 where a site serves that client at that cost


def is_small(table: ClientTable, count: int) -> bool:
    """Tell whether every choice of `count` sites can be tried."""
    new = count - table.fixed
    choices = math.comb(table.site_count - table.fixed, new)
    return choices * new * (len(table) + CHOICE_OVERHEAD) <= int(FEW_ENTRIES)


def enumerate_choices(
    table: ClientTable, count: int, feedback: Feedback, *, by_longest_trip: bool = False
) -> tuple[Array, float]:
    """Return the best choice, and its total cost or longest trip. Ties go to the mean trip."""
    new = count - table.fixed
    clients = np.arange(len(table))
    total_demand = table.demand.sum()
    choices = itertools.combinations(range(table.fixed, table.site_count), new)
    at_once = CHUNK // (len(clients) * new) + 1
    best = np.zeros(0, int)
    best_rank = ChoiceRank(np.inf, np.inf)
    while chunk := list(itertools.islice(choices, at_once)):
        feedback.check()
        sites = np.array(chunk)  # (choices, new)
        to_new_sites = table.trips.between(clients, sites[..., None]).min(axis=1)
        trips = np.minimum(to_new_sites, table.ceiling)  # (choices, clients)
        costs = trips.max(axis=1) if by_longest_trip else table.objective.f(trips) @ table.demand
        if table.is_covering:  # so that equal coverage ties, in whatever order it was summed
            costs = total_demand * np.round(costs / total_demand, 13)
        winner = np.lexsort((trips @ table.demand, costs))[0]
        rank = ChoiceRank(costs[winner], trips[winner] @ table.demand)
        if rank < best_rank:
            best = sites[winner]
            best_rank = rank
    return np.r_[: table.fixed, best], float(best_rank.cost)


def solve_p_median(costs: SparseCosts, fixed: int, count: int) -> tuple[Array | None, float]:
    """Return the best choice among few costs, if one is found, and a bound on its cost.

    A client pays each step up from one of its costs to the next, unless a cheaper site is open.
    The variables say whether each site is open, and then whether each step is paid.
    """
    levels = _list_cost_levels(costs)
    rows, sites = levels.sites.shape
    if not 0 < rows <= MOST_ROWS:
        return None, -np.inf
    cheapest = run_starts(levels.client)
    is_dearest = np.r_[np.diff(levels.client) != 0, True]
    unlisted = costs.unlisted[levels.client]
    steps = np.where(is_dearest, unlisted, np.roll(levels.cost, -1)) - levels.cost
    cost_if_all_open = costs.unlisted.sum() - (unlisted - levels.cost)[cheapest].sum()

    # At each level: open sites + its step >= the step below, or 1 at a client's cheapest.
    step_less_previous = sparse.identity(rows) - sparse.diags(
        1.0 * ~is_dearest[:-1], -1, (rows, rows)
    )
    needed = np.zeros(rows)
    needed[cheapest] = 1
    is_site = np.arange(sites + rows) < sites
    is_fixed = np.arange(sites + rows) < fixed
    unit = steps.mean() or 1.0
    result = solve_milp(
        np.r_[np.zeros(sites), steps / unit],
        {"mip_max_nodes": MOST_BRANCHES, "mip_rel_gap": 1e-7},
        A_ub=-sparse.hstack([levels.sites, step_less_previous]),
        b_ub=-needed,
        A_eq=is_site[None].astype(float),
        b_eq=[count],
        bounds=np.column_stack([is_fixed, np.ones(sites + rows)]),
        integrality=is_site,
        method="highs",
    )
    if result.x is None:
        return None, -np.inf
    opened = np.flatnonzero(result.x[:sites] > 0.5)
    bound = result.get("mip_dual_bound", -np.inf)
    tolerance = 1e-6 * (1 + abs(bound))  # the solver's
    return opened, cost_if_all_open + unit * (bound - tolerance)


def _list_cost_levels(costs: SparseCosts) -> CostLevels:
    order = np.lexsort((costs.cost, costs.client))
    client = costs.client[order]
    cost = costs.cost[order]
    is_new = np.ones(len(cost), bool)
    is_new[1:] = (np.diff(client) != 0) | (np.diff(cost) != 0)
    level = np.cumsum(is_new) - 1
    shape = (np.count_nonzero(is_new), len(costs.sites))
    sites = sparse.csr_matrix((np.ones(len(level)), (level, costs.site[order])), shape)
    return CostLevels(client[is_new], cost[is_new], sites)
