"""The paper's gossip coverage algorithm, on regions that are bounded by straight edges."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...arrays import Array, squared_norm
from ...model.history import Stage
from ..schedule import select_adjacent
from ..settle import Review
from .edge_table import EdgeTable, Lines
from .views import RegionMeasures, View

TOLERANCE = 0.005  # a region is settled once its depot stays within this share of its radius
ROUNDING = 1e-9  # of the table's extent: a shorter distance is rounding error
# Steps of descent towards a centre that is not a centroid. More come nearer, and take longer.
CENTRE_STEPS = 3  # after an exchange
LONE_CENTRE_STEPS = 15  # after a sweep, for a region that has no neighbour


class EdgePartition:
    """Regions that exchange along bisectors.

    After an exchange, each `free` depot is the point nearest to its region's centre that
    `constrain` allows.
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
        self.table = table
        self.view = view
        self.sites = sites.copy()  # (N, 2) the depots
        self.free = free  # (N,) which of them may move
        self.constrain = constrain
        self.prices = np.zeros(len(sites))  # (N,) in m²; under a limit, they shift the bisectors
        self.tolerance = TOLERANCE
        self._sites_when_last_awake = sites.copy()
        self._sites_before_sweep = sites.copy()
        self._least_distance = ROUNDING * np.ptp(table.start, axis=0).max()

    @property
    def count(self) -> int:
        return len(self.sites)

    def pairs(self) -> Array:
        return self.table.pairs()

    def exchange(self, pairs: Array) -> int:
        """Apply the paper's map T_ij to those of these disjoint pairs that are adjacent.

        With each depot at its region's centroid Cd, and H(a; b) the points nearer to a than to b:

            if Cd(v_i) = Cd(v_j), nothing changes; otherwise
            v_i := (v_i ∪ v_j) ∩ H(Cd(v_i); Cd(v_j))
            v_j := (v_i ∪ v_j) ∩ H(Cd(v_j); Cd(v_i))

        Returns how many pairs exchanged.
        """
        pairs = select_adjacent(pairs, self.table.sides.T, self.count)
        pairs = self.drop_coincident(pairs)
        if len(pairs):
            self.split(pairs, self.choose_lines(pairs))
        return len(pairs)

    def drop_coincident(self, pairs: Array) -> Array:
        """Return the pairs whose depots are distinct, and so have a bisector."""
        first, second = self.sites[pairs.T]
        return pairs[squared_norm(first - second) > self._least_distance**2]

    def choose_lines(self, pairs: Array) -> Lines:
        """Return the line along which each pair splits its union."""
        return Lines.bisectors(pairs, self.sites, self.prices)

    def split(self, pairs: Array, lines: Lines) -> None:
        """Split each pair's union along its line, and move the depots to the new centres."""
        self.table = self.view.split_pairs(self.table, pairs, lines)
        self.recentre(pairs.ravel())

    def recentre(self, regions: Array, steps: int = CENTRE_STEPS) -> None:
        """Move the free depots of these regions to their centres."""
        regions = regions[self.free[regions]]
        if len(regions):
            self.sites[regions] = self._find_allowed_centres(regions, steps)

    def read(self) -> RegionMeasures:
        """Measure the regions as they are now."""
        return self.view.measure(self.table, self.sites)

    def review(self) -> Review:
        """Close a sweep. A region is awake if its depot has moved far since it last was."""
        # A region with no neighbour has nobody to exchange with, and takes its centre alone.
        lone_regions = np.setdiff1d(np.arange(self.count), self.pairs())
        self.recentre(lone_regions, LONE_CENTRE_STEPS)

        shift = np.sqrt(squared_norm(self.sites - self._sites_before_sweep).max())
        self._sites_before_sweep = self.sites.copy()

        measures = self.read()
        awake = self._are_far_from(self._sites_when_last_awake, self.tolerance, measures)
        self._sites_when_last_awake[awake] = self.sites[awake]
        return Review(measures.cost, shift, awake)

    def find_centres(self) -> Array:
        """Return where each depot would go if its region were to exchange, (N, 2)."""
        centres = self.sites.copy()
        regions = np.flatnonzero(self.free)
        centres[regions] = self._find_allowed_centres(regions, CENTRE_STEPS)
        return centres

    def are_off_centre(self, tolerance: float) -> Array:
        """Tell which depots are over this share of their region's radius from its centre."""
        return self._are_far_from(self.find_centres(), tolerance, self.read())

    def _find_allowed_centres(self, regions: Array, steps: int) -> Array:
        return self.constrain(self.view.find_centres(self.table, self.sites, regions, steps))

    def _are_far_from(self, places: Array, tolerance: float, measures: RegionMeasures) -> Array:
        """Tell which depots are over this share of their region's radius from their places."""
        allowed = np.maximum(tolerance * measures.radius, self._least_distance)
        return squared_norm(self.sites - places) > allowed**2
