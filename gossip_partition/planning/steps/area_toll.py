"""Whole areas under a limit on the demand that may change region."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array, sums_by
from ...errors import InputError
from ...feedback import Feedback
from ...model.network import Graph, components, induce_subgraph
from ...model.solution import Solution
from ...model.task import Task
from ...spaces.areas.graph import AreaGraph


def move_within_budget(
    areas: AreaGraph,
    task: Task,
    today: Array,
    start: Array,
    budget: float,
    wanted: Solution,
    feedback: Feedback,
) -> Solution:
    """Move areas towards the `wanted` regions, while no more than the budget leaves `today`'s.

    The labels at the `start` are today's, but for the moves that adding and dropping force.
    """
    table = replace(areas.tabulate(task.fixed, task.objective), today=today)
    site_of_region = areas.make_split(wanted.labels, wanted.depots).depots

    def cost_per_demand(labels: Array) -> Array:
        trips = table.trips.between(np.arange(len(table)), site_of_region[labels])
        return task.objective.f(trips)

    gain = cost_per_demand(start) - cost_per_demand(wanted.labels)
    spare = budget - table.moved_demand(start)
    labels = _move_greedily(areas.graph, start, wanted.labels, gain, spare, feedback)
    if table.moved_demand(labels) > budget:
        raise InputError("Too little demand may move to fill the added regions: raise that limit.")
    wanted.history.converged = True
    wanted.history.stopped = "no more demand may move"
    return replace(wanted, labels=labels, loads=sums_by(labels, table.loads, task.count))


def _move_greedily(
    graph: Graph, start: Array, wanted: Array, gain: Array, budget: float, feedback: Feedback
) -> Array:
    """Give areas to the regions that want them, the most `gain` first, and split no region."""
    labels = start.copy()
    links = graph.lengths
    waiting = [area for area in np.argsort(-gain) if wanted[area] != start[area] and gain[area] > 0]

    def count_pieces(areas: Array) -> int:
        return int(components(induce_subgraph(links, areas)).max(initial=-1)) + 1

    def may_move(area: int) -> bool:
        regions_beside = labels[links.indices[links.indptr[area] : links.indptr[area + 1]]]
        if graph.demand[area] > budget or wanted[area] not in regions_beside:
            return False
        region = np.flatnonzero(labels == labels[area])
        return len(region) > 1 and count_pieces(region[region != area]) <= count_pieces(region)

    while (area := next(filter(may_move, waiting), None)) is not None:
        feedback.check()
        labels[area] = wanted[area]
        budget -= graph.demand[area]
        waiting.remove(area)
    return labels
