"""Gossip on a graph with no regard for limits, from the coarsest level to the finest."""

from __future__ import annotations

import numpy as np

from ...arrays import sums_by
from ...feedback import Feedback
from ...model.effort import QUICK
from ...model.history import History
from ...model.network import Graph
from ...model.objective import Objective
from ...model.solution import Solution
from ...model.task import GraphTask, Quota
from .regions import Regions
from .run import GraphRun
from .search import find_first_depots


def gossip(run: GraphRun, feedback: Feedback) -> Solution:
    """Search on the coarsest graph, then settle each level from the depots of the last."""
    task = run.task
    history = History()
    depots = find_first_depots(run, task.objective, history, feedback.part(0, 0.3))
    for level in reversed(run.levels):
        regions = Regions(level.graph, depots, task.fixed, task.objective, feedback)
        history.remeasure(regions.cost)
        is_finest = level is run.levels[0]
        settled = regions.settle(run.rng, history, feedback.part(0.3, 1 if is_finest else 0.3))
        depots = level.kept[regions.depots]
    if not settled:
        history.give_up_moving()
    loads = sums_by(regions.labels, run.graph.loads, task.count)
    return Solution(depots, loads, history, regions.labels, regions.distance)


def find_centre(graph: Graph, start: int, objective: Objective, feedback: Feedback) -> int:
    """Return a node that serves all of a graph's demand at a low cost, searching from `start`."""
    task = GraphTask(Quota(1), objective, given=np.array([start]), effort=QUICK)
    run = GraphRun(graph, task, feedback.part(0, 0.1))
    return int(run.number_as_whole(gossip(run, feedback.part(0.1, 1))).depots[0])
