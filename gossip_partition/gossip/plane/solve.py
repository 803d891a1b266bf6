"""The steps of the planar engine: seed, search and gossip in a frame, then meet the real ground."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from ...arrays import Array
from ...feedback import Feedback
from ...geometry.territory import nearest_points
from ...model.history import Stage
from ...model.solution import Solution
from ..settle import MAX_SWEEPS
from .connected import ConnectedPartition
from .finish import cut_and_correct, finish_connected, run_coast_rounds
from .framed import FramedPartition
from .housing import move_depots_into_regions
from .move_limit import within_move_limit
from .priced import PricedPartition
from .priced_search import coarse_cells, priced_start
from .run import PlaneRun
from .search import search_sites, settle_best_start
from .views import PointView, View

# Cells of the grid between neighbouring depots. More follow the demand better, and cost more time.
FINE_CELLS = 32
FEW_REGIONS_CELLS = 190  # over the square root of the count, where that is more
PRICED_COARSENING = 3.2  # that grid gains lines where demand is dense, and must stay smooth
# Points that stand for the demand where no grid will do: for each region, and at the least.
VIEW_POINTS_EACH = 300
VIEW_POINTS = 20_000
BARRINGS = 4  # of islets, as a depot may come ashore on the next one
START_POINTS_EACH = 100  # of the summary on which given depots settle first


def gossip(run: PlaneRun, feedback: Feedback) -> FramedPartition:
    """Search for depots and settle their regions, with no regard for limits."""
    sites = _settle_on_summary(run, feedback.part(0.05, 0.7))
    view = _view_as_points(run) or run.grid(sites, _count_fine_cells(run))
    partition = FramedPartition(run, view, sites)
    _settle(partition, feedback.part(0.7, 1))
    return partition


def gossip_with_prices(run: PlaneRun, feedback: Feedback) -> PricedPartition:
    """Search for depots and settle their regions, with a price on each that keeps its bounds."""
    task = run.task
    plain_sites = None
    if not task.limits.balance or task.start is not None or not task.free.any():
        plain_sites = _settle_on_summary(run, feedback.part(0.05, 0.25))
    sites, prices = priced_start(run, plain_sites, feedback.part(0.25, 0.7))
    if run.sparse:
        cells = coarse_cells(len(run.cloud), len(sites))
    else:
        cells = _count_fine_cells(run) / PRICED_COARSENING
    grid = run.grid(sites, cells)
    view = _view_as_points(run) or grid
    partition = PricedPartition(run, view, grid, sites, prices, feedback)
    _settle(partition, feedback.part(0.7, 1))
    return partition


def gossip_under_toll(run: PlaneRun, today: Array, feedback: Feedback) -> Solution:
    """Improve on the regions `today`, moving no more demand than the task's budget."""
    sites = _find_first_sites(run, feedback.part(0, 0.2))
    return within_move_limit(run, sites, today, feedback.part(0.2, 1))


def make_polygons(partition: FramedPartition, feedback: Feedback) -> Solution:
    """Cut the territory along straight borders, corrected to keep any limits on the true demand."""
    run = partition.run
    solution = cut_and_correct(partition, feedback)
    if run.task.is_limited:
        solution = replace(solution, prices=partition.prices)
        return move_depots_into_regions(run.territory, solution, run.task)
    return _move_depots_off_islets(partition, solution, feedback.part(1, 1))


def gossip_on_coast(partition: FramedPartition, feedback: Feedback) -> Solution:
    """Let a settled partition gossip on, with every region in one piece on each land mass."""
    run = partition.run
    grid = partition.grid or run.grid(partition.sites, FINE_CELLS)
    return move_depots_into_regions(
        run.territory, finish_connected(partition, grid, feedback), run.task
    )


def straighten_borders(run: PlaneRun, ragged: Solution, feedback: Feedback) -> Solution:
    """Let connected regions gossip on the coast, which straightens each border that it can."""
    run.history = ragged.forked().history
    grid = run.grid(ragged.sites, FINE_CELLS / 2)
    view = _view_as_points(run) or grid
    view.redrawn(ragged.sites, np.zeros(run.task.count))
    partition = ConnectedPartition(run, ragged.polygons, ragged.sites, grid, view, feedback)
    partition.calibrate(run.members(partition.polygons()))
    run.history.remeasure(partition.read().cost)
    return move_depots_into_regions(run.territory, run_coast_rounds(partition, feedback), run.task)


def _settle(partition: FramedPartition, feedback: Feedback) -> None:
    if not partition.settle(MAX_SWEEPS, feedback):
        partition.run.history.give_up_moving()


def _move_depots_off_islets(
    partition: FramedPartition, solution: Solution, feedback: Feedback
) -> Solution:
    """Bar each near-empty islet on which a depot has come ashore, and let gossip go on."""
    run = partition.run
    allowed_land = run.territory.flat
    for _ in range(BARRINGS):
        better_sites = move_depots_into_regions(run.territory, solution, run.task).sites
        stranded = np.flatnonzero((better_sites != solution.sites).any(axis=1))
        if not len(stranded):
            break
        masses = shapely.get_parts(allowed_land)
        tree = shapely.STRtree(masses)
        mass_of_depot = tree.nearest(shapely.points(solution.sites))
        islets = mass_of_depot[stranded]
        is_alone = np.bincount(mass_of_depot)[islets] == 1
        leaves = is_alone & (tree.nearest(shapely.points(better_sites[stranded])) != islets)
        if not leaves.any():
            break
        allowed_land = shapely.multipolygons(np.delete(masses, islets[leaves]))
        shapely.prepare(allowed_land)
        partition.constrain = partial(nearest_points, allowed_land)
        partition.sites[stranded[leaves]] = better_sites[stranded[leaves]]
        partition.redraw()
        _settle(partition, feedback)
        solution = cut_and_correct(partition, feedback)
    return solution


def _find_first_sites(run: PlaneRun, feedback: Feedback) -> Array:
    """Return the depots that the task gives, and the best places for the others beside them."""
    given = run.task.given
    if len(given) < run.task.count:
        return search_sites(run, given, feedback)
    run.history.record(Stage.SEED, 1)  # the first view of the demand will measure it
    return given


def _settle_on_summary(run: PlaneRun, feedback: Feedback) -> Array:
    """Return depots that have settled on a summary of the demand, with no regard for limits."""
    task = run.task
    sites = _find_first_sites(run, feedback)
    if task.start is None or task.is_limited:
        return sites
    points = max(START_POINTS_EACH * task.count, VIEW_POINTS // 4)
    return settle_best_start(run, sites[None], task.free, points, feedback.part(1, 1))


def _count_fine_cells(run: PlaneRun) -> float:
    return max(FINE_CELLS, FEW_REGIONS_CELLS / run.task.count**0.5)


def _view_as_points(run: PlaneRun) -> View | None:
    """Return the demand as points, unless centroids on a grid will do."""
    objective = run.task.objective
    if run.sparse or objective.largest:
        return PointView(run.served, objective)
    if objective.is_squared:
        return None
    points = max(VIEW_POINTS, VIEW_POINTS_EACH * run.task.count)
    return PointView(run.summarise(points), objective)
