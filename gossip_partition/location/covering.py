"""Choices of sites that come down to covering: ties, the fewest sites, and the longest trip."""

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

GREEDY_ENTRIES = 5e6  # of the table from which a first count is found
FIRST_CUT = 0.02  # of the new sites: so many are given up at once, while the target holds
HALVINGS = 7  # of the range in which the least longest trip lies
HEAVIEST = 1e7  # times a mean trip: the most that it counts to be out of reach, beside the trip


def shorten_trips(
    location: ClientTable, choice: SiteChoice, rng: np.random.Generator, feedback: Feedback
) -> SiteChoice:
    """Return a choice that covers as much, with a shorter mean trip if swaps find one."""
    weight, reach = location.demand, location.objective.reach or 0
    total = (
        weight @ np.minimum(location.trips.nearest(choice.sites)[1][:, 0], location.longest_trip)
        + reach
    )
    if len(choice.sites) == location.fixed or is_small(location, len(choice.sites)):
        return choice
    out = min(total / weight.min(), HEAVIEST * total / weight.sum())
    search = SwapSearch(
        replace(
            location, objective=Objective(lambda trips: trips + out * (trips > reach), reach=reach)
        ),
        choice.sites,
        rng,
    )
    search.descend(feedback)
    cost = location.cost_with_sites(search.best)
    return (
        choice._replace(sites=search.best, cost=cost)
        if cost <= choice.cost * (1 + 1e-12)
        else choice
    )


def find_fewest_sites(
    location: ClientTable,
    allowed: float,
    least: int,
    effort: Effort,
    rng: np.random.Generator,
    feedback: Feedback,
) -> Array:
    """Return few sites, but at `least` so many, that leave out no more than is `allowed`."""
    fixed, size = location.fixed, location.site_count
    some = np.arange(fixed, size, (size - fixed) // 50 + 1)
    each = len(list_costs(location, some, some, feedback).cost) / len(some)
    sites = np.r_[:fixed, np.arange(fixed, size, int(each * size / GREEDY_ENTRIES) + 1)]
    table = list_costs(location, sites, sites, feedback)
    best = sites[open_sites(table, np.arange(fixed), len(sites), table.top, allowed)]
    best = grow_cover(location, best, allowed, least, rng, feedback)

    cut = int(FIRST_CUT * (len(best) - fixed)) + 1
    while cut and (count := max(len(best) - cut, least, 1)) < len(best):
        if count == fixed or is_small(location, count):
            trial = find_best_sites(location, count, effort, rng, feedback).sites
        else:
            own = np.sort(best)
            start = own[
                close_sites(
                    list_costs(location, own, own, feedback), np.arange(len(own)), fixed, count
                )
            ]
            search = SwapSearch(location, start, rng)
            search.run(effort if cut == 1 else QUICK, feedback.part(0.5, 0.5), allowed)
            trial = search.best
        if location.cost_with_sites(trial) <= allowed:
            best = trial
        else:
            cut //= 2
    return best


def grow_cover(
    location: ClientTable,
    sites: Array,
    allowed: float,
    least: int,
    rng: np.random.Generator,
    feedback: Feedback,
) -> Array:
    """Add sites until there are at `least` so many, and no more is left out than is `allowed`."""
    step = 1.0
    while len(sites) < least or location.cost_with_sites(sites) > allowed:
        count = min(max(least, len(sites) + int(step)), location.site_count)
        search = SwapSearch(location, seed_sites(location, count, rng, feedback, sites), rng)
        search.descend(feedback)
        if count == location.site_count:
            return search.best
        sites, step = search.best, 1.3 * step
    return sites


def solve_p_centre(
    location: ClientTable, count: int, effort: Effort, rng: np.random.Generator, feedback: Feedback
) -> SiteChoice:
    """Return sites with a short longest trip, by asking within what radius they cover all."""

    def radius(sites: Array) -> float:
        return float(
            np.minimum(location.trips.nearest(sites)[1][:, 0], location.longest_trip).max()
        )

    if count > location.fixed and is_small(location, count):
        sites, longest = enumerate_choices(location, count, True, feedback)
        return SiteChoice(sites, longest, longest)
    alike, unit = (
        np.ones(len(location.demand)),
        radius(seed_sites(location, count, rng, feedback)) or 1,
    )
    steep = replace(location, demand=alike, objective=Objective(lambda trips: (trips / unit) ** 8))
    best = find_best_sites(steep, count, QUICK, rng, feedback.part(0, 0.2)).sites
    bound = radius(np.arange(location.site_count if count > location.fixed else count))
    failed = max(bound, radius(best) / 2)
    for halving in range(HALVINGS):
        feedback.progress(0.2 + 0.8 * halving / HALVINGS)
        if radius(best) <= bound:
            break
        search = SwapSearch(steep.for_covering(tried := (failed + radius(best)) / 2), best, rng)
        search.run(effort, feedback.part(1, 1), 0.0)
        if search.cost == 0:
            best = search.best
        else:
            failed, bound = tried, tried if search.bound > 1e-6 else bound
    return SiteChoice(best, radius(best), bound)
