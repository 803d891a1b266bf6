"""Steps that set whole areas up for gossip: by land, from today's regions, or as small cells."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...gossip.table.task import Split
from ...model.network import nearest
from ...model.problem import Start
from ...model.solution import Solution
from ...model.task import Task
from ...spaces.areas.cells import cut_into_cells
from ...spaces.areas.graph import AreaGraph
from ...spaces.areas.space import Areas
from ...spaces.snapping import distinct_nearest
from ..lands import Land, Masses, find_lands, join_histories
from ..parts import solve_parts

__all__ = ["cut_into_cells"]

AreaSolver = Callable[[AreaGraph, Task, Feedback], Solution]


class Today(NamedTuple):
    """The regions that are being improved, on whole areas."""

    labels: Array  # each area's region; past the last where that was dropped
    depot_areas: Array  # of the depots that are there today


def split_into_lands(areas: Areas, task: Task) -> list[Land]:
    """Return the lands that can be solved apart, if there are several."""
    loads = sums_by(areas.land_mass, areas.graph.loads, areas.land_mass.max() + 1)
    lands = find_lands(task, Masses(loads, areas.centres, areas.land_mass))
    return lands if all(_can_stand_alone(areas, land) for land in lands) else []


def solve_by_land(
    areas: Areas, lands: list[Land], solve: AreaSolver, feedback: Feedback
) -> Solution:
    count = sum(land.task.count for land in lands)
    labels = np.zeros(len(areas.graph), int)
    depots = np.zeros(count, int)

    def solve_land(land: Land, feedback: Feedback) -> Solution:
        rows = _areas_on(areas, land)
        homes = rows.searchsorted(areas.given[land.fixed_regions])
        part = AreaGraph(areas.graph.take(rows), areas.centres[rows], homes, areas.by_time)
        solution = solve(part, land.task, feedback)
        labels[rows] = land.regions[solution.labels]
        depots[land.regions] = rows[solution.depots]
        return solution

    solutions = solve_parts(lands, solve_land, [land.task.count for land in lands], feedback)
    loads = sums_by(labels, areas.graph.loads, count)
    return Solution(depots, loads, join_histories(lands, solutions), labels)


def read_today(areas: Areas, start: Start) -> Today:
    labels = shapely.STRtree(start.polygons).nearest(shapely.point_on_surface(areas.shapes))
    _, nearest_areas = cKDTree(areas.centres).query(start.sites[len(areas.given) :])
    wanted = np.r_[areas.given, nearest_areas]
    return Today(labels, distinct_nearest(start.sites, areas.centres, wanted))


def fill_in_today(
    areas: AreaGraph, today: Today, depot_areas: Array, task: Task, start: Start
) -> Split:
    """Return today's regions as a start for gossip, with those that are dropped shared out.

    Each region that is added starts as the one area of its depot.
    """
    nearest_depot = nearest(areas.graph.lengths, depot_areas).owner
    labels = np.where(today.labels < task.count, today.labels, nearest_depot)
    if start.budget is None and not len(start.pinned):
        labels = areas.connect_regions(labels, depot_areas)
    first_added = len(today.depot_areas)
    labels[depot_areas[first_added:]] = np.arange(first_added, task.count)
    return areas.make_split(labels, depot_areas)


def follow_polygons(areas: Areas, rough: Solution, task: Task) -> Split:
    """Return connected regions of whole areas that lie where some drawn ones do."""
    centres = shapely.points(areas.territory.unprojected(areas.centres))
    labels = shapely.STRtree(rough.polygons).nearest(centres)
    depot_areas = distinct_nearest(rough.sites, areas.centres)
    area_graph = areas.area_graph
    homes = area_graph.find_kept_homes(task.connected)
    labels = area_graph.connect_regions(labels, depot_areas, homes)
    return area_graph.make_split(labels, depot_areas)


def _areas_on(areas: Areas, land: Land) -> Array:
    return np.flatnonzero(land.masses[areas.land_mass])


def _can_stand_alone(areas: Areas, land: Land) -> bool:
    """Tell whether a land has its depots' homes, areas enough, and a way between all of them."""
    rows = _areas_on(areas, land)
    has_its_homes = np.isin(areas.given[land.fixed_regions], rows).all()
    has_enough = land.task.count <= len(rows)
    return bool(has_its_homes and has_enough and not areas.graph.take(rows).component.any())
