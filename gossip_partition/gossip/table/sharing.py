"""The second half of an exchange: each pair weighs every way to share its movers, and picks one.

A way says which movers cross the border. All ways are weighed in single precision, with the depots
where they are. A shortlist of them is then weighed exactly, at each of the sites on offer.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Array, least_by
from .contiguity import in_one_piece, mover_columns, separations, ways
from .offer import GAINS, MOVERS, PairOffer, Seating
from .penalty import LoadRange
from .state import TableState

SHORTLIST = 12  # ways for which other sites are weighed too: more find joint moves, and take longer
STAY = 0  # the way in which no client crosses
# Of a mean region's cost: the least gain for which a depot moves, and for which clients cross.
DEPOT_FRICTION = 1e-9
CLIENT_FRICTION = 1e-7
# Of a mean region's load: the rounding that is forgiven in single precision, and in double.
ROUGH_SLACK = 1e-6
EXACT_SLACK = 1e-12


class Shortlist(NamedTuple):
    """The ways that each pair weighs exactly. To stay as it is, is one of them."""

    ways: Array  # (pairs, SHORTLIST) their numbers
    surcharges: Array  # (pairs, SHORTLIST)


class Sharing(NamedTuple):
    """What each pair has chosen."""

    crosses: Array  # (pairs, MOVERS) bool
    loads: Array  # (pairs, 2, loads) of its regions afterwards
    sites: Array  # (pairs, 2) of its depots afterwards


def charge_ways(plan: TableState, seating: Seating, offer: PairOffer) -> Array:
    """Return what each way costs besides its trips, (pairs, ways): infinite if it is barred."""
    pairs = seating.pairs
    crossings = ways(MOVERS).T  # (MOVERS, ways)
    load_passed = np.swapaxes(offer.load_passed, 1, 2).astype(np.float32) @ crossings
    surcharges = _charge_loads(plan, pairs, load_passed)
    if plan.heat.any():
        surcharges += _draw_noise(plan, pairs)
    if plan.task.tension:
        tension = plan.tension[pairs].mean(axis=1, dtype=np.float32)
        surcharges += _count_new_border_edges(seating, offer.movers) * tension[:, None]

    is_barred = (offer.movers < 0).astype(np.float32) @ crossings > 0  # a missing mover crosses
    if plan.task.connected:
        is_barred |= ~in_one_piece(seating.edges, seating.seat, offer.movers, offer.anchors)
    is_barred[:, STAY] = False
    surcharges[is_barred] = np.inf
    return surcharges


def shortlist_ways(offer: PairOffer, surcharges: Array) -> Shortlist:
    """Return each pair's cheapest ways if its depots stay where they are."""
    mover_costs = offer.cost_changes[..., 0].sum(axis=2).astype(np.float32)  # (pairs, MOVERS)
    totals = surcharges + mover_costs @ ways(MOVERS).T
    cheapest = np.argpartition(totals, SHORTLIST, axis=1)[:, :SHORTLIST]
    lacks_stay = (cheapest != STAY).all(axis=1)
    cheapest[lacks_stay, 0] = STAY
    rows = np.arange(len(cheapest))[:, None]
    return Shortlist(cheapest, surcharges[rows, cheapest])


def choose_sharing(
    plan: TableState, pairs: Array, offer: PairOffer, shortlist: Shortlist
) -> Sharing:
    """Return the cheapest way on each pair's shortlist, with the best site for each depot."""
    crosses = ways(MOVERS)[shortlist.ways].astype(float)  # (pairs, SHORTLIST, MOVERS)
    load_passed = crosses @ offer.load_passed
    loads = plan.region_loads[pairs][:, None] + load_passed[:, :, None] * GAINS
    cost_changes = crosses @ offer.cost_changes.reshape(len(pairs), MOVERS, -1)
    costs = offer.costs[:, None] + cost_changes.reshape(len(pairs), SHORTLIST, 2, -1)
    # Now `loads` are (pairs, SHORTLIST, 2, loads), and `costs` are (pairs, SHORTLIST, 2, sites).
    if plan.task.room is not None:
        costs += _charge_crowding(plan, pairs, offer.sites, loads[..., :1])
    costs[..., 1:] += DEPOT_FRICTION

    totals = costs.min(axis=3).sum(axis=2) + shortlist.surcharges
    is_change = shortlist.ways != STAY
    totals += np.where(is_change, CLIENT_FRICTION, 0.0)
    if plan.penalty is None:
        totals[is_change & ~_strays_no_farther(plan, pairs, loads)] = np.inf

    rows = np.arange(len(pairs))
    best_way = totals.argmin(axis=1)
    best_site = costs[rows, best_way].argmin(axis=2)  # (pairs, 2)
    sites = offer.sites[rows[:, None], (0, 1), best_site]
    return Sharing(crosses[rows, best_way] > 0, loads[rows, best_way], sites)


def _charge_loads(plan: TableState, pairs: Array, load_passed: Array) -> Array:
    """Return what it adds to each pair's penalty to pass these (pairs, loads, ways) loads.

    With no penalty, a way is free, or barred if a load strays farther than it has.
    """
    first, second = pairs.T
    first_loads = plan.region_loads[first].astype(np.float32)
    second_loads = plan.region_loads[second].astype(np.float32)
    if plan.penalty is not None:
        charges = plan.penalty.charge(first, first_loads[..., None] - load_passed)
        charges += plan.penalty.charge(second, second_loads[..., None] + load_passed)
        return charges - charges[:, STAY, None]
    low, high = _allowed_loads(plan, pairs)
    least = np.maximum(first_loads - high[:, 0], low[:, 1] - second_loads) - ROUGH_SLACK
    most = np.minimum(first_loads - low[:, 0], high[:, 1] - second_loads) + ROUGH_SLACK
    strays = (load_passed < least[..., None]) | (load_passed > most[..., None])
    return np.where(strays.any(axis=1), np.float32(np.inf), np.float32(0))


def _allowed_loads(plan: TableState, pairs: Array) -> LoadRange:
    """Return the bounds of these pairs, widened to their present loads: (pairs, 2, loads)."""
    low, high = plan.bounds
    loads = plan.region_loads[pairs]
    return LoadRange(np.minimum(low[pairs], loads), np.maximum(high[pairs], loads))


def _strays_no_farther(plan: TableState, pairs: Array, loads: Array) -> Array:
    """Tell which of these (pairs, ways, 2, loads) loads are allowed, (pairs, ways)."""
    low, high = _allowed_loads(plan, pairs)
    is_within = (loads >= low[:, None] - EXACT_SLACK) & (loads <= high[:, None] + EXACT_SLACK)
    return is_within.all(axis=(2, 3))


def _draw_noise(plan: TableState, pairs: Array) -> Array:
    """Return Gumbel noise, with which the cheapest way is a Boltzmann draw at the pair's heat."""
    way_count = 2**MOVERS
    # Each pair reads the same run of draws from another start, which saves most of the drawing.
    run = np.log(plan.rng.standard_exponential(way_count + len(pairs)) + 1e-30)
    noise = sliding_window_view(run.astype(np.float32), way_count)[1:]
    return noise * plan.heat[pairs].mean(axis=1, dtype=np.float32)[:, None]


def _count_new_border_edges(seating: Seating, movers: Array) -> Array:
    """Return how many edges each way adds to its pair's border, (pairs, ways).

    If just one end of an edge crosses, an inner edge joins the border, and a border edge leaves it.
    """
    column = mover_columns(movers, len(seating.seat))
    tail_moves, head_moves = (column < MOVERS).take(seating.edges)
    touching_mover = np.flatnonzero(tail_moves | head_moves)
    edges = seating.edges.take(touching_mover, axis=1)
    change = np.where(seating.is_border[touching_mover], -1.0, 1.0)

    # Sum the changes in a table of (pairs, columns, columns).
    columns = MOVERS + 1
    pair = seating.seat[edges[0]] >> 1
    low_column, high_column = np.sort(column[edges], axis=0)
    cell = (pair * columns + low_column) * columns + high_column
    changes = np.bincount(cell, change, len(movers) * columns**2)
    return changes.reshape(len(movers), -1).astype(np.float32) @ separations(MOVERS)


def _charge_crowding(plan: TableState, pairs: Array, sites: Array, loads: Array) -> Array:
    """Return what each site adds to a region's penalty, (pairs, ways, 2, sites).

    `sites` are (pairs, 2, sites), and the first `loads` are (pairs, ways, 2, 1). A depot takes a
    smaller site only if that is large enough, and its copy has the room to spare.
    """
    room = _useful_room(plan, sites)[:, None]
    present_room = room[..., :1]
    spare_room = _deal_spare_room(plan, pairs)[:, None, :, None]
    excess = np.maximum(loads - room, 0)
    is_barred = (room < present_room - spare_room) | ((excess > 0) & (room < present_room))
    if plan.penalty is None:
        return np.where(is_barred, np.inf, 0.0)
    stiffness = plan.penalty.stiffness[pairs, 0][:, None, :, None]
    return np.where(is_barred, np.inf, stiffness / 2 * (excess**2 - excess[..., :1] ** 2))


def _deal_spare_room(plan: TableState, pairs: Array) -> Array:
    """Return the room that each depot may give up, (pairs, 2): one in each copy has it all."""
    total_room = plan.by_copy(_useful_room(plan, plan.depots)).sum(axis=1)
    spare_room = np.maximum(total_room - plan.regions_per_copy, 0)  # (copies,)
    copy = pairs.ravel() // plan.regions_per_copy
    lucky = least_by(copy, plan.rng.random(len(copy)))
    allowance = np.zeros(len(copy))
    allowance[lucky] = spare_room[copy[lucky]]
    return allowance.reshape(pairs.shape)


def _useful_room(plan: TableState, sites: Array) -> Array:
    """Return the room at these sites, up to the whole load of a copy."""
    return np.minimum(plan.room_at(sites), plan.regions_per_copy)
