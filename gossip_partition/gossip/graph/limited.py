"""The stages of a run with limits on the loads."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...model.detours import Detours
from ...model.history import History, Stage
from ...model.limits import EQUAL, Bounds
from ...model.network import Graph, nearest
from ...model.problem import Problem, Solution
from ..settle import settle
from .balance import LARGE_GRAPH, Balancing, Holding, Penalty
from .coarsen import Level
from .effort import EFFORTS
from .passing import PassingBalancing, PassingHolding
from .search import first_depots
from .seeding import bounds_on

STIFFENING = 150  # of the penalty on loads, over the sweeps on the coarsest graph
LATE_GROWTH = 1.3  # of that penalty in each sweep on a finer graph, where sweeps are dear
UNEQUAL = 0.01  # regions that need not be connected come apart rather than differ by more,
FEW_NODES = 6000  # unless so few hold demand that they can be shared out exactly


def limited(
    problem: Problem, stack: list[Level], rng: np.random.Generator, feedback: Feedback
) -> Solution:
    """Return regions whose loads are as near to the limits as they can be brought."""
    graph, history = stack[0].graph, History()
    regions = _balanced(problem, stack, rng, history, feedback.part(0, 0.7))
    if not regions.settle(rng, history, feedback.part(0.7, 0.8)):
        history.give_up_moving()
    loads = sums_by(regions.labels, graph.loads, problem.count)
    found = Solution(regions.depots, loads, history, regions.labels, regions.reach)
    if not problem.connected and (
        loose := loosened(problem, graph, found, rng, feedback.part(0.8, 1))
    ):
        return loose
    reach = (
        found.reach
        if isinstance(regions, PassingHolding)
        else _shortest_reach(graph, found, feedback)
    )
    history.remeasure(problem.objective.total(reach, graph.demand))
    return replace(found, reach=reach)


def _balanced(
    problem: Problem,
    stack: list[Level],
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
) -> Holding:
    """Find prices on the coarsest graph, carry the regions down, and close the last gaps."""
    graph, fixed, sweeps = stack[-1].graph, len(problem.fixed), EFFORTS[problem.effort].balancing
    mean = replace(problem.objective, largest=False)
    depots = first_depots(
        replace(problem, objective=mean), stack, rng, history, feedback.part(0, 0.1), True
    )
    aim, bounds = _aim_and_bounds(problem, bounds_on(graph, depots, problem), stack[0].graph)

    passing = graph.directed and not problem.connected
    balancing, holding = (PassingBalancing, PassingHolding) if passing else (Balancing, Holding)
    regions = balancing(graph, depots, fixed, mean, feedback)
    mean_load = graph.load.sum() / problem.count
    unit = regions.cost or float(graph.lengths.data.max(initial=0)) ** mean.power or 1.0
    penalty = Penalty(aim, bounds, unit / mean_load / 2, np.zeros(problem.count))
    regions.penalty, regions.growth = penalty, STIFFENING ** (1 / sweeps)
    settle(regions, rng, history, feedback.part(0.1, 0.4), sweeps)

    for level, finer in zip(stack[:0:-1], stack[-2::-1], strict=True):
        depots, labels = level.kept[regions.depots], regions.labels[level.cluster]
        if finer is stack[0] and not graph.directed and not penalty.excess(regions.loads).any():
            break  # clusters carry their loads down whole
        regions = balancing(finer.graph, depots, fixed, mean, feedback, labels)
        regions.penalty = penalty
        history.remeasure(regions.cost)
        if finer is not stack[0]:
            _close_in(regions, sweeps // 4, rng, history, feedback.part(0.4, 0.4))
    else:
        regions.trading = not passing
        _close_in(regions, sweeps, rng, history, feedback.part(0.4, 1))
        _, labels, depots = regions.best or (None, regions.labels, regions.depots)
    held = holding(stack[0].graph, depots, fixed, problem.objective, feedback, labels)
    history.remeasure(held.cost)
    # Short of the cap, since the demand on the map may differ a little from that on the nodes.
    bounds = (aim + bounds) / 2
    held.penalty = Penalty(bounds, bounds, 1e9 * unit / mean_load, np.zeros(problem.count))
    return held


def _close_in(
    regions: Balancing, sweeps: int, rng: np.random.Generator, history: History, feedback: Feedback
) -> None:
    """Bring the loads within their bounds, or until they come no nearer."""
    if not regions.remember():
        regions.growth, regions.idle = LATE_GROWTH, 0
        regions.patience = 3 if len(regions.graph) > LARGE_GRAPH else sweeps // 2
        settle(regions, rng, history, feedback, 2 * sweeps, regions.strayed())


def _aim_and_bounds(problem: Problem, bounds: Bounds, graph: Graph) -> tuple[Array, Array]:
    """Return the first loads that each region aims for and those that are good enough, (N, 2)."""
    # Nodes are whole: aim to come within half of one, but between 0.1% and 1% of a region.
    # Drawing regions over a large graph shifts some 0.2%, so there it gains nothing to be nearer.
    finest = 0.001 if problem.connected or len(graph) <= LARGE_GRAPH else 0.002
    slack = float(np.clip(0.5 * problem.count / np.count_nonzero(graph.load), finest, 0.01))
    aim, (lower, target, upper, cap) = bounds.first.narrowed(2 * slack), bounds.first
    spare = slack * target * bounds.first.exact
    most = np.minimum(upper + spare, np.maximum(cap[:, None], target))
    aims, enough = np.hstack([aim.lower, aim.upper]), np.hstack([lower - spare, most])
    aims[lower[:, 0] == 0, 0] = enough[lower[:, 0] == 0, 0] = -np.inf
    return aims, enough


def loosened(
    problem: Problem, graph: Graph, found: Solution, rng: np.random.Generator, feedback: Feedback
) -> Solution | None:
    """Return regions in several pieces, if `found` misses the limits and those come much nearer."""
    bounds, history = bounds_on(graph, found.depots, problem), found.history
    fine = problem.free.any() and np.count_nonzero(graph.load) > FEW_NODES
    if bounds.met(found.loads, UNEQUAL if fine else EQUAL):
        return None
    from .transport import transported  # SciPy's solvers take long to import

    shared = transported(graph, found, bounds, problem.objective.power, rng, feedback.part(0, 0.6))
    if shared is None:
        return None
    labels, reach = shared
    loads = sums_by(labels, graph.loads, problem.count)
    (was_over, before), (over, after) = bounds.miss(found.loads), bounds.miss(loads)
    if over > was_over or not (was_over > over or after < before / 2):
        return None
    feedback.warn(
        "The limits on demand could not be met with every route inside its own region, so some"
        " regions are in several pieces."
    )
    loose = replace(found, labels=labels, loads=loads, reach=reach)
    reach = _shortest_reach(graph, loose, feedback)
    history.record(Stage.TRANSPORT, problem.objective.total(reach, graph.demand))
    history.converged = not problem.free.any()
    history.stopped = "demand was shared out by transport to depots that were held still"
    return replace(loose, reach=reach)


def _shortest_reach(graph: Graph, found: Solution, feedback: Feedback) -> Array:
    """Return each node's distance to its depot, by paths through any region."""
    reach, _, owner = nearest(graph.lengths, found.depots)
    detours, others = Detours(graph.lengths, reach.copy()), np.flatnonzero(owner != found.labels)
    for region in np.unique(found.labels[others]):
        feedback.check()
        own = others[found.labels[others] == region]
        reach[own] = detours.paths(found.depots[region], own, detours.of(own, found.reach[own]))[0][
            own
        ]
    return reach
