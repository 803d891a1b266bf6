"""Redraw the user's regions, district by district, around those that are locked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Array, sums_by
from ..demand.base import Demand, load_totals, loads_in
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.locating import locate_or_nearest
from ..geometry.polygons import union
from ..geometry.territory import Territory
from ..inputs.demand import DemandSource
from ..inputs.depots import Depots
from ..model.history import History
from ..model.objective import Objective
from ..model.problem import Start
from ..model.solution import Solution
from ..model.wholes import Wholes
from ..spaces.lumps import list_whole_points
from ..spaces.needs import Needs
from ..spaces.space import Space
from .driver import solve_problem
from .metric import Metric
from .parts import solve_parts
from .request import Request


@dataclass(frozen=True)
class Roster:
    """The user's regions once repaired, followed by an empty row for each region to add."""

    ids: Array
    polygons: Array
    sites: Array
    moved: Array  # metres from each depot's ideal place
    demand: Array
    depot_rows: Array  # among the existing depots and the candidates, or -1
    district: Array
    dropped: Array
    locked: Array

    def sum_open_demand(self) -> Array:
        """Return each district's demand outside its locked regions."""
        return self._sum_by_district(np.where(self.locked, 0, self.demand))

    def sum_dropped_demand(self) -> Array:
        return self._sum_by_district(np.where(self.dropped, self.demand, 0))

    def _sum_by_district(self, values: Array) -> Array:
        return sums_by(self.district, values, self.district.max() + 1)


class Redrawn(NamedTuple):
    """Some rows of a roster, after gossip."""

    rows: Array
    solution: Solution


@dataclass(frozen=True)
class Redrawing:
    """What every district's redrawing has in common."""

    request: Request
    objective: Objective
    metric: Metric
    territory: Territory
    source: DemandSource
    before: Roster
    depots: Depots
    areas: Array | None = None  # polygons that stay whole

    def redraw_all(
        self, names: list[str], max_moved: float | None, feedback: Feedback
    ) -> tuple[Roster, list[History]]:
        """Return the roster with the districts of these `names` redrawn, and how that went."""
        before = self.before
        _require_takers(names, before)
        open_demand = before.sum_open_demand()
        if not open_demand.any():
            raise InputError("The regions that are not locked hold no demand: lock fewer.")
        budgets = _share_budget(before, max_moved, self.source.whole.total)

        def redraw_district(district: int, feedback: Feedback) -> Redrawn:
            if not open_demand[district]:
                raise InputError(
                    "it has no demand by which to share out a dropped region: keep it."
                )
            is_open = (before.district == district) & ~before.locked
            return self._redraw(is_open, budgets[district], feedback)

        districts = np.union1d(
            np.flatnonzero(open_demand), before.district[before.dropped]
        ).tolist()
        own_names = [names[district] for district in districts]
        parts = solve_parts(districts, redraw_district, open_demand[districts], feedback, own_names)
        return self._join(parts), [part.solution.history for part in parts]

    def list_wholes(self, polygons: Array) -> Wholes | None:
        """Return the areas or points of which these regions are made."""
        demand = self.source.whole
        if self.areas is None:
            return list_whole_points(demand, polygons)
        from ..spaces.areas.space import list_whole_areas  # other runs do not wait for it to load

        region = shapely.STRtree(polygons).nearest(shapely.point_on_surface(self.areas))
        return list_whole_areas(self.territory, self.areas, loads_in(demand, self.areas), region)

    def _redraw(self, is_open: Array, budget: float | None, feedback: Feedback) -> Redrawn:
        """Redraw the regions that are open, of which those that are not dropped remain."""
        before, depots = self.before, self.depots
        territory, demand = self.territory, self.source.whole
        candidates = np.arange(len(depots.every) - len(depots))
        if not is_open.all():
            territory = territory.part(union(before.polygons[is_open]))
            demand = self.source.within(territory)
            # Candidates go with the regions that they are in, or nearest to.
            points = depots.every.points[len(depots) :]
            candidates = candidates[is_open[locate_or_nearest(points, before.polygons)]]

        is_fixed = before.depot_rows >= 0
        # A region that the repair left without ground starts afresh, like an added one.
        is_new = shapely.is_empty(before.polygons) & ~is_fixed
        rows = np.flatnonzero(is_open & ~before.dropped)
        rows = rows[np.lexsort((is_new[rows], ~is_fixed[rows]))]  # the fixed first, the new last
        fixed_rows = rows[is_fixed[rows]]
        dropped_rows = np.flatnonzero(is_open & before.dropped)
        start = Start(
            sites=before.sites[rows[~is_new[rows]]],
            polygons=before.polygons[np.r_[rows, dropped_rows]],
            budget=budget,
        )
        problem = self.request.pose_problem(
            self.objective,
            load_totals(demand)[0],
            count=len(rows),
            fixed=before.sites[fixed_rows],
            capacity=depots.capacity_of(before.depot_rows[fixed_rows]),
            candidates=depots.offered(candidates),
            start=start,
        )
        build_space = partial(self._build_space, territory, demand)
        solution = solve_problem(problem, build_space, feedback).solution
        return Redrawn(rows, replace(solution, chosen=candidates[solution.chosen]))

    def _build_space(
        self, territory: Territory, demand: Demand, needs: Needs, feedback: Feedback
    ) -> Space:
        if self.areas is None:
            return self.metric.build_space(territory, demand, needs, feedback)
        is_inside = shapely.intersects(territory.shape, shapely.point_on_surface(self.areas))
        shapes = self.areas[is_inside]
        if needs.count > len(shapes):
            raise InputError(
                f"{needs.count:,} regions cannot be made of {len(shapes):,} areas: add fewer."
            )
        loads = tuple(load.sums(shapes) for load in demand.loads)
        return self.metric.build_areas(territory, shapes, demand, loads, needs, feedback)

    def _join(self, parts: list[Redrawn]) -> Roster:
        before = self.before
        after = replace(
            before,
            polygons=before.polygons.copy(),
            sites=before.sites.copy(),
            moved=before.moved.copy(),
            depot_rows=before.depot_rows.copy(),
        )
        for rows, solution in parts:
            after.polygons[rows] = solution.polygons
            after.sites[rows] = solution.sites
            after.moved[rows] = solution.moved
            at_candidates = rows[len(rows) - len(solution.chosen) :]
            after.depot_rows[at_candidates] = len(self.depots) + solution.chosen
        return after


def _require_takers(names: list[str], roster: Roster) -> None:
    """Refuse to drop a region whose district has no other to take its ground."""
    can_take = ~roster.dropped & ~roster.locked
    bare = np.setdiff1d(roster.district[roster.dropped], roster.district[can_take])
    if len(bare):
        raise InputError(
            f"{names[bare[0]]} has no region left to take the dropped ground: spare one."
        )


def _share_budget(roster: Roster, max_moved: float | None, total: float) -> list[float | None]:
    """Return the demand that may move in each district: what must, and its share of the rest."""
    open_demand = roster.sum_open_demand()
    if max_moved is None:
        return [None] * len(open_demand)
    forced = roster.sum_dropped_demand()
    spare = max_moved * total - forced.sum()
    if spare < 0:
        raise InputError(
            f"The dropped regions hold {forced.sum() / total:.2%} of the demand, over the"
            f" {max_moved:.2%} that may move: raise that limit."
        )
    return list(forced + spare * open_demand / open_demand.sum())
