"""The state of a simulation: a partition with its coast, and each region's centroid."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, squared_norm
from ..gossip.plane.coast import regions_at
from ..gossip.plane.edge_table import OUTSIDE, EdgeTable, Lines
from ..gossip.plane.field import Field
from ..model.cloud import Cloud
from .outlines import collapse_short_edges, count_pieces, drop_collinear_vertices, trace_outline

NEGLIGIBLE = 1e-10  # of the territory's diagonal: a shorter distance is rounding error
SAME_PLACE = 1e-6  # of that diagonal: closer centroids coincide, but for the projection


class SimulationState:
    """A partition of the territory, in the plane. Lengths are in metres.

    Demand is one unit per m² and integrated exactly, unless `demand` gives it as points. Each
    point then has its region as its owner, which the maps keep up to date.
    """

    def __init__(self, table: EdgeTable, demand: Cloud | None = None) -> None:
        low = table.start.min(axis=0)
        high = table.start.max(axis=0)
        self.diagonal = float(np.hypot(*(high - low)))
        self.negligible_length = NEGLIGIBLE * self.diagonal
        # One unit per m², on 2 × 2 cells. Unequal margins keep their edges off the centre lines.
        xs, ys = np.linspace(low - 0.01 * self.diagonal, high + 0.0137 * self.diagonal, 3).T
        self._uniform_field = Field(xs, ys, np.outer(np.diff(ys), np.diff(xs)))

        self.count = table.count
        self.demand_points = None if demand is None else _assign_points(demand, table)
        self.centroids = np.zeros((self.count, 2))
        self.piece_counts = np.zeros(self.count, np.int64)
        self._demand_moments = np.zeros((self.count, 4))  # the first column is the demand itself
        self.redraw_regions(table, np.arange(self.count))
        self.region_width = float(np.sqrt(self.areas.mean()))  # on average

    @property
    def vertex_counts(self) -> Array:
        """The number of each region's vertices, with those where two neighbours meet it."""
        return np.bincount(self.table.sides.ravel() + 1, minlength=self.count + 1)[1:]

    @property
    def shares(self) -> Array:
        """Each region's share of the demand."""
        demand = self._demand_moments[:, 0]
        return demand / demand.sum()

    @property
    def cost(self) -> float:
        """The paper's H for each unit of demand: the mean squared distance to a centroid."""
        costs = self._uniform_field.costs(self._demand_moments, self.centroids)
        total_demand = self._demand_moments[:, 0].sum()
        return max(float(costs.sum() / total_demand), 0.0)

    def redraw_regions(self, table: EdgeTable, regions: Array) -> None:
        """Take on a table in which these regions have changed, and measure them anew."""
        negligible = self.negligible_length
        table = collapse_short_edges(table, negligible)
        self.table = drop_collinear_vertices(table, regions, negligible)
        area_moments = self.table.region_moments(self._uniform_field)
        self.areas = area_moments[:, 0]
        if self.demand_points is None:
            self._demand_moments = area_moments
        else:
            points = self.demand_points.take(self._find_points_in(self.demand_points, regions))
            point_moments = self._uniform_field.moments_of(points, self.count)
            self._demand_moments[regions] = point_moments[regions]

        # The paper's demand is positive everywhere. A region with none has its area's centroid.
        has_demand = self._demand_moments[:, :1] > 0
        moments = np.where(has_demand, self._demand_moments, area_moments)
        with_ground = regions[self.areas[regions] > negligible * self.diagonal]
        self.centroids[with_ground] = self._uniform_field.centroids(moments[with_ground])
        for region in regions:
            self.piece_counts[region] = count_pieces(self.table, region, least_area=negligible**2)

    def transfer_demand_points(self, giver: int, taker: int, line: Lines) -> None:
        """Give the taker those of the giver's points that are beyond one line."""
        points = self.demand_points
        if points is None:
            return
        rows = self._find_points_in(points, np.array([giver]))
        is_beyond = (points.xy[rows] - line.through[0]) @ line.normal[0] > 0
        points.owner[rows[is_beyond]] = taker

    def centroid_distance(self, first: int, second: int) -> float:
        """Return the distance between two centroids: exactly zero if they coincide."""
        distance = float(np.hypot(*(self.centroids[second] - self.centroids[first])))
        return distance if distance > SAME_PLACE * self.diagonal else 0.0

    def has_coincident_centroids(self) -> bool:
        return bool(cKDTree(self.centroids).query_pairs(SAME_PLACE * self.diagonal))

    def bisector(self, first: int, second: int, shift: float = 0.0) -> Lines:
        """Return the bisector of two distinct centroids, moved `shift` towards the second."""
        offset = self.centroids[second] - self.centroids[first]
        normal = offset / np.hypot(*offset)
        midpoint = (self.centroids[first] + self.centroids[second]) / 2
        return Lines(normal[None], (midpoint + shift * normal)[None])

    def measure_overshoots(self, region: int, table: EdgeTable | None = None) -> Array:
        """Return how far a region extends past its bisector with each region, (N,).

        That is negative where it stops short, and zero where there is no bisector.
        """
        centroid = self.centroids[region]
        corners = trace_outline(table or self.table, region)[0] - centroid
        offsets = self.centroids - centroid
        distance = np.sqrt(squared_norm(offsets))
        is_distinct = distance > SAME_PLACE * self.diagonal
        largest_products = (corners @ offsets.T).max(axis=0, initial=0)
        extent_towards = largest_products / np.where(is_distinct, distance, 1)
        return np.where(is_distinct, extent_towards - distance / 2, 0)

    def _find_points_in(self, points: Cloud, regions: Array) -> Array:
        """Return the rows of the points that these regions own."""
        is_chosen = np.zeros(self.count, bool)
        is_chosen[regions] = True
        return np.flatnonzero(is_chosen[points.owner])


def _assign_points(demand: Cloud, table: EdgeTable) -> Cloud:
    """Give each point its region. One just off the coast has that of the nearest edge's middle."""
    owner = regions_at(table, demand.xy)
    is_outside = (owner <= OUTSIDE) | (owner >= table.count)
    midpoints = (table.start + table.end) / 2
    _, nearest_edge = cKDTree(midpoints).query(demand.xy[is_outside])
    owner[is_outside] = table.sides[nearest_edge, 0]
    return Cloud(demand.xy, demand.weight, owner)
