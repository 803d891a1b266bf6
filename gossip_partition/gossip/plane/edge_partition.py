"""A partition of the plane as gossip sees it: borders, and a depot at each region's centre."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...arrays import Array, squared_norm
from ...model.history import Stage
from ..schedule import joined
from ..settle import Review
from .edge_table import EdgeTable, Lines
from .views import Reading, View

TOLERANCE = 0.005  # a region is settled once its depot stays within this share of its radius
CENTRE_STEPS = 3  # in an exchange, towards a centre that takes steps


class EdgePartition:
    """Regions that exchange along bisectors.

    `sites` are the depots. After an exchange, each `free` one is the point nearest to its region's
    centre that `constrain` allows. `prices` shift the bisectors; they are zero without a limit.
    """

    stage = Stage.GOSSIP

    def __init__(
        self,
        table: EdgeTable,
        view: View,
        sites: Array,
        free: Array,
        constrain: Callable[[Array], Array],
    ) -> None:
        self.table, self.view, self.sites = table, view, sites.copy()
        self.free, self.constrain, self.tolerance = free, constrain, TOLERANCE
        self.prices = np.zeros(len(sites))
        self._announced = sites.copy()  # where each depot was when it last woke its neighbours
        self._before_sweep = sites.copy()
        self._noise = 1e-9 * np.ptp(table.start, axis=0).max()

    @property
    def count(self) -> int:
        return len(self.sites)

    def pairs(self) -> Array:
        return self.table.pairs()

    def exchange(self, pairs: Array) -> int:
        pairs = self.apart(joined(pairs, self.table.sides.T, self.count))
        if len(pairs):
            self.split(pairs, self.lines(pairs))
        return len(pairs)

    def lines(self, pairs: Array) -> Lines:
        """Return the line along which each pair splits its union."""
        return Lines.bisectors(pairs, self.sites, self.prices)

    def apart(self, pairs: Array) -> Array:
        """Return the pairs that have a bisector. The paper leaves the others as they are."""
        return pairs[squared_norm(np.subtract(*self.sites[pairs.T])) > self._noise**2]

    def split(self, pairs: Array, lines: Lines) -> None:
        """Split each pair's union along its line, and move the depots to the new centres."""
        self.table = self.view.exchanged(self.table, pairs, lines)
        self.recentre(pairs.ravel())

    def recentre(self, regions: Array, steps: int = CENTRE_STEPS) -> None:
        regions = regions[self.free[regions]]
        if len(regions):
            self.sites[regions] = self._centres(regions, steps)

    def read(self) -> Reading:
        return self.view.read(self.table, self.sites)

    def review(self) -> Review:
        # A region with no neighbour has nobody to exchange with, and takes its centre alone.
        self.recentre(np.setdiff1d(np.arange(self.count), self.pairs()), 5 * CENTRE_STEPS)
        reading = self.read()
        shift = np.sqrt(squared_norm(self.sites - self._before_sweep).max())
        self._before_sweep = self.sites.copy()
        awake = self._beyond(self._announced, self.tolerance, reading)
        self._announced[awake] = self.sites[awake]
        return Review(reading.cost, shift, awake)

    def centres(self) -> Array:
        """Return where each depot would go if its region were to exchange."""
        centres, regions = self.sites.copy(), np.flatnonzero(self.free)
        centres[regions] = self._centres(regions, CENTRE_STEPS)
        return centres

    def off_centre(self, tolerance: float) -> Array:
        """Tell which depots are over this share of their region's radius from its centre."""
        return self._beyond(self.centres(), tolerance, self.read())

    def _centres(self, regions: Array, steps: int) -> Array:
        return self.constrain(self.view.centres(self.table, self.sites, regions, steps))

    def _beyond(self, places: Array, tolerance: float, reading: Reading) -> Array:
        allowed = np.maximum(tolerance * reading.radius, self._noise)
        return squared_norm(self.sites - places) > allowed**2
