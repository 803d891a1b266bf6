"""Keeps a quota while gossip moves the depots."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array, squared_norm, sums_by
from ...model.cloud import Cloud
from ...model.limits import BALANCE_TOLERANCE
from .auction import priced
from .edge_table import EdgeTable, Lines
from .prices import Balancer, Layout

MAX_FAILURES = 4


class Keeper:
    """Turns borders without moving demand, and solves for the weights after each sweep.

    With `points`, demand comes in whole points, and the balancer's field is only their blur.
    """

    def __init__(self, balancer: Balancer, layout: Layout, points: Cloud | None) -> None:
        self.balancer, self.layout, self.points = balancer, layout, points
        self._failures = 0

    @property
    def stuck(self) -> bool:
        """Whether whole points have broken the cap so often in a row that gossip should stop."""
        return self._failures >= MAX_FAILURES

    def lines(self, table: EdgeTable, pairs: Array, sites: Array, weights: Array) -> Lines:
        """Return the lines along which these adjacent pairs split.

        Where the quota binds, the line is square to the depots and passes through the middle of
        the demand on their present border, so that each keeps its demand. Holding the weights
        still instead would let a region that gains demand go on gaining.
        """
        lines = Lines.bisectors(pairs, sites, weights)
        left, right = table.pair_index(pairs)[table.sides].T
        shared = np.flatnonzero((left == right) & (left >= 0))
        start, end = table.start[shared], table.end[shared]
        demand, middle = self.balancer.gauge.field.along(start, end)
        say = demand + 1e-12 * np.sqrt(squared_norm(end - start)) * (demand.max() or 1) / np.ptp(
            table.start
        )
        pivots = sums_by(left[shared], middle * say[:, None], len(pairs))
        pivots /= sums_by(left[shared], say, len(pairs))[:, None]
        bound = self.layout.active[pairs].any(axis=1)
        return replace(lines, through=np.where(bound[:, None], pivots, lines.through))

    def weights(self, sites: Array) -> Array:
        """Return the weights with which these sites meet the quota."""
        balancer, quota = self.balancer, self.balancer.quota
        if self.points is None:
            room = 1 if quota.cap is None else 1 - balancer.aim / quota.cap
            tolerance = np.clip(room, 1e-10, BALANCE_TOLERANCE) / 4
            self.layout = balancer.moved(self.layout, sites, tolerance)
        else:
            held = replace(self.layout, wanted=np.zeros(len(sites)))
            weights = balancer.moved(held, sites, np.inf).weights
            weights, capped = priced(self.points, sites, weights, quota, balancer.feedback)
            self._failures = 0 if capped else self._failures + 1
            self.layout = balancer.solved(sites, weights - weights.max(), np.inf)
        return self.layout.weights
