"""A depot that we place stands inside its own region, where its people are."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ...arrays import least_by, sums_by
from ...demand.vector import locate
from ...geometry.territory import Territory
from ...model.problem import Problem, Solution
from .centres import FULL_STEPS, centres

NEAR_EMPTY = 0.01  # of a region's demand: a piece with less is no place for its depot


def housed(territory: Territory, solution: Solution, problem: Problem) -> Solution:
    """Return the solution with each stranded depot at the nearest place that its people share.

    For the longest trip, any ground of its own region will do.
    """
    polygons, sites, members = solution.polygons, solution.sites.copy(), solution.members
    ideal = sites.copy()
    spots = shapely.points(territory.unprojected(sites))
    pieces, region = shapely.get_parts(polygons, return_index=True)
    largest = least_by(region, -shapely.area(pieces))
    inland = shapely.contains(pieces[largest], spots[region[largest]]) & (
        solution.moved[region[largest]] == 0
    )
    for doubtful in region[largest[~inland & problem.free[region[largest]]]]:
        own, people = pieces[region == doubtful], members.take(members.owner == doubtful)
        if len(own) > 1 and not problem.objective.largest:
            point, piece = locate(territory.unprojected(people.xy), own)
            held = sums_by(piece, people.weight[point], len(own))
            own = own[held >= min(NEAR_EMPTY * held.sum(), held.max())]
        if shapely.distance(own, spots[doubtful]).min() > 1e-3 * territory.step * (
            solution.moved[doubtful] > 0
        ):
            if solution.moved[doubtful]:
                ideal[doubtful] = centres(problem.objective, people, sites, FULL_STEPS)[doubtful]
            sites[doubtful] = territory.part(shapely.multipolygons(own)).nearest(ideal[[doubtful]])[
                0
            ]
    moved = np.where(
        (sites != solution.sites).any(axis=1), np.hypot(*(sites - ideal).T), solution.moved
    )
    depots = sites if solution.depots.ndim == 2 else solution.depots
    return replace(solution, depots=depots, sites=sites, moved=moved)
