"""A proven bound on the cost of any choice of sites, by Lagrangian relaxation.

Let each client be worth some amount. A site earns what it saves the clients whom it serves for
less. No choice costs less than the clients' whole worth, less the earnings of the best sites. The
volume algorithm (Barahona and Anbil, 2000) seeks the worths that make this bound highest.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, running_sums
from ..feedback import Feedback
from .client_table import ClientTable
from .sparse_costs import SparseCosts

MEMORY = 0.1  # of the present solution, in the running mean of them all
FIRST_STRIDE, LONGEST_STRIDE = 0.3, 2.0  # of the step that would close the gap if all were linear
SETBACKS = 6  # steps that gain nothing, after which the stride is cut
ROUNDING = 1e-9  # of a bound: given up, so that rounding cannot make it false


class Capacities(NamedTuple):
    """Limits on what a site serves."""

    load: Array  # (clients,)
    most: Array  # (sites,)


@dataclass
class Relaxation:
    """The search for the best bound on choices of `count` sites."""

    location: ClientTable
    count: int
    worth: Array  # (clients,)
    room: Capacities | None = None

    def __post_init__(self) -> None:
        self.openness = np.zeros(
            self.location.site_count
        )  # how often each site has lately been chosen
        self._unserved: Array | None = None  # 1, less how often each client has lately been served
        self._stride = FIRST_STRIDE

    def improve(self, table: SparseCosts, known: float, steps: int, feedback: Feedback) -> float:
        """Raise the bound for the table's sites, towards a `known` cost, and return it."""
        floor = self.location.costs(slice(None), np.zeros(len(table.top)))
        scale, setbacks = table.top - floor, 0
        scale = np.minimum(scale, 2 * (self.worth - floor) + 0.3 * scale)
        self.worth = np.clip(self.worth, floor, table.top)
        if len(table.sites) < self.location.site_count:  # new sites have come in
            self._stride = max(self._stride, FIRST_STRIDE / 3)
        best, chosen, mean = self._solved(table, self.worth)
        if self._unserved is not None:
            mean = self._unserved + MEMORY * (mean - self._unserved)
        for _ in range(steps):
            feedback.check()
            stuck = np.where(mean > 0, self.worth >= table.top, self.worth <= floor)
            direction = np.where(stuck, 0, mean * scale)
            if best >= known - ROUNDING * abs(known) or not direction.any():
                break
            step = self._stride * (known - best) / (direction @ mean)
            worth = np.clip(self.worth + step * direction, floor, table.top)
            bound, chosen, unserved = self._solved(table, worth)
            mean = mean + MEMORY * (unserved - mean)
            self.openness *= 1 - MEMORY
            self.openness[table.sites[chosen]] += MEMORY
            if bound > best:
                best, self.worth, setbacks = bound, worth, 0
                self._stride = min(
                    self._stride * (1.15 if direction @ unserved > 0 else 1), LONGEST_STRIDE
                )
            elif (setbacks := setbacks + 1) % SETBACKS == 0:
                self._stride *= 0.66
        self._unserved = mean
        return best

    def proven(self, table: SparseCosts, feedback: Feedback) -> tuple[float, Array]:
        """Return the bound over all sites, and what each earns."""
        location = self.location
        if len(table.sites) == location.site_count:
            earnings = self._earnings(table, self.worth)[0]
        else:
            earnings = np.zeros(location.site_count)
            for client, site, trips in location.trips.shorter(
                location.trips_costing(self.worth), np.arange(location.site_count)
            ):
                feedback.check()
                saved = np.maximum(self.worth[client] - location.costs(client, trips), 0)
                earnings += np.bincount(site, saved, location.site_count)
        earned = earnings[self._best(earnings)].sum()
        return self.worth.sum() - earned - ROUNDING * (np.abs(self.worth).sum() + earned), earnings

    def _best(self, earnings: Array) -> Array:
        fixed, new = self.location.fixed, self.count - self.location.fixed
        return np.r_[:fixed, fixed + np.argpartition(-earnings[fixed:], new - 1)[:new]]

    def _solved(self, table: SparseCosts, worth: Array) -> tuple[float, Array, Array]:
        """Return the bound, the sites that earn most, and 1 less how often each is served."""
        earnings, shares = self._earnings(table, worth)
        chosen = self._best(earnings)
        entries = table.entries(chosen)[0]
        share = shares[entries] if self.room else shares[entries] > 0
        served = np.bincount(table.client[entries], share, len(worth))
        return float(worth.sum() - earnings[chosen].sum()), chosen, 1 - served

    def _earnings(self, table: SparseCosts, worth: Array) -> tuple[Array, Array]:
        """Return what each site earns, and what each entry saves or, with limits, its share served.

        A site with a limit takes the clients that save most for their load, and a part of one more.
        """
        saved = worth.take(table.client)
        saved -= table.cost
        np.maximum(saved, 0, out=saved)
        if self.room is None:
            return table.sums(saved), saved
        (load, most), entries = self.room, np.flatnonzero(saved)
        size = np.maximum(load[table.client[entries]], 1e-12 * load.mean())
        order = np.lexsort((size / saved[entries], table.site[entries]))
        entries, size, shares = entries[order], size[order], np.zeros(len(saved))
        left = (
            most[table.sites[table.site[entries]]] - running_sums(size, table.site[entries]) + size
        )
        shares[entries] = np.clip(left * (1 + ROUNDING) / size, 0, 1)
        return table.sums(saved * shares), shares
