"""What a plan must keep to: the loads of each region, and the demand that may change region."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Array, sums_by

BALANCE_TOLERANCE = 3e-4  # of a region's target: the engines bring equal loads this near to it
EQUAL = 2e-3  # of a region's target: loads this near to it count as equal
ROUNDING = 1e-9  # a region past a bound by less than this share is not past it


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

    def take(self, regions: Array) -> Bounds:
        return Bounds(*(values[regions] for values in self))

    @property
    def first(self) -> Bounds:
        """The bounds on the first load alone."""
        return Bounds(self.lower[:, :1], self.target[:, :1], self.upper[:, :1], self.cap)

    def over(self, loads: Array) -> Array:
        """Return how much each region holds over its cap."""
        first = loads.reshape(len(self.cap), -1)[:, 0]
        return np.where(first > self.cap * (1 + ROUNDING), first - self.cap, 0)

    def misses(self, loads: Array, equal: float = BALANCE_TOLERANCE) -> Array:
        """Return how far each load is outside its bounds, as a share of its target.

        One that must be exact may be off by the share `equal`.
        """
        loads = loads.reshape(self.lower.shape)
        past = np.abs(loads - np.clip(loads, self.lower, self.upper))
        past /= np.maximum(self.target, 1e-300)
        return np.where(past > np.where(self.exact, equal, ROUNDING), past, 0)

    def miss(self, loads: Array, equal: float = BALANCE_TOLERANCE) -> tuple[bool, float]:
        """Return how badly regions miss the limits, as something to compare: less is better."""
        return bool(self.over(loads).any()), float(self.misses(loads, equal).max())

    def kept(self, loads: Array, equal: float = EQUAL) -> Array:
        """Tell which regions are within the limits."""
        return ~self.misses(loads, equal).any(axis=1) & (self.over(loads) == 0)

    def met(self, loads: Array, equal: float = BALANCE_TOLERANCE) -> bool:
        return bool(self.kept(loads, equal).all())

    def shared(self, group: Array, totals: Array) -> Bounds:
        """Return bounds that regions can keep if each `group` must hold its row of `totals`.

        Where they could not, they all miss by the same share. Targets become ones that add up.
        """

        def scale(values: Array) -> Array:
            sums = sums_by(group, values, len(totals))
            return (totals / np.maximum(sums, 1e-300))[group]

        lower = self.lower * np.minimum(scale(self.lower + 1e-200), 1)
        upper = self.upper * np.maximum(scale(self.upper), 1)
        target = self.target * scale(self.target)
        lower, upper = (np.where(self.exact, target, bound) for bound in (lower, upper))
        return Bounds(lower, np.clip(target, lower, upper), upper, self.cap)

    def narrowed(self, share: float | Array) -> Bounds:
        """Return the bounds drawn in by a share of the target, but at most halfway to it."""
        margin, target = share * self.target, np.clip(self.target, self.lower, self.upper)
        lower = self.lower + np.minimum(margin, (target - self.lower) / 2) * (self.lower > 0)
        upper = self.upper - np.minimum(margin, (self.upper - target) / 2)
        return self._replace(lower=lower, upper=upper)


@dataclass(frozen=True, eq=False)
class Limits:
    """The user's wishes. By default there are none."""

    balance: bool = False  # each region holds its share of every load,
    within: float = 0.0  # give or take this much of it
    least: float | None = None
    cap: float | None = None
    # Of the first depots, which are given; NaN where one has none. It also sets their shares.
    capacity: Array = field(default_factory=lambda: np.zeros(0))
    loads: tuple[str, ...] = ()  # the names of what they count, if the user gave any
    moved: float | None = None  # the demand that may leave the region in which it starts
    margin: float = 0.0  # of its target: how far inside its bounds a region is steered

    @property
    def capped(self) -> bool:
        return self.cap is not None or bool(np.isfinite(self.capacity).any())

    @property
    def on_loads(self) -> bool:
        return self.balance or self.capped or self.least is not None

    def caps(self, count: int) -> Array:
        """Return the most that each of so many regions may hold."""
        caps, given = np.full(count, self.cap or np.inf), self.capacity[:count]
        caps[: len(given)] = np.fmin(caps[: len(given)], given)
        return caps

    def bounds(self, count: int, totals: Array) -> Bounds:
        """Return the bounds of so many regions that share these (loads,) totals."""
        cap = self.caps(count)
        known = np.isfinite(cap)
        sizes = np.where(known, cap, cap[known].mean()) if known.any() else np.ones(count)
        target = np.outer(sizes / sizes.sum(), totals)
        lower, upper = np.zeros_like(target), np.full_like(target, np.inf)
        if self.balance:
            lower, upper = target * (1 - self.within), target * (1 + self.within)
        lower[:, 0], upper[:, 0] = (
            np.maximum(lower[:, 0], self.least or 0),
            np.fmin(upper[:, 0], cap),
        )
        return Bounds(np.minimum(lower, upper), target, upper, cap)

    def needed(self, load: float, given: int = 0) -> int:
        """Return the fewest regions that can hold a load, if so many depots are given."""
        if self.cap is None:
            return 0
        short = load * (1 - ROUNDING) - self.caps(given).sum()
        if short <= 0:
            return min(given, math.ceil(load / self.cap * (1 - ROUNDING)))
        return given + math.ceil(short / self.cap)


def counted(limits: Limits, load: int = 0) -> str:
    """Return what a message calls one of the loads."""
    return f"a total '{limits.loads[load]}'" if limits.loads else "a demand"


def imbalance(loads: Array, target: Array | None = None) -> float:
    """Return the largest departure of a load from its target, or the mean, as a share of that."""
    off = abs(loads / (loads.mean(axis=0) if target is None else target) - 1)
    return round(float(np.nanmax(off)), 13)  # so that 105 of 100 is not over 5%
