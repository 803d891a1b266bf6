"""Power weights that give regions their quota of a field: semi-discrete optimal transport."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ...arrays import Array, squared_norm, sums_by
from ...feedback import Feedback
from ...geometry.mosaic import clusters
from ...model.limits import Quota
from .edge_table import EdgeTable
from .field import Field
from .gauges import FieldGauge
from .power_diagram import diagram
from .search import OVERSHOOT

MAX_NEWTON_STEPS = 200
MAX_FAILED_SOLVES = 3
DENSE_REGIONS = 120  # up to here, a dense solve is quicker than a sparse one


@dataclass(frozen=True)
class Flows:
    """How demand crosses each inner edge as the weights change: the Hessian of the transport."""

    sides: Array  # (e, 2)
    rate: Array  # (e,) demand that the left gains for each m² of weight that it gains
    middle: Array  # (e, 2) where that demand lies
    even_rate: Array  # (e,) the rate if a region's demand lay evenly between the two sites

    @classmethod
    def of(cls, table: EdgeTable, field: Field, sites: Array, quota: float) -> Flows:
        inner = table.inner
        demand, middle = field.along(inner.start, inner.end)
        apart = np.sqrt(squared_norm(np.subtract(*sites[inner.sides.T]))) + 1e-9
        length = np.minimum(np.sqrt(squared_norm(inner.end - inner.start)), apart)
        return cls(inner.sides, demand / (2 * apart), middle, quota * length / (2 * apart**3))

    def step(self, wanted: Array, active: Array, damping: Array, shift: Array | float = 0) -> Array:
        """Return the change of the `active` weights that brings each region `wanted` demand.

        `damping` (N,) imagines that much even demand along a region's borders, so that those in
        empty ground do not leap. `shift` (e,) is the weight that the left has already gained.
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
        """Return the gain in the left's weight that moves each edge as the sites' move does."""
        left, right = (
            squared_norm(self.middle - sites[side]) - squared_norm(self.middle - moved[side])
            for side in self.sides.T
        )
        return left - right


@dataclass(frozen=True)
class Layout:
    """A power diagram, measured."""

    sites: Array
    weights: Array
    table: EdgeTable
    demand: Array
    dual: float  # concave in the weights, and largest where the quota is met
    wanted: Array  # demand that each region lacks
    active: Array  # which regions the quota binds

    @property
    def error(self) -> float:
        return float(np.abs(self.wanted[self.active]).max(initial=0))

    @property
    def present(self) -> Array:
        """Which sites have a part of the frame."""
        return np.bincount(self.table.sides.ravel() + 1, minlength=len(self.sites) + 1)[1:] > 0


class Balancer:
    """Finds weights by damped Newton steps. Under a cap, only full regions weigh less than zero."""

    def __init__(self, gauge: FieldGauge, quota: Quota, frame: Array, feedback: Feedback) -> None:
        self.gauge, self.quota, self.frame, self.feedback = gauge, quota, frame, feedback
        self.aim = quota.aim(gauge.total / len(gauge.correction))

    def solved(self, sites: Array, weights: Array, tolerance: float) -> Layout:
        """Return the layout in which no region misses its quota by over `tolerance` of it."""
        layout = self._layout(sites, weights)
        if np.isfinite(tolerance) and not layout.present.all():  # no slope leads back from there
            layout = self._layout(sites, np.zeros(len(sites)))
        return self._solved(layout, tolerance)

    def moved(self, layout: Layout, sites: Array, tolerance: float) -> Layout:
        """Return the solved layout for sites near those of a solved one."""
        flows = self._flows(layout)
        damping = np.full(len(sites), 0.01)
        step = flows.step(layout.wanted, layout.active, damping, flows.shift(layout.sites, sites))
        return self.solved(sites, self._stepped(layout.weights, step), tolerance)

    def relaxed(
        self,
        layout: Layout,
        free: Array,
        constrain: Callable[[Array], Array],
        steps: int,
        tolerance: float,
    ) -> Layout:
        """Take Lloyd steps, meeting the quota after each, until no site moves by `tolerance`."""
        regions, failures = np.flatnonzero(free), 0
        for step in range(steps):
            sites, centres = layout.sites, layout.sites.copy()
            centres[regions] = constrain(self.gauge.centres(layout.table, sites, regions, 1))
            radius = self.gauge.read(layout.table, sites).radius + 1e-9
            shift = (np.sqrt(squared_norm(centres - sites)) / radius).max()
            if shift < tolerance:
                break
            self.feedback.progress(step / steps)
            if 2 < step < steps - 3 and shift > 2 * tolerance and step % 8:
                centres[regions] = constrain((sites + OVERSHOOT * (centres - sites))[regions])
            allowed = min(0.05, shift / 4)
            layout = self.moved(layout, centres, allowed)
            failures += layout.error > allowed * self.aim
            if failures == MAX_FAILED_SOLVES:  # each has used up all its Newton steps
                break
        return layout

    def _solved(self, layout: Layout, tolerance: float) -> Layout:
        count, flows = len(layout.sites), None
        damping = np.full(count, min(1.0, layout.error / self.aim) + 1e-4)
        for _ in range(MAX_NEWTON_STEPS):
            if layout.error <= tolerance * self.aim or damping.min() > 1e6:
                break
            self.feedback.check()
            flows = flows or self._flows(layout)
            step = flows.step(layout.wanted, layout.active, damping)
            trial = self._layout(layout.sites, self._stepped(layout.weights, step))
            # Each region's damping grows if its demand changed more than the rates foretold.
            step = trial.weights - layout.weights
            foretold = flows.net(flows.rate * np.subtract(*step[flows.sides.T]), count)
            surprise = np.abs(trial.demand - layout.demand - foretold) / layout.error
            lost = layout.present & ~trial.present
            blurred = abs(trial.dual - layout.dual) < 1e-11 * abs(layout.dual)
            better = trial.error < layout.error if blurred else trial.dual > layout.dual
            if better and not lost.any():
                layout, flows = trial, None
                damping *= np.where(surprise > 0.5, 2, np.where(surprise > 0.2, 1, 0.3))
            else:
                damping *= np.where(lost | (surprise > 0.3 * surprise.max()), 8, 1.5)
            damping = np.clip(damping, 1e-8, 1e7)
        return layout

    def _flows(self, layout: Layout) -> Flows:
        return Flows.of(layout.table, self.gauge.field, layout.sites, self.aim)

    def _stepped(self, weights: Array, step: Array) -> Array:
        weights = weights + step
        weights = weights if self.quota.equal else np.minimum(weights, 0)
        return weights - weights.max()

    def _layout(self, sites: Array, weights: Array) -> Layout:
        table = diagram(sites, weights, self.frame)
        moments = self.gauge.moments(table)
        wanted = self.aim - moments[:, 0]
        active = (weights < 0) | (wanted < 0) | self.quota.equal
        if active.all() and not self.quota.equal:
            active[weights.argmax()] = False  # some region must take up the slack
        dual = self.gauge.field.costs(moments, sites).sum() + weights @ wanted
        return Layout(sites, weights, table, moments[:, 0], float(dual), wanted, active)
