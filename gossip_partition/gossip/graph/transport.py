"""Meet limits on the loads with regions that need not be connected.

Of two depots on one street, one may be unable to reach more demand without passing through the
other's region. Travellers do pass, so for travel times this is the last resort: transport from
small clusters of nodes to the depots, which stay where they are.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array, least_by, sums_by
from ...feedback import Feedback
from ...location.assignment import assigned
from ...location.transport import transport
from ...location.trips import Tabled
from ...model.history import History
from ...model.limits import Bounds
from ...model.network import Graph, nearest
from ...model.objective import Objective
from ...model.problem import Solution
from ..table.anneal import mended
from ..table.clients import Clients, Split
from .coarsen import Level, merged, sample

CLUSTERS = 6000  # or
CLUSTERS_PER_REGION = 10  # where that is more
MOST_REGIONS = 3000  # the table of costs has a column for each
FULL_SEARCHES = 1e7  # nodes times depots: past that, times are those between the clusters
PURITY = 0.8  # of the transport: the rest of a region is in clusters that it shares
MARGIN = 0.002  # of a region's load: room for rounding, where nodes are dealt out


def transported(
    graph: Graph,
    found: Solution,
    bounds: Bounds,
    power: int,
    rng: np.random.Generator,
    feedback: Feedback,
) -> tuple[Array, Array] | None:
    """Return the cheapest labels that keep the bounds, but for whole nodes, and the rough trips."""
    depots, count = found.depots, len(found.depots)
    if count > MOST_REGIONS:
        return None
    loaded, size = (
        np.flatnonzero(graph.loads.any(axis=1)),
        max(CLUSTERS, CLUSTERS_PER_REGION * count),
    )
    whole = len(loaded) <= size
    level = merged(graph, depots, loaded if whole else sample(graph, size, rng), feedback)
    coarse, table = level.graph, _trips(graph, level, feedback.part(0, 0.4))
    usual = table[np.isfinite(table)].mean() or 1.0
    # All that lies behind one junction ties; a slightly higher power parts it by distance.
    objective = Objective(lambda trips: (trips / usual) ** (power + 0.05))
    weight = coarse.demand + 1e-9 * coarse.demand.mean()

    def costs(rows: Array) -> Array:
        return objective.f(table[rows]) * weight[rows, None]

    if whole:
        labels = assigned(costs, coarse.loads, bounds, feedback.part(0.4, 0.8))[0]
        links = coarse.lengths.tocoo()
        clients = Clients(
            Tabled(table),
            coarse.demand,
            coarse.loads,
            np.array([links.row, links.col], int),
            objective,
            bounds,
            np.zeros(count, bool),
            False,
        )
        labels = mended(clients, Split(labels, np.arange(count)), rng, History(), feedback).labels
        labels = labels[level.cluster]
    else:
        shares = transport(
            costs, coarse.loads, bounds.narrowed(MARGIN), PURITY, feedback.part(0.4, 1)
        ).shares
        labels = _dealt(graph, level, shares, feedback)
    # Nodes with no load go with the nearest that has one, and an idle depot keeps its own.
    labels[depots] = np.where(graph.loads[depots].any(axis=1), labels[depots], np.arange(count))
    sources = np.union1d(loaded, depots)
    labels = labels[sources][nearest(graph.lengths, sources).owner]
    return labels, table[level.cluster, labels]


def _trips(graph: Graph, level: Level, feedback: Feedback) -> Array:
    """Return the mean trip from each cluster to each depot, (clusters, depots)."""
    table, weight = (
        np.empty((len(level.kept), len(level.fixed))),
        graph.demand + 1e-9 * graph.demand.mean(),
    )
    exact = len(graph) * len(level.fixed) <= FULL_SEARCHES
    for region, depot in enumerate(level.fixed):
        feedback.progress(region / len(level.fixed))
        if exact:
            reach = dijkstra(graph.lengths, indices=level.kept[depot])
            table[:, region] = np.bincount(level.cluster, weight * reach)
        else:
            table[:, region] = dijkstra(level.graph.lengths, indices=depot)
    return table / np.bincount(level.cluster, weight)[:, None] if exact else table


def _dealt(graph: Graph, level: Level, shares: sparse.csr_matrix, feedback: Feedback) -> Array:
    """Return each node's depot. Clusters that are shared are dealt out node by node.

    The lumpiest come first, and what rounding owes a depot is made up in its later clusters.
    """
    entries, cluster = shares.tocoo(), level.cluster
    load = (graph.loads / graph.loads.sum(axis=0)).sum(axis=1)
    held, major = np.bincount(cluster, load), entries.data > 0.01
    labels = entries.col[least_by(entries.row, -entries.data)].astype(int)[cluster]
    shared = np.bincount(entries.row, major)[cluster] > 1
    owed = shares.T @ held - sums_by(labels, load * ~shared, shares.shape[1])
    ahead = shares.T @ (held * (np.bincount(entries.row, major) > 1))  # in clusters yet to deal
    nodes = np.flatnonzero(shared & (load > 0))
    nodes = nodes[np.lexsort((nodes, cluster[nodes]))]
    groups = np.split(nodes, np.flatnonzero(np.diff(cluster[nodes])) + 1) if len(nodes) else []
    for own in sorted(groups, key=lambda own: -load[own].max()):
        feedback.check()
        span = slice(*shares.indptr[cluster[own[0]] :][:2])
        takers, share = shares.indices[span], shares.data[span]
        ahead[takers] -= share * held[cluster[own[0]]]
        takers = takers[share > 0.01]
        due = np.maximum(owed[takers] - ahead[takers], 0) + 1e-12
        limits = np.cumsum(due)[:-1] / due.sum() * load[own].sum()
        labels[own] = takers[np.searchsorted(limits, np.cumsum(load[own]) - load[own] / 2)]
        np.subtract.at(owed, labels[own], load[own])
    return labels
