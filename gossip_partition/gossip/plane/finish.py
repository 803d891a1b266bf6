"""From a settled partition to a solution: cut it by the coast, and hold it to the true demand.

Gossip works on a blurred grid. The regions are measured on the user's own data, and whatever the
grid got wrong about each is credited to it before gossip goes on.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...feedback import Feedback
from ...geometry.cut import cut
from ...model.history import History
from ...model.limits import Shortfall
from ...model.solution import Solution
from ..settle import settle
from .connected import ConnectedPartition
from .field import DEMAND
from .framed import FramedPartition
from .power_diagram import nearest_sites
from .priced import PricedPartition
from .views import GridView

OFF_CENTRE = 0.015  # of a region's radius: how far its depot may be from the true centroid
CRUMB = 0.01  # of a region's radius: a piece with a shorter side joins a neighbour

MAX_CORRECTIONS = 20
REFILL_AFTER = 2  # corrections: the grid is then filled anew from the regions' own demand
CORRECTION_SWEEPS = 3  # few, since a correction holds only near the borders it was measured for
CORRECTION_TOLERANCE = 0.65 * OFF_CENTRE  # so that only depots that were astray wake others

# A trim corrects the prices, with the depots held still. Each costs a reading of the true demand.
MAX_TRIMS = 12
TRIM_RESTARTS = 5
TRIM_EVERY = 5  # corrections, while depots are astray: it shows whether the limits can be met
TRIM_MEMORY = 6  # earlier trims that the next one is mixed from

COAST_ROUNDS = 10  # of gossip on the coast, each followed by a correction
COAST_PATIENCE = 2  # rounds in a row that are worse than the best, after which no more are tried
STUCK_MISS = 0.2  # of a load: the grid is never so wrong, so it is the coast that bars the way
COAST_SWEEPS = 200  # in each round
COAST_SWEEPS_UNDER_LIMITS = 25  # fewer, since loads drift from the truth between corrections


class RoundRank(NamedTuple):
    """How good the regions are after a round on the coast. Less is better, field by field."""

    shortfall: Shortfall
    unsettled: bool

    @property
    def is_acceptable(self) -> bool:
        return self.shortfall.is_zero and not self.unsettled

    @property
    def is_stuck(self) -> bool:
        """Whether gossip has come to rest farther from the limits than a correction could help."""
        return not self.unsettled and self.shortfall.miss > STUCK_MISS


class CoastRound(NamedTuple):
    """A round of gossip on the coast, and what it came to."""

    number: int
    rank: RoundRank
    solution: Solution
    history_length: int  # in steps, at its end


def cut_and_correct(partition: FramedPartition, feedback: Feedback) -> Solution:
    """Return the depots' own diagram, corrected until it is centred and within the limits."""
    run = partition.run
    solution = _draw_solution(partition, feedback)
    grid = partition.grid
    if grid is None or run.sparse:  # gossip has seen the points themselves
        return solution
    grid.calibrate(partition.table, solution.members)
    if run.bounds.met(solution.demand) and not _are_astray(partition, solution).any():
        return solution

    if run.task.is_limited:
        grid.refill(partition.table, solution.members)
    pull = np.zeros_like(partition.sites)  # from each depot to its true centroid
    for attempt in range(MAX_CORRECTIONS + 1):
        feedback.progress(1 - 0.5 ** (attempt + 1))
        trim_waits = _may_trim_wait(partition, solution, attempt)
        if isinstance(partition, PricedPartition) and not trim_waits:
            solution = _meet_limits(partition, solution, feedback)
        old_correction = grid.correction
        grid.calibrate(partition.table, solution.members)
        astray = _are_astray(partition, solution)
        is_hopeful = trim_waits or run.bounds.met(solution.demand)
        if not astray.any() or attempt == MAX_CORRECTIONS or not is_hopeful:
            break
        if attempt == REFILL_AFTER:
            grid.refill(partition.table, solution.members)
            old_correction = grid.correction

        # Whole corrections can swing a depot to and fro for ever. If one turns back, take half.
        old_pull = pull
        pull = partition.find_centres() - partition.sites
        turned_back = (pull * old_pull).sum(axis=1) < 0
        share = 0.5 if (astray & turned_back).any() else 1
        grid.correction = old_correction + share * (grid.correction - old_correction)

        partition.tolerance = _choose_tolerance(partition, share)
        awake = partition.straighten() | astray
        partition.settle(CORRECTION_SWEEPS, feedback.part(1, 1), awake)
        solution = _draw_solution(partition, feedback, earlier=solution)
    if astray.any():
        run.history.give_up(f"{astray.sum():,} depots are over {OFF_CENTRE:.1%} off centre")
    return solution


def finish_connected(framed: FramedPartition, grid: GridView, feedback: Feedback) -> Solution:
    """Gossip on with the coast in the table, keeping the regions connected."""
    run = framed.run
    polygons = _cut_territory(framed, feedback)
    cost_in_frame = framed.read().cost
    partition = ConnectedPartition(
        run, polygons, framed.sites, grid=grid, view=framed.view, feedback=feedback
    )
    partition.calibrate(run.members(partition.polygons()))
    run.history.remeasure(cost_in_frame)
    return run_coast_rounds(partition, feedback)


def run_coast_rounds(partition: ConnectedPartition, feedback: Feedback) -> Solution:
    """Return the best of some rounds of connected gossip, each followed by a correction."""
    best = _run_coast_round(partition, 0, feedback)
    for number in range(1, COAST_ROUNDS):
        if best.rank.is_acceptable or best.rank.is_stuck or number - best.number > COAST_PATIENCE:
            break
        latest = _run_coast_round(partition, number, feedback)
        if latest.rank <= best.rank:  # of two equals, the later has gossiped more
            best = latest

    # The rounds after the best are undone, and count only as trials.
    history = partition.run.history
    undone = History(history.steps[best.history_length :])
    history.steps = history.steps[: best.history_length]
    history.include(undone, history.steps[-1].cost)
    history.converged = True
    history.stopped = History.stopped
    if best.rank.unsettled:
        history.give_up_moving()
    return best.solution


def _run_coast_round(partition: ConnectedPartition, number: int, feedback: Feedback) -> CoastRound:
    """Gossip, draw the regions, and correct the grid by their true demand."""
    run = partition.run
    sweeps = COAST_SWEEPS_UNDER_LIMITS if run.task.is_limited else COAST_SWEEPS
    round_feedback = feedback.part(1 - 0.6**number, 1 - 0.6 ** (number + 1))
    still_awake = settle(partition, run.rng, run.history, round_feedback, sweeps)

    polygons = partition.polygons()
    solution = run.make_solution(polygons, partition.sites.copy(), run.members(polygons))
    partition.calibrate(solution.members)
    run.history.remeasure(partition.read().cost)

    unsettled = bool(still_awake.any() or partition.are_off_centre(OFF_CENTRE).any())
    rank = RoundRank(shortfall=run.bounds.shortfall(solution.demand), unsettled=unsettled)
    return CoastRound(number, rank, solution, history_length=len(run.history.steps))


def _draw_solution(
    partition: FramedPartition, feedback: Feedback, earlier: Solution | None = None
) -> Solution:
    """Return the regions as polygons, with the true demand inside them."""
    run = partition.run
    polygons = _cut_territory(partition, feedback)
    return run.make_solution(polygons, partition.sites.copy(), run.members(polygons, earlier))


def _cut_territory(partition: FramedPartition, feedback: Feedback) -> Array:
    """Return the polygons into which the depots' diagram cuts the territory."""
    run = partition.run
    inner = partition.table.inner
    borders = inner.start, inner.end
    region_at = partial(nearest_sites, sites=partition.sites, prices=partition.prices)
    # Under a limit, or with demand at points, a crumb of any size may hold demand that matters.
    keeps_crumbs = run.task.is_limited or run.demand.discrete
    crumb_m2 = None if keeps_crumbs else (CRUMB * partition.read().radius) ** 2
    return cut(run.territory, borders, region_at, partition.count, feedback, crumb_m2)


def _are_astray(partition: FramedPartition, solution: Solution) -> Array:
    """Tell which depots serve nobody, or are off the centroids of a grid that is calibrated."""
    idle = partition.free & (solution.demand == 0)
    if partition.view is not partition.grid:  # the grid does not place the depots
        return idle
    return idle | partition.are_off_centre(OFF_CENTRE)


def _choose_tolerance(partition: FramedPartition, share: float) -> float:
    """Return the tolerance of the gossip that follows this share of a correction."""
    if isinstance(partition, PricedPartition) and partition.wakes_singly:
        return CORRECTION_TOLERANCE  # among many, one always turns back, and less would stir all
    return share * CORRECTION_TOLERANCE


def _may_trim_wait(partition: FramedPartition, solution: Solution, attempt: int) -> bool:
    """Tell whether to put off the trims: among many regions they are slow, and moves undo them."""
    if not isinstance(partition, PricedPartition) or not partition.wakes_singly:
        return False
    if attempt == MAX_CORRECTIONS or (attempt + 1) % TRIM_EVERY == 0:
        return False
    grid = partition.grid
    correction = grid.correction
    grid.calibrate(partition.table, solution.members)
    is_any_astray = bool(_are_astray(partition, solution).any())
    grid.correction = correction
    return is_any_astray


def _meet_limits(partition: PricedPartition, solution: Solution, feedback: Feedback) -> Solution:
    """Return the regions with the depots held still, and prices that suit the true demand."""
    run = partition.run
    for _ in range(1 if run.demand.discrete else TRIM_RESTARTS):
        if run.bounds.met(solution.demand):
            break
        partition.grid.calibrate(partition.table, solution.members)
        if run.demand.discrete:  # no grid gets nearer: bid for whole points
            partition.redraw()
            partition.bidding = True
            partition.redraw()
            polygons = _cut_territory(partition, feedback)
        else:
            polygons = _trim_prices(partition, feedback)
        solution = run.make_solution(polygons, solution.sites, run.members(polygons))
    return solution


def _trim_prices(partition: PricedPartition, feedback: Feedback) -> Array:
    """Credit each region with the demand that the grid missed, until the limits are met.

    Where the grid blurs a city on a border, plain credits overshoot or creep, so they are mixed by
    Anderson acceleration. Returns the last polygons.
    """
    run = partition.run
    grid = partition.grid
    credits = []  # (N,) for each trim: the demand that was credited so far,
    residuals = []  # and the demand that the grid still missed
    for _ in range(MAX_TRIMS):
        partition.redraw()
        polygons = _cut_territory(partition, feedback)
        true_loads = run.demand.sums(polygons)
        if run.bounds.met(true_loads):
            break
        credits.append(grid.correction[:, DEMAND])
        residuals.append(true_loads - grid.measure_loads(partition.table))
        credit_steps = np.diff(credits[-TRIM_MEMORY:], axis=0).T
        residual_steps = np.diff(residuals[-TRIM_MEMORY:], axis=0).T
        mix = np.linalg.lstsq(residual_steps, residuals[-1], rcond=1e-3)[0]
        grid.credit(residuals[-1] - (credit_steps + residual_steps) @ mix, partition.sites)
    return polygons
