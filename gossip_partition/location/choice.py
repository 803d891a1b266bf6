"""The p-median problem: swaps and a Lagrangian bound take turns, each guiding the other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array, sums_by
from ..feedback import Feedback
from ..model.effort import Effort
from .bounds import Relaxation
from .client_table import ClientTable
from .exact import enumerate_choices, is_small, solve_p_median
from .interchange import close_sites, cross_choices, open_sites, swap_sites
from .sparse_costs import SparseCosts, list_costs

# Each of these trades time for the cost of the choice, or the height of the bound.
SEED_BATCH = 4  # for so many seeds that there are, one more is drawn at a time
BOUND_STEPS = 50  # in each round
COVERING_ENTRIES = 5e5  # a longer list of who covers whom gets fewer rounds
POLISH_ROUNDS = 3
CLOSED_GAP = 1e-8  # of the cost: a choice so near to the bound is the best
MANY_CLIENTS = 2000
SMALL_GAP = 1e-3  # with many clients, this is not worth more rounds
PATIENCE = 2  # idle rounds in a row, after which more would only raise the bound
IDLE_GAIN = 1e-3  # of the cost: a round that gains less is idle

# Which sites have their costs listed.
ALL_SITES = 1e6  # clients times sites, for each depot: up to there, every site
FIRST_SITES = 6  # for each depot, otherwise, at first
NEW_SITES = 3  # for each depot, in each round
RICHEST_SITES = 50  # in each round at the least, wherever they are
NEAR_SITES = 10  # for each depot, at the end
STALE = 0.7  # of the depots: if fewer stay in a round, the costs are listed anew

# The trials of a round.
TRIAL_WORK = 1.2e6  # the entries that they read
FEWEST_TRIALS = 2
MOST_TRIALS = 12
CORE_SITES = 5  # for each depot: the sites among which they swap
FEWEST_CORE_SITES = 60
GREEDY_EVERY = 4  # one trial in so many starts afresh; the others kick the best choice
GREEDY_NOISE = 0.1  # of a client's worth, so that fresh starts differ
KICKED = 0.15  # of the depots, at the most
EARNINGS_WEIGHT = 1e-3  # in a site's promise, beside its openness: enough to settle ties


class SiteChoice(NamedTuple):
    sites: Array  # (depots,) the fixed ones first
    cost: float
    bound: float  # no choice costs less


def find_best_sites(
    table: ClientTable,
    count: int,
    effort: Effort,
    rng: np.random.Generator,
    feedback: Feedback,
    start: Array | None = None,
    *,
    wants_bound: bool = True,
    allowed_gap: float = CLOSED_GAP,
) -> SiteChoice:
    """Return `count` sites that cost little, perhaps by improving on a `start`.

    Where no bound is wanted, the search ends once it has stopped gaining. A choice within the
    `allowed_gap` of the bound, as a share of its cost, is not solved exactly.
    """
    if count == table.fixed:
        sites = np.arange(count)
        cost = table.cost_with_sites(sites)
        return SiteChoice(sites, cost, bound=cost)
    if is_small(table, count):
        sites, cost = enumerate_choices(table, count, feedback)
        return SiteChoice(sites, cost, bound=cost)
    if start is None:
        start = seed_sites(table, count, rng, feedback)
    search = SwapSearch(table, start, rng)
    search.run(
        effort, feedback, patience=np.inf if wants_bound else PATIENCE, allowed_gap=allowed_gap
    )
    return SiteChoice(search.best, search.cost, min(search.bound, search.cost))


def seed_sites(
    table: ClientTable,
    count: int,
    rng: np.random.Generator,
    feedback: Feedback,
    sites: Array | None = None,
) -> Array:
    """Return `sites`, or the fixed ones, and others drawn near dear clients, as in k-means++."""
    if sites is None:
        sites = np.arange(table.fixed)
    candidates = np.arange(table.fixed, table.site_count)
    nearest_candidate = candidates[table.trips.nearest(candidates)[0]]  # (clients,)
    while len(sites) < count:
        feedback.check()
        trips = table.shortest_trips(sites) if len(sites) else np.full(len(table), np.inf)
        avoidable = table.costs(slice(None), trips) - table.least_costs()
        need = sums_by(nearest_candidate, avoidable, table.site_count)
        chance = need / (need.max() or 1) + 1e-12
        batch = min(len(sites) // SEED_BATCH + 1, count - len(sites))
        sites = _draw_more_sites(sites, batch, chance, rng)
    return sites


def _draw_more_sites(sites: Array, more: int, chance: Array, rng: np.random.Generator) -> Array:
    """Return `sites` and a weighted sample of the others, without replacement."""
    keys = rng.exponential(size=len(chance)) / chance
    keys[sites] = np.inf
    return np.r_[sites, np.argsort(keys)[:more]]


class SwapSearch:
    """The best choice so far, and the best bound.

    A list of costs is true only near the choice for which it was made, so a long descent on it may
    end at a dearer one. The first descent is then begun again, up to `retries` times.
    """

    def __init__(
        self, table: ClientTable, start: Array, rng: np.random.Generator, retries: int = 0
    ) -> None:
        self.table = table
        self.retries = retries
        self.rng = rng
        self.count = len(start)
        self.best = start  # (depots,) sites, the fixed ones first
        self.cost = table.cost_with_sites(start)
        self.bound = -np.inf
        self._earnings = np.zeros(table.site_count)  # at the latest bound
        self._lists_all_sites = (
            len(table) * table.site_count / self.count <= ALL_SITES
            or table.site_count <= 2 * FIRST_SITES * self.count
        )

    def run(
        self,
        effort: Effort,
        feedback: Feedback,
        enough: float | None = None,
        patience: float = np.inf,
        allowed_gap: float = CLOSED_GAP,
    ) -> None:
        """Search on, until `patience` rounds in a row have gained next to nothing.

        With `enough`, search only until it is known whether some choice costs no more.
        """
        costs = self.descend(feedback)
        if enough is not None and self.cost <= enough:
            return
        relaxation = Relaxation(self.table, self.best)
        rounds = self._count_rounds(effort, costs)
        small_gap = SMALL_GAP if len(self.table) > MANY_CLIENTS else CLOSED_GAP
        idle_rounds = 0
        for done in range(rounds):
            feedback.progress(done / rounds)
            self._raise_bound(costs, relaxation, feedback)
            if self._is_within(small_gap):
                break
            if enough is not None and not self.bound <= enough < self.cost:
                return
            cost_before = self.cost
            costs = self._lower_cost(costs, relaxation, feedback)
            has_gained = cost_before - self.cost > IDLE_GAIN * abs(self.cost)
            idle_rounds = 0 if has_gained else idle_rounds + 1
            if idle_rounds >= patience:
                break
        if self._lists_all_sites:
            self._swap(costs, feedback)
            if not self._is_within(allowed_gap):
                self._close_gap(costs, relaxation)
        else:
            self.polish(feedback)

    def descend(self, feedback: Feedback) -> SparseCosts:
        """Swap until none of some first sites helps, and return their costs."""
        table = self.table
        sites = np.arange(table.site_count)
        if not self._lists_all_sites:
            sample = seed_sites(table, FIRST_SITES * self.count, self.rng, feedback, self.best)
            sites = np.sort(sample)
        costs = list_costs(table, sites, self.best, feedback)
        self._swap(costs, feedback)
        if table.is_covering:  # then the same costs matter to every choice
            return costs
        for retries_left in range(self.retries, -1, -1):
            costs = list_costs(table, sites, self.best, feedback)
            start = self._locate_best(costs)
            opened = swap_sites(costs, start, table.fixed, feedback)
            self._keep_if_better(costs, opened)
            if np.array_equal(costs.sites[opened], self.best) or not retries_left:
                break
            # The list is true for one round of swaps, so the next descent starts from there.
            self._keep_if_better(costs, swap_sites(costs, start, table.fixed, feedback, rounds=1))
        return costs

    def polish(self, feedback: Feedback, sites: Array | None = None) -> None:
        """Let the depots try these `sites`, or else those next to them, which a list may lack."""
        rivals = self.table.trips.rivals(NEAR_SITES)
        for _ in range(POLISH_ROUNDS):
            cost_before = self.cost
            tried = np.unique(rivals[self.best]) if sites is None else sites
            self._swap(list_costs(self.table, tried, self.best, feedback), feedback)
            if self.cost >= cost_before:
                break

    def _count_rounds(self, effort: Effort, costs: SparseCosts) -> int:
        rounds = effort.site_rounds
        if not self.table.is_covering:
            return rounds
        affordable = int(rounds * COVERING_ENTRIES / (len(costs.cost) + 1)) + 1
        return min(rounds, affordable)

    def _is_within(self, gap: float) -> bool:
        return self.cost - self.bound <= gap * abs(self.cost)

    def _raise_bound(self, costs: SparseCosts, relaxation: Relaxation, feedback: Feedback) -> None:
        relaxation.improve(costs, self.cost, BOUND_STEPS, feedback)
        proof = relaxation.prove_bound(costs, feedback)
        self.bound = max(self.bound, proof.bound)
        self._earnings = proof.earnings

    def _lower_cost(
        self, costs: SparseCosts, relaxation: Relaxation, feedback: Feedback
    ) -> SparseCosts:
        """Run a round of trials, and return the costs for the next round."""
        table = self.table
        if not self._lists_all_sites:
            costs = list_costs(table, self._pick_sites_to_list(relaxation), self.best, feedback)
            self._run_trials(costs, relaxation, feedback)
            return costs
        before = self.best
        self._run_trials(costs, relaxation, feedback)
        if not table.is_covering and np.isin(self.best, before).mean() < STALE:
            return list_costs(table, costs.sites, self.best, feedback)
        return costs

    def _pick_sites_to_list(self, relaxation: Relaxation) -> Array:
        """Return the open sites, those that the bound lately chose, and those that it would."""
        openness = relaxation.openness
        lately_open = min(np.count_nonzero(openness), 2 * FIRST_SITES * self.count)
        most_open = np.argsort(-openness)[:lately_open]
        richest = np.argsort(-self._earnings)[: max(self.count, RICHEST_SITES)]
        return np.unique(np.r_[self.best, most_open, richest, self._pick_richest_by_region()])

    def _pick_richest_by_region(self) -> Array:
        """Return the few sites that earn most in each depot's region."""
        trips = self.table.trips
        owner, _ = trips.nearest(self.best)
        region = owner[trips.homes]  # (sites,)
        order = np.lexsort((-self._earnings, region))
        rank_in_region = np.arange(len(order)) - region[order].searchsorted(region[order])
        return order[rank_in_region < NEW_SITES]

    def _run_trials(self, costs: SparseCosts, relaxation: Relaxation, feedback: Feedback) -> None:
        """Descend from choices that the bound suggests, and keep whatever is better in them."""
        fixed = self.table.fixed
        most_earned = self._earnings.max() or 1
        promise = relaxation.openness + EARNINGS_WEIGHT * self._earnings / most_earned  # (sites,)
        core_size = max(CORE_SITES * self.count, FEWEST_CORE_SITES)
        most_promising = np.argsort(-promise[costs.sites])[:core_size]
        core = costs.take(np.union1d(most_promising, self._locate_best(costs)))
        trials = int(np.clip(TRIAL_WORK / (len(core.cost) + 1), FEWEST_TRIALS, MOST_TRIALS))
        for trial in range(trials):
            best = self._locate_best(core)
            if trial % GREEDY_EVERY == 0:
                noise = GREEDY_NOISE if trial else 0.0
                worth = relaxation.worth * self.rng.uniform(1, 1 + noise, len(self.table))
                start = open_sites(core, best[:fixed], self.count, worth)
            else:
                start = self._kick(core, best, promise[core.sites])
            found = swap_sites(core, start, fixed, feedback)
            self._keep_if_better(core, cross_choices(core, best, found))

    def _kick(self, costs: SparseCosts, opened: Array, promise: Array) -> Array:
        """Open a few sites, drawn by their `promise`, and close as many others."""
        fixed = self.table.fixed
        movable = self.count - fixed
        closed = len(costs.sites) - self.count
        kicks = min(int(self.rng.uniform(2, 3 + KICKED * movable)), closed, movable)
        too_many = _draw_more_sites(opened, kicks, promise + 1e-9, self.rng)
        return close_sites(costs, too_many, fixed, self.count, new=kicks)

    def _close_gap(self, costs: SparseCosts, relaxation: Relaxation) -> None:
        """Solve exactly among the sites that the bound cannot rule out, if those are few."""
        fixed = self.table.fixed
        bound, earnings = relaxation.prove_bound(costs, Feedback())
        new = self.count - fixed
        least_earned = np.sort(earnings[fixed:])[-new]  # by a site that the bound opens
        bound_if_open = bound + least_earned - earnings  # (sites,)
        core = costs.take(np.union1d(np.flatnonzero(bound_if_open < self.cost), self.best))
        opened, core_bound = solve_p_median(core, fixed, self.count)
        if opened is not None and len(opened) == self.count:
            self._keep_if_better(core, opened)
            self.bound = max(self.bound, min(core_bound, self.cost))

    def _swap(self, costs: SparseCosts, feedback: Feedback) -> None:
        opened = swap_sites(costs, self._locate_best(costs), self.table.fixed, feedback)
        self._keep_if_better(costs, opened)

    def _locate_best(self, costs: SparseCosts) -> Array:
        """Return the places of the best choice's sites among those listed."""
        return costs.sites.searchsorted(self.best)

    def _keep_if_better(self, costs: SparseCosts, opened: Array) -> None:
        """Judge a choice of listed sites on the whole table, as the list may flatter it."""
        sites = costs.sites[opened]
        if np.array_equal(sites, self.best):
            return
        cost = self.table.cost_with_sites(sites)
        if cost < self.cost:
            self.best = sites
            self.cost = cost
