"""The one way from a request to a solution in any space: the count, the cap, and the checks."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..errors import InputError, LimitsError
from ..feedback import Feedback, amount
from ..model.limits import ROUNDING, Limits, counted
from ..model.problem import Problem, Solution
from ..model.sizes import MAX_REGIONS
from ..naming import called
from ..spaces.space import Solver
from .standing import Standing

ATTEMPTS = 12  # to keep a cap, each with more regions or narrower bounds than the last
MAX_NARROWINGS = 3  # of the bounds, where regions miss them as drawn but not as the solver weighed
GROWTH = 0.01  # of the count, doubling with each attempt: the least by which it rises


def region_count(asked: int | None, limits: Limits, total: float, existing: int = 0) -> int:
    """Return the number of regions to make, or refuse what cannot be met."""
    needed, cap = limits.needed(total, existing), amount(limits.cap) if limits.cap else ""
    if asked is None and limits.cap is None and not existing:
        raise InputError(
            f"{called('count', 'The number of regions')} is missing: give it, or a largest demand,"
            " or existing depots."
        )
    if asked is not None and asked < existing:
        raise InputError(
            f"The number of regions, {asked:,}, includes the {existing:,} existing depots: ask for"
            f" at least {existing:,}."
        )
    if asked is not None and asked < needed and not np.isfinite(limits.capacity).any():
        raise LimitsError(
            f"{asked:,} regions of at most {cap} cannot hold a demand of {amount(total)}: ask for"
            f" at least {needed:,} regions, or raise the largest demand to"
            f" {amount(_rounded_up(total / asked))}."
        )
    if needed > MAX_REGIONS:
        raise InputError(
            f"A demand of {amount(total)} needs {needed:,} regions of at most {cap}, over the limit"
            f" of {MAX_REGIONS:,}: raise the largest demand."
        )
    count = asked or max(needed, existing, 1)
    if total:
        _require_room(limits, count, total)
    return count


def count_among(asked: int | None, limits: Limits, total: float, capacity: Array) -> int:
    """As `region_count`, where new depots are among candidates that have these capacities."""
    existing, most = len(limits.capacity), len(limits.capacity) + len(capacity)
    largest = -np.sort(-np.nan_to_num(capacity, nan=np.inf, posinf=np.inf))
    limits = replace(limits, capacity=np.r_[limits.capacity, largest])
    enough = np.cumsum(limits.caps(most)).searchsorted(total * (1 - ROUNDING)) + 1
    count = asked or int(np.clip(enough, existing, most))
    if count > most or not count:
        raise LimitsError(
            f"{max(count - existing, 1):,} new depots are needed, but only {len(capacity):,}"
            " candidates are usable: ask for fewer, or give more."
        )
    return region_count(count, limits, total, existing)


def _require_room(limits: Limits, count: int, total: float) -> None:
    """Refuse capacities or a minimum with which so many regions cannot hold the total."""
    caps, least, what = limits.caps(count), limits.least or 0, counted(limits)
    if not caps.all():
        raise InputError(
            "A depot that stays has a capacity of zero: drop its region, or give it some."
        )
    if caps.sum() < total * (1 - ROUNDING):
        raise LimitsError(
            f"The {count:,} depots have a capacity of {amount(caps.sum())} in all, too little for"
            f" {what} of {amount(total)}: add depots, or raise their capacity by"
            f" {amount(total - caps.sum())}."
        )
    if count * least > total * (1 + ROUNDING):
        raise LimitsError(
            f"{count:,} regions of at least {amount(least)} need more than {what} of"
            f" {amount(total)}: ask for at most {int(total / least):,} regions, or lower"
            f" {called('min_demand')}."
        )
    most = limits.bounds(count, np.array([total])).upper.min()
    if most < least * (1 - ROUNDING):
        raise LimitsError(
            f"By its capacity, one depot may hold only {amount(most)}, under"
            f" {called('min_demand', 'the smallest demand')} of {amount(least)}: lower that."
        )


def solved(space: Solver, problem: Problem, feedback: Feedback) -> Solution:
    """Return a solution with no region over the cap, or refuse with the numbers."""
    limits, counts = problem.limits, space.counts(problem)
    if counts.start > (counts.stop - 1 if problem.may_grow else problem.count):
        raise LimitsError(
            f"The demand needs at least {counts.start:,} regions of at most {amount(limits.cap)}"
            f" ({called('max_demand')}), not {problem.count:,}: raise one of the two."
        )
    problem, narrowings = replace(problem, count=max(problem.count, counts.start)), 0
    for attempt in range(ATTEMPTS):
        solution = space.settle(problem, feedback.part(1 - 0.1**attempt, 1 - 0.1 ** (attempt + 1)))
        if not limits.on_loads:
            return solution
        held = space.held(solution)
        bounds = limits.bounds(problem.count, held.sum(axis=0))
        over, missed = bounds.over(held), np.where(bounds.exact, 0, bounds.misses(held))
        missed[:, 0] = np.maximum(missed[:, 0], over / bounds.target[:, 0])
        as_weighed = bounds.met(solution.loads, np.inf) or (
            over.any() and not bounds.over(solution.loads).any()
        )
        if missed.any() and as_weighed and narrowings < MAX_NARROWINGS:
            narrower = replace(limits, margin=problem.limits.margin + 2 * missed.max())
            problem, narrowings = replace(problem, limits=narrower), narrowings + 1
        elif not over.any():
            return solution
        elif problem.may_grow and problem.count < counts[-1]:
            more = max(over.sum() / bounds.cap.max(), problem.count * GROWTH * 2**attempt)
            count = min(problem.count + math.ceil(more), counts[-1])
            feedback.info(
                f"{problem.count:,} regions could not be kept under the cap; trying {count:,}."
            )
            problem = replace(problem, count=count)
        else:
            break
    worst = over.argmax()
    cap = (
        "its capacity"
        if bounds.cap[worst] != limits.cap
        else called("max_demand", "the largest demand")
    )
    raise LimitsError(
        f"No way was found to keep {len(over):,} regions at or under {cap} of"
        f" {amount(bounds.cap[worst])}; the fullest holds {amount(held[worst, 0])}."
        f" {space.obstacle(problem)} Ask for more regions, or raise the largest demand."
    )


def planned(space: Solver, problem: Problem, feedback: Feedback, idle_ok: bool = False) -> Solution:
    """As `solved`, and say what falls short. New depots must serve somebody, unless `idle_ok`."""
    solution = solved(space, problem, feedback)
    held, fixed = solution.demand, len(problem.fixed)
    if problem.limits.on_loads:
        standing = Standing.of(problem.limits, space.held(solution))
        standing.review(feedback, "" if standing.met else space.obstacle(problem))
    if held.all():
        return solution
    if idle_ok:
        feedback.warn(f"{np.count_nonzero(held == 0):,} regions hold no demand.")
    elif held[fixed:].all():
        feedback.warn(
            f"{np.count_nonzero(held == 0):,} depots are nearest to no demand. They are"
            " kept, and those that are nearest to no ground have an empty region."
        )
    elif problem.limits.moved is not None:
        raise InputError("Too little demand may move to fill the added regions: raise that limit.")
    else:
        raise InputError(
            f"The demand lies in too few places for {len(held):,} regions to each hold some: ask"
            " for fewer."
        )
    return solution


def _rounded_up(value: float) -> float:
    """Round up to the figures that `amount` shows, so that the value can be typed back."""
    unit = 1.0 if value >= 10_000 else 10.0 ** (math.floor(math.log10(value)) - 5)
    return math.ceil(value / unit * (1 - ROUNDING)) * unit
