"""A partition of the plane as gossip sees it: borders, and a depot at each region's centre."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...arrays import Array, squared_norm
from ..settle import Review
from .edge_table import EdgeTable, Lines
from .gauges import Gauge, Reading

# A region is settled once its depot stays within this share of its radius.
TOLERANCE = 0.005


class PlanePartition:
    """Regions that exchange along bisectors.

    `sites` are the depots: each `free` one is the point nearest to its region's centre that
    `constrain` allows. `weights` shift the bisectors; they are zero unless demand is balanced.
    """

    def __init__(
        self,
        table: EdgeTable,
        gauge: Gauge,
        sites: Array,
        weights: Array,
        free: Array,
        constrain: Callable[[Array], Array],
        tolerance: float = TOLERANCE,
    ) -> None:
        self.table, self.gauge, self.sites, self.weights = table, gauge, sites.copy(), weights
        self.free, self.constrain, self.tolerance = free, constrain, tolerance
        self._announced = sites.copy()  # where each depot was when it last woke its neighbours
        self._before_sweep = sites.copy()
        self._noise = 1e-9 * np.ptp(table.start, axis=0).max()

    @property
    def count(self) -> int:
        return len(self.sites)

    def pairs(self) -> Array:
        return self.table.pairs()

    def exchange(self, pairs: Array) -> int:
        pairs = self.apart(pairs[self.table.adjacent(pairs)])
        if len(pairs):
            self.split(pairs, self.lines(pairs))
        return len(pairs)

    def lines(self, pairs: Array) -> Lines:
        """Return the line along which each pair splits its union."""
        return Lines.bisectors(pairs, self.sites, self.weights)

    def apart(self, pairs: Array) -> Array:
        """Return the pairs that have a bisector. The paper leaves the others as they are."""
        return pairs[squared_norm(np.subtract(*self.sites[pairs.T])) > self._noise**2]

    def split(self, pairs: Array, lines: Lines) -> None:
        """Split each pair's union along its line, and move the depots to the new centres."""
        self.table = self.table.exchanged(pairs, lines)
        self.gauge.exchanged(pairs, lines)
        self.recentre(pairs.ravel())

    def recentre(self, regions: Array | None = None, steps: int = 2) -> None:
        regions = np.flatnonzero(self.free) if regions is None else regions[self.free[regions]]
        self.sites[regions] = self.constrain(
            self.gauge.centres(self.table, self.sites, regions, steps)
        )

    def read(self) -> Reading:
        return self.gauge.read(self.table, self.sites)

    def review(self) -> Review:
        reading = self.read()
        shift = np.sqrt(squared_norm(self.sites - self._before_sweep).max())
        self._before_sweep = self.sites.copy()
        awake = self.strayed(self._announced, reading)
        self._announced[awake] = self.sites[awake]
        return Review(reading.cost, shift, awake)

    def strayed(self, former: Array, reading: Reading) -> Array:
        """Tell which depots are further than the tolerance from their `former` places."""
        allowed = np.maximum(self.tolerance * reading.radius, self._noise)
        return squared_norm(self.sites - former) > allowed**2
