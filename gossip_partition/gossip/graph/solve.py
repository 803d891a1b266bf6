"""The graph core from end to end: coarsen, seed, search, then gossip from coarse to fine."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...feedback import Feedback
from .coarsen import Level, levels
from .limited import limited
from .problem import EFFORTS, Problem, Solution
from .regions import Regions, settled
from .search import Search, searched
from .seeding import room, seeded

NODES_PER_REGION = 16  # at least, in the coarsest graph


def solve(problem: Problem, feedback: Feedback) -> Solution:
    """Partition the graph. Loads come as near to their limits as gossip can bring them."""
    whole, quota = problem.graph, problem.quota
    nodes = np.flatnonzero(_served(problem)[whole.component])
    graph = whole if len(nodes) == len(whole) else whole.take(nodes)
    problem = replace(problem, graph=graph, fixed=np.searchsorted(nodes, problem.fixed))

    rng = np.random.default_rng(problem.seed)
    size = max(EFFORTS[problem.effort].nodes, NODES_PER_REGION * problem.count)
    stack = levels(graph, problem.fixed, size, rng, feedback)
    feedback.progress(0.1)
    if quota.equal:
        found = limited(problem, stack, rng, feedback.part(0.1, 1))
    else:
        found = _unlimited(problem, stack, rng, feedback.part(0.1, 0.3 if quota else 1))
        if quota.exceeded(found.loads):
            found = limited(problem, stack, rng, feedback.part(0.3, 1))

    labels, reach = np.full(len(whole), -1), np.full(len(whole), np.inf)
    labels[nodes], reach[nodes] = found.labels, found.reach
    return replace(found, labels=labels, depots=nodes[found.depots], reach=reach)


def _served(problem: Problem) -> Array:
    """Return which components get a depot: those that need one, and more if sites run short."""
    graph, component = problem.graph, problem.graph.component
    served = np.bincount(component, graph.demand) > 0
    served[component[problem.fixed]] = True
    most = room(graph, problem.fixed)
    spare = np.flatnonzero(~served)
    spare = spare[np.argsort(-most[spare], kind="stable")]
    before = most[served].sum() + np.cumsum(most[spare]) - most[spare]
    served[spare[before < problem.count]] = True
    return served


def _unlimited(
    problem: Problem, stack: list[Level], rng: np.random.Generator, feedback: Feedback
) -> Solution:
    """Search on the coarsest graph, then settle each level from the depots of the last."""
    graph, fixed = stack[-1].graph, len(problem.fixed)
    objective, effort = problem.objective, EFFORTS[problem.effort]
    depots = seeded(graph, stack[-1].fixed, problem.count, objective.power, rng, feedback)
    if effort.work and problem.count > fixed:
        search = Search(fixed, objective, effort, rng)
        depots = searched(graph, depots, search, feedback.part(0, 0.3))
    for level in stack[:0:-1]:
        regions = Regions(level.graph, depots, fixed, objective, feedback)
        settled(regions, rng, feedback.part(0.3, 0.3))
        depots = level.kept[regions.depots]
    regions = Regions(problem.graph, depots, fixed, objective, feedback)
    history = settled(regions, rng, feedback.part(0.4, 1))
    return Solution(
        regions.labels, regions.depots, regions.reach, regions.loads, regions.cost, history
    )
