"""The very best choice of sites, where that is quick to find."""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy import sparse

from ..arrays import Array, run_starts
from ..feedback import Feedback
from .client_table import ClientTable
from .highs import solve_milp
from .sparse_costs import SparseCosts

FEW_ENTRIES = 2e7  # clients times choices times new sites: up to there, every choice is tried
CHUNK = 200_000
MOST_ROWS, MOST_BRANCHES = 2500, 30  # of an integer program, which cannot be cancelled


def is_small(location: ClientTable, count: int) -> bool:
    new, others = count - location.fixed, location.site_count - location.fixed
    return math.comb(others, new) * new * (len(location.demand) + 30) <= int(FEW_ENTRIES)


def enumerate_choices(
    location: ClientTable, count: int, largest: bool, feedback: Feedback
) -> tuple[Array, float]:
    """Return the best choice and its cost: the sum or the `largest`. Ties go to the mean trip."""
    fixed, weight, clients = location.fixed, location.demand, np.arange(len(location.demand))
    choices = itertools.combinations(range(fixed, location.site_count), count - fixed)
    best, least = np.zeros(0, int), (np.inf, np.inf)
    rows = CHUNK // (len(clients) * (count - fixed)) + 1
    while len(sites := np.array([*itertools.islice(choices, rows)])):
        feedback.check()
        trips = np.minimum(
            location.trips.between(clients, sites[..., None]).min(axis=1), location.ceiling
        )
        costs = trips.max(axis=1) if largest else location.objective.f(trips) @ weight
        costs = weight.sum() * np.round(costs / weight.sum(), 13) if location.is_covering else costs
        first = np.lexsort((trips @ weight, costs))[0]
        if (rank := (costs[first], trips[first] @ weight)) < least:
            best, least = sites[first], rank
    return np.r_[:fixed, best], float(least[0])


def solve_p_median(table: SparseCosts, fixed: int, count: int) -> tuple[Array | None, float]:
    """Return the best choice on a small table, if one is found, and a bound on its cost.

    A client pays each step up from one of its costs to the next, unless a cheaper site is open.
    """
    order = np.lexsort((table.cost, table.client))
    client, cost, site = table.client[order], table.cost[order], table.site[order]
    fresh = np.r_[True, (np.diff(client) != 0) | (np.diff(cost) != 0)][: len(cost)]
    row, client, cost = np.cumsum(fresh) - 1, client[fresh], cost[fresh]
    rows, size = len(cost), len(table.sites)
    if not 0 < rows <= MOST_ROWS:
        return None, -np.inf
    firsts, last = run_starts(client), np.r_[np.diff(client) != 0, True]
    steps = np.where(last, table.top[client], np.roll(cost, -1)) - cost
    base = table.top.sum() - (table.top[client] - cost)[firsts].sum()
    opens = sparse.csr_matrix((np.ones(len(row)), (row, site)), (rows, size))
    unserved = sparse.identity(rows) - sparse.diags(1.0 * ~last[:-1], -1, (rows, rows))
    scale, needed = steps.mean() or 1.0, np.zeros(rows)
    needed[firsts] = 1
    result = solve_milp(
        np.r_[np.zeros(size), steps / scale],
        {"mip_max_nodes": MOST_BRANCHES, "mip_rel_gap": 1e-7},
        A_ub=-sparse.hstack([opens, unserved]),
        b_ub=-needed,
        A_eq=np.r_[np.ones(size), np.zeros(rows)][None],
        b_eq=[count],
        bounds=np.column_stack([np.arange(size + rows) < fixed, np.ones(size + rows)]),
        integrality=np.arange(size + rows) < size,
        method="highs",
    )
    if result.x is None:
        return None, -np.inf
    chosen, bound = np.flatnonzero(result.x[:size] > 0.5), result.get("mip_dual_bound", -np.inf)
    return chosen, base + scale * (bound - 1e-6 * (1 + abs(bound)))
