"""The search under a limit on loads, by successive halving.

Several starts gossip on coarse grids, and after each heat the worse half of them is dropped.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...feedback import Feedback
from ...location.client_table import ClientTable
from ...location.transport import solve_transport
from ...location.trips import Straight
from ...model.cloud import Cloud
from ...model.history import History, Stage
from ...model.objective import SQUARED
from ..settle import settle
from .priced import ROUNDS, PricedPartition
from .prices import PriceSolver
from .run import PlaneRun
from .seeding import seed_equal_shares
from .summary import Summariser

# Each of these trades the search's time for the cost of its result.
POINTS_EACH = 300  # for each region, in the summary that fills the coarse grids
LEAST_POINTS = 20_000
MOST_POINTS = 500_000
HEAT_SWEEPS = 8  # after so many, the worse half of the starts is dropped
LAST_HEAT_SWEEPS = 32  # for the one start that is left
TOLERANCE = 0.01  # of a region's radius: a depot that moves less is settled
JUDGING_PRECISION = 0.01  # of a region's target: how far off its load may be when costs compare

MANY_FIXED = 30  # depots: with more, Newton's method may not find its way from equal prices
# The transport problem that then gives the first prices: just fine enough to leave every region
# some demand.
TRANSPORT_POINTS_EACH = 12
TRANSPORT_LEAST_POINTS = 3000
TRANSPORT_PURITY = 0.6


class PricedSites(NamedTuple):
    """Depots, and prices at which their regions nearly keep the bounds."""

    sites: Array  # (N, 2)
    prices: Array  # (N,) in m²


def coarse_cells(points: int, count: int) -> float:
    """Return a number of cells between sites that blurs `points` points into an even field."""
    return float(np.clip(0.4 * np.sqrt(points / count), 1.5, 30 / count**0.4))


def priced_start(run: PlaneRun, plain: Array | None, feedback: Feedback) -> PricedSites:
    """Return the sites and prices of the best of several starts.

    One starts from the `plain` sites, found with no regard for limits, if they are given. The
    others start from shares of equal demand.
    """
    summary = _summarise_demand(run)
    seeds = _seed_starts(run, summary, plain, feedback)
    starts = [_make_partition(run, summary, sites, feedback) for sites in seeds]
    judge = starts[0].solver  # each grid blurs the demand in its own way, so all are judged on one
    first_stage = Stage.SEED if plain is None else Stage.PRICED
    run.history.record(first_stage, min(_measure_cost(start, judge) for start in starts))

    while True:
        feedback.progress(1 - len(starts) / len(seeds))
        is_last_heat = len(starts) == 1
        sweeps = LAST_HEAT_SWEEPS // starts[0].slack if is_last_heat else HEAT_SWEEPS
        heat_history = History()
        for start in starts:
            settle(start, run.rng, heat_history, feedback.part(0, 0), sweeps, rounds=ROUNDS)
        costs = [_measure_cost(start, judge) for start in starts]
        run.history.include(heat_history, min(costs))
        if is_last_heat:
            return PricedSites(starts[0].sites, starts[0].prices)
        better_half = np.argsort(costs)[: len(starts) // 2]
        starts = [starts[index] for index in better_half]


def _summarise_demand(run: PlaneRun) -> Cloud:
    """Return a summary of the demand itself, which the limits count whatever the objective."""
    points = int(np.clip(POINTS_EACH * run.task.count, LEAST_POINTS, MOST_POINTS))
    if run.task.objective.largest:
        return Summariser(run.cloud)(points)
    return run.summarise(points)


def _seed_starts(
    run: PlaneRun, summary: Cloud, plain: Array | None, feedback: Feedback
) -> list[Array]:
    """Return the (N, 2) sites of each start."""
    task = run.task
    count = task.count
    seeds = [] if plain is None else [plain]
    if task.start is None and task.free.any():
        starts = task.effort.priced_starts * int(np.clip(min(count / 2, 400 / count), 1, 8))
        for _ in range(max(starts - len(seeds), 1)):
            seeds.append(seed_equal_shares(summary, run.fixed, count, run.rng, feedback))
    return seeds


def _make_partition(
    run: PlaneRun, summary: Cloud, sites: Array, feedback: Feedback
) -> PricedPartition:
    """Return one start, on a coarse grid of its own."""
    grid = run.grid(sites, coarse_cells(len(summary), len(sites)), summary)
    prices = _guess_prices(run, sites, feedback.part(0, 0))
    partition = PricedPartition(
        run, view=grid, grid=grid, sites=sites, prices=prices, feedback=feedback
    )
    partition.tolerance = TOLERANCE
    return partition


def _measure_cost(start: PricedPartition, judge: PriceSolver) -> float:
    """Return a start's mean squared trip on the judge's grid, once its loads keep the bounds."""
    return judge.solve(start.sites, start.prices, JUDGING_PRECISION).dual / judge.grid.total


def _guess_prices(run: PlaneRun, sites: Array, feedback: Feedback) -> Array:
    """Return prices to start from. Fixed depots may be far from the demand that they must serve."""
    if len(run.fixed) < MANY_FIXED:
        return np.zeros(len(sites))
    sites = run.move_ashore(sites, run.task.free)
    points = max(TRANSPORT_POINTS_EACH * len(sites), TRANSPORT_LEAST_POINTS)
    summary = Summariser(run.cloud)(points, by_weight=True)
    table = ClientTable(
        Straight(summary.xy, sites), summary.weight, summary.weight[:, None], SQUARED
    )
    return solve_transport(table, run.bounds, TRANSPORT_PURITY, feedback).prices[:, 0]
