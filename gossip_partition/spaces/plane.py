"""Straight-line distances."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array
from ..demand.base import Demand, points_each, support_each
from ..errors import InputError
from ..feedback import Feedback, amount
from ..geometry.territory import Territory
from ..gossip.plane.centres import centres
from ..gossip.plane.solve import solve
from ..model.history import History
from ..model.objective import SQUARED, Objective
from ..model.problem import Problem, Solution
from ..model.sizes import MAX_REGIONS
from .figures import Figures

CENTRE_STEPS = 40  # from a region's centroid towards a centre that takes steps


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
        if len(first) >= problem.count and limits.cap is None:
            return range(1, MAX_REGIONS + 1)
        held = np.bincount(np.unique(cloud.xy @ [1, 1j], return_inverse=True)[1], cloud.weight)
        most = len(held) + (0 if limits.balance else len(problem.fixed))
        if problem.count > most:
            raise InputError(
                f"Demand lies at only {len(held):,} different points, too few for {problem.count:,}"
                f" regions that each hold some: ask for at most {most:,}."
            )
        if limits.exceeded(held):
            raise InputError(
                f"One demand point holds {amount(held.max())}, over the largest demand of"
                f" {amount(limits.cap)}, and a point cannot be shared: raise the largest demand."
            )
        return range(1, min(most, MAX_REGIONS) + 1)

    def settle(self, problem: Problem, feedback: Feedback) -> Solution:
        return solve(self.territory, self.demand, problem, feedback)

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
            ideal = centres(objective, served, centres(SQUARED, members, ideal, 1), CENTRE_STEPS)
        sites = np.where(placed[:, None], sites, self.territory.nearest(ideal))
        moved = np.where(placed, 0, np.hypot(*(sites - ideal).T))
        return Solution.drawn(polygons, sites, moved, members, History())

    def measure(self, solution: Solution, objective: Objective) -> Figures:
        served, count = None, len(solution.polygons)
        if objective.largest:
            served = self.demand.support(support_each(count), solution.polygons)
        return Figures.of(self.territory, solution, objective, served)
