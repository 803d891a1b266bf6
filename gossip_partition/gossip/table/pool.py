"""The best plan that can be put together from regions that gossip has come across.

Copies of a plan often each get a different part of the map right. Where clients are few, the
choice among all their regions is a small set partitioning problem.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ...arrays import Array, ranges
from ...feedback import Feedback
from ...geometry.mosaic import clusters
from ...location.client_table import ClientTable
from ...location.exact_cover import find_exact_cover
from .partition import TablePartition
from .task import Split, TableTask

# Past either of these, regions of different plans hardly ever fit together, so none is kept.
MOST_CLIENTS = 400
MOST_CLIENTS_PER_REGION = 35
NEAR = 0.15  # of its target: a region that misses by more is not kept, as one swap seldom mends it
# Regions times clients. More give the set partitioning more to choose from, and slow it.
MOST_SEEN = 6e5  # of the regions that are varied
MOST_ENTRIES = 3e6  # of those that come of it
LONGEST_TRIP = 1e12  # what counts for a trip that cannot be made


class PooledRegions(NamedTuple):
    """Regions that could be part of a plan."""

    kind: Array  # (regions,) the first of the task's regions that each could stand for
    members: Array  # (regions, clients) bool

    def take(self, rows: Array) -> PooledRegions:
        return PooledRegions(self.kind[rows], self.members[rows])


class PooledDepots(NamedTuple):
    """Where the depot of each pooled region would stand, and what the region would then cost."""

    sites: Array  # (regions,)
    costs: Array  # (regions,)


class Variants(NamedTuple):
    """Regions with a client taken in and one given up. The client after the last is nobody."""

    region: Array  # (variants,) which is varied
    taken: Array
    given: Array

    def take(self, rows: Array) -> Variants:
        return Variants(self.region[rows], self.taken[rows], self.given[rows])

    def sums(self, members: Array, values: Array) -> Array:
        """Sum the clients' `values` over each variant of the regions that have these `members`."""
        with_nobody = np.concatenate([values, np.zeros_like(values[:1])])
        return (members @ values)[self.region] + with_nobody[self.taken] - with_nobody[self.given]


class Pool:
    """Connected regions that keep their bounds, or would with one client more, less or swapped."""

    def __init__(self, task: TableTask) -> None:
        self._task = task
        self._kind = _group_into_kinds(task)  # (regions,)
        self._is_worthwhile = _is_worth_pooling(task, self._kind)
        self._seen: dict[tuple[int, bytes], None] = {}  # an ordered set of kinds and members

    def add_regions(self, plan: TablePartition) -> None:
        """Remember those of the plan's regions that are within their bounds, or nearly."""
        if not self._is_worthwhile:
            return
        # The remainder leaves out what `misses` adds for being past a cap.
        misses = plan.misses().max(axis=1) % plan.regions_per_copy
        regions = np.flatnonzero(misses < NEAR)
        copy, region_in_copy = np.divmod(regions, plan.regions_per_copy)
        members = plan.by_copy(plan.labels)[copy] == regions[:, None]
        kinds = self._kind[region_in_copy].tolist()
        self._seen |= dict.fromkeys(zip(kinds, map(np.ndarray.tobytes, members), strict=True))

    def assemble_plan(self, known: Split, feedback: Feedback) -> Split | None:
        """Return the cheapest plan that is found, if any. Fixed depots are as in a `known` one."""
        if not self._seen:
            return None
        regions = _vary_regions(self._task, self._latest_regions())
        feedback.check()
        if not len(regions.kind):
            return None
        sites, costs = _choose_depots(self._task, regions, known)
        chosen = find_exact_cover(costs, self._list_covers(regions), self._task.count, feedback)
        if chosen is None or len(np.unique(sites[chosen])) < len(chosen):  # two depots on one site
            return None
        # Each of the task's regions gets a chosen one of its own kind.
        by_kind = chosen[np.argsort(regions.kind[chosen])]
        place_by_kind = np.argsort(np.argsort(self._kind))
        chosen = by_kind[place_by_kind]
        return Split(regions.members[chosen].argmax(axis=0), sites[chosen])

    def _latest_regions(self) -> PooledRegions:
        """Return the regions that were found last, since those are the best."""
        most = int(MOST_SEEN / len(self._task.table))
        latest = [*self._seen][:-most:-1]
        return PooledRegions(
            kind=np.array([kind for kind, _ in latest]),
            members=np.array([np.frombuffer(members, bool) for _, members in latest]),
        )

    def _list_covers(self, regions: PooledRegions) -> Array:
        """Return what each region covers, of the things that a plan must cover just once.

        Those are the clients, with neighbours close in order, and the kinds that have one region.
        """
        table = self._task.table
        ones = np.ones(table.neighbours.shape[1])
        adjacency = sparse.csr_matrix((ones, table.neighbours), (len(table), len(table)))
        clients = regions.members[:, reverse_cuthill_mckee(adjacency)]
        single_kinds = np.flatnonzero(np.bincount(self._kind) == 1)
        return np.hstack([clients, regions.kind[:, None] == single_kinds])


def _group_into_kinds(task: TableTask) -> Array:
    """Return for each region the first that it can stand in for: with its bounds, and as free."""
    fixed_depot = np.where(task.free, -1, np.arange(task.count))
    traits = np.nan_to_num(np.column_stack([fixed_depot, *task.bounds]))
    _, first, group = np.unique(traits, return_index=True, return_inverse=True, axis=0)
    return first[group.ravel()]


def _is_worth_pooling(task: TableTask, kind: Array) -> bool:
    """Tell whether the task is small, and is one that set partitioning can state."""
    is_small = len(task.table) <= min(MOST_CLIENTS, MOST_CLIENTS_PER_REGION * task.count)
    is_plain = task.connected and not task.tension and not len(task.pinned)
    shared_kinds = np.count_nonzero(np.bincount(kind) > 1)
    return is_small and is_plain and task.count > 2 and bool(shared_kinds <= 1)


def _choose_depots(task: TableTask, regions: PooledRegions, known: Split) -> PooledDepots:
    """Return each region's best site, or its `known` one if it is fixed, and its cost there."""
    table = task.table
    every_site = np.arange(table.site_count)
    trips = table.trips.between(np.arange(len(table))[:, None], every_site)
    client_costs = table.demand[:, None] * table.objective.f(np.minimum(trips, LONGEST_TRIP))
    costs = regions.members @ client_costs  # (regions, sites)
    is_taken = np.isin(every_site, known.depots[~task.free])
    best_sites = np.where(is_taken, np.inf, costs).argmin(axis=1)
    sites = np.where(task.free[regions.kind], best_sites, known.depots[regions.kind])
    return PooledDepots(sites, costs[np.arange(len(sites)), sites])


def _vary_regions(task: TableTask, seen: PooledRegions) -> PooledRegions:
    """Return the distinct variants that keep their bounds, their homes, and in one piece."""
    client_count = len(task.table)
    variants = _list_variants(task.table, seen.members)
    loads = variants.sums(seen.members, task.table.loads)
    bounds = task.bounds.take(seen.kind[variants.region])
    variants = variants.take(bounds.kept(loads, equal=0))

    # A sum of random marks on its clients tells one region from another.
    marks = np.random.default_rng(0).integers(2**50, size=client_count)
    hashes = variants.sums(seen.members, marks) + seen.kind[variants.region]
    _, first_of_hash = np.unique(hashes, return_index=True)
    variants = variants.take(np.sort(first_of_hash)[: int(MOST_ENTRIES / client_count)])

    members = _with_nobody(seen.members)[variants.region]
    rows = np.arange(len(members))
    members[rows, variants.taken] = True
    members[rows, variants.given] = False
    regions = PooledRegions(seen.kind[variants.region], members[:, :-1])
    return regions.take(_are_connected(task.table, regions.members) & _have_homes(task, regions))


def _list_variants(table: ClientTable, members: Array) -> Variants:
    """Return every way for each region to take in a neighbour, give up a border client, or both.

    To do neither is one of them.
    """
    tail, head = table.neighbours
    adjacency = np.zeros((len(table), len(table)), np.float32)
    adjacency[tail, head] = 1
    adjacency[head, tail] = 1
    taker, taken = np.nonzero(_with_nobody(~members & (members @ adjacency > 0)))
    giver, given = np.nonzero(_with_nobody(members & (~members @ adjacency > 0)))
    # Pair each client that a region may take with each that it may give.
    give_counts = np.bincount(giver)
    first_give = give_counts.cumsum() - give_counts
    give, take = ranges(first_give[taker], give_counts[taker])
    return Variants(taker[take], taken[take], given[give])


def _with_nobody(clients: Array) -> Array:
    """Add a true column to a (regions, clients) mask, for one more client who has no load."""
    return np.hstack([clients, np.ones((len(clients), 1), bool)])


def _are_connected(table: ClientTable, members: Array) -> Array:
    """Tell which regions are in one piece, by one search of a copy of the graph for each."""
    tail, head = table.neighbours
    region, edge = np.nonzero(members[:, tail] & members[:, head])
    offset = region * len(table)
    piece = clusters(offset + tail[edge], offset + head[edge], members.size).reshape(members.shape)
    first_piece = piece[np.arange(len(members)), members.argmax(axis=1)]
    return ((piece == first_piece[:, None]) == members).all(axis=1)


def _have_homes(task: TableTask, regions: PooledRegions) -> Array:
    """Tell which regions hold the client that their kind must keep, or need none."""
    has_home = np.ones(len(regions.kind), bool)
    homed = np.flatnonzero(regions.kind < len(task.homes))
    has_home[homed] = regions.members[homed, task.homes[regions.kind[homed]]]
    return has_home
