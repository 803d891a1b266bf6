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
from .field import Field
from .power_diagram import nearest_sites

NO_DEMAND = 1e-11  # of the total: less in a region is rounding error


@dataclass(frozen=True)
class Reading:
    """The state of every region."""

    demand: Array  # (N,) exactly zero in a region that has none
    radius: Array  # (N,) the root mean square distance of its demand to its site
    cost: float


class View(Protocol):
    def redrawn(self, sites: Array, prices: Array) -> None:
        """Learn that the partition is now the power diagram of these sites."""

    def exchanged(self, table: EdgeTable, pairs: Array, lines: Lines) -> EdgeTable:
        """Return the table after these pairs split their unions along these lines."""

    def centres(self, table: EdgeTable, sites: Array, regions: Array, steps: int) -> Array:
        """Return the centres of `regions`, in `steps` from their sites where that takes steps."""

    def read(self, table: EdgeTable, sites: Array) -> Reading: ...


class GridView:
    """Centroids from the integrals along a region's edges, at the cost of its border."""

    def __init__(self, field: Field, total: float, count: int) -> None:
        self.field, self.total = field, total
        # What the grid gets wrong about each region's moments, once the source has been asked.
        self.correction = np.zeros((count, 4))

    def moments(self, table: EdgeTable) -> Array:
        return table.region_moments(self.field) + self.correction

    def calibrate(self, table: EdgeTable, truth: Cloud) -> None:
        """Make the moments of the present regions those of their true demand."""
        true_moments = self.field.moments_of(truth, table.count)
        self.correction = true_moments - table.region_moments(self.field)

    def refill(self, table: EdgeTable, truth: Cloud) -> None:
        """Refill the grid from points that resolve each region, however little demand it has."""
        lines = self.field.lines
        del self.field  # before another as large is made
        self.field = Field.of(truth, *lines)
        table.moments[:] = np.nan
        self.calibrate(table, truth)

    def credit(self, demand: Array, sites: Array) -> None:
        """Count this much more demand, which may be negative, at each region's site."""
        at_sites = Cloud(sites, demand, np.arange(len(sites)))
        self.correction = self.correction + self.field.moments_of(at_sites, len(sites))

    def redrawn(self, sites: Array, prices: Array) -> None:
        pass

    def exchanged(self, table: EdgeTable, pairs: Array, lines: Lines) -> EdgeTable:
        return table.exchanged(pairs, lines, self.field)

    def centres(self, table: EdgeTable, sites: Array, regions: Array, steps: int) -> Array:
        moments, found = self.moments(table)[regions], sites[regions]
        holds = moments[:, 0] > NO_DEMAND * self.total
        found[holds] = self.field.centroids(moments[holds])
        return found

    def read(self, table: EdgeTable, sites: Array) -> Reading:
        moments = self.moments(table)
        holds = moments[:, 0] > NO_DEMAND * self.total
        costs = np.maximum(self.field.costs(moments, sites), 0) * holds
        radius = np.sqrt(costs / np.where(holds, moments[:, 0], 1))
        return Reading(moments[:, 0] * holds, radius, float(costs.sum() / self.total))


class PointView:
    """Any objective's centres from the points in a region, at the cost of its area."""

    def __init__(self, cloud: Cloud, objective: Objective) -> None:
        self.members, self.objective = Cloud(cloud.xy, cloud.weight, cloud.owner.copy()), objective

    def redrawn(self, sites: Array, prices: Array) -> None:
        self.members.owner[:] = nearest_sites(self.members.xy, sites, prices)

    def exchanged(self, table: EdgeTable, pairs: Array, lines: Lines) -> EdgeTable:
        line = table.pair_index(pairs)[self.members.owner]
        rows = np.flatnonzero(line >= 0)
        line = line[rows]
        beyond = lines.height(line, self.members.xy.take(rows, 0)) > 0
        self.members.owner[rows] = pairs.ravel()[2 * line + beyond]
        return table.exchanged(pairs, lines)

    def centres(self, table: EdgeTable, sites: Array, regions: Array, steps: int) -> Array:
        chosen = np.zeros(len(sites), bool)
        chosen[regions] = True
        members = self.members.take(chosen[self.members.owner])
        return centres(self.objective, members, sites, steps)[regions]

    def read(self, table: EdgeTable, sites: Array) -> Reading:
        owner, weight = self.members.owner, self.members.weight
        demand = sums_by(owner, weight, len(sites))
        trips = self.members.trips(sites)
        radius = np.sqrt(sums_by(owner, weight * trips**2, len(sites)) / np.maximum(demand, 1e-300))
        return Reading(demand, radius, self.objective.total(trips, weight))
