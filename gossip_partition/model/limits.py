"""What a plan must keep to: the user's limits, the bounds that they set, and any shortfall."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Array, sums_by

BALANCE_TOLERANCE = 3e-4  # of a region's target: the engines bring equal loads this near to it
EQUAL = 2e-3  # of a region's target: loads this near to it count as equal
ROUNDING = 1e-9  # a region past a bound by less than this share is not past it


class Shortfall(NamedTuple):
    """How badly a plan misses its bounds. Less is better, and to be over a cap is the worst."""

    over_cap: bool
    miss: float  # the farthest that a load is outside its bounds, as a share of its target

    @property
    def is_zero(self) -> bool:
        return not self.over_cap and self.miss == 0

    @classmethod
    def during_search(cls, misses: Array) -> Shortfall:
        """Rank a plan that is still on its way, so that a gain on any of its `misses` shows."""
        return cls(over_cap=False, miss=float(misses.max() + misses.mean()))


class Rank(NamedTuple):
    """The order of plans: the least is the best."""

    shortfall: Shortfall
    cost: float


class Bounds(NamedTuple):
    """The limits as data. Arrays are (regions, loads), but for `cap`."""

    lower: Array  # zero where any load will do
    target: Array  # each region's share of the whole
    upper: Array  # infinite where any load will do
    cap: Array  # (regions,) on the first load: unlike `upper`, never to be exceeded

    @property
    def exact(self) -> Array:
        """Where a region must hold its target, and has no range."""
        return self.lower >= self.upper

    @property
    def first(self) -> Bounds:
        """The bounds on the first load alone."""
        return Bounds(self.lower[:, :1], self.target[:, :1], self.upper[:, :1], self.cap)

    def take(self, regions: Array) -> Bounds:
        return Bounds(*(values[regions] for values in self))

    def over(self, loads: Array) -> Array:
        """Return how much each region holds over its cap."""
        first_load = loads.reshape(len(self.cap), -1)[:, 0]
        return np.where(first_load > self.cap * (1 + ROUNDING), first_load - self.cap, 0)

    def misses(self, loads: Array, equal: float = BALANCE_TOLERANCE) -> Array:
        """Return how far each load is outside its bounds, as a share of its target.

        One that must be exact may be off by the share `equal`.
        """
        loads = loads.reshape(self.lower.shape)
        outside = np.abs(loads - np.clip(loads, self.lower, self.upper))
        outside /= np.maximum(self.target, 1e-300)
        allowed = np.where(self.exact, equal, ROUNDING)
        return np.where(outside > allowed, outside, 0)

    def shortfall(self, loads: Array, equal: float = BALANCE_TOLERANCE) -> Shortfall:
        return Shortfall(
            over_cap=bool(self.over(loads).any()), miss=float(self.misses(loads, equal).max())
        )

    def kept(self, loads: Array, equal: float = EQUAL) -> Array:
        """Tell which regions are within the limits."""
        return ~self.misses(loads, equal).any(axis=1) & (self.over(loads) == 0)

    def met(self, loads: Array, equal: float = BALANCE_TOLERANCE) -> bool:
        """Tell whether every region is within the limits."""
        return bool(self.kept(loads, equal).all())

    def fitted(self, group: Array, totals: Array) -> Bounds:
        """Return bounds that regions can keep if each `group` must hold its row of `totals`.

        Where they could not, they all miss by the same share. Targets become ones that add up.
        """

        def scale_to_totals(bound: Array) -> Array:
            sums = sums_by(group, bound, len(totals))
            return (totals / np.maximum(sums, 1e-300))[group]

        lower = self.lower * np.minimum(scale_to_totals(self.lower + 1e-200), 1)
        upper = self.upper * np.maximum(scale_to_totals(self.upper), 1)
        target = self.target * scale_to_totals(self.target)
        lower = np.where(self.exact, target, lower)
        upper = np.where(self.exact, target, upper)
        return Bounds(lower, np.clip(target, lower, upper), upper, self.cap)

    def narrowed(self, share: float | Array) -> Bounds:
        """Return the bounds drawn in by a share of the target, but at most halfway to it."""
        margin = share * self.target
        target = np.clip(self.target, self.lower, self.upper)
        raised = self.lower + np.minimum(margin, (target - self.lower) / 2)
        lowered = self.upper - np.minimum(margin, (self.upper - target) / 2)
        return self._replace(lower=np.where(self.lower > 0, raised, self.lower), upper=lowered)


@dataclass(frozen=True, eq=False)
class Limits:
    """The user's limits on the loads of regions. By default there are none."""

    balance: bool = False  # each region holds its share of every load,
    tolerance: float = 0.0  # give or take this much of it
    least: float | None = None
    cap: float | None = None
    # Of the first depots, which are given; NaN where one has none. It also sets their shares.
    capacity: Array = field(default_factory=lambda: np.zeros(0))
    loads: tuple[str, ...] = ()  # the names of what they count, if the user gave any

    @property
    def capped(self) -> bool:
        return self.cap is not None or bool(np.isfinite(self.capacity).any())

    @property
    def on_loads(self) -> bool:
        """Whether there is any limit at all."""
        return self.balance or self.capped or self.least is not None

    def caps(self, count: int) -> Array:
        """Return the most that each of so many regions may hold."""
        caps = np.full(count, self.cap or np.inf)
        capacity = self.capacity[:count]
        caps[: len(capacity)] = np.fmin(caps[: len(capacity)], capacity)
        return caps

    def bounds(self, count: int, totals: Array) -> Bounds:
        """Return the bounds of so many regions that share these (loads,) totals."""
        caps = self.caps(count)
        has_cap = np.isfinite(caps)
        sizes = np.where(has_cap, caps, caps[has_cap].mean()) if has_cap.any() else np.ones(count)
        target = np.outer(sizes / sizes.sum(), totals)
        if self.balance:
            lower = target * (1 - self.tolerance)
            upper = target * (1 + self.tolerance)
        else:
            lower = np.zeros_like(target)
            upper = np.full_like(target, np.inf)
        lower[:, 0] = np.maximum(lower[:, 0], self.least or 0)
        upper[:, 0] = np.fmin(upper[:, 0], caps)
        return Bounds(np.minimum(lower, upper), target, upper, caps)

    def count_needed(self, load: float, given: int = 0) -> int:
        """Return the fewest regions that can hold a load, if so many depots are given."""
        if self.cap is None:
            return 0
        left_over = load * (1 - ROUNDING) - self.caps(given).sum()
        if left_over <= 0:
            return min(given, math.ceil(load / self.cap * (1 - ROUNDING)))
        return given + math.ceil(left_over / self.cap)


def imbalance(loads: Array, target: Array | None = None) -> float:
    """Return the largest departure of a load from its target, or the mean, as a share of that."""
    if target is None:
        target = loads.mean(axis=0)
    departures = abs(loads / target - 1)
    return round(float(np.nanmax(departures)), 13)  # so that 105 of 100 is not over 5%
