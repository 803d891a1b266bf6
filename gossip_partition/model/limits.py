"""What a plan must keep to: the load of each region, and the demand that may change region."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array

BALANCE_TOLERANCE = 3e-4  # of the mean: regions this near to it are equal
ROUNDING = 1e-9  # a region over its cap by less than this share is not over it


class Bounds(NamedTuple):
    """The limits as the engines read them: loads, (N,), for each region."""

    lower: Array  # zero where any load will do
    target: Array  # to steer a region to when a limit binds it: its share, or just under its cap
    upper: Array  # never to be exceeded; infinite where there is no cap

    @property
    def exact(self) -> Array:
        """Which regions must hold their target, and not merely stay under it."""
        return self.lower >= self.target


@dataclass(frozen=True)
class Limits:
    """The user's wishes. By default there are none."""

    balance: bool = False  # the same load in each region
    cap: float | None = None
    moved: float | None = None  # the demand that may leave the region in which it starts

    @property
    def on_loads(self) -> bool:
        return self.balance or self.cap is not None

    def bounds(self, even: Array) -> Bounds:
        """Return the bounds of regions that would hold these loads if they shared evenly."""
        upper = np.full(len(even), self.cap or np.inf)
        if self.balance or self.cap is None:
            return Bounds(even * self.balance, even, upper)
        margin = np.minimum(BALANCE_TOLERANCE * upper, (upper - even) / 2)
        return Bounds(np.zeros(len(even)), upper - margin, upper)

    def needed(self, load: float) -> int:
        """Return the fewest regions that can hold a load."""
        return math.ceil(load / self.cap * (1 - ROUNDING)) if self.cap else 0

    def exceeded(self, loads: Array) -> bool:
        return self.cap is not None and bool(loads.max() > self.cap * (1 + ROUNDING))

    def miss(self, loads: Array) -> tuple[bool, float]:
        """Return how badly regions miss the limits, as something to compare: less is better."""
        excess = max(imbalance(loads) - BALANCE_TOLERANCE, 0) if self.balance else 0
        return self.exceeded(loads), excess

    def met(self, loads: Array) -> bool:
        return not any(self.miss(loads))


def imbalance(loads: Array) -> float:
    """Return the largest departure of a region's load from the mean, as a share of the mean."""
    return float(abs(loads / loads.mean() - 1).max())
