"""The stages of a run with equal loads, or a cap on them."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...model.limits import imbalance
from ...model.network import Graph
from ..settle import History, settle
from .balance import Balancing, Holding, Penalty
from .coarsen import Level
from .objective import Objective
from .problem import EFFORTS, Effort, Problem, Solution
from .regions import settled
from .search import Search, searched
from .seeding import seeded
from .transport import transported

STIFFENING = 150  # of the penalty on loads, over the sweeps on the coarsest graph
UNEQUAL = 0.01  # regions that need not be connected come apart rather than differ by more


def limited(
    problem: Problem, stack: list[Level], rng: np.random.Generator, feedback: Feedback
) -> Solution:
    """Return regions whose loads are as near to the quota as they can be brought."""
    graph, quota = problem.graph, problem.quota
    regions = _balanced(problem, stack, rng, feedback.part(0, 0.8))
    history = settled(regions, rng, feedback.part(0.8, 0.9))
    labels, depots, loads, reach = regions.labels, regions.depots, regions.loads, regions.reach
    missed = quota.exceeded(loads) or (quota.equal and imbalance(loads) > UNEQUAL)
    if missed and not problem.connected:
        most = _limits(problem, graph, depots)[0][:, 1]
        loose = transported(graph, depots, most, problem.objective.power, rng, feedback)
        if loose is not None:
            held = sums_by(loose, graph.load, problem.count)
            nearer = quota.exceeded(loads) or imbalance(held) < imbalance(loads) / 2
            if nearer and not quota.exceeded(held):
                feedback.warn(
                    "The limits on demand could not be met with every route inside its own region,"
                    " so some regions are in several pieces."
                )
                labels, loads, reach = loose, held, np.full(len(graph), np.inf)
    reach = _shortest_reach(graph, labels, depots, reach, feedback)
    cost = problem.objective.total(reach, graph.demand)
    return Solution(labels, depots, reach, loads, cost, history)


def _balanced(
    problem: Problem,
    stack: list[Level],
    rng: np.random.Generator,
    feedback: Feedback,
) -> Holding:
    """Find prices on the coarsest graph, carry the regions down, and close the last gaps."""
    graph, fixed = stack[-1].graph, len(problem.fixed)
    objective, effort = Objective(problem.objective.power), EFFORTS[problem.effort]
    depots = seeded(graph, stack[-1].fixed, problem.count, objective.power, rng, feedback)
    aim, bounds = _limits(problem, graph, depots)
    if effort.work and problem.count > fixed:
        search = Search(fixed, objective, effort, rng, aim)
        depots = searched(graph, depots, search, feedback.part(0, 0.1))

    regions = Balancing(graph, depots, fixed, objective, feedback)
    mean_load = graph.load.sum() / problem.count
    unit = regions.cost or float(graph.lengths.data.max(initial=0)) ** objective.power or 1.0
    penalty = Penalty(aim, bounds, unit / mean_load / 2, np.zeros(problem.count))
    regions.penalty, regions.growth = penalty, STIFFENING ** (1 / effort.balancing)
    settle(regions, rng, History(), feedback.part(0.1, 0.4), effort.balancing)

    for level, finer in zip(stack[:0:-1], stack[-2::-1], strict=True):
        depots, labels = level.kept[regions.depots], regions.labels[level.cluster]
        regions = Balancing(finer.graph, depots, fixed, objective, feedback, labels)
        regions.penalty = penalty
        if finer is not stack[0]:
            _close_in(regions, False, effort, rng, feedback.part(0.4, 0.4))
    _close_in(regions, True, effort, rng, feedback.part(0.4, 1))

    _, labels, depots = regions.best or (None, regions.labels, regions.depots)
    held = Holding(problem.graph, depots, fixed, problem.objective, feedback, labels)
    # Short of the cap, since the demand on the map may differ a little from that on the nodes.
    bounds = (aim + bounds) / 2
    held.penalty = Penalty(bounds, bounds, 1e9 * unit / mean_load, np.zeros(problem.count))
    return held


def _close_in(
    regions: Balancing, trading: bool, effort: Effort, rng: np.random.Generator, feedback: Feedback
) -> None:
    """Bring the loads within their bounds, or until they come no nearer."""
    if not regions.remember():
        regions.growth, regions.hasty, regions.trading, regions.idle = 1.3, True, trading, 0
        # A sweep of a large graph takes long, and its fine nodes leave little to chance.
        regions.patience = 3 if len(regions.graph) > 20_000 else effort.balancing // 2
        settle(regions, rng, History(), feedback, 2 * effort.balancing, regions.strayed())


def _limits(problem: Problem, graph: Graph, depots: Array) -> tuple[Array, Array]:
    """Return the loads that each region aims for and those that are good enough, each (N, 2)."""
    part = graph.component[depots]
    even = np.bincount(graph.component, graph.load)[part] / np.bincount(part)[part]
    load = problem.graph.load
    # Nodes are whole: aim to come within half of one, but between 0.1% and 1% of a region.
    slack = even * np.clip(0.5 * problem.count / np.count_nonzero(load), 0.001, 0.01)
    cap = np.full(problem.count, problem.quota.cap or np.inf)
    if problem.quota.equal:
        bounds = np.column_stack([even - slack, np.minimum(even + slack, np.maximum(cap, even))])
        return np.column_stack([even, even]), bounds
    none = np.full(problem.count, -np.inf)
    aim = np.maximum(cap - 2 * slack, even)
    return np.column_stack([none, aim]), np.column_stack([none, np.maximum(cap, even)])


def _shortest_reach(
    graph: Graph, labels: Array, depots: Array, known: Array, feedback: Feedback
) -> Array:
    """Return each node's distance to its depot, at most `known`, by paths through any region."""
    reach = known.copy()
    for region, depot in enumerate(depots):
        feedback.check()
        own = labels == region
        limit = known[own].max() * (1 + 1e-9)
        reach[own] = dijkstra(graph.lengths, indices=depot, limit=limit)[own]
    return reach
