"""Where depots start. The `given` ones always come first."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array
from ...feedback import Feedback
from ...model.cloud import Cloud
from ...model.objective import Objective

MOST_DRAWN_SINGLY = 200  # up to so many seeds are chosen one by one; more are drawn in batches
BATCH_SHARE = 1 / 12  # of the seeds so far: a larger batch is quicker, and lands more in clumps
DRAWS = 3  # a single seed is the best of so many

# Noise, so that starts from equal shares differ.
CUT_WOBBLE = 0.25  # radians about a share's long axis
CUT_NOISE = 0.05  # lognormal, on the merit of each place to cut
JITTER = 1e-7  # of the demand's extent, so that no two seeds coincide


class Portion(NamedTuple):
    """Some of the demand, and how many regions are to share it."""

    points: Array  # rows of the cloud
    regions: int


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
    return np.array(
        [_seed_one_start(cloud, objective, given, count, rng, feedback) for _ in range(starts)]
    )


def _seed_one_start(
    cloud: Cloud,
    objective: Objective,
    given: Array,
    count: int,
    rng: np.random.Generator,
    feedback: Feedback,
) -> Array:
    x, y = cloud.xy.T
    sites = given if len(given) else cloud.xy[_draw_weighted(cloud.weight, 1, rng)]
    costs = _measure_costs(cloud, objective, sites)
    cost_of_no_trip = objective.f(np.zeros(1))
    while len(sites) < count:
        feedback.check()
        odds = cloud.weight * (costs - cost_of_no_trip) + 1e-300
        if count <= MOST_DRAWN_SINGLY:
            drawn = _draw_weighted(odds, DRAWS, rng)
            trips = np.sqrt((x - x[drawn, None]) ** 2 + (y - y[drawn, None]) ** 2)  # (DRAWS, n)
            costs_if_chosen = np.minimum(objective.f(trips), costs)
            best = (costs_if_chosen @ cloud.weight).argmin()
            new_sites = cloud.xy[drawn[[best]]]
            costs = costs_if_chosen[best]
        else:
            batch = min(count - len(sites), int(len(sites) * BATCH_SHARE) + 4)
            new_sites = cloud.xy[np.unique(_draw_weighted(odds, batch, rng))]
            costs = np.minimum(costs, _measure_costs(cloud, objective, new_sites))
        sites = np.vstack([sites, new_sites])
    return sites


def _measure_costs(cloud: Cloud, objective: Objective, sites: Array) -> Array:
    """Return the cost of each point's trip to the nearest of the sites."""
    trips, _ = cKDTree(sites).query(cloud.xy)
    return objective.f(trips)


def _draw_weighted(odds: Array, size: int, rng: np.random.Generator) -> Array:
    """Return `size` indexes, drawn with replacement in proportion to their odds."""
    running_odds = np.cumsum(odds)
    drawn = running_odds.searchsorted(rng.random(size) * running_odds[-1])
    return np.minimum(drawn, len(odds) - 1)


def seed_equal_shares(
    cloud: Cloud, given: Array, count: int, rng: np.random.Generator, feedback: Feedback
) -> Array:
    """Return the (count, 2) centroids of shares of equal demand, by recursive bisection."""
    seeds: list[Array] = []
    portions = [Portion(np.arange(len(cloud)), count)]
    while portions:
        feedback.check()
        portion = portions.pop()
        points = portion.points
        centroid = np.average(cloud.xy[points], axis=0, weights=cloud.weight[points])
        if portion.regions == 1 or len(points) == 1:
            seeds.extend(centroid for _ in range(portion.regions))
        else:
            portions.extend(_bisect(cloud, portion, centroid, rng))
    jitter = rng.normal(0, JITTER * np.ptp(cloud.xy, axis=0).max(), (count, 2))
    sites = np.array(seeds) + jitter
    for depot in given:  # each given depot stands in for the seed nearest to it
        nearest = np.hypot(*(sites - depot).T).argmin()
        sites = np.delete(sites, nearest, axis=0)
    return np.vstack([given, sites])


def _bisect(
    cloud: Cloud, portion: Portion, centroid: Array, rng: np.random.Generator
) -> tuple[Portion, Portion]:
    """Cut a portion roughly across its long axis, with a whole number of regions on each side."""
    offset = cloud.xy[portion.points] - centroid
    scatter = (offset.T * cloud.weight[portion.points]) @ offset  # (2, 2)
    long_axis = np.arctan2(2 * scatter[0, 1], scatter[0, 0] - scatter[1, 1]) / 2
    angle = long_axis + rng.normal(0, CUT_WOBBLE)
    position = offset @ [np.cos(angle), np.sin(angle)]
    order = np.argsort(position)
    points = portion.points[order]
    regions_before, points_before = _choose_cut(
        position[order], cloud.weight[points], portion.regions, rng
    )
    return (
        Portion(points[:points_before], regions_before),
        Portion(points[points_before:], portion.regions - regions_before),
    )


def _choose_cut(
    position: Array, weight: Array, count: int, rng: np.random.Generator
) -> tuple[int, int]:
    """Return how many of `count` regions, and how many of the sorted points, go before a cut.

    As in Otsu's method, the best cut has the most variance between its two sides, so it tends to
    run through thin demand. Positions are measured from the centroid.
    """
    running_demand = np.cumsum(weight)
    total = running_demand[-1]
    regions_before = np.arange(1, count)
    last_point = running_demand.searchsorted(total * regions_before / count)
    last_point = np.clip(last_point, 0, len(position) - 2)

    demand_before = running_demand[last_point]
    moment_before = np.cumsum(weight * position)[last_point]
    variance_between = moment_before**2 / (demand_before * (total - demand_before) + 1e-300)
    best = (variance_between * rng.lognormal(0, CUT_NOISE, len(regions_before))).argmax()
    return int(regions_before[best]), int(last_point[best]) + 1
