"""The search for better depots, on a graph small enough for tables of distances."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...location.swaps import relocated
from ...model.network import Graph, nearest
from .objective import Objective
from .problem import Effort

WINDOW_NODES = 1200  # a large graph is searched one window of neighbouring regions at a time
WORST_POWERS = (4, 12, 30)  # sums of ever higher powers lead towards the least largest distance
REWEIGHTINGS = 8


@dataclass(frozen=True)
class Search:
    """What the search looks for, and how hard."""

    fixed: int  # the first so many depots stay
    objective: Objective
    effort: Effort
    rng: np.random.Generator
    # Each region's least and greatest load, (N, 2), if depots are to go where those call for.
    bounds: Array | None = None


def searched(graph: Graph, depots: Array, search: Search, feedback: Feedback) -> Array:
    """Return better depots."""
    everyone = np.arange(len(depots))
    if len(graph) <= 1.3 * search.effort.nodes:
        return _on_table(graph, depots, everyone, search, search.effort.work, feedback)
    depots = depots.copy()
    labels = nearest(graph.lengths, depots).owner
    work = search.effort.work * WINDOW_NODES / len(graph) / 3
    waiting = np.ones(len(depots), bool)
    for region in search.rng.permutation(len(depots)):
        if not waiting[region]:
            continue
        feedback.progress(1 - waiting.mean())
        order = np.argsort(dijkstra(graph.lengths, indices=depots[region])[depots])
        window = order[np.cumsum(np.bincount(labels)[order]) <= WINDOW_NODES]
        # Its outer regions wait for a window of their own, so that windows overlap.
        waiting[window[: len(window) * 5 // 6]] = waiting[region] = False
        if len(window) > 1:
            nodes = np.flatnonzero(np.isin(labels, window))
            part, local = graph.take(nodes), np.searchsorted(nodes, depots[window])
            local = _on_table(part, local, window, search, work, feedback)
            paths = nearest(part.lengths, local)
            if np.isfinite(paths.reach).all():
                depots[window], labels[nodes] = nodes[local], window[paths.owner]
    return depots


def _on_table(
    graph: Graph, depots: Array, regions: Array, search: Search, work: float, feedback: Feedback
) -> Array:
    """Search among all sites of `graph` for the depots of these `regions`."""
    sites = np.union1d(np.flatnonzero(graph.sites), depots)
    clients = np.flatnonzero(graph.demand > 0)
    if not len(clients):
        return depots
    apart = np.empty((len(clients), len(sites)))
    for start in range(0, len(clients), 256):
        feedback.check()
        rows = slice(start, start + 256)
        apart[rows] = dijkstra(graph.lengths, indices=clients[rows])[:, sites]

    chosen = np.searchsorted(sites, depots)
    movable = (regions >= search.fixed)[:, None] & graph.sites[sites]
    demand = graph.demand[clients, None]
    if search.bounds is not None:
        movable &= graph.component[depots, None] == graph.component[sites]
        costs = demand * apart**search.objective.power
        load, bounds = graph.load[clients], search.bounds[regions]
        return sites[_evened(costs, load, bounds, chosen, movable, search.rng, feedback)]
    if not search.objective.largest:
        costs = demand * apart**search.objective.power
        return sites[relocated(costs, chosen, movable, work, search.rng, feedback)]
    for power in WORST_POWERS:
        radius = apart[:, chosen].min(axis=1).max()
        if radius > 0:
            costs = np.minimum(apart / radius, 100) ** power
            trial = relocated(costs, chosen, movable, work / 3, search.rng, feedback)
            if apart[:, trial].min(axis=1).max() <= radius:
                chosen = trial
    return sites[chosen]


def _evened(
    costs: Array,
    load: Array,
    bounds: Array,
    chosen: Array,
    movable: Array,
    rng: np.random.Generator,
    feedback: Feedback,
) -> Array:
    """Draw depots towards overloaded regions, by raising their clients' weight again and again.

    Gossip can shift borders until loads are even, but is slow to carry a depot across the map.
    """
    boost = np.ones(len(costs))
    best, least = chosen, np.inf
    for _ in range(REWEIGHTINGS):
        chosen = relocated(costs * boost[:, None], chosen, movable, 0, rng, feedback)
        owner = costs[:, chosen].argmin(axis=1)
        loads = sums_by(owner, load, len(chosen))
        allowed = np.clip(loads, *bounds.T)
        excess = ((loads - allowed) ** 2).sum()
        if excess < least:
            best, least = chosen, excess
        if excess == 0:
            break
        boost *= np.clip(loads[owner] / allowed[owner], 0.25, 4) ** 0.8
    return best
