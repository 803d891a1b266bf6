"""The search under a limit on loads: several starts gossip on coarse grids, and the best go on."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, squared_norm
from ...feedback import Feedback
from ...location.transport import transport
from ...model.history import History, Stage
from ..settle import settle
from .ground import Ground
from .priced import ROUNDS, PricedPartition
from .seeding import even_seeds
from .summary import Summariser

# Each of these trades the search's time for the cost of its result.
POINTS_EACH, LEAST_POINTS, MOST_POINTS = 300, 20_000, 500_000  # that fill the coarse grids
STARTS = {"quick": 0, "normal": 1, "thorough": 5}  # multiples of up to eight; never under one
HEAT_SWEEPS = 8  # after so many, the worse half of the starts is dropped
MANY_FIXED = 30  # depots: with more, Newton's method may not find its way from equal prices
TRANSPORT_POINTS_EACH, TRANSPORT_PURITY = 12, 0.6  # enough to leave every region some demand
TOLERANCE = 0.01  # of a region's radius


def coarse_cells(points: int, count: int) -> float:
    """Return a number of cells between sites that blurs `points` points into an even field."""
    return float(np.clip(0.4 * np.sqrt(points / count), 1.5, 30 / count**0.4))


def priced_start(ground: Ground, plain: Array | None, feedback: Feedback) -> tuple[Array, Array]:
    """Return the sites and prices of the best of several starts.

    One starts from the `plain` sites if they are given; the others from shares of equal demand.
    """
    problem, history, count = ground.problem, ground.history, ground.problem.count
    summarise = Summariser(ground.cloud) if problem.objective.largest else ground.summarise
    summary = summarise(int(np.clip(POINTS_EACH * count, LEAST_POINTS, MOST_POINTS)))
    seeds = [] if plain is None else [plain]
    if problem.start is None and problem.free.any():
        starts = STARTS[problem.effort] * int(np.clip(min(count / 2, 400 / count), 1, 8))
        for _ in range(max(starts - len(seeds), 1)):
            seeds.append(even_seeds(summary, ground.fixed, count, ground.rng, feedback))

    rivals = []
    for sites in seeds:
        grid = ground.grid(sites, coarse_cells(len(summary), count), summary)
        prices = _first_prices(ground, sites, feedback.part(0, 0))
        rivals.append(PricedPartition(ground, grid, grid, sites, prices, feedback))
        rivals[-1].tolerance = TOLERANCE
    judge = rivals[0].solver  # each grid blurs the demand in its own way, so all are judged on one

    def cost(rival: PricedPartition) -> float:
        return judge.solved(rival.sites, rival.prices, 0.01).dual / judge.grid.total

    if plain is None:
        history.record(Stage.SEED, min(map(cost, rivals)))
    else:
        history.record(Stage.PRICED, min(map(cost, rivals)))
    while True:
        feedback.progress(1 - len(rivals) / len(seeds))
        sweeps = History()
        for rival in rivals:
            heat = HEAT_SWEEPS * (1 if len(rivals) > 1 else 4)
            settle(rival, ground.rng, sweeps, feedback.part(0, 0), heat, rounds=ROUNDS)
        costs = list(map(cost, rivals))
        history.include(sweeps, min(costs))
        if len(rivals) == 1:
            return rivals[0].sites, rivals[0].prices
        rivals = [rivals[index] for index in np.argsort(costs)[: len(rivals) // 2]]


def _first_prices(ground: Ground, sites: Array, feedback: Feedback) -> Array:
    """Return prices to start from. Fixed depots may be far from the demand that they must serve."""
    if len(ground.fixed) < MANY_FIXED:
        return np.zeros(len(sites))
    cloud, sites = ground.cloud, ground.ashore(sites, ground.problem.free)
    summary = Summariser(cloud)(max(TRANSPORT_POINTS_EACH * len(sites), 3000), by_weight=True)
    xy, weight = summary.xy, summary.weight
    norms = squared_norm(sites)

    def costs(rows: Array) -> Array:
        squared = xy[rows] @ (-2 * sites.T) + norms + squared_norm(xy[rows])[:, None]
        return squared * weight[rows, None]

    found = transport(costs, weight[:, None], ground.bounds, TRANSPORT_PURITY, feedback)
    return found.prices[:, 0]
