"""From a problem to a plan: seed, gossip coarse to fine, cut, and check against the source."""

from __future__ import annotations

from copy import deepcopy
from functools import partial

import numpy as np

from ..arrays import Array, squared_norm, sums_by
from ..errors import InputError
from ..feedback import Feedback
from ..gossip.settle import MAX_SWEEPS, History
from ..ground.cloud import Cloud
from .connected import ConnectedPartition
from .cut import cut
from .diagram import nearest_sites
from .framed import FramedPartition
from .gauges import CloudGauge, FieldGauge, Gauge
from .keeper import Keeper
from .objectives import Squared, Worst
from .partition import TOLERANCE, PlanePartition
from .problem import Plan, Problem, points_each
from .seeding import balanced_start, coarse_cells, gauge_for, plain_start
from .summary import Summariser
from .weights import Balancer

FINE_CELLS = 14  # of the fine grid, between neighbouring depots
MANY_POINTS = 1000  # in each region: demand at this many points is smooth enough for a grid
OFF_CENTRE = 0.01  # of a region's radius: how far its depot may be from the true centroid
MAX_CORRECTIONS = 6
CORRECTION_SWEEPS = 200
MAX_TRIMS = 12
BALANCED_SWEEPS = 60
CRUMB = 0.01  # of a region's radius: a piece with a shorter side joins a neighbour


class Solver:
    """One run of the planar core."""

    def __init__(self, problem: Problem, rng: np.random.Generator, feedback: Feedback) -> None:
        self.problem, self.rng, self.feedback = problem, rng, feedback
        self.history = History()
        demand, count = problem.demand, problem.count
        self.cloud = demand.sample(count * points_each(count))
        # The points whose distance counts: for the largest distance, all ground with demand.
        self._served = self.cloud
        if isinstance(problem.objective, Worst):
            support = demand.support(max(60_000, 300 * count))
            self._served = Cloud.whole(support, np.ones(len(support)))
        self._summarise = Summariser(self._served)
        self._summary = self._summarise(max(1000, 8 * count))
        self._sparse = demand.discrete and len(self.cloud) < max(MANY_POINTS * count, 50_000)
        _refuse_impossible(problem, self.cloud, len(self._summary))

    def solve(self) -> Plan:
        problem, feedback = self.problem, self.feedback
        if problem.connected:
            feedback = feedback.part(0, 0.4)
        sites, weights = self._start(feedback.part(0.05, 0.55))
        self.partition = self._settled(sites, weights, feedback.part(0.55, 0.8))
        polygons = self._cut()
        if problem.connected and problem.count > 1:
            return self._connected(polygons, self.feedback.part(0.4, 1))
        for correction in range(MAX_CORRECTIONS + 1):
            members = problem.demand.sample(points_each(problem.count), polygons)
            feedback.progress(0.9 + 0.1 * correction / MAX_CORRECTIONS)
            corrected = self._corrected(members) if correction < MAX_CORRECTIONS else None
            if corrected is None:
                break
            polygons = corrected
        depots = self.partition.depots
        return Plan(polygons, depots, self._moved(self.partition, depots), members, self.history)

    def _start(self, feedback: Feedback) -> tuple[Array, Array]:
        """Return the first sites and weights."""
        problem, zeros = self.problem, np.zeros(self.problem.count)
        if problem.count == 1 or not problem.quota:
            return plain_start(problem, self._summarise, self.rng, feedback), zeros
        plain = None
        if not problem.quota.equal or problem.start is not None or not problem.free.any():
            plain = plain_start(problem, self._summarise, self.rng, feedback.part(0, 0.4))
        summarise = self._summarise if self._served is self.cloud else Summariser(self.cloud)
        summary = summarise(min(max(20_000, 300 * problem.count), 500_000))
        layout = balanced_start(problem, summary, plain, self.rng, feedback.part(0.4, 1))
        return layout.sites, layout.weights

    def _settled(self, sites: Array, weights: Array, feedback: Feedback) -> FramedPartition:
        """Return the partition that gossip settles on, from these sites."""
        problem, count, summary = self.problem, self.problem.count, self._summary
        on_grid = isinstance(problem.objective, Squared) and not self._sparse
        cells = max(FINE_CELLS, 120 / count**0.5)
        gauge: Gauge
        keeper = None
        if problem.quota and count > 1:
            cells = coarse_cells(len(self.cloud), count) if self._sparse else cells
            gauge = gauge_for(problem, self.cloud, sites, cells)
            balancer = Balancer(gauge, problem.quota, problem.frame, feedback.part(0, 0.4))
            layout = balancer.solved(sites, weights, 0.01)
            layout = balancer.relaxed(
                layout, problem.free, problem.territory.nearest, 200, TOLERANCE
            )
            keeper = Keeper(balancer, layout, self.cloud if self._sparse else None)
            sites, weights = layout.sites, layout.weights
        elif on_grid:
            coarse = gauge_for(problem, self.cloud, sites, cells / 3)
            partition = FramedPartition(problem, coarse, summary, sites, weights, 6 * TOLERANCE)
            partition.settle(self.rng, self.history, feedback.part(0, 0.4), MAX_SWEEPS)
            sites = partition.sites
            gauge = gauge_for(problem, self.cloud, sites, cells)
        if not on_grid:
            exact = self._sparse or self._served is not self.cloud
            points = self._served if exact else self._summarise(max(20_000, 300 * count))
            gauge = CloudGauge(points, problem.objective)
        partition = FramedPartition(problem, gauge, summary, sites, weights, TOLERANCE, keeper)
        self._gossip(partition, feedback.part(0.4, 1), MAX_SWEEPS)
        return partition

    def _gossip(self, partition: FramedPartition, feedback: Feedback, sweeps: int) -> None:
        self.history.converged, self.history.stopped = True, History.stopped
        sweeps = BALANCED_SWEEPS if partition.keeper else sweeps
        if not partition.settle(self.rng, self.history, feedback, sweeps):
            self.history.give_up(
                f"depots were still moving after {len(self.history.cost):,} sweeps"
            )

    def _cut(self) -> Array:
        partition, inner = self.partition, self.partition.table.inner
        region_at = partial(nearest_sites, sites=partition.depots, weights=partition.weights)
        # Under a quota, or with demand at points, even a crumb may hold demand that matters.
        tidy = not (self.problem.quota or self.problem.demand.discrete)
        crumb_m2 = (CRUMB * partition.read().radius) ** 2 if tidy else None
        borders = inner.start, inner.end
        return cut(
            self.problem.territory, borders, region_at, partition.count, self.feedback, crumb_m2
        )

    def _corrected(self, members: Cloud) -> Array | None:
        """Where the grid has misled the partition, tell it the truth and return the new regions."""
        problem, partition, keeper = self.problem, self.partition, self.partition.keeper
        demand = sums_by(members.owner, members.weight, problem.count)
        gauge = keeper.balancer.gauge if keeper else partition.gauge
        if self._sparse or not isinstance(gauge, FieldGauge):
            return None
        gauge.calibrate(partition.table, members)
        met = keeper is None or problem.quota.met(demand)
        if met or problem.demand.discrete:
            partition.recentre()
            allowed = OFF_CENTRE * partition.read().radius
            astray = squared_norm(partition.sites - partition.depots) > allowed**2
            astray &= gauge is partition.gauge
            if astray.any() or (problem.free & (demand == 0)).any():
                self._gossip(partition, self.feedback.part(0.9, 0.9), CORRECTION_SWEEPS)
            elif met:
                return None
        return self._cut() if keeper is None else self._trimmed(keeper)

    def _connected(self, polygons: Array, feedback: Feedback) -> Plan:
        """Gossip on from these regions with the coast in the table, keeping them connected."""
        problem, framed, count = self.problem, self.partition, self.problem.count
        grid = framed.keeper.balancer.gauge if framed.keeper else framed.gauge
        if not isinstance(grid, FieldGauge):
            grid = gauge_for(problem, self.cloud, framed.depots, FINE_CELLS)
        partition = ConnectedPartition(
            problem, polygons, framed.depots, grid, framed.gauge, feedback
        )
        history, plans = History(), []
        for attempt in range(MAX_CORRECTIONS + 1):
            polygons = partition.polygons()
            members = problem.demand.sample(points_each(count), polygons)
            demand = sums_by(members.owner, members.weight, count)
            partition.calibrate(members)
            sites = partition.sites.copy()
            if attempt:
                plan = Plan(
                    polygons, sites, self._moved(partition, sites), members, deepcopy(history)
                )
                plans.append((problem.quota.miss(demand), -attempt, plan))
            if attempt == MAX_CORRECTIONS or (attempt > 1 and problem.quota.met(demand)):
                break
            history.converged, history.stopped = True, History.stopped
            if not partition.settle(
                self.rng, history, feedback.part(attempt / 3, (attempt + 1) / 3)
            ):
                history.give_up(f"depots were still moving after {len(history.cost):,} sweeps")
        return min(plans)[2]

    def _trimmed(self, keeper: Keeper) -> Array:
        """Hold the depots still, adjust the weights to the true demand, and return the regions.

        Each step credits the regions with what the grid missed. Where the grid blurs a city on a
        border, plain steps overshoot or creep, so they are mixed by Anderson's method.
        """
        problem, partition, gauge = self.problem, self.partition, keeper.balancer.gauge
        if problem.demand.discrete:  # no grid gets nearer than a few points: bid for whole ones
            self._sparse, keeper.points = True, self.cloud
        credits, misses = [], []
        for _ in range(MAX_TRIMS):
            partition.sites = partition.depots.copy()
            partition.redraw()
            polygons = self._cut()
            if self._sparse or problem.quota.met(demand := problem.demand.sums(polygons)):
                break
            credits.append(gauge.correction[:, 0])
            misses.append(demand - gauge.moments(partition.table)[:, 0])
            credit_steps, miss_steps = (np.diff(past[-6:], axis=0).T for past in (credits, misses))
            mix = np.linalg.lstsq(miss_steps, misses[-1], rcond=1e-3)[0]
            gauge.credit(misses[-1] - (credit_steps + miss_steps) @ mix, partition.depots)
        return polygons

    def _moved(self, partition: PlanePartition, depots: Array) -> Array:
        free, moved = np.flatnonzero(self.problem.free), np.zeros(len(depots))
        ideal = partition.gauge.centres(partition.table, depots, free, 10)
        moved[free] = self.problem.territory.distances(ideal)
        return moved


def _refuse_impossible(problem: Problem, cloud: Cloud, places: int) -> None:
    new = int(problem.free.sum())
    if problem.demand.discrete and places < new + (problem.quota.equal and len(problem.fixed)):
        raise InputError(
            f"Demand lies at only {places:,} different points, too few for {problem.count:,}"
            f" regions that each hold some: ask for at most {places:,}."
        )
    cap = problem.quota.cap
    if problem.demand.discrete and cap is not None and cloud.weight.max() > cap:
        raise InputError(
            f"One demand point holds {cloud.weight.max():,.10g}, over the largest demand of"
            f" {cap:,.10g}, and a point cannot be shared: raise the largest demand."
        )
