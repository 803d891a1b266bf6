"""How far apart places are: in straight lines, or in minutes over friction or roads."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from ..arrays import Array
from ..demand.base import Demand
from ..feedback import Feedback
from ..geometry.territory import Territory
from ..inputs.osm_barriers import warn_of_streets_as_barriers
from ..model.data import Layer
from ..model.objective import Objective
from ..model.solution import Solution
from ..spaces.needs import Needs
from ..spaces.plane.space import Plane
from ..spaces.travel.options import TravelOptions
from .count import nobody_served_error

if TYPE_CHECKING:  # a run in straight lines does not wait for these to load
    from ..spaces.areas.space import Areas
    from ..spaces.travel.space import Travel
    from ..spaces.travel.surface import Network, Surface


class _BuiltSurface(NamedTuple):
    surface: Surface
    demand: Demand
    given: Array  # the places for which it has nodes


class Metric:
    """The user's choice, read once. It builds the space for any part of the territory."""

    def __init__(self, options: TravelOptions, territory: Territory, feedback: Feedback) -> None:
        self._network: Network | None = None
        self._last: _BuiltSurface | None = None
        if options.barriers is not None:
            warn_of_streets_as_barriers(options.barriers, feedback)
        if options.roads is not None:
            from ..spaces.travel.roads import Roads

            self._network = Roads(options.roads, options, territory, feedback)
        elif options.friction is not None:
            from ..spaces.travel.friction import Friction

            self._network = Friction(options.friction, options)

    def tables(self) -> dict[str, Layer]:
        """Return the result's tables that say how the roads were read."""
        return {} if self._network is None else self._network.tables()

    def build_space(
        self, territory: Territory, demand: Demand, needs: Needs, feedback: Feedback
    ) -> Plane | Travel:
        if self._network is None:
            return Plane(territory, demand)
        from ..spaces.travel.space import Travel

        surface = self._reuse_surface(demand, needs)
        if surface is None:
            self._last = None  # let go of one surface before building the next
            surface = self._network.surface(territory, demand, needs, feedback)
            self._last = _BuiltSurface(surface, demand, needs.given)
        return Travel(surface, demand, needs)

    def build_areas(
        self,
        territory: Territory,
        shapes: Array,
        demand: Demand | Array,
        loads: tuple[Array, ...],
        needs: Needs,
        feedback: Feedback,
        gap: float | None = None,
    ) -> Areas:
        """Return the space of whole areas, which are neighbours across a `gap`."""
        from ..spaces.areas.space import Areas

        if self._network is None:
            existing = needs.given[: needs.fixed]
            return Areas(territory, shapes, demand, loads, existing, gap, feedback)
        from ..spaces.areas.timed import TimedAreas

        def build_travel(demand: Demand, needs: Needs) -> Travel:
            return cast("Travel", self.build_space(territory, demand, needs, feedback.part(1, 1)))

        return TimedAreas(territory, shapes, demand, loads, needs, gap, build_travel, feedback)

    def adopt_regions(
        self,
        plane: Plane,
        polygons: Array,
        sites: Array,
        objective: Objective,
        feedback: Feedback,
        whole: Territory | None = None,
        unserved: Array | None = None,
    ) -> tuple[Plane | Travel, Solution]:
        """Return a space, and any regions as a solution in it. A site that is NaN becomes a centre.

        `whole` is the territory of the plane's demand, if that has more ground than the regions.
        The regions that are marked as `unserved` have no depot, and get none.
        """
        solution = plane.adopt_regions(polygons, sites, objective)
        if unserved is not None:
            solution = replace(solution, unserved=np.flatnonzero(unserved))
        if not solution.demand[solution.has_depot].any() and solution.demand.any():
            raise nobody_served_error()
        needs = Needs.for_measuring(solution.sites[solution.has_depot], objective)
        space = self.build_space(whole or plane.territory, plane.demand, needs, feedback)
        if isinstance(space, Plane):
            return space, solution
        is_free = np.isnan(sites[:, 0]) & solution.has_depot
        return space, space.adopt_regions(solution, is_free, objective, feedback)

    def _reuse_surface(self, demand: Demand, needs: Needs) -> Surface | None:
        """Return the last surface, if it suits and has a node for each of the given places."""
        last = self._last
        if last is None or last.demand is not demand:
            return None
        row_of_place = {(x, y): row for row, (x, y) in enumerate(last.given.tolist())}
        rows = [row_of_place.get((x, y), -1) for x, y in needs.given.tolist()]
        if -1 in rows or len(set(rows)) < len(rows) or not last.surface.suits(needs):
            return None
        return replace(last.surface, given=last.surface.given[rows])
