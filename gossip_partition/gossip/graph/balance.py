"""Gossip under limits on each region's load: equal loads, or a cap.

A pair that only evened its own loads would stall far from the best partition. So each region
carries a price, which rises while it is overloaded, and an exchange lowers the pair's cost plus a
penalty on its loads (the method of multipliers). The penalty stiffens until the limits are met.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, least_by, running_sums, sums_by
from ...model.history import Stage
from ...model.network import Forest, crossing, kept_apart, nearest
from ..settle import Review
from .regions import Pools, Regions
from .trade import traded

LEAST_GAIN = 1e-3  # of a pair's cost; once within its limits, it changes for no less
LARGE_GRAPH = 20_000  # nodes: a sweep takes long, and such fine nodes leave little to chance


@dataclass
class Penalty:
    """The charge on each region's load. Arrays have a row for each region."""

    aim: Array  # (N, 2): loads between these are free
    bounds: Array  # (N, 2): loads between these are good enough
    stiffness: float  # cost per squared unit of load
    price: Array  # cost per unit of load

    def of(self, regions: Array | int, loads: Array) -> Array:
        """Return the charge on these regions if they held these loads."""
        return self.stiffness / 2 * self._beyond(regions, loads) ** 2

    def excess(self, loads: Array) -> Array:
        """Return how far each region's load is outside its bounds."""
        return np.abs(loads - np.clip(loads, *self.bounds.T))

    def update(self, loads: Array, growth: float) -> None:
        self.price = self.stiffness * self._beyond(np.arange(len(loads)), loads)
        self.stiffness *= growth

    def _beyond(self, regions: Array | int, loads: Array) -> Array:
        shifted = loads + self.price[regions] / self.stiffness
        return shifted - np.clip(shifted, self.aim[regions, 0], self.aim[regions, 1])


class LimitedRegions(Regions):
    """Regions whose exchanges heed a penalty on their loads. They stay connected."""

    penalty: Penalty

    def exchange(self, pairs: Array) -> int:
        pairs = self.among(pairs, self.border)
        self.retrace(np.flatnonzero(self.recentre(pairs.ravel())))
        for batch in self.batches(self.promising(pairs)):
            pools = self.pooled(batch)
            now = (self.labels[pools.nodes] == batch[pools.pool, 1]).astype(np.int8)
            reaches = self.reaches(pools)
            side = self._cut(pools, now, reaches)
            if np.array_equal(side, now):
                continue
            paths = self.split(pools, side, reaches)
            before = self._measured(pools, now, self.reach[pools.nodes])
            after = self._measured(pools, paths.owner % 2, np.nan_to_num(paths.reach, posinf=0))
            better = self.accepts(batch, *before, *after)
            better[pools.pool[paths.owner < 0]] = False
            self.adopt(pools, paths, better[pools.pool])
        return len(pairs)

    def accepts(
        self, pairs: Array, cost: Array, loads: Array, new_cost: Array, new_loads: Array
    ) -> Array:
        """Return which pairs take their new split. Costs are (k,) and loads (k, 2)."""
        raise NotImplementedError

    def promising(self, pairs: Array) -> Array:
        """Return the pairs that might find a split to accept."""
        return pairs

    def reaches(self, pools: Pools) -> Array:
        """Return how far each node is from its pool's first depot and its second, (2, nodes)."""
        return np.array([nearest(pools.lengths, depots).reach for depots in pools.depots.T])

    def split(self, pools: Pools, side: Array, reaches: Array) -> Forest:
        """Return the paths if nodes took these sides. Those that are cut off change side."""
        return kept_apart(pools.lengths, side, pools.depots.ravel())

    def _cut(self, pools: Pools, now: Array, reaches: Array) -> Array:
        """Rank each pool's nodes from its first depot to its second, and cut where it costs least.

        Returns each node's side, 0 or 1.
        """
        pool, (first, second), (near, far) = pools.pool, pools.depots.T, reaches
        self.feedback.check()
        beyond = 10 * np.minimum(near, far).max() + 1  # stands for a one-way street's "no way"
        near, far = (np.where(np.isfinite(reach), reach, beyond) for reach in (near, far))
        extra = near**self.objective.power - far**self.objective.power  # for joining the first

        # All nodes behind one junction tie. Those nearest to the present border go first.
        depth = nearest(pools.lengths, np.unique(crossing(pools.lengths, now)[:2])).reach
        depth[np.isinf(depth)] = beyond
        lean = (now - 0.5) * (depth + 1e-3 * (near + far))
        rank = (near - far + 0.05 * lean) * (near + far) ** (self.objective.power - 1)
        rank[first], rank[second] = -np.inf, np.inf
        order = np.lexsort((rank, pool))

        pool = pool[order]
        demand, load = self.graph.demand[pools.nodes[order]], self.graph.load[pools.nodes[order]]
        demand = demand + 1e-9 * demand.mean()  # empty ground goes to the nearer depot
        taken = running_sums(load, pool)
        left = sums_by(pool, load, len(first))[pool] - taken
        cost = running_sums(demand * extra[order], pool)
        cost += self.penalty.of(pools.regions[pool, 0], taken)
        cost += self.penalty.of(pools.regions[pool, 1], left)
        cost[np.isposinf(rank[order])] = np.inf  # the second keeps its depot

        side = np.empty(len(order), np.int8)
        side[order] = np.arange(len(order)) > least_by(pool, cost)[pool]
        return side

    def _measured(self, pools: Pools, side: Array, reach: Array) -> tuple[Array, Array]:
        count = len(pools.regions)
        cost = self.objective.by_group(pools.pool, reach, self.graph.demand[pools.nodes], count)
        loads = sums_by(2 * pools.pool + side, self.graph.load[pools.nodes], 2 * count)
        return cost, loads.reshape(count, 2)


class Balancing(LimitedRegions):
    """The stage that brings loads within their bounds. It remembers the nearest that it came."""

    stage = Stage.PRICED
    growth = 1.0  # of the penalty's stiffness, in each sweep
    trading = False  # pairs also trade single nodes, which fits lumpy loads closer than a cut
    idle = 0  # sweeps since the loads last came much nearer to their bounds
    # If set, only regions that stray meet: until loads are in bounds, or so many such sweeps.
    patience: int | None = None
    best: tuple[tuple[float, float], Array, Array] | None = None  # score, labels, depots

    def exchange(self, pairs: Array) -> int:
        count = super().exchange(pairs)
        if self.trading:
            touched = traded(self, pairs, self.loads, self.penalty.of)
            self.changed[touched] = True
            self.retrace(touched)
        return count

    def accepts(
        self, pairs: Array, cost: Array, loads: Array, new_cost: Array, new_loads: Array
    ) -> Array:
        charge = self.penalty.of(pairs, new_loads) - self.penalty.of(pairs, loads)
        return new_cost + charge.sum(axis=1) < cost

    def review(self) -> Review:
        review = super().review()
        self.penalty.update(self.loads, self.growth)
        within_bounds = self.remember()
        awake = np.ones(self.count, bool)
        if self.patience is not None:
            awake = self.strayed() & (not within_bounds and self.idle < self.patience)
        return Review(review.cost, review.shift, awake)

    def strayed(self) -> Array:
        """Return the regions whose load is over halfway from its aim to its bounds."""
        low, high = ((self.penalty.aim + self.penalty.bounds) / 2).T
        loads = self.loads
        return (loads < low) | (loads > high)

    def remember(self) -> bool:
        """Keep this partition if it is the best yet; return whether it is within bounds."""
        excess = self.penalty.excess(self.loads)
        score = (float(excess.max() + excess.mean()), self.cost)
        self.idle = 0 if self.best is None or score[0] < 0.9 * self.best[0][0] else self.idle + 1
        if self.best is None or score < self.best[0]:
            self.best = (score, self.labels.copy(), self.depots.copy())
        return not excess.any()


class Holding(LimitedRegions):
    """The last stage: the cost never rises, and no load strays farther from its bounds."""

    def accepts(
        self, pairs: Array, cost: Array, loads: Array, new_cost: Array, new_loads: Array
    ) -> Array:
        low, high = self.penalty.bounds[pairs, 0], self.penalty.bounds[pairs, 1]
        held = (new_loads >= np.minimum(low, loads)) & (new_loads <= np.maximum(high, loads))
        return held.all(axis=1) & (new_cost < cost * (1 - LEAST_GAIN))

    def promising(self, pairs: Array) -> Array:
        """On a large graph, only pairs whose border strays far enough from its best line.

        Along that line, the one depot is farther than the other by a constant.
        """
        if len(self.graph) <= LARGE_GRAPH or not len(pairs):
            return pairs
        row, f = np.full(self.count, -1), self.objective.f
        row[pairs] = np.arange(len(pairs))[:, None]
        ends = row[self.labels[self.border.tail]], row[self.labels[self.border.head]]
        tail, head, length = self.border.take((ends[0] == ends[1]) & (ends[0] >= 0))
        pair, demand = row[self.labels[head]], self.graph.demand[head]
        near, far = self.reach[tail], self.reach[head]
        lean = (f(near + length / 2) - f(far + length / 2)) * np.where(
            self.labels[head] == pairs[pair, 0], 1, -1
        )
        # Each step that the border moves takes two steps' cost off its lean.
        weight = demand / np.maximum(f(far + length) - f(far), 1e-300) / 8
        total, first, second = sums_by(
            pair, (weight * lean ** np.arange(3)[:, None]).T, len(pairs)
        ).T
        gain = second - first**2 / np.maximum(total, 1e-300)
        cost = self.objective.by_group(self.labels, self.reach, self.graph.demand, self.count)
        return pairs[~(gain <= LEAST_GAIN * cost[pairs].sum(axis=1)) | self.objective.largest]

    def awake(self) -> Array:
        return self.changed.copy()
