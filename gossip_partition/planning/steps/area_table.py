"""Steps in which connected regions of whole areas gossip on a table, to meet their limits."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array, least_by, squared_norm, sums_by
from ...feedback import Feedback
from ...gossip.graph.coarsen import levels
from ...gossip.graph.seeding import draw_seeds
from ...gossip.table.anneal import MISS_WEIGHT, anneal_regions, settle_within_bounds
from ...gossip.table.bisection import bisect_clients
from ...gossip.table.peeling import peel_clients
from ...gossip.table.solve import FEWEST_SWEEPS, FINALISTS, budget_work, improve_regions
from ...gossip.table.task import TENSION, Split, TableTask
from ...location.trips import Tabled
from ...model.history import History, Stage
from ...model.network import nearest
from ...model.solution import Solution
from ...model.task import Task
from ...spaces.areas.graph import AreaGraph

if TYPE_CHECKING:  # whole areas in straight lines do not wait for the roads' modules
    from ...spaces.areas.timed import TimedAreas

COARSE_EACH = 25  # clients in a region, where there are over twice as many
COARSE_SLACK = 0.01  # of a region's load: coarse clients need not fit as closely
LARGEST_TABLE = 5e7  # of trips along a graph
FAR_MISS = 0.3  # of a load: a start that misses by less can be mended without a new one
CELLS_COARSE_WORK = (
    0.25  # of the effort's, on clusters of cells that are cut to share several loads
)
CUT_AREAS = 10_000  # with several loads, up to so many are bisected as they are
CUTS = 10  # bisections that are tried,
CUT_STARTS = 4  # and how many of the best are started from
RESHAPING_EACH = 33  # peeled starts are as hot as regions of so many clients: fewer is hotter
FINE_WARMTH = 0.7  # of the usual heat, for starts that were found on coarse clients


def regroup(
    areas: AreaGraph, task: Task, starts: list[Split], history: History, feedback: Feedback
) -> Solution:
    """Gossip from these starts and from others of its own, with trips in straight lines."""
    rng = np.random.default_rng(task.seed)
    table_task = _make_table_task(areas, task)
    history.remeasure(table_task.cost(starts[0]))
    is_blank = not len(task.fixed) and task.start is None
    is_large = len(areas) > 2 * COARSE_EACH * task.count
    suits_clusters = is_large and areas.are_cells  # which are even, and so cluster well
    if is_blank and can_peel(areas):
        starts = starts + _draw_starts(areas, task, CUT_STARTS, rng, feedback)
        split = _reshape(table_task, task, starts, rng, history, feedback)
    elif is_blank and areas.graph.others and len(areas) <= CUT_AREAS and not suits_clusters:
        starts = starts + _choose_best_cuts(areas, task, table_task, rng, feedback)
        split = improve_regions(table_task, starts, task.effort, rng, history, feedback)
    elif not is_large:
        copies, _ = budget_work(table_task, task.effort.table_work)
        starts = starts + _draw_starts(areas, task, copies - len(starts), rng, feedback)
        split = improve_regions(table_task, starts, task.effort, rng, history, feedback)
    else:
        is_far_off = bool(areas.graph.others) and table_task.shortfall(starts[0]).miss > FAR_MISS
        searching = feedback.part(0, 0.5)
        coarse_starts = _search_on_clusters(areas, task, is_far_off, rng, history, searching)
        starts = starts + coarse_starts[: FINALISTS // len(starts)]
        split = _refine(table_task, task, starts, rng, history, feedback.part(0.5, 1))
    return areas.make_solution(split, history)


def settle_by_true_times(
    space: TimedAreas, task: Task, grouped: Solution, feedback: Feedback
) -> Solution:
    """Return regions no farther from their bounds, after gossip on the demand's own times."""
    areas = space.area_graph
    if len(areas) * task.count > LARGEST_TABLE:
        return grouped
    table_task = _make_table_task(areas, task)
    trips = Tabled(space.measure_true_trips(grouped, task, feedback.part(0, 0.5)))
    table_task = replace(
        table_task,
        table=replace(table_task.table, trips=trips),
        free=np.zeros(task.count, bool),
        homes=grouped.depots,
        tension=max(table_task.tension, TENSION / 2),  # else regions creep along the quick roads
    )
    start = Split(grouped.labels.astype(int), np.arange(task.count))
    if not np.isfinite(table_task.cost(start)):  # some area has no way to its depot
        return grouped
    history = grouped.history
    history.remeasure(table_task.cost(start))
    rng = np.random.default_rng(task.seed)
    split = settle_within_bounds(table_task, [start], rng, history, feedback.part(0.5, 1))
    return replace(grouped, labels=split.labels, loads=table_task.region_loads(split))


def improve_on(
    areas: AreaGraph, task: Task, starts: list[Split], pinned: Array, feedback: Feedback
) -> Solution:
    """Return the best regions that gossip makes of some starts. The `pinned` areas do not move."""
    homes = areas.homes
    is_at_home = starts[0].labels[homes] == np.arange(len(homes))
    kept_homes = homes[np.logical_and.accumulate(is_at_home)]  # they are the first regions'
    table_task = replace(_make_table_task(areas, task), pinned=pinned, homes=kept_homes)
    if areas.by_time and len(areas) ** 2 <= LARGEST_TABLE:
        minutes = dijkstra(areas.graph.lengths, indices=np.r_[homes, : len(areas)]).T
        table_task = replace(table_task, table=replace(table_task.table, trips=Tabled(minutes)))
    history = History()
    history.record(Stage.SEED, table_task.cost(starts[0]))
    rng = np.random.default_rng(task.seed)
    split = improve_regions(table_task, starts, task.effort, rng, history, feedback)
    return areas.make_solution(split, history)


def can_peel(areas: AreaGraph) -> bool:
    """Tell whether cuts along the graph make good starts: for one load, on cells all joined."""
    is_joined = not areas.graph.component.any()
    return areas.are_cells and is_joined and not areas.graph.others and not len(areas.homes)


def _make_table_task(areas: AreaGraph, task: Task) -> TableTask:
    return TableTask(
        areas.tabulate(task.fixed, task.objective),
        task.quota.bounds(areas.graph.loads.sum(axis=0)),
        task.free,
        connected=True,
        homes=areas.find_kept_homes(task.connected),
        tension=TENSION if areas.are_cells or areas.graph.others else 0.0,
    )


def _choose_best_cuts(
    areas: AreaGraph,
    task: Task,
    table_task: TableTask,
    rng: np.random.Generator,
    feedback: Feedback,
) -> list[Split]:
    def score(cut: Split) -> float:
        return table_task.cost(cut) * (1 + MISS_WEIGHT * table_task.shortfall(cut).miss)

    return sorted(_draw_starts(areas, task, CUTS, rng, feedback), key=score)[:CUT_STARTS]


def _search_on_clusters(
    areas: AreaGraph,
    task: Task,
    is_far_off: bool,
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
) -> list[Split]:
    """Return starts that have gossiped on clusters of areas, the best first, if that pays.

    A single one pays only if the start in hand `is_far_off` its limits.
    """
    stack = levels(areas.graph, areas.homes, COARSE_EACH * task.count, rng, feedback)
    cluster_of_area = np.arange(len(areas))
    area_of_cluster = np.arange(len(areas))
    for level in stack[1:]:
        cluster_of_area = level.cluster[cluster_of_area]
        area_of_cluster = area_of_cluster[level.kept]
    weight = areas.graph.demand + 1e-6 * areas.graph.demand.mean()
    moments = sums_by(cluster_of_area, areas.centres * weight[:, None], len(area_of_cluster))
    centres = moments / np.bincount(cluster_of_area, weight)[:, None]
    clusters = replace(areas, graph=stack[-1].graph, centres=centres, homes=stack[-1].fixed)

    coarse_task = _with_slack(_make_table_task(clusters, task))
    work_share = CELLS_COARSE_WORK if areas.are_cells and areas.graph.others else 0.5
    copies, sweeps = budget_work(coarse_task, work_share * task.effort.table_work)
    if task.start is not None or (copies == 1 and not is_far_off):
        return []
    seeds = _draw_starts(clusters, task, copies, rng, feedback)
    trials = History(history.steps[-1:])
    splits = anneal_regions(coarse_task, seeds, sweeps, rng, trials, feedback)
    history.include(History(trials.steps[1:]), history.steps[-1].cost)
    fixed = len(task.fixed)
    site_of_coarse_site = np.r_[:fixed, fixed + area_of_cluster]
    return [
        Split(labels[cluster_of_area], site_of_coarse_site[depots]) for labels, depots in splits
    ]


def _with_slack(table_task: TableTask) -> TableTask:
    bounds = table_task.bounds
    slack = COARSE_SLACK * bounds.target
    wider = bounds._replace(
        lower=bounds.lower - slack, upper=bounds.upper + slack, cap=bounds.cap + slack[:, 0]
    )
    return replace(table_task, bounds=wider)


def _refine(
    table_task: TableTask,
    task: Task,
    starts: list[Split],
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
) -> Split:
    """Anneal starts that are already good, with the half of the work that is left."""
    _, sweeps = budget_work(table_task, task.effort.table_work / 2 / len(starts))
    sweeps = max(sweeps, FEWEST_SWEEPS)
    splits = anneal_regions(
        table_task, starts, sweeps, rng, history, feedback.part(0, 0.8), FINE_WARMTH
    )
    return settle_within_bounds(table_task, splits[:2], rng, history, feedback.part(0.8, 1))


def _reshape(
    table_task: TableTask,
    task: Task,
    starts: list[Split],
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
) -> Split:
    """Anneal balanced starts at the heat of larger clients, so that whole regions can move."""
    _, sweeps = budget_work(table_task, task.effort.table_work)
    warmth = max(len(table_task.table) / task.count / RESHAPING_EACH, 1) ** 1.5
    splits = anneal_regions(table_task, starts, sweeps, rng, history, feedback.part(0, 0.9), warmth)
    return settle_within_bounds(table_task, splits[:2], rng, history, feedback.part(0.9, 1))


def _draw_starts(
    areas: AreaGraph, task: Task, copies: int, rng: np.random.Generator, feedback: Feedback
) -> list[Split]:
    """Return so many random starts. None is made for regions that are to be improved on."""
    if task.start is not None:
        return []
    draw = _seed
    if can_peel(areas):
        draw = _peel
    elif areas.graph.others and not len(areas.homes):
        draw = _bisect
    return [draw(areas, task, rng, feedback) for _ in range(copies)]


def _bisect(areas: AreaGraph, task: Task, rng: np.random.Generator, feedback: Feedback) -> Split:
    """Return regions cut by straight lines that share every load."""
    feedback.check()
    graph, xy = areas.graph, areas.centres
    slack = max(task.limits.tolerance, COARSE_SLACK)
    labels = bisect_clients(xy, graph.demand, graph.loads, task.count, slack, rng)
    return _make_connected_split(areas, labels, task.count)


def _peel(areas: AreaGraph, task: Task, rng: np.random.Generator, feedback: Feedback) -> Split:
    """Return connected regions that share the one load."""
    feedback.check()
    graph = areas.graph
    labels = peel_clients(graph.lengths, areas.centres, graph.demand, graph.load, task.count, rng)
    return _make_connected_split(areas, labels, task.count)


def _make_connected_split(areas: AreaGraph, labels: Array, count: int) -> Split:
    """Return these regions in one piece each, with depots in their middles."""
    xy = areas.centres
    middles = sums_by(labels, xy, count) / np.bincount(labels)[:, None]
    depot_areas = least_by(labels, squared_norm(xy - middles[labels]))
    return areas.make_split(areas.connect_regions(labels, depot_areas), depot_areas)


def _seed(areas: AreaGraph, task: Task, rng: np.random.Generator, feedback: Feedback) -> Split:
    """Return the regions that are nearest to random depots."""
    depot_areas = draw_seeds(areas.graph, areas.homes, task.quota, task.objective, rng, feedback)
    return areas.make_split(nearest(areas.graph.lengths, depot_areas).owner, depot_areas)
