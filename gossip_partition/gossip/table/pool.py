"""The best plan that can be put together from regions that gossip has come across.

Copies of a plan often each get a different part of the map right. Where clients are few, the
choice among all their regions is a small set partitioning problem.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ...arrays import Array, ranges
from ...feedback import Feedback
from ...geometry.mosaic import clusters
from ...location.exact_cover import find_exact_cover
from .partition import TablePartition
from .task import Split, TableTask

MOST_CLIENTS, MOST_EACH = 400, 35  # in all, and for each region: past that, no two plans fit
NEAR = 0.15  # of its target: a region that misses its bounds by more is not kept
MOST_SEEN, MOST_ENTRIES = 6e5, 3e6  # regions times clients: that are varied, and that come of it


class Pool:
    """Connected regions that keep their bounds, or would with one client more, less or swapped."""

    def __init__(self, task: TableTask) -> None:
        self._task, count = task, len(task.free)
        self._seen: dict[tuple[int, bytes], None] = {}  # a region of the same kind, and the members
        small = len(task.table) <= min(MOST_CLIENTS, MOST_EACH * count)
        # Regions of one kind can stand in for each other.
        traits = np.column_stack([np.where(task.free, -1, np.arange(count)), *task.bounds])
        _, first, kind = np.unique(np.nan_to_num(traits), True, True, axis=0)
        self._kind = first[kind.ravel()]
        plain = task.connected and not task.tidy and (np.bincount(self._kind) > 1).sum() < 2
        self._wanted = small and count > 2 and plain and not len(task.pinned)

    def add(self, plan: TablePartition) -> None:
        if self._wanted:
            kept = np.flatnonzero(plan.misses().max(axis=1) % plan.each < NEAR)
            members = plan.labels.reshape(plan.copies, -1)[kept // plan.each] == kept[:, None]
            kinds = self._kind[kept % plan.each].tolist()
            self._seen |= dict.fromkeys(zip(kinds, map(np.ndarray.tobytes, members), strict=True))

    def best(self, known: Split, feedback: Feedback) -> Split | None:
        """Return the cheapest plan that is found, if any. Fixed depots are as in a `known` one."""
        task = self._task
        if not self._seen:
            return None
        kind, members = self._varied()
        feedback.check()
        sites = np.arange(task.table.trips.shape[1])
        trips = task.table.trips.between(np.arange(len(task.table))[:, None], sites)
        costs = members @ (
            task.table.demand[:, None] * task.table.objective.f(np.minimum(trips, 1e12))
        )
        open_to = np.isin(sites, known.depots[~task.free], invert=True)
        site = np.where(
            task.free[kind], np.where(open_to, costs, np.inf).argmin(axis=1), known.depots[kind]
        )
        links = sparse.csr_matrix(
            (np.ones(task.table.neighbours.shape[1]), task.table.neighbours), [len(task.table)] * 2
        )
        alone = np.flatnonzero(np.bincount(self._kind) == 1)
        sets = np.hstack([members[:, reverse_cuthill_mckee(links)], kind[:, None] == alone])
        cost = costs[np.arange(len(site)), site]
        chosen = find_exact_cover(cost, sets, len(self._kind), feedback) if len(cost) else None
        if chosen is None or len(np.unique(site[chosen])) < len(chosen):
            return None
        chosen = chosen[np.argsort(kind[chosen])][np.argsort(np.argsort(self._kind))]
        return Split(members[chosen].argmax(axis=0), site[chosen])

    def _varied(self) -> tuple[Array, Array]:
        """Return the kind and the (regions, clients) members of each region that will do."""
        task, size = self._task, len(self._task.table)
        seen = [*self._seen][: -int(MOST_SEEN / size) : -1]  # the latest are the best
        kind, members = (
            np.array([k for k, _ in seen]),
            np.array([np.frombuffer(m, bool) for _, m in seen]),
        )
        beside = np.zeros((size, size), np.float32)
        beside[tuple(task.table.neighbours)] = beside[tuple(task.table.neighbours[::-1])] = 1
        nobody = np.ones((len(seen), 1), bool)  # as one more client, who has no load
        region, taken = np.nonzero(np.hstack([~members & (members @ beside > 0), nobody]))
        giver, given = np.nonzero(np.hstack([members & (~members @ beside > 0), nobody]))
        counts = np.bincount(giver)
        second, first = ranges((counts.cumsum() - counts)[region], counts[region])
        region, taken, given = region[first], taken[first], given[second]

        def sums(values: Array) -> Array:
            values = np.concatenate([values, np.zeros_like(values[:1])])
            return (members @ values[:-1])[region] + values[taken] - values[given]

        fits = task.bounds.take(kind[region]).kept(sums(task.table.loads), 0)
        region, taken, given = region[fits], taken[fits], given[fits]
        marks = sums(np.random.default_rng(0).integers(2**50, size=size)) + kind[region]
        once = np.sort(np.unique(marks, return_index=True)[1])[: int(MOST_ENTRIES / size)]
        varied, rows = np.hstack([members, nobody])[region[once]], np.arange(len(once))
        varied[rows, taken[once]], varied[rows, given[once]] = True, False
        kind, varied = kind[region[once]], varied[:, :-1]

        row, edge = np.nonzero(
            varied[:, task.table.neighbours[0]] & varied[:, task.table.neighbours[1]]
        )
        tail, head = row * size + task.table.neighbours[:, edge]
        piece = clusters(tail, head, varied.size).reshape(varied.shape)
        root = piece[rows, varied.argmax(axis=1)]
        sound = ((piece == root[:, None]) == varied).all(axis=1)
        homed = np.flatnonzero(kind < len(task.homes))
        sound[homed] &= varied[homed, task.homes[kind[homed]]]
        return kind[sound], varied[sound]
