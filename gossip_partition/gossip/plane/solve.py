"""The planar engine from end to end: seed, search, gossip, and finish on the real ground."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from ...arrays import Array
from ...demand.base import Demand
from ...feedback import Feedback
from ...geometry.territory import Territory, nearest_points
from ...model.history import Stage
from ...model.problem import Problem, Solution
from ..settle import MAX_SWEEPS
from .connected import ConnectedPartition
from .finish import connected, finished, on_coast
from .framed import FramedPartition
from .ground import Ground
from .housing import housed
from .move_limit import within_move_limit
from .priced import PricedPartition
from .priced_search import coarse_cells, priced_start
from .search import refined, searched
from .views import PointView, View

# Cells of the grid between neighbouring depots. More follow the demand better, and cost more time.
FINE_CELLS = 32
FEW_REGIONS_CELLS = 190  # over the square root of the count, where that is more
PRICED_COARSENING = 3.2  # that grid gains lines where demand is dense, and must stay smooth
VIEW_POINTS_EACH, VIEW_POINTS = 300, 20_000  # that stand for the demand where no grid will do
BARRINGS = 4  # of islets, as a depot may come ashore on the next one
START_POINTS_EACH = 100  # of the summary on which given depots settle first


def solve(territory: Territory, demand: Demand, problem: Problem, feedback: Feedback) -> Solution:
    """Partition the territory. Loads come as near to their limits as gossip can bring them."""
    ground = Ground(territory, demand, problem)
    if problem.start is not None and problem.limits.moved is not None:
        sites = _first_sites(ground, feedback.part(0, 0.2))
        return within_move_limit(ground, sites, problem.start.polygons, feedback.part(0.2, 1))

    joined = problem.connected and problem.count > 1
    early = feedback.part(0, 0.4 if joined else 1)
    if problem.limits.on_loads and problem.count > 1:
        partition: FramedPartition = _priced(ground, early.part(0.05, 0.55))
    else:
        partition = _plain(ground, early.part(0.05, 0.55))
    if not partition.settle(MAX_SWEEPS, early.part(0.55, 0.8)):
        ground.history.give_up_moving()
    if not joined:
        solution = finished(partition, early.part(0.8, 1))
        if problem.limits.on_loads:
            return housed(territory, solution, problem)
        return _off_islets(partition, solution, early.part(1, 1))
    grid = partition.grid or ground.grid(partition.sites, FINE_CELLS)
    return housed(territory, connected(partition, grid, feedback.part(0.4, 1)), problem)


def straightened(
    territory: Territory, demand: Demand, problem: Problem, ragged: Solution, feedback: Feedback
) -> Solution:
    """Let connected regions gossip on the coast, which straightens each border that it can."""
    ground = Ground(territory, demand, problem)
    ground.history = replace(ragged.history, steps=[*ragged.history.steps])
    grid = ground.grid(ragged.sites, FINE_CELLS / 2)
    view = _points(ground) or grid
    view.redrawn(ragged.sites, np.zeros(problem.count))
    partition = ConnectedPartition(ground, ragged.polygons, ragged.sites, grid, view, feedback)
    partition.calibrate(ground.members(partition.polygons()))
    ground.history.remeasure(partition.read().cost)
    return housed(territory, on_coast(partition, feedback), problem)


def _off_islets(partition: FramedPartition, solution: Solution, feedback: Feedback) -> Solution:
    """Bar each near-empty islet on which a depot has come ashore, and let gossip go on."""
    ground = partition.ground
    territory, land = ground.territory, ground.territory.flat
    for _ in range(BARRINGS):
        better = housed(territory, solution, ground.problem).sites
        stranded = np.flatnonzero((better != solution.sites).any(axis=1))
        if not len(stranded):
            break
        masses = shapely.get_parts(land)
        here, there = (
            shapely.STRtree(masses).nearest(shapely.points(sites[stranded]))
            for sites in (solution.sites, better)
        )
        depots = np.bincount(
            shapely.STRtree(masses).nearest(shapely.points(solution.sites)), minlength=len(masses)
        )
        barred = (here != there) & (depots[here] == 1)
        if not barred.any():
            break
        land = shapely.multipolygons(np.delete(masses, here[barred]))
        shapely.prepare(land)
        partition.constrain = partial(nearest_points, land)
        partition.sites[stranded[barred]] = better[stranded[barred]]
        partition.redraw()
        if not partition.settle(MAX_SWEEPS, feedback):
            ground.history.give_up_moving()
        solution = finished(partition, feedback)
    return solution


def _first_sites(ground: Ground, feedback: Feedback) -> Array:
    """Return the depots that the problem gives, and the best places for the others beside them."""
    problem = ground.problem
    given = problem.given.reshape(-1, 2)
    if len(given) < problem.count:
        return searched(ground, given, feedback)
    ground.history.record(Stage.SEED, 1)  # the first view of the demand will measure it
    return given


def _plain_sites(ground: Ground, feedback: Feedback) -> Array:
    """Return depots that have settled on a summary, with no regard for limits."""
    problem, sites = ground.problem, _first_sites(ground, feedback)
    if problem.start is None or problem.limits.on_loads:
        return sites
    points = max(START_POINTS_EACH * problem.count, VIEW_POINTS // 4)
    return refined(ground, sites[None], problem.free, points, feedback.part(1, 1))


def _plain(ground: Ground, feedback: Feedback) -> FramedPartition:
    sites = _plain_sites(ground, feedback)
    view = _points(ground) or ground.grid(sites, _fine_cells(ground))
    return FramedPartition(ground, view, sites)


def _priced(ground: Ground, feedback: Feedback) -> PricedPartition:
    problem, plain = ground.problem, None
    if not problem.limits.balance or problem.start is not None or not problem.free.any():
        plain = _plain_sites(ground, feedback.part(0, 0.3))
    sites, prices = priced_start(ground, plain, feedback.part(0.3, 1))
    cells = _fine_cells(ground) / PRICED_COARSENING
    grid = ground.grid(
        sites, coarse_cells(len(ground.cloud), len(sites)) if ground.sparse else cells
    )
    return PricedPartition(ground, _points(ground) or grid, grid, sites, prices, feedback)


def _fine_cells(ground: Ground) -> float:
    return max(FINE_CELLS, FEW_REGIONS_CELLS / ground.problem.count**0.5)


def _points(ground: Ground) -> View | None:
    """Return the demand as points, unless centroids on a grid will do."""
    objective, count = ground.problem.objective, ground.problem.count
    if ground.sparse or objective.largest:
        return PointView(ground.served, objective)
    if objective.is_squared:
        return None
    return PointView(ground.summarise(max(VIEW_POINTS, VIEW_POINTS_EACH * count)), objective)
