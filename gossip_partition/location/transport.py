"""Exact transport on a table of costs: clients' loads to depots that have only so much room."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult, OptimizeWarning, linprog

from ..arrays import Array
from ..feedback import Feedback

SOLVER_FAULT = 4  # the status of `linprog` that is neither a solution nor a proof of none
CHOICES = 12  # a client is offered so many nearest depots, and more if that is not enough


def transport(costs: Array, load: Array, room: Array, feedback: Feedback) -> Array | None:
    """Return the share of each client that goes to each depot, if there is room for all."""
    clients, count = costs.shape
    rank = np.argsort(np.argsort(costs, axis=1), axis=1)
    unit, choices = room.mean(), CHOICES
    while True:
        client, depot = np.nonzero((rank < choices) & np.isfinite(costs))
        route, size = np.arange(len(depot)), load[client] / unit
        result = _on_one_thread(
            costs[client, depot] * (size * clients / count + 1e-3),
            A_ub=sparse.csr_matrix((size, (depot, route)), (count, len(route))),
            b_ub=room / unit * (1 + 1e-9),
            A_eq=sparse.csr_matrix((np.ones(len(route)), (client, route))),
            b_eq=np.ones(clients),
            method="highs-ipm",
        )
        feedback.check()
        if result.success:
            shares = np.zeros(costs.shape)
            shares[client, depot] = np.maximum(result.x, 0)
            return shares
        if choices >= count:
            return None
        choices *= 3


def _on_one_thread(costs: Array, **problem: Any) -> OptimizeResult:
    """Call `linprog`. On Windows, the thread pool of older HiGHS can hang QGIS's worker at exit."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OptimizeWarning)  # SciPy passes the option on unchecked
        result = linprog(costs, **problem, options={"threads": 1})
    # HiGHS refuses the option on a thread for which it already has a pool.
    return linprog(costs, **problem) if result.status == SOLVER_FAULT else result
