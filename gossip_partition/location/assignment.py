"""Give whole clients to depots that stay where they are, within bounds on their loads."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array, least_by, run_starts, sums_by
from ..feedback import Feedback
from ..model.limits import ROUNDING, Bounds
from .client_table import ClientTable
from .highs import solve_milp
from .transport import solve_transport

PURITY = 0.9  # of the transport: purer takes longer, and leaves a smaller linear program
DOUBT = 1e-4  # a client with a smaller share at any other depot is not in that program
DEAREST = 100  # what the dearest option costs there
BREACH = 1e4  # and what it costs to miss a bound by a mean client
CHUNK = 200  # clients whose costs at every depot are in memory at once


class Assignment(NamedTuple):
    labels: Array  # (clients,) each one's depot
    prices: Array  # (depots, loads) at which most clients would choose theirs


class Contest(NamedTuple):
    """The options of the clients that a transport splits, client by client."""

    clients: Array  # (contested,)
    row: Array  # (options,) the client, as a position among those
    depot: Array  # (options,)


def assign_clients(
    table: ClientTable, bounds: Bounds, feedback: Feedback, guess: Array | None = None
) -> Assignment:
    """Solve the transport problem, and settle the clients that it splits by a linear program.

    Clients of equal load keep the bounds if any assignment does. Of others, about one for each
    depot and load is rounded, so that the bounds may be missed by as much. A `guess` at the
    prices saves time.
    """
    bounds = round_to_whole_clients(bounds, table.loads)
    prices, shares = solve_transport(table, bounds, PURITY, feedback, guess)
    entries = shares.tocoo()
    labels = entries.col[least_by(entries.row, -entries.data)].astype(int)

    is_likely = entries.data > DOUBT
    likely_depots = np.bincount(entries.row, is_likely)  # (clients,)
    is_option = is_likely & (likely_depots[entries.row] > 1)
    if not is_option.any():
        return Assignment(labels, prices)

    clients, row = np.unique(entries.row[is_option], return_inverse=True)
    contest = Contest(clients, row, entries.col[is_option])
    region_loads = sums_by(labels, table.loads, len(prices))
    contested_loads = sums_by(labels[clients], table.loads[clients], len(prices))
    carried = _solve_contest(table, contest, bounds, region_loads - contested_loads)
    feedback.check()
    if carried is not None:
        labels[clients] = contest.depot[least_by(row, -carried)]
    return Assignment(labels, prices)


def round_to_whole_clients(bounds: Bounds, loads: Array) -> Bounds:
    """Return the bounds in whole clients, for each load that is the same in all that have it."""
    size = loads.max(axis=0)  # (loads,)
    is_none_or_full = (loads == 0) | (loads >= size * (1 - ROUNDING))
    is_uniform = (size > 0) & is_none_or_full.all(axis=0)
    size = np.where(is_uniform, size, 1)
    fewest = np.ceil(bounds.lower / size * (1 - ROUNDING))  # (depots, loads) clients
    most = np.floor(bounds.upper / size * (1 + ROUNDING))

    # Where no whole number is in range, or they cannot add up, the next ones will have to do.
    clients = np.round(loads.sum(axis=0) / size)
    is_empty_range = fewest > most
    asks_too_many = is_empty_range | (fewest.sum(axis=0) > clients)
    allows_too_few = is_empty_range | (most.sum(axis=0) < clients)
    fewest[asks_too_many] -= 1
    most[allows_too_few] += 1
    most[:, 0] = np.minimum(most[:, 0], np.floor(bounds.cap / size[0] * (1 + ROUNDING)))
    return bounds._replace(
        lower=np.where(is_uniform, np.maximum(fewest, 0) * size, bounds.lower),
        upper=np.where(is_uniform, most * size, bounds.upper),
    )


def _solve_contest(
    table: ClientTable, contest: Contest, bounds: Bounds, settled_loads: Array
) -> Array | None:
    """Return the share of its client that each option carries, or None if the solver fails.

    `settled_loads` is (depots, loads). The variables are the shares, then each bound's breach.
    """
    options = len(contest.row)
    limits = settled_loads.size
    kinds = settled_loads.shape[1]
    unit = np.maximum(table.loads.mean(axis=0), 1e-300)  # a mean client
    room = (np.minimum(bounds.upper, table.loads.sum(axis=0)) - settled_loads) / unit
    surplus = (settled_loads - bounds.lower) / unit

    option_loads = table.loads[contest.clients[contest.row]] / unit  # (options, loads)
    limit = contest.depot[:, None] * kinds + np.arange(kinds)  # likewise
    option = np.arange(options).repeat(kinds)
    added = sparse.csr_matrix((option_loads.ravel(), (limit.ravel(), option)), (limits, options))
    breach = -sparse.identity(limits)
    shares_of_client = sparse.csr_matrix(
        (np.ones(options), (contest.row, np.arange(options))),
        (len(contest.clients), options + limits),
    )
    cost = _measure_extra_costs(table, contest)
    result = solve_milp(
        np.r_[cost / (cost.max() or 1) * DEAREST, np.full(limits, BREACH)],
        A_ub=sparse.bmat([[added, breach], [-added, breach]]),
        b_ub=np.r_[room.ravel(), surplus.ravel()],
        A_eq=shares_of_client,
        b_eq=np.ones(len(contest.clients)),
        method="highs-ds",
    )
    return result.x[:options] if result.success else None


def _measure_extra_costs(table: ClientTable, contest: Contest) -> Array:
    """Return what each option costs over its client's cheapest."""
    clients, row, depot = contest
    cost = np.empty(len(row))
    for start in range(0, len(clients), CHUNK):
        costs = table.costs_at_every_site(clients[start : start + CHUNK])
        options = slice(*row.searchsorted([start, start + CHUNK]))
        cost[options] = costs[row[options] - start, depot[options]]
    cheapest = np.minimum.reduceat(cost, run_starts(row))
    return cost - cheapest[row]
