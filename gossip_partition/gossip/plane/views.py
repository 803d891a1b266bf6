"""Two views of the demand, which tell each region's load and centre while the borders move."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...arrays import Array, sums_by
from ...model.cloud import Cloud
from ...model.objective import Objective
from .centres import centres
from .edge_table import EdgeTable, Lines
from .field import DEMAND, Field
from .power_diagram import nearest_sites

NO_DEMAND = 1e-11  # of the total: less in a region is rounding error


@dataclass(frozen=True)
class RegionMeasures:
    """The state of every region."""

    demand: Array  # (N,) exactly zero in a region that has none
    radius: Array  # (N,) metres: the root mean square distance of its demand to its depot
    cost: float  # of the whole partition


class View(Protocol):
    """What a partition needs to know of the demand."""

    def redrawn(self, sites: Array, prices: Array) -> None:
        """Learn that the partition is now the power diagram of these sites."""

    def split_pairs(self, table: EdgeTable, pairs: Array, lines: Lines) -> EdgeTable:
        """Let these pairs split their unions along these lines, and return the new table."""

    def find_centres(self, table: EdgeTable, sites: Array, regions: Array, steps: int) -> Array:
        """Return the centres of `regions`: exact, or else `steps` of descent from their sites."""

    def measure(self, table: EdgeTable, sites: Array) -> RegionMeasures:
        """Return each region's demand and radius, and the cost."""


class GridView:
    """Demand on a grid. It finds only centroids, in time that grows with a region's border."""

    def __init__(self, field: Field, total: float, count: int) -> None:
        self.field = field
        self.total = total  # of the demand
        # (N, 4) what the grid gets wrong about each region's moments, once `calibrate` has told it.
        self.correction = np.zeros((count, 4))

    def measure_moments(self, table: EdgeTable) -> Array:
        """Return each region's corrected moments, (N, 4)."""
        return table.region_moments(self.field) + self.correction

    def measure_loads(self, table: EdgeTable) -> Array:
        """Return each region's corrected demand, (N,)."""
        return self.measure_moments(table)[:, DEMAND]

    def calibrate(self, table: EdgeTable, true_demand: Cloud) -> None:
        """Make the moments of the present regions those of their true demand."""
        true_moments = self.field.moments_of(true_demand, table.count)
        self.correction = true_moments - table.region_moments(self.field)

    def refill(self, table: EdgeTable, true_demand: Cloud) -> None:
        """Refill the grid from points that resolve each region, however little demand it has."""
        xs, ys = self.field.grid_lines
        del self.field  # before another as large is made
        self.field = Field.of(true_demand, xs, ys)
        table.moments[:] = np.nan
        self.calibrate(table, true_demand)

    def credit(self, demand: Array, sites: Array) -> None:
        """Count this much more demand, which may be negative, at each region's site."""
        at_sites = Cloud(sites, demand, np.arange(len(sites)))
        self.correction = self.correction + self.field.moments_of(at_sites, len(sites))

    def redrawn(self, sites: Array, prices: Array) -> None:
        """Do nothing: a grid knows the regions only by the table that it is given."""

    def split_pairs(self, table: EdgeTable, pairs: Array, lines: Lines) -> EdgeTable:
        return table.exchanged(pairs, lines, self.field)

    def find_centres(self, table: EdgeTable, sites: Array, regions: Array, steps: int) -> Array:
        moments = self.measure_moments(table)[regions]
        has_demand = moments[:, DEMAND] > NO_DEMAND * self.total
        centroids = sites[regions]  # a region with no demand keeps its site
        centroids[has_demand] = self.field.centroids(moments[has_demand])
        return centroids

    def measure(self, table: EdgeTable, sites: Array) -> RegionMeasures:
        moments = self.measure_moments(table)
        has_demand = moments[:, DEMAND] > NO_DEMAND * self.total
        demand = np.where(has_demand, moments[:, DEMAND], 0.0)
        costs = np.where(has_demand, np.maximum(self.field.costs(moments, sites), 0), 0.0)
        radius = np.sqrt(costs / np.where(has_demand, demand, 1))
        return RegionMeasures(demand, radius, cost=float(costs.sum() / self.total))


class PointView:
    """Demand as points. It finds any objective's centres, in time that grows with their number."""

    def __init__(self, cloud: Cloud, objective: Objective) -> None:
        self.members = Cloud(cloud.xy, cloud.weight, cloud.owner.copy())  # owned by their regions
        self.objective = objective

    def redrawn(self, sites: Array, prices: Array) -> None:
        self.members.owner[:] = nearest_sites(self.members.xy, sites, prices)

    def split_pairs(self, table: EdgeTable, pairs: Array, lines: Lines) -> EdgeTable:
        pair = table.index_pairs(pairs)[self.members.owner]
        pooled = np.flatnonzero(pair >= 0)
        pair = pair[pooled]
        beyond = lines.height(pair, self.members.xy.take(pooled, 0)) > 0
        self.members.owner[pooled] = pairs.ravel()[2 * pair + beyond]  # a quick pairs[pair, beyond]
        return table.exchanged(pairs, lines)

    def find_centres(self, table: EdgeTable, sites: Array, regions: Array, steps: int) -> Array:
        chosen = np.zeros(len(sites), bool)
        chosen[regions] = True
        members = self.members.take(chosen[self.members.owner])
        return centres(self.objective, members, sites, steps)[regions]

    def measure(self, table: EdgeTable, sites: Array) -> RegionMeasures:
        members = self.members
        trips = members.trips(sites)
        demand = sums_by(members.owner, members.weight, len(sites))
        squared_trips = sums_by(members.owner, members.weight * trips**2, len(sites))
        radius = np.sqrt(squared_trips / np.maximum(demand, 1e-300))
        return RegionMeasures(demand, radius, cost=self.objective.total(trips, members.weight))
