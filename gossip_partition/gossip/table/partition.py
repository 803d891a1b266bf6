"""The exchange between two regions of whole clients.

The pair picks a few clients near its border, and weighs every way to share them, each with the
best sites nearby for the two depots.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array, sums_by
from ...model.history import Stage
from ..schedule import distinct_pairs
from ..settle import Review
from .offer import draw_offer, seat_pairs
from .sharing import Sharing, charge_ways, choose_sharing, shortlist_ways
from .state import TableState


class TablePartition(TableState):
    """Copies of a plan, whose pairs of regions all exchange at once."""

    stage = Stage.WHOLE

    def exchange(self, pairs: Array) -> int:
        """Let each of these disjoint pairs take the best way to share a few of its clients."""
        seating = seat_pairs(self, pairs)
        if self.task.connected:
            adjacent = np.unique(seating.seat[seating.edges[0, seating.is_border]] >> 1)
            if len(adjacent) < len(pairs):
                pairs = pairs[adjacent]
                seating = seat_pairs(self, pairs)
        if not len(pairs):
            return 0
        offer = draw_offer(self, seating)
        surcharges = charge_ways(self, seating, offer)
        shortlist = shortlist_ways(offer, surcharges)
        sharing = choose_sharing(self, pairs, offer, shortlist)
        self._adopt(pairs, offer.movers, sharing)
        return len(pairs)

    def pairs(self) -> Array:
        """Return the pairs of regions that may meet, (pairs, 2)."""
        first, second = self.labels.take(self.edges)
        pairs = distinct_pairs(first, second, self.count)
        if self.task.connected:
            return pairs
        sizes = np.bincount(self.labels, minlength=self.count)
        for empty_region in np.flatnonzero(sizes == 0):
            pairs = np.vstack([pairs, [self._find_host(empty_region), empty_region]])
        return pairs

    def review(self) -> Review:
        """End a sweep, and return the mean cost of the cheapest copy."""
        self._calm_sweeps += 1
        self.region_loads = sums_by(self.labels, self.client_loads, self.count)
        cost = self.by_copy(self.costs()).sum(axis=1).min() * self._cost_unit
        mean_cost = cost / self.task.table.demand.sum()
        return Review(mean_cost, shift=0.0, awake=self._calm_sweeps <= self.patience)

    def _find_host(self, empty_region: int) -> int:
        """Return the region that has the client nearest to the depot of one that has none."""
        rows = np.arange(self.clients_per_copy)
        trips = self.task.table.trips.between(rows, self.depots[[empty_region]])
        copy = empty_region // self.regions_per_copy
        return self.by_copy(self.labels)[copy, trips.argmin()]

    def _adopt(self, pairs: Array, movers: Array, sharing: Sharing) -> None:
        """Carry out each pair's sharing, unless another depot has chosen one of its new sites."""
        keys = self.site_keys(pairs, sharing.sites).ravel()
        _, which_key, takers = np.unique(keys, return_inverse=True, return_counts=True)
        is_uncontested = (takers[which_key] == 1).reshape(-1, 2)
        depot_stays = sharing.sites == self.depots[pairs]
        is_possible = (is_uncontested | depot_stays).all(axis=1)
        is_change = sharing.crosses.any(axis=1) | ~depot_stays.all(axis=1)
        is_adopted = is_possible & is_change

        pair, column = np.nonzero(sharing.crosses & is_adopted[:, None])
        crossing = movers[pair, column]
        self.labels[crossing] = pairs[pair].sum(axis=1) - self.labels[crossing]  # the other one
        changed = pairs[is_adopted]
        self.region_loads[changed] = sharing.loads[is_adopted]
        self.depots[changed] = sharing.sites[is_adopted]
        self._calm_sweeps[changed] = 0
