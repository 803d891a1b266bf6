"""From a problem to a plan: seed, gossip coarse to fine, cut, and check against the source."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..arrays import Array, squared_norm, sums_by
from ..errors import InputError
from ..feedback import Feedback
from ..gossip.settle import History
from ..ground.cloud import Cloud
from ..quota import BALANCE_TOLERANCE
from .cut import cut
from .diagram import nearest_sites
from .framed import FramedPartition, Reweigh
from .gauges import CloudGauge, FieldGauge, Gauge
from .objectives import Squared, Worst
from .partition import TOLERANCE
from .prices import priced
from .problem import Plan, Problem, points_each
from .seeding import balanced_start, coarse_cells, gauge_for, plain_start
from .summary import Summariser
from .weights import Balancer

FINE_CELLS = 14  # of the fine grid, between neighbouring depots
MANY_POINTS = 1000  # in each region: demand at this many points is smooth enough for a grid
OFF_CENTRE = 0.01  # of a region's radius: how far its depot may be from the true centroid
MAX_CORRECTIONS = 12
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
        self._balancer: Balancer | None = None
        _refuse_impossible(problem, self.cloud, len(self._summary))

    def solve(self) -> Plan:
        problem, feedback = self.problem, self.feedback
        sites, weights = self._start(feedback.part(0.05, 0.55))
        self.partition = self._settled(sites, weights, feedback.part(0.55, 0.8))
        for correction in range(MAX_CORRECTIONS + 1):
            polygons = self._cut()
            members = problem.demand.sample(points_each(problem.count), polygons)
            feedback.progress(0.9 + 0.1 * correction / MAX_CORRECTIONS)
            if not self._correct(members, correction):
                break
        return Plan(polygons, self.partition.depots, self._moved(), members, self.history)

    def _start(self, feedback: Feedback) -> tuple[Array, Array]:
        """Return the first sites and weights."""
        problem, zeros = self.problem, np.zeros(self.problem.count)
        if problem.count == 1 or not problem.quota:
            return plain_start(problem, self._summarise, self.rng, feedback), zeros
        plain = None
        if not problem.quota.equal:
            plain = plain_start(problem, self._summarise, self.rng, feedback.part(0, 0.4))
        summarise = self._summarise if self._served is self.cloud else Summariser(self.cloud)
        summary = summarise(min(max(20_000, 300 * problem.count), 500_000))
        layout = balanced_start(problem, summary, plain, self.rng, feedback.part(0.4, 1))
        return layout.sites, layout.weights

    def _settled(self, sites: Array, weights: Array, feedback: Feedback) -> FramedPartition:
        """Return the partition that gossip settles on, from these sites."""
        problem, count = self.problem, self.problem.count
        on_grid = isinstance(problem.objective, Squared) and not self._sparse
        cells = max(FINE_CELLS, 120 / count**0.5)
        gauge: Gauge
        reweigh: Reweigh | None = None
        if problem.quota and count > 1:
            cells = coarse_cells(len(self.cloud), count) if self._sparse else cells
            gauge = gauge_for(problem, self.cloud, sites, cells)
            self._balancer = Balancer(gauge, problem.quota, problem.territory.frame, feedback)
            layout = self._balancer.solved(sites, weights, 0.01)
            layout = self._balancer.relaxed(
                layout, problem.free, problem.territory.nearest, 300, TOLERANCE / 2
            )
            sites, weights, reweigh = layout.sites, layout.weights, self._reweighed
        elif on_grid:
            coarse = gauge_for(problem, self.cloud, sites, cells / 3)
            partition = FramedPartition(
                problem, coarse, self._summary, sites, weights, 6 * TOLERANCE
            )
            partition.settle(self.rng, self.history, feedback.part(0, 0.4))
            sites = partition.sites
            gauge = gauge_for(problem, self.cloud, sites, cells)
        if not on_grid:
            exact = self._sparse or self._served is not self.cloud
            points = self._served if exact else self._summarise(max(20_000, 300 * count))
            gauge = CloudGauge(points, problem.objective)
        partition = FramedPartition(
            problem, gauge, self._summary, sites, weights, TOLERANCE, reweigh
        )
        self._gossip(partition, feedback.part(0.4, 1))
        return partition

    def _gossip(self, partition: FramedPartition, feedback: Feedback) -> None:
        limit = {"sweeps": BALANCED_SWEEPS} if self._balancer else {}
        self.history.converged, self.history.stopped = True, History.stopped
        if not partition.settle(self.rng, self.history, feedback, **limit):
            self.history.give_up(
                f"depots were still moving after {len(self.history.cost):,} sweeps"
            )

    def _reweighed(self, sites: Array, weights: Array) -> Array:
        quota = self.problem.quota
        if self._sparse or self._balancer is None:
            return priced(self.cloud, sites, weights, quota, self.feedback)
        mean = self.problem.demand.total / len(sites)
        room = BALANCE_TOLERANCE if quota.cap is None else 1 - quota.aim(mean) / quota.cap
        return self._balancer.solved(
            sites, weights, np.clip(room / 4, 1e-10, BALANCE_TOLERANCE / 4)
        ).weights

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

    def _correct(self, members: Cloud, attempt: int) -> bool:
        """Where the grid has misled the partition, tell it the truth and gossip on.

        Returns whether the partition has changed.
        """
        problem, partition = self.problem, self.partition
        demand = sums_by(members.owner, members.weight, problem.count)
        gauge = self._balancer.gauge if self._balancer else partition.gauge
        if self._sparse or not isinstance(gauge, FieldGauge) or attempt == MAX_CORRECTIONS:
            return False
        gauge.calibrate(partition.table, members)
        astray = np.zeros(1, bool)
        if gauge is partition.gauge:
            partition.recentre()
            radius = partition.read().radius
            astray = squared_norm(partition.sites - partition.depots) > (OFF_CENTRE * radius) ** 2
        if astray.any() or (problem.free & (demand == 0)).any():
            self._gossip(partition, self.feedback.part(0.9, 0.9))
            return True
        partition.sites = partition.depots.copy()
        if self._balancer is None or problem.quota.met(demand):
            return False
        self._sparse = problem.demand.discrete  # the grid can get no nearer: bid for whole points
        partition.redraw()
        return True

    def _moved(self) -> Array:
        partition, free = self.partition, np.flatnonzero(self.problem.free)
        ideal = partition.gauge.centres(partition.table, partition.depots, free, 10)
        moved = np.zeros(partition.count)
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
