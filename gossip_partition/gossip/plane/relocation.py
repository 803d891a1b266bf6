"""Arrivals and departures of regions: the moves of a trial in `search`.

Places and directions are complex numbers, as in `PointPartition`. The real part of
`offset * direction.conj()` is the dot product of the two.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array, sums_by
from .point_partition import PointPartition, to_complex, to_xy

ZONE_REGIONS = (
    45  # about so many regions share a trial: fewer are judged more finely, but move less
)
MOVING_SHARE = 0.25  # of a zone's free regions: the most that move in the first trial
LATE_MOVES = 4  # the most that move in a zone in the last trials

# Noise, so that one trial differs from the next. More of it tries more, and fails more often.
ZONE_WOBBLE = 0.6  # radians about a zone's long axis
SPLIT_WOBBLE = 0.4  # radians about a region's long axis
COST_NOISE = 0.5  # lognormal, on the cost by which regions are chosen to split
LOSS_NOISE = 0.3  # lognormal, on the loss by which regions are chosen to depart


def draw_zones(sites: Array, zone: Array, rng: np.random.Generator) -> Array:
    """Halve every zone, roughly across its long axis, until zones are about `ZONE_REGIONS`."""
    zones = zone.max() + 1
    while len(sites) > 1.4 * ZONE_REGIONS * zones:
        middle = to_complex(sums_by(zone, to_xy(sites), zones)) / np.bincount(zone)
        offset = sites - middle[zone]
        # The sum of the squared offsets has twice the angle of the long axis.
        long_axis = np.sqrt(to_complex(sums_by(zone, to_xy(offset * offset), zones)))
        normal = long_axis.conj() * np.exp(1j * rng.normal(0, ZONE_WOBBLE, zones))
        in_far_half = (offset * normal[zone]).real > 0
        _, zone = np.unique(2 * zone + in_far_half, return_inverse=True)
        if zone.max() < zones:  # no zone was halved, since all its sites coincide
            break
        zones = zone.max() + 1
    return zone


def choose_regions_to_split(
    plan: PointPartition, costs: Array, progress: float, rng: np.random.Generator
) -> Array:
    """Return some costly regions of each zone: fewer as the search's `progress` nears 1."""
    free_regions = np.bincount(plan.zone, plan.free)
    most_moves = np.maximum(MOVING_SHARE * free_regions * (1 - progress) ** 2, LATE_MOVES)
    moves = np.round(most_moves * rng.uniform(0.3, 1, len(most_moves)))
    # As many must depart again, all of them free and no two of them adjacent.
    can_depart = np.minimum(free_regions, np.bincount(plan.zone) // 3 + 1)
    moves = np.minimum(moves, can_depart)

    noisy_costs = costs * rng.lognormal(0, COST_NOISE, plan.count)
    order = np.lexsort((-noisy_costs, plan.zone))
    zone = plan.zone[order]
    rank_in_zone = np.arange(len(zone)) - zone.searchsorted(zone)
    return order[rank_in_zone < moves[zone]]


def add_regions(plan: PointPartition, to_split: Array, rng: np.random.Generator) -> PointPartition:
    """Return the partition with each of `to_split` cut through its depot, across its long axis.

    One half is a new region, which comes last and has its depot at its centroid. No other depot
    moves.
    """
    mesh = plan.mesh
    count = plan.count
    added = len(to_split)
    offset = mesh.z - plan.sites.take(plan.owner)
    # The sum of the squared offsets has twice the angle of the long axis.
    squared = offset * offset * mesh.weight
    spread = sums_by(plan.owner, squared.real, count) + 1j * sums_by(
        plan.owner, squared.imag, count
    )
    wobble = rng.normal(0, SPLIT_WOBBLE, added)
    half_turn = np.pi * rng.integers(2, size=added)  # so that either half may be the new one
    normal = np.zeros(count, complex)
    normal[to_split] = np.sqrt(spread[to_split]).conj() * np.exp(1j * (wobble + half_turn))

    new_region = np.arange(count)
    new_region[to_split] = count + np.arange(added)
    in_far_half = (offset * normal.take(plan.owner)).real > 0
    owner = np.where(in_far_half, new_region[plan.owner], plan.owner)

    demand, x, y = sums_by(owner, mesh.terms.T, count + added)[count:].T
    new_sites = np.divide(x + 1j * y, demand, out=plan.sites[to_split], where=demand > 0)
    return PointPartition(
        mesh=mesh,
        owner=owner,
        sites=np.r_[plan.sites, new_sites],
        free=np.r_[plan.free, np.ones(added, bool)],
        zone=np.r_[plan.zone, plan.zone[to_split]],
    )


def remove_regions(
    plan: PointPartition, count: int, rng: np.random.Generator
) -> PointPartition | None:
    """Return the partition less its least useful regions, or None if too few can be spared.

    Each zone is left with as many regions as it has among the first `count`, and under their
    numbers. The points of a region that departs go to the nearest of its neighbours.
    """
    mesh = plan.mesh
    neighbours = _tabulate_neighbours(plan)
    neighbour_sites = np.append(plan.sites, np.inf)[neighbours]  # the padding is infinitely far
    other_trips = np.abs(neighbour_sites.take(plan.owner, 1) - mesh.z)  # (most neighbours, n)
    extra_cost = mesh.objective.f(other_trips.min(axis=0)) - mesh.objective.f(plan.measure_trips())
    loss = sums_by(plan.owner, mesh.weight * extra_cost, plan.count)
    loss = np.where(plan.free, loss * rng.lognormal(0, LOSS_NOISE, plan.count), np.inf)
    departs = _choose_departures(loss, neighbours, plan.zone, arrival_zones=plan.zone[count:])
    if departs.sum() < plan.count - count:
        return None

    owner = plan.owner.copy()
    orphans = np.flatnonzero(departs[owner])
    owner[orphans] = neighbours[other_trips[:, orphans].argmin(axis=0), owner[orphans]]

    # Each new region that stays takes the number of one that departs from its zone.
    vacant = np.flatnonzero(departs[:count])
    newcomers = count + np.flatnonzero(~departs[count:])
    kept = np.arange(count)
    kept[vacant[np.argsort(plan.zone[vacant])]] = newcomers[np.argsort(plan.zone[newcomers])]
    new_number = np.zeros(plan.count, int)
    new_number[kept] = np.arange(count)
    return PointPartition(
        mesh=mesh,
        owner=new_number[owner],
        sites=plan.sites[kept],
        free=plan.free[kept],
        zone=plan.zone[kept],
    )


def _tabulate_neighbours(plan: PointPartition) -> Array:
    """Return each region's neighbours as a column of (most neighbours, N), padded with -1."""
    pairs = plan.pairs()
    both_ways = np.r_[pairs, pairs[:, ::-1]]
    region, neighbour = both_ways[np.argsort(both_ways[:, 0], kind="stable")].T
    rank = np.arange(len(region)) - region.searchsorted(region)
    table = np.full((rank.max(initial=0) + 1, plan.count), -1)
    table[rank, region] = neighbour
    return table


def _choose_departures(loss: Array, neighbours: Array, zone: Array, arrival_zones: Array) -> Array:
    """Tell which regions depart: for each arrival, one of its zone, with no two adjacent.

    Those whose departure adds the least `loss` go first, and none goes whose loss is infinite.
    """
    zone_of = zone.tolist()
    departures_due = np.bincount(arrival_zones, minlength=zone.max() + 1).tolist()
    departs = np.zeros(len(loss), bool)
    must_stay: set[int] = set()
    for region in np.argsort(loss)[: np.isfinite(loss).sum()].tolist():
        if departures_due[zone_of[region]] and region not in must_stay:
            departs[region] = True
            departures_due[zone_of[region]] -= 1
            must_stay.update(neighbours[:, region].tolist())
    return departs
