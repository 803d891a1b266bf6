"""The few entries of a client table that can matter to plans near a given one."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, ranges
from ..feedback import Feedback
from .client_table import ClientTable

# Times a client's second shortest trip: the longest that is listed. More stays true for longer.
MARGIN = 1.25
LIMITED_MARGIN = 2.5  # where a client's nearest sites may be full


class TwoCheapest(NamedTuple):
    """Each client's two cheapest depots. The arrays are (clients,).

    A depot is a position among the open sites. A client with no entry left goes to `nobody`.
    """

    owner: Array
    runner_up: Array
    first: Array  # the cost at the owner
    second: Array  # the cost at the runner-up
    nobody: int  # one past the last depot

    def closing_losses(self) -> Array:
        """Return what it would cost to close each depot alone: (depots + 1,), with nobody last."""
        return np.bincount(self.owner, self.second - self.first, self.nobody + 1)


@dataclass(frozen=True, eq=False)
class SparseCosts:
    """Costs of clients at sites, listed site by site. A site is known by its place in `sites`."""

    sites: Array  # (sites,) their numbers in the client table, ascending
    starts: Array  # (sites + 1,) of each site's entries, and their end
    client: Array  # (entries,)
    cost: Array  # (entries,)
    unlisted: Array  # (clients,) the least that a client costs at a site that has no entry for it

    @cached_property
    def site(self) -> Array:
        """The site of each entry."""
        return np.arange(len(self.sites), dtype=np.int32).repeat(np.diff(self.starts))

    def span(self, site: int) -> slice:
        """Return the entries of one site."""
        return slice(self.starts[site], self.starts[site + 1])

    def entries(self, sites: Array) -> tuple[Array, Array]:
        """Return the entries of these sites, and the position among them of each one's site."""
        return ranges(self.starts[sites], self.starts[sites + 1] - self.starts[sites])

    def sum_by_site(self, values: Array) -> Array:
        """Return the sum of the `values` of each site's entries."""
        sums = np.zeros(len(self.sites))
        has_entries = np.diff(self.starts) > 0
        if has_entries.any():
            sums[has_entries] = np.add.reduceat(values, self.starts[:-1][has_entries])
        return sums

    def take(self, sites: Array) -> SparseCosts:
        """Return the costs of some of the sites, which are given in ascending order."""
        entries, _ = self.entries(sites)
        starts = np.r_[0, np.diff(self.starts)[sites].cumsum()]
        return SparseCosts(
            self.sites[sites], starts, self.client[entries], self.cost[entries], self.unlisted
        )

    def find_two_cheapest(self, opened: Array) -> TwoCheapest:
        """Return each client's two cheapest of the `opened` sites."""
        entries, depot = self.entries(opened)
        client = self.client[entries]
        cost = self.cost[entries]
        nobody = len(opened)

        def pop_cheapest() -> tuple[Array, Array]:
            """Return each client's cheapest depot and its cost, and strike that entry out."""
            least = self.unlisted.copy()
            np.minimum.at(least, client, cost)
            ties = np.flatnonzero(cost == least[client])
            owner = np.full(len(least), nobody)
            owner[client[ties]] = depot[ties]
            winners = ties[owner[client[ties]] == depot[ties]]
            cost[winners] = np.inf
            return owner, least

        owner, first = pop_cheapest()
        runner_up, second = pop_cheapest()
        return TwoCheapest(owner, runner_up, first, second, nobody)


def list_costs(
    table: ClientTable, sites: Array, opened: Array, feedback: Feedback, *, limited: bool = False
) -> SparseCosts:
    """Return the costs of `sites` that could matter to plans near the one with `opened` sites.

    None is dearer than a fixed site, unless loads are `limited`, so that those may be full.
    """
    longest = _choose_longest_trips(table, opened, limited)
    unlisted = table.costs(slice(None), longest)
    can_gain = unlisted > table.least_costs()
    radius = np.where(can_gain, np.minimum(longest, table.trips_costing(unlisted)), -1)
    blocks = []
    for client, site, trips in table.trips.shorter(radius, sites):
        feedback.check()
        cost = table.costs(client, trips)
        kept = cost < unlisted[client]
        blocks.append((client[kept].astype(np.int32), site[kept].astype(np.int32), cost[kept]))
    client, site, cost = map(np.concatenate, zip(*blocks, strict=True))
    keys = site.astype(np.uint16) if len(sites) < 2**16 else site  # short keys sort much quicker
    order = np.argsort(keys, kind="stable")
    starts = np.r_[0, np.bincount(site, minlength=len(sites)).cumsum()]
    return SparseCosts(sites, starts, client[order], cost[order], unlisted)


def _choose_longest_trips(table: ClientTable, opened: Array, limited: bool) -> Array:
    """Return the longest trip that is worth listing for each client."""
    longest = np.zeros(len(table))
    if not table.is_covering:
        _, two_shortest = table.trips.nearest(opened)
        margin = LIMITED_MARGIN if limited else MARGIN
        longest = margin * two_shortest[:, 1]
    service_limit = (table.objective.service_limit or 0) * (1 + 1e-9)
    longest = np.minimum(np.maximum(longest, service_limit), table.longest_trip)
    return longest if limited else np.minimum(longest, table.ceiling)
