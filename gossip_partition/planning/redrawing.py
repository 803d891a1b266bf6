"""Redraw the user's regions, district by district, around those that are locked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely

from ..arrays import Array, sums_by
from ..demand.base import Demand, load_totals
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.polygons import union
from ..geometry.territory import Territory
from ..inputs.demand import DemandSource
from ..inputs.depots import Depots
from ..model.objective import Objective
from ..model.problem import Problem, Solution, Start
from ..spaces.space import Space
from .metric import Metric
from .request import Request
from .siting import sited


@dataclass(frozen=True)
class Before:
    """The user's regions once repaired, followed by an empty row for each region to add."""

    ids: Array
    polygons: Array
    sites: Array
    depot: Array  # each one's row among the existing depots, or -1
    dropped: Array
    locked: Array


@dataclass(frozen=True)
class Redrawing:
    """What every district's redrawing has in common."""

    request: Request
    objective: Objective
    metric: Metric
    territory: Territory
    source: DemandSource
    before: Before
    depots: Depots
    areas: Array | None = None  # polygons that stay whole

    def of(self, chosen: Array, budget: float | None, feedback: Feedback) -> tuple[Array, Solution]:
        """Redraw the `chosen` regions. Return the rows of those that remain, and their solution."""
        before, territory, demand = self.before, self.territory, self.source.whole
        if not chosen.all():
            territory = territory.part(union(before.polygons[chosen]))
            demand = self.source.within(territory)
        # A region that the repair left without ground starts afresh, like an added one.
        fixed, rows = before.depot >= 0, np.flatnonzero(chosen & ~before.dropped)
        new = shapely.is_empty(before.polygons) & ~fixed
        rows = rows[np.lexsort((new[rows], ~fixed[rows]))]
        request = replace(self.request, count=len(rows), add=None)
        stay, offered = rows[fixed[rows]], np.arange(len(self.depots.every) - len(self.depots))
        if not chosen.all():  # candidates go with the regions that they are in, or nearest to
            spots = shapely.points(self.depots.every.points[len(self.depots) :])
            offered = offered[chosen[shapely.STRtree(before.polygons).nearest(spots)]]
        problem = request.problem(
            self.objective,
            load_totals(demand)[0],
            before.sites[stay],
            self.depots.capacity_of(before.depot[stay]),
            self.depots.offered(offered),
        )
        polygons = before.polygons[np.r_[rows, np.flatnonzero(chosen & before.dropped)]]
        start = Start(before.sites[rows[~new[rows]]], polygons)
        problem = replace(problem, start=start, limits=replace(problem.limits, moved=budget))
        found = sited(partial(self._space, territory, demand), problem, feedback).solution
        return rows, replace(found, chosen=offered[found.chosen])

    def _space(
        self, territory: Territory, demand: Demand, problem: Problem, feedback: Feedback
    ) -> Space:
        if self.areas is None:
            return self.metric.space(territory, demand, problem, feedback)
        shapes = self.areas[
            shapely.intersects(territory.shape, shapely.point_on_surface(self.areas))
        ]
        if problem.count > len(shapes):
            raise InputError(
                f"{problem.count:,} regions cannot be made of {len(shapes):,} areas: add fewer."
            )
        loads = tuple(load.sums(shapes) for load in demand.loads)
        return self.metric.areas(territory, shapes, demand, loads, problem, None, feedback)


def districts_to_add_to(district: Array, remain: Array, need: Array, add: int) -> Array:
    """Return a district for each region to add: always the one with the most `need` per region."""
    count = district.max() + 1
    need, regions, chosen = sums_by(district, need, count), sums_by(district, remain, count), []
    for _ in range(add):
        chosen.append(np.argmax(need / np.maximum(regions, 1e-9)))
        regions[chosen[-1]] += 1
    return np.array(chosen, int)


def require_takers(names: list[str], district: Array, before: Before) -> None:
    """Refuse to drop a region whose district has no other to take its ground."""
    for bare in np.setdiff1d(district[before.dropped], district[~before.dropped & ~before.locked]):
        raise InputError(f"{names[bare]} has no region left to take the dropped ground: spare one.")
