"""The search for better depots, on a graph small enough for tables of distances."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...location.swaps import relocated
from ...model.history import History, Stage
from ...model.limits import Bounds
from ...model.network import Graph, nearest
from ...model.objective import Objective
from .run import GraphRun
from .seeding import draw_seeds

WINDOW_NODES = 1200  # a large graph is searched one window of neighbouring regions at a time
WORST_POWERS = (4, 12, 30)  # sums of ever higher powers lead towards the least largest distance
REWEIGHTINGS = 8  # of the clients of overloaded regions, each followed by swaps


def find_first_depots(
    run: GraphRun, objective: Objective, history: History, feedback: Feedback, *, even: bool = False
) -> Array:
    """Return seeds on the coarsest graph, swapped for better sites or for more `even` loads."""
    graph = run.levels[-1].graph
    depots = run.levels[-1].fixed

    def record(stage: Stage) -> None:
        history.record(
            stage, objective.total(nearest(graph.lengths, depots).distance, graph.demand)
        )

    has_new_depots = run.task.count > len(depots)
    if has_new_depots:
        depots = draw_seeds(graph, depots, run.task.quota, objective, run.rng, feedback)
    record(Stage.SEED)
    if has_new_depots and run.effort.swap_work:
        bounds = run.fit_bounds(graph, depots) if even else None
        depots = _searched(run, objective, depots, bounds, feedback)
        record(Stage.SWAP)
    return depots


def _searched(
    run: GraphRun, objective: Objective, depots: Array, bounds: Bounds | None, feedback: Feedback
) -> Array:
    graph, effort, rng = run.levels[-1].graph, run.effort, run.rng

    def swapped(graph: Graph, depots: Array, regions: Array, work: float) -> Array:
        """Search among all sites of `graph` for the depots of these `regions`."""
        sites = np.union1d(np.flatnonzero(graph.sites), depots)
        clients = np.flatnonzero(graph.demand > 0)
        if not len(clients):
            return depots
        apart, chosen = _distances(graph, clients, sites, feedback), np.searchsorted(sites, depots)
        movable = (regions >= len(run.task.given))[:, None] & graph.sites[sites]
        if objective.largest and bounds is None:
            return sites[_least_radius(apart, chosen, movable, work, rng, feedback)]
        costs = graph.demand[clients, None] * objective.f(apart)
        if bounds is None:
            return sites[relocated(costs, chosen, movable, work, rng, feedback)]
        movable &= graph.component[depots, None] == graph.component[sites]
        aims = bounds.lower[regions, 0], bounds.upper[regions, 0]
        return sites[_evened(costs, graph.load[clients], aims, chosen, movable, rng, feedback)]

    if len(graph) <= 1.3 * effort.coarse_nodes:
        return swapped(graph, depots, np.arange(len(depots)), effort.swap_work)
    depots = depots.copy()
    labels = nearest(graph.lengths, depots).owner
    work = effort.swap_work * WINDOW_NODES / len(graph) / 3
    waiting = np.ones(len(depots), bool)
    for region in rng.permutation(len(depots)):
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
            local = swapped(part, local, window, work)
            paths = nearest(part.lengths, local)
            if np.isfinite(paths.distance).all():
                depots[window], labels[nodes] = nodes[local], window[paths.owner]
    return depots


def _distances(graph: Graph, clients: Array, sites: Array, feedback: Feedback) -> Array:
    apart = np.empty((len(clients), len(sites)))
    for start in range(0, len(clients), 256):
        feedback.check()
        rows = slice(start, start + 256)
        apart[rows] = dijkstra(graph.inward, indices=clients[rows])[:, sites]
    return apart


def _least_radius(
    apart: Array,
    chosen: Array,
    movable: Array,
    work: float,
    rng: np.random.Generator,
    feedback: Feedback,
) -> Array:
    for power in WORST_POWERS:
        radius = apart[:, chosen].min(axis=1).max()
        if radius > 0:
            costs = np.minimum(apart / radius, 100) ** power
            trial = relocated(costs, chosen, movable, work / 3, rng, feedback)
            if apart[:, trial].min(axis=1).max() <= radius:
                chosen = trial
    return chosen


def _evened(
    costs: Array,
    load: Array,
    aims: tuple[Array, Array],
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
        allowed = np.clip(loads, *aims)
        excess = ((loads - allowed) ** 2).sum()
        if excess < least:
            best, least = chosen, excess
        if excess == 0:
            break
        boost *= np.clip(loads[owner] / allowed[owner], 0.25, 4) ** 0.8
    return best
