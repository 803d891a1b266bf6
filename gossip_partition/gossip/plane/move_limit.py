"""Gossip that moves no more than a given demand away from the region in which it starts.

Demand leaves home only where that lowers the objective by more than a toll. For given depots, no
other choice gains more for the demand moved. The toll is a price, and is solved after each sweep.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array, running_sums, squared_norm, sums_by
from ...errors import InputError
from ...feedback import Feedback, amount
from ...model.cloud import Cloud
from ...model.history import BUDGET_SPENT, Stage
from ...model.solution import Solution
from ..schedule import distinct_pairs, select_adjacent
from ..settle import Review, settle
from .centres import centres
from .edge_partition import CENTRE_STEPS, TOLERANCE
from .point_partition import delaunay_edges
from .power_diagram import nearest_sites
from .run import PlaneRun
from .tolled_regions import draw_tolled_regions

MAX_SWEEPS = 100
PATIENCE = 3  # sweeps in a row that gain nothing, after which whole points are only being swapped
MESH_POINTS_EACH = 60  # of a region's points, to tell which regions are adjacent
SPARE = 0.01  # of the budget: a toll that leaves no more of it unused is good enough
MAX_DRAWINGS = 8  # of the regions, to find such a toll


class TollTrial(NamedTuple):
    """A toll, and the demand that truly moves when the regions are drawn with it."""

    toll: float
    moved: float


class TolledPartition:
    """Regions of points, each of which has a home: the region in which it started."""

    stage = Stage.PRICED

    def __init__(self, run: PlaneRun, homes: Cloud, sites: Array, budget: float) -> None:
        self.run = run
        self.home = homes.owner  # (n,) a home past the last region is one that was dropped
        self.members = Cloud(homes.xy, homes.weight, homes.owner.copy())
        self.sites = sites.copy()  # (N, 2)
        self.budget = budget  # the most demand that may be away from home
        self.objective = run.task.objective
        self._trip_cost = self.objective.smoothed(run.territory.size).f

        mesh_points = run.rng.permutation(len(homes))[: MESH_POINTS_EACH * len(sites)]
        self._mesh_edges = mesh_points[delaunay_edges(homes.xy[mesh_points])]  # (2, e)
        self._sites_before_sweep = sites.copy()
        self._least_cost = np.inf
        self._sweeps_without_gain = 0
        self.solve_toll(budget)

    @property
    def count(self) -> int:
        return len(self.sites)

    @property
    def cost(self) -> float:
        return self.objective.total(self.members.trips(self.sites), self.members.weight)

    def pairs(self) -> Array:
        left, right = self.members.owner[self._mesh_edges]
        return distinct_pairs(left, right, self.count)

    def exchange(self, pairs: Array) -> int:
        """Let each pair re-split its points, with no more demand away from home than before."""
        owner = self.members.owner
        pairs = select_adjacent(pairs, owner[self._mesh_edges], self.count)
        partner = np.full(self.count, -1)
        partner[pairs] = pairs[:, ::-1]

        # From here on, arrays are of the points that the pairs pool.
        pooled = np.flatnonzero(partner[owner] >= 0)
        weight = self.members.weight[pooled]
        home = self.home[pooled]
        region = owner[pooled]
        pair = np.minimum(region, partner[region])  # a pair goes by its lower region

        # A native, whose home is in the pair, first goes home. Any other is away in either region.
        is_native = (home == region) | (home == partner[region])
        default = np.where(is_native, home, region)
        pair_budget = sums_by(pair, np.where(region != default, weight, 0.0), self.count)
        pair_budget *= 1 + 1e-12  # for rounding
        gain = self._measure_gains(pooled, default, partner[default])

        # Of the points that would gain by crossing, the natives queue for the pair's budget.
        crosses = ~is_native & (gain > 0)
        queue = np.flatnonzero(is_native & (gain > 0))
        queue = queue[np.lexsort((-gain[queue], pair[queue]))]
        crosses[queue] = running_sums(weight[queue], pair[queue]) <= pair_budget[pair[queue]]
        owner[pooled] = np.where(crosses, partner[default], default)

        self.sites = self._find_centres(partner >= 0)
        return len(pairs)

    def review(self) -> Review:
        """Close a sweep with a new toll. That touches every region, so all wake, or none."""
        # A region with no neighbour has nobody to exchange with, and takes its centre alone.
        is_alone = ~np.isin(np.arange(self.count), self.pairs())
        self.sites = self._find_centres(is_alone)
        self.solve_toll(self.budget)

        shift = np.sqrt(squared_norm(self.sites - self._sites_before_sweep).max())
        self._sites_before_sweep = self.sites.copy()

        cost = self.cost
        if cost < self._least_cost * (1 - TOLERANCE**2):
            self._sweeps_without_gain = 0
        elif shift > 0:
            self._sweeps_without_gain += 1
        self._least_cost = min(cost, self._least_cost)

        goes_on = self._is_any_off_centre() and self._sweeps_without_gain < PATIENCE
        return Review(cost, shift, np.full(self.count, goes_on))

    def solve_toll(self, budget: float) -> float:
        """Move the points that gain most, up to the budget; return a toll for just those."""
        homeless = self.home >= self.count  # these must move, whatever the toll
        nearest = nearest_sites(self.members.xy, self.sites)
        gain = self._measure_gains(slice(None), np.where(homeless, 0, self.home), nearest)
        gain[homeless] = np.inf

        order = np.argsort(-gain)
        affordable = np.cumsum(self.members.weight[order]).searchsorted(budget, "right")
        moving = max(affordable, homeless.sum())

        # The toll lies halfway between the gains of the last point to move and of the next.
        no_trip, longest_trip = self._trip_cost(np.array([0, 2 * self.run.territory.size]))
        ranked_gains = np.clip(np.r_[np.inf, gain[order], 0], 0, longest_trip - no_trip)
        toll = float(ranked_gains[moving : moving + 2].mean())
        self.members.owner[:] = np.where((gain > toll) | homeless, nearest, self.home)
        return toll

    def _measure_gains(self, points: Array | slice, old_region: Array, new_region: Array) -> Array:
        """Return how much less each point's trip costs in its new region than in its old."""
        xy = self.members.xy[points]
        old_trip = np.sqrt(squared_norm(xy - self.sites.take(old_region, 0)))
        new_trip = np.sqrt(squared_norm(xy - self.sites.take(new_region, 0)))
        return self._trip_cost(old_trip) - self._trip_cost(new_trip)

    def _find_centres(self, chosen: Array) -> Array:
        """Return all sites, with the free depots of the (N,) `chosen` regions at their centres."""
        chosen = chosen & self.run.task.free
        members = self.members.take(chosen[self.members.owner])
        sites = centres(self.objective, members, self.sites, CENTRE_STEPS)
        return self.run.move_ashore(sites, chosen)

    def _is_any_off_centre(self) -> bool:
        """Tell whether a depot is over `TOLERANCE` of its region's radius from its centre."""
        members = self.members
        squared_offset = squared_norm(self._find_centres(np.ones(self.count, bool)) - self.sites)
        # Over a region, this has the weighted mean (TOLERANCE * radius)² - offset².
        margin = TOLERANCE**2 * members.trips(self.sites) ** 2 - squared_offset[members.owner]
        return bool((sums_by(members.owner, members.weight * margin, self.count) < 0).any())


def within_move_limit(run: PlaneRun, sites: Array, before: Array, feedback: Feedback) -> Solution:
    """Return the best regions within the limit. `before` is as in `Start.polygons`."""
    history = run.history
    partition = TolledPartition(
        run,
        homes=run.members(before),
        sites=run.move_ashore(sites, run.task.free),
        budget=run.task.budget or 0.0,
    )
    history.remeasure(partition.cost)
    history.stopped = BUDGET_SPENT
    still_awake = settle(partition, run.rng, history, feedback.part(0, 0.6), MAX_SWEEPS)
    if still_awake.any():
        history.give_up_moving()

    polygons = _draw_within_budget(partition, before, feedback.part(0.6, 1))
    # The limit is spent, so in a last sweep on the drawn regions only the depots move.
    members = run.members(polygons)
    drawn = TolledPartition(run, homes=members, sites=partition.sites, budget=0.0)
    history.remeasure(drawn.cost)
    settle(drawn, run.rng, history, feedback.part(1, 1), max_sweeps=1)
    return run.make_solution(polygons, drawn.sites, members)


def _draw_within_budget(partition: TolledPartition, before: Array, feedback: Feedback) -> Array:
    """Return regions that truly move nearly all of the budget, which the points only estimate.

    The points' budget is adjusted until one toll has moved too little and another too much. From
    there, the toll is found by false position.
    """
    run = partition.run
    budget = partition.budget
    target = budget * (1 - SPARE / 4)
    points_budget = budget
    under: TollTrial | None = None  # the last trial within the budget
    over: TollTrial | None = None  # and the last beyond it
    best_polygons = None
    for drawing in range(MAX_DRAWINGS):
        feedback.progress(drawing / MAX_DRAWINGS)
        if under is None or over is None:
            toll = partition.solve_toll(points_budget)
        else:
            toll = float(np.interp(target, [under.moved, over.moved], [under.toll, over.toll]))
        polygons, moved = draw_tolled_regions(run, before, partition.sites, toll, feedback)
        if moved <= budget * (1 + 1e-9):
            under = TollTrial(toll, moved)
            best_polygons = polygons
            if moved >= budget * (1 - SPARE) or toll == 0 or run.demand.discrete:
                break
        else:
            over = TollTrial(toll, moved)
        points_budget -= (moved - target) * 2**drawing
    if best_polygons is None:
        raise InputError(
            f"No way was found to move a demand of at most {amount(budget)}: raise the share that"
            " may move."
        )
    return best_polygons
