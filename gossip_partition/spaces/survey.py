"""Clients and sites with the trips between them, for a choice on a table of costs."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..arrays import Array, sums_by
from ..demand.base import Demand
from ..geometry.globe import MEAN_RADIUS_M
from ..geometry.territory import Territory
from ..gossip.plane.summary import Summariser
from ..location.trips import Straight, Trips
from ..model.cloud import Cloud
from ..model.problem import Problem
from .places import places_of

SAMPLE = 12  # points of the demand for each client that sums them up
EXACT = 5  # times the clients wanted: up to so many points of demand are each a client
FREE_SITES_EACH, FEWEST_FREE_SITES, MOST_FREE_SITES = 60, 1500, 20_000
NUDGES_EACH = 24  # places that are tried around a free site
PAIRED_POINTS, REACH_MARGIN = 2000, 0.998  # the plane may be a little off the ground


class Survey(NamedTuple):
    """The sites are the problem's fixed depots and then its candidates, or others found for it."""

    trips: Trips
    demand: Array  # of each client
    loads: Array  # (clients, loads)
    clients: Array  # (clients, 2) in the plane
    sites: Array  # (sites, 2)
    exact: bool  # the clients are the very points of demand, and the trips are theirs
    # For free sites: a survey with some of these sites, and then others within a trip of them.
    nudged: Callable[[Array, float, np.random.Generator], Survey] | None = None
    # The demand within reach of some sites, where that is quicker to tell than to draw regions.
    reached: Callable[[Array], float] | None = None


def free_sites(problem: Problem) -> int:
    """Return how many sites should stand for all the places where a depot could go."""
    count = 100 if problem.target else problem.count
    return max(int(np.clip(FREE_SITES_EACH * count, FEWEST_FREE_SITES, MOST_FREE_SITES)), 3 * count)


def surveyed(territory: Territory, demand: Demand, problem: Problem, clients: int) -> Survey:
    """Return the survey in straight lines, with about so many clients."""
    whole = places_of(demand)
    if whole and len(whole[0]) <= EXACT * clients:
        return along_the_ground(territory, *whole, problem, True)
    sample = demand.support if problem.objective.largest else demand.sample
    cloud = Summariser(sample(SAMPLE * clients))(clients)
    tree, loads = cKDTree(cloud.xy), []
    for load in demand.loads:
        points = load.sample(SAMPLE * clients)
        loads.append(sums_by(tree.query(points.xy)[1], points.weight, len(cloud)))
    cloud = cloud.scaled_to(np.array([demand.total]))
    return along_the_ground(
        territory, cloud, np.column_stack(loads or [cloud.weight]), problem, False
    )


def along_the_ground(
    territory: Territory, cloud: Cloud, loads: Array, problem: Problem, exact: bool
) -> Survey:
    """Return the survey of these clients, with trips as the figures of a plan measure them."""
    if problem.candidates is None:
        sites = territory.nearest(Summariser(cloud)(free_sites(problem)).xy)
        if exact:
            sites = np.vstack([sites, _between(territory, cloud.xy, problem)])
        if problem.target:  # then anybody may have to be reached
            apart = cKDTree(sites).query(cloud.xy)[0] > 0.9 * (problem.objective.reach or 0)
            sites = np.vstack([sites, territory.nearest(cloud.xy[apart])])
    else:
        sites = problem.candidates.xy
    survey = Survey(Straight(cloud.xy, sites), cloud.weight, loads, cloud.xy, sites, exact)
    return with_sites(territory, survey, problem.fixed.reshape(-1, 2), sites)


def with_sites(territory: Territory, survey: Survey, first: Array, others: Array) -> Survey:
    """Return a survey in straight lines with these sites. None of the `others` repeats a place."""
    sites = np.vstack([first, others])
    once = np.sort(np.unique(sites.round(4) @ [1, 1j], return_index=True)[1])
    sites, earth = np.vstack([first, sites[once[once >= len(first)]]]), territory.projection.earth

    def nudged(rows: Array, metres: float, rng: np.random.Generator) -> Survey:
        length, turn = rng.random((2, len(rows), NUDGES_EACH))
        steps = metres * np.sqrt(length) * np.exp(2j * np.pi * turn)
        places = (sites[rows, None] + np.stack([steps.real, steps.imag], axis=2)).reshape(-1, 2)
        return with_sites(
            territory, survey, sites[rows], places[shapely.contains_xy(territory.flat, *places.T)]
        )

    trips = Straight(earth(survey.clients), earth(sites), MEAN_RADIUS_M)
    return survey._replace(trips=trips, sites=sites, nudged=nudged)


def _between(territory: Territory, xy: Array, problem: Problem) -> Array:
    """Return places from which two points are just within reach. Some best site is such a one."""
    reach, rng = REACH_MARGIN * (problem.objective.reach or 0), np.random.default_rng(problem.seed)
    xy = rng.permutation(xy)[:PAIRED_POINTS]
    pairs = rng.permutation(cKDTree(xy).query_pairs(2 * reach, output_type="ndarray"))
    one, other = xy[pairs[: free_sites(problem)].T] @ [1, 1j]
    half = (other - one) / 2
    aside = 1j * half * np.sqrt(np.maximum(reach**2 / np.abs(half) ** 2 - 1, 0))
    places = np.r_[one + half + aside, one + half - aside]
    return territory.nearest(np.column_stack([places.real, places.imag]))
