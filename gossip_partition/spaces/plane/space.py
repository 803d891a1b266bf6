"""Straight-line distances."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely

from ...arrays import Array
from ...demand.base import Demand, load_totals, loads_in, points_each, support_each
from ...errors import InputError
from ...feedback import Feedback
from ...geometry.cut import cut
from ...geometry.territory import Territory
from ...gossip.plane.centres import FULL_STEPS, centres
from ...gossip.plane.power_diagram import diagram, frame_with, nearest_sites
from ...gossip.plane.solve import solve
from ...model.history import History, Stage
from ...model.limits import BALANCE_TOLERANCE, EQUAL, Limits
from ...model.objective import SQUARED, Objective
from ...model.problem import Problem, Solution
from ...model.sizes import MAX_REGIONS
from ..figures import Figures
from ..lands import lands_of, may_part
from ..lumps import lumpiness, require_divisible
from ..places import places_of
from ..survey import Survey, surveyed

FINER = 6  # times the usual points, with which coverage is measured when it is the objective


@dataclass
class Plane:
    """A territory in its working plane. A depot's place is a point, (x, y)."""

    territory: Territory
    demand: Demand

    @property
    def total(self) -> float:
        return self.demand.total

    def counts(self, problem: Problem) -> range:
        """Demand at points may be too few or too heavy to be shared."""
        if not self.demand.discrete:
            return range(1, MAX_REGIONS + 1)
        cloud, limits = self.demand.sample(1), problem.limits
        # Sorting every point takes long, and the first few mostly have enough places.
        first = np.unique(cloud.xy[: 100 * problem.count] @ [1, 1j])
        if len(first) >= problem.count and not (limits.capped or limits.within):
            return range(1, MAX_REGIONS + 1)
        places = len(np.unique(cloud.xy @ [1, 1j]))
        most = places + (0 if limits.balance else len(problem.fixed))
        if problem.count > most:
            raise InputError(
                f"Demand lies at only {places:,} different points, too few for {problem.count:,}"
                f" regions that each hold some: ask for at most {most:,}."
            )
        if whole := places_of(self.demand):
            require_divisible(whole[1], "demand point", problem)
        return range(1, min(most, MAX_REGIONS) + 1)

    def settle(self, problem: Problem, feedback: Feedback) -> Solution:
        if not problem.limits.on_loads:
            return solve(self.territory, self.demand, problem, feedback)
        if problem.labels is not None and not problem.connected:
            from .whole_points import as_labelled

            return as_labelled(self.territory, self.demand, problem, problem.labels, feedback)
        masses = shapely.get_parts(self.territory.shape)
        if len(masses) == 1 or not may_part(problem):
            return self._limited(problem, feedback)
        points, mass = shapely.get_coordinates(self.territory.densified(masses), return_index=True)
        xy = self.territory.projection.forward(points)
        lands, found = lands_of(problem, loads_in(self.demand, masses), xy, mass), []
        if lands is None:
            return self._limited(problem, feedback)
        for land, part in lands.parts(feedback):
            ground = self.territory.part(shapely.multipolygons(masses[land.masses]))
            found.append(Plane(ground, self.demand.within(ground))._limited(land.problem, part))
        apart = Solution.joined(found, [land.regions for land in lands.each], lands.history(found))
        if self._miss(problem, apart) == (False, 0) and apart.demand.all():
            return apart
        together = self._limited(problem, feedback.part(1, 1))
        return min(
            apart, together, key=lambda each: (not each.demand.all(), self._miss(problem, each))
        )

    def held(self, solution: Solution) -> Array:
        return loads_in(self.demand, solution.polygons, solution.demand)

    def obstacle(self, problem: Problem) -> str:
        if whole := places_of(self.demand):
            return lumpiness(whole[1], "demand point", problem)
        if problem.connected or self.demand.loads:
            return "No nearer plan was found in which the regions are connected."
        return "The demand is too concentrated for straight borders to share it more finely."

    def survey(self, problem: Problem, clients: int, feedback: Feedback) -> Survey:
        return surveyed(self.territory, self.demand, problem, clients)

    def _miss(
        self, problem: Problem, solution: Solution, equal: float = EQUAL
    ) -> tuple[bool, float]:
        held = self.held(solution)
        return problem.bounds(held.sum(axis=0)).miss(held, equal)

    def _limited(self, problem: Problem, feedback: Feedback) -> Solution:
        """Gossip under prices draws straight borders. Where those fall short, regions are made of
        whole points or small cells."""
        rough = self._rough(problem, feedback.part(0, 0.6))
        at_points = all(each.discrete for each in (self.demand, *self.demand.loads))
        equal = BALANCE_TOLERANCE if at_points else EQUAL
        on_demand = (
            not any(step.stage is Stage.PRICED for step in rough.history.steps)
            or not self.demand.loads
        )
        if problem.count == 1 or (on_demand and self._miss(problem, rough, equal) == (False, 0)):
            return rough
        from .cells import in_cells  # these take long to import
        from .whole_points import shared_whole

        steps = []
        if problem.connected or len(self.demand.loads) > 1 or (self.demand.loads and not at_points):
            steps.append(in_cells)
        if at_points and not problem.connected:
            steps.append(shared_whole)
        found = [rough]
        for step in steps:
            start = replace(rough, history=replace(rough.history, steps=[*rough.history.steps]))
            found.append(step(self.territory, self.demand, problem, start, feedback.part(0.6, 1)))
            if self._miss(problem, found[-1], equal) == (False, 0):
                break
        return min(reversed(found), key=lambda each: self._miss(problem, each, equal))

    def _rough(self, problem: Problem, feedback: Feedback) -> Solution:
        """Return regions with straight borders. Prices can keep only one load, which must then
        stand in for the demand."""
        demand, territory = self.demand, self.territory
        if not demand.loads:
            return solve(territory, demand, problem, feedback)
        first = problem.bounds(load_totals(demand)).first
        if not problem.limits.balance:
            plain = solve(
                territory,
                demand,
                replace(problem, limits=Limits(), allotted=None),
                feedback.part(0, 0.3),
            )
            if self._miss(problem, plain) == (False, 0):
                return plain
        found = solve(
            territory, demand.loads[0], replace(problem, allotted=first), feedback.part(0.3, 1)
        )
        members = demand.sample(points_each(problem.count), found.polygons)
        return replace(found, members=members, loads=loads_in(demand, found.polygons))

    def given(self, polygons: Array, sites: Array, objective: Objective) -> Solution:
        """Return any regions as a solution.

        A region whose site is NaN gets the point of the territory that is nearest to its centre.
        """
        count, placed = len(polygons), ~np.isnan(sites[:, 0])
        members, ideal = self.demand.sample(points_each(count), polygons), np.zeros((count, 2))
        present = ~shapely.is_empty(polygons)
        spots = shapely.get_coordinates(shapely.point_on_surface(polygons[present]))
        ideal[present] = self.territory.projection.forward(spots)
        if not placed.all():
            served = (
                self.demand.support(support_each(count), polygons) if objective.largest else members
            )
            ideal = centres(objective, served, centres(SQUARED, members, ideal, 1), FULL_STEPS)
        sites = np.where(placed[:, None], sites, self.territory.nearest(ideal))
        moved = np.where(placed, 0, np.hypot(*(sites - ideal).T))
        return Solution.drawn(polygons, sites, moved, members, History())

    def catchments(self, solution: Solution, feedback: Feedback) -> Array:
        """Return the ground to which each of a solution's depots is the nearest."""
        sites, prices = solution.sites, np.zeros(len(solution.sites))
        edges = diagram(sites, prices, frame_with(self.territory.frame, sites)).inner
        nearest = partial(nearest_sites, sites=sites, prices=prices)
        return cut(self.territory, (edges.start, edges.end), nearest, len(sites), feedback)

    def measure(self, solution: Solution, objective: Objective) -> Figures:
        served, count = None, len(solution.polygons)
        if objective.largest:
            served = self.demand.support(support_each(count), solution.polygons)
        if objective.reach is not None and not self.demand.discrete:  # the share is all that counts
            finer = self.demand.sample(FINER * points_each(count), solution.polygons)
            solution = replace(solution, members=finer)
        return Figures.of(self.territory, solution, objective, served)
