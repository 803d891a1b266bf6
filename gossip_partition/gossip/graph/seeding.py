"""Where depots start, and how many each connected component gets."""

from __future__ import annotations

import heapq

import numpy as np

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...model.limits import Bounds
from ...model.network import Graph, nearest
from ...model.problem import Problem


def room(graph: Graph, fixed: Array) -> Array:
    """Return how many depots each connected component can hold."""
    usable = graph.sites.copy()
    usable[fixed] = True
    return np.bincount(graph.component, usable).astype(int)


def bounds_on(graph: Graph, depots: Array, problem: Problem) -> Bounds:
    """Return bounds that regions can keep, since each connected component holds its own loads."""
    totals = sums_by(graph.component, graph.loads, graph.component.max() + 1)
    return problem.bounds(totals.sum(axis=0)).shared(graph.component[depots], totals)


def apportion(graph: Graph, fixed: Array, count: int, least: float = 0) -> Array:
    """Return each component's number of depots: one at least, then the most loaded first.

    Last come those whose regions would then hold under the `least` load.
    """
    component = graph.component
    parts = component.max() + 1
    load = sums_by(component, graph.load, parts)
    held = np.bincount(component[fixed], minlength=parts)
    most = room(graph, fixed)
    shares = np.maximum(held, 1)

    def claim(k: int) -> tuple[bool, float, int]:
        return load[k] / (shares[k] + 1) < least, -load[k] / shares[k], k

    queue = [claim(k) for k in np.flatnonzero(shares < most)]
    heapq.heapify(queue)
    for _ in range(count - shares.sum()):
        k = heapq.heappop(queue)[-1]
        shares[k] += 1
        if shares[k] < most[k]:
            heapq.heappush(queue, claim(k))
    return shares


def seeded(
    graph: Graph, fixed: Array, problem: Problem, rng: np.random.Generator, feedback: Feedback
) -> Array:
    """Return `fixed` and new depots, drawn as in k-means++ but several at a time."""
    component, count, bounds = graph.component, problem.count, problem.bounds(graph.loads.sum(0))
    shares = apportion(graph, fixed, count, 0 if bounds.exact.any() else bounds.lower[-1, 0])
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
        chance = demand * nearest(graph.lengths, depots).reach ** (problem.objective.power or 1)
    return depots


def _site_demand(graph: Graph) -> Array:
    """Return the demand moved to the nearest site, where there is one."""
    if graph.sites.all():
        return graph.demand
    sites = np.flatnonzero(graph.sites)
    owner = nearest(graph.lengths, sites).owner
    return sums_by(sites[owner[owner >= 0]], graph.demand[owner >= 0], len(graph))
