"""From a settled partition to a solution: cut it by the coast, and hold it to the true demand.

Gossip works on a blurred grid. The regions are measured on the user's own data, and whatever the
grid got wrong about each is credited to it before gossip goes on.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ...arrays import Array
from ...feedback import Feedback
from ...geometry.cut import cut
from ...model.history import History
from ...model.solution import Solution
from ..settle import settle
from .connected import ConnectedPartition
from .framed import FramedPartition
from .power_diagram import nearest_sites
from .priced import PricedPartition
from .views import GridView

OFF_CENTRE = 0.015  # of a region's radius: how far its depot may be from the true centroid
MAX_CORRECTIONS = 20
STUBBORN = 2  # corrections, after which the grid is filled anew from the regions' own demand
CORRECTION_SWEEPS = 3  # few, since a correction holds only near the borders it was measured for
CORRECTION_TOLERANCE = 0.65 * OFF_CENTRE  # so that only depots that were astray wake others
MAX_TRIMS, TRIM_RESTARTS = 12, 5  # of the prices, with the depots held still
TRIM_MEMORY = 6  # earlier trims that the next one is mixed from
CRUMB = 0.01  # of a region's radius: a piece with a shorter side joins a neighbour
CONNECTED_ROUNDS = 10  # of gossip on the coast, each followed by a correction
CONNECTED_SWEEPS, CONNECTED_SWEEPS_UNDER_LIMITS = 200, 25  # in each round


def finished(partition: FramedPartition, feedback: Feedback) -> Solution:
    """Return the depots' own diagram, corrected until it is centred and within the limits."""
    solution, grid = _drawn(partition, feedback), partition.grid
    if grid is None or partition.ground.sparse:  # gossip has seen the points themselves
        return solution
    bounds, history = partition.ground.bounds, partition.ground.history
    grid.calibrate(partition.table, solution.members)
    if bounds.met(solution.demand) and not _astray(partition, solution).any():
        return solution

    if partition.ground.task.is_limited:
        grid.refill(partition.table, solution.members)
    pull = np.zeros_like(partition.sites)
    for correction in range(MAX_CORRECTIONS + 1):
        feedback.progress(1 - 0.5 ** (correction + 1))
        if isinstance(partition, PricedPartition):
            solution = _within_limits(partition, solution, feedback)
        former = grid.correction
        grid.calibrate(partition.table, solution.members)
        astray = _astray(partition, solution)
        if not astray.any() or correction == MAX_CORRECTIONS or not bounds.met(solution.demand):
            break
        if correction == STUBBORN:
            grid.refill(partition.table, solution.members)
            former = grid.correction
        earlier, pull = pull, partition.centres() - partition.sites
        swinging = (astray & ((pull * earlier).sum(axis=1) < 0)).any()
        step = 0.5 if swinging else 1  # whole steps can swing to and fro for ever
        grid.correction = former + step * (grid.correction - former)
        partition.tolerance = step * CORRECTION_TOLERANCE
        awake = partition.straighten() | astray
        partition.settle(CORRECTION_SWEEPS, feedback.part(1, 1), awake)
        solution = _drawn(partition, feedback, solution)
    if astray.any():
        history.give_up(f"{astray.sum():,} depots are over {OFF_CENTRE:.1%} off centre")
    return solution


def connected(framed: FramedPartition, grid: GridView, feedback: Feedback) -> Solution:
    """Gossip on with the coast in the table, keeping the regions connected."""
    ground = framed.ground
    polygons, before = _cut(framed, feedback), framed.view.read(framed.table, framed.sites).cost
    partition = ConnectedPartition(ground, polygons, framed.sites, grid, framed.view, feedback)
    partition.calibrate(ground.members(partition.polygons()))
    ground.history.remeasure(before)
    return on_coast(partition, feedback)


def on_coast(partition: ConnectedPartition, feedback: Feedback) -> Solution:
    """Return the best of some rounds of connected gossip, each followed by a correction."""
    ground, history, limits = (
        partition.ground,
        partition.ground.history,
        partition.ground.task.limits,
    )
    sweeps = CONNECTED_SWEEPS_UNDER_LIMITS if limits.on_loads else CONNECTED_SWEEPS
    rounds: list[tuple[tuple[bool, float, bool, int], Solution, int]] = []
    for number in range(CONNECTED_ROUNDS):
        part = feedback.part(1 - 0.6**number, 1 - 0.6 ** (number + 1))
        restless = settle(partition, ground.rng, history, part, sweeps)
        polygons = partition.polygons()
        solution = ground.make_solution(polygons, partition.sites.copy(), ground.members(polygons))
        partition.calibrate(solution.members)
        history.remeasure(partition.read().cost)
        unsettled = bool(restless.any() or partition.off_centre(OFF_CENTRE).any())
        rounds.append(
            (
                (*ground.bounds.shortfall(solution.demand), unsettled, -number),
                solution,
                len(history.steps),
            )
        )
        rank, best, steps = min(rounds, key=lambda done: done[0])
        if not any(rank[:3]) or number + rank[3] >= 2:
            break
    later, history.steps = History(history.steps[steps:]), history.steps[:steps]
    history.include(later, history.steps[-1].cost)  # rounds that came no nearer are undone
    history.converged, history.stopped = True, History.stopped
    if rank[2]:
        history.give_up_moving()
    return best


def _drawn(
    partition: FramedPartition, feedback: Feedback, earlier: Solution | None = None
) -> Solution:
    polygons, ground = _cut(partition, feedback), partition.ground
    return ground.make_solution(polygons, partition.sites.copy(), ground.members(polygons, earlier))


def _cut(partition: FramedPartition, feedback: Feedback) -> Array:
    ground, inner = partition.ground, partition.table.inner
    region_at = partial(nearest_sites, sites=partition.sites, prices=partition.prices)
    # Under a limit, or with demand at points, a crumb of any size may hold demand that matters.
    strict = ground.task.is_limited or ground.demand.discrete
    crumb_m2 = None if strict else (CRUMB * partition.read().radius) ** 2
    borders = inner.start, inner.end
    return cut(ground.territory, borders, region_at, partition.count, feedback, crumb_m2)


def _astray(partition: FramedPartition, solution: Solution) -> Array:
    """Tell which depots serve nobody, or are off the centroids of a grid that is calibrated."""
    idle = partition.free & (solution.demand == 0)
    return idle | partition.off_centre(OFF_CENTRE) if partition.view is partition.grid else idle


def _within_limits(partition: PricedPartition, solution: Solution, feedback: Feedback) -> Solution:
    """Return the regions with the depots held still, and prices that suit the true demand."""
    ground = partition.ground
    for _ in range(1 if ground.demand.discrete else TRIM_RESTARTS):
        if ground.bounds.met(solution.demand):
            break
        partition.grid.calibrate(partition.table, solution.members)
        if ground.demand.discrete:  # no grid gets nearer: bid for whole points
            partition.redraw()
            partition.bidding = True
            partition.redraw()
            polygons = _cut(partition, feedback)
        else:
            polygons = _trimmed(partition, feedback)
        solution = ground.make_solution(polygons, solution.sites, ground.members(polygons))
    return solution


def _trimmed(partition: PricedPartition, feedback: Feedback) -> Array:
    """Credit each region with the demand that the grid missed, until the limits are met.

    Where the grid blurs a city on a border, plain credits overshoot or creep, so they are mixed by
    Anderson's method.
    """
    ground, grid, credits, misses = partition.ground, partition.grid, [], []
    for _ in range(MAX_TRIMS):
        partition.redraw()
        polygons = _cut(partition, feedback)
        if ground.bounds.met(demand := ground.demand.sums(polygons)):
            break
        credits.append(grid.correction[:, 0])
        misses.append(demand - grid.moments(partition.table)[:, 0])
        credit_steps, miss_steps = (
            np.diff(past[-TRIM_MEMORY:], axis=0).T for past in (credits, misses)
        )
        mix = np.linalg.lstsq(miss_steps, misses[-1], rcond=1e-3)[0]
        grid.credit(misses[-1] - (credit_steps + miss_steps) @ mix, partition.sites)
    return polygons
