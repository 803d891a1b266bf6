"""Gossip in a rectangular frame around the territory, where the coast costs nothing."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array, squared_norm
from ...feedback import Feedback
from ...model.cloud import Cloud
from ..settle import History, Review, settle
from .edge_table import Lines
from .gauges import FieldGauge, Gauge
from .keeper import Keeper
from .partition import PlanePartition
from .power_diagram import diagram, nearest_sites
from .problem import Problem

MAX_REDRAWS = 100
SWEEPS_WITH_QUOTA = 100


class FramedPartition(PlanePartition):
    """A partition of the territory's frame, which starts and ends as the depots' own diagram."""

    def __init__(
        self,
        problem: Problem,
        gauge: Gauge,
        summary: Cloud,
        sites: Array,
        weights: Array,
        tolerance: float,
        keeper: Keeper | None = None,
    ) -> None:
        self.problem, self.keeper = problem, keeper
        self._frame, self._summary = problem.frame, summary
        table, constrain = diagram(sites, weights, self._frame), problem.territory.nearest
        super().__init__(table, gauge, sites, weights, problem.free, constrain, tolerance)
        self.sites[self.free] = constrain(self.sites[self.free])
        self.depots = self.sites.copy()  # those for which the borders were last drawn

    @property
    def grid(self) -> FieldGauge | None:
        """The gauge that weighs the regions on a grid, if any does."""
        gauge = self.keeper.balancer.gauge if self.keeper else self.gauge
        return gauge if isinstance(gauge, FieldGauge) else None

    def settle(
        self,
        rng: np.random.Generator,
        history: History,
        feedback: Feedback,
        sweeps: int,
    ) -> bool:
        """Gossip until the depots' diagram is settled too; return False if `sweeps` run out."""
        last = len(history.cost) + (min(sweeps, SWEEPS_WITH_QUOTA) if self.keeper else sweeps)
        awake = self.redraw() | (len(history.cost) == 0)
        for _ in range(MAX_REDRAWS):
            settled = settle(self, rng, history, feedback, last - len(history.cost), awake)
            if self.keeper:  # each review has redrawn the borders
                return settled
            awake = self.redraw()
            if not settled or not awake.any():
                return settled
        return False

    def lines(self, pairs: Array) -> Lines:
        if self.keeper:
            return self.keeper.lines(self.table, pairs, self.sites, self.weights)
        return super().lines(pairs)

    def review(self) -> Review:
        if not self.keeper:
            self.table = self.table.with_frame_merged()
            return super().review()
        awake = self.redraw()
        return replace(
            super().review(), awake=np.full(self.count, awake.any() and not self.keeper.stuck)
        )

    def redraw(self) -> Array:
        """Put every border on its bisector at once; return which depots that unsettles.

        Gossip leaves a kink where three regions meet, as small as its last move. This is the
        partition that it would reach with the depots held still.
        """
        for _ in range(5):
            if self.keeper:
                self.weights = self.keeper.weights(self.sites)
            self.depots = self.sites.copy()
            self.table = diagram(self.sites, self.weights, self._frame)
            self.gauge.redrawn(self.sites, self.weights)
            idle = self.free & (self.read().demand == 0)
            if not idle.any() or not self._reseed(np.flatnonzero(idle)):
                break
        self.recentre(steps=4)
        return self.strayed(self.depots, self.read())

    def _reseed(self, idle: Array) -> bool:
        """Move depots that serve nobody to the demand that is served worst, if there is any."""
        xy, weight = self._summary.xy, self._summary.weight
        owner = nearest_sites(xy, self.sites, self.weights)
        squared = squared_norm(xy - self.sites[owner])
        for region in idle:
            worst = (weight * squared).argmax()
            if squared[worst] == 0:
                return False
            self.sites[region] = self.constrain(xy[[worst]])[0]
            squared = np.minimum(squared, squared_norm(xy - xy[worst]))
        return True
