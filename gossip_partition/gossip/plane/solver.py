"""From a problem to a plan: seed, gossip coarse to fine, and finish on the real ground."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...feedback import Feedback, amount
from ...model.cloud import Cloud
from ..settle import MAX_SWEEPS, History
from .finish import connected_plan, framed_plan
from .framed import FramedPartition
from .gauges import CloudGauge, FieldGauge, Gauge
from .keeper import Keeper
from .objectives import Squared, Worst
from .partition import TOLERANCE
from .prices import Balancer
from .problem import Plan, Problem, points_each
from .seeding import balanced_start, coarse_cells, gauge_for, plain_start
from .summary import Summariser

FINE_CELLS = 32  # of the fine grid, between neighbouring depots
COARSER = 5  # the coarse grid's cells and tolerance, as multiples of the fine one's
MANY_POINTS = 1000  # in each region: demand at this many points is smooth enough for a grid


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
        feedback.check()
        self._summarise = Summariser(self._served)
        self._summary = self._summarise(max(1000, 8 * count))
        self._sparse = demand.discrete and len(self.cloud) < max(MANY_POINTS * count, 50_000)
        _refuse_impossible(problem, self.cloud, len(self._summary))

    def solve(self) -> Plan:
        problem = self.problem
        connected = problem.connected and problem.count > 1
        feedback = self.feedback.part(0, 0.4 if connected else 1)
        sites, weights = self._start(feedback.part(0.05, 0.55))
        partition = self._settled(sites, weights, feedback.part(0.55, 0.8))
        if not connected:
            return framed_plan(partition, self.cloud, self.rng, self.history, feedback.part(0.8, 1))
        grid = partition.grid or gauge_for(problem, self.cloud, partition.depots, FINE_CELLS)
        return connected_plan(partition, grid, self.rng, self.feedback.part(0.4, 1))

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
        cells = max(FINE_CELLS, 190 / count**0.5)
        gauge: Gauge
        keeper = None
        if problem.quota and count > 1:
            # This grid also gains lines where demand is dense, and must stay smooth for Newton.
            cells = coarse_cells(len(self.cloud), count) if self._sparse else cells / 3.2
            gauge = gauge_for(problem, self.cloud, sites, cells)
            keeper = self._keeper(gauge, sites, weights, feedback.part(0, 0.4))
            sites, weights = keeper.layout.sites, keeper.layout.weights
        elif on_grid:
            coarse = gauge_for(problem, self.cloud, sites, cells / COARSER)
            rough = FramedPartition(problem, coarse, summary, sites, weights, COARSER * TOLERANCE)
            rough.settle(self.rng, self.history, feedback.part(0, 0.4), MAX_SWEEPS)
            sites = rough.sites
            gauge = gauge_for(problem, self.cloud, sites, cells)
        if not on_grid:
            exact = self._sparse or self._served is not self.cloud
            points = self._served if exact else self._summarise(max(20_000, 300 * count))
            gauge = CloudGauge(points, problem.objective)
        partition = FramedPartition(problem, gauge, summary, sites, weights, TOLERANCE, keeper)
        if not partition.settle(self.rng, self.history, feedback.part(0.4, 1), MAX_SWEEPS):
            self.history.give_up(
                f"depots were still moving after {len(self.history.cost):,} sweeps"
            )
        return partition

    def _keeper(
        self, gauge: FieldGauge, sites: Array, weights: Array, feedback: Feedback
    ) -> Keeper:
        problem = self.problem
        balancer = Balancer(gauge, problem.quota, problem.frame, feedback)
        layout = balancer.solved(sites, weights, 0.01)
        layout = balancer.relaxed(layout, problem.free, problem.territory.nearest, 200, TOLERANCE)
        return Keeper(balancer, layout, self.cloud if self._sparse else None)


def _refuse_impossible(problem: Problem, cloud: Cloud, places: int) -> None:
    if not problem.demand.discrete:
        return
    if places < (problem.count if problem.quota.equal else problem.free.sum()):
        raise InputError(
            f"Demand lies at only {places:,} different points, too few for {problem.count:,}"
            f" regions that each hold some: ask for at most {places:,}."
        )
    cap = problem.quota.cap
    if cap is not None:
        place = np.unique(cloud.xy @ [1, 1j], return_inverse=True)[1]
        if (heaviest := np.bincount(place, cloud.weight).max()) > cap:
            raise InputError(
                f"One demand point holds {amount(heaviest)}, over the largest demand of"
                f" {amount(cap)}, and a point cannot be shared: raise the largest demand."
            )
