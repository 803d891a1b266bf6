"""Prices that keep regions of a grid within their bounds: semi-discrete optimal transport."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ...arrays import Array, squared_norm, sums_by
from ...feedback import Feedback
from ...geometry.mosaic import clusters
from .edge_table import EdgeTable
from .field import Field
from .power_diagram import diagram
from .views import GridView

MAX_NEWTON_STEPS = 200
LIGHT_DAMPING = 0.01  # enough for the first step after the depots have moved a little
HOPELESS_DAMPING = 1e6  # steps so damped change nothing, and the solver gives up
REVIVALS, MOST_REVIVED = 3, 200  # tries, as one may oust another; and regions at once
FOOTHOLD = 0.02  # of the mean trip: how deep a revived region reaches into its neighbours
PIVOTS = 8  # guesses, in one step, at which bounds will bind
DENSE_REGIONS = 120  # up to here, a dense solve is quicker than a sparse one


@dataclass(frozen=True)
class Flows:
    """How demand crosses each inner edge as the prices fall: the Hessian of the transport."""

    sides: Array  # (e, 2)
    rate: Array  # (e,) demand that the left gains for each m² that its price falls
    middle: Array  # (e, 2) where that demand lies
    even_rate: Array  # (e,) the rate if a region's demand lay evenly between the two sites

    @classmethod
    def of(cls, table: EdgeTable, field: Field, sites: Array, load: float) -> Flows:
        inner = table.inner
        demand, middle = field.along(inner.start, inner.end)
        apart = np.sqrt(squared_norm(np.subtract(*sites[inner.sides.T]))) + 1e-9
        length = np.minimum(np.sqrt(squared_norm(inner.end - inner.start)), apart)
        return cls(inner.sides, demand / (2 * apart), middle, load * length / (2 * apart**3))

    def step(self, wanted: Array, active: Array, damping: Array, shift: Array | float = 0) -> Array:
        """Return the fall of the `active` prices that brings each region `wanted` demand.

        `damping` (N,) imagines that much even demand along a region's borders, so that those in
        empty ground do not leap. `shift` (e,) is how far the left's price has already fallen.
        """
        count = len(wanted)
        left, right = self.sides.T
        rate = self.damped(damping)
        wanted = wanted - self.net(rate * shift, count)
        diagonal = (sums_by(left, rate, count) + sums_by(right, rate, count)) * (1 + 1e-11)
        active = active & (diagonal > 0)
        wanted, diagonal = wanted * active, np.where(active, diagonal, 1.0)
        link = -rate * (active[left] & active[right])
        rows, columns = np.r_[left, right, :count], np.r_[right, left, :count]
        values = np.r_[link, link, diagonal]
        if count <= DENSE_REGIONS:
            matrix = np.bincount(rows * count + columns, values, count * count)
            return np.linalg.solve(matrix.reshape(count, count), wanted)
        return spsolve(sparse.csc_matrix((values, (rows, columns)), (count, count)), wanted)

    def damped(self, damping: Array) -> Array:
        return self.rate + self.even_rate * damping[self.sides].max(axis=1, initial=0)

    def reachable(self, wanted: Array, active: Array) -> Array:
        """Return `wanted`, less what a group of active regions lacks that borders on no other."""
        group = clusters(self.sides[:, 0], self.sides[:, 1], len(wanted))
        closed = sums_by(group, ~active, len(wanted))[group] == 0
        return (
            wanted - closed * sums_by(group, wanted, len(wanted))[group] / np.bincount(group)[group]
        )

    def net(self, leftward: Array, count: int) -> Array:
        """Return what each region gains from flows across the edges."""
        return np.subtract(*(sums_by(side, leftward, count) for side in self.sides.T))

    def shift(self, sites: Array, moved: Array) -> Array:
        """Return the fall in the left's price that moves each edge as the sites' move does."""
        left, right = (
            squared_norm(self.middle - sites[side]) - squared_norm(self.middle - moved[side])
            for side in self.sides.T
        )
        return left - right


@dataclass(frozen=True)
class Layout:
    """A power diagram, measured."""

    sites: Array
    prices: Array
    table: EdgeTable
    demand: Array
    dual: float  # concave in the prices, and largest where the bounds are kept
    wanted: Array  # demand that each region lacks
    active: Array  # which regions a limit binds
    error: float  # the most that one of those misses its target by, as a share of it

    @property
    def present(self) -> Array:
        """Which sites have a part of the frame."""
        return np.bincount(self.table.sides.ravel() + 1, minlength=len(self.sites) + 1)[1:] > 0


@dataclass(frozen=True)
class PriceSolver:
    """Finds prices by damped Newton steps.

    A price is above zero at a region's upper bound, below at its lower, and zero between them.
    """

    grid: GridView
    low: Array  # (N,) zero where any load will do
    high: Array
    frame: Array
    feedback: Feedback

    def solve(self, sites: Array, prices: Array, tolerance: float) -> Layout:
        """Return the layout in which no region misses its target by over `tolerance` of it."""
        layout = self._layout(sites, prices - self._level(prices))
        if np.isfinite(tolerance) and not (layout := self._revived(layout)).present.all():
            layout = self._layout(sites, np.zeros(len(sites)))
        flows, damping = None, np.full(len(sites), min(1.0, layout.error) + 1e-4)
        for _ in range(MAX_NEWTON_STEPS):
            if layout.error <= tolerance or damping.min() > HOPELESS_DAMPING:
                break
            self.feedback.check()
            flows = flows or self._flows(layout)
            step = self._step(layout, flows, damping)
            trial = self._revived(self._layout(sites, self._lowered(layout.prices, step)))
            accepted, growth = _judged(layout, trial, flows)
            if accepted:
                layout, flows = trial, None
            damping = np.clip(damping * growth, 1e-8, 10 * HOPELESS_DAMPING)
        return layout

    def moved(self, layout: Layout, sites: Array, tolerance: float) -> Layout:
        """Return the solved layout for sites near those of a solved one."""
        flows, damping = self._flows(layout), np.full(len(sites), LIGHT_DAMPING)
        step = self._step(layout, flows, damping, flows.shift(layout.sites, sites))
        return self.solve(sites, self._lowered(layout.prices, step), tolerance)

    def followed(self, layout: Layout, sites: Array) -> Array:
        """Return the prices at which sites near those of a layout keep its loads."""
        flows, damping = self._flows(layout), np.full(len(sites), LIGHT_DAMPING)
        shift = flows.shift(layout.sites, sites)
        return self._lowered(layout.prices, flows.step(0 * damping, layout.active, damping, shift))

    def _step(
        self, layout: Layout, flows: Flows, damping: Array, shift: Array | float = 0
    ) -> Array:
        """Return the fall of each price, having guessed from the flows which bounds will bind."""
        prices, demand, low, high = layout.prices, layout.demand, self.low, self.high
        if (low >= high).all():
            return flows.step(layout.wanted, layout.active, damping, shift)
        side = np.where(prices == 0, -np.sign(layout.wanted), np.sign(prices)) * layout.active
        for _ in range(PIVOTS):
            if side.all():
                side[np.abs(prices - self._level(prices)).argmin()] = 0
            freed = prices * (side == 0)
            wanted = np.where(side > 0, high, low) - demand
            fallen = shift + np.subtract(*freed[flows.sides.T])
            step = freed + flows.step(np.where(side, wanted, 0), side != 0, damping, fallen)
            across = shift + np.subtract(*step[flows.sides.T])
            held = demand + flows.net(flows.damped(damping) * across, len(step))
            past = (held > high).astype(int) - ((held < low) & (low > 0))
            guess = np.where(side, side * (side * (prices - step) > 0), past)
            if (guess == side).all():
                break
            side = guess
        return np.where((low > 0) | (step < prices), step, prices)

    def _revived(self, layout: Layout) -> Layout:
        """Lower the price of each region that has lost all its ground, as no slope leads back.

        It reappears at the corner of the diagram where it is outbid by least.
        """
        for _ in range(REVIVALS):
            sites, prices, lost = layout.sites, layout.prices, np.flatnonzero(~layout.present)
            if not len(lost) or len(lost) > MOST_REVIVED:
                break
            corners = np.vstack([layout.table.start, layout.table.end])
            holder = np.tile(layout.table.sides[:, 0], 2)
            reach = squared_norm(corners - sites[holder])
            short = squared_norm(corners - sites[lost, None]) - reach - prices[holder]
            best = short.argmin(axis=1)
            apart = np.sqrt(squared_norm(sites[lost] - sites[holder[best]]))
            width = np.sqrt(
                self.grid.field.costs(self.grid.moments(layout.table), sites).sum()
                / self.grid.total
            )
            step = np.zeros(len(sites))
            step[lost] = prices[lost] + short.min(axis=1) + 2 * apart * FOOTHOLD * width
            layout = self._layout(sites, self._lowered(prices, step))
        return layout

    def _flows(self, layout: Layout) -> Flows:
        load = self.grid.total / len(layout.sites)
        return Flows.of(layout.table, self.grid.field, layout.sites, load)

    def _lowered(self, prices: Array, step: Array) -> Array:
        prices = prices - step
        return prices - self._level(prices)

    def _level(self, prices: Array) -> float:
        """Return the price to call zero: the lowest at which the dearer regions can all be full."""
        if not self.low.any():
            return float(prices.min())
        order, total = np.argsort(prices), self.grid.total
        low, high = self.low[order], np.minimum(self.high, total)[order]
        held = np.cumsum(low) + high.sum() - np.cumsum(high)
        return float(prices[order[np.argmax(held <= max(total, held[-1]))]])

    def _layout(self, sites: Array, prices: Array) -> Layout:
        table, low, high = diagram(sites, prices, self.frame), self.low, self.high
        moments, total = self.grid.moments(table), self.grid.total
        aim = np.clip(moments[:, 0], np.where(low > 0, low, -np.inf), high)
        aim = np.where(prices > 0, np.minimum(high, total), np.where(prices < 0, low, aim))
        wanted, exact = aim - moments[:, 0], low >= high
        active = (prices != 0) | (wanted != 0) | exact
        if active.all() and not exact.all():
            active[np.abs(prices).argmin()] = False  # some region must take up the slack
        dual = float(self.grid.field.costs(moments, sites).sum() - prices @ wanted)
        error = float(np.abs(wanted[active] / np.maximum(aim[active], 1e-9 * total)).max(initial=0))
        return Layout(sites, prices, table, moments[:, 0], dual, wanted, active, error)


def _judged(layout: Layout, trial: Layout, flows: Flows) -> tuple[bool, Array]:
    """Return whether a Newton step is taken, and the factor for each region's damping.

    Damping grows where a region's demand changed more than the rates foretold, and falls elsewhere.
    """
    step = layout.prices - trial.prices
    foretold = flows.net(flows.rate * np.subtract(*step[flows.sides.T]), len(step))
    surprise = np.abs(trial.demand - layout.demand - foretold)
    surprise /= np.abs(layout.wanted[layout.active]).max()
    lost = layout.present & ~trial.present
    blurred = abs(trial.dual - layout.dual) < 1e-11 * abs(layout.dual)  # by rounding
    better = trial.error < layout.error if blurred else trial.dual > layout.dual
    if better and not lost.any():
        return True, np.where(surprise > 0.5, 2, np.where(surprise > 0.2, 1, 0.3))
    return False, np.where(lost | (surprise > 0.3 * surprise.max()), 8, 1.5)
