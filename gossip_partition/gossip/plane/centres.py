"""The point from which a region's demand costs least: the paper's generalised centroid."""

from __future__ import annotations

import numpy as np
import shapely

from ...arrays import Array, squared_norm, sums_by
from ...model.cloud import Cloud
from ...model.objective import Objective

WEISZFELD_STRIDE = 1.5  # any multiple below 2 of Weiszfeld's step descends; more arrives sooner
NEAREST_PULL = 0.01  # of a typical trip: a point under its depot would hold it there for ever
FULL_STEPS = 40  # from near a centroid all the way to a centre that takes steps
BACKTRACKS = 8  # times that a step which raises a user's function is cut to a quarter


def centres(objective: Objective, members: Cloud, sites: Array, steps: int) -> Array:
    """Move each site that has points towards their centre, in `steps` where that takes steps."""
    if objective.largest:
        return _circumcentres(members, sites)
    if objective.is_squared:
        sums = sums_by(members.owner, members.terms, len(sites))
        return np.divide(sums[:, 1:], sums[:, :1], out=sites.copy(), where=sums[:, :1] > 0)
    for _ in range(steps):
        move = _descent(objective, members, sites)
        if not objective.power:
            move = _backtracked(objective, members, sites, move)
        sites = sites + move * (WEISZFELD_STRIDE if objective.power == 1 else 1)
    return sites


def stiffness(objective: Objective, owner: Array, trips: Array, count: int) -> tuple[Array, Array]:
    """Return each point's pull f'(d) / d, and the curvature of f that a step should allow for."""
    typical = sums_by(owner, trips, count) / np.maximum(np.bincount(owner, minlength=count), 1)
    trips = np.maximum(trips, NEAREST_PULL * typical[owner] + 1e-9)
    if objective.power:
        pull = objective.f(trips) / (trips * trips)
        return pull, pull * max(objective.power / 2, 1)  # the mean of those along and across
    step = trips * 1e-3
    below, at, above = (objective.f(trips + k * step) for k in (-1, 0, 1))
    pull = (above - below) / (2 * step * trips)
    return pull, np.maximum(pull, (above - 2 * at + below) / step**2)


def _descent(objective: Objective, members: Cloud, sites: Array) -> Array:
    """Return the gradient step scaled by the curvature: for f(d) = d, Weiszfeld's step."""
    owner, count, offset = members.owner, len(sites), members.offsets(sites)
    pull, curvature = stiffness(objective, owner, np.sqrt(squared_norm(offset)), count)
    force = sums_by(owner, (offset.T * (members.weight * pull)).T, count)
    return force / np.maximum(sums_by(owner, members.weight * curvature, count), 1e-300)[:, None]


def _backtracked(objective: Objective, members: Cloud, sites: Array, move: Array) -> Array:
    """Shorten each move until it does not raise its region's cost."""

    def costs(sites: Array) -> Array:
        return objective.by_group(members.owner, members.trips(sites), members.weight, len(sites))

    before = costs(sites)
    for _ in range(BACKTRACKS):
        worse = costs(sites + move) > before
        if not worse.any():
            break
        move[worse] /= 4
    return move * ~worse[:, None]


def _circumcentres(members: Cloud, sites: Array) -> Array:
    sites = sites.copy()
    if len(members):
        present, first, rank = np.unique(members.owner, return_index=True, return_inverse=True)
        # Repeating a point makes even a lone one a line, the quickest geometry to build.
        rank, xy = np.r_[rank, rank[first]], np.vstack([members.xy, members.xy[first]])
        order = np.argsort(rank, kind="stable")
        hulls = shapely.convex_hull(shapely.linestrings(xy[order], indices=rank[order]))
        bounds = shapely.bounds(shapely.minimum_bounding_circle(hulls))
        sites[present] = (bounds[:, :2] + bounds[:, 2:]) / 2
    return sites
