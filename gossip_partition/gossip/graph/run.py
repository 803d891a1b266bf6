"""What every step of one run on a graph shares."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...model.effort import NORMAL, Effort
from ...model.limits import Bounds
from ...model.network import Graph
from ...model.solution import Solution
from ...model.task import GraphTask
from .coarsen import levels
from .seeding import count_room

NODES_PER_REGION = 16  # at least, in the coarsest graph
SAMPLE_PER_REGION = 30  # nodes: more stand for a large graph no better, once gossip has refined it
LEAST_SAMPLE = 0.4  # of an effort's coarse nodes
SAMPLE_WORK = 0.3  # of an effort's work: the best choice on a sample is not the best on the graph


class GraphRun:
    """A task on the components of a graph that get depots, with ever coarser copies of those.

    The graph has enough sites, and no more components with demand and no fixed depot than there
    are new depots. Each such component has a site.
    """

    def __init__(self, whole: Graph, task: GraphTask, feedback: Feedback) -> None:
        self._whole_size = len(whole)
        self._nodes = np.flatnonzero(_choose_served_components(whole, task)[whole.component])
        self.graph = whole if len(self._nodes) == len(whole) else whole.take(self._nodes)
        self.task = replace(task, given=np.searchsorted(self._nodes, task.given))
        self.rng = np.random.default_rng(task.seed)
        self.effort = _scale_effort(task.effort, len(self.graph), task.count)
        coarse_nodes = max(self.effort.coarse_nodes, NODES_PER_REGION * task.count)
        if not task.has_free_depots and not task.is_limited:  # there is nothing to search for
            coarse_nodes = len(self.graph)
        self.levels = levels(self.graph, self.task.given, coarse_nodes, self.rng, feedback)
        feedback.progress(1)

    def keeps_limits(self, solution: Solution) -> bool:
        return self.task.quota.bounds(self.graph.loads.sum(axis=0)).met(solution.loads)

    def fit_bounds(self, graph: Graph, depots: Array) -> Bounds:
        """Return bounds that regions on some level can keep, as each component has its own load."""
        totals = sums_by(graph.component, graph.loads, graph.component.max() + 1)
        return self.task.quota.bounds(totals.sum(axis=0)).fitted(graph.component[depots], totals)

    def number_as_whole(self, solution: Solution) -> Solution:
        """Return a step's solution on the nodes of the whole graph."""
        labels = np.full(self._whole_size, -1)
        labels[self._nodes] = solution.labels
        distances = np.full(self._whole_size, np.inf)
        distances[self._nodes] = solution.distances
        depots = self._nodes[solution.depots]
        return replace(solution, labels=labels, depots=depots, distances=distances)


def _choose_served_components(graph: Graph, task: GraphTask) -> Array:
    """Return which components get a depot: those that need one, and more if sites run short."""
    served = np.bincount(graph.component, graph.demand) > 0
    served[graph.component[task.given]] = True
    room = count_room(graph, task.given)
    spare = np.flatnonzero(~served)
    spare = spare[np.argsort(-room[spare], kind="stable")]
    room_before = room[served].sum() + np.cumsum(room[spare]) - room[spare]
    served[spare[room_before < task.count]] = True
    return served


def _scale_effort(effort: Effort, nodes: int, count: int) -> Effort:
    """Return a lower effort where few regions share a large graph, of which a sample will do."""
    if nodes <= 2 * effort.coarse_nodes:
        return effort
    share = min(max(SAMPLE_PER_REGION * count / NORMAL.coarse_nodes, LEAST_SAMPLE), 1)
    return effort._replace(
        coarse_nodes=round(effort.coarse_nodes * share),
        swap_work=effort.swap_work * SAMPLE_WORK * share**2,
    )
