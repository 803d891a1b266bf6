"""Gossip on a graph under limits: prices are found on the coarsest level, and carried down."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...model.detours import Detours
from ...model.history import History
from ...model.limits import Bounds
from ...model.network import Graph, nearest
from ...model.solution import Solution
from ..settle import settle
from .balance import LARGE_GRAPH, Balancing, Holding, Penalty
from .passing import PassingBalancing, PassingHolding
from .run import GraphRun
from .search import find_first_depots

STIFFENING = 150  # of the penalty on loads, over the sweeps on the coarsest graph
LATE_GROWTH = 1.3  # of that penalty in each sweep on a finer graph, where sweeps are dear
RIGID = 1e9  # times the unit of stiffness: a penalty that no exchange can afford


def gossip_with_prices(run: GraphRun, feedback: Feedback) -> Solution:
    """Return regions whose loads are as near to the limits as gossip can bring them."""
    history = History()
    regions = _balance(run, history, feedback.part(0, 0.9))
    if not regions.settle(run.rng, history, feedback.part(0.9, 1)):
        history.give_up_moving()
    loads = sums_by(regions.labels, run.graph.loads, run.task.count)
    return Solution(regions.depots, loads, history, regions.labels, regions.distance)


def remeasure_trips(run: GraphRun, solution: Solution, feedback: Feedback) -> Solution:
    """Return priced regions with the shortest trips, where gossip kept each to its own region."""
    if not _passes_through(run):
        solution = replace(solution, distances=find_shortest_trips(run.graph, solution, feedback))
    solution.history.remeasure(run.task.objective.total(solution.distances, run.graph.demand))
    return solution


def find_shortest_trips(graph: Graph, solution: Solution, feedback: Feedback) -> Array:
    """Return each node's distance to its depot, by paths through any region."""
    distances, _, nearest_depot = nearest(graph.lengths, solution.depots)
    detours = Detours(graph.lengths, distances.copy())
    displaced = np.flatnonzero(nearest_depot != solution.labels)
    for region in np.unique(solution.labels[displaced]):
        feedback.check()
        nodes = displaced[solution.labels[displaced] == region]
        longest_detour = detours.of(nodes, solution.distances[nodes])
        from_depot, _ = detours.paths(solution.depots[region], nodes, longest_detour)
        distances[nodes] = from_depot[nodes]
    return distances


def _passes_through(run: GraphRun) -> bool:
    """Tell whether gossip goes by paths through any region, as one-way streets need."""
    return run.graph.directed and run.task.may_pass


def _balance(run: GraphRun, history: History, feedback: Feedback) -> Holding:
    """Find prices on the coarsest graph, carry the regions down, and close the last gaps."""
    task = run.task
    coarsest = run.levels[-1].graph
    mean = replace(task.objective, largest=False)
    depots = find_first_depots(run, mean, history, feedback.part(0, 0.1), even=True)
    aim, enough = _choose_aims(run, run.fit_bounds(coarsest, depots))

    balancing = PassingBalancing if _passes_through(run) else Balancing
    regions = balancing(coarsest, depots, task.fixed, mean, feedback)
    mean_load = coarsest.load.sum() / task.count
    unit_cost = regions.cost or float(coarsest.lengths.data.max(initial=0)) ** mean.power or 1.0
    sweeps = task.effort.balancing_sweeps
    regions.penalty = Penalty(aim, enough, unit_cost / mean_load / 2, np.zeros(task.count))
    regions.growth = STIFFENING ** (1 / sweeps)
    settle(regions, run.rng, history, feedback.part(0.1, 0.4), sweeps)
    depots, labels = _carry_down(run, regions, history, feedback.part(0.4, 1))

    holding = PassingHolding if _passes_through(run) else Holding
    final = holding(run.graph, depots, task.fixed, task.objective, feedback, labels)
    history.remeasure(final.cost)
    # Short of the cap, since the demand on the map may differ a little from that on the nodes.
    halfway = (aim + enough) / 2
    final.penalty = Penalty(halfway, halfway, RIGID * unit_cost / mean_load, np.zeros(task.count))
    return final


def _carry_down(
    run: GraphRun, regions: Balancing, history: History, feedback: Feedback
) -> tuple[Array, Array]:
    """Return the depots and the labels on the finest graph, from regions on the coarsest."""
    penalty = regions.penalty
    sweeps = run.task.effort.balancing_sweeps
    for index in reversed(range(1, len(run.levels))):
        level = run.levels[index]
        depots = level.kept[regions.depots]
        labels = regions.labels[level.cluster]
        is_last = index == 1
        if is_last and not run.graph.directed and not penalty.excess(regions.loads).any():
            return depots, labels  # clusters carry their loads down whole
        finer = run.levels[index - 1].graph
        regions = type(regions)(finer, depots, run.task.fixed, regions.objective, feedback, labels)
        regions.penalty = penalty
        history.remeasure(regions.cost)
        if not is_last:
            _close_in(regions, sweeps // 4, run.rng, history, feedback.part(0, 0))
    _close_in(regions, sweeps, run.rng, history, feedback)
    _, labels, depots = regions.best or (None, regions.labels, regions.depots)
    return depots, labels


def _close_in(
    regions: Balancing, sweeps: int, rng: np.random.Generator, history: History, feedback: Feedback
) -> None:
    """Bring the loads within their bounds, or until they come no nearer."""
    if regions.remember():
        return
    regions.growth = LATE_GROWTH
    regions.idle = 0
    regions.patience = 3 if len(regions.graph) > LARGE_GRAPH else sweeps // 2
    settle(regions, rng, history, feedback, 2 * sweeps, regions.strayed())


def _choose_aims(run: GraphRun, bounds: Bounds) -> tuple[Array, Array]:
    """Return the first loads that each region aims for and those that are good enough, (N, 2)."""
    # Nodes are whole: aim to come within half of one, but between 0.1% and 1% of a region.
    # Drawing regions over a large graph shifts some 0.2%, so there it gains nothing to be nearer.
    finest = 0.002 if run.task.may_pass and len(run.graph) > LARGE_GRAPH else 0.001
    half_a_node = 0.5 * run.task.count / np.count_nonzero(run.graph.load)
    slack = float(np.clip(half_a_node, finest, 0.01))
    bounds = bounds.first
    inner = bounds.narrowed(2 * slack)
    aim = np.hstack([inner.lower, inner.upper])
    spare = np.where(bounds.exact, slack * bounds.target, 0)
    most = np.minimum(bounds.upper + spare, np.maximum(bounds.cap[:, None], bounds.target))
    enough = np.hstack([bounds.lower - spare, most])
    has_no_least = bounds.lower[:, 0] == 0
    aim[has_no_least, 0] = -np.inf
    enough[has_no_least, 0] = -np.inf
    return aim, enough
