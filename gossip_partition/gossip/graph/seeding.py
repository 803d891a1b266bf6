"""Where depots start, and how many each connected component gets."""

from __future__ import annotations

import heapq

import numpy as np

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...model.network import Graph, nearest


def room(graph: Graph, fixed: Array) -> Array:
    """Return how many depots each connected component can hold."""
    usable = graph.sites.copy()
    usable[fixed] = True
    return np.bincount(graph.component, usable).astype(int)


def even_loads(graph: Graph, depots: Array) -> Array:
    """Return each region's load if those of each connected component shared it evenly."""
    part = graph.component[depots]
    return np.bincount(graph.component, graph.load)[part] / np.bincount(part)[part]


def apportion(graph: Graph, fixed: Array, count: int) -> Array:
    """Return each component's number of depots: one at least, then the most loaded first."""
    component = graph.component
    parts = component.max() + 1
    load = sums_by(component, graph.load, parts)
    held = np.bincount(component[fixed], minlength=parts)
    most = room(graph, fixed)
    shares = np.maximum(held, 1)
    queue = [(-load[k] / shares[k], k) for k in np.flatnonzero(shares < most)]
    heapq.heapify(queue)
    for _ in range(count - shares.sum()):
        _, k = heapq.heappop(queue)
        shares[k] += 1
        if shares[k] < most[k]:
            heapq.heappush(queue, (-load[k] / shares[k], k))
    return shares


def seeded(
    graph: Graph, fixed: Array, count: int, power: int, rng: np.random.Generator, feedback: Feedback
) -> Array:
    """Return `fixed` and new depots, drawn as in k-means++ but several at a time."""
    component = graph.component
    shares = apportion(graph, fixed, count)
    depots = fixed
    chance = demand = _site_demand(graph)
    while len(depots) < count:
        feedback.check()
        held = np.bincount(component[depots], minlength=len(shares))
        wanted = np.minimum(shares - held, 1 + held // 8)
        free = graph.sites & (wanted > 0)[component]
        free[depots] = False
        sites = np.flatnonzero(free)
        turn = rng.exponential(size=len(sites)) / (chance[sites] / (chance.max() or 1.0) + 1e-12)
        order = sites[np.lexsort((turn, component[sites]))]
        rank = np.arange(len(order)) - np.searchsorted(component[order], component[order])
        depots = np.r_[depots, order[rank < wanted[component[order]]]]
        chance = demand * nearest(graph.lengths, depots).reach ** power
    return depots


def _site_demand(graph: Graph) -> Array:
    """Return the demand moved to the nearest site, where there is one."""
    if graph.sites.all():
        return graph.demand
    sites = np.flatnonzero(graph.sites)
    owner = nearest(graph.lengths, sites).owner
    return sums_by(sites[owner[owner >= 0]], graph.demand[owner >= 0], len(graph))
