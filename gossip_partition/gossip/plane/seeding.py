"""Where the depots start: seeds, improved as far as the effort allows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...feedback import Feedback
from ...model.cloud import Cloud
from .field import Field, grid_lines
from .gauges import FieldGauge
from .objectives import Power, Worst
from .power_diagram import spacing
from .prices import Balancer, Layout
from .problem import Problem
from .search import Search
from .summary import Summariser

SUMMARY_POINTS = 50  # for each region, in the search
ROUNDS = 60  # of the search, from each start
WORK = {"quick": 0, "normal": 1, "thorough": 5}  # multiples of the normal search


def gauge_for(problem: Problem, cloud: Cloud, sites: Array, cells: float) -> FieldGauge:
    """Return a gauge on a grid with `cells` cells between neighbouring sites."""
    territory = problem.territory
    # Under a quota, borders run through cities rather than between them.
    dense = cloud if problem.quota and not problem.demand.discrete else None
    lines = grid_lines(territory.frame, sites, spacing(sites, territory.size), cells, dense)
    return FieldGauge(Field.of(cloud, *lines), float(cloud.weight.sum()), len(sites))


def plain_start(
    problem: Problem, summarise: Summariser, rng: np.random.Generator, feedback: Feedback
) -> Array:
    """Return sites for regions of any size."""
    count, work = problem.count, WORK[problem.effort]
    if problem.start is not None or not problem.free.any():
        return problem.fixed if problem.start is None else problem.start
    worst = isinstance(problem.objective, Worst)
    # The largest distance has no slope to follow, but a high power of distance has.
    objective = Power(problem.territory.size) if worst else problem.objective

    def search(points: int, feedback: Feedback) -> Search:
        cloud = summarise(points)
        cloud = Cloud.whole(cloud.xy, np.ones(len(cloud))) if worst else cloud
        return Search(cloud, problem.fixed, objective, problem.territory.nearest, rng, feedback)

    points = min(max(SUMMARY_POINTS * count, 200 * count**0.7), 30_000 + 15 * count)
    rough = search(int(points), feedback)
    if not work:
        return rough.seed(count)
    starts = work * int(np.clip(min(count / 2, 100 / count), 1, 6)) if count <= 200 else 1
    rounds = int(min(1.5 * count, ROUNDS) * (1 if count <= 200 else work * min(1, 700 / count)))
    found = []
    for start in range(starts):
        rough.feedback = feedback.part(start / starts, (start + 1) / starts)
        found.append(rough.improved(rough.seed(count), rounds))
    # A finer summary tells near rivals apart, and leaves less for gossip to do.
    fine = search(int(max(3 * points, 6000)), feedback.part(1, 1))
    polished = [fine.polished(sites, 30) for sites in found]
    return min(polished, key=lambda result: problem.objective.overall(result[1], 1))[0]


def added_sites(
    problem: Problem, cloud: Cloud, sites: Array, rng: np.random.Generator, feedback: Feedback
) -> Array:
    """Return the best places for the problem's other sites, while these stay where they are."""
    if len(sites) == problem.count:
        return np.zeros((0, 2))
    return plain_start(replace(problem, fixed=sites), Summariser(cloud), rng, feedback)[
        len(sites) :
    ]


def balanced_start(
    problem: Problem,
    summary: Cloud,
    plain: Array | None,
    rng: np.random.Generator,
    feedback: Feedback,
) -> Layout:
    """Return the best of several layouts that meet the quota on a coarse grid.

    One starts from the `plain` sites if given; the others from shares of equal demand.
    """
    count, work = problem.count, WORK[problem.effort]
    seeds = [] if plain is None else [plain]
    if problem.start is None and problem.free.any():
        starts = max(1, work * int(np.clip(min(count / 2, 400 / count), 1, 8)) - len(seeds))
        seeds += [_even_seeds(problem, summary, rng, feedback) for _ in range(starts)]
    found = []
    for index, sites in enumerate(seeds):
        gauge = gauge_for(problem, summary, sites, coarse_cells(len(summary), count))
        part = feedback.part(index / len(seeds), (index + 1) / len(seeds))
        balancer = Balancer(gauge, problem.quota, problem.frame, part)
        layout = balancer.solved(sites, np.zeros(count), 0.02)
        found.append(balancer.relaxed(layout, problem.free, problem.territory.nearest, 40, 0.01))
    # Each grid blurs the demand in its own way, so all are judged on one.
    costs = [balancer.solved(layout.sites, layout.weights, 0.01).dual for layout in found]
    return found[int(np.argmin(costs))]


def coarse_cells(points: int, count: int) -> float:
    """Return a number of cells between sites that blurs `points` points into an even field."""
    return float(np.clip(0.4 * np.sqrt(points / count), 1.5, 30 / count**0.4))


def _even_seeds(
    problem: Problem, cloud: Cloud, rng: np.random.Generator, feedback: Feedback
) -> Array:
    """Return the centroids of shares of equal demand, cut by halving across the longer axis."""
    xy, weight = cloud.xy, cloud.weight
    seeds = []
    shares = [(np.arange(len(cloud)), problem.count)]
    while shares:
        feedback.check()
        rows, count = shares.pop()
        centre = np.average(xy[rows], axis=0, weights=weight[rows])
        if count == 1 or len(rows) == 1:
            seeds += [centre] * count
            continue
        offset = xy[rows] - centre
        (xx, xy_), (_, yy) = (offset.T * weight[rows]) @ offset
        angle = np.arctan2(2 * xy_, xx - yy) / 2 + rng.normal(0, 0.25)
        along = offset @ [np.cos(angle), np.sin(angle)]
        order = np.argsort(along)
        first, split = _cleanest_cut(along[order], weight[rows[order]], count, rng)
        shares += [(rows[order[:split]], first), (rows[order[split:]], count - first)]
    sites = np.array(seeds) + rng.normal(0, 1e-7 * problem.territory.size, (problem.count, 2))
    for depot in problem.fixed:  # each fixed depot stands in for the seed nearest to it
        sites = np.delete(sites, np.hypot(*(sites - depot).T).argmin(), axis=0)
    return np.vstack([problem.fixed, sites])


def _cleanest_cut(
    along: Array, weight: Array, count: int, rng: np.random.Generator
) -> tuple[int, int]:
    """Return how many regions, and how many of the sorted points, go before a cut.

    Cuts that leave the two sides far apart, as through thin demand, are favoured.
    """
    running, moment = np.cumsum(weight), np.cumsum(weight * along)
    regions = np.arange(1, count)
    splits = np.clip(running.searchsorted(running[-1] * regions / count), 0, len(along) - 2)
    before = running[splits]
    between = moment[splits] ** 2 / (before * (running[-1] - before) + 1e-300)
    best = (between * rng.lognormal(0, 0.05, len(regions))).argmax()
    return int(regions[best]), int(splits[best]) + 1
