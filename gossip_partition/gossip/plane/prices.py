"""Prices that keep regions of a grid within their bounds: semi-discrete optimal transport."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array, squared_norm
from ...feedback import Feedback
from .edge_table import LEFT, EdgeTable
from .field import DEMAND
from .flows import Flows
from .power_diagram import diagram
from .views import GridView

MAX_NEWTON_STEPS = 200
MAX_GUESSES = 8  # in one step, at which bounds will bind

# More damping makes a step shorter, and surer.
LEAST_DAMPING = 1e-8
LEAST_FIRST_DAMPING = 1e-4  # to which the first step adds the error
LIGHT_DAMPING = 0.01  # enough for the first step after the depots have moved a little
HOPELESS_DAMPING = 1e6  # steps so damped change nothing, and the solver gives up

REVIVALS = 3  # tries to bring back regions that have lost all their ground, as one may oust another
MOST_REVIVED = 200  # regions at once; the work grows with their number times that of the edges
FOOTHOLD = 0.02  # of the mean trip: how deep a revived region reaches into its neighbours

# The bound that holds a region's load is written as the sign of its price: -1 is the lower.
UPPER = 1
NEITHER = 0


@dataclass(frozen=True)
class PricedDiagram:
    """A power diagram, measured against the bounds."""

    sites: Array  # (N, 2)
    prices: Array  # (N,) in m²
    table: EdgeTable
    loads: Array  # (N,)
    dual: float  # concave in the prices, and largest where the bounds are kept
    wanted: Array  # (N,) demand that each region lacks; negative where it has too much
    active: Array  # (N,) which regions a limit binds
    error: float  # the most that one of those misses its target by, as a share of it

    @property
    def has_ground(self) -> Array:
        """Which sites have a part of the frame."""
        edges_of_region = np.bincount(self.table.sides.ravel() + 1, minlength=len(self.sites) + 1)
        return edges_of_region[1:] > 0


class StepVerdict(NamedTuple):
    """What is learnt from trying a Newton step."""

    accepted: bool
    damping_factor: Array  # (N,)


@dataclass(frozen=True)
class PriceSolver:
    """Finds prices by damped Newton steps.

    A price is above zero at a region's upper bound, below at its lower, and zero between them.
    """

    grid: GridView
    min_load: Array  # (N,) zero where any load will do
    max_load: Array  # (N,) infinite where any load will do
    frame: Array
    feedback: Feedback

    def solve(self, sites: Array, prices: Array, tolerance: float) -> PricedDiagram:
        """Return the diagram in which no region misses its target by over `tolerance` of it.

        The search begins at `prices`. If it fails, the diagram's `error` is over the tolerance.
        """
        current = self._measure_diagram(sites, self._normalise(prices))
        if np.isfinite(tolerance):
            current = self._revive_lost_regions(current)
            if not current.has_ground.all():
                current = self._measure_diagram(sites, np.zeros(len(sites)))

        damping = np.full(len(sites), min(1.0, current.error) + LEAST_FIRST_DAMPING)
        flows = None  # of the current diagram, once they are needed
        for _ in range(MAX_NEWTON_STEPS):
            if current.error <= tolerance or damping.min() > HOPELESS_DAMPING:
                break
            self.feedback.check()
            if flows is None:
                flows = self._measure_flows(current)
            falls = self._find_newton_step(current, flows, damping)
            trial = self._measure_diagram(sites, self._normalise(current.prices - falls))
            trial = self._revive_lost_regions(trial)
            verdict = _judge_step(current, trial, flows)
            if verdict.accepted:
                current = trial
                flows = None
            damping = damping * verdict.damping_factor
            damping = np.clip(damping, LEAST_DAMPING, 10 * HOPELESS_DAMPING)
        return current

    def solve_after_move(
        self, earlier: PricedDiagram, sites: Array, tolerance: float
    ) -> PricedDiagram:
        """Solve for sites that are near those of an `earlier` solved diagram."""
        flows = self._measure_flows(earlier)
        damping = np.full(len(sites), LIGHT_DAMPING)
        shift = flows.shift_from_move(earlier.sites, sites)
        falls = self._find_newton_step(earlier, flows, damping, shift)
        return self.solve(sites, self._normalise(earlier.prices - falls), tolerance)

    def followed(self, earlier: PricedDiagram, sites: Array) -> Array:
        """Return the prices at which sites near those of an `earlier` diagram keep its loads."""
        flows = self._measure_flows(earlier)
        damping = np.full(len(sites), LIGHT_DAMPING)
        shift = flows.shift_from_move(earlier.sites, sites)
        falls = flows.solve_price_falls(np.zeros(len(sites)), earlier.active, damping, shift)
        return self._normalise(earlier.prices - falls)

    def _find_newton_step(
        self, current: PricedDiagram, flows: Flows, damping: Array, shift: Array | float = 0
    ) -> Array:
        """Return the fall of each price, by a primal-dual active-set method.

        It guesses which bound holds each region, solves for that guess, and guesses again from the
        loads and prices that the flows then predict.
        """
        if (self.min_load >= self.max_load).all():  # every load is prescribed
            return flows.solve_price_falls(current.wanted, current.active, damping, shift)

        prices = current.prices
        binding = np.where(prices == 0, -np.sign(current.wanted), np.sign(prices))
        binding[~current.active] = NEITHER
        for _ in range(MAX_GUESSES):
            if (binding != NEITHER).all():  # some region must take up the slack
                binding[np.abs(self._normalise(prices)).argmin()] = NEITHER
            falls = self._solve_for_guess(current, flows, damping, shift, binding)
            flow = flows.damped_rate(damping) * (shift + flows.shift_from_prices(falls))
            loads = current.loads + flows.sum_gains(flow, len(falls))
            next_binding = self._revise_guess(binding, loads, prices - falls)
            if (next_binding == binding).all():
                break
            binding = next_binding
        # Only a lower bound can take a price below zero.
        return np.where((self.min_load > 0) | (falls < prices), falls, prices)

    def _solve_for_guess(
        self,
        current: PricedDiagram,
        flows: Flows,
        damping: Array,
        shift: Array | float,
        binding: Array,
    ) -> Array:
        """Return the falls that put loads at their `binding` bounds, and other prices at zero."""
        active = binding != NEITHER
        falls_to_zero = np.where(active, 0.0, current.prices)
        shift = shift + flows.shift_from_prices(falls_to_zero)
        bound = np.where(binding == UPPER, self.max_load, self.min_load)
        wanted = np.where(active, bound - current.loads, 0)
        return falls_to_zero + flows.solve_price_falls(wanted, active, damping, shift)

    def _revise_guess(self, binding: Array, loads: Array, prices: Array) -> Array:
        """Bind each region whose load passes a bound, and free each whose price changes sign."""
        too_high = loads > self.max_load
        too_low = (loads < self.min_load) & (self.min_load > 0)
        passed_bound = too_high.astype(int) - too_low  # 1, -1 or 0
        kept_bound = np.where(np.sign(prices) == binding, binding, NEITHER)
        return np.where(binding == NEITHER, passed_bound, kept_bound)

    def _revive_lost_regions(self, current: PricedDiagram) -> PricedDiagram:
        """Lower the price of each region that has lost all its ground, as no slope leads back.

        It reappears at the vertex of the diagram where it is outbid by least.
        """
        sites = current.sites
        for _ in range(REVIVALS):
            lost = np.flatnonzero(~current.has_ground)
            if not len(lost) or len(lost) > MOST_REVIVED:
                break
            prices = current.prices
            vertices = np.vstack([current.table.start, current.table.end])
            owner = np.tile(current.table.sides[:, LEFT], 2)
            owner_trip = squared_norm(vertices - sites[owner])
            # (lost, vertices): by how much a lost region would be outbid at a price of zero.
            outbid = squared_norm(vertices - sites[lost, None]) - owner_trip - prices[owner]
            rival = owner[outbid.argmin(axis=1)]

            # A fall of 2 * separation moves the border with the rival by a metre.
            separation = np.sqrt(squared_norm(sites[lost] - sites[rival]))
            costs = self.grid.field.costs(self.grid.measure_moments(current.table), sites)
            mean_trip = np.sqrt(costs.sum() / self.grid.total)
            falls = np.zeros(len(sites))
            falls[lost] = prices[lost] + outbid.min(axis=1) + 2 * separation * FOOTHOLD * mean_trip
            current = self._measure_diagram(sites, self._normalise(prices - falls))
        return current

    def _normalise(self, prices: Array) -> Array:
        """Return the prices less the lowest one at which the dearer regions can all be full.

        Only their differences draw the diagram, but their signs say which bound holds.
        """
        if not self.min_load.any():
            return prices - prices.min()
        total = self.grid.total
        order = np.argsort(prices)
        least = self.min_load[order]
        most = np.minimum(self.max_load, total)[order]
        # The demand needed if the regions up to each hold their least, and the others their most.
        needed = np.cumsum(least) + most.sum() - np.cumsum(most)
        first_enough = np.argmax(needed <= max(total, needed[-1]))
        return prices - prices[order[first_enough]]

    def _measure_flows(self, current: PricedDiagram) -> Flows:
        mean_load = self.grid.total / len(current.sites)
        return Flows.of(current.table, self.grid.field, current.sites, mean_load)

    def _measure_diagram(self, sites: Array, prices: Array) -> PricedDiagram:
        table = diagram(sites, prices, self.frame)
        moments = self.grid.measure_moments(table)
        loads = moments[:, DEMAND]
        total = self.grid.total

        # A region with a price aims at that price's bound; any other, at the nearest allowed load.
        target = np.clip(loads, np.where(self.min_load > 0, self.min_load, -np.inf), self.max_load)
        target = np.where(prices < 0, self.min_load, target)
        target = np.where(prices > 0, np.minimum(self.max_load, total), target)
        wanted = target - loads

        prescribed = self.min_load >= self.max_load
        active = (prices != 0) | (wanted != 0) | prescribed
        if active.all() and not prescribed.all():
            active[np.abs(prices).argmin()] = False  # some region must take up the slack
        errors = np.abs(wanted[active] / np.maximum(target[active], 1e-9 * total))
        return PricedDiagram(
            sites=sites,
            prices=prices,
            table=table,
            loads=loads,
            dual=float(self.grid.field.costs(moments, sites).sum() - prices @ wanted),
            wanted=wanted,
            active=active,
            error=float(errors.max(initial=0)),
        )


def _judge_step(current: PricedDiagram, trial: PricedDiagram, flows: Flows) -> StepVerdict:
    """Accept a step that raises the dual and leaves every region some ground.

    As in a trust region, damping grows where a load did not change as the flows predicted, and
    falls elsewhere.
    """
    falls = current.prices - trial.prices
    predicted = flows.sum_gains(flows.rate * flows.shift_from_prices(falls), len(falls))
    surprise = np.abs(trial.loads - current.loads - predicted)
    surprise /= np.abs(current.wanted[current.active]).max()

    within_rounding = abs(trial.dual - current.dual) < 1e-11 * abs(current.dual)
    is_better = trial.error < current.error if within_rounding else trial.dual > current.dual
    lost = current.has_ground & ~trial.has_ground
    if is_better and not lost.any():
        factor = np.full(len(falls), 0.3)
        factor[surprise > 0.2] = 1
        factor[surprise > 0.5] = 2
        return StepVerdict(accepted=True, damping_factor=factor)
    to_blame = lost | (surprise > 0.3 * surprise.max())
    return StepVerdict(accepted=False, damping_factor=np.where(to_blame, 8, 1.5))
