"""Meet limits on the loads with regions that need not be connected.

Of two depots on one street, one may be unable to reach more demand without passing through the
other's region. Travellers do pass, so for travel times this is the last resort: an exact transport
problem from small clusters of nodes to the depots, which stay where they are.
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult, OptimizeWarning, linprog
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...model.network import Graph
from .coarsen import clustered

SOLVER_FAULT = 4  # the status of `linprog` that is neither a solution nor a proof of none
CLUSTERS = 3000  # or
CLUSTERS_PER_REGION = 10  # where that is more
MOST_REGIONS = 500  # the table of costs has a column for each
CHOICES = 12  # a cluster is offered so many nearest depots, and more if that is not enough
TRIES = 4  # each with the last one's rounding errors taken off the greatest loads


def transported(
    graph: Graph,
    depots: Array,
    most: Array,
    power: int,
    rng: np.random.Generator,
    feedback: Feedback,
) -> Array | None:
    """Return the cheapest labels with no region over its `most`, but for whole nodes; or None."""
    count = len(depots)
    if count > MOST_REGIONS:
        return None
    cluster = clustered(graph, depots, max(CLUSTERS, CLUSTERS_PER_REGION * count), rng)
    load = np.bincount(cluster, graph.load)
    costs = _unit_costs(graph, depots, cluster, power, feedback)
    costs[cluster[depots]] = np.where(np.eye(count), 0, np.inf)  # a depot keeps its own cluster
    best, least, room = None, np.inf, most
    for _ in range(TRIES):
        feedback.check()
        shares = _shares(costs, load, room, feedback)
        if shares is None:
            break
        labels = _dealt(graph.load, cluster, shares)
        over = sums_by(labels, graph.load, count) - most
        if over.max() < least:
            best, least = labels, over.max()
        if least <= 0:
            break
        room = room - np.maximum(over, 0)
    return best


def _unit_costs(
    graph: Graph, depots: Array, cluster: Array, power: int, feedback: Feedback
) -> Array:
    """Return the mean cost, (clusters, depots), of a unit of each cluster's demand."""
    weight = graph.demand + 1e-9 * graph.demand.mean()
    costs = np.empty((cluster.max() + 1, len(depots)))
    for region, depot in enumerate(depots):
        feedback.check()
        costs[:, region] = np.bincount(cluster, weight * dijkstra(graph.lengths, indices=depot))
    costs /= np.bincount(cluster, weight)[:, None]
    costs /= costs[np.isfinite(costs)].mean() or 1.0
    # All that lies behind one junction ties; a slightly higher power parts it by distance.
    return costs ** (power + 0.05)


def _shares(costs: Array, load: Array, room: Array, feedback: Feedback) -> Array | None:
    """Return the share of each cluster that goes to each depot, if there is room for all."""
    clusters, count = costs.shape
    rank = np.argsort(np.argsort(costs, axis=1), axis=1)
    unit, choices = room.mean(), CHOICES
    while True:
        cluster, depot = np.nonzero((rank < choices) & np.isfinite(costs))
        route, size = np.arange(len(depot)), load[cluster] / unit
        result = _on_one_thread(
            costs[cluster, depot] * (size * clusters / count + 1e-3),
            A_ub=sparse.csr_matrix((size, (depot, route)), (count, len(route))),
            b_ub=room / unit * (1 + 1e-9),
            A_eq=sparse.csr_matrix((np.ones(len(route)), (cluster, route))),
            b_eq=np.ones(clusters),
            method="highs-ipm",
        )
        feedback.check()
        if result.success:
            shares = np.zeros(costs.shape)
            shares[cluster, depot] = np.maximum(result.x, 0)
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


def _dealt(load: Array, cluster: Array, shares: Array) -> Array:
    """Return each node's depot. The few clusters that are shared are dealt out node by node."""
    labels = shares.argmax(axis=1)[cluster]
    for shared in np.flatnonzero(shares.max(axis=1) < 1 - 1e-6):
        nodes, takers = np.flatnonzero(cluster == shared), np.flatnonzero(shares[shared])
        middle = np.cumsum(load[nodes]) - load[nodes] / 2
        limits = np.cumsum(shares[shared, takers])[:-1] * load[nodes].sum()
        labels[nodes] = takers[np.searchsorted(limits, middle)]
    return labels
