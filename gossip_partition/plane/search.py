"""Seeding, and the search for a better optimum, on a summary of the demand."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, squared_norm, sums_by
from ..feedback import Feedback
from ..ground.cloud import Cloud
from .objectives import Objective, Squared

DENSE_SITES = 200  # up to here, all distances at once are quicker than a tree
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
        self._origin = np.average(cloud.xy, axis=0, weights=cloud.weight)
        self._lifted = np.column_stack([cloud.xy - self._origin, np.ones(len(cloud))])

    def seed(self, count: int) -> Array:
        """Return `count` sites by greedy k-means++: each the best of a few drawn by their cost."""
        xy, weight, f = self.cloud.xy, self.cloud.weight, self.objective.f
        sites = self.fixed if len(self.fixed) else xy[self._draw(weight, 1)]
        cost = f(cKDTree(sites).query(xy)[0])
        floor = f(np.zeros(1))
        while len(sites) < count:
            self.feedback.check()
            batch = min(count - len(sites), len(sites) // 64 + 1)
            odds = weight * (cost - floor) + 1e-300
            if batch == 1:
                drawn = xy[self._draw(odds, 2 + int(math.log(count)))]
                costs = f(np.hypot(xy[:, 0] - drawn[:, :1], xy[:, 1] - drawn[:, 1:]))
                best = (np.minimum(costs, cost) @ weight).argmin()
                drawn, costs = drawn[best : best + 1], costs[best]
            else:
                drawn = xy[np.unique(self._draw(odds, batch))]
                costs = f(cKDTree(drawn).query(xy)[0])
            sites, cost = np.vstack([sites, drawn]), np.minimum(cost, costs)
        return sites

    def improved(self, sites: Array, rounds: int) -> tuple[Array, float]:
        """Return better sites and their cost.

        Each round adds sites to costly regions, lets all settle, and takes away as many of the
        least useful (Fritzke's breathing k-means). A round that does not help is undone.
        """
        free = len(sites) - len(self.fixed)
        sites, costs = self.polished(sites, 30)
        if free == 0 or len(sites) == 1 or len(self.cloud) <= len(sites):
            return sites, float(costs.sum())
        most = max(min(free, 3), free // 8)
        for round_ in range(rounds):
            self.feedback.progress(round_ / rounds)
            moves = int(self.rng.integers(1, max(2, round(most * (1 - round_ / rounds) ** 2)) + 1))
            moves = min(moves, free)
            grown = self.relaxed(self._with_more(sites, costs, moves), 6)
            trial, trial_costs = self.polished(self._with_fewer(grown, moves), 12)
            if costs.sum() <= trial_costs.sum() < costs.sum() * (1 + 0.15 / len(sites)):
                trial, trial_costs = self.polished(trial, 20)
            if trial_costs.sum() < costs.sum():
                sites, costs = trial, trial_costs
        sites, costs = self.polished(sites, 50)
        return sites, float(costs.sum())

    def polished(self, sites: Array, steps: int) -> tuple[Array, Array]:
        """Return the sites relaxed and moved into the territory, and each one's cost."""
        sites = self.relaxed(sites, steps)
        sites[len(self.fixed) :] = self.constrain(sites[len(self.fixed) :])
        members = Cloud(self.cloud.xy, self.cloud.weight, self._two_nearest(sites)[0][0])
        return sites, self.objective.costs(members, sites)

    def relaxed(self, sites: Array, steps: int) -> Array:
        """Take Lloyd steps. Only points whose two nearest sites may have swapped are looked at."""
        if len(sites) == 1:
            return (
                sites.copy()
                if len(self.fixed)
                else self.objective.centres(self.cloud, sites, steps)
            )
        (owner, runner_up), distances = self._two_nearest(sites)
        margin = distances[1] - distances[0]
        members = Cloud(self.cloud.xy, self.cloud.weight, owner)
        overshoot = OVERSHOOT if isinstance(self.objective, Squared) else 1.0
        for step in range(steps):
            self.feedback.check()
            move = self.objective.centres(members, sites, 1) - sites
            move[: len(self.fixed)] = 0
            sites = sites + move * (overshoot if 0 < step < steps - 1 else 1.0)
            if step == steps - 1:
                break
            length = overshoot * np.sqrt(squared_norm(move))
            margin -= length[owner] + length[runner_up]
            unsure = np.flatnonzero(margin < 0)
            (owner[unsure], runner_up[unsure]), distances = self._two_nearest(sites, unsure)
            margin[unsure] = distances[1] - distances[0]
        return sites

    def _with_more(self, sites: Array, costs: Array, moves: int) -> Array:
        """Add a site inside each of `moves` regions, drawn with a strong bias to the costliest."""
        (owner, _), (distance, _) = self._two_nearest(sites)
        regions = np.argsort(-costs * self.rng.lognormal(0, 0.35, len(costs)))[:moves]
        rows = np.flatnonzero(np.isin(owner, regions))
        # The least exponential draw over its odds picks one point of each region by those odds.
        odds = self.cloud.weight[rows] * distance[rows] ** 2 + 1e-300
        order = np.argsort(-odds / self.rng.exponential(size=len(rows)))
        first = np.unique(owner[rows[order]], return_index=True)[1]
        added = self.cloud.xy[rows[order[first]]]
        return np.vstack(
            [sites, added, self.cloud.xy[self._draw(self.cloud.weight, moves - len(added))]]
        )

    def _with_fewer(self, sites: Array, moves: int) -> Array:
        """Take away the `moves` sites that would be missed least, sparing their neighbours."""
        (owner, runner_up), distances = self._two_nearest(sites)
        loss = self.cloud.weight * np.subtract(*self.objective.f(distances[::-1]))
        use = sums_by(owner, loss, len(sites)) * self.rng.lognormal(0, 0.25, len(sites))
        use[: len(self.fixed)] = np.inf
        neighbours = cKDTree(sites).query(sites, min(3, len(sites)))[1]
        gone = []
        for _ in range(moves):
            gone.append(use.argmin())
            use[neighbours[gone[-1]]] += use[np.isfinite(use)].max()
            use[gone[-1]] = np.inf
        return np.delete(sites, gone, axis=0)

    def _two_nearest(self, sites: Array, rows: Array | slice = slice(None)) -> tuple[Array, Array]:
        """Return the nearest and second nearest site of points, and their distances: (2, n)."""
        if not 1 < len(sites) <= DENSE_SITES:
            distances, nearest = cKDTree(sites).query(self.cloud.xy[rows], 2)
            return nearest.T.copy(), distances.T
        points, sites = self._lifted[rows], sites - self._origin
        squared = points @ np.vstack(
            [-2 * sites.T, squared_norm(sites)]
        )  # less the point's own |q|²
        flat, offsets = squared.ravel(), np.arange(len(points)) * len(sites)
        nearest, values = np.empty((2, len(points)), int), np.empty((2, len(points)))
        for rank in range(2):
            nearest[rank] = squared.argmin(axis=1)
            cells = offsets + nearest[rank]
            values[rank], flat[cells] = flat[cells], np.inf
        return nearest, np.sqrt(np.maximum(values + squared_norm(points[:, :2]), 0))

    def _draw(self, odds: Array, size: int) -> Array:
        running = np.cumsum(odds)
        return np.minimum(running.searchsorted(self.rng.random(size) * running[-1]), len(odds) - 1)
