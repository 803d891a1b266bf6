"""Steps that the straight-line tools share: meeting a quota, and describing a plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array, sums_by
from ..errors import InputError
from ..feedback import Feedback
from ..ground.demand import Demand
from ..ground.depots import Depots
from ..ground.territory import Territory
from ..limits import MAX_REGIONS
from ..plane.objectives import Objective, Worst
from ..plane.problem import Plan, Problem
from ..plane.solver import Solver
from ..quota import Quota, imbalance
from ..results.regions import Figures
from .runner import Settings

EXTRA_TRIES = 12  # with more regions, when a cap sets their number and cannot be met


def planned(
    settings: Settings,
    objective: Objective,
    territory: Territory,
    demand: Demand,
    depots: Depots,
    count: int | None,
    feedback: Feedback,
) -> Plan:
    """Return the plan that the settings ask for, with `count` regions or as few as will do."""
    quota = Quota(settings.balance, getattr(settings, "max_demand", None))
    regions = quota.count(count, demand.total, len(depots))
    problem = Problem(
        territory, demand, regions, objective, quota, depots.xy, settings.connected, settings.effort
    )
    for _ in range(EXTRA_TRIES + 1):
        plan = Solver(problem, np.random.default_rng(settings.seed), feedback).solve()
        held = sums_by(plan.members.owner, plan.members.weight, problem.count)
        more = problem.count + 1 + problem.count // 30
        if not quota.exceeded(held) or count is not None or more > MAX_REGIONS:
            break
        feedback.info(
            f"{problem.count:,} regions could not be kept under the cap; trying {more:,}."
        )
        problem = replace(problem, count=more)
    review(problem, plan, feedback)
    return plan


def review(problem: Problem, plan: Plan, feedback: Feedback) -> None:
    """Refuse a plan that breaks a promise, and warn of what is odd in one that does not."""
    held = sums_by(plan.members.owner, plan.members.weight, problem.count)
    review_quota(problem.quota, held, feedback)
    if (problem.free & (held == 0)).any():
        raise InputError(
            f"The demand lies in too few places for {problem.count:,} regions to each hold some:"
            " ask for fewer."
        )
    if (held == 0).any():
        feedback.warn(
            f"{np.count_nonzero(held == 0):,} existing depots are nearest to no demand. They are"
            " kept, and those that are nearest to no ground have an empty region."
        )


def review_quota(quota: Quota, held: Array, feedback: Feedback) -> None:
    """Refuse regions that break a cap, and say how near to equal they are."""
    if quota.exceeded(held):
        raise InputError(
            f"No way was found to keep {len(held):,} regions at or under {quota.cap:,.10g}; the"
            f" fullest holds {held.max():,.10g}. Ask for more regions, or raise the largest demand."
        )
    if quota.equal:
        say = feedback.info if imbalance(held) < 0.002 else feedback.warn
        say(
            f"Regions hold from {held.min():,.7g} to {held.max():,.7g}: an imbalance of"
            f" {imbalance(held):.3%} remains."
        )


def cost_of(objective: Objective, figures: Figures, plans: Sequence[Plan] = ()) -> float:
    """Return the objective's value on the ground."""
    if isinstance(objective, Worst):
        known = [plan.history.cost[-1] for plan in plans if plan.history.cost]
        return max([float(figures.distance.max()), *known])
    return figures.mean_of(objective.f(figures.distance))


def depot_points(territory: Territory, sites: Array, fixed: Array) -> Array:
    """Return depots in the boundary's CRS: the `fixed` ones as given, then the rest, on land."""
    return np.vstack([fixed, territory.placed(sites[len(fixed) :])])


def log_summary(summary: dict[str, Any], feedback: Feedback) -> None:
    feedback.info(
        f"{summary['count']:,} regions; the mean distance to a depot is {summary['mean_m']:,.0f} m."
    )
