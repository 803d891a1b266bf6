"""Where depots start. The `given` ones always come first."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array
from ...feedback import Feedback
from ...model.cloud import Cloud
from ...model.objective import Objective

SINGLY = 200  # up to so many seeds are chosen one by one; more are drawn in batches
BATCH_SHARE = 1 / 12  # of the seeds so far: a larger batch is quicker, and lands more in clumps
DRAWS = 3  # a single seed is the best of so many
CUT_WOBBLE, CUT_NOISE = 0.25, 0.05  # radians, and lognormal: these make even starts differ


def seed_by_kmeans_plus_plus(
    cloud: Cloud,
    objective: Objective,
    given: Array,
    count: int,
    starts: int,
    rng: np.random.Generator,
    feedback: Feedback,
) -> Array:
    """Return (starts, count, 2) sites by greedy k-means++: points drawn by their cost so far."""
    (x, y), weight, f = cloud.xy.T, cloud.weight, objective.f
    found = []
    for _ in range(starts):
        sites = given if len(given) else cloud.xy[_drawn(weight, 1, rng)]
        cost, floor = f(cKDTree(sites).query(cloud.xy)[0]), f(np.zeros(1))
        while len(sites) < count:
            feedback.check()
            odds = weight * (cost - floor) + 1e-300
            if count <= SINGLY:
                drawn = _drawn(odds, DRAWS, rng)
                costs = f(np.sqrt((x - x[drawn, None]) ** 2 + (y - y[drawn, None]) ** 2))
                best = (np.minimum(costs, cost) @ weight).argmin()
                drawn, costs = drawn[[best]], costs[best]
            else:
                batch = min(count - len(sites), int(len(sites) * BATCH_SHARE) + 4)
                drawn = np.unique(_drawn(odds, batch, rng))
                costs = f(cKDTree(cloud.xy[drawn]).query(cloud.xy)[0])
            sites, cost = np.vstack([sites, cloud.xy[drawn]]), np.minimum(cost, costs)
        found.append(sites)
    return np.array(found)


def _drawn(odds: Array, size: int, rng: np.random.Generator) -> Array:
    running = np.cumsum(odds)
    return np.minimum(running.searchsorted(rng.random(size) * running[-1]), len(odds) - 1)


def seed_equal_shares(
    cloud: Cloud, given: Array, regions: int, rng: np.random.Generator, feedback: Feedback
) -> Array:
    """Return the centroids of shares of equal demand, cut by halving across the longer axis."""
    xy, weight = cloud.xy, cloud.weight
    seeds = []
    shares = [(np.arange(len(cloud)), regions)]
    while shares:
        feedback.check()
        rows, count = shares.pop()
        centre = np.average(xy[rows], axis=0, weights=weight[rows])
        if count == 1 or len(rows) == 1:
            seeds += [centre] * count
            continue
        offset = xy[rows] - centre
        (xx, xy_), (_, yy) = (offset.T * weight[rows]) @ offset
        angle = np.arctan2(2 * xy_, xx - yy) / 2 + rng.normal(0, CUT_WOBBLE)
        along = offset @ [np.cos(angle), np.sin(angle)]
        order = np.argsort(along)
        first, split = _cleanest_cut(along[order], weight[rows[order]], count, rng)
        shares += [(rows[order[:split]], first), (rows[order[split:]], count - first)]
    sites = np.array(seeds) + rng.normal(0, 1e-7 * np.ptp(xy, axis=0).max(), (regions, 2))
    for depot in given:  # each given depot stands in for the seed nearest to it
        sites = np.delete(sites, np.hypot(*(sites - depot).T).argmin(), axis=0)
    return np.vstack([given, sites])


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
    best = (between * rng.lognormal(0, CUT_NOISE, len(regions))).argmax()
    return int(regions[best]), int(splits[best]) + 1
