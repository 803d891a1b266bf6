"""Clients and sites with the trips between them, for a choice on a table of costs."""

from __future__ import annotations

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


class Survey(NamedTuple):
    """The sites are the problem's fixed depots and then its candidates, or others found for it."""

    trips: Trips
    demand: Array  # of each client
    loads: Array  # (clients, loads)
    clients: Array  # (clients, 2) in the plane
    sites: Array  # (sites, 2)
    exact: bool  # the clients are the very points of demand, and the trips are theirs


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
    return survey._replace(
        trips=Straight(earth(survey.clients), earth(sites), MEAN_RADIUS_M), sites=sites
    )


def around(territory: Territory, sites: Array, metres: float, rng: np.random.Generator) -> Array:
    """Return places of the territory that are up to so far from each of these."""
    steps = (
        metres
        * np.sqrt(rng.random((len(sites), 24)))
        * np.exp(2j * np.pi * rng.random((len(sites), 24)))
    )
    places = (sites[:, None] + np.stack([steps.real, steps.imag], axis=2)).reshape(-1, 2)
    return places[shapely.contains_xy(territory.flat, *places.T)]
