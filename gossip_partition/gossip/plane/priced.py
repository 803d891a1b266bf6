"""Gossip that keeps each region's load within its bounds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array, squared_norm, sums_by
from ...feedback import Feedback
from ...model.history import Stage
from ...model.limits import BALANCE_TOLERANCE
from ..settle import Review, settle
from .auction import auctioned
from .edge_partition import EdgePartition
from .edge_table import Lines
from .framed import FramedPartition
from .ground import Ground
from .prices import PriceSolver
from .views import GridView, View

MAX_SWEEPS = 300
BIDDING_SWEEPS = 25  # whole points may keep changing hands, for no gain
MAX_FAILURES = 4  # sweeps whose prices cannot be found, after which gossip stops
FORGIVEN = 0.25  # of a failure, for each sweep whose prices are found
ROUGH = 0.02  # of a region's target: how far off its load may be while depots still travel
ROUNDS = 3  # of a sweep: by then nearly every region has met somebody, and prices are due again


class PricedPartition(FramedPartition):
    """An exchange turns a border without moving demand, and prices are solved after each sweep.

    Prices are solved on `grid`, and then bid for if gossip sees whole points.
    """

    stage = Stage.PRICED

    def __init__(
        self,
        ground: Ground,
        view: View,
        grid: GridView,
        sites: Array,
        prices: Array,
        feedback: Feedback,
    ) -> None:
        super().__init__(ground, view, sites)
        self.solver = PriceSolver(grid, ground.min_load, ground.max_load, ground.frame, feedback)
        self.layout = self.solver.solve(self.sites, prices, ROUGH)
        self.bidding, self.precision, self._failures = False, ROUGH, 0.0
        self._adopt()

    @property
    def grid(self) -> GridView:
        return self.solver.grid

    def settle(self, sweeps: int, feedback: Feedback, awake: Array | None = None) -> bool:
        """Gossip until the depots are at their centres under exact prices."""
        history, bounds = self.ground.history, self.ground.bounds
        room = (bounds.cap - np.minimum(bounds.target[:, 0], self.ground.max_load)) / bounds.target[
            :, 0
        ]
        history.remeasure(self.read().cost)
        settled = self.travel(min(sweeps, MAX_SWEEPS), feedback)
        self.precision = np.clip(room.min() / 2, 1e-10, BALANCE_TOLERANCE) / 4
        self.bidding, self._failures = self.ground.sparse, 0.0
        if self.straighten().any():
            settled = self.travel(
                min(sweeps, BIDDING_SWEEPS if self.bidding else MAX_SWEEPS // 3),
                feedback.part(1, 1),
            )
        return settled

    def travel(self, sweeps: int, feedback: Feedback) -> bool:
        """Gossip at the present precision of the prices; return whether the depots came to rest."""
        settle(self, self.ground.rng, self.ground.history, feedback, sweeps, rounds=ROUNDS)
        return not self.off_centre(self.tolerance).any()

    def lines(self, pairs: Array) -> Lines:
        """Return the lines along which these adjacent pairs split.

        Where a limit binds, the line is square to the depots and passes through the middle of the
        demand on their present border, so that each keeps its demand. Holding the prices still
        instead would let a region that gains demand go on gaining.
        """
        lines, table = super().lines(pairs), self.table
        left, right = table.pair_index(pairs)[table.sides].T
        shared = np.flatnonzero((left == right) & (left >= 0))
        start, end = table.start[shared], table.end[shared]
        demand, middle = self.grid.field.along(start, end)
        length = np.sqrt(squared_norm(end - start)) / self.ground.territory.size
        say = (
            demand + 1e-12 * (demand.max() or 1) * length
        )  # an empty border turns about its middle
        pivots = sums_by(left[shared], middle * say[:, None], len(pairs))
        pivots /= sums_by(left[shared], say, len(pairs))[:, None]
        bound = self.layout.active[pairs].any(axis=1)
        return replace(lines, through=np.where(bound[:, None], pivots, lines.through))

    def review(self) -> Review:
        restless = self.straighten().any() and self._failures < MAX_FAILURES
        return replace(EdgePartition.review(self), awake=np.full(self.count, restless))

    def redraw(self) -> None:
        """Find the prices with which the depots keep the bounds, and draw their diagram."""
        solver = self.solver
        if self.bidding:
            prices = solver.followed(self.layout, self.sites)
            prices, found = auctioned(
                self.ground.cloud, self.sites, prices, self.ground.bounds, solver.feedback
            )
            self.layout = solver.solve(self.sites, prices, np.inf)
        else:
            self.layout = solver.moved(self.layout, self.sites, self.precision)
            found = self.layout.error <= self.precision
        self._failures = max(self._failures + (-FORGIVEN if found else 1), 0)
        self._adopt()

    def _adopt(self) -> None:
        self.table, self.prices = self.layout.table, self.layout.prices
        self.view.redrawn(self.sites, self.prices)
