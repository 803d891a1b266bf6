"""Meet limits on a graph's loads with regions that need not be connected.

Of two depots on one street, one may be unable to reach more demand without passing through the
other's region. Travellers do pass, so for travel times this is the last resort: transport from
small clusters of nodes to the depots, which stay where they are.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array, least_by, sums_by
from ...feedback import Feedback
from ...gossip.graph.coarsen import Level, merge_nodes, sample
from ...gossip.graph.priced import find_shortest_trips
from ...gossip.graph.run import GraphRun
from ...gossip.table.anneal import mend_bounds
from ...gossip.table.task import Split, TableTask
from ...location.assignment import assign_clients
from ...location.client_table import ClientTable
from ...location.transport import solve_transport
from ...location.trips import Tabled
from ...model.history import History, Stage
from ...model.limits import Bounds
from ...model.network import Graph, nearest
from ...model.objective import Objective
from ...model.solution import Solution

CLUSTERS = 6000  # or
CLUSTERS_PER_REGION = 10  # where that is more
MOST_REGIONS = 3000  # the table of costs has a column for each
FULL_SEARCHES = 1e7  # nodes times depots: past that, times are those between the clusters
PURITY = 0.8  # of the transport: the rest of a region is in clusters that it shares
MARGIN = 0.002  # of a region's load: room for rounding, where nodes are dealt out
LEAST_SHARE = 0.01  # of a cluster: a depot with less gets none of its nodes
TIE_POWER = 0.05  # all that lies behind one junction ties; a higher power parts it by distance


def assign_by_transport(
    run: GraphRun, connected: Solution, bounds: Bounds, feedback: Feedback
) -> Solution:
    """Return the cheapest regions around the same depots that keep the bounds, as nodes allow.

    Their distances are rough, until `accept_transport` measures them.
    """
    graph, depots = run.graph, connected.depots
    count = len(depots)
    if count > MOST_REGIONS:
        return connected
    loaded = np.flatnonzero(graph.loads.any(axis=1))
    clusters = max(CLUSTERS, CLUSTERS_PER_REGION * count)
    nodes_are_few = len(loaded) <= clusters
    kept = loaded if nodes_are_few else sample(graph, clusters, run.rng)
    level = merge_nodes(graph, depots, kept, feedback)
    trips = _measure_cluster_trips(graph, level, feedback.part(0, 0.4))
    table = _tabulate_clusters(level.graph, trips, run.task.objective.power)
    if nodes_are_few:
        labels = _assign_whole(table, bounds, run.rng, feedback.part(0.4, 1))[level.cluster]
    else:
        narrower = bounds.narrowed(MARGIN)
        shares = solve_transport(
            _with_no_idle_client(table), narrower, PURITY, feedback.part(0.4, 1)
        )
        labels = _deal_nodes(graph, level, shares.shares, feedback)
    # Nodes with no load go with the nearest that has one, and an idle depot keeps its own.
    labels[depots] = np.where(graph.loads[depots].any(axis=1), labels[depots], np.arange(count))
    sources = np.union1d(loaded, depots)
    labels = labels[sources][nearest(graph.lengths, sources).owner]
    return replace(
        connected,
        labels=labels,
        loads=sums_by(labels, graph.loads, count),
        distances=trips[level.cluster, labels],
    )


def accept_transport(run: GraphRun, transported: Solution, feedback: Feedback) -> Solution:
    """Measure the transported regions, and tell the user and the history what was done."""
    feedback.warn(
        "The limits on demand could not be met with every route inside its own region, so some"
        " regions are in several pieces."
    )
    distances = find_shortest_trips(run.graph, transported, feedback)
    history = transported.history
    history.record(Stage.TRANSPORT, run.task.objective.total(distances, run.graph.demand))
    history.converged = not run.task.has_free_depots
    history.stopped = "demand was shared out by transport to depots that were held still"
    return replace(transported, distances=distances)


def _measure_cluster_trips(graph: Graph, level: Level, feedback: Feedback) -> Array:
    """Return the mean trip from each cluster to each depot, (clusters, depots)."""
    trips = np.empty((len(level.kept), len(level.fixed)))
    weight = _never_zero(graph.demand)
    cluster_weight = np.bincount(level.cluster, weight)
    is_small = len(graph) * len(level.fixed) <= FULL_SEARCHES
    for region, depot in enumerate(level.fixed):
        feedback.progress(region / len(level.fixed))
        if is_small:
            distances = dijkstra(graph.lengths, indices=level.kept[depot])
            trips[:, region] = np.bincount(level.cluster, weight * distances) / cluster_weight
        else:
            trips[:, region] = dijkstra(level.graph.lengths, indices=depot)
    return trips


def _tabulate_clusters(clusters: Graph, trips: Array, power: int) -> ClientTable:
    usual_trip = trips[np.isfinite(trips)].mean() or 1.0
    objective = Objective(lambda trips: (trips / usual_trip) ** (power + TIE_POWER))
    links = clusters.lengths.tocoo()
    neighbours = np.array([links.row, links.col], int)
    return ClientTable(
        Tabled(trips), clusters.demand, clusters.loads, objective, neighbours=neighbours
    )


def _never_zero(demand: Array) -> Array:
    return demand + 1e-9 * demand.mean()


def _with_no_idle_client(table: ClientTable) -> ClientTable:
    """Return the table on which even a client with no demand prefers the nearer depot."""
    return replace(table, demand=_never_zero(table.demand))


def _assign_whole(
    table: ClientTable, bounds: Bounds, rng: np.random.Generator, feedback: Feedback
) -> Array:
    """Return each client's depot: by transport, and then by gossip if rounding broke a bound."""
    labels, _ = assign_clients(_with_no_idle_client(table), bounds, feedback.part(0, 0.7))
    count = table.site_count
    task = TableTask(table, bounds, free=np.zeros(count, bool), connected=False)
    start = Split(labels, np.arange(count))
    return mend_bounds(task, start, rng, History(), feedback.part(0.7, 1)).labels


def _deal_nodes(graph: Graph, level: Level, shares: sparse.csr_matrix, feedback: Feedback) -> Array:
    """Return each node's depot, given the (clusters, depots) `shares` of a transport.

    Clusters that are shared are dealt out node by node. The lumpiest come first, and what rounding
    owes a depot is made up in its later clusters.
    """
    cluster = level.cluster
    load = (graph.loads / graph.loads.sum(axis=0)).sum(axis=1)
    cluster_load = np.bincount(cluster, load)
    entries = shares.tocoo()
    main_depot = entries.col[least_by(entries.row, -entries.data)].astype(int)
    labels = main_depot[cluster]
    is_shared = np.bincount(entries.row, entries.data > LEAST_SHARE) > 1
    unshared_load = np.where(is_shared[cluster], 0, load)
    owed = shares.T @ cluster_load - sums_by(labels, unshared_load, shares.shape[1])
    still_to_deal = shares.T @ np.where(is_shared, cluster_load, 0)

    to_deal = np.flatnonzero(is_shared[cluster] & (load > 0))
    if not len(to_deal):
        return labels
    to_deal = to_deal[np.argsort(cluster[to_deal], kind="stable")]
    groups = np.split(to_deal, np.flatnonzero(np.diff(cluster[to_deal])) + 1)
    for nodes in sorted(groups, key=lambda nodes: -load[nodes].max()):
        feedback.check()
        row = cluster[nodes[0]]
        span = slice(shares.indptr[row], shares.indptr[row + 1])
        takers, share = shares.indices[span], shares.data[span]
        still_to_deal[takers] -= share * cluster_load[row]
        takers = takers[share > LEAST_SHARE]
        due = np.maximum(owed[takers] - still_to_deal[takers], 0) + 1e-12
        cuts = np.cumsum(due)[:-1] / due.sum() * load[nodes].sum()
        middles = np.cumsum(load[nodes]) - load[nodes] / 2
        labels[nodes] = takers[np.searchsorted(cuts, middles)]
        np.subtract.at(owed, labels[nodes], load[nodes])
    return labels
