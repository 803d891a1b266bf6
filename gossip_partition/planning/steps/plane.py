"""Steps in the plane: those of `gossip/plane/solve.py`, and some that give it part of the work."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import shapely

from ...demand.base import load_totals, loads_in, points_each
from ...feedback import Feedback
from ...gossip.plane.housing import find_displaced_depots
from ...gossip.plane.run import PlaneRun
from ...gossip.plane.solve import (
    gossip,
    gossip_on_coast,
    gossip_under_toll,
    gossip_with_prices,
    make_polygons,
    straighten_borders,
)
from ...model.solution import Solution
from ...model.task import Task
from ...spaces.plane.space import Plane
from ..lands import Land, Masses, find_lands, join_histories, may_split
from ..parts import solve_parts

__all__ = ["make_polygons", "gossip", "gossip_on_coast", "gossip_under_toll"]
__all__ += ["find_displaced_depots", "gossip_with_prices", "straighten_borders"]

PlaneSolver = Callable[[Plane, Task, Feedback], Solution]


def make_run(plane: Plane, task: Task) -> PlaneRun:
    return PlaneRun(plane.territory, plane.demand, task)


def solve_for_first_load(
    plane: Plane, task: Task, solve: PlaneSolver, feedback: Feedback
) -> Solution:
    """Let the first load stand in for the demand, since prices can keep only what they weigh."""
    demand = plane.demand
    bounds = task.quota.bounds(load_totals(demand)).first
    solution = solve(Plane(plane.territory, demand.loads[0]), task.with_bounds(bounds), feedback)
    members = demand.sample(points_each(task.count), solution.polygons)
    return replace(solution, members=members, loads=loads_in(demand, solution.polygons))


def split_into_lands(plane: Plane, task: Task) -> list[Land]:
    """Return the lands that can be solved apart, if there are several."""
    territory = plane.territory
    masses = shapely.get_parts(territory.shape)
    if len(masses) == 1 or not may_split(task):
        return []
    coast, mass_of_point = shapely.get_coordinates(territory.densified(masses), return_index=True)
    xy = territory.projection.forward(coast)
    return find_lands(task, Masses(loads_in(plane.demand, masses), xy, mass_of_point))


def solve_by_land(
    plane: Plane, lands: list[Land], solve: PlaneSolver, feedback: Feedback
) -> Solution:
    masses = shapely.get_parts(plane.territory.shape)

    def solve_land(land: Land, feedback: Feedback) -> Solution:
        territory = plane.territory.part(shapely.multipolygons(masses[land.masses]))
        return solve(Plane(territory, plane.demand.within(territory)), land.task, feedback)

    solutions = solve_parts(lands, solve_land, [land.task.count for land in lands], feedback)
    regions = [land.regions for land in lands]
    return Solution.joined(solutions, regions, join_histories(lands, solutions))
