"""The graph core from end to end: coarsen, seed, search, then gossip from coarse to fine."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..arrays import Array, sums_by
from ..feedback import Feedback
from ..gossip.settle import History, settle
from ..quota import Quota
from .balance import Balancing, Holding, Penalty
from .coarsen import Level, levels
from .network import Graph
from .objective import Objective
from .regions import Regions
from .search import Search, searched
from .seeding import room, seeded

COARSE_NODES = 2000  # in the coarsest graph, or
NODES_PER_REGION = 16  # where that is more
STIFFENING = 150  # of the penalty on loads, over the sweeps on the coarsest graph


class Effort(NamedTuple):
    work: float  # of the relocation search, in table entries
    balancing: int  # sweeps on the coarsest graph


EFFORTS = {"quick": Effort(0, 20), "normal": Effort(4e8, 40), "thorough": Effort(3e9, 150)}


@dataclass(frozen=True)
class Problem:
    """A checked request.

    The graph has enough sites, and no more components with demand and no fixed depot than there
    are new depots. Each such component has a site.
    """

    graph: Graph
    count: int
    fixed: Array  # distinct nodes; these are the first depots
    objective: Objective
    quota: Quota
    effort: str
    seed: int


@dataclass(frozen=True)
class Solution:
    """A settled partition. A component with no demand and no fixed depot belongs to no region."""

    labels: Array  # each node's region, or -1
    depots: Array
    reach: Array  # each node's shortest distance to its depot, or infinity
    loads: Array
    cost: float
    history: History


def solve(problem: Problem, feedback: Feedback) -> Solution:
    """Partition the graph. Loads come as near to their limits as gossip can bring them."""
    whole = problem.graph
    nodes = np.flatnonzero(_served(problem)[whole.component])
    graph = whole if len(nodes) == len(whole) else whole.take(nodes)
    fixed = np.searchsorted(nodes, problem.fixed)
    problem = replace(problem, graph=graph, fixed=fixed)

    rng = np.random.default_rng(problem.seed)
    history = History()
    size = max(COARSE_NODES, NODES_PER_REGION * problem.count)
    stack = levels(graph, fixed, size, rng, feedback)
    feedback.progress(0.1)
    start = 0.1
    regions = None
    if not problem.quota.equal:
        start = 1.0 if problem.quota.cap is None else 0.4
        regions = _unlimited(problem, stack, rng, history, feedback.part(0.1, start))
    if regions is None or problem.quota.exceeded(_loads(regions)):
        history = History()
        regions = _limited(problem, stack, rng, history, feedback.part(start, 1))
        regions.reach = _shortest_reach(regions, feedback)

    labels, reach = np.full(len(whole), -1), np.full(len(whole), np.inf)
    labels[nodes], reach[nodes] = regions.labels, regions.reach
    return Solution(labels, nodes[regions.depots], reach, _loads(regions), regions.cost, history)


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
    problem: Problem,
    stack: list[Level],
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
) -> Regions:
    """Search on the coarsest graph, then settle each level from the depots of the last."""
    graph, fixed = stack[-1].graph, len(problem.fixed)
    objective, work = problem.objective, EFFORTS[problem.effort].work
    depots = seeded(graph, stack[-1].fixed, problem.count, objective.power, rng, feedback)
    if work and problem.count > fixed:
        depots = searched(graph, depots, Search(fixed, objective, work, rng), feedback.part(0, 0.3))
    for level in stack[:0:-1]:
        regions = Regions(level.graph, depots, fixed, objective, feedback)
        settle(regions, rng, History(), feedback.part(0.3, 0.3))
        depots = level.kept[regions.depots]
    regions = Regions(problem.graph, depots, fixed, objective, feedback)
    _settle_last(regions, rng, history, feedback.part(0.4, 1))
    return regions


def _limited(
    problem: Problem,
    stack: list[Level],
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
) -> Regions:
    """Find prices on the coarsest graph, carry the regions down, and close the last gaps."""
    graph, fixed = stack[-1].graph, len(problem.fixed)
    objective, effort = Objective(problem.objective.power), EFFORTS[problem.effort]
    depots = seeded(graph, stack[-1].fixed, problem.count, objective.power, rng, feedback)
    aim, bounds = _limits(problem, graph, depots)
    if effort.work and problem.count > fixed:
        search = Search(fixed, objective, effort.work, rng, aim)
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
        regions.penalty, regions.growth, regions.hasty = penalty, 1.2, True
        settle(regions, rng, History(), feedback.part(0.4, 0.4), 4 if finer is stack[0] else 10)
    if not regions.remember():
        regions.growth, regions.hasty, regions.trading = 1.3, True, True
        settle(regions, rng, History(), feedback.part(0.5, 0.8), effort.balancing)

    _, labels, depots = regions.best or (None, regions.labels, regions.depots)
    held = Holding(problem.graph, depots, fixed, problem.objective, feedback, labels)
    # Short of the cap, since the demand on the map may differ a little from that on the nodes.
    bounds = (aim + bounds) / 2
    held.penalty = Penalty(bounds, bounds, 1e9 * unit / mean_load, np.zeros(problem.count))
    _settle_last(held, rng, history, feedback.part(0.8, 1))
    return held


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


def _settle_last(
    regions: Regions, rng: np.random.Generator, history: History, feedback: Feedback
) -> None:
    if not settle(regions, rng, history, feedback):
        history.give_up(f"regions were still changing after {len(history.cost):,} sweeps")


def _shortest_reach(regions: Regions, feedback: Feedback) -> Array:
    """Return each node's distance to its depot, by paths that may cross other regions."""
    reach = regions.reach.copy()
    for region, depot in enumerate(regions.depots):
        feedback.check()
        own = regions.labels == region
        limit = reach[own].max() * (1 + 1e-9)
        reach[own] = dijkstra(regions.graph.lengths, indices=depot, limit=limit)[own]
    return reach


def _loads(regions: Regions) -> Array:
    return sums_by(regions.labels, regions.graph.load, regions.count)
