"""How far apart places are: in straight lines, or in minutes over friction or roads."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from ..arrays import Array
from ..demand.base import Demand
from ..feedback import Feedback
from ..geometry.territory import Territory
from ..model.data import Layer
from ..model.objective import Objective
from ..model.problem import Problem, Solution
from ..spaces.plane.space import Plane
from ..spaces.travel.options import TravelOptions

if TYPE_CHECKING:  # a run in straight lines does not wait for these to load
    from ..spaces.areas.space import Areas
    from ..spaces.travel.space import Travel
    from ..spaces.travel.surface import Network, Surface


class Metric:
    """The user's choice, read once. It makes the space for any part of the territory."""

    def __init__(self, options: TravelOptions, territory: Territory, feedback: Feedback) -> None:
        self._network: Network | None = None
        self._last: tuple[Demand, Array, Surface] | None = None
        if options.roads is not None:
            from ..spaces.travel.roads import Roads

            self._network = Roads(options.roads, options, territory, feedback)
        elif options.friction is not None:
            from ..spaces.travel.friction import Friction

            self._network = Friction(options.friction, options)

    def tables(self) -> dict[str, Layer]:
        """Return the result's tables that say how the roads were read."""
        return {} if self._network is None else self._network.tables()

    def space(
        self, territory: Territory, demand: Demand, problem: Problem, feedback: Feedback
    ) -> Plane | Travel:
        if self._network is None:
            return Plane(territory, demand)
        from ..spaces.travel.space import Travel

        given = problem.given.reshape(-1, 2)
        if (surface := self._known(demand, given, problem)) is None:
            self._last = None  # let go of one surface before building the next
            surface = self._network.surface(territory, demand, problem, feedback)
            self._last = demand, given, surface
        return Travel(surface, demand, problem)

    def _known(self, demand: Demand, given: Array, problem: Problem) -> Surface | None:
        """Return the last surface, if it suits and has a node for each of the given depots."""
        if self._last is None or self._last[0] is not demand:
            return None
        _, places, surface = self._last
        row = {place: index for index, place in enumerate((places @ [1, 1j]).tolist())}
        rows = [row.get(place, -1) for place in (given @ [1, 1j]).tolist()]
        if -1 in rows or len(set(rows)) < len(rows) or not surface.suits(problem):
            return None
        return replace(surface, given=surface.given[rows])

    def areas(
        self,
        territory: Territory,
        shapes: Array,
        demand: Demand | Array,
        loads: tuple[Array, ...],
        problem: Problem,
        gap: float | None,
        feedback: Feedback,
    ) -> Areas:
        """Return the space of whole areas, which are neighbours across a `gap`."""
        from ..spaces.areas.space import Areas

        if self._network is None:
            return Areas(territory, shapes, demand, loads, problem.fixed, gap, feedback)
        from ..spaces.areas.timed import TimedAreas

        def travel(demand: Demand, problem: Problem) -> Travel:
            return cast("Travel", self.space(territory, demand, problem, feedback.part(1, 1)))

        return TimedAreas(territory, shapes, demand, loads, problem, gap, travel, feedback)

    def given(
        self,
        plane: Plane,
        polygons: Array,
        sites: Array,
        objective: Objective,
        feedback: Feedback,
        whole: Territory | None = None,
    ) -> tuple[Plane | Travel, Solution]:
        """Return any regions as a solution, after its space. A site that is NaN becomes a centre.

        `whole` is the territory of the plane's demand, if that has more ground than the regions.
        """
        solution = plane.given(polygons, sites, objective)
        problem = Problem(len(sites), objective, fixed=solution.sites)
        space = self.space(whole or plane.territory, plane.demand, problem, feedback)
        if isinstance(space, Plane):
            return space, solution
        return space, space.given(solution, np.isnan(sites[:, 0]), objective, feedback)
