"""From a settled partition to a plan: cut it by the coast, and hold it to the true demand.

Gossip works on a blurred grid. The regions are measured on the user's own data, and whatever the
grid got wrong about each is credited to it before gossip goes on.
"""

from __future__ import annotations

from copy import deepcopy
from functools import partial

import numpy as np

from ...arrays import Array, squared_norm, sums_by
from ...feedback import Feedback
from ...geometry.cut import cut
from ...model.cloud import Cloud
from ..settle import History
from .connected import ConnectedPartition
from .framed import FramedPartition
from .gauges import FieldGauge
from .partition import PlanePartition
from .power_diagram import nearest_sites
from .problem import Plan, Problem, points_each

OFF_CENTRE = 0.015  # of a region's radius: how far its depot may be from the true centroid
MAX_CORRECTIONS = 20
CORRECTION_SWEEPS = 10  # few, since a correction holds only near the borders it was measured for
MAX_TRIMS = 12
CRUMB = 0.01  # of a region's radius: a piece with a shorter side joins a neighbour


def framed_plan(
    partition: FramedPartition,
    cloud: Cloud,
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
) -> Plan:
    """Return the depots' own diagram, corrected until it is centred and meets its quota."""
    problem, grid, keeper = partition.problem, partition.grid, partition.keeper
    polygons, pull = _cut(partition, feedback), np.zeros((problem.count, 2))
    for correction in range(MAX_CORRECTIONS + 1):
        members, demand = _measured(problem, polygons)
        feedback.progress(1 - 0.5 ** (correction + 1))
        if grid is None or (keeper and keeper.points is not None):
            break  # gossip has seen the points themselves
        former = grid.correction
        grid.calibrate(partition.table, members)
        astray = _astray(partition) | (problem.free & (demand == 0))
        met = keeper is None or problem.quota.met(demand)
        if met and not astray.any():
            break
        if correction >= (MAX_CORRECTIONS if met else MAX_CORRECTIONS // 4):
            if astray.any():
                history.give_up(f"{astray.sum():,} depots are over {OFF_CENTRE:.1%} off centre")
            break
        if correction == 0:
            grid.regrid(partition.table, members)
        if astray.any() and (met or problem.demand.discrete):
            earlier, pull = pull, partition.sites - partition.depots
            swinging = astray & ((pull * earlier).sum(axis=1) < 0)
            step = 0.5 if swinging.any() else 1  # whole steps can swing to and fro for ever
            grid.correction = former + step * (grid.correction - former)
            partition.tolerance = 0.65 * step * OFF_CENTRE  # so that only the astray wake others
            partition.sites = partition.depots.copy()
            partition.settle(rng, history, feedback.part(1, 1), CORRECTION_SWEEPS)
        if keeper and problem.demand.discrete:  # no grid gets nearer: bid for whole points
            keeper.points = cloud
        polygons = _trimmed(partition, grid, feedback) if keeper else _cut(partition, feedback)
    depots = partition.depots
    return Plan(polygons, depots, _moved(problem, partition, depots), members, history)


def connected_plan(
    framed: FramedPartition, grid: FieldGauge, rng: np.random.Generator, feedback: Feedback
) -> Plan:
    """Gossip on with the coast in the table, keeping the regions connected."""
    problem, history = framed.problem, History()
    polygons = _cut(framed, feedback)
    partition = ConnectedPartition(problem, polygons, framed.depots, grid, framed.gauge, feedback)
    partition.calibrate(_measured(problem, partition.polygons())[0])
    plans, misses = [], []
    for attempt in range(MAX_CORRECTIONS // 2):
        settled = partition.settle(
            rng, history, feedback.part(1 - 0.6**attempt, 1 - 0.6 ** (attempt + 1))
        )
        polygons = partition.polygons()
        members, demand = _measured(problem, polygons)
        partition.calibrate(members)
        sites = partition.sites.copy()
        plans.append(
            Plan(polygons, sites, _moved(problem, partition, sites), members, deepcopy(history))
        )
        if not settled:
            plans[-1].history.give_up(
                f"depots were still moving after {len(history.cost):,} sweeps"
            )
        misses.append((*problem.quota.miss(demand), -attempt))
        if (attempt and problem.quota.met(demand)) or min(misses) not in misses[-2:]:
            break
    return plans[misses.index(min(misses))]


def _measured(problem: Problem, polygons: Array) -> tuple[Cloud, Array]:
    members = problem.demand.sample(points_each(problem.count), polygons)
    return members, sums_by(members.owner, members.weight, problem.count)


def _astray(partition: FramedPartition) -> Array:
    """Tell which depots are off the centroids of a grid that has just been calibrated."""
    if partition.gauge is not partition.grid:
        return np.zeros(partition.count, bool)
    partition.recentre()
    allowed = OFF_CENTRE * partition.read().radius + 1e-9 * partition.problem.territory.size
    return squared_norm(partition.sites - partition.depots) > allowed**2


def _cut(partition: FramedPartition, feedback: Feedback) -> Array:
    problem, inner = partition.problem, partition.table.inner
    region_at = partial(nearest_sites, sites=partition.depots, weights=partition.weights)
    # Under a quota, or with demand at points, a crumb of any size may hold demand that matters.
    strict = problem.quota or problem.demand.discrete
    crumb_m2 = None if strict else (CRUMB * partition.read().radius) ** 2
    borders = inner.start, inner.end
    return cut(problem.territory, borders, region_at, partition.count, feedback, crumb_m2)


def _trimmed(partition: FramedPartition, grid: FieldGauge, feedback: Feedback) -> Array:
    """Hold the depots still, adjust the weights to the true demand, and return the regions.

    Where the grid blurs a city on a border, crediting what it missed overshoots or creeps, so the
    steps are mixed by Anderson's method.
    """
    problem, credits, misses = partition.problem, [], []
    for _ in range(MAX_TRIMS):
        partition.sites = partition.depots.copy()
        partition.redraw()
        polygons = _cut(partition, feedback)
        if problem.demand.discrete or problem.quota.met(demand := problem.demand.sums(polygons)):
            break
        credits.append(grid.correction[:, 0])
        misses.append(demand - grid.moments(partition.table)[:, 0])
        credit_steps, miss_steps = (np.diff(past[-6:], axis=0).T for past in (credits, misses))
        mix = np.linalg.lstsq(miss_steps, misses[-1], rcond=1e-3)[0]
        grid.credit(misses[-1] - (credit_steps + miss_steps) @ mix, partition.depots)
    return polygons


def _moved(problem: Problem, partition: PlanePartition, depots: Array) -> Array:
    """Return how far each depot's ideal place is outside the territory."""
    free, moved = np.flatnonzero(problem.free), np.zeros(len(depots))
    ideal = partition.gauge.centres(partition.table, depots, free, 10)
    moved[free] = problem.territory.distances(ideal)
    return moved
