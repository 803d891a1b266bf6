"""Gossip under limits, where a route may pass through other regions.

On one-way streets and motorways, most ways out of a place are not ways back. A region that had to
hold all of its own routes could then seldom give up or gain just the load that it should.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...model.detours import Detours
from ...model.network import Forest
from .balance import Balancing, Holding, LimitedRegions
from .centres import PathTree
from .regions import Pools

# Of the mean trip: how far beyond its own nodes a depot looks for others to take. Farther allows
# larger exchanges, and makes each search longer.
HORIZON = 0.5


class DepotPaths(NamedTuple):
    """The shortest paths from one depot. Arrays have a row for each node that its search found."""

    nodes: Array  # ascending
    distance: Array
    parent: Array

    def look_up_distances(self, nodes: Array) -> Array:
        """Return the distance to each of `nodes`: infinite if the search did not find it."""
        rows = np.minimum(np.searchsorted(self.nodes, nodes), len(self.nodes) - 1)
        return np.where(self.nodes[rows] == nodes, self.distance[rows], np.inf)


class PassingRegions(LimitedRegions):
    """Regions that each know the shortest paths from their depot, to some way beyond the border."""

    def find_first_paths(self, labels: Array | None) -> Forest:
        to_nearest = super().find_first_paths(labels=None)
        self._detours = Detours(self.graph.lengths, to_nearest.distance)
        self._horizon = HORIZON * float(np.average(to_nearest.distance, weights=self.graph.demand))
        self.distance = to_nearest.distance
        self.labels = to_nearest.owner if labels is None else labels.copy()
        self.labels[self.depots] = np.arange(self.count)
        self._paths_of_region: dict[int, DepotPaths] = {}
        self.renew_paths(np.arange(self.count))
        return Forest(self.distance, to_nearest.parent, self.labels)

    def renew_paths(self, regions: Array) -> None:
        """Search anew from each of these regions' depots, through any region."""
        for region in regions.tolist():
            self.feedback.check()
            members = np.flatnonzero(self.labels == region)
            detour = self._detours.of(members, self.distance[members]) + self._horizon
            distance, parent = self._detours.paths(self.depots[region], members, detour)
            self.distance[members] = distance[members]
            reached = np.flatnonzero(np.isfinite(distance))
            self._paths_of_region[region] = DepotPaths(reached, distance[reached], parent[reached])

    def build_path_tree(self, region: int, nodes: Array) -> PathTree:
        """Return the paths to all that is as near to a region's depot as its farthest node."""
        paths = self._paths_of_region[region]
        radius = self.distance[nodes].max() * (1 + 1e-9) + 1e-9  # with room for rounding
        is_near = paths.distance <= radius
        near_nodes = paths.nodes[is_near]
        return PathTree(
            nodes=near_nodes,
            distance=paths.distance[is_near],
            parent=paths.parent[is_near],
            in_region=self.labels[near_nodes] == region,
        )

    def measure_depot_distances(self, pools: Pools) -> Array:
        distances = np.empty((2, len(pools.nodes)))
        pool_ends = np.cumsum(np.bincount(pools.pool))
        rows_by_pool = np.split(np.argsort(pools.pool, kind="stable"), pool_ends[:-1])
        for pair, rows in zip(pools.regions.tolist(), rows_by_pool, strict=True):
            for side, region in enumerate(pair):
                paths = self._paths_of_region[region]
                distances[side, rows] = paths.look_up_distances(pools.nodes[rows])
        return distances

    def trace_split(self, pools: Pools, side: Array, depot_distances: Array) -> Forest:
        """Return the paths if nodes took these sides. Those beyond a depot's search change side.

        Each node is given as its own parent: the true ones are kept with each depot's paths.
        """
        rows = np.arange(len(side))
        side = np.where(np.isfinite(depot_distances[side, rows]), side, 1 - side)
        return Forest(depot_distances[side, rows], parent=rows, owner=2 * pools.pool + side)


class PassingBalancing(PassingRegions, Balancing):
    """The stage that brings loads within their bounds, with routes through any region."""


class PassingHolding(PassingRegions, Holding):
    """The last stage, with routes through any region."""
