"""A proven bound on the cost of any choice of sites, by Lagrangian relaxation.

Let each client be worth some amount, its multiplier. A site earns what it saves the clients whom it
serves for less. No choice costs less than the clients' whole worth, less the earnings of the best
sites. The volume algorithm (Barahona and Anbil, 2000) seeks the worths with the highest bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array, running_sums
from ..feedback import Feedback
from .client_table import ClientTable
from .sparse_costs import SparseCosts

MEMORY = 0.1  # of the present solution, in the running mean of them all: less is steadier, slower
ROUNDING = 1e-9  # of a bound: given up, so that rounding cannot make it false
LEAST_FIRST_WORTH = 0.05  # of the way from a client's cost at its own depot to that at the next

# The stride is a share of the step that would close the gap if all were linear. A long one climbs
# quickly, and overshoots near the top.
FIRST_STRIDE = 0.3
LONGEST_STRIDE = 2.0
STRIDE_GROWTH = 1.15  # after a step that gains, and could have gone further
STRIDE_CUT = 0.66
SETBACKS = 6  # steps that gain nothing, after which the stride is cut


class Capacities(NamedTuple):
    """Limits on what a site serves."""

    load: Array  # (clients,)
    most: Array  # (sites,)


class RelaxedChoice(NamedTuple):
    """The best choice at some worths, if a client may be served any number of times."""

    bound: float
    opened: Array  # (depots,) the sites that earn most
    unserved: Array  # (clients,) 1, less the times that each is served: the subgradient


class Proof(NamedTuple):
    """A bound that holds for all the sites of the table."""

    bound: float
    earnings: Array  # (sites,)


class Relaxation:
    """The search for the best bound on choices of as many sites as a good one, `start`, has."""

    def __init__(
        self, table: ClientTable, start: Array, capacities: Capacities | None = None
    ) -> None:
        self.table = table
        self.count = len(start)
        self.capacities = capacities
        self.worth = _guess_worth(table, start)  # (clients,)
        self.openness = np.zeros(table.site_count)  # how often each site has lately been chosen
        self._mean_unserved: Array | None = None  # (clients,) the running mean of subgradients
        self._stride = FIRST_STRIDE

    def improve(self, costs: SparseCosts, known: float, steps: int, feedback: Feedback) -> None:
        """Raise the bound for the listed sites, towards a `known` cost."""
        floor = self.table.least_costs()
        ceiling = costs.unlisted
        # Each worth moves in proportion to its range, but less if it lies low in that.
        scale = np.minimum(ceiling - floor, 2 * (self.worth - floor) + 0.3 * (ceiling - floor))
        self.worth = np.clip(self.worth, floor, ceiling)
        if len(costs.sites) < self.table.site_count:  # new sites have come in
            self._stride = max(self._stride, FIRST_STRIDE / 3)

        best, _, mean_unserved = self._choose_sites(costs, self.worth)
        if self._mean_unserved is not None:
            mean_unserved = _blend(self._mean_unserved, mean_unserved)
        setbacks = 0
        for _ in range(steps):
            feedback.check()
            is_stuck = np.where(mean_unserved > 0, self.worth >= ceiling, self.worth <= floor)
            direction = np.where(is_stuck, 0, mean_unserved * scale)
            if best >= known - ROUNDING * abs(known) or not direction.any():
                break
            step = self._stride * (known - best) / (direction @ mean_unserved)
            worth = np.clip(self.worth + step * direction, floor, ceiling)
            trial = self._choose_sites(costs, worth)
            mean_unserved = _blend(mean_unserved, trial.unserved)
            self.openness *= 1 - MEMORY
            self.openness[costs.sites[trial.opened]] += MEMORY
            if trial.bound > best:
                best = trial.bound
                self.worth = worth
                setbacks = 0
                if direction @ trial.unserved > 0:
                    self._stride = min(self._stride * STRIDE_GROWTH, LONGEST_STRIDE)
            else:
                setbacks += 1
                if setbacks % SETBACKS == 0:
                    self._stride *= STRIDE_CUT
        self._mean_unserved = mean_unserved

    def prove_bound(self, costs: SparseCosts, feedback: Feedback) -> Proof:
        """Return the bound over all sites, listed or not."""
        if len(costs.sites) == self.table.site_count:
            earnings = costs.sum_by_site(self._find_savings(costs, self.worth)[0])
        else:
            earnings = self._sum_earnings_of_all_sites(feedback)
        earned = earnings[self._pick_richest(earnings)].sum()
        rounding = ROUNDING * (np.abs(self.worth).sum() + earned)
        return Proof(self.worth.sum() - earned - rounding, earnings)

    def _sum_earnings_of_all_sites(self, feedback: Feedback) -> Array:
        table = self.table
        earnings = np.zeros(table.site_count)
        longest = table.trips_costing(self.worth)
        for client, site, trips in table.trips.shorter(longest, np.arange(table.site_count)):
            feedback.check()
            saved = np.maximum(self.worth[client] - table.costs(client, trips), 0)
            earnings += np.bincount(site, saved, table.site_count)
        return earnings

    def _pick_richest(self, earnings: Array) -> Array:
        """Return the fixed sites, and the others that earn most."""
        fixed = self.table.fixed
        new = self.count - fixed
        richest = np.argpartition(-earnings[fixed:], new - 1)[:new]
        return np.r_[:fixed, fixed + richest]

    def _choose_sites(self, costs: SparseCosts, worth: Array) -> RelaxedChoice:
        saved, shares = self._find_savings(costs, worth)
        earnings = costs.sum_by_site(saved)
        opened = self._pick_richest(earnings)
        entries, _ = costs.entries(opened)
        share = saved[entries] > 0 if shares is None else shares[entries]
        times_served = np.bincount(costs.client[entries], share, len(worth))
        bound = float(worth.sum() - earnings[opened].sum())
        return RelaxedChoice(bound, opened, 1 - times_served)

    def _find_savings(self, costs: SparseCosts, worth: Array) -> tuple[Array, Array | None]:
        """Return what each entry saves and, under capacities, the share of it that is served."""
        saved = worth.take(costs.client)
        saved -= costs.cost
        np.maximum(saved, 0, out=saved)
        if self.capacities is None:
            return saved, None
        shares = _fill_knapsacks(costs, saved, self.capacities)
        return saved * shares, shares


def _guess_worth(table: ClientTable, sites: Array) -> Array:
    """Start each client's worth at what is usual in its region, between its two least costs."""
    owner, two_shortest = table.trips.nearest(sites)
    first = table.costs(slice(None), two_shortest[:, 0])
    second = table.costs(slice(None), two_shortest[:, 1])
    region_demand = np.maximum(np.bincount(owner, table.demand), 1e-300)
    unit_cost = np.bincount(owner, first) / region_demand
    least = first + LEAST_FIRST_WORTH * (second - first)
    return np.clip(unit_cost[owner] * table.demand, least, second)


def _blend(mean: Array, latest: Array) -> Array:
    return mean + MEMORY * (latest - mean)


def _fill_knapsacks(costs: SparseCosts, saved: Array, capacities: Capacities) -> Array:
    """Return the share of each entry that its site serves: a continuous knapsack for each site.

    A site takes the clients that save most for their load, and a part of one more.
    """
    entries = np.flatnonzero(saved)
    load = np.maximum(capacities.load[costs.client[entries]], 1e-12 * capacities.load.mean())
    order = np.lexsort((load / saved[entries], costs.site[entries]))
    entries = entries[order]
    load = load[order]
    site = costs.site[entries]
    room_before = capacities.most[costs.sites[site]] - running_sums(load, site) + load
    shares = np.zeros(len(saved))
    shares[entries] = np.clip(room_before * (1 + ROUNDING) / load, 0, 1)
    return shares
