"""A choice among sites, and its table of costs, which holds only the trips that may matter."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, ranges
from ..feedback import Feedback
from .trips import Trips

MARGIN = 1.25  # times a client's second shortest trip: the longest that its table holds
GRADES = 2000  # of length, by which a cost is turned back into a trip


@dataclass(frozen=True, eq=False)
class Location:
    """Which sites to open, so that clients cost least at their nearest. The first are `fixed`."""

    trips: Trips
    weight: Array  # (clients,)
    f: Callable[[Array], Array]  # of a trip; never falling
    fixed: int
    far: float  # no trip counts as longer, not even one that cannot be made
    reach: float | None = None  # where `f` jumps: no shorter trip is left out of a table

    @property
    def size(self) -> int:
        return self.trips.shape[1]

    @cached_property
    def covering(self) -> bool:
        """Whether all that counts is to be within reach."""
        return self.reach is not None and bool(np.ptp(self.f(np.array([0, self.reach]))) == 0)

    def covers(self, reach: float, weight: Array | None = None) -> Location:
        """Return the choice among the same sites that leaves least out of reach."""
        weight, far = self.weight if weight is None else weight, max(self.far, 2 * reach)
        return Location(
            self.trips, weight, lambda trips: 1.0 * (trips > reach), self.fixed, far, reach
        )

    def costs(self, clients: Array | slice, trips: Array) -> Array:
        return self.weight[clients] * self.f(np.minimum(trips, self.far))

    def cost(self, sites: Array) -> float:
        return float(self.costs(slice(None), self.trips.nearest(sites)[1][:, 0]).sum())

    @cached_property
    def ceiling(self) -> Array:
        """Each client's longest possible trip: to a fixed site, if there is one."""
        if not self.fixed:
            return np.full(len(self.weight), self.far)
        return np.minimum(self.trips.nearest(np.arange(self.fixed))[1][:, 0], self.far)

    def longest(self, costs: Array) -> Array:
        """Return a trip for each client beyond which none costs it less than this."""
        grades = np.unique(np.r_[0, self.reach or 0, self.far * np.geomspace(1e-7, 1, GRADES)])
        rank = self.f(grades).searchsorted(costs / self.weight * (1 - 1e-12))
        return grades[np.minimum(rank, len(grades) - 1)]

    def table(self, sites: Array, opened: Array, feedback: Feedback, shared: bool = False) -> Table:
        """Return the costs of `sites` that could matter to plans near the one with `opened` sites.

        Unless the fixed sites may be too full to be `shared` by all, none is dearer than they are.
        """
        limit = np.zeros(len(self.weight))
        if not self.covering:
            limit = MARGIN * (1 + shared) * self.trips.nearest(opened)[1][:, 1]
        limit = np.minimum(np.maximum(limit, (self.reach or 0) * (1 + 1e-9)), self.far)
        limit = limit if shared else np.minimum(limit, self.ceiling)
        top = self.costs(slice(None), limit)
        near = np.where(
            top > self.costs(slice(None), 0 * limit), np.minimum(limit, self.longest(top)), -1
        )
        found = []
        for client, site, trips in self.trips.shorter(near, sites):
            feedback.check()
            cost = self.costs(client, trips)
            kept = cost < top[client]
            found.append((client[kept].astype(np.int32), site[kept].astype(np.int32), cost[kept]))
        client, site, cost = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(site.astype(np.uint16) if len(sites) < 2**16 else site, kind="stable")
        starts = np.r_[0, np.bincount(site, minlength=len(sites)).cumsum()]
        return Table(sites, starts, client[order], cost[order], top)


@dataclass(frozen=True, eq=False)
class Table:
    """Entries, site by site. Its sites are numbered by their place in `sites`."""

    sites: Array  # ascending
    starts: Array  # of each site's entries, and their end
    client: Array
    cost: Array
    top: Array  # (clients,) the least that a client costs at a site that has no entry for it

    @cached_property
    def site(self) -> Array:
        return np.arange(len(self.sites), dtype=np.int32).repeat(np.diff(self.starts))

    def entries(self, sites: Array) -> tuple[Array, Array]:
        """Return the entries of these sites, and the position among them of each one's site."""
        return ranges(self.starts[sites], self.starts[sites + 1] - self.starts[sites])

    def sums(self, values: Array) -> Array:
        """Return the sum over each site's entries."""
        sums, filled = np.zeros(len(self.sites)), np.diff(self.starts) > 0
        sums[filled] = np.add.reduceat(values, self.starts[:-1][filled]) if filled.any() else 0
        return sums

    def take(self, sites: Array) -> Table:
        """Return the table of some of its sites, in ascending order."""
        entries, starts = self.entries(sites)[0], np.r_[0, np.diff(self.starts)[sites].cumsum()]
        return Table(self.sites[sites], starts, self.client[entries], self.cost[entries], self.top)

    def served(self, opened: Array) -> tuple[Array, Array]:
        """Return each client's two cheapest of the `opened` sites, by position, and their costs.

        Both are (2, clients). Where it has no entry left, the position is one past the last.
        """
        entries, depot = self.entries(opened)
        client, cost = self.client[entries], self.cost[entries]
        owners, costs = np.full((2, len(self.top)), len(opened)), np.array([self.top, self.top])
        for owner, least in zip(owners, costs, strict=True):
            np.minimum.at(least, client, cost)
            best = np.flatnonzero(cost == least[client])
            owner[client[best]] = depot[best]
            cost[best[owner[client[best]] == depot[best]]] = np.inf
        return owners, costs
