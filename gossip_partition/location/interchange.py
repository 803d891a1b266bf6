"""Better choices of sites on a sparse table: by swaps, and by crossing two choices.

The gain of every swap comes from three sums (Resende and Werneck, 2007). Swaps that touch
different clients are made at once.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable

import numpy as np
from scipy import sparse

from ..arrays import Array, least_by, sums_by
from ..feedback import Feedback
from ..geometry.mosaic import clusters
from .sparse_costs import SparseCosts

MOST_ROUNDS = 200
DENSE = 4  # sites times depots, for each entry: up to there, sums are quicker in a full matrix


def swap_sites(table: SparseCosts, opened: Array, fixed: int, feedback: Feedback) -> Array:
    """Swap open sites for others while that lowers the cost. The first are `fixed`."""
    opened = opened.copy()
    for _ in range(MOST_ROUNDS):
        feedback.check()
        depots, sites = _swaps(table, opened, fixed)
        if not len(depots):
            break
        opened[depots] = sites
    return opened


def _swaps(table: SparseCosts, opened: Array, fixed: int) -> tuple[list[int], list[int]]:
    """Return positions in `opened`, and new sites for them, that all gain if made together."""
    (owner, runner_up), (first, second) = table.served(opened)
    count, size = len(opened) + 1, len(table.sites)
    near = np.flatnonzero(table.cost < second.take(table.client))
    client, site, cost = table.client.take(near), table.site.take(near), table.cost.take(near)
    saved, depot = first.take(client) - cost, owner.take(client)
    gain = np.bincount(site, np.maximum(saved, 0), size).astype(float)
    loss = np.bincount(owner, second - first, count)
    loss[:fixed] = loss[-1] = np.inf
    gain[opened] = -np.inf
    eased = second.take(client) - cost - np.maximum(saved, 0)  # of the loss, if the site opens
    keys = site.astype(np.int64) * count + depot
    if size * count <= DENSE * len(keys):
        eased, takes = (np.bincount(keys, values, size * count) for values in (eased, saved > 0))
        keys = np.flatnonzero((eased > 0) | (takes > 0))
        eased, takes, (site, depot) = eased[keys], takes[keys], np.divmod(keys, count)
    else:
        sums = (
            sparse.coo_matrix((eased + 1j * (saved > 0), (site, depot)), (size, count))
            .tocsr()
            .tocoo()
        )
        eased, takes, site, depot = sums.data.real, sums.data.imag, sums.row, sums.col

    least = 1e-12 * np.abs(first).sum()
    profit = gain[site] - loss[depot] + eased
    local = np.flatnonzero(profit > least)
    local = local[least_by(depot[local], -profit[local])]
    # A site may also take the place of a depot far away. The best sites meet the idlest depots.
    rich = np.flatnonzero(gain > loss.min() + least)
    host = np.full(size, count - 1)
    host[site[takes > 0]] = depot[takes > 0]
    rich = rich[least_by(host[rich] + count * (host[rich] == count - 1) * rich, -gain[rich])]
    rich = rich[np.argsort(-gain[rich])][: count - 1]
    idle = np.argsort(loss)[: len(rich)]
    profits = np.r_[profit[local], gain[rich] - loss[idle]]
    order = np.argsort(-profits)[: np.count_nonzero(profits > least)]
    offers = zip(
        np.r_[depot[local], idle][order].tolist(),
        np.r_[site[local], rich][order].tolist(),
        strict=True,
    )

    robbed = _lists(site[takes > 0], depot[takes > 0], size)
    heirs = _lists(owner, runner_up, count)
    # The clients of each depot count for one swap only, and a closed depot's heirs stay open.
    touched: set[int] = set()
    needed: set[int] = set()
    closed: dict[int, int] = {}
    for old, other in offers:
        concerned, takers = {old, count + other, *robbed(other)}, set(heirs(old))
        if count - 1 in concerned:  # clients with no entry for any open site belong to no depot
            concerned = concerned - {count - 1} | set(_strays(table, other, owner, count))
        if touched.isdisjoint(concerned) and old not in needed and closed.keys().isdisjoint(takers):
            touched |= concerned
            needed |= takers
            closed[old] = other
    return list(closed), list(closed.values())


def _lists(groups: Array, values: Array, count: int) -> Callable[[int], list[int]]:
    """Return what lists the distinct values of a group."""
    span = int(values.max(initial=0)) + 1
    keys = np.unique(groups.astype(np.int64) * span + values)
    starts, listed = keys.searchsorted(np.arange(count + 1) * span).tolist(), (keys % span).tolist()
    return lambda group: listed[starts[group] : starts[group + 1]]


def _strays(table: SparseCosts, site: int, owner: Array, count: int) -> list[int]:
    """Return, as negative numbers, a site's clients that have no depot."""
    clients = table.client[table.starts[site] : table.starts[site + 1]]
    return (-1 - clients[owner[clients] == count - 1]).tolist()


def cross_choices(table: SparseCosts, one: Array, other: Array) -> Array:
    """Return a choice that is as `one` or as `other` in each zone where they differ: the better."""
    size = len(table.sites)
    side = np.zeros(size + 1, int)  # 1 for a site of one alone, -1 for one of the other alone
    side[one] += 1
    side[other] -= 1
    (mine, cost), (theirs, rival) = (
        (np.r_[opened, size][owners[0]], costs[0])
        for opened in (one, other)
        for owners, costs in [table.served(opened)]
    )
    linked = (side[mine] != 0) & (side[theirs] != 0)
    zone = clusters(mine[linked], theirs[linked], size + 1)
    gain = sums_by(zone[np.where(side[mine] != 0, mine, theirs)], cost - rival, size + 1)
    extra = -np.bincount(zone, side, size + 1).astype(int)  # depots, if the zone is as the other
    taken = (extra == 0) & (gain > 0)
    more, fewer = (np.flatnonzero(extra == step) for step in (1, -1))
    more, fewer = (
        zones[np.argsort(-gain[zones])][: min(len(more), len(fewer))] for zones in (more, fewer)
    )
    taken[more] = taken[fewer] = gain[more] + gain[fewer] > 0
    if gain[extra != 0].sum() > gain[taken & (extra != 0)].sum():
        taken |= extra != 0
    child = one.copy()
    child[(side[one] > 0) & taken[zone[one]]] = other[(side[other] < 0) & taken[zone[other]]]
    return child


def open_sites(
    table: SparseCosts, opened: Array, count: int, worth: Array, enough: float = -np.inf
) -> Array:
    """Add the site that saves most, again and again, to clients who are `worth` so much.

    It stops at `count` sites, or once the clients' costs add up to `enough`.
    """
    worth = np.minimum(worth, table.served(opened)[1][0])
    savings = table.sums(np.maximum(worth[table.client] - table.cost, 0))
    queue = [
        (-savings[site], site) for site in np.setdiff1d(np.arange(len(savings)), opened).tolist()
    ]
    heapq.heapify(queue)
    chosen, total = opened.tolist(), worth.sum()
    while queue and len(chosen) < count and (total > enough or not chosen):
        site = heapq.heappop(queue)[1]
        own = slice(table.starts[site], table.starts[site + 1])
        clients = table.client[own]
        saved = np.maximum(worth[clients] - table.cost[own], 0)
        if queue and (saving := saved.sum()) < -queue[0][0] * (1 - 1e-9):
            heapq.heappush(queue, (-saving, site))
        else:
            chosen.append(site)
            worth[clients] -= saved
            total -= saved.sum()
    return np.array(chosen, int)


def close_sites(table: SparseCosts, opened: Array, fixed: int, count: int, new: int = 0) -> Array:
    """Close the least useful sites until so many are left. The first and the `new` last stay."""
    while (extra := len(opened) - count) > 0:
        (owner, _), (first, second) = table.served(opened)
        loss = np.bincount(owner, second - first, len(opened) + 1)[:-1]
        loss[:fixed] = loss[len(opened) - new :] = np.inf
        opened = np.delete(opened, np.argsort(loss)[: extra // 2 + 1])
    return opened
