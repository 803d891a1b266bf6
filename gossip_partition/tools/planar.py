"""Steps that the straight-line tools share: meeting a quota, and describing a plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..demand.base import Demand
from ..feedback import Feedback
from ..geometry.territory import Territory
from ..gossip.plane.objectives import Objective, Worst
from ..gossip.plane.problem import Plan, Problem
from ..gossip.plane.solver import Solver
from ..inputs.depots import Depots
from ..model.limits import Quota
from ..model.sizes import MAX_REGIONS
from ..spaces.figures import Figures
from .quotas import review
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
        more = problem.count + 1 + problem.count // 30
        if not quota.exceeded(plan.demand) or count is not None or more > MAX_REGIONS:
            break
        feedback.info(
            f"{problem.count:,} regions could not be kept under the cap; trying {more:,}."
        )
        problem = replace(problem, count=more)
    review(quota, plan.demand, problem.free, feedback)
    return plan


def cost_of(objective: Objective, figures: Figures, plans: Sequence[Plan] = ()) -> float:
    """Return the objective's value on the ground."""
    if isinstance(objective, Worst):
        known = [plan.history.cost[-1] for plan in plans if plan.history.cost]
        return max([float(figures.distance.max()), *known])
    return figures.mean_of(objective.f(figures.distance))


def depot_points(territory: Territory, sites: Array, fixed: Array) -> Array:
    """Return depots in the boundary's CRS: the `fixed` ones as given, then the rest, on land."""
    return np.vstack([fixed, territory.placed(sites[len(fixed) :])])


def review_within(within_m: float | None, covered: float | None, feedback: Feedback) -> None:
    """Warn of a service distance that looks like kilometres."""
    if within_m is not None and covered is not None and within_m < 100 and covered < 1e-3:
        feedback.warn(f"Next to nobody is within {within_m:g} m: that distance is in metres.")


def log_summary(summary: dict[str, Any], feedback: Feedback) -> None:
    feedback.info(
        f"N = {summary['count']:,}; the mean distance to a depot is {summary['mean_m']:,.0f} m."
    )
