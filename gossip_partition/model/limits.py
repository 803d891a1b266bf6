"""How much demand a region may hold, and how many regions that takes."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..arrays import Array
from ..errors import InputError
from ..feedback import amount
from .sizes import MAX_REGIONS

BALANCE_TOLERANCE = 3e-4  # of the mean: regions this near to it are equal
ROUNDING = 1e-9  # a region over its cap by less than this share is not over it


@dataclass(frozen=True)
class Quota:
    """The user's wishes: the same demand in each region, a cap on it, both or neither."""

    equal: bool = False
    cap: float | None = None

    def __bool__(self) -> bool:
        return self.equal or self.cap is not None

    def count(self, asked: int | None, total: float, existing: int = 0) -> int:
        """Return the number of regions to make, or refuse what cannot be met."""
        needed = math.ceil(total / self.cap * (1 - ROUNDING)) if self.cap else 1
        if asked is None and self.cap is None and not existing:
            raise InputError(
                "The number of regions (count) is missing: give it, or a largest demand, or"
                " existing depots."
            )
        if asked is not None and asked < existing:
            raise InputError(
                f"The number of regions, {asked:,}, includes the {existing:,} existing depots:"
                f" ask for at least {existing:,}."
            )
        if asked is not None and asked < needed:
            raise InputError(
                f"{asked:,} regions of at most {amount(self.cap)} cannot hold a demand of"
                f" {amount(total)}: ask for at least {needed:,} regions, or raise the largest"
                f" demand to {amount(_rounded_up(total / asked))}."
            )
        if needed > MAX_REGIONS:
            raise InputError(
                f"A demand of {amount(total)} needs {needed:,} regions of at most"
                f" {amount(self.cap)}, over the limit of {MAX_REGIONS:,}: raise the largest demand."
            )
        return asked or max(needed, existing)

    def aim(self, mean: float) -> float:
        """Return the demand to steer the fullest regions to: a hair under the cap, to stay so."""
        if self.equal or self.cap is None:
            return mean
        return self.cap - min(BALANCE_TOLERANCE * self.cap, (self.cap - mean) / 2)

    def exceeded(self, demand: Array) -> bool:
        return self.cap is not None and bool(demand.max() > self.cap * (1 + ROUNDING))

    def miss(self, demand: Array) -> tuple[bool, float]:
        """Return how badly regions miss the quota, as something to compare: less is better."""
        return self.exceeded(demand), max(imbalance(demand), BALANCE_TOLERANCE) * self.equal

    def met(self, demand: Array) -> bool:
        return not self.exceeded(demand) and not (
            self.equal and imbalance(demand) > BALANCE_TOLERANCE
        )


def _rounded_up(value: float) -> float:
    """Round up to the figures that `amount` shows, so that the value can be typed back."""
    unit = 1.0 if value >= 10_000 else 10.0 ** (math.floor(math.log10(value)) - 5)
    return math.ceil(value / unit * (1 - ROUNDING)) * unit


def imbalance(demand: Array) -> float:
    """Return the largest departure of a region's demand from the mean, as a share of the mean."""
    return float(abs(demand / demand.mean() - 1).max())
