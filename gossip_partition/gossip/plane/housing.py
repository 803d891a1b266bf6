"""Move each new depot that stands outside its own region, or on a near-empty islet, into it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ...arrays import Array, least_by, sums_by
from ...geometry.locating import locate
from ...geometry.territory import Territory
from ...model.cloud import Cloud
from ...model.solution import Solution
from ...model.task import Task
from .centres import FULL_STEPS, centres

NEAR_EMPTY = 0.01  # of a region's demand: a piece with less is no place for its depot
SHORE_SLACK = 1e-3  # of the territory's step: how far off its region a depot put ashore may lie


def move_depots_into_regions(territory: Territory, solution: Solution, task: Task) -> Solution:
    """Return the solution with each stranded depot at the nearest populated piece of its region.

    For the longest trip, any piece of its region will do.
    """
    sites = solution.sites.copy()
    ideal = sites.copy()  # where each depot would stand if it could stand anywhere
    depot_points = shapely.points(territory.unprojected(sites))
    pieces, piece_region = shapely.get_parts(solution.polygons, return_index=True)

    # A depot at its centre, inside its region's largest piece, needs no closer look.
    largest = least_by(piece_region, -shapely.area(pieces))
    regions = piece_region[largest]
    well_placed = shapely.contains(pieces[largest], depot_points[regions])
    well_placed &= solution.moved[regions] == 0

    for region in regions[~well_placed & task.free[regions]]:
        members = solution.members.take(solution.members.owner == region)
        allowed = pieces[piece_region == region]
        if len(allowed) > 1 and not task.objective.largest:
            allowed = _drop_near_empty_pieces(territory, allowed, members)
        was_put_ashore = solution.moved[region] > 0
        slack = SHORE_SLACK * territory.step if was_put_ashore else 0.0
        if shapely.distance(allowed, depot_points[region]).min() > slack:
            if was_put_ashore:
                ideal[region] = centres(task.objective, members, sites, FULL_STEPS)[region]
            allowed_ground = territory.part(shapely.multipolygons(allowed))
            sites[region] = allowed_ground.nearest(ideal[[region]])[0]

    has_moved = (sites != solution.sites).any(axis=1)
    moved = np.where(has_moved, np.hypot(*(sites - ideal).T), solution.moved)
    depots_are_points = solution.depots.ndim == 2  # and not nodes of a graph
    depots = sites if depots_are_points else solution.depots
    return replace(solution, depots=depots, sites=sites, moved=moved)


def find_displaced_depots(territory: Territory, solution: Solution) -> Array:
    """Return the regions that have ground, but whose depot stands in another's."""
    points = territory.unprojected(solution.sites)
    depot, region = locate(points, solution.polygons)
    elsewhere = depot[region != depot]
    gap = shapely.distance(solution.polygons[elsewhere], shapely.points(points[elsewhere]))
    return elsewhere[gap > SHORE_SLACK * territory.step]  # the gap to an empty region is NaN


def _drop_near_empty_pieces(territory: Territory, pieces: Array, members: Cloud) -> Array:
    """Return those of a region's pieces that hold enough of its demand, and always the fullest."""
    point, piece = locate(territory.unprojected(members.xy), pieces)
    demand = sums_by(piece, members.weight[point], len(pieces))
    return pieces[demand >= min(NEAR_EMPTY * demand.sum(), demand.max())]
