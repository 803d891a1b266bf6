"""The one way from a problem to its solution, for every tool and every space.

The driver makes tasks of the problem, and has `routes` solve them. It tries again, with more
regions, until a cap or a target is met, and says what still falls short.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError, LimitsError
from ..feedback import Feedback
from ..model.counting import raise_count_until_enough
from ..model.history import History
from ..model.limits import Limits
from ..model.problem import Problem
from ..model.solution import Solution
from ..model.task import Task
from ..naming import name_option
from ..spaces.needs import Needs
from ..spaces.space import Divisible, Space
from . import steps
from .limit_report import LimitReport
from .retries import solve_with_retries
from .routes import choose_route, choose_sites
from .siting import Siting

if TYPE_CHECKING:
    from .steps.sites import NewDepots

SITE_ATTEMPTS = 10  # to meet a target or a cap, each with more depots than the last
SITE_GROWTH = 0.02  # of the count, doubling with each attempt: by how much a cap raises it
AIM_GAIN = 0.7  # of the share by which a target was missed: how much higher the next try aims

SpaceBuilder = Callable[[Needs, Feedback], Space]  # it gives a `Plane`, a `Travel` or `Areas`


class Answer(NamedTuple):
    space: Space
    solution: Solution
    limits: Limits  # with the capacities of the depots that were chosen


def solve_problem(
    problem: Problem, build_space: SpaceBuilder, feedback: Feedback, *, idle_ok: bool = False
) -> Answer:
    """Return a problem's regions, or refuse. New depots must serve somebody, unless `idle_ok`."""
    if problem.chooses_sites:
        return _SiteTrials(problem, build_space, feedback, idle_ok).solve()
    task = Task.of(problem)
    space = build_space(Needs.for_regions(task), feedback.part(0, 0.1))
    solution = solve_task(space, task, feedback.part(0.1, 1), may_grow=problem.may_grow)
    _review(space, task, solution, feedback, idle_ok)
    return Answer(space, replace(solution, existing=len(problem.fixed)), problem.limits)


def solve_task(
    space: Divisible,
    task: Task,
    feedback: Feedback,
    *,
    may_grow: bool = False,
    assignment: Array | None = None,
) -> Solution:
    """Return regions in a space that is already built, with none over its cap, or refuse."""
    route = choose_route(space, task, assignment)
    return solve_with_retries(space, task, route, feedback, may_grow=may_grow)


def solve_as_far_as_possible(space: Divisible, task: Task, feedback: Feedback) -> Solution:
    """Return the best regions that one attempt finds, for a draft that may miss its limits."""
    return choose_route(space, task)(task, feedback)


class _SiteTrials:
    """Attempts that each choose sites, and then draw regions around them."""

    # Of the last attempt that was drawn.
    _chosen: NewDepots
    _answer: Answer
    _warnings: list[str]

    def __init__(
        self, problem: Problem, build_space: SpaceBuilder, feedback: Feedback, idle_ok: bool
    ) -> None:
        self._problem = problem
        self._build_space = build_space
        self._feedback = feedback
        self._idle_ok = idle_ok
        self._siting = Siting(problem)
        site_task = self._siting.site_task
        # One table of clients and sites serves every attempt.
        space = build_space(Needs.for_sites(site_task), feedback.part(0, 0.1))
        self._search = steps.sites.SiteSearch(space, site_task, feedback.part(0.1, 0.4))
        self._choosing = feedback.part(0.4, 0.8)
        self._aim = problem.target  # the share to cover on the table, which may have to be more
        self._attempts = 0

    def solve(self) -> Answer:
        """Return the first attempt that meets any target and cap. Most problems need only one."""
        raise_count_until_enough(self._try_count, self._problem.count)
        return self._conclude()

    def _try_count(self, count: int) -> int | None:
        """Solve with so many depots. Return None if they are enough, or else the next count."""
        problem = self._problem
        self._attempts += 1
        chosen = self._choose_sites(count)
        count = len(self._siting.site_task.fixed) + len(chosen.xy)  # a target may have raised it
        most = self._search.swap_table.site_count
        may_retry = count < most and self._attempts < SITE_ATTEMPTS
        if problem.target and may_retry and chosen.covered < problem.target - 1e-9:
            self._aim_higher(problem.target - chosen.covered)
            return count + 1
        try:
            self._solve_around_sites(chosen)
        except LimitsError:
            if not (may_retry and (problem.may_grow or problem.target)):
                raise
            more = math.ceil(count * SITE_GROWTH * 2 ** (self._attempts - 1))
            return min(count + more, most)
        missed = self._measure_miss_of_target()
        if missed < 1e-12:
            return None
        if not may_retry:
            raise InputError(
                f"With {count:,} depots, the demand within reach is still {missed:.2%} short of"
                f" {name_option('target', 'the target')}: lower it, or loosen the limits."
            )
        self._aim_higher(missed)
        self._choosing = self._feedback.part(0.8, 0.8)
        return count + 1

    def _conclude(self) -> Answer:
        """Return the last attempt, and pass on its warnings."""
        for warning in self._warnings:
            self._feedback.warn(warning)
        solution = self._answer.solution
        solution = replace(
            solution,
            history=_join_histories(self._search.history, solution.history),
            existing=len(self._problem.fixed),
            chosen=self._siting.list_candidate_rows(self._chosen),
            bound=self._chosen.bound,
        )
        return self._answer._replace(solution=solution)

    def _choose_sites(self, count: int) -> NewDepots:
        feedback = self._choosing
        cover = None
        if self._aim is not None:
            cover = self._search.find_small_cover(self._aim, count, feedback.part(0, 0.5))
            count = len(cover)
            feedback = feedback.part(0.5, 1)
        return self._siting.match_to_today(choose_sites(self._search, count, cover, feedback))

    def _solve_around_sites(self, chosen: NewDepots) -> None:
        """Solve with the chosen sites fixed. Warnings wait, as this attempt may not be the last."""
        feedback = self._feedback.part(0.8, 1).buffered()
        task = self._siting.make_task(chosen)
        space = self._build_space(Needs.for_regions(task), feedback.part(0, 0))
        solution = solve_task(space, task, feedback, assignment=chosen.labels)
        _review(space, task, solution, feedback, self._idle_ok)
        self._chosen = chosen
        self._answer = Answer(space, solution, task.limits)
        self._warnings = feedback.warnings

    def _measure_miss_of_target(self) -> float:
        """Return the share of demand by which the drawn regions fall short of any target."""
        problem = self._problem
        if not problem.target:
            return 0.0
        uncovered = self._answer.space.measure(self._answer.solution, problem.objective).cost
        return problem.target - (1 - uncovered)

    def _aim_higher(self, missed: float) -> None:
        self._aim = (self._aim or 0) + AIM_GAIN * missed


def _join_histories(choosing: History, drawing: History) -> History:
    """Return the steps of the choice of sites, and then those that followed their seeding."""
    if not drawing.steps:
        return choosing
    choosing.remeasure(drawing.steps[0].cost)
    return replace(drawing, steps=choosing.steps + drawing.steps[1:])


def _review(
    space: Space, task: Task, solution: Solution, feedback: Feedback, idle_ok: bool
) -> None:
    """Say how the regions stand against the limits, and refuse new depots that serve nobody."""
    if task.is_limited:
        report = LimitReport.of_solution(task.limits, space, solution)
        cause = "" if report.met else space.describe_obstacle(task.with_count(len(solution.loads)))
        report.review(feedback, cause)
    if task.is_limited and space.kind == "plane":
        _warn_of_displaced_depots(space, task, solution, feedback)
    is_idle = solution.demand == 0
    if not is_idle.any():
        return
    if idle_ok:
        feedback.warn(f"{np.count_nonzero(is_idle):,} regions hold no demand.")
    elif not is_idle[len(task.fixed) :].any():
        feedback.warn(
            f"{np.count_nonzero(is_idle):,} depots are nearest to no demand. They are"
            " kept, and those that are nearest to no ground have an empty region."
        )
    elif task.start is not None and task.budget is not None:
        if is_idle[len(task.start.sites) :].any():
            raise InputError(
                "Too little demand may move to fill the added regions: raise"
                f" {name_option('max_moved', 'that limit')}."
            )
        feedback.warn(f"{np.count_nonzero(is_idle):,} of today's regions hold no demand.")
    else:
        raise InputError(
            f"The demand lies in too few places for {len(is_idle):,} regions to each hold some: ask"
            " for fewer."
        )


def _warn_of_displaced_depots(
    space: Space, task: Task, solution: Solution, feedback: Feedback
) -> None:
    displaced = len(steps.plane.find_displaced_depots(space.territory, solution))
    if not displaced:
        return
    cure = "" if task.connected else f" To forbid that, set {name_option('connected')}."
    feedback.warn(f"To keep the limits, {displaced:,} depots lie in another depot's region.{cure}")
