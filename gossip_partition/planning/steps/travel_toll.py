"""Redraw regions by travel time, moving no more than a given demand out of its own.

A tile of ground leaves home only where that saves its demand more than a toll, and only if it then
adjoins its new region.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...feedback import Feedback
from ...model.counting import bisect_count
from ...model.limits import ROUNDING
from ...model.objective import Objective
from ...model.solution import Solution
from ...model.task import Task
from ...spaces.travel.space import Travel
from ...spaces.travel.tiles import Tiles, count_tiles

NO_WAY = 1e9  # minutes: what counts for a trip to a depot that cannot be reached


def move_within_budget(
    travel: Travel, task: Task, today: Array, budget: float, quickest: Solution, feedback: Feedback
) -> Solution:
    """Move the regions `today` towards those in which every node has its `quickest` depot.

    The depots that are free then take their regions' centres.
    """
    quickest = travel.place_depots(quickest, task.given)
    borders = travel.draw_borders(quickest)
    tiles = Tiles(travel, today, count_tiles(task.count), task.fixed, feedback, borders)
    moves = _Moves(tiles, today, quickest, task.objective, feedback.part(0.2, 0.6))

    def is_too_many(movers: int) -> bool:
        feedback.check()
        return moves.measure_moved(moves.make(movers)) > budget * (1 + ROUNDING)

    if is_too_many(0):
        moves.spare_old_exclaves()
    if is_too_many(0):
        raise InputError("The dropped regions hold all the demand that may move: raise that limit.")
    most_movers = bisect_count(is_too_many, 0, len(moves.queue) + 1) - 1
    drawn = travel.bring_depots_home(tiles.draw(quickest, moves.make(most_movers)), task.free)
    return travel.centre_depots(drawn, task.free, task.objective, feedback.part(0.7, 1))


class _Moves:
    """Today's regions on tiles, and the tiles that would gain at their quickest depot."""

    def __init__(
        self,
        tiles: Tiles,
        today: Array,
        quickest: Solution,
        objective: Objective,
        feedback: Feedback,
    ) -> None:
        self._tiles = tiles
        self._today = tiles.label_by(today)  # past the last region where that is dropped
        table = tiles.tabulate(quickest.depots, objective, feedback)
        self._quickest, _ = table.trips.nearest(np.arange(table.site_count))
        is_dropped = self._today >= table.site_count
        self._start = np.where(is_dropped, self._quickest, self._today)

        def cost_per_demand(labels: Array) -> Array:
            trips = table.trips.between(np.arange(len(table)), labels)
            return objective.f(np.minimum(trips, NO_WAY))

        gain = cost_per_demand(self._start) - cost_per_demand(self._quickest)
        gainers = np.flatnonzero(gain > 0)
        self.queue = gainers[np.argsort(-gain[gainers], kind="stable")]  # the most gain first
        self._may_stay_apart = np.zeros(len(table), bool)

    def spare_old_exclaves(self) -> None:
        """Leave the pieces that are stray today as they are, since to mend them moves demand."""
        self._may_stay_apart = self._tiles.find_strays(self._today)

    def make(self, movers: int) -> Array:
        """Return the labels once the first so many of the queue have moved, if they can."""
        tiles = self._tiles
        labels = self._start.copy()
        moving = self.queue[:movers]
        labels[moving] = self._quickest[moving]
        labels = np.where(tiles.find_strays(labels), self._start, labels)
        is_old_exclave = self._may_stay_apart & (labels == self._today)
        return tiles.tiling.absorb_strays(labels, tiles.find_strays(labels) & ~is_old_exclave)

    def measure_moved(self, labels: Array) -> float:
        """Return the demand that is in another region than today."""
        return float(self._tiles.demand[labels != self._today].sum())
