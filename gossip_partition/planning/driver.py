"""The one way from a request to a solution in any space: the count, the cap, and the checks."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..feedback import Feedback, amount
from ..model.limits import ROUNDING, Limits, imbalance
from ..model.problem import Problem, Solution
from ..model.sizes import MAX_REGIONS
from ..naming import called
from ..spaces.space import Solver

ATTEMPTS = 12  # to keep a cap, each with more regions or a lower cap than the last
MAX_LOWERINGS = 3  # of the cap, where regions hold more as drawn than the solver weighed
GROWTH = 0.01  # of the count, doubling with each attempt: the least by which it rises
NOTABLE_IMBALANCE = 0.002  # more earns a warning


def region_count(asked: int | None, limits: Limits, total: float, existing: int = 0) -> int:
    """Return the number of regions to make, or refuse what cannot be met."""
    needed, cap = limits.needed(total), amount(limits.cap) if limits.cap else ""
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
    if asked is not None and asked < needed:
        raise InputError(
            f"{asked:,} regions of at most {cap} cannot hold a demand of {amount(total)}: ask for"
            f" at least {needed:,} regions, or raise the largest demand to"
            f" {amount(_rounded_up(total / asked))}."
        )
    if needed > MAX_REGIONS:
        raise InputError(
            f"A demand of {amount(total)} needs {needed:,} regions of at most {cap}, over the limit"
            f" of {MAX_REGIONS:,}: raise the largest demand."
        )
    return asked or max(needed, existing, 1)


def solved(space: Solver, problem: Problem, feedback: Feedback) -> Solution:
    """Return a solution with no region over the cap, or refuse with the numbers."""
    limits, counts = problem.limits, space.counts(problem)
    if counts.start > (counts.stop - 1 if problem.may_grow else problem.count):
        raise InputError(
            f"The demand needs at least {counts.start:,} regions of at most {amount(limits.cap)}"
            f" ({called('max_demand')}), not {problem.count:,}: raise one of the two."
        )
    problem, lowerings = replace(problem, count=max(problem.count, counts.start)), 0
    for attempt in range(ATTEMPTS):
        solution = space.settle(problem, feedback.part(1 - 0.1**attempt, 1 - 0.1 ** (attempt + 1)))
        if limits.cap is None or not limits.exceeded(solution.demand):
            return solution
        over = np.maximum(solution.demand - limits.cap, 0)
        if not limits.exceeded(solution.loads) and lowerings < MAX_LOWERINGS:
            lower = replace(limits, cap=(problem.limits.cap or limits.cap) - 2 * over.max())
            problem, lowerings = replace(problem, limits=lower), lowerings + 1
        elif problem.may_grow and problem.count < counts[-1]:
            more = max(over.sum() / limits.cap, problem.count * GROWTH * 2**attempt)
            count = min(problem.count + math.ceil(more), counts[-1])
            feedback.info(
                f"{problem.count:,} regions could not be kept under the cap; trying {count:,}."
            )
            problem = replace(problem, count=count)
        else:
            break
    raise InputError(
        f"No way was found to keep {len(over):,} regions at or under"
        f" {called('max_demand', 'the largest demand')} of {amount(limits.cap)}; the fullest holds"
        f" {amount(solution.demand.max())}. Ask for more regions, or raise the largest demand."
    )


def planned(space: Solver, problem: Problem, feedback: Feedback, idle_ok: bool = False) -> Solution:
    """As `solved`, and say what falls short. New depots must serve somebody, unless `idle_ok`."""
    solution = solved(space, problem, feedback)
    held, fixed = solution.demand, len(problem.fixed)
    if problem.limits.balance:
        say = feedback.info if imbalance(held) < NOTABLE_IMBALANCE else feedback.warn
        say(
            f"Regions hold from {amount(held.min())} to {amount(held.max())}: an imbalance of"
            f" {imbalance(held):.3%} remains."
        )
    if held.all():
        return solution
    if idle_ok:
        feedback.warn(f"{np.count_nonzero(held == 0):,} regions hold no demand.")
    elif held[fixed:].all():
        feedback.warn(
            f"{np.count_nonzero(held == 0):,} existing depots are nearest to no demand. They are"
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
