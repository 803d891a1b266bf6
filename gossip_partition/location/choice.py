"""Choose sites: swaps and a Lagrangian bound take turns, each guiding the other."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..feedback import Feedback
from ..model.effort import Effort
from .bounds import Capacities, Relaxation
from .client_table import ClientTable
from .exact import enumerate_choices, is_small, solve_p_median
from .interchange import close_sites, cross_choices, open_sites, swap_sites
from .sparse_costs import SparseCosts, list_costs

# Each of these trades time for the cost of the choice, or the height of the bound.
COVERING_ENTRIES = 5e5  # a larger table of who covers whom gets fewer rounds
BOUND_STEPS = 50  # of the bound, in each round
TRIAL_WORK, MOST_TRIALS = 1.2e6, 12  # of a round's trials: the entries that they read, and how many
ALL_SITES = 1e6  # clients times sites, for each depot: up to there, a table holds every site
FIRST_SITES, NEW_SITES, NEAR_SITES = 6, 3, 10  # for each depot, in a table that does not
CORE_SITES = 5  # for each depot: the sites among which trials swap
KICKED = 0.15  # of the depots, at the most, in a trial
CLOSED, MANY_CLIENTS = 1e-3, 2000  # with so many, a gap that is not worth more rounds


class SiteChoice(NamedTuple):
    sites: Array  # the fixed ones first
    cost: float
    bound: float  # no choice costs less


def find_best_sites(
    location: ClientTable,
    count: int,
    effort: Effort,
    rng: np.random.Generator,
    feedback: Feedback,
    start: Array | None = None,
) -> SiteChoice:
    """Return `count` sites that cost little, perhaps by improving on a `start`."""
    if count == location.fixed:
        return SiteChoice(np.arange(count), *[location.cost_with_sites(np.arange(count))] * 2)
    if is_small(location, count):
        sites, cost = enumerate_choices(location, count, False, feedback)
        return SiteChoice(sites, cost, cost)
    search = SwapSearch(
        location, seed_sites(location, count, rng, feedback) if start is None else start, rng
    )
    search.run(effort, feedback)
    return SiteChoice(search.best, search.cost, min(search.bound, search.cost))


def seed_sites(
    location: ClientTable,
    count: int,
    rng: np.random.Generator,
    feedback: Feedback,
    sites: Array | None = None,
) -> Array:
    """Return `sites`, or the fixed ones, and others drawn near clients by their present costs."""
    sites = np.arange(location.fixed) if sites is None else sites
    own = location.fixed + location.trips.nearest(np.arange(location.fixed, location.site_count))[0]
    while len(sites) < count:
        feedback.check()
        trips = location.trips.nearest(sites)[1][:, 0] if len(sites) else np.full(len(own), np.inf)
        need = location.costs(slice(None), trips) - location.costs(slice(None), np.zeros(len(own)))
        chance = np.bincount(own, need, location.site_count)
        turn = rng.exponential(size=location.site_count) / (chance / (chance.max() or 1) + 1e-12)
        turn[sites] = np.inf
        sites = np.r_[sites, np.argsort(turn)[: min(len(sites) // 4 + 1, count - len(sites))]]
    return sites


@dataclass
class SwapSearch:
    """The best choice so far, and the best bound."""

    location: ClientTable
    best: Array
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self.cost, self.bound = self.location.cost_with_sites(self.best), -np.inf
        location, count = self.location, len(self.best)
        self._whole = (
            len(location.demand) * location.site_count / count <= ALL_SITES
            or location.site_count <= 2 * FIRST_SITES * count
        )
        self._earnings = np.zeros(location.site_count)

    def descend(self, feedback: Feedback) -> SparseCosts:
        """Swap until no site of a first table helps, and return that table."""
        location, sites = self.location, np.arange(self.location.site_count)
        if not self._whole:
            sites = np.sort(
                seed_sites(location, FIRST_SITES * len(self.best), self.rng, feedback, self.best)
            )
        for _ in range(1 if location.is_covering else 2):  # the second is cut to the better choice
            table = list_costs(location, sites, self.best, feedback)
            self._offer(table, swap_sites(table, self._own(table), location.fixed, feedback))
        return table

    def relaxation(self, room: Capacities | None = None) -> Relaxation:
        """Start each client's worth at its own cost, or that which is usual in its region."""
        location, trips = self.location, self.location.trips.nearest(self.best)[1]
        first, second = (location.costs(slice(None), each) for each in trips.T)
        owner = location.trips.nearest(self.best)[0]
        usual = np.bincount(owner, first) / np.maximum(np.bincount(owner, location.demand), 1e-300)
        worth = np.clip(
            usual[owner] * location.demand,
            first + 0.05 * (second - first),
            second,
        )
        return Relaxation(location, len(self.best), worth, room)

    def run(self, effort: Effort, feedback: Feedback, enough: float | None = None) -> None:
        """Search on; with `enough`, only until it is known whether some choice costs no more."""
        location, table, rounds = self.location, self.descend(feedback), effort.site_rounds
        if enough is not None and self.cost <= enough:
            return
        if location.is_covering:
            rounds = min(rounds, int(rounds * COVERING_ENTRIES / (len(table.cost) + 1)) + 1)
        relaxation = self.relaxation()
        for done in range(rounds):
            feedback.progress(done / rounds)
            relaxation.improve(table, self.cost, BOUND_STEPS, feedback)
            bound, self._earnings = relaxation.proven(table, feedback)
            self.bound, before = max(self.bound, bound), self.best
            closed = CLOSED if len(location.demand) > MANY_CLIENTS else 1e-8
            if self.cost - self.bound <= closed * abs(self.cost):
                break
            if enough is not None and not self.bound <= enough < self.cost:
                return
            if not self._whole:
                table = list_costs(location, self._working(relaxation), self.best, feedback)
            self._trials(table, relaxation, feedback)
            if self._whole and not location.is_covering and np.isin(self.best, before).mean() < 0.7:
                table = list_costs(location, table.sites, self.best, feedback)
        if self._whole:
            self._offer(table, swap_sites(table, self._own(table), location.fixed, feedback))
            self._close(table, relaxation)
        else:
            self.polish(feedback)

    def _own(self, table: SparseCosts) -> Array:
        return table.sites.searchsorted(self.best)

    def _offer(self, table: SparseCosts, opened: Array) -> None:
        if (
            not np.array_equal(table.sites[opened], self.best)
            and (cost := self.location.cost_with_sites(table.sites[opened])) < self.cost
        ):
            self.best, self.cost = table.sites[opened], cost

    def _richest(self, each: int) -> Array:
        """Return the sites that earn most among those of each open site's clients."""
        trips = self.location.trips
        region = trips.nearest(self.best)[0][trips.homes]
        order = np.lexsort((-self._earnings, region))
        return order[np.arange(len(order)) - region[order].searchsorted(region[order]) < each]

    def _working(self, relaxation: Relaxation) -> Array:
        """Return the sites of the next table: those lately chosen, and those that would be."""
        count, openness = len(self.best), relaxation.openness
        used = np.argsort(-openness)[: min(np.count_nonzero(openness), 2 * FIRST_SITES * count)]
        richest = np.argsort(-self._earnings)[: max(count, 50)]
        return np.unique(np.r_[self.best, used, richest, self._richest(NEW_SITES)])

    def _trials(self, table: SparseCosts, relaxation: Relaxation, feedback: Feedback) -> None:
        """Descend from choices that the bound suggests, and keep whatever is better in them."""
        fixed, count, rng = self.location.fixed, len(self.best), self.rng
        promise = (relaxation.openness + 1e-3 * self._earnings / (self._earnings.max() or 1))[
            table.sites
        ]
        core = np.union1d(
            np.argsort(-promise)[: max(int(CORE_SITES * count), 60)], self._own(table)
        )
        table, promise = table.take(core), promise[core]
        for trial in range(int(np.clip(TRIAL_WORK / (len(table.cost) + 1), 2, MOST_TRIALS))):
            own = self._own(table)
            if trial % 4 == 0:
                start = open_sites(
                    table,
                    own[:fixed],
                    count,
                    relaxation.worth * rng.uniform(1, 1 + 0.1 * bool(trial), len(table.top)),
                )
            else:
                kicks = min(
                    int(rng.uniform(2, 3 + KICKED * (count - fixed))),
                    len(core) - count,
                    count - fixed,
                )
                turn = rng.exponential(size=len(core)) / (promise + 1e-9)
                turn[own] = np.inf
                start = close_sites(
                    table, np.r_[own, np.argsort(turn)[:kicks]], fixed, count, kicks
                )
            found = swap_sites(table, start, fixed, feedback)
            self._offer(table, cross_choices(table, own, found))

    def polish(self, feedback: Feedback, sites: Array | None = None) -> None:
        """Let the depots try these `sites`, or else those next to them, which a table may lack."""
        location, near = self.location, self.location.trips.rivals(NEAR_SITES)
        for _ in range(3):
            before, table = (
                self.cost,
                list_costs(
                    location,
                    np.unique(near[self.best]) if sites is None else sites,
                    self.best,
                    feedback,
                ),
            )
            self._offer(table, swap_sites(table, self._own(table), location.fixed, feedback))
            if self.cost >= before:
                break

    def _close(self, table: SparseCosts, relaxation: Relaxation) -> None:
        """Solve exactly among the sites that the bound cannot rule out, if those are few."""
        fixed, count = self.location.fixed, len(self.best)
        if self.cost - self.bound <= 1e-8 * abs(self.cost):
            return
        bound, earnings = relaxation.proven(table, Feedback())
        last = np.sort(earnings[fixed:])[fixed - count]
        core = table.take(
            np.union1d(np.flatnonzero(bound + last - earnings < self.cost), self.best)
        )
        opened, bound = solve_p_median(core, fixed, count)
        if opened is not None and len(opened) == count:
            self._offer(core, opened)
            self.bound = max(self.bound, min(bound, self.cost))
