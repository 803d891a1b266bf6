"""The graph engine from end to end: coarsen, seed, search, then gossip from coarse to fine."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...model.history import History
from ...model.network import Graph
from ...model.problem import Problem, Solution
from .coarsen import Level, levels
from .effort import EFFORTS, NODES_PER_REGION
from .limited import limited, loosened
from .regions import Regions
from .search import first_depots
from .seeding import room

# Among so many fixed depots, connected regions seldom meet a limit, and take long to find that out.
MANY_FIXED = 30


def solve(whole: Graph, problem: Problem, feedback: Feedback) -> Solution:
    """Partition a graph. Loads come as near to their limits as gossip can bring them.

    The graph has enough sites, and no more components with demand and no fixed depot than there
    are new depots. Each such component has a site. Regions may come apart only where nothing else
    meets the limits, and the problem is not `connected`.
    """
    nodes, limits = np.flatnonzero(_served(whole, problem)[whole.component]), problem.limits
    graph = whole if len(nodes) == len(whole) else whole.take(nodes)
    start = problem.start and problem.start._replace(
        sites=np.searchsorted(nodes, problem.start.sites)
    )
    problem = replace(problem, fixed=np.searchsorted(nodes, problem.fixed), start=start)

    rng = np.random.default_rng(problem.seed)
    size = max(
        EFFORTS[problem.effort].scaled(len(graph), problem.count).nodes,
        NODES_PER_REGION * problem.count,
    )
    if not problem.free.any() and not limits.on_loads:  # there is nothing to search for
        size = len(graph)
    stack = levels(graph, problem.given, size, rng, feedback)
    feedback.progress(0.1)
    crowded = len(problem.fixed) >= MANY_FIXED and not problem.connected
    if limits.balance and not crowded:
        found = limited(problem, stack, rng, feedback.part(0.1, 1))
    else:
        found = _unlimited(problem, stack, rng, feedback.part(0.1, 0.3 if limits.on_loads else 1))
        if not problem.bounds(graph.loads.sum(axis=0)).met(found.loads):
            loose = crowded and loosened(problem, graph, found, rng, feedback.part(0.3, 1))
            found = loose or limited(problem, stack, rng, feedback.part(0.3, 1))

    labels, reach = np.full(len(whole), -1), np.full(len(whole), np.inf)
    labels[nodes], reach[nodes] = found.labels, found.reach
    return replace(found, labels=labels, depots=nodes[found.depots], reach=reach)


def _served(graph: Graph, problem: Problem) -> Array:
    """Return which components get a depot: those that need one, and more if sites run short."""
    served = np.bincount(graph.component, graph.demand) > 0
    served[graph.component[problem.given]] = True
    most = room(graph, problem.given)
    spare = np.flatnonzero(~served)
    spare = spare[np.argsort(-most[spare], kind="stable")]
    before = most[served].sum() + np.cumsum(most[spare]) - most[spare]
    served[spare[before < problem.count]] = True
    return served


def _unlimited(
    problem: Problem, stack: list[Level], rng: np.random.Generator, feedback: Feedback
) -> Solution:
    """Search on the coarsest graph, then settle each level from the depots of the last."""
    history = History()
    depots = first_depots(problem, stack, rng, history, feedback.part(0, 0.3))
    for level in reversed(stack):
        regions = Regions(level.graph, depots, len(problem.fixed), problem.objective, feedback)
        history.remeasure(regions.cost)
        settled = regions.settle(rng, history, feedback.part(0.3, 1 if level is stack[0] else 0.3))
        depots = level.kept[regions.depots]
    if not settled:
        history.give_up_moving()
    loads = sums_by(regions.labels, regions.graph.loads, problem.count)
    return Solution(depots, loads, history, regions.labels, regions.reach)
