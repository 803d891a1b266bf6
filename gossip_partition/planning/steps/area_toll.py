"""Whole areas under a limit on the demand that may change region."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array, sums_by
from ...errors import InputError
from ...feedback import Feedback
from ...location.client_table import ClientTable
from ...model.history import BUDGET_SPENT
from ...model.limits import ROUNDING
from ...model.network import Graph, components, induce_subgraph
from ...model.solution import Solution
from ...model.task import Task
from ...naming import name_option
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
    if table.moved_demand(wanted.labels) <= budget:
        return wanted

    def cost_per_demand(labels: Array) -> Array:
        return task.objective.f(_measure_trips(areas, table, wanted, labels, feedback))

    gain = cost_per_demand(start) - cost_per_demand(wanted.labels)
    spare = budget - table.moved_demand(start)
    labels = _move_greedily(areas.graph, start, wanted.labels, gain, spare, feedback)
    if table.moved_demand(labels) > budget * (1 + ROUNDING):
        raise InputError(
            "Too little demand may move to fill the added regions, and any that hold no whole"
            f" area: raise {name_option('max_moved', 'that limit')}."
        )
    if wanted.history.converged:
        wanted.history.stopped = BUDGET_SPENT
    return replace(wanted, labels=labels, loads=sums_by(labels, table.loads, task.count))


def _measure_trips(
    areas: AreaGraph, table: ClientTable, wanted: Solution, labels: Array, feedback: Feedback
) -> Array:
    """Return the metres or minutes from each area to the `wanted` depot of its label."""
    if not areas.by_time:
        site_of_region = areas.make_split(wanted.labels, wanted.depots).depots
        return table.trips.between(np.arange(len(table)), site_of_region[labels])
    minutes = np.zeros(len(areas))
    for region in np.unique(labels):
        feedback.check()
        is_member = labels == region
        minutes[is_member] = dijkstra(areas.graph.lengths, indices=wanted.depots[region])[is_member]
    return minutes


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
