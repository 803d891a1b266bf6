"""Gossip that keeps each region's load within its bounds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array, squared_norm, sums_by
from ...feedback import Feedback
from ...model.history import Stage
from ...model.limits import BALANCE_TOLERANCE
from ..settle import Review, settle
from .auction import hold_auctions
from .edge_partition import EdgePartition
from .edge_table import Lines
from .framed import MANY_REGIONS, FramedPartition
from .power_diagram import nearest_sites
from .prices import PriceSolver
from .run import PlaneRun
from .views import GridView, View

MAX_SWEEPS = 300  # at rough prices
MAX_EXACT_SWEEPS = 100  # afterwards, at exact prices, which take longer to find
BIDDING_SWEEPS = 25  # whole points may keep changing hands, for no gain
# Points, summed over the auctions that miss the bounds, after which no more are held. Among few
# points a later one may well succeed, and is quick. Transport shares out the others.
MISSED_POINTS = 6000
MAX_FAILURES = 4  # sweeps whose prices cannot be found, after which gossip stops
FORGIVEN = 0.25  # of a failure, for each sweep whose prices are found
ROUGH_PRECISION = 0.02  # of a region's target: how far off its load may be while depots travel
SLACK_REGIONS = 80  # fewer settle so soon that every effort keeps the usual tolerances
ROUNDS = 3  # of a sweep: by then nearly every region has met somebody, and prices are due again


class PricedPartition(FramedPartition):
    """An exchange turns a border without moving demand, and prices are solved after each sweep.

    Prices are solved on `grid`, and then bid for if gossip sees whole points.
    """

    stage = Stage.PRICED

    def __init__(
        self,
        run: PlaneRun,
        view: View,
        grid: GridView,
        sites: Array,
        prices: Array,
        feedback: Feedback,
    ) -> None:
        super().__init__(run, view, sites)
        self.solver = PriceSolver(grid, run.min_load, run.max_load, run.frame, feedback)
        self.bidding = False
        self.slack = run.task.effort.priced_slack if len(sites) > SLACK_REGIONS else 1
        # Whether only the regions that are off centre wake. If all of many did, each would creep on
        # and unsettle others, and the whole would hardly ever be at rest.
        self.wakes_singly = len(sites) > MANY_REGIONS or self.slack > 1
        self._precision = self.slack * ROUGH_PRECISION
        self._failures = 0.0
        self._missed_points = 0
        self._diagram = self.solver.solve(self.sites, prices, self._precision)
        self._adopt_diagram()

    @property
    def grid(self) -> GridView:
        return self.solver.grid

    def settle(self, sweeps: int, feedback: Feedback, awake: Array | None = None) -> bool:
        """Gossip until the depots are at their centres under exact prices; return if they are."""
        self.run.history.remeasure(self.read().cost)
        self._gossip(min(sweeps, MAX_SWEEPS), feedback, awake)

        self._precision = self._choose_exact_precision()
        self._failures = 0.0
        self.bidding = self.run.sparse
        off_centre = self.straighten()
        if not off_centre.any():
            return True
        if self._has_given_up():
            return False
        most_sweeps = BIDDING_SWEEPS if self.bidding else MAX_EXACT_SWEEPS
        return self._gossip(min(sweeps, most_sweeps), feedback.part(1, 1), off_centre)

    def choose_lines(self, pairs: Array) -> Lines:
        """Return the lines along which these adjacent pairs split.

        Where a limit binds, the line is square to the depots and passes through the middle of the
        demand on their present border, so that each keeps its demand. Holding the prices still
        instead would let a region that gains demand go on gaining.
        """
        bisectors = super().choose_lines(pairs)
        pivots = self._find_pivots(pairs)
        limit_binds = self._diagram.active[pairs].any(axis=1)
        return Lines(bisectors.normal, np.where(limit_binds[:, None], pivots, bisectors.through))

    def review(self) -> Review:
        """Close a sweep with new prices. They move every border, so any region may wake."""
        awake = self._wake(self.straighten()) & (not self._has_given_up())
        return replace(EdgePartition.review(self), awake=awake)

    def are_off_centre(self, tolerance: float) -> Array:
        return super().are_off_centre(self.slack * tolerance)

    def redraw(self) -> None:
        """Find the prices with which the depots keep the bounds, and draw their diagram."""
        solver = self.solver
        if self.bidding:
            prices = solver.followed(self._diagram, self.sites)
            prices, succeeded = hold_auctions(
                self.run.cloud, self.sites, prices, self.run.bounds, solver.feedback
            )
            self._diagram = solver.solve(self.sites, prices, np.inf)
            self._count_missed_points(prices)
        else:
            self._diagram = solver.solve_after_move(self._diagram, self.sites, self._precision)
            succeeded = self._diagram.error <= self._precision
        if succeeded:
            self._failures = max(self._failures - FORGIVEN, 0)
        else:
            self._failures += 1
        self._adopt_diagram()

    def _count_missed_points(self, prices: Array) -> None:
        cloud = self.run.cloud
        loads = sums_by(nearest_sites(cloud.xy, self.sites, prices), cloud.weight, self.count)
        if not self.run.bounds.met(loads):
            self._missed_points += len(cloud)

    def _has_given_up(self) -> bool:
        return self._failures >= MAX_FAILURES or self._missed_points >= MISSED_POINTS

    def _wake(self, off_centre: Array) -> Array:
        """Return the regions that exchange next, if these are off centre."""
        return off_centre if self.wakes_singly else np.full(self.count, off_centre.any())

    def _gossip(self, sweeps: int, feedback: Feedback, off_centre: Array | None) -> bool:
        """Gossip at the present precision of the prices; return whether the depots came to rest."""
        awake = None if off_centre is None else self._wake(off_centre)
        settle(self, self.run.rng, self.run.history, feedback, sweeps, awake, ROUNDS)
        return not self.are_off_centre(self.tolerance).any()

    def _choose_exact_precision(self) -> float:
        """Return a share of its target by which a load may be off, and yet keep balance and cap."""
        bounds = self.run.bounds
        target = bounds.target[:, 0]
        room_under_cap = (bounds.cap - np.minimum(target, self.run.max_load)) / target
        return np.clip(room_under_cap.min() / 2, 1e-10, BALANCE_TOLERANCE) / 4

    def _find_pivots(self, pairs: Array) -> Array:
        """Return the middle of the demand on each pair's border, (m, 2)."""
        table = self.table
        left_pair, right_pair = table.index_pairs(pairs)[table.sides].T
        border = np.flatnonzero((left_pair == right_pair) & (left_pair >= 0))
        start = table.start[border]
        end = table.end[border]
        density = self.grid.field.weigh_edges(start, end)
        # A trace of weight by length lets a border with no demand turn about its middle.
        length = np.sqrt(squared_norm(end - start)) / self.run.territory.size
        weight = density.integral + 1e-12 * (density.integral.max() or 1) * length
        pair = left_pair[border]
        weighted_centres = sums_by(pair, density.centre * weight[:, None], len(pairs))
        return weighted_centres / sums_by(pair, weight, len(pairs))[:, None]

    def _adopt_diagram(self) -> None:
        self.table = self._diagram.table
        self.prices = self._diagram.prices
        self.view.redrawn(self.sites, self.prices)
