"""Gossip that moves no more than a given demand away from the region in which it starts.

Demand leaves home only where that lowers the objective by more than a toll. For given depots, no
other choice gains more for the demand moved. The toll is a price, and is solved after each sweep.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array, running_sums, squared_norm, sums_by
from ...errors import InputError
from ...feedback import Feedback, amount
from ...model.cloud import Cloud
from ...model.history import Stage
from ...model.solution import Solution
from ..schedule import distinct_pairs, joined
from ..settle import Review, settle
from .centres import centres
from .edge_partition import CENTRE_STEPS, TOLERANCE
from .ground import Ground
from .point_partition import delaunay_edges
from .power_diagram import nearest_sites
from .tolled_regions import tolled_regions

MAX_SWEEPS = 100
PATIENCE = 3  # sweeps in a row that gain nothing, after which whole points are only being swapped
MAX_DRAWINGS, SPARE = 8, 0.01  # to find a toll that leaves no more than this share of the budget
MESH_POINTS_EACH = 60  # of a region's points, to tell which regions are adjacent


class TolledPartition:
    """Points that have a `home`. A home past the last region is one that was dropped."""

    stage = Stage.PRICED

    def __init__(self, ground: Ground, homes: Cloud, sites: Array, budget: float) -> None:
        self.ground, self.home, self.sites, self.budget = ground, homes.owner, sites.copy(), budget
        self.members = Cloud(homes.xy, homes.weight, homes.owner.copy())
        self.objective = ground.task.objective
        self._f = self.objective.smoothed(ground.territory.size).f
        nodes = ground.rng.permutation(len(homes))[: MESH_POINTS_EACH * len(sites)]
        self._edges = nodes[delaunay_edges(homes.xy[nodes])]
        self._before_sweep, self._least, self._idle = sites.copy(), np.inf, 0
        self.solve_toll(budget)

    @property
    def count(self) -> int:
        return len(self.sites)

    @property
    def cost(self) -> float:
        return self.objective.total(self.members.trips(self.sites), self.members.weight)

    def pairs(self) -> Array:
        left, right = self.members.owner[self._edges]
        return distinct_pairs(left, right, self.count)

    def exchange(self, pairs: Array) -> int:
        """Let each pair re-split its points, with no more of them away from home than before."""
        owner, weight = self.members.owner, self.members.weight
        pairs = joined(pairs, owner[self._edges], self.count)
        partner = np.full(self.count, -1)
        partner[pairs] = pairs[:, ::-1]
        rows = np.flatnonzero(partner[owner] >= 0)
        now, home = owner[rows], self.home[rows]
        native = (home == now) | (home == partner[now])  # any other has moved either way
        stay = np.where(native, home, now)
        gain, pool = self._gain(rows, stay, partner[stay]), np.minimum(now, partner[now])
        allowed = sums_by(pool, weight[rows] * (now != stay), self.count) * (1 + 1e-12)

        owner[rows] = np.where(~native & (gain > 0), partner[stay], stay)
        queue = np.flatnonzero(native & (gain > 0))
        queue = queue[np.lexsort((-gain[queue], pool[queue]))]
        leaving = queue[running_sums(weight[rows[queue]], pool[queue]) <= allowed[pool[queue]]]
        owner[rows[leaving]] = partner[stay[leaving]]
        self.sites = self._centres(partner >= 0, CENTRE_STEPS)
        return len(pairs)

    def review(self) -> Review:
        alone = ~np.isin(np.arange(self.count), self.pairs())
        self.sites = self._centres(alone, CENTRE_STEPS)  # as it has nobody to exchange with
        self.solve_toll(self.budget)
        members, cost = self.members, self.cost
        shift = np.sqrt(squared_norm(self.sites - self._before_sweep).max())
        self._before_sweep = self.sites.copy()
        self._idle = 0 if cost < self._least * (1 - TOLERANCE**2) else self._idle + (shift > 0)
        self._least = min(cost, self._least)
        off = squared_norm(self._centres(np.ones(self.count, bool), CENTRE_STEPS) - self.sites)
        spread = members.weight * (
            TOLERANCE**2 * members.trips(self.sites) ** 2 - off[members.owner]
        )
        astray = (sums_by(members.owner, spread, self.count) < 0).any()
        return Review(cost, shift, np.full(self.count, astray and self._idle < PATIENCE))

    def solve_toll(self, budget: float) -> float:
        """Move the points that gain most, up to the budget; return the least gain of any."""
        weight, homeless = self.members.weight, self.home >= self.count
        nearest = nearest_sites(self.members.xy, self.sites)
        gain = self._gain(slice(None), np.where(homeless, 0, self.home), nearest)
        gain[homeless] = np.inf
        order = np.argsort(-gain)
        fit = max(np.cumsum(weight[order]).searchsorted(budget, "right"), homeless.sum())
        most = np.diff(self._f(np.array([0, 2 * self.ground.territory.size])))[0]
        gains = np.clip(np.r_[np.inf, gain[order], 0], 0, most)
        toll = float(gains[fit : fit + 2].mean())  # between the last to move and the next
        self.members.owner[:] = np.where((gain > toll) | homeless, nearest, self.home)
        return toll

    def _gain(self, rows: Array | slice, here: Array, there: Array) -> Array:
        xy = self.members.xy[rows]
        before, after = (np.sqrt(squared_norm(xy - self.sites.take(k, 0))) for k in (here, there))
        return self._f(before) - self._f(after)

    def _centres(self, chosen: Array, steps: int) -> Array:
        chosen = chosen & self.ground.task.free
        own = self.members.take(chosen[self.members.owner])
        return self.ground.move_ashore(centres(self.objective, own, self.sites, steps), chosen)


def within_move_limit(ground: Ground, sites: Array, before: Array, feedback: Feedback) -> Solution:
    """Return the best regions within the limit. `before` is as in `Start.polygons`."""
    task, history, budget = ground.task, ground.history, ground.task.budget or 0.0
    partition = TolledPartition(
        ground, ground.members(before), ground.move_ashore(sites, task.free), budget
    )
    history.remeasure(partition.cost)
    history.stopped = "no more could be gained within the share that may move"
    if settle(partition, ground.rng, history, feedback.part(0, 0.6), MAX_SWEEPS).any():
        history.give_up_moving()

    polygons = _drawn(partition, before, feedback.part(0.6, 1))
    # The limit is spent, so in a last sweep on the drawn regions only the depots move.
    members = ground.members(polygons)
    drawn = TolledPartition(ground, members, partition.sites, 0.0)
    history.remeasure(drawn.cost)
    settle(drawn, ground.rng, history, feedback.part(1, 1), 1)
    return ground.make_solution(polygons, drawn.sites, members)


def _drawn(partition: TolledPartition, before: Array, feedback: Feedback) -> Array:
    """Return regions that truly move nearly all of the budget, which the points only estimate."""
    ground, budget, best = partition.ground, partition.budget, None
    aim, allowed = budget * (1 - SPARE / 4), budget
    tried: dict[bool, tuple[float, float]] = {}  # the last demand moved and toll, by whether it fit
    for drawing in range(MAX_DRAWINGS):
        feedback.progress(drawing / MAX_DRAWINGS)
        if len(tried) < 2:
            toll = partition.solve_toll(allowed)
        else:
            amounts, tolls = np.array([tried[True], tried[False]]).T
            toll = float(np.interp(aim, amounts, tolls))
        polygons, moved = tolled_regions(ground, before, partition.sites, toll, feedback)
        fits = bool(moved <= budget * (1 + 1e-9))
        tried[fits], best = (moved, toll), polygons if fits else best
        if fits and (moved >= budget * (1 - SPARE) or toll == 0 or ground.demand.discrete):
            break
        allowed -= (moved - aim) * 2**drawing
    if best is None:
        raise InputError(
            f"No way was found to move a demand of at most {amount(budget)}: raise the share that"
            " may move."
        )
    return best
