"""Between a problem and the choice of its sites: which depots stay, and what follows from it."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, squared_norm
from ..model.problem import Problem
from ..model.task import Quota, SiteTask, Task
from ..spaces.snapping import distinct_nearest

if TYPE_CHECKING:
    from .steps.sites import NewDepots


class Siting:
    """A problem whose new depots are chosen on a table, and then stay as existing ones do.

    Under a limit on the demand moved, today's depots stay too, each at its nearest candidate.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        fixed = problem.fixed
        candidates = problem.candidates
        start = problem.start
        movable = fixed[:0] if start is None else start.sites[len(fixed) :]
        # The rows of the candidates that today's depots have taken, and of those that are left.
        self._taken = np.zeros(0, int)
        self._left = np.arange(0 if candidates is None else len(candidates.xy))
        if start is not None and start.budget is not None:
            if candidates is not None:
                self._taken = distinct_nearest(movable, candidates.xy)
                self._left = np.setdiff1d(self._left, self._taken)
                movable = candidates.xy[self._taken]
                candidates = candidates.take(self._left)
            fixed = np.vstack([fixed, movable])
            movable = movable[:0]
        self.site_task = SiteTask(
            count=problem.count,
            objective=problem.objective,
            limits=problem.limits,
            fixed=fixed,
            movable=movable,
            candidates=candidates,
            target=problem.target,
            may_grow=problem.may_grow,
            effort=problem.effort,
            seed=problem.seed,
        )

    def match_to_today(self, chosen: NewDepots) -> NewDepots:
        """Return the sites in an order that gives each of today's regions the one that suits it."""
        today = self.site_task.movable
        if not len(today):
            return chosen
        from scipy.optimize import linear_sum_assignment  # it takes long to import

        _, matched = linear_sum_assignment(squared_norm(today[:, None] - chosen.xy))
        order = np.r_[matched, np.setdiff1d(np.arange(len(chosen.xy)), matched)]
        labels = chosen.labels
        if labels is not None:
            fixed_count = len(self.site_task.fixed)
            labels = np.r_[:fixed_count, fixed_count + np.argsort(order)][labels]
        return replace(chosen, rows=chosen.rows[order], xy=chosen.xy[order], labels=labels)

    def make_task(self, chosen: NewDepots) -> Task:
        """Return the task of drawing regions around the chosen sites and those that stay."""
        problem, site_task = self._problem, self.site_task
        fixed_count = len(site_task.fixed)
        sites = np.vstack([site_task.fixed, chosen.xy])
        capacity = np.full(len(sites), np.nan)
        given_capacity = problem.limits.capacity[:fixed_count]
        capacity[: len(given_capacity)] = given_capacity
        if site_task.candidates is not None:
            capacity[fixed_count:] = site_task.candidates.capacity[chosen.rows]
        return Task(
            Quota(len(sites), replace(problem.limits, capacity=capacity)),
            replace(problem.objective, service_limit=None),
            fixed=sites,
            start=None if problem.start is None else replace(problem.start, sites=sites),
            connected=problem.connected,
            effort=problem.effort,
            seed=problem.seed,
        )

    def list_candidate_rows(self, chosen: NewDepots) -> Array:
        """Return the problem's candidate for each depot that is not an existing one."""
        if self._problem.candidates is None:
            return np.zeros(0, int)
        return np.r_[self._taken, self._left[chosen.rows]]
