"""Power weights that give regions their quota of a field: semi-discrete optimal transport."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..arrays import Array, squared_norm, sums_by
from ..feedback import Feedback
from ..quota import Quota
from .diagram import diagram, spacing
from .field import Field
from .gauges import FieldGauge
from .table import EdgeTable

MAX_NEWTON_STEPS = 150
DENSE_REGIONS = 150  # up to here, a dense solve is quicker than a sparse one
OVERSHOOT = 1.7


@dataclass(frozen=True)
class Flows:
    """How demand crosses each inner edge as the weights change: the Hessian of the transport."""

    sides: Array  # (e, 2)
    rate: (
        Array  # (e,) demand gained on the left for each m² by which its weight outgrows the right's
    )
    middle: Array  # (e, 2) where that demand lies

    @classmethod
    def of(cls, table: EdgeTable, field: Field, sites: Array) -> Flows:
        inner = table.inner
        demand, middle = field.along(inner.start, inner.end)
        apart = np.sqrt(squared_norm(np.subtract(*sites[inner.sides.T])))
        return cls(inner.sides, demand / np.maximum(2 * apart, 1e-300), middle)

    def step(self, wanted: Array, active: Array, damping: Array) -> Array:
        """Return the change of the `active` weights that brings each region `wanted` demand."""
        count = len(wanted)
        left, right = self.sides.T
        diagonal = sums_by(left, self.rate, count) + sums_by(right, self.rate, count) + damping
        link = -self.rate * (active[left] & active[right])
        rows, columns = np.r_[left, right, :count], np.r_[right, left, :count]
        values, wanted = np.r_[link, link, diagonal], wanted * active
        if count <= DENSE_REGIONS:
            matrix = np.bincount(rows * count + columns, values, count * count)
            return np.linalg.solve(matrix.reshape(count, count), wanted)
        return spsolve(sparse.csc_matrix((values, (rows, columns)), (count, count)), wanted)

    def gains(self, sites: Array, moved: Array) -> Array:
        """Return the demand that each region would gain if the sites moved and no weight changed."""
        left, right = (
            squared_norm(self.middle - sites[side]) - squared_norm(self.middle - moved[side])
            for side in self.sides.T
        )
        flow = self.rate * (left - right)
        return np.subtract(*(sums_by(side, flow, len(sites)) for side in self.sides.T))


@dataclass(frozen=True)
class Layout:
    """A power diagram, measured."""

    sites: Array
    weights: Array
    table: EdgeTable
    moments: Array
    dual: float  # concave in the weights, and largest where the quota is met
    wanted: Array  # demand that each region lacks
    active: Array  # which regions the quota binds

    @property
    def error(self) -> float:
        return float(np.abs(self.wanted[self.active]).max(initial=0))


class Balancer:
    """Finds weights by damped Newton steps. Under a cap, only full regions weigh less than zero."""

    def __init__(self, gauge: FieldGauge, quota: Quota, frame: Array, feedback: Feedback) -> None:
        self.gauge, self.quota, self.frame, self.feedback = gauge, quota, frame, feedback
        self._size = float(np.ptp(frame.reshape(2, 2), axis=0).max())
        self._aim = quota.aim(gauge.total / len(gauge.correction))

    def solved(self, sites: Array, weights: Array, tolerance: float) -> Layout:
        """Return the layout in which no region misses its quota by over `tolerance` of it."""
        layout, flows = self._layout(sites, weights), None
        scale = self._rate_scale(sites)
        damping = min(1.0, 0.1 * layout.error / self._aim) + 1e-4
        for _ in range(MAX_NEWTON_STEPS):
            if layout.error <= tolerance * self._aim or damping > 1e6:
                break
            self.feedback.check()
            flows = flows or Flows.of(layout.table, self.gauge.field, sites)
            step = flows.step(layout.wanted, layout.active, damping * scale)
            trial = self._layout(sites, self._stepped(layout.weights, step))
            promised = layout.wanted @ step / 2
            tiny = promised < 1e-12 * abs(layout.dual)  # lost in the dual's rounding
            gain = (
                (trial.error < layout.error) - 0.5
                if tiny
                else (trial.dual - layout.dual) / promised
            )
            if gain > 0:
                layout, flows = trial, None
            damping = max(damping * (6 if gain < 0.1 else 1 if gain < 0.4 else 0.25), 1e-9)
        return layout

    def relaxed(
        self,
        layout: Layout,
        free: Array,
        constrain: Callable[[Array], Array],
        steps: int,
        tolerance: float,
    ) -> Layout:
        """Take Lloyd steps, meeting the quota anew after each, until no site moves by `tolerance`."""
        for step in range(steps):
            sites, regions = layout.sites, np.flatnonzero(free)
            centres = sites.copy()
            centres[regions] = constrain(self.gauge.centres(layout.table, sites, regions, 1))
            radius = np.maximum(self.gauge.read(layout.table, sites).radius, 1e-9 * self._size)
            shift = (np.sqrt(squared_norm(centres - sites)) / radius).max()
            if shift < tolerance:
                break
            self.feedback.progress(step / steps)
            if 2 < step < steps - 3 and shift > 2 * tolerance and step % 8:
                centres[regions] = constrain((sites + OVERSHOOT * (centres - sites))[regions])
            layout = self.moved(layout, centres, min(0.02, shift / 10))
        return layout

    def moved(self, layout: Layout, sites: Array, tolerance: float) -> Layout:
        """Return the solved layout for sites near those of a solved one."""
        flows = Flows.of(layout.table, self.gauge.field, layout.sites)
        wanted = layout.wanted - flows.gains(layout.sites, sites)
        step = flows.step(wanted, layout.active, 1e-3 * self._rate_scale(layout.sites))
        return self.solved(sites, self._stepped(layout.weights, step), tolerance)

    def cost(self, layout: Layout) -> float:
        """Return the cost, allowing at the weights' prices for what the quota still misses."""
        return layout.dual / self.gauge.total

    def _rate_scale(self, sites: Array) -> Array:
        """Return the rate that each region's borders would have if demand were even around it."""
        return self._aim / np.maximum(spacing(sites, self._size), 1e-6 * self._size) ** 2

    def _stepped(self, weights: Array, step: Array) -> Array:
        weights = weights + step
        weights = weights if self.quota.equal else np.minimum(weights, 0)
        return weights - weights.max()

    def _layout(self, sites: Array, weights: Array) -> Layout:
        table = diagram(sites, weights, self.frame)
        moments = self.gauge.moments(table)
        wanted = self._aim - moments[:, 0]
        active = (weights < 0) | (wanted < 0) | self.quota.equal
        if active.all() and not self.quota.equal:
            active[weights.argmax()] = False  # some region must take up the slack
        dual = self.gauge.field.costs(moments, sites).sum() + weights @ wanted
        return Layout(sites, weights, table, moments, float(dual), wanted, active)
