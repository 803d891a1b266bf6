"""From a problem to its plan in any space, with the sites chosen first where it asks for that."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Array, squared_norm
from ..errors import InputError, LimitsError
from ..feedback import Feedback
from ..model.limits import Limits
from ..model.problem import Candidates, Problem, Solution, Start
from ..naming import called
from ..spaces.snapping import distinct_nearest
from ..spaces.space import Space
from .driver import planned

if TYPE_CHECKING:
    from .choosing import Chosen

ATTEMPTS = 10  # to meet a target or a cap, each with more depots than the last
GROWTH = 0.02  # of the count, doubling with each attempt: by how much a cap raises it

SpaceFor = Callable[[Problem, Feedback], Space]


class Sited(NamedTuple):
    space: Space
    solution: Solution
    limits: Limits  # with the capacities of the depots that were chosen


def sited(
    space_for: SpaceFor, problem: Problem, feedback: Feedback, idle_ok: bool = False
) -> Sited:
    """Return a problem's solution. Sites chosen on a table then stay, as existing ones do."""
    existing = len(problem.fixed)
    if not problem.chooses:
        space = space_for(problem, feedback.part(0, 0.1))
        solution = planned(space, problem, feedback.part(0.1, 1), idle_ok)
        return Sited(space, replace(solution, existing=existing), problem.limits)
    from .choosing import Chooser  # a plain run does not wait for these to load

    asked, kept = _with_depots_that_stay(problem)
    places = (
        asked.fixed if asked.candidates is None else np.vstack([asked.fixed, asked.candidates.xy])
    )
    surveyed = replace(
        asked, start=Start(places, np.zeros(0)), limits=replace(asked.limits, moved=None)
    )
    chooser = Chooser(
        space_for(surveyed, feedback.part(0, 0.1)), asked, surveyed, feedback.part(0.1, 0.4)
    )
    count, aim, start, part = problem.count, problem.target, None, feedback.part(0.4, 0.8)
    for attempt in range(ATTEMPTS):
        if aim is not None:
            start = chooser.fewest(aim, count, part.part(0, 0.5))
            count = len(start)
        chooser.history.steps.clear()
        chosen = _in_order(chooser.choose(count, part.part(0.5 * bool(aim), 1), start), asked)
        held, heard = (
            _held(asked, chosen),
            replace(feedback.part(0.8, 1), warnings=[], on_warning=str, prefix=""),
        )
        more = count < chooser.location.size and attempt < ATTEMPTS - 1
        if aim and problem.target and more and chosen.covered < problem.target - 1e-9:
            aim, count = aim + 0.7 * (problem.target - chosen.covered), count + 1
            continue
        try:
            space = space_for(held, heard.part(0, 0))
            solution = planned(space, held, heard, idle_ok)
        except LimitsError:
            if not (more and (problem.may_grow or problem.target)):
                raise
            count = min(count + math.ceil(count * GROWTH * 2**attempt), chooser.location.size)
            continue
        short = problem.target and problem.target - (
            1 - space.measure(solution, problem.objective).cost
        )
        if aim is None or not short or short < 1e-12:
            break
        if not more:
            raise InputError(
                f"With {count:,} depots, the demand within reach is still {short:.2%} short of"
                f" {called('target', 'the target')}: lower it, or loosen the limits."
            )
        aim, count, part = aim + 0.7 * short, count + 1, feedback.part(0.8, 0.8)
    for warning in heard.warnings:
        feedback.warn(warning)
    history = solution.history
    if history.steps:
        chooser.history.remeasure(history.steps[0].cost)
        history.steps = chooser.history.steps + history.steps[1:]
    else:
        history = chooser.history
    rows = (
        np.zeros(0, int)
        if problem.candidates is None
        else kept[np.r_[: len(asked.fixed) - existing, len(asked.fixed) - existing + chosen.rows]]
    )
    solution = replace(
        solution, history=history, existing=existing, chosen=rows, bound=chosen.bound
    )
    return Sited(space, solution, held.limits)


def _with_depots_that_stay(problem: Problem) -> tuple[Problem, Array]:
    """Under a limit on the demand moved, fix the present depots, each at its nearest candidate.

    Also return the candidates' rows: first those that were taken, and then those that are left.
    """
    candidates, fixed = problem.candidates, problem.fixed.reshape(-1, 2)
    rows, stay = np.arange(0 if candidates is None else len(candidates.xy)), fixed
    if problem.limits.moved is not None:
        stay = problem.given.reshape(-1, 2)
        if candidates is not None:
            taken = distinct_nearest(stay[len(fixed) :], candidates.xy)
            left, stay = np.setdiff1d(rows, taken), np.vstack([fixed, candidates.xy[taken]])
            rows, candidates = np.r_[taken, left], Candidates(*(each[left] for each in candidates))
    start = problem.start and problem.start._replace(
        sites=np.vstack([stay, problem.given.reshape(-1, 2)[len(stay) :]])
    )
    return replace(problem, fixed=stay, candidates=candidates, start=start), rows


def _in_order(chosen: Chosen, problem: Problem) -> Chosen:
    """Give each region that is being improved the chosen site that suits it."""
    before = problem.given.reshape(-1, 2)[len(problem.fixed) :]
    if not len(before):
        return chosen
    from scipy.optimize import linear_sum_assignment

    first = linear_sum_assignment(squared_norm(before[:, None] - chosen.xy))[1]
    order, fixed = np.r_[first, np.setdiff1d(np.arange(len(chosen.xy)), first)], len(problem.fixed)
    labels = (
        None if chosen.labels is None else np.r_[:fixed, fixed + np.argsort(order)][chosen.labels]
    )
    return replace(chosen, rows=chosen.rows[order], xy=chosen.xy[order], labels=labels)


def _held(problem: Problem, chosen: Chosen) -> Problem:
    """Return the problem in which the chosen sites are fixed depots."""
    sites, capacity = (
        np.vstack([problem.fixed, chosen.xy]),
        np.full(len(problem.fixed) + len(chosen.xy), np.nan),
    )
    known = problem.limits.capacity[: len(problem.fixed)]
    capacity[: len(known)] = known
    if problem.candidates is not None:
        capacity[len(problem.fixed) :] = problem.candidates.capacity[chosen.rows]
    return replace(
        problem,
        count=len(sites),
        objective=replace(problem.objective, reach=None),
        limits=replace(problem.limits, capacity=capacity),
        fixed=sites,
        may_grow=False,
        start=problem.start and problem.start._replace(sites=sites),
        candidates=None,
        target=None,
        labels=chosen.labels,
    )
