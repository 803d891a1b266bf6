"""The plane as a space."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely

from ...arrays import Array
from ...demand.base import Demand, loads_in, points_each, support_each
from ...errors import InputError
from ...feedback import Feedback
from ...geometry.cut import cut
from ...geometry.territory import Territory
from ...gossip.plane.centres import FULL_STEPS, centres
from ...gossip.plane.power_diagram import diagram, frame_with, nearest_sites
from ...model.history import History
from ...model.objective import SQUARED, Objective
from ...model.sizes import MAX_REGIONS
from ...model.solution import Solution
from ...model.task import SiteTask, Task
from ...model.wholes import Wholes
from ..figures import Figures
from ..lumps import describe_lumps, list_whole_points, require_divisible
from ..tabulation import Tabulation
from .tabulation import list_demand_points, tabulate_demand

FINER = 6  # times the usual points, with which coverage is measured when it is the objective


@dataclass
class Plane:
    """A territory in its working plane. A depot's place is a point, (x, y)."""

    territory: Territory
    demand: Demand
    kind = "plane"

    @property
    def total(self) -> float:
        return self.demand.total

    @property
    def is_all_points(self) -> bool:
        """Whether the demand and every load lie at points."""
        return all(layer.discrete for layer in (self.demand, *self.demand.loads))

    def possible_counts(self, task: Task, may_grow: bool) -> range:
        """Demand at points may be too few or too heavy to be shared."""
        any_count = range(1, MAX_REGIONS + 1)
        if not self.demand.discrete:
            return any_count
        xy = self.demand.sample(1).xy
        limits = task.limits
        # Sorting every point takes long, and the first few mostly have enough places.
        has_enough = _count_places(xy[: 100 * task.count]) >= task.count
        if has_enough and not (limits.capped or limits.tolerance):
            return any_count
        places = _count_places(xy)
        most = places if limits.balance else places + len(task.fixed)
        if task.count > most:
            raise InputError(
                f"Demand lies at only {places:,} different points, too few for {task.count:,}"
                f" regions that each hold some: ask for at most {most:,}."
            )
        if points := list_demand_points(self.demand):
            require_divisible(points.loads, "demand point", limits, task.count, may_grow)
        return range(1, min(most, MAX_REGIONS) + 1)

    def region_loads(self, solution: Solution) -> Array:
        return loads_in(self.demand, solution.polygons, solution.demand)

    def describe_obstacle(self, task: Task) -> str:
        if points := list_demand_points(self.demand):
            return describe_lumps(points.loads, "demand point", task.count)
        if task.connected or self.demand.loads:
            return "No nearer plan was found in which the regions are connected."
        return "The demand is too concentrated for straight borders to share it more finely."

    def list_wholes(self, solution: Solution) -> Wholes | None:
        return list_whole_points(self.demand, solution.polygons)

    def tabulate(self, task: SiteTask, clients: int, feedback: Feedback) -> Tabulation:
        return tabulate_demand(self.territory, self.demand, task, clients)

    def adopt_regions(self, polygons: Array, sites: Array, objective: Objective) -> Solution:
        """Return any regions as a solution.

        A region whose site is NaN gets the point of the territory that is nearest to its centre.
        """
        count = len(polygons)
        members = self.demand.sample(points_each(count), polygons)
        has_ground = ~shapely.is_empty(polygons)
        inner_points = shapely.get_coordinates(shapely.point_on_surface(polygons[has_ground]))
        ideal = np.zeros((count, 2))
        ideal[has_ground] = self.territory.projection.forward(inner_points)
        has_site = ~np.isnan(sites[:, 0])
        if not has_site.all():
            centroids = centres(SQUARED, members, ideal, 1)
            served = members
            if objective.largest:
                served = self.demand.support(support_each(count), polygons)
            ideal = centres(objective, served, centroids, FULL_STEPS)
        sites = np.where(has_site[:, None], sites, self.territory.nearest(ideal))
        moved = np.where(has_site, 0, np.hypot(*(sites - ideal).T))
        return Solution.drawn(polygons, sites, moved, members, History())

    def catchments(self, solution: Solution, feedback: Feedback) -> Array:
        """Return the ground to which each of a solution's depots is the nearest."""
        sites = solution.sites
        prices = np.zeros(len(sites))
        edges = diagram(sites, prices, frame_with(self.territory.frame, sites)).inner
        region_at = partial(nearest_sites, sites=sites, prices=prices)
        return cut(self.territory, (edges.start, edges.end), region_at, len(sites), feedback)

    def measure(self, solution: Solution, objective: Objective) -> Figures:
        count = len(solution.polygons)
        served = None
        if objective.largest:
            served = self.demand.support(support_each(count), solution.polygons)
        if (
            objective.service_limit is not None and not self.demand.discrete
        ):  # the share is all that counts
            finer = self.demand.sample(FINER * points_each(count), solution.polygons)
            solution = replace(solution, members=finer)
        return Figures.of(self.territory, solution, objective, served)


def _count_places(xy: Array) -> int:
    return len(np.unique(xy @ [1, 1j]))
