"""The step in which connected regions of a graph exchange single nodes, under their limits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...arrays import least_by
from ...feedback import Feedback
from ...gossip.graph.run import GraphRun
from ...gossip.table.anneal import mend_bounds, settle_within_bounds
from ...gossip.table.solve import improve_regions
from ...gossip.table.task import TENSION, Split, TableTask
from ...location.client_table import ClientTable
from ...location.trips import Tabled
from ...model.history import History
from ...model.limits import EQUAL
from ...model.solution import Solution

FEW_NODES = 5000  # more are so fine that a table gains little on regions within their bounds
NEAR_MISS = 0.05  # of a region's share: a smaller miss seldom needs a whole anneal
LARGEST_TABLE = 5e7  # nodes times regions


def suits_table(run: GraphRun, priced: Solution) -> bool:
    """Tell whether a table could better these regions. Its neighbours must adjoin both ways."""
    graph = run.graph
    count = run.task.count
    if graph.directed or count == 1 or len(graph) * count > LARGEST_TABLE:
        return False
    if run.fit_bounds(graph, priced.depots).met(priced.loads, EQUAL):
        return len(graph) <= FEW_NODES and not run.task.objective.largest
    return True


def exchange_nodes(run: GraphRun, priced: Solution, feedback: Feedback) -> Solution:
    """Return regions nearer to their bounds, or else cheaper, around the same depots.

    A new depot whose node has changed region goes to the nearest that has not.
    """
    graph = run.graph
    trips = dijkstra(graph.lengths, indices=priced.depots).T  # (nodes, regions)
    links = graph.lengths.tocoo()
    table = ClientTable(
        Tabled(trips),
        graph.demand,
        graph.loads,
        replace(run.task.objective, largest=False),
        neighbours=np.array([links.row, links.col], int)[:, links.row < links.col],
    )
    bounds = run.fit_bounds(graph, priced.depots)
    free = np.zeros(run.task.count, bool)
    homes = priced.depots[: run.task.fixed]
    tension = TENSION if graph.others else 0.0
    task = TableTask(table, bounds, free, connected=True, homes=homes, tension=tension)
    start = Split(priced.labels.astype(int), np.arange(run.task.count))
    history = priced.forked().history
    history.remeasure(task.cost(start))
    split = _gossip(run, task, start, history, feedback)
    if task.shortfall(split) > task.shortfall(start):
        return priced
    nodes = np.arange(len(graph))
    depots = least_by(split.labels, trips[nodes, split.labels])
    depots = np.where(split.labels[priced.depots] == start.depots, priced.depots, depots)
    distances = dijkstra(graph.lengths, indices=depots)[split.labels, nodes]
    history.remeasure(run.task.objective.total(distances, graph.demand))
    return Solution(depots, task.region_loads(split), history, split.labels, distances)


def _gossip(
    run: GraphRun, task: TableTask, start: Split, history: History, feedback: Feedback
) -> Split:
    """Use no more heat than the bounds need."""
    if task.shortfall(start).is_zero:
        return settle_within_bounds(task, [start], run.rng, history, feedback)
    if task.shortfall(start).miss < NEAR_MISS:
        start = mend_bounds(task, start, run.rng, history, feedback.part(0, 0.3))
        if task.shortfall(start).is_zero:
            return start
    return improve_regions(task, [start], run.task.effort, run.rng, history, feedback.part(0.3, 1))
