"""Better choices of sites on sparse costs: by swaps, by crossing two choices, and greedily.

A choice is an array of the `opened` sites, of which the first are `fixed`. A depot is a position in
it. The profit of every swap comes from three sums (Resende and Werneck, 2007):

    profit(site, depot) = gain(site) - loss(depot) + extra(site, depot)

Swaps that touch different clients are made at once.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array, least_by, pack_keys, sums_by
from ..feedback import Feedback
from ..geometry.mosaic import clusters
from .sparse_costs import SparseCosts, TwoCheapest

MOST_ROUNDS = 200  # of swaps: a safeguard, as a descent ends long before
DENSE = 4  # sites times depots, for each entry: up to there, sums are quicker in a full matrix
ROUNDING = 1e-12  # of the total cost: a smaller profit is none


class Overlaps(NamedTuple):
    """Pairs of a site and a depot with clients whom both could serve. The arrays are (pairs,)."""

    site: Array
    depot: Array
    extra: Array  # the part of the depot's loss that is spared if the site opens
    takes_clients: Array  # whether the site would take some even if the depot stayed


class SwapSums(NamedTuple):
    """The three sums from which the profit of a swap follows."""

    gain: Array  # (sites,) of opening each alone; -inf if it is open
    loss: Array  # (depots + 1,) of closing each alone; inf if it is fixed, and for nobody
    overlaps: Overlaps


class Swaps(NamedTuple):
    """Moves of a depot to a site. The arrays are (swaps,)."""

    depot: Array
    site: Array
    profit: Array  # if no other is made


def swap_sites(
    costs: SparseCosts, opened: Array, fixed: int, feedback: Feedback, rounds: int = MOST_ROUNDS
) -> Array:
    """Swap open sites for others while that lowers the cost."""
    opened = opened.copy()
    for _ in range(rounds):
        feedback.check()
        served = costs.find_two_cheapest(opened)
        sums = _sum_swaps(costs, opened, fixed, served)
        swaps = _rank_swaps(sums, least_profit=ROUNDING * np.abs(served.first).sum())
        new_sites = _pick_independent_swaps(swaps, costs, served, sums.overlaps)
        if not new_sites:
            break
        opened[list(new_sites)] = list(new_sites.values())
    return opened


def _sum_swaps(costs: SparseCosts, opened: Array, fixed: int, served: TwoCheapest) -> SwapSums:
    """Return the three sums. Only entries that are cheaper than a client's runner-up count."""
    entries = np.flatnonzero(costs.cost < served.second.take(costs.client))
    client = costs.client.take(entries)
    site = costs.site.take(entries)
    cost = costs.cost.take(entries)
    saved = np.maximum(served.first.take(client) - cost, 0)

    gain = sums_by(site, saved, len(costs.sites))
    gain[opened] = -np.inf

    loss = served.closing_losses()
    loss[:fixed] = np.inf
    loss[served.nobody] = np.inf

    extra = served.second.take(client) - cost - saved
    by_entry = Overlaps(site, served.owner.take(client), extra, saved > 0)
    return SwapSums(gain, loss, _merge_overlaps(by_entry, len(gain), len(loss)))


def _merge_overlaps(overlaps: Overlaps, sites: int, depots: int) -> Overlaps:
    """Add up the overlaps that have the same site and depot."""
    if sites * depots <= DENSE * len(overlaps.site):
        keys = pack_keys(overlaps.site, overlaps.depot, depots)
        extra = np.bincount(keys, overlaps.extra, sites * depots)
        takes_clients = np.bincount(keys, overlaps.takes_clients, sites * depots) > 0
        present = np.flatnonzero((extra > 0) | takes_clients)
        site, depot = np.divmod(present, depots)
        return Overlaps(site, depot, extra[present], takes_clients[present])
    both = overlaps.extra + 1j * overlaps.takes_clients  # so that one pass makes both sums
    matrix = sparse.coo_matrix((both, (overlaps.site, overlaps.depot)), (sites, depots))
    sums = matrix.tocsr().tocoo()
    return Overlaps(sums.row, sums.col, sums.data.real, sums.data.imag > 0)


def _rank_swaps(sums: SwapSums, least_profit: float) -> Swaps:
    """Return swaps that lower the cost, the most profitable first."""
    near = _find_near_swaps(sums, least_profit)
    far = _find_far_swaps(sums, least_profit)
    depot, site, profit = map(np.concatenate, zip(near, far, strict=True))
    order = np.argsort(-profit)[: np.count_nonzero(profit > least_profit)]
    return Swaps(depot[order], site[order], profit[order])


def _find_near_swaps(sums: SwapSums, least_profit: float) -> Swaps:
    """Return each depot's best move to a site that overlaps with it."""
    site, depot, extra, _ = sums.overlaps
    profit = sums.gain[site] - sums.loss[depot] + extra
    gaining = np.flatnonzero(profit > least_profit)
    best = gaining[least_by(depot[gaining], -profit[gaining])]
    return Swaps(depot[best], site[best], profit[best])


def _find_far_swaps(sums: SwapSums, least_profit: float) -> Swaps:
    """Pair the sites that gain most, one to a region, with the depots that are missed least."""
    gain, loss, overlaps = sums
    nobody = len(loss) - 1
    region = np.full(len(gain), nobody)  # of each site: a depot from which it takes clients
    region[overlaps.site[overlaps.takes_clients]] = overlaps.depot[overlaps.takes_clients]

    sites = np.flatnonzero(gain > loss.min() + least_profit)
    group = np.where(region[sites] == nobody, nobody + sites, region[sites])  # those stand alone
    sites = sites[least_by(group, -gain[sites])]
    sites = sites[np.argsort(-gain[sites])][:nobody]
    depots = np.argsort(loss)[: len(sites)]
    return Swaps(depots, sites, gain[sites] - loss[depots])


def _pick_independent_swaps(
    swaps: Swaps, costs: SparseCosts, served: TwoCheapest, overlaps: Overlaps
) -> dict[int, int]:
    """Return new sites for some depots, which all gain if the moves are made together.

    A client counts for one swap only, and the depots that inherit a moving one's clients stay.
    """
    nobody = served.nobody
    taking = overlaps.takes_clients
    losers_to = _index_values(overlaps.site[taking], overlaps.depot[taking], len(costs.sites))
    heirs_of = _index_values(served.owner, served.runner_up, nobody + 1)

    new_sites: dict[int, int] = {}
    taken_sites: set[int] = set()
    touched_depots: set[int] = set()
    touched_strays: set[int] = set()  # clients that belong to nobody
    staying: set[int] = set()
    for depot, site in zip(swaps.depot.tolist(), swaps.site.tolist(), strict=True):
        if depot in staying or site in taken_sites:
            continue
        depots = {depot, *losers_to(site)}
        strays = []
        if nobody in depots:
            depots.remove(nobody)
            clients = costs.client[costs.span(site)]
            strays = clients[served.owner[clients] == nobody].tolist()
        heirs = heirs_of(depot)
        is_apart = touched_depots.isdisjoint(depots) and touched_strays.isdisjoint(strays)
        if is_apart and new_sites.keys().isdisjoint(heirs):
            new_sites[depot] = site
            taken_sites.add(site)
            touched_depots.update(depots)
            touched_strays.update(strays)
            staying.update(heirs)
    return new_sites


def _index_values(groups: Array, values: Array, count: int) -> Callable[[int], list[int]]:
    """Return a function that lists the distinct values in any of `count` groups."""
    span = int(values.max(initial=0)) + 1
    keys = np.unique(pack_keys(groups, values, span))
    starts = keys.searchsorted(pack_keys(np.arange(count + 1), 0, span)).tolist()
    distinct = (keys % span).tolist()
    return lambda group: distinct[starts[group] : starts[group + 1]]


def cross_choices(costs: SparseCosts, ours: Array, theirs: Array) -> Array:
    """Return a choice that follows the better of two in each zone where they differ.

    Sites that only one choice has are in the same zone if a client goes from one to the other.
    """
    nowhere = len(costs.sites)  # the site of clients that belong to nobody
    side = np.zeros(nowhere + 1, int)  # 1 for a site that is only ours, -1 if only theirs
    side[ours] += 1
    side[theirs] -= 1
    differs = side != 0

    by_ours = costs.find_two_cheapest(ours)
    by_theirs = costs.find_two_cheapest(theirs)
    our_site = np.r_[ours, nowhere][by_ours.owner]  # (clients,)
    their_site = np.r_[theirs, nowhere][by_theirs.owner]
    linked = differs[our_site] & differs[their_site]
    zone = clusters(our_site[linked], their_site[linked], len(side))

    client_zone = zone[np.where(differs[our_site], our_site, their_site)]
    gain = sums_by(client_zone, by_ours.first - by_theirs.first, len(side))
    added_depots = -np.bincount(zone, side, len(side)).astype(int)
    is_adopted = _choose_zones(gain, added_depots)[zone]  # (sites + 1,)
    child = ours.copy()
    child[(differs & is_adopted)[ours]] = theirs[(differs & is_adopted)[theirs]]
    return child


def _choose_zones(gain: Array, added_depots: Array) -> Array:
    """Tell which zones to adopt, for a high total `gain` and the same number of depots."""
    is_uneven = added_depots != 0
    is_adopted = ~is_uneven & (gain > 0)

    # A zone with one more depot is paired with a zone with one fewer, the best with the best.
    more = np.flatnonzero(added_depots == 1)
    fewer = np.flatnonzero(added_depots == -1)
    pairs = min(len(more), len(fewer))
    more = more[np.argsort(-gain[more])][:pairs]
    fewer = fewer[np.argsort(-gain[fewer])][:pairs]
    is_adopted[more] = is_adopted[fewer] = gain[more] + gain[fewer] > 0

    # All the uneven zones together also keep the number.
    if gain[is_uneven].sum() > gain[is_adopted & is_uneven].sum():
        is_adopted |= is_uneven
    return is_adopted


def open_sites(
    costs: SparseCosts, opened: Array, count: int, worth: Array, enough: float = -np.inf
) -> Array:
    """Add the site that saves most, again and again, to clients who are `worth` so much.

    It stops at `count` sites, or once the clients' costs add up to `enough`. This is the lazy
    greedy method: savings only fall, so a site's is renewed only when it heads the queue.
    """
    paid = np.minimum(worth, costs.find_two_cheapest(opened).first)  # (clients,)
    total = paid.sum()
    savings = costs.sum_by_site(np.maximum(paid[costs.client] - costs.cost, 0))
    closed = np.setdiff1d(np.arange(len(savings)), opened)
    queue = [(-savings[site], site) for site in closed.tolist()]
    heapq.heapify(queue)
    sites = opened.tolist()
    while queue and len(sites) < count and (total > enough or not sites):
        _, site = heapq.heappop(queue)
        entries = costs.span(site)
        clients = costs.client[entries]
        saved = np.maximum(paid[clients] - costs.cost[entries], 0)
        saving = saved.sum()
        next_saving = -queue[0][0] if queue else 0.0
        if saving < next_saving * (1 - 1e-9):
            heapq.heappush(queue, (-saving, site))
        else:
            sites.append(site)
            paid[clients] -= saved
            total -= saving
    return np.array(sites, int)


def close_sites(costs: SparseCosts, opened: Array, fixed: int, count: int, new: int = 0) -> Array:
    """Close the least useful sites until `count` are left. The fixed and the `new` last stay."""
    while len(opened) > count:
        loss = costs.find_two_cheapest(opened).closing_losses()[:-1]
        loss[:fixed] = np.inf
        loss[len(opened) - new :] = np.inf
        half_of_surplus = (len(opened) - count) // 2 + 1
        opened = np.delete(opened, np.argsort(loss)[:half_of_surplus])
    return opened
