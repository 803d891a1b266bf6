"""Give whole clients to depots that stay where they are, within bounds on their loads."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..arrays import Array, least_by, sums_by
from ..feedback import Feedback
from ..model.limits import ROUNDING, Bounds
from .client_table import ClientTable
from .highs import solve_milp
from .transport import solve_transport

PURITY = 0.9  # of the transport: purer leaves a smaller linear program
DOUBT = 1e-4  # a client with a smaller share at any other depot is not in that program
BREACH = 1e4  # times the dearest route: what it costs there to miss a bound by a mean client


def assign_clients(table: ClientTable, bounds: Bounds, feedback: Feedback) -> tuple[Array, Array]:
    """Return each client's depot, and the prices at which most of them would choose it.

    Clients of equal load keep the bounds if any assignment does. Of others, about one for each
    depot and load is rounded, so that the bounds may be missed by as much.
    """
    loads = table.loads
    bounds = round_to_whole_clients(bounds, loads)
    prices, shares = solve_transport(table, bounds, PURITY, feedback)
    entries = shares.tocoo()
    labels = entries.col[least_by(entries.row, -entries.data)].astype(int)
    likely = entries.data > DOUBT
    likely &= np.bincount(entries.row, likely)[entries.row] > 1
    client, depot = entries.row[likely], entries.col[likely]
    if not len(client):
        return labels, prices

    contested, row = np.unique(client, return_inverse=True)
    count, unit = len(prices), np.maximum(loads.mean(axis=0), 1e-300)
    rest = sums_by(labels, loads, count) - sums_by(labels[contested], loads[contested], count)
    cost = np.concatenate(
        [
            table.costs_at_every_site(contested[start : start + 200])[
                row[part] - start, depot[part]
            ]
            for start in range(0, len(contested), 200)
            for part in [slice(*row.searchsorted([start, start + 200]))]
        ]
    )
    cost -= np.minimum.reduceat(cost, row.searchsorted(np.arange(len(contested))))[row]
    room = [np.minimum(bounds.upper, loads.sum(axis=0)) - rest, rest - bounds.lower]
    used = _cheapest(cost, row, depot, loads[client] / unit, np.array(room) / unit)
    feedback.check()
    if used is not None:
        labels[contested] = depot[least_by(row, -used)]
    return labels, prices


def round_to_whole_clients(bounds: Bounds, loads: Array) -> Bounds:
    """Return the bounds in whole clients, for each load that is the same in all that have it."""
    size = loads.max(axis=0)
    alike = (size > 0) & ((loads == 0) | (loads >= size * (1 - ROUNDING))).all(axis=0)
    size = np.where(alike, size, 1)
    lower = np.ceil(bounds.lower / size * (1 - ROUNDING))
    upper = np.floor(bounds.upper / size * (1 + ROUNDING))
    # Where no whole number is in range, or they cannot add up, the next ones will have to do.
    total = np.round(loads.sum(axis=0) / size)
    short = (lower > upper) | (upper.sum(axis=0) < total)
    over = (lower > upper) | (lower.sum(axis=0) > total)
    lower, upper = np.maximum(lower - over, 0), upper + short
    upper[:, 0] = np.minimum(upper[:, 0], np.floor(bounds.cap / size[0] * (1 + ROUNDING)))
    return bounds._replace(
        lower=np.where(alike, lower * size, bounds.lower),
        upper=np.where(alike, upper * size, bounds.upper),
    )


def _cheapest(cost: Array, client: Array, depot: Array, loads: Array, room: Array) -> Array | None:
    """Return the share of its client that each route carries.

    `room` is (2, depots, loads): the most that each depot may take, and minus the least.
    """
    routes, (_, count, kinds) = len(cost), room.shape
    rows = (depot[:, None] * kinds + np.arange(kinds)).ravel()
    taken = sparse.csr_matrix(
        (loads.ravel(), (rows, np.arange(routes).repeat(kinds))), (count * kinds, routes)
    )
    breach, clients = -sparse.identity(count * kinds), client.max() + 1
    result = solve_milp(
        np.r_[cost / (cost.max() or 1) * 100, np.full(count * kinds, BREACH)],
        A_ub=sparse.bmat([[taken, breach], [-taken, breach]]),
        b_ub=room.ravel(),
        A_eq=sparse.csr_matrix(
            (np.ones(routes), (client, np.arange(routes))), (clients, routes + count * kinds)
        ),
        b_eq=np.ones(clients),
        method="highs-ds",
    )
    return result.x[:routes] if result.success else None
