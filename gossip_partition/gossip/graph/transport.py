"""Meet limits on the loads with regions that need not be connected.

Of two depots on one street, one may be unable to reach more demand without passing through the
other's region. Travellers do pass, so for travel times this is the last resort: an exact transport
problem from small clusters of nodes to the depots, which stay where they are.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...location.transport import transport
from ...model.network import Graph
from .coarsen import clustered

CLUSTERS = 3000  # or
CLUSTERS_PER_REGION = 10  # where that is more
MOST_REGIONS = 500  # the table of costs has a column for each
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
        shares = transport(costs, load, room, feedback)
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


def _dealt(load: Array, cluster: Array, shares: Array) -> Array:
    """Return each node's depot. The few clusters that are shared are dealt out node by node."""
    labels = shares.argmax(axis=1)[cluster]
    for shared in np.flatnonzero(shares.max(axis=1) < 1 - 1e-6):
        nodes, takers = np.flatnonzero(cluster == shared), np.flatnonzero(shares[shared])
        middle = np.cumsum(load[nodes]) - load[nodes] / 2
        limits = np.cumsum(shares[shared, takers])[:-1] * load[nodes].sum()
        labels[nodes] = takers[np.searchsorted(limits, middle)]
    return labels
