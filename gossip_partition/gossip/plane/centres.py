"""The point from which a region's demand costs least: the paper's generalised centroid."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from ...arrays import Array, squared_norm, sums_by
from ...model.cloud import Cloud
from ...model.objective import Objective

WEISZFELD_STRIDE = 1.5  # any multiple below 2 of Weiszfeld's step descends; more arrives sooner
SHORTEST_TRIP = 0.01  # of a typical trip: a point under its depot would hold it there for ever
FULL_STEPS = 40  # of descent, from near a centroid all the way to another objective's centre
BACKTRACKS = 8  # times that a step which raises a user's function is cut to a quarter
DIFFERENCE_STEP = 1e-3  # of a trip, for the finite differences of a user's function


class Derivatives(NamedTuple):
    """How the cost f(d) of each point's trip d changes as its depot moves."""

    pull: Array  # (n,) f'(d) / d, up to a constant factor
    curvature: Array  # (n,) that a step should allow for, up to the same factor


def centres(objective: Objective, members: Cloud, sites: Array, steps: int) -> Array:
    """Return the centre of each owner's points, (N, 2). An owner that has none keeps its site.

    Centroids and circumcentres are exact. Any other centre is `steps` of descent from the site.
    """
    if objective.largest:
        return _find_circumcentres(members, sites)
    if objective.is_squared:
        sums = sums_by(members.owner, members.terms, len(sites))
        demand = sums[:, :1]
        return np.divide(sums[:, 1:], demand, out=sites.copy(), where=demand > 0)
    for _ in range(steps):
        move = _find_descent_step(objective, members, sites)
        if objective.power == 1:
            move = move * WEISZFELD_STRIDE
        elif not objective.power:  # a user's function
            move = _backtrack(objective, members, sites, move)
        sites = sites + move
    return sites


def differentiate_costs(
    objective: Objective, owner: Array, trips: Array, count: int
) -> Derivatives:
    """Return the derivatives of each point's cost, given its `owner` among `count` regions."""
    points = np.maximum(np.bincount(owner, minlength=count), 1)
    typical_trip = sums_by(owner, trips, count) / points
    trips = np.maximum(trips, SHORTEST_TRIP * typical_trip[owner] + 1e-9)
    if objective.power:
        pull = objective.f(trips) / (trips * trips)
        # The curvature is the mean of those along the trip and across it.
        return Derivatives(pull, curvature=pull * max(objective.power / 2, 1))

    step = trips * DIFFERENCE_STEP
    shorter = objective.f(trips - step)
    cost = objective.f(trips)
    longer = objective.f(trips + step)
    pull = (longer - shorter) / (2 * step * trips)
    second_derivative = (longer - 2 * cost + shorter) / step**2
    return Derivatives(pull, curvature=np.maximum(pull, second_derivative))


def _find_descent_step(objective: Objective, members: Cloud, sites: Array) -> Array:
    """Return the gradient step scaled by the curvature: for f(d) = d, Weiszfeld's step."""
    count = len(sites)
    offset = members.offsets(sites)
    pull, curvature = differentiate_costs(
        objective, members.owner, np.sqrt(squared_norm(offset)), count
    )
    region_pull = sums_by(members.owner, (offset.T * (members.weight * pull)).T, count)
    region_curvature = sums_by(members.owner, members.weight * curvature, count)
    return region_pull / np.maximum(region_curvature, 1e-300)[:, None]


def _backtrack(objective: Objective, members: Cloud, sites: Array, move: Array) -> Array:
    """Shorten each move until it does not raise its region's cost, or else give it up."""

    def measure_costs(sites: Array) -> Array:
        return objective.by_group(members.owner, members.trips(sites), members.weight, len(sites))

    costs_before = measure_costs(sites)
    for _ in range(BACKTRACKS):
        worse = measure_costs(sites + move) > costs_before
        if not worse.any():
            break
        move[worse] /= 4
    move[worse] = 0
    return move


def _find_circumcentres(members: Cloud, sites: Array) -> Array:
    """Return the centre of the smallest circle around each owner's points."""
    sites = sites.copy()
    if not len(members):
        return sites
    owners, first_point, group = np.unique(members.owner, return_index=True, return_inverse=True)
    # Repeating a point makes even a lone one a line, the quickest geometry to build.
    group = np.r_[group, group[first_point]]
    xy = np.vstack([members.xy, members.xy[first_point]])
    order = np.argsort(group, kind="stable")
    hulls = shapely.convex_hull(shapely.linestrings(xy[order], indices=group[order]))
    bounds = shapely.bounds(shapely.minimum_bounding_circle(hulls))
    sites[owners] = (bounds[:, :2] + bounds[:, 2:]) / 2
    return sites
