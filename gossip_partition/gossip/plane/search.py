"""Seeding, and the search for a better optimum, on a summary of the demand."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array, least_by, squared_norm, sums_by
from ...feedback import Feedback
from ...model.cloud import Cloud
from .assignment import Assignment
from .objectives import Objective, Squared

OVERSHOOT = 1.7  # a site goes this multiple of the way to its centroid, to arrive sooner


class Search:
    """Places sites on a small cloud. The first sites are the `fixed` ones, and never move."""

    def __init__(
        self,
        cloud: Cloud,
        fixed: Array,
        objective: Objective,
        constrain: Callable[[Array], Array],
        rng: np.random.Generator,
        feedback: Feedback,
    ) -> None:
        self.cloud, self.fixed, self.objective = cloud, fixed, objective
        self.constrain, self.rng, self.feedback = constrain, rng, feedback

    def seed(self, count: int) -> Array:
        """Return `count` sites by greedy k-means++: each the best of a few drawn by their cost."""
        xy, weight, f = self.cloud.xy, self.cloud.weight, self.objective.f
        sites = self.fixed if len(self.fixed) else xy[self._draw(weight, 1)]
        cost = f(cKDTree(sites).query(xy)[0])
        floor = f(np.zeros(1))
        while len(sites) < count:
            self.feedback.check()
            batch = min(count - len(sites), 1 if count <= 200 else len(sites) // 24 + 1)
            odds = weight * (cost - floor) + 1e-300
            if batch == 1:
                drawn = xy[self._draw(odds, 2 + int(math.log(count)))]
                costs = f(np.sqrt(squared_norm(xy - drawn[:, None])))
                best = (np.minimum(costs, cost) @ weight).argmin()
                drawn, costs = drawn[best : best + 1], costs[best]
            else:
                drawn = xy[np.unique(self._draw(odds, batch))]
                costs = f(cKDTree(drawn).query(xy)[0])
            sites, cost = np.vstack([sites, drawn]), np.minimum(cost, costs)
        return sites

    def improved(self, sites: Array, rounds: int) -> Array:
        """Return better sites.

        Each round adds sites to costly regions, lets all settle, and takes away as many of the
        least useful (Fritzke's breathing k-means). A round that does not help is undone.
        """
        free = len(sites) - len(self.fixed)
        best = Assignment(self.cloud, sites)
        costs = self._polish(best, 30)
        if len(sites) == 1 or len(self.cloud) <= len(sites):
            return best.sites
        most = max(3, free // 8)
        for round_ in range(rounds):
            self.feedback.progress(round_ / rounds)
            ceiling = min(free, max(2, round(most * (1 - round_ / rounds) ** 2)))
            moves = int(self.rng.integers(ceiling // 2, ceiling + 1)) or 1
            trial = best.copy()
            self._add(trial, costs, moves)
            self._relax(trial, 5)
            self._remove(trial, moves)
            trial_costs = self._polish(trial, 10)
            if costs.sum() <= trial_costs.sum() < costs.sum() * (1 + 0.15 / len(sites)):
                trial_costs = self._polish(trial, 20)  # a near miss may yet settle lower
            if trial_costs.sum() < costs.sum():
                best, costs = trial, trial_costs
        return best.sites

    def polished(self, sites: Array, steps: int) -> tuple[Array, Array]:
        """Return the sites after Lloyd steps, and each one's cost."""
        assignment = Assignment(self.cloud, sites)
        for _ in range(0, steps, 15):
            costs = self._polish(assignment, 15)
        return assignment.sites, costs

    def _polish(self, assignment: Assignment, steps: int) -> Array:
        """Relax the sites, move them into the territory, and return each one's cost."""
        self._relax(assignment, steps)
        assignment.sites = np.vstack(
            [self.fixed, self.constrain(assignment.sites[len(self.fixed) :])]
        )
        assignment.refresh()
        return self.objective.costs(assignment.members, assignment.sites)

    def _relax(self, assignment: Assignment, steps: int) -> None:
        """Take Lloyd steps."""
        overshoot = OVERSHOOT if isinstance(self.objective, Squared) else 1.0
        for step in range(steps):
            self.feedback.check()
            sites = assignment.sites
            move = self.objective.centres(assignment.members, sites, 1) - sites
            move[: len(self.fixed)] = 0
            assignment.move(sites + move * (overshoot if 0 < step < steps - 1 else 1.0))

    def _add(self, assignment: Assignment, costs: Array, moves: int) -> None:
        """Add a site inside each of `moves` regions, drawn with a strong bias to the costliest."""
        owner, chosen = assignment.members.owner, np.zeros(len(costs), bool)
        chosen[np.argsort(-costs * self.rng.lognormal(0, 0.35, len(costs)))[:moves]] = True
        rows = np.flatnonzero(chosen[owner])
        odds = self.cloud.weight[rows] * assignment.distances(owner)[rows] ** 2 + 1e-300
        # The largest of odds over exponential draws picks a point of each region by those odds.
        rows = rows[least_by(owner[rows], -odds / self.rng.exponential(size=len(rows)))]
        assignment.add(self.cloud.xy[np.r_[rows, self._draw(self.cloud.weight, moves - len(rows))]])

    def _remove(self, assignment: Assignment, moves: int) -> None:
        """Take away the `moves` sites that would be missed least, sparing their neighbours."""
        sites, owner, f = assignment.sites, assignment.members.owner, self.objective.f
        loss = f(assignment.distances(assignment.runner_up)) - f(assignment.distances(owner))
        use = sums_by(owner, self.cloud.weight * loss, len(sites))
        use *= self.rng.lognormal(0, 0.25, len(sites))
        spared = np.abs(use).max()
        use[: len(self.fixed)] = np.inf
        gone = np.empty(moves, int)
        for move in range(moves):
            gone[move] = use.argmin()
            use[np.argpartition(squared_norm(sites - sites[gone[move]]), 2)[:3]] += spared
            use[gone[move]] = np.inf
        assignment.remove(gone)

    def _draw(self, odds: Array, size: int) -> Array:
        running = np.cumsum(odds)
        return np.minimum(running.searchsorted(self.rng.random(size) * running[-1]), len(odds) - 1)
