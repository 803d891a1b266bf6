"""Relocation on a table of costs: swap a depot for another site while that lowers the cost.

This is the fast interchange of Whitaker, with random kicks to leave a local optimum.
"""

from __future__ import annotations

import copy

import numpy as np

from ..arrays import Array
from ..feedback import Feedback

STEP_WORK = 40_000  # the fixed cost of one swap, in table entries


class Choice:
    """Some columns (sites) of a table of costs, each row (client) served by its cheapest.

    `movable` is (depots, sites): where each depot may go.
    """

    def __init__(self, costs: Array, depots: Array, movable: Array) -> None:
        self.depots = depots.copy()
        self.barred = np.where(movable, 0.0, np.inf)
        # No better choice uses an entry above the present total, so larger ones can be capped.
        self.ceiling = 2 * costs[:, depots].min(axis=1).sum()
        self.costs = np.minimum(costs, self.ceiling)
        clients, sites = costs.shape
        self.owner = np.zeros(clients, int)
        self.first, self.second = np.zeros(clients), np.zeros(clients)
        # Over each depot's clients: what opening a site saves, and what closing the depot adds.
        self.saving, self.loss = np.zeros((2, len(depots), sites))
        self.work = 0
        self._update(np.arange(clients), np.arange(len(depots)))

    @property
    def cost(self) -> float:
        return float(self.first.sum())

    def copy(self) -> Choice:
        twin = copy.copy(self)
        for name in ("depots", "owner", "first", "second", "saving", "loss"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def move(self, depots: Array, sites: Array) -> None:
        """Move these depots to these free sites."""
        touched = self.costs[:, np.r_[self.depots[depots], sites]].min(axis=1) <= self.second
        self.depots[depots] = sites
        self._update(np.flatnonzero(touched), depots)

    def descend(self, feedback: Feedback) -> None:
        """Make the best swap until none lowers the cost."""
        while True:
            feedback.check()
            change = self.loss - self.saving.sum(axis=0) + self.barred
            change[:, self.depots] = np.inf
            depot, site = np.unravel_index(change.argmin(), change.shape)
            self.work += change.size
            if change[depot, site] >= -1e-10 * self.ceiling:
                return
            self.move(np.array([depot]), np.array([site]))

    def kick(self, size: int, rng: np.random.Generator) -> None:
        """Move up to `size` depots to random sites: neighbours, or any."""
        able = np.flatnonzero((self.barred == 0).any(axis=1))
        if rng.random() < 0.5:
            around = self.costs[rng.integers(len(self.costs))]
            depots = able[np.argsort(around[self.depots[able]])[:size]]
            ring = np.argsort(np.argsort(around)) // (2 * size * len(around) // len(self.depots))
        else:
            depots = rng.permutation(able)[:size]
            ring = np.zeros(self.costs.shape[1], int)
        turn = ring + rng.random(len(ring))  # the lowest are taken first
        turn[self.depots] = np.inf
        sites = self.depots[depots]
        for k, depot in enumerate(depots):
            allowed = turn + self.barred[depot]
            if np.isfinite(allowed.min()):
                sites[k] = allowed.argmin()
                turn[sites[k]] = np.inf
        self.move(depots, sites)

    def _update(self, clients: Array, depots: Array) -> None:
        """Find these clients' two cheapest depots again, and renew the sums that they are in."""
        stale = np.zeros(len(self.depots), bool)
        stale[depots] = stale[self.owner[clients]] = True
        offers = self.costs[np.ix_(clients, self.depots)]
        row, owner = np.arange(len(clients)), offers.argmin(axis=1)
        self.owner[clients], self.first[clients] = owner, offers[row, owner]
        offers[row, owner] = self.ceiling
        self.second[clients] = offers.min(axis=1)
        stale[owner] = True

        for depot in np.flatnonzero(stale):
            own = np.flatnonzero(self.owner == depot)
            first = self.first[own]
            offers = self.costs[own]
            closed = np.minimum(offers, self.second[own, None], out=offers).sum(axis=0)
            opened = np.minimum(offers, first[:, None], out=offers).sum(axis=0)
            self.saving[depot], self.loss[depot] = first.sum() - opened, closed - opened
            self.work += offers.size + STEP_WORK // 10
        self.work += STEP_WORK


def relocated(
    costs: Array,
    depots: Array,
    movable: Array,
    work: float,
    rng: np.random.Generator,
    feedback: Feedback,
) -> Array:
    """Return better columns than `depots`, kicking until about `work` entries have been read."""
    best = Choice(costs, depots, movable)
    if best.cost == 0 or not movable.any():
        return depots
    best.descend(feedback)
    patience = min(costs.shape[1] * len(depots) // 10 + 10, work / 1e6)  # kicks that gain nothing
    idle = 0
    while best.work < work and idle < patience:
        trial = best.copy()
        trial.kick(int(rng.integers(2, 7)), rng)
        trial.descend(feedback)
        idle = 0 if trial.cost < best.cost * (1 - 1e-10) else idle + 1
        best.work = trial.work
        if trial.cost <= best.cost:
            best = trial
    return best.depots
