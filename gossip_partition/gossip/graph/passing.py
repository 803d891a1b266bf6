"""Gossip under limits, where a route may pass through other regions.

On one-way streets and motorways, most ways out of a place are not ways back. A region that had to
hold all of its own routes could then seldom give up or gain just the load that it should.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...model.detours import Detours
from ...model.network import Forest
from .balance import Balancing, Holding, LimitedRegions
from .centres import Tree
from .regions import Pools

HORIZON = 0.5  # of the mean trip: how far beyond its own nodes a depot looks for others to take


class Passing(LimitedRegions):
    """Regions that each know the shortest paths from their depot, to some way beyond the border."""

    def first_paths(self, labels: Array | None) -> Forest:
        paths = super().first_paths(None)
        self._detours = Detours(self.graph.lengths, paths.reach)
        self._horizon = HORIZON * float(np.average(paths.reach, weights=self.graph.demand))
        self.reach, self.labels = paths.reach, paths.owner if labels is None else labels.copy()
        self.labels[self.depots] = np.arange(self.count)
        self._seen: dict[int, tuple[Array, Array, Array]] = {}  # nodes, reach and parent
        self.retrace(np.arange(self.count))
        return Forest(self.reach, paths.parent, self.labels)

    def retrace(self, regions: Array) -> None:
        for region in regions.tolist():
            self.feedback.check()
            own = np.flatnonzero(self.labels == region)
            detour = self._detours.of(own, self.reach[own]) + self._horizon
            reach, parent = self._detours.paths(self.depots[region], own, detour)
            self.reach[own], nodes = reach[own], np.flatnonzero(np.isfinite(reach))
            self._seen[region] = nodes, reach[nodes], parent[nodes]

    def tree(self, region: int, nodes: Array) -> Tree:
        seen = self._seen[region]
        near = seen[1] <= self.reach[nodes].max() * (1 + 1e-9) + 1e-9
        nodes, reach, parent = (values[near] for values in seen)
        return Tree(nodes, reach, parent, self.labels[nodes] == region)

    def reaches(self, pools: Pools) -> Array:
        found, order = np.empty((2, len(pools.nodes))), np.argsort(pools.pool, kind="stable")
        members = np.split(order, np.cumsum(np.bincount(pools.pool))[:-1])
        for pair, rows in zip(pools.regions.tolist(), members, strict=True):
            for side, (nodes, reach, _) in enumerate(self._seen[region] for region in pair):
                place = np.minimum(np.searchsorted(nodes, pools.nodes[rows]), len(nodes) - 1)
                found[side, rows] = np.where(
                    nodes[place] == pools.nodes[rows], reach[place], np.inf
                )
        return found

    def split(self, pools: Pools, side: Array, reaches: Array) -> Forest:
        rows = np.arange(len(side))
        side = np.where(np.isfinite(reaches[side, rows]), side, 1 - side)
        return Forest(reaches[side, rows], rows, 2 * pools.pool + side)


class PassingBalancing(Passing, Balancing):
    pass


class PassingHolding(Passing, Holding):
    pass
