"""The few entries of a client table that can matter to plans near a given one."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, ranges
from ..feedback import Feedback
from .client_table import ClientTable

MARGIN = 1.25  # times a client's second shortest trip: the longest that is listed


@dataclass(frozen=True, eq=False)
class SparseCosts:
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

    def take(self, sites: Array) -> SparseCosts:
        """Return the table of some of its sites, in ascending order."""
        entries, starts = self.entries(sites)[0], np.r_[0, np.diff(self.starts)[sites].cumsum()]
        return SparseCosts(
            self.sites[sites], starts, self.client[entries], self.cost[entries], self.top
        )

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


def list_costs(
    clients: ClientTable, sites: Array, opened: Array, feedback: Feedback, *, limited: bool = False
) -> SparseCosts:
    """Return the costs of `sites` that could matter to plans near the one with `opened` sites.

    None is dearer than a fixed site, unless loads are `limited`, so that those may be full.
    """
    longest = np.zeros(len(clients))
    if not clients.is_covering:
        _, two_shortest = clients.trips.nearest(opened)
        longest = (2 * MARGIN if limited else MARGIN) * two_shortest[:, 1]
    service_limit = (clients.objective.reach or 0) * (1 + 1e-9)
    longest = np.minimum(np.maximum(longest, service_limit), clients.longest_trip)
    if not limited:
        longest = np.minimum(longest, clients.ceiling)
    top = clients.costs(slice(None), longest)
    can_gain = top > clients.costs(slice(None), np.zeros(len(clients)))
    radius = np.where(can_gain, np.minimum(longest, clients.trips_costing(top)), -1)
    blocks = []
    for client, site, trips in clients.trips.shorter(radius, sites):
        feedback.check()
        cost = clients.costs(client, trips)
        kept = cost < top[client]
        blocks.append((client[kept].astype(np.int32), site[kept].astype(np.int32), cost[kept]))
    client, site, cost = map(np.concatenate, zip(*blocks, strict=True))
    keys = site.astype(np.uint16) if len(sites) < 2**16 else site  # short keys sort much quicker
    order = np.argsort(keys, kind="stable")
    starts = np.r_[0, np.bincount(site, minlength=len(sites)).cumsum()]
    return SparseCosts(sites, starts, client[order], cost[order], top)
