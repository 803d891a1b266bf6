"""Follow a route and, if its regions miss a limit, again with narrower bounds or more regions."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array
from ..errors import LimitsError
from ..feedback import Feedback, amount
from ..model.counting import raise_count_until_enough
from ..model.limits import Bounds
from ..model.solution import Solution
from ..model.task import Task
from ..naming import name_option
from ..spaces.space import Divisible
from .routes import Route

ATTEMPTS = 12  # to keep a cap, each with more regions or narrower bounds than the last
MAX_NARROWINGS = 3  # of the bounds, where regions miss them as drawn but not as the solver weighed
GROWTH = 0.01  # of the count, doubling with each attempt: the least by which it rises


def solve_with_retries(
    space: Divisible, task: Task, route: Route, feedback: Feedback, *, may_grow: bool
) -> Solution:
    """Return a solution with no region over its cap, or refuse with the numbers."""
    counts = space.possible_counts(task, may_grow)
    most = counts.stop - 1 if may_grow else task.count
    if counts.start > most:
        raise LimitsError(
            f"The demand needs at least {counts.start:,} regions of at most"
            f" {amount(task.limits.cap)} ({name_option('max_demand')}), not {task.count:,}: raise"
            " one of the two."
        )
    attempts = _Attempts(space, task, route, most, feedback)
    return attempts.solve(max(task.count, counts.start))


class _Attempts:
    """Attempts at one task. Its bounds stay narrowed from one count to the next."""

    solution: Solution  # of the last attempt

    def __init__(
        self, space: Divisible, task: Task, route: Route, most: int, feedback: Feedback
    ) -> None:
        self._space = space
        self._task = task
        self._route = route
        self._most = most  # regions
        self._feedback = feedback
        self._attempts = 0
        self._narrowings = 0

    def solve(self, first_count: int) -> Solution:
        """Return the first attempt that keeps the cap. Most tasks need only one."""
        raise_count_until_enough(self._try_count, first_count)
        return self.solution

    def _try_count(self, count: int) -> int | None:
        """Solve with so many regions. Return None if they keep the cap, or else the next count."""
        self._task = self._task.with_count(count)
        while True:
            self._attempt()
            if not self._task.is_limited:
                return None
            loads = self._space.region_loads(self.solution)
            bounds = self._task.limits.bounds(count, loads.sum(axis=0))
            miss = self._find_miss_from_drawing(bounds, loads)
            if not miss or self._narrowings == MAX_NARROWINGS or self._attempts == ATTEMPTS:
                break
            self._task = self._task.narrowed(2 * miss)
            self._narrowings += 1
        excess = bounds.over(loads)
        if not excess.any():
            return None
        if count >= self._most or self._attempts == ATTEMPTS:
            raise self._explain_failure(bounds, loads)
        more = max(excess.sum() / bounds.cap.max(), count * GROWTH * 2 ** (self._attempts - 1))
        higher = min(count + math.ceil(more), self._most)
        self._feedback.info(
            f"{count:,} regions could not be kept under the cap; trying {higher:,}."
        )
        return higher

    def _attempt(self) -> None:
        """Follow the route. Each attempt fills nine tenths of the progress that is left."""
        feedback = self._feedback.part(1 - 0.1**self._attempts, 1 - 0.1 ** (self._attempts + 1))
        self.solution = self._route(self._task, feedback)
        self._attempts += 1

    def _find_miss_from_drawing(self, bounds: Bounds, drawn_loads: Array) -> float:
        """Return the worst miss of the regions as drawn, if the solver itself saw none."""
        excess = bounds.over(drawn_loads)
        misses = np.where(bounds.exact, 0, bounds.misses(drawn_loads))
        misses[:, 0] = np.maximum(misses[:, 0], excess / bounds.target[:, 0])
        weighed_loads = self.solution.loads
        solver_met_all = bounds.met(weighed_loads, equal=np.inf)
        solver_kept_cap = excess.any() and not bounds.over(weighed_loads).any()
        return float(misses.max()) if solver_met_all or solver_kept_cap else 0.0

    def _explain_failure(self, bounds: Bounds, loads: Array) -> LimitsError:
        worst = bounds.over(loads).argmax()
        cap = "its capacity"
        if bounds.cap[worst] == self._task.limits.cap:
            cap = name_option("max_demand", "the largest demand")
        return LimitsError(
            f"No way was found to keep {len(loads):,} regions at or under {cap} of"
            f" {amount(bounds.cap[worst])}; the fullest holds {amount(loads[worst, 0])}."
            f" {self._space.describe_obstacle(self._task)} Ask for more regions, or raise the"
            " largest demand."
        )
