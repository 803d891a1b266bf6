"""What a region is charged for loads outside its bounds: an augmented Lagrangian.

A region that strays is charged ever harder, and remembers its charges as a price, which lets load
pass along a chain of regions that are each within their own bounds.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array

MEMORY = 0.15  # of the way to its slope that a price goes in a sweep: more is quicker, and swings
# In a sweep, on the stiffness. Nearer to 1, regions have longer to find their shape.
STIFFER = 1.12  # for a load that is outside its bounds
SOFTER = 0.95  # for one that is inside
STIFFEST = 1e6  # times the softest, so that bounds that cannot be met do not drown all costs


class LoadRange(NamedTuple):
    """The least and the most of each load, in units of a mean region's."""

    low: Array
    high: Array


class LoadPenalty:
    """Half the stiffness times the square of how far a load is outside the range that it aims at.

    Its price shifts that range. Arrays are (regions, loads), in units of a mean region's load.
    """

    def __init__(self, aim: LoadRange, stiffness: Array) -> None:
        self.aim = aim
        self.softest = stiffness
        self.stiffness = stiffness.copy()
        self.price = np.zeros_like(aim.low)

    def charge(self, regions: Array, loads: Array) -> Array:
        """Return the penalty on these regions for (regions, loads, ways) loads: (regions, ways)."""
        shift = (self.price / self.stiffness)[regions]
        low = (self.aim.low[regions] - shift).astype(np.float32)[..., None]
        high = (self.aim.high[regions] - shift).astype(np.float32)[..., None]
        # In place and in single precision, since these are the largest arrays of an exchange.
        charges = np.maximum(low - loads, loads - high)
        np.maximum(charges, 0, out=charges)
        charges *= charges
        charges *= (self.stiffness[regions] / 2).astype(np.float32)[..., None]
        if charges.shape[1] == 1:
            return charges[:, 0]
        return charges.sum(axis=1)

    def slopes(self, loads: Array) -> Array:
        """Return what a unit more of each load would add to each region's penalty."""
        shifted = loads + self.price / self.stiffness
        return self.stiffness * (shifted - np.clip(shifted, self.aim.low, self.aim.high))

    def adapt(self, loads: Array, is_outside: Array, may_soften: bool) -> None:
        """Update prices and stiffness after a sweep, which left some loads outside their bounds."""
        self.price += MEMORY * (self.slopes(loads) - self.price)
        factor_inside = SOFTER if may_soften else 1
        factor = np.where(is_outside, STIFFER, factor_inside)
        self.stiffness = np.clip(self.stiffness * factor, self.softest, STIFFEST * self.softest)

    def copy_from(self, source: Array) -> None:
        """Give each region the penalty of its like in another copy, at its place in `source`."""
        self.stiffness = self.stiffness[source]
        self.price = self.price[source]
        self.aim = LoadRange(self.aim.low[source], self.aim.high[source])
