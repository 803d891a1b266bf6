"""Arrivals and departures: the two changes, beside an exchange, that a partition can undergo."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, sums_by
from .point_partition import PointPartition

SPLIT_WOBBLE = 0.4  # radians about a region's long axis, so that a second try splits it otherwise
LOSS_NOISE = 0.3  # lognormal, so that the same regions do not always depart


def arrived(plan: PointPartition, hosts: Array, rng: np.random.Generator) -> PointPartition:
    """Return the partition with each of `hosts` split through its depot.

    A new region comes last, with its depot at its centroid. No other depot moves.
    """
    mesh, count = plan.mesh, plan.count
    offset = mesh.z - plan.sites.take(plan.owner)
    spread = offset * offset * mesh.weight  # summed, its angle is twice the long axis's
    axis = sums_by(plan.owner, spread.real, count) + 1j * sums_by(plan.owner, spread.imag, count)
    turn = rng.normal(0, SPLIT_WOBBLE, len(hosts)) + np.pi * rng.integers(2, size=len(hosts))
    across, guest = np.zeros(count, complex), np.arange(count)
    across[hosts] = np.sqrt(axis[hosts]).conj() * np.exp(1j * turn)
    guest[hosts] = count + np.arange(len(hosts))
    owner = np.where((offset * across.take(plan.owner)).real > 0, guest[plan.owner], plan.owner)

    like = np.r_[:count, hosts]
    free = np.r_[plan.free, np.ones(len(hosts), bool)]
    mass, x, y = sums_by(owner, mesh.terms.T, len(like))[count:].T
    sites = np.r_[plan.sites, np.divide(x + 1j * y, mass, out=plan.sites[hosts], where=mass > 0)]
    return PointPartition(mesh, owner, sites, free, plan.zone[like])


def departed(plan: PointPartition, count: int, rng: np.random.Generator) -> PointPartition | None:
    """Return the partition less its least useful regions, or None if too few can be spared.

    Each zone is left with as many regions as it has among the first `count`, and under their
    numbers. The points of a region that departs go to the nearest of its neighbours.
    """
    mesh, neighbours = plan.mesh, _neighbours(plan)
    their_sites = np.append(plan.sites, np.inf)[neighbours]
    detour = np.abs(their_sites.take(plan.owner, 1) - mesh.z)  # (most neighbours, n)
    extra = mesh.objective.f(detour.min(axis=0)) - mesh.objective.f(plan.trips())
    loss = sums_by(plan.owner, mesh.weight * extra, plan.count)
    loss = np.where(plan.free, loss * rng.lognormal(0, LOSS_NOISE, plan.count), np.inf)
    gone = _least_useful(loss, neighbours, plan.zone, plan.zone[count:])
    if gone.sum() < plan.count - count:
        return None

    rows, owner = np.flatnonzero(gone[plan.owner]), plan.owner.copy()
    owner[rows] = neighbours[detour[:, rows].argmin(axis=0), owner[rows]]

    vacant, guests = np.flatnonzero(gone[:count]), count + np.flatnonzero(~gone[count:])
    kept, number = np.arange(count), np.zeros(plan.count, int)
    kept[vacant[np.argsort(plan.zone[vacant])]] = guests[np.argsort(plan.zone[guests])]
    number[kept] = np.arange(count)
    return PointPartition(mesh, number[owner], plan.sites[kept], plan.free[kept], plan.zone[kept])


def _neighbours(plan: PointPartition) -> Array:
    """Return each region's neighbours in a column, padded with -1."""
    pairs = plan.pairs()
    region, other = np.r_[pairs, pairs[:, ::-1]].T
    order = np.argsort(region, kind="stable")
    region, other = region[order], other[order]
    rank = np.arange(len(region)) - region.searchsorted(region)
    table = np.full((rank.max(initial=0) + 1, plan.count), -1)
    table[rank, region] = other
    return table


def _least_useful(loss: Array, neighbours: Array, zone: Array, wanted: Array) -> Array:
    """Tell which regions are missed least: one in each of the `wanted` zones, none adjacent."""
    gone, spared = np.zeros(len(loss), bool), set()
    zones, due = zone.tolist(), np.bincount(wanted, minlength=zone.max() + 1).tolist()
    for region in np.argsort(loss)[: np.isfinite(loss).sum()].tolist():
        if due[zones[region]] and region not in spared:
            gone[region] = True
            due[zones[region]] -= 1
            spared.update(neighbours[:, region].tolist())
    return gone
