"""The state of a simulation: a partition with its coast, and each region's centroid."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, squared_norm
from ..gossip.plane.coast import regions_at
from ..gossip.plane.edge_table import OUTSIDE, EdgeTable, Lines
from ..gossip.plane.field import Field
from ..model.cloud import Cloud
from .outlines import outline, pieces_of, tidy, without_specks

NOISE = 1e-10  # of the territory's size: a shorter distance is rounding error
SAME_PLACE = 1e-6  # of that size: closer centroids coincide, but for the projection


class State:
    """A partition of the territory, in the plane.

    Demand is one unit per m² and integrated exactly, unless `demand` gives it as points. Each
    point then has its region as its owner, which the maps keep up to date.
    """

    def __init__(self, table: EdgeTable, demand: Cloud | None = None) -> None:
        low, high = table.start.min(axis=0), table.start.max(axis=0)
        self.size = float(np.hypot(*(high - low)))
        self.noise = NOISE * self.size
        xs, ys = np.linspace(low - 0.01 * self.size, high + 0.0137 * self.size, 3).T
        self._ground = Field(xs, ys, np.outer(np.diff(ys), np.diff(xs)))
        self.count = table.count
        self.members = None if demand is None else _owned(demand, table)
        self.centroids = np.zeros((self.count, 2))
        self.pieces = np.zeros(self.count, np.int64)
        self._held = np.zeros((self.count, 4))  # the moments of each region's demand
        self.redraw(table, np.arange(self.count))
        self.width = float(np.sqrt(self.areas.mean()))  # of an average region

    def redraw(self, table: EdgeTable, regions: Array) -> None:
        """Take on a table in which these regions have changed."""
        self.table = tidy(without_specks(table, self.noise), regions, self.noise)
        ground = self.table.region_moments(self._ground)
        self.areas = ground[:, 0]
        if self.members is None:
            self._held = ground
        else:
            own = self.members.take(self.rows_of(regions))
            self._held[regions] = self._ground.moments_of(own, self.count)[regions]
        # The paper's demand is positive everywhere. A region with none has its area's centroid.
        moments = np.where(self._held[:, :1] > 0, self._held, ground)
        solid = regions[self.areas[regions] > self.noise * self.size]
        self.centroids[solid] = self._ground.centroids(moments[solid])
        self.pieces[regions] = [pieces_of(self.table, each, self.noise**2) for each in regions]

    def rows_of(self, regions: Array) -> Array:
        """Return the rows of the points of demand that these regions hold."""
        if self.members is None:
            return np.zeros(0, int)
        chosen = np.zeros(self.count, bool)
        chosen[regions] = True
        return np.flatnonzero(chosen[self.members.owner])

    @property
    def vertices(self) -> Array:
        """The number of each region's vertices, with those where two neighbours meet it."""
        return np.bincount(self.table.sides.ravel() + 1, minlength=self.count + 1)[1:]

    @property
    def shares(self) -> Array:
        """Each region's share of the demand."""
        return self._held[:, 0] / self._held[:, 0].sum()

    @property
    def cost(self) -> float:
        """The paper's H for each unit of demand: the mean squared distance to a centroid."""
        costs = self._ground.costs(self._held, self.centroids)
        return max(float(costs.sum() / self._held[:, 0].sum()), 0.0)

    def separation(self, first: int, second: int) -> float:
        """Return the distance between two centroids: exactly zero if they coincide."""
        distance = float(np.hypot(*(self.centroids[second] - self.centroids[first])))
        return distance if distance > SAME_PLACE * self.size else 0.0

    def coincident(self) -> bool:
        """Tell whether any two centroids coincide."""
        return bool(cKDTree(self.centroids).query_pairs(SAME_PLACE * self.size))

    def bisector(self, first: int, second: int, shift: float = 0.0) -> Lines:
        """Return the bisector of two distinct centroids, moved `shift` towards the second."""
        one, other = self.centroids[first], self.centroids[second]
        normal = (other - one) / np.hypot(*(other - one))
        return Lines(normal[None], ((one + other) / 2 + shift * normal)[None])

    def overreach(self, region: int, table: EdgeTable | None = None) -> Array:
        """Return how far a region reaches past its bisector with each region; 0 if it has none."""
        own = self.centroids[region]
        corners = outline(table or self.table, region)[0] - own
        offsets = self.centroids - own
        distance = np.sqrt(squared_norm(offsets))
        distinct = distance > SAME_PLACE * self.size
        reach = (corners @ offsets.T).max(axis=0, initial=0) / np.where(distinct, distance, 1)
        return np.where(distinct, reach - distance / 2, 0)


def _owned(demand: Cloud, table: EdgeTable) -> Cloud:
    """Give each point its region. One just off the coast has that of the nearest edge's middle."""
    owner = regions_at(table, demand.xy)
    astray = (owner <= OUTSIDE) | (owner >= table.count)
    nearest = cKDTree((table.start + table.end) / 2).query(demand.xy[astray])[1]
    owner[astray] = table.sides[nearest, 0]
    return Cloud(demand.xy, demand.weight, owner)
