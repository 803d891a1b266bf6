"""Redraw regions by travel time, moving no more than a given demand out of its own.

Demand leaves home only where that saves it more than a toll. For given depots, no other choice
gains more for the demand moved.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely
from scipy import ndimage

from ...arrays import Array
from ...demand.base import points_each
from ...errors import InputError
from ...feedback import Feedback
from ...geometry.cut import cut
from ...geometry.polygons import areas_only
from ...gossip.plane.coast import lines_of, regions_at, table_of
from ...model.objective import Objective
from ...model.solution import Solution
from ...model.task import Task
from ...spaces.travel.outlines import Pins, drawing, remove_specks
from ...spaces.travel.space import Travel

MAX_DRAWINGS = 6  # each with fewer movers, until the polygons keep the limit; the last has none
NO_WAY = 1e9  # minutes: what counts for a trip to a depot that cannot be reached


def move_within_budget(
    travel: Travel, task: Task, today: Array, budget: float, quickest: Solution, feedback: Feedback
) -> Solution:
    """Move the regions `today` towards those in which every node has its `quickest` depot.

    The depots that are free then take their regions' centres.
    """
    quickest = travel.place_depots(quickest, task.given)
    redrawing = _Redrawing(travel, today, quickest, task.objective)
    polygons = _spend_budget(redrawing, budget, feedback.part(0, 0.7))
    members = travel.demand.sample(points_each(task.count), polygons)
    drawn = Solution.drawn(polygons, quickest.sites, quickest.moved, members, quickest.history)
    return travel.centre_depots(
        replace(drawn, depots=quickest.depots), task.free, task.objective, feedback.part(0.7, 1)
    )


class _Redrawing:
    """Today's regions, in which any clients can be given to their quickest depots."""

    def __init__(
        self, travel: Travel, today: Array, quickest: Solution, objective: Objective
    ) -> None:
        self.travel = travel
        self.today = today
        self.count = len(quickest.depots)
        surface = travel.surface
        self._cells = len(surface.grid.land)
        self.gain, self.movable_demand = self._find_gains(quickest.depots, objective)
        owner = quickest.labels[travel.node_of_client]
        labels, pins = remove_specks(surface, owner, quickest.sites, np.inf)
        self._quickest = drawing(surface, labels[: self._cells], pins)
        self._today_edges = table_of(travel.territory, today)
        point_cells = surface.grid.cell_at(surface.grid.from_plane(surface.clients.points.xy))
        self._cell_of_client = np.r_[: self._cells, point_cells]

    def draw(self, movers: Array, feedback: Feedback) -> Array:
        """Return the regions once these clients have moved."""
        surface, territory = self.travel.surface, self.travel.territory
        moves = np.isin(np.arange(len(self.gain)), movers)
        # Ground that is where it should be may go along, which leaves no sliver of the old border.
        beside = ndimage.maximum_filter(moves[: self._cells].reshape(surface.grid.shape), 3).ravel()
        moves = (moves | (beside[self._cell_of_client] & (self.gain <= 0))).astype(int)
        pins = Pins(surface.clients.points.xy, moves[self._cells :])
        moving = drawing(surface, moves[: self._cells], pins)

        def region_at(xy: Array) -> Array:
            home = regions_at(self._today_edges, xy)
            leaves = (moving.region_at(xy) > 0) | (home >= self.count)
            return np.where(leaves, self._quickest.region_at(xy), home)

        lines = [lines_of(territory, self._today_edges), self._quickest.borders, moving.borders]
        starts, ends = map(np.concatenate, zip(*lines, strict=True))
        return cut(territory, (starts, ends), region_at, self.count, feedback)

    def measure_moved(self, polygons: Array) -> float:
        """Return the demand that is in another region than today."""
        unchanged = areas_only(shapely.intersection(self.today[: self.count], polygons))
        return self.travel.total - self.travel.demand.sums(unchanged).sum()

    def _find_gains(self, depots: Array, objective: Objective) -> tuple[Array, Array]:
        """Return what each client saves at its quickest depot, and the demand that would move."""
        surface, times = self.travel.surface, self.travel.times
        shares = surface.shares(np.zeros(0), self.today)
        client, region, demand = (values[shares.region < self.count] for values in shares)
        minutes = np.nan_to_num(times.minutes(depots, client, region), nan=NO_WAY)
        quickest_depot, least_minutes = times.quickest(depots, client)
        saving = objective.f(minutes) - objective.f(least_minutes)
        gains = (quickest_depot != region) & (saving > 0)
        gain = np.zeros(len(surface.clients.node))
        np.maximum.at(gain, client[gains], saving[gains])
        return gain, np.bincount(client[gains], demand[gains], len(gain))


def _spend_budget(redrawing: _Redrawing, budget: float, feedback: Feedback) -> Array:
    """Return regions in which those who gain most have moved, and no more than the budget has."""
    gainers = np.flatnonzero(redrawing.gain > 0)
    queue = gainers[np.argsort(-redrawing.gain[gainers], kind="stable")]
    queued_demand = np.cumsum(redrawing.movable_demand[queue])
    dropped_demand = redrawing.travel.demand.sums(redrawing.today)[redrawing.count :].sum()
    allowance = budget - dropped_demand
    for attempt in range(MAX_DRAWINGS):
        if attempt == MAX_DRAWINGS - 1:
            allowance = 0.0
        polygons = redrawing.draw(queue[queued_demand <= allowance], feedback)
        moved = redrawing.measure_moved(polygons)
        if moved <= budget * (1 + 1e-9):
            return polygons
        allowance -= 1.2 * 2**attempt * (moved - budget) + 1e-3 * budget
    raise InputError("The dropped regions hold all the demand that may move: raise that limit.")
