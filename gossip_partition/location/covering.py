"""Choices of sites that come down to covering: ties, the fewest sites, and the p-centre."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..feedback import Feedback
from ..model.effort import QUICK, Effort
from ..model.objective import Objective
from .choice import SiteChoice, SwapSearch, find_best_sites, seed_sites
from .client_table import ClientTable
from .exact import enumerate_choices, is_small
from .interchange import close_sites, open_sites
from .sparse_costs import list_costs

# Times a mean trip: the most that it counts to be uncovered. More would drown trips in rounding.
HEAVIEST = 1e7

# Each of these trades time for fewer sites, or a shorter longest trip.
GREEDY_ENTRIES = 5e6  # of the costs from which a first cover is found
SAMPLE_SITES = 50  # by which the number of all entries is estimated
FIRST_CUT = 0.02  # of the new sites: so many are given up at once, while the target holds
GROWTH = 1.3  # of the number of sites that are added at once, while it does not
HALVINGS = 7  # of the range in which the least longest trip lies

STEEP_POWER = 8  # of the trips, whose sum then stands in for the longest


def shorten_trips(
    table: ClientTable, choice: SiteChoice, rng: np.random.Generator, feedback: Feedback
) -> SiteChoice:
    """Return a choice that covers as much, with a shorter mean trip if swaps find one."""
    count = len(choice.sites)
    if count == table.fixed or is_small(table, count):
        return choice
    demand = table.demand
    service_limit = table.objective.service_limit or 0
    total_trip = demand @ table.shortest_trips(choice.sites) + service_limit
    # To uncover even the least client costs more than all trips together.
    penalty = min(total_trip / demand.min(), HEAVIEST * total_trip / demand.sum())
    objective = Objective(
        lambda trips: trips + penalty * (trips > service_limit), service_limit=service_limit
    )
    search = SwapSearch(replace(table, objective=objective), choice.sites, rng)
    search.descend(feedback)
    uncovered = table.cost_with_sites(search.best)
    if uncovered <= choice.cost * (1 + 1e-12):
        return SiteChoice(search.best, uncovered, choice.bound)
    return choice


def find_fewest_sites(
    table: ClientTable,
    may_leave: float,
    least: int,
    effort: Effort,
    rng: np.random.Generator,
    feedback: Feedback,
) -> Array:
    """Return few sites, but at `least` so many, that leave at most `may_leave` demand uncovered."""
    best = _cover_greedily(table, may_leave, feedback)
    best = grow_cover(table, best, may_leave, least, rng, feedback)
    cut = int(FIRST_CUT * (len(best) - table.fixed)) + 1
    while cut and len(best) > max(least, 1):
        count = max(len(best) - cut, least, 1)
        if count == table.fixed or is_small(table, count):
            trial = find_best_sites(table, count, effort, rng, feedback).sites
        else:
            search = SwapSearch(table, _keep_most_useful(table, best, count, feedback), rng)
            search.run(effort if cut == 1 else QUICK, feedback.part(0.5, 0.5), enough=may_leave)
            trial = search.best
        if table.cost_with_sites(trial) <= may_leave:
            best = trial
        else:
            cut //= 2
    return best


def _cover_greedily(table: ClientTable, may_leave: float, feedback: Feedback) -> Array:
    """Return a first cover, from as many evenly spaced candidates as can be listed."""
    fixed = table.fixed
    candidates = np.arange(fixed, table.site_count)
    sample = candidates[:: len(candidates) // SAMPLE_SITES + 1]
    entries_per_site = len(list_costs(table, sample, sample, feedback).cost) / len(sample)
    spacing = int(entries_per_site * table.site_count / GREEDY_ENTRIES) + 1
    sites = np.r_[:fixed, candidates[::spacing]]
    costs = list_costs(table, sites, sites, feedback)
    return sites[open_sites(costs, np.arange(fixed), len(sites), costs.unlisted, may_leave)]


def _keep_most_useful(table: ClientTable, sites: Array, count: int, feedback: Feedback) -> Array:
    sites = np.sort(sites)
    costs = list_costs(table, sites, sites, feedback)
    return sites[close_sites(costs, np.arange(len(sites)), table.fixed, count)]


def grow_cover(
    table: ClientTable,
    sites: Array,
    may_leave: float,
    least: int,
    rng: np.random.Generator,
    feedback: Feedback,
) -> Array:
    """Add sites until there are at `least` so many, and at most `may_leave` is uncovered."""
    step = 1.0
    while len(sites) < least or table.cost_with_sites(sites) > may_leave:
        count = min(max(least, len(sites) + int(step)), table.site_count)
        search = SwapSearch(table, seed_sites(table, count, rng, feedback, sites), rng)
        search.descend(feedback)
        sites = search.best
        if count == table.site_count:
            break
        step *= GROWTH
    return sites


def solve_p_centre(
    table: ClientTable, count: int, effort: Effort, rng: np.random.Generator, feedback: Feedback
) -> SiteChoice:
    """Return sites with a short longest trip, by bisecting the radius in which they cover all."""

    def radius_of(sites: Array) -> float:
        return float(table.shortest_trips(sites).max())

    has_new_sites = count > table.fixed
    if has_new_sites and is_small(table, count):
        sites, radius = enumerate_choices(table, count, feedback, by_longest_trip=True)
        return SiteChoice(sites, radius, bound=radius)

    unit = radius_of(seed_sites(table, count, rng, feedback)) or 1
    steep = Objective(lambda trips: (trips / unit) ** STEEP_POWER)
    unweighted = replace(table, demand=np.ones(len(table)), objective=steep)
    best = find_best_sites(unweighted, count, QUICK, rng, feedback.part(0, 0.2)).sites

    usable_sites = np.arange(table.site_count if has_new_sites else count)
    bound = radius_of(usable_sites)
    too_short = max(bound, radius_of(best) / 2)
    for halving in range(HALVINGS):
        feedback.progress(0.2 + 0.8 * halving / HALVINGS)
        if radius_of(best) <= bound:
            break
        radius = (too_short + radius_of(best)) / 2
        search = SwapSearch(unweighted.for_covering(radius), best, rng)
        search.run(effort, feedback.part(1, 1), enough=0.0)
        if search.cost == 0:
            best = search.best
        else:
            too_short = radius
            if search.bound > 1e-6:  # it is proven that some client stays uncovered
                bound = radius
    return SiteChoice(best, radius_of(best), bound)
