"""What a region is charged for loads outside its bounds: an augmented Lagrangian.

A region that strays is fined ever harder, and remembers its fines as a price, which lets load pass
along a chain of regions that are each within their own bounds.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array

MEMORY = 0.15  # of the way to its present slope, that a price goes in a sweep
STIFFER, SOFTER = 1.12, 0.95  # in a sweep, for a region that is outside its bounds or inside
STIFFEST = 1e6  # times the softest


class LoadPenalty:
    """Arrays are (regions, loads), with loads in units of a mean region's."""

    def __init__(self, low: Array, high: Array, stiffness: Array) -> None:
        self.low, self.high, self.softest = low, high, stiffness
        self.stiffness, self.price = stiffness.copy(), np.zeros_like(low)

    def of(self, regions: Array, loads: Array) -> Array:
        """Return the fine on each of `regions` for each of its (regions, loads, ways) loads."""
        stiffness, shift = self.stiffness[regions], (self.price / self.stiffness)[regions]
        low, high = (
            (bound[regions] - shift).astype(np.float32)[..., None]
            for bound in (self.low, self.high)
        )
        beyond = np.maximum(low - loads, loads - high)
        np.maximum(beyond, 0, out=beyond)
        beyond *= beyond
        beyond *= (stiffness / 2).astype(np.float32)[..., None]
        return beyond[:, 0] if beyond.shape[1] == 1 else beyond.sum(axis=1)

    def slopes(self, loads: Array) -> Array:
        """Return what a unit more of each load would add to each region's fine."""
        shifted = loads + self.price / self.stiffness
        return self.stiffness * (shifted - np.clip(shifted, self.low, self.high))

    def learn(self, loads: Array, strayed: Array, forgiving: bool) -> None:
        """Close a sweep, after which these loads have `strayed` outside their bounds."""
        self.price += MEMORY * (self.slopes(loads) - self.price)
        factor = np.where(strayed, STIFFER, SOFTER if forgiving else 1)
        self.stiffness = np.clip(self.stiffness * factor, self.softest, STIFFEST * self.softest)

    def copy_rows(self, rows: Array) -> None:
        """Give each region the fines of the one at its place in `rows`."""
        self.stiffness, self.price = self.stiffness[rows], self.price[rows]
        self.high = self.high[rows]
