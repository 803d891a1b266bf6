"""Gossip under limits on each region's load: equal loads, or a cap.

A pair that only evened its own loads would stall far from the best partition. So each region
carries a price, which rises while it is overloaded, and an exchange lowers the pair's cost plus a
penalty on its loads (the method of multipliers). The penalty stiffens until the limits are met.

In the pool of a pair, a node's side is 0 if it is with the first region, and 1 with the second.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array, least_by, running_sums, sums_by
from ...model.history import Stage
from ...model.network import Forest, crossing, kept_apart, nearest
from ..settle import Review
from .regions import Pools, Regions

# Of a pair's cost: once within its limits, it changes for no less. Lower takes more sweeps.
LEAST_GAIN = 1e-3
# Above so many nodes a sweep takes long, and nodes are so fine that shortcuts lose little.
LARGE_GRAPH = 20_000
# The weight of the present border in ranking nodes. More keeps borders smooth, but slow to move.
BORDER_INERTIA = 0.05
# A sweep makes progress if it brings the loads' excess below this share of the least so far.
PROGRESS_RATIO = 0.9
TINY = 1e-300  # in place of a divisor of zero


@dataclass
class Penalty:
    """The charge on each region's load. Arrays have a row for each region."""

    aim: Array  # (N, 2): loads between these are free
    bounds: Array  # (N, 2): loads between these are good enough
    stiffness: float  # cost per squared unit of load
    price: Array  # (N,) cost per unit of load

    def charge(self, regions: Array | int, loads: Array) -> Array:
        """Return the charge on these regions if they held these loads."""
        return self.stiffness / 2 * self._overshoot(regions, loads) ** 2

    def excess(self, loads: Array) -> Array:
        """Return how far each region's load is outside its bounds."""
        lower, upper = self.bounds.T
        return np.abs(loads - np.clip(loads, lower, upper))

    def update_prices(self, loads: Array, growth: float) -> None:
        """Take a step of the method of multipliers, and multiply the stiffness by `growth`."""
        self.price = self.stiffness * self._overshoot(np.arange(len(loads)), loads)
        self.stiffness *= growth

    def _overshoot(self, regions: Array | int, loads: Array) -> Array:
        """Return how far loads, shifted by their prices, are above the aim; negative if below."""
        shifted = loads + self.price[regions] / self.stiffness
        return shifted - np.clip(shifted, self.aim[regions, 0], self.aim[regions, 1])


class PairTotals(NamedTuple):
    """What some pairs of regions cost and hold, with their pools split in one way."""

    cost: Array  # (pairs,)
    loads: Array  # (pairs, 2)


class BalanceScore(NamedTuple):
    """How good a partition is under limits. Scores compare in order, and less is better."""

    excess: float  # of the loads outside their bounds: the largest plus the mean
    cost: float


class BestPartition(NamedTuple):
    """A copy of the partition with the least score so far."""

    score: BalanceScore
    labels: Array
    depots: Array


class LimitedRegions(Regions):
    """Regions whose exchanges heed a penalty on their loads. They stay connected."""

    penalty: Penalty

    def exchange(self, pairs: Array) -> int:
        pairs = self.select_pairs_along(pairs, self.border)
        depot_moved = self.recentre(pairs.ravel())
        self.renew_paths(np.flatnonzero(depot_moved))
        for batch in self.split_into_batches(self.select_promising(pairs)):
            self._recut_pools(self.pool_nodes(batch))
        return len(pairs)

    def accepts(self, pairs: Array, before: PairTotals, after: PairTotals) -> Array:
        """Return which pairs take their new split."""
        raise NotImplementedError

    def select_promising(self, pairs: Array) -> Array:
        """Return the pairs that might find a split to accept."""
        return pairs

    def measure_depot_distances(self, pools: Pools) -> Array:
        """Return how far each node is from its pool's first depot and its second, (2, nodes)."""
        return np.array([nearest(pools.lengths, depots).distance for depots in pools.depots.T])

    def trace_split(self, pools: Pools, side: Array, depot_distances: Array) -> Forest:
        """Return the paths if nodes took these sides. Those that are cut off change side."""
        return kept_apart(pools.lengths, side, pools.depots.ravel())

    def _recut_pools(self, pools: Pools) -> None:
        """Find a new split of each pair's pool, and adopt those that are accepted."""
        old_side = (self.labels[pools.nodes] == pools.regions[pools.pool, 1]).astype(np.int8)
        depot_distances = self.measure_depot_distances(pools)
        self.feedback.check()
        new_side = self._choose_sides(pools, old_side, depot_distances)
        if np.array_equal(new_side, old_side):
            return
        paths = self.trace_split(pools, new_side, depot_distances)
        before = self._total_pairs(pools, old_side, self.distance[pools.nodes])
        after = self._total_pairs(pools, paths.owner % 2, np.nan_to_num(paths.distance, posinf=0))
        is_accepted = self.accepts(pools.regions, before, after)
        is_stranded = paths.owner < 0
        is_accepted[pools.pool[is_stranded]] = False
        self.adopt_paths(pools, paths, is_accepted[pools.pool])

    def _choose_sides(self, pools: Pools, old_side: Array, depot_distances: Array) -> Array:
        """Rank each pool's nodes from its first depot to its second, and cut where it costs least.

        Returns each node's new side.
        """
        # One-way streets can leave a node with no way from a depot. It then counts as very far.
        very_far = 10 * depot_distances.min(axis=0).max() + 1
        to_first, to_second = np.where(np.isfinite(depot_distances), depot_distances, very_far)
        power = self.objective.power

        # All nodes behind one junction tie. Those nearest to the present border change side first.
        to_border = _measure_border_distances(pools, old_side)
        to_border[np.isinf(to_border)] = very_far
        depth = to_border + 1e-3 * (to_first + to_second)  # above zero on the border too
        inertia = np.where(old_side == 1, 0.5, -0.5) * depth

        # Without the inertia, a node's rank is its extra cost with the first depot.
        difference = to_first - to_second + BORDER_INERTIA * inertia
        rank = difference * (to_first + to_second) ** (power - 1)
        rank[pools.depots[:, 0]] = -np.inf
        rank[pools.depots[:, 1]] = np.inf
        order = np.lexsort((rank, pools.pool))

        cut_costs = self._cost_cuts(pools, order, to_first**power - to_second**power)
        cut_costs[np.isposinf(rank[order])] = np.inf  # the second region keeps its depot
        pool = pools.pool[order]
        best_cut = least_by(pool, cut_costs)
        side = np.empty(len(order), np.int8)
        side[order] = np.arange(len(order)) > best_cut[pool]
        return side

    def _cost_cuts(self, pools: Pools, order: Array, extra_cost: Array) -> Array:
        """Return cost plus penalty, if the first region took its pool up to each node in `order`.

        `extra_cost` is what a unit of each node's demand costs more with the first depot than with
        the second. The results are right but for a constant in each pool.
        """
        pool = pools.pool[order]
        nodes = pools.nodes[order]
        demand = self.graph.demand[nodes]
        demand = demand + 1e-9 * demand.mean()  # empty ground goes to the nearer depot
        load = self.graph.load[nodes]
        first_load = running_sums(load, pool)
        second_load = sums_by(pool, load, len(pools.regions))[pool] - first_load
        costs = running_sums(demand * extra_cost[order], pool)
        costs += self.penalty.charge(pools.regions[pool, 0], first_load)
        costs += self.penalty.charge(pools.regions[pool, 1], second_load)
        return costs

    def _total_pairs(self, pools: Pools, side: Array, distance: Array) -> PairTotals:
        """Add up each pair's cost and loads, given each node's side and distance to its depot."""
        count = len(pools.regions)
        cost = self.objective.by_group(pools.pool, distance, self.graph.demand[pools.nodes], count)
        loads = sums_by(2 * pools.pool + side, self.graph.load[pools.nodes], 2 * count)
        return PairTotals(cost, loads.reshape(count, 2))


def _measure_border_distances(pools: Pools, side: Array) -> Array:
    """Return each node's distance from the border between the two sides of its pool."""
    border = crossing(pools.lengths, side)
    return nearest(pools.lengths, np.union1d(border.tail, border.head)).distance


class Balancing(LimitedRegions):
    """The stage that brings loads within their bounds. It remembers the nearest that it came."""

    stage = Stage.PRICED
    growth = 1.0  # of the penalty's stiffness, in each sweep
    idle = 0  # sweeps since the loads last came much nearer to their bounds
    # If set, only regions that stray from their aim stay awake. Gossip then stops once the loads
    # are within their bounds, or after this many idle sweeps.
    patience: int | None = None
    best: BestPartition | None = None

    def accepts(self, pairs: Array, before: PairTotals, after: PairTotals) -> Array:
        """Return which pairs' new splits lower their cost plus penalty."""
        charge = self.penalty.charge
        extra_charge = charge(pairs, after.loads) - charge(pairs, before.loads)
        return after.cost + extra_charge.sum(axis=1) < before.cost

    def review(self) -> Review:
        review = super().review()
        self.penalty.update_prices(self.loads, self.growth)
        within_bounds = self.remember()
        if self.patience is None:
            awake = np.ones(self.count, bool)
        elif within_bounds or self.idle >= self.patience:
            awake = np.zeros(self.count, bool)
        else:
            awake = self.strayed()
        return Review(review.cost, review.shift, awake)

    def strayed(self) -> Array:
        """Return which regions' loads are over halfway from their aim to their bounds, (N,)."""
        lower, upper = ((self.penalty.aim + self.penalty.bounds) / 2).T
        loads = self.loads
        return (loads < lower) | (loads > upper)

    def remember(self) -> bool:
        """Keep this partition if it is the best yet; return whether it is within bounds."""
        excess = self.penalty.excess(self.loads)
        score = BalanceScore(excess=float(excess.max() + excess.mean()), cost=self.cost)
        if self.best is None or score.excess < PROGRESS_RATIO * self.best.score.excess:
            self.idle = 0
        else:
            self.idle += 1
        if self.best is None or score < self.best.score:
            self.best = BestPartition(score, self.labels.copy(), self.depots.copy())
        return not excess.any()


class Holding(LimitedRegions):
    """The last stage: the cost never rises, and no load strays farther from its bounds."""

    def accepts(self, pairs: Array, before: PairTotals, after: PairTotals) -> Array:
        """Return which pairs' new splits cost less, with neither load farther from its bounds."""
        lower = np.minimum(self.penalty.bounds[pairs, 0], before.loads)
        upper = np.maximum(self.penalty.bounds[pairs, 1], before.loads)
        is_no_farther = (after.loads >= lower) & (after.loads <= upper)
        is_cheaper = after.cost < before.cost * (1 - LEAST_GAIN)
        return is_no_farther.all(axis=1) & is_cheaper

    def select_promising(self, pairs: Array) -> Array:
        """On a large graph, return only the pairs whose border suggests enough of a gain."""
        if len(self.graph) <= LARGE_GRAPH or not len(pairs) or self.objective.largest:
            return pairs
        costs = self.objective.by_group(self.labels, self.distance, self.graph.demand, self.count)
        gains_little = self._estimate_gains(pairs) <= LEAST_GAIN * costs[pairs].sum(axis=1)
        return pairs[~gains_little]

    def find_awake(self) -> Array:
        """Return which regions have changed. Under limits, a nearer depot is no reason to wake."""
        return self.changed.copy()

    def _estimate_gains(self, pairs: Array) -> Array:
        """Estimate what each pair would save by moving its border to the best line for its loads.

        Along that line, one depot costs more than the other by a constant. So the gain is a
        weighted sum of squares: of how far that difference is from its mean along the border.
        """
        pair_of_region = np.full(self.count, -1)
        pair_of_region[pairs] = np.arange(len(pairs))[:, None]
        tail_pair = pair_of_region[self.labels[self.border.tail]]
        head_pair = pair_of_region[self.labels[self.border.head]]
        divides_a_pair = (tail_pair == head_pair) & (tail_pair >= 0)
        tail, head, length = self.border.take(divides_a_pair)
        pair = head_pair[divides_a_pair]

        # What the middle of each edge costs more with the pair's second depot than with its first.
        f = self.objective.f
        head_distance = self.distance[head]
        tail_minus_head = f(self.distance[tail] + length / 2) - f(head_distance + length / 2)
        head_is_first = self.labels[head] == pairs[pair, 0]
        difference = np.where(head_is_first, tail_minus_head, -tail_minus_head)

        # Each step that the border moves takes two steps' cost off the difference. Closing it so
        # saves demand × difference² / (4 × step cost), and each edge is listed from both its ends.
        step_cost = f(head_distance + length) - f(head_distance)
        weight = self.graph.demand[head] / np.maximum(step_cost, TINY) / 8
        moments = weight * difference ** np.arange(3)[:, None]  # (3, edges)
        total_weight, total, total_of_squares = sums_by(pair, moments.T, len(pairs)).T
        return total_of_squares - total**2 / np.maximum(total_weight, TINY)
