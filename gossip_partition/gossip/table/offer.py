"""The first half of an exchange: each pair draws the clients and sites that it may change."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array, least_by, sums_by
from .state import TableState

MOVERS = 10  # clients whose every sharing is weighed: one more doubles the work
SITES = 6  # that are weighed for a depot, with its own: each takes a pass over its clients
SMALL_PAIR = 6 * MOVERS  # clients: up to so many, any may move if regions need not be connected
# In the choice of movers, against a client's regret:
DEPTH_WEIGHT = 0.7  # of standing behind the border: more keeps the choice to the border itself
CHANCE = 0.8  # the deviation of the noise: more varies the choice, with less likely movers

AT_BORDER, BEHIND_BORDER, STAYING = range(3)  # the depths of a client in its region
PAIR_STRIDE = 200.0  # wider than the range of scores, so that one sort orders by pair and score
GAINS = np.array([[-1], [1]])  # of a pair's two regions, when the first passes one to the second


class Seating(NamedTuple):
    """Disjoint pairs of regions that exchange at once.

    Pair p has the seats 2p and 2p + 1. So `seat >> 1` is the pair, `seat & 1` is the side, and
    `seat ^ 1` is the partner's seat.
    """

    pairs: Array  # (pairs, 2)
    regions: Array  # (seats,) the region in each seat
    seat: Array  # (clients,) that of each client's region, or -1 if that is in no pair
    members: Array  # the clients that have a seat
    edges: Array  # (2, edges) between neighbours in the same pair
    is_border: Array  # (edges,) which of those join its two regions


class PairOffer(NamedTuple):
    """What each pair may change, and what each change does by itself."""

    sites: Array  # (pairs, 2, sites) for each depot, its present one first
    anchors: Array  # (seats,) a client that stays in each region
    movers: Array  # (pairs, MOVERS) clients that may cross the border, or -1 if there are too few
    costs: Array  # (pairs, 2, sites) of each region at each site, if no client crosses
    cost_changes: Array  # (pairs, MOVERS, 2, sites) what a mover adds to those by crossing
    load_passed: Array  # (pairs, MOVERS, loads) from the first region to the second, if it crosses


def seat_pairs(plan: TableState, pairs: Array) -> Seating:
    regions = pairs.ravel()
    seat_of_region = np.full(plan.count, -1)
    seat_of_region[regions] = np.arange(len(regions))
    seat = seat_of_region.take(plan.labels)
    tail_seat, head_seat = seat.take(plan.edges)
    difference = tail_seat ^ head_seat
    within_pair = np.flatnonzero((difference >> 1 == 0) & (tail_seat >= 0))
    edges = plan.edges.take(within_pair, axis=1)
    is_border = difference.take(within_pair) == 1
    return Seating(pairs, regions, seat, np.flatnonzero(seat >= 0), edges, is_border)


def draw_offer(plan: TableState, seating: Seating) -> PairOffer:
    """Draw sites for each depot and movers for each pair, and measure their costs."""
    sites = _draw_sites(plan, seating.regions)  # (seats, sites)
    member_seat = seating.seat[seating.members]
    # (sites, members): numpy is far quicker with the long axis last.
    member_costs = plan.client_costs(seating.members, sites.T.take(member_seat, axis=1))
    costs = sums_by(member_seat, member_costs.T, len(sites))
    anchors = _draw_anchors(plan, seating, member_costs[0])
    movers = _draw_movers(plan, seating, anchors)

    sites = sites.reshape(len(seating.pairs), 2, -1)
    direction = np.where(seating.seat[movers] & 1, -1, 1)  # +1 from the first region to the second
    direction[movers < 0] = 0
    cost_changes = plan.client_costs(movers[..., None, None], sites[:, None])
    cost_changes *= direction[..., None, None] * GAINS
    load_passed = plan.client_loads[movers] * direction[..., None]
    return PairOffer(sites, anchors, movers, costs.reshape(sites.shape), cost_changes, load_passed)


def _draw_sites(plan: TableState, regions: Array) -> Array:
    """Return each region's site, and some near it that no other depot has: (regions, sites)."""
    own = plan.depots[regions, None]
    if plan.rivals is None or plan.rivals.shape[1] < 2:
        return own
    rivals = plan.rivals[own[:, 0], 1:]  # the nearest first
    handicap = np.sqrt(np.arange(1, rivals.shape[1] + 1))
    order = np.argsort(plan.rng.random(rivals.shape) * handicap, axis=1)
    drawn = np.take_along_axis(rivals, order[:, : SITES - 1], axis=1)

    is_taken = np.zeros(plan.copies * plan.task.table.site_count, bool)
    is_taken[plan.site_keys(np.arange(plan.count), plan.depots)] = True
    is_barred = is_taken[plan.site_keys(regions[:, None], drawn)] | ~plan.free[regions, None]
    return np.hstack([own, np.where(is_barred, own, drawn)])


def _draw_anchors(plan: TableState, seating: Seating, member_costs: Array) -> Array:
    """Return a client that stays in each region: its home, or else one near its depot."""
    members = seating.members
    member_seat = seating.seat[members]
    remoteness = member_costs / plan.weight[plan.table_row[members]]
    scores = remoteness * plan.rng.random(len(members))
    if len(plan.homes):
        scores[np.isin(members, plan.homes)] = -1
    # Only the ties for the least score are sorted, which is far quicker than sorting all.
    least_score = np.full(len(seating.regions), np.inf)
    np.minimum.at(least_score, member_seat, scores)
    ties = members[scores == least_score[member_seat]]
    return ties[least_by(seating.seat[ties], ties)]


def _draw_movers(plan: TableState, seating: Seating, anchors: Array) -> Array:
    """Return the clients near each pair's border that would least regret to cross it, or -1."""
    depth = _measure_depths(plan, seating)
    depth[anchors] = STAYING
    depth[plan.pinned] = STAYING
    clients = np.flatnonzero(depth < STAYING)
    pair = seating.seat[clients] >> 1
    pair_count = len(seating.pairs)

    regret = _measure_regrets(plan, seating, clients)
    sizes = np.maximum(np.bincount(pair, minlength=pair_count), 1)
    geometric_mean = np.exp(sums_by(pair, np.log(np.abs(regret) + 1e-12), pair_count) / sizes)
    scores = np.arcsinh(regret / geometric_mean[pair]) + DEPTH_WEIGHT * depth[clients]
    noise = plan.rng.normal(0, CHANCE, len(clients))
    order = np.argsort(pair * PAIR_STRIDE + scores + noise)

    pair = pair[order]
    place = np.arange(len(pair)) - pair.searchsorted(pair)  # in its pair's order
    is_chosen = place < MOVERS
    movers = np.full((pair_count, MOVERS), -1)
    movers[pair[is_chosen], place[is_chosen]] = clients[order[is_chosen]]
    return movers


def _measure_depths(plan: TableState, seating: Seating) -> Array:
    """Return how far each client is from the border with its region's partner, (clients,)."""
    tail, head = seating.edges
    depth = np.full(len(seating.seat), STAYING, np.int8)
    depth[seating.edges.compress(seating.is_border, axis=1)] = AT_BORDER

    # A client comes one step nearer as the tail of an edge to the border, and one as a head.
    leads_inward = np.flatnonzero(depth.take(tail) != depth.take(head))
    depth[tail[leads_inward]] //= 2
    depth[head[leads_inward]] //= 2

    if not plan.task.connected:  # any client of a small pair may move, or any to an empty region
        sizes = np.bincount(seating.seat + 1, minlength=len(seating.regions) + 1)[1:].reshape(-1, 2)
        is_open = (sizes.sum(axis=1) <= SMALL_PAIR) | (sizes.min(axis=1) == 0)
        is_open = np.append(is_open, False)  # which a client with no seat reads
        depth[is_open[seating.seat >> 1] & (depth == STAYING)] = BEHIND_BORDER
    return depth


def _measure_regrets(plan: TableState, seating: Seating, clients: Array) -> Array:
    """Return what each client would add to costs and penalties by crossing, per unit of load."""
    seat = seating.seat[clients]
    own = seating.regions[seat]
    other = seating.regions[seat ^ 1]
    cost_there = plan.client_costs(clients, plan.depots[other])
    regret = cost_there - plan.client_costs(clients, plan.depots[own])
    if plan.penalty is not None:
        slopes = plan.penalty.slopes(plan.region_loads)
        regret += ((slopes[other] - slopes[own]) * plan.client_loads[clients]).sum(axis=1)
    return regret / plan.client_sizes[clients]
