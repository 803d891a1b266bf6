"""The exchange between two regions of whole clients.

The pair picks a few clients near its border, and weighs every way to share them, each with the
best sites nearby for the two depots. Several copies of a problem gossip side by side, as one.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Array, least_by, sums_by
from ...model.history import Stage
from ...model.limits import BALANCE_TOLERANCE, ROUNDING
from ..schedule import distinct_pairs, select_adjacent
from ..settle import Review
from .contiguity import in_one_piece, parted, ways
from .penalty import LoadPenalty
from .task import Split, TableTask

MOVERS = 10  # clients whose every sharing is weighed: one more doubles the work
SHORTLIST = 12  # ways, for which other sites are weighed too
SITES, RIVALS = 6, 12  # a depot's own and others, drawn from so many that are nearest to it
IDLE_WEIGHT = 1e-3  # of a mean client's demand: so that empty ground goes to the nearer depot
DEPTH, CHANCE = 0.7, 0.8  # against a client's regret, in choosing the movers
TENSION = 0.7  # of a mean client's cost: that of an edge between two regions, if they are tidy
NO_WAY = 1e3  # times the longest first trip: what counts for a trip that cannot be made


class TablePartition:
    """Regions that are fined for straying outside their bounds, or else are `holding` to them.

    The copies' clients and regions are numbered one copy after another.
    """

    stage = Stage.WHOLE

    def __init__(self, task: TableTask, starts: Sequence[Split], rng: np.random.Generator) -> None:
        self.task, self.rng, self.copies = task, rng, len(starts)
        size, self.each = len(task.table), len(task.free)
        copy = np.arange(self.copies)
        self.labels = np.concatenate([s.labels + k * self.each for k, s in enumerate(starts)])
        self.depots = np.concatenate([start.depots for start in starts])
        self._client, self._free = (
            np.tile(np.arange(size), self.copies),
            np.tile(task.free, self.copies),
        )
        self._edges = (task.table.neighbours[:, None] + size * copy[:, None]).reshape(2, -1)
        self._homes = (task.homes + size * copy[:, None]).ravel()
        self._pinned = (task.pinned + size * copy[:, None]).ravel()
        self._rivals = task.table.trips.rivals(RIVALS + 1) if task.free.any() else None

        trips = task.table.trips.between(self._client, self.depots[self.labels])
        self._longest = NO_WAY * (trips[np.isfinite(trips)].max(initial=0) or 1.0)
        self._weight = task.table.demand + IDLE_WEIGHT * task.table.demand.mean()
        self.scale = (
            float(self._costs(np.arange(len(trips)), self.depots[self.labels]).sum() / self.count)
            or 1.0
        )
        self._weight = self._weight / self.scale  # a mean region now costs one
        self._unit = np.maximum(task.table.loads.sum(axis=0), 1e-300) / self.each
        self._loads = (task.table.loads / self._unit)[self._client]
        self._mass = self._loads.mean(axis=1) + IDLE_WEIGHT * self.each / size
        self.held = sums_by(self.labels, self._loads, self.count)

        bounds = task.bounds
        slack = np.where(bounds.exact, BALANCE_TOLERANCE, ROUNDING / 2) * bounds.target
        low, high = np.where(bounds.lower > 0, bounds.lower - slack, -np.inf), bounds.upper + slack
        high[:, 0] = np.minimum(high[:, 0], bounds.cap * (1 + ROUNDING / 2))
        self._low, self._high, self._size = (
            np.tile(values / self._unit, (self.copies, 1)) for values in (low, high, bounds.target)
        )
        self._cap = np.tile(bounds.cap / self._unit[0], self.copies) * (1 + ROUNDING / 2)
        self.fines: LoadPenalty | None = None
        self.heat = np.zeros(self.count)  # of each region: the rise in cost that it often accepts
        self.tension = np.zeros(self.count)  # what each edge of its border costs it
        self.retension(self.costs())
        self._calm = np.zeros(self.count, int)  # sweeps since each region changed
        self.patience = 1  # a region stays awake for so many, as each weighs other clients

    @property
    def count(self) -> int:
        return len(self.depots)

    @property
    def bounds(self) -> tuple[Array, Array]:
        """The least and the most that each region may hold, at its present site."""
        high = self._high.copy()
        high[:, 0] = np.minimum(high[:, 0], self._room(self.depots))
        return self._low, high

    def costs(self) -> Array:
        """Return each region's cost."""
        nodes = np.arange(len(self.labels))
        return sums_by(self.labels, self._costs(nodes, self.depots[self.labels]), self.count)

    def retension(self, costs: Array) -> None:
        """Set what a border costs regions that have about these costs."""
        self.tension = TENSION * self.task.tidy * costs * self.each / len(self.task.table)

    def untidiness(self) -> Array:
        """Return what each copy's borders cost, at the tension of a mean region."""
        first, second = self.labels[self._edges]
        edges = np.bincount(first // self.each, first != second, self.copies)
        return TENSION * self.task.tidy * edges * self.each / len(self.task.table)

    def misses(self) -> Array:
        """Return how far each load is outside its bounds. Past a cap is worse than all else."""
        past = np.abs(self.held - np.clip(self.held, *self.bounds)) / np.maximum(self._size, 1e-9)
        past[:, 0] += self.each * (self.held[:, 0] > np.minimum(self._cap, self._room(self.depots)))
        return past

    def split(self, copy: int) -> Split:
        labels = self.labels.reshape(self.copies, -1)[copy] - copy * self.each
        return Split(labels, self.depots.reshape(self.copies, -1)[copy].copy())

    def copy_from(self, source: Array) -> None:
        """Make each copy what the one at its place in `source` is."""
        shift = (np.arange(self.copies) - source)[:, None] * self.each
        self.labels = (self.labels.reshape(self.copies, -1)[source] + shift).ravel()
        rows = (source[:, None] * self.each + np.arange(self.each)).ravel()
        self.depots, self.held = self.depots[rows], self.held[rows]
        if self.fines:
            self.fines.copy_rows(rows)

    def pairs(self) -> Array:
        pairs = distinct_pairs(self.labels[self._edges[0]], self.labels[self._edges[1]], self.count)
        # A region with no client meets the one that has the client nearest to its depot.
        for region in np.flatnonzero(np.bincount(self.labels, minlength=self.count) == 0):
            if not self.task.connected:
                trips = self.task.table.trips.between(
                    np.arange(len(self.task.table)), self.depots[[region]]
                )
                host = self.labels[region // self.each * len(self.task.table) + trips.argmin()]
                pairs = np.vstack([pairs, [host, region]])
        return pairs

    def review(self) -> Review:
        self._calm += 1
        self.held = sums_by(self.labels, self._loads, self.count)
        cost = self.costs().reshape(self.copies, -1).sum(axis=1).min() * self.scale
        return Review(cost / self.task.table.demand.sum(), 0.0, self._calm <= self.patience)

    def exchange(self, pairs: Array) -> int:
        if self.task.connected:
            pairs = select_adjacent(pairs, self.labels[self._edges], self.count)
        if not len(pairs):
            return 0
        regions, rows = pairs.ravel(), np.arange(len(pairs))
        slot = np.full(self.count, -1)
        slot[regions] = np.arange(len(regions))
        slot = slot[self.labels]
        nodes = np.flatnonzero(slot >= 0)
        sites = self._sites(regions)  # (2 · pairs, sites)
        own = self._costs(nodes[:, None], sites[slot[nodes]])
        costs = sums_by(slot[nodes], own, len(regions)).reshape(len(pairs), 1, 2, -1)

        anchors = self._anchors(slot, nodes, own[:, 0])
        movers = self._movers(slot, regions, anchors)  # (pairs, m)
        leaving = np.where(movers >= 0, 1 - 2 * (slot[movers] & 1), 0)  # the first region: +1
        gained = self._costs(movers[..., None, None], sites.reshape(len(pairs), 1, 2, -1))
        gained *= leaving[..., None, None] * np.array([[-1], [1]])  # (pairs, m, 2, sites)
        given = self._loads[movers] * leaving[..., None]  # (pairs, m, loads)

        moves = ways(MOVERS)
        passed = np.swapaxes(given, 1, 2).astype(np.float32) @ moves.T  # (pairs, loads, ways)
        extra = self._fined(pairs, passed) + self._noise(pairs)
        if self.task.tidy:
            extra += (
                self._borders(slot, movers)
                * self.tension[pairs].mean(axis=1, dtype=np.float32)[:, None]
            )
        barred = (movers < 0).astype(np.float32) @ moves.T > 0
        if self.task.connected:
            barred |= ~in_one_piece(self._edges, slot, movers, anchors)
        extra[:, 1:][barred[:, 1:]] = np.inf
        rough = extra + gained[..., 0].sum(axis=2).astype(np.float32) @ moves.T
        short = np.argpartition(rough, SHORTLIST, axis=1)[:, :SHORTLIST]
        short[:, 0] = np.where((short == 0).any(axis=1), short[:, 0], 0)  # to stay as they are

        chosen = moves[short].astype(float)  # (pairs, shortlist, m)
        costs = costs + (chosen @ gained.reshape(*movers.shape, -1)).reshape(*short.shape, 2, -1)
        held = self.held[pairs][:, None] + (chosen @ given)[:, :, None] * np.array([[-1], [1]])
        if self.task.room is not None:
            costs += self._crowding(pairs, sites, held[..., :1])
        costs[..., 1:] += 1e-9  # a depot does not move for nothing
        total = costs.min(axis=3).sum(axis=2) + extra[rows[:, None], short] + 1e-7 * (short > 0)
        if self.fines is None:
            total[~self._holds(pairs, held) & (short > 0)] = np.inf
        best = total.argmin(axis=1)
        picked = sites[np.arange(len(regions)), costs[rows, best].argmin(axis=2).ravel()]
        self._adopt(pairs, movers, chosen[rows, best] > 0, held[rows, best], picked)
        return len(pairs)

    def _costs(self, nodes: Array, sites: Array) -> Array:
        client = self._client[nodes]
        trips = np.minimum(self.task.table.trips.between(client, sites), self._longest)
        return self._weight[client] * self.task.table.objective.f(trips)

    def _room(self, sites: Array) -> Array:
        if self.task.room is None:
            return np.full(sites.shape, np.inf)
        return self.task.room[sites] / self._unit[0] * (1 + ROUNDING / 2)

    def _crowding(self, pairs: Array, sites: Array, held: Array) -> Array:
        """Return what it adds to each region's fine to hold such loads at each of its sites.

        A depot takes a smaller site only if that is large enough, and its copy has room to spare.
        """
        room, regions = np.minimum(self._room(sites), self.each), pairs.ravel()
        spare = (
            np.minimum(self._room(self.depots), self.each).reshape(self.copies, -1).sum(axis=1)
            - self.each
        )
        copy, turn = regions // self.each, self.rng.random(len(regions))
        allowed = np.zeros(len(regions))
        allowed[least_by(copy, turn)] = np.maximum(
            spare[np.unique(copy)], 0
        )  # one of them at a time
        small = (room < room[:, :1] - allowed[:, None]).reshape(len(pairs), 1, 2, -1)
        room = room.reshape(small.shape)
        over = np.maximum(held - room, 0)
        stiffness = self.fines.stiffness[pairs, 0][:, None, :, None] if self.fines else 0
        barred = small | ((over > 0) & (room < room[..., :1]))
        return np.where(barred, np.inf, stiffness / 2 * (over**2 - over[..., :1] ** 2))

    def _keys(self, regions: Array, sites: Array) -> Array:
        """Return a number for each site in each region's copy."""
        return regions // self.each * self.task.table.trips.shape[1] + sites

    def _sites(self, regions: Array) -> Array:
        """Return each region's site, and some near it that no other depot has."""
        own = self.depots[regions, None]
        if self._rivals is None or self._rivals.shape[1] < 2:
            return own
        near = self._rivals[own[:, 0], 1:]
        turn = self.rng.random(near.shape) * np.sqrt(np.arange(1, near.shape[1] + 1))
        near = np.take_along_axis(near, np.argsort(turn, axis=1)[:, : SITES - 1], 1)
        taken = np.zeros(self.copies * self.task.table.trips.shape[1], bool)
        taken[self._keys(np.arange(self.count), self.depots)] = True
        barred = taken[self._keys(regions[:, None], near)] | ~self._free[regions, None]
        return np.hstack([own, np.where(barred, own, near)])

    def _anchors(self, slot: Array, nodes: Array, costs: Array) -> Array:
        """Return a client that stays in each region: its home, or one near its depot."""
        trips = costs / self._weight[self._client[nodes]] * self.rng.random(len(nodes))
        if len(self._homes):
            trips[np.isin(nodes, self._homes)] = -1
        least = np.full(slot.max() + 1, np.inf)
        np.minimum.at(least, slot[nodes], trips)
        nodes = nodes[trips == least[slot[nodes]]]
        return nodes[least_by(slot[nodes], nodes)]

    def _movers(self, slot: Array, regions: Array, anchors: Array) -> Array:
        """Return the clients near each pair's border that would least regret to cross it, or -1."""
        tail, head = self._edges
        first, second = slot[tail], slot[head]
        depth = np.full(len(slot), 2)
        across = (first ^ second == 1) & (first >= 0)
        depth[tail[across]] = depth[head[across]] = 0
        inner = (first == second) & (depth[tail] + depth[head] == 2)
        for ends in (tail[inner], head[inner]):
            depth[ends] //= 2
        if not self.task.connected:  # any client of a small or empty region may change
            sizes = np.bincount(slot + 1, minlength=len(regions) + 1)[1:].reshape(-1, 2)
            small = np.r_[(sizes.sum(axis=1) <= 6 * MOVERS) | (sizes.min(axis=1) == 0), False]
            depth[small[slot >> 1] & (depth == 2)] = 1
        depth[anchors] = depth[self._pinned] = 2
        nodes = np.flatnonzero(depth < 2)
        pair, own, other = slot[nodes] >> 1, regions[slot[nodes]], regions[slot[nodes] ^ 1]
        regret = self._costs(nodes, self.depots[other]) - self._costs(nodes, self.depots[own])
        if self.fines:
            slopes = self.fines.slopes(self.held)
            regret += ((slopes[other] - slopes[own]) * self._loads[nodes]).sum(axis=1)
        regret /= self._mass[nodes]
        count = len(regions) // 2
        sizes = np.maximum(np.bincount(pair, minlength=count), 1)
        typical = np.exp(sums_by(pair, np.log(np.abs(regret) + 1e-12), count) / sizes)
        turn = np.arcsinh(regret / typical[pair]) + DEPTH * depth[nodes]
        order = np.argsort(pair * 200.0 + turn + self.rng.normal(0, CHANCE, len(nodes)))
        pair = pair[order]
        rank = np.arange(len(pair)) - pair.searchsorted(pair)
        movers = np.full((count, MOVERS), -1)
        movers[pair[rank < MOVERS], rank[rank < MOVERS]] = nodes[order[rank < MOVERS]]
        return movers

    def _borders(self, slot: Array, movers: Array) -> Array:
        """Return how many edges each way adds to its pair's border, (pairs, ways)."""
        column = np.full(len(slot), MOVERS)  # one more, which never moves
        column[movers[movers >= 0]] = np.nonzero(movers >= 0)[1]
        ends = self._edges.compress((column[self._edges] < MOVERS).any(axis=0), 1)
        first, second = slot[ends]
        low, high = np.sort(column[ends], axis=0)
        change = np.where(first == second, 1.0, -1.0 * (first ^ second == 1))
        cell = (np.maximum(first, second) >> 1) * (MOVERS + 1) ** 2 + low * (MOVERS + 1) + high
        changes = np.bincount(cell, change, len(movers) * (MOVERS + 1) ** 2)
        return changes.reshape(len(movers), -1).astype(np.float32) @ parted(MOVERS)

    def _fined(self, pairs: Array, passed: Array) -> Array:
        """Return each pair's fines if its first region `passed` such loads to its second."""
        first, second = (self.held[side].astype(np.float32)[..., None] for side in pairs.T)
        if self.fines:
            fine = self.fines.of(pairs[:, 0], first - passed)
            fine += self.fines.of(pairs[:, 1], second + passed)
            return fine - fine[:, :1]
        low, high = self._allowed(pairs)
        least = np.maximum(first[..., 0] - high[:, 0], low[:, 1] - second[..., 0]) - 1e-6
        most = np.minimum(first[..., 0] - low[:, 0], high[:, 1] - second[..., 0]) + 1e-6
        outside = (passed < least[..., None]) | (passed > most[..., None])
        return np.where(outside.any(axis=1), np.float32(np.inf), np.float32(0))

    def _allowed(self, pairs: Array) -> tuple[Array, Array]:
        """Return the bounds of a pair that is holding: no load may stray farther than it has."""
        (low, high), held = self.bounds, self.held[pairs]
        return np.minimum(low[pairs], held), np.maximum(high[pairs], held)

    def _holds(self, pairs: Array, held: Array) -> Array:
        low, high = self._allowed(pairs)
        return ((held >= low[:, None] - 1e-12) & (held <= high[:, None] + 1e-12)).all(axis=(2, 3))

    def _noise(self, pairs: Array) -> Array | np.float32:
        """Return Gumbel noise, with which the cheapest way is one drawn at the pair's heat."""
        if not self.heat.any():
            return np.float32(0)
        noise = np.log(self.rng.standard_exponential(2**MOVERS + len(pairs)) + 1e-30)
        noise = np.lib.stride_tricks.sliding_window_view(noise.astype(np.float32), 2**MOVERS)[1:]
        return noise * self.heat[pairs].mean(axis=1, dtype=np.float32)[:, None]

    def _adopt(self, pairs: Array, movers: Array, moving: Array, held: Array, sites: Array) -> None:
        """Make each pair's choice, unless another depot has chosen one of its sites."""
        keys = self._keys(pairs.ravel(), sites)
        _, which, takers = np.unique(keys, return_inverse=True, return_counts=True)
        sites = sites.reshape(-1, 2)
        made = ((takers[which] == 1).reshape(-1, 2) | (sites == self.depots[pairs])).all(axis=1)
        made &= moving.any(axis=1) | (sites != self.depots[pairs]).any(axis=1)
        pair, column = np.nonzero(moving & made[:, None])
        self.labels[movers[pair, column]] = (
            pairs[pair].sum(axis=1) - self.labels[movers[pair, column]]
        )
        self.held[pairs[made]], self.depots[pairs[made]] = held[made], sites[made]
        self._calm[pairs[made]] = 0
