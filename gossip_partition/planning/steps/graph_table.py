"""The step in which connected regions of a graph exchange single nodes, to meet their limits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...feedback import Feedback
from ...gossip.graph.run import GraphRun
from ...gossip.table.anneal import mend_bounds
from ...gossip.table.task import Split, TableTask
from ...location.client_table import ClientTable
from ...location.trips import Tabled
from ...model.limits import EQUAL
from ...model.solution import Solution

MOST_NODES = 5000  # more are so fine that priced gossip comes near enough, and slow to mend


def can_mend(run: GraphRun) -> bool:
    """Tell whether the graph suits a table, whose neighbours adjoin both ways."""
    return len(run.graph) <= MOST_NODES and not run.graph.directed and run.task.count > 1


def mend_loads(run: GraphRun, priced: Solution, feedback: Feedback) -> Solution:
    """Return regions nearer to their bounds, if there are any. The depots stay where they are."""
    graph = run.graph
    count = run.task.count
    bounds = run.fit_bounds(graph, priced.depots)
    if bounds.met(priced.loads, EQUAL):
        return priced
    trips = dijkstra(graph.lengths, indices=priced.depots).T  # (nodes, regions)
    links = graph.lengths.tocoo()
    table = ClientTable(
        Tabled(trips),
        graph.demand,
        graph.loads,
        replace(run.task.objective, largest=False),
        neighbours=np.array([links.row, links.col], int)[:, links.row < links.col],
    )
    task = TableTask(table, bounds, np.zeros(count, bool), connected=True, homes=priced.depots)
    start = Split(priced.labels.astype(int), np.arange(count))
    history = priced.forked().history
    history.remeasure(task.cost(start))
    split = mend_bounds(task, start, run.rng, history, feedback)
    if task.shortfall(split) >= task.shortfall(start):
        return priced
    distances = trips[np.arange(len(graph)), split.labels]
    history.remeasure(run.task.objective.total(distances, graph.demand))
    return Solution(priced.depots, task.region_loads(split), history, split.labels, distances)
