"""Regions of nodes, and the exchange between two of them.

The rule is that of Durham, Carli, Frasca and Bullo (arXiv 1011.1939): two adjacent regions pool
their nodes, take better centres, and split the pool by shortest path. Every node's path to its
depot then lies in its own region, so regions stay connected, and the cost never rises.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...model.history import History, Stage
from ...model.network import Edges, Forest, Graph, crossing, induced, kept_apart, nearest
from ...model.objective import Objective
from ..schedule import distinct_pairs, joined
from ..settle import Review, settle
from .centres import Tree, better_centre

BATCH_NODES = 150_000  # pools are taken together up to this size, between checks for cancelling


class Pools(NamedTuple):
    """The pooled nodes of some disjoint groups of regions, as one graph in several pieces."""

    regions: Array  # (k, regions in a group)
    nodes: Array  # ascending
    pool: Array  # each node's row in `regions`
    lengths: csr_matrix
    depots: Array  # shaped as `regions`: positions in `nodes`


class Regions:
    """A partition of a graph in which every node can reach a depot.

    The first `fixed` depots never move. Without `labels`, nodes start with their nearest depot.
    """

    stage = Stage.GOSSIP

    def __init__(
        self,
        graph: Graph,
        depots: Array,
        fixed: int,
        objective: Objective,
        feedback: Feedback,
        labels: Array | None = None,
    ) -> None:
        self.graph, self.depots, self.fixed = graph, depots.copy(), fixed
        self.objective, self.feedback = objective, feedback
        self.reach, self.parent, self.labels = self.first_paths(labels)
        self.parent[depots] = depots
        self.border = crossing(graph.lengths, self.labels)  # as it was when the sweep began
        self.changed = np.ones(self.count, bool)  # since the region last looked for a centre
        self.looked = np.zeros(self.count, bool)  # for a centre, in this sweep
        self.shift = 0.0

    def first_paths(self, labels: Array | None) -> Forest:
        if labels is None:
            return nearest(self.graph.lengths, self.depots)
        return kept_apart(self.graph.lengths, labels, self.depots)

    @property
    def count(self) -> int:
        return len(self.depots)

    @property
    def cost(self) -> float:
        return self.objective.total(self.reach, self.graph.demand)

    @property
    def loads(self) -> Array:
        return sums_by(self.labels, self.graph.load, self.count)

    def settle(self, rng: np.random.Generator, history: History, feedback: Feedback) -> bool:
        """Gossip until no pair of regions changes; return False if the sweeps run out first."""
        return not settle(self, rng, history, feedback).any()

    def pairs(self) -> Array:
        return self._pairs_along(self.border)

    def exchange(self, pairs: Array) -> int:
        pairs = self.among(pairs, self.border)
        moved = self.recentre(pairs.ravel())
        unsettled = moved[pairs].any(axis=1)
        unsettled |= np.isin(pairs[:, 0], self.among(pairs, self._shortcuts())[:, 0])
        for batch in self.batches(pairs[unsettled]):
            pools = self.pooled(batch)
            self.adopt(pools, nearest(pools.lengths, pools.depots.ravel()))
        return len(pairs)

    def review(self) -> Review:
        alone = np.setdiff1d(np.arange(self.count), self.pairs())
        self.retrace(np.flatnonzero(self.recentre(alone)))
        self.border = crossing(self.graph.lengths, self.labels)
        shift, self.shift = self.shift, 0.0
        self.looked[:] = False
        return Review(self.cost, shift, self.awake())

    def awake(self) -> Array:
        """Return the regions that may have a better centre, or a node nearer another depot."""
        awake = self.changed.copy()
        awake[self._pairs_along(self._shortcuts())] = True
        return awake

    def recentre(self, regions: Array) -> Array:
        """Move these regions' depots to better centres, once a sweep; return which moved (N,).

        The caller must then renew the paths of those that moved.
        """
        moved = np.zeros(self.count, bool)
        due = regions[self.changed[regions] & ~self.looked[regions]]
        self.changed[due], self.looked[due] = False, True
        due = np.sort(due[due >= self.fixed])
        if not len(due):
            return moved
        nodes = np.flatnonzero(np.isin(np.arange(self.count), due)[self.labels])
        nodes = nodes[np.argsort(self.labels[nodes], kind="stable")]
        members = np.split(nodes, np.searchsorted(self.labels[nodes], due[1:]))
        for region, own in zip(due, members, strict=True):
            self.feedback.check()
            depot = self.depots[region]
            site, step = better_centre(self.graph, self.tree(region, own), depot, self.objective)
            self.depots[region], moved[region] = site, site != depot
            self.shift = max(self.shift, step)
        self.changed |= moved
        return moved

    def tree(self, region: int, nodes: Array) -> Tree:
        """Return the paths to a region's `nodes`."""
        return Tree(nodes, self.reach[nodes], self.parent[nodes], np.ones(len(nodes), bool))

    def retrace(self, regions: Array) -> None:
        """Renew the paths within each of these regions."""
        for batch in self.batches(regions[:, None]):
            pools = self.pooled(batch)
            self.adopt(pools, nearest(pools.lengths, pools.depots.ravel()))

    def batches(self, groups: Array) -> list[Array]:
        """Split rows of regions into batches of about `BATCH_NODES` nodes."""
        if not len(groups):
            return []
        if len(self.graph) <= BATCH_NODES:
            return [groups]
        sizes = np.bincount(self.labels, minlength=self.count)[groups].sum(axis=1)
        return np.split(groups, np.flatnonzero(np.diff(np.cumsum(sizes) // BATCH_NODES)) + 1)

    def pooled(self, groups: Array) -> Pools:
        """Pool the nodes of each row of regions."""
        self.feedback.check()
        row = np.full(self.count, -1, np.int32)
        row[groups] = np.arange(len(groups))[:, None]
        nodes = np.flatnonzero((row >= 0)[self.labels])
        pool = row[self.labels[nodes]]
        lengths = induced(self.graph.lengths, nodes, pool)
        return Pools(groups, nodes, pool, lengths, np.searchsorted(nodes, self.depots[groups]))

    def adopt(self, pools: Pools, paths: Forest, chosen: Array | slice = slice(None)) -> None:
        """Give the chosen nodes of the pools to the depots that `paths` lead them to."""
        nodes = pools.nodes[chosen]
        labels = pools.regions.ravel()[paths.owner[chosen]]
        handed = labels != self.labels[nodes]
        if handed.any():
            self.changed[labels[handed]] = self.changed[self.labels[nodes[handed]]] = True
        self.labels[nodes] = labels
        self.reach[nodes] = paths.reach[chosen]
        self.parent[nodes] = pools.nodes[np.maximum(paths.parent[chosen], 0)]

    def among(self, pairs: Array, edges: Edges) -> Array:
        """Return those of the disjoint `pairs` that one of `edges` now joins."""
        return joined(pairs, self.labels[np.array([edges.tail, edges.head])], self.count)

    def _shortcuts(self) -> Edges:
        """Return the border's edges by which the head would be nearer to the tail's depot."""
        tail, head, length = self.border
        return self.border.take(self.reach[tail] + length < self.reach[head] * (1 - 1e-12))

    def _pairs_along(self, edges: Edges) -> Array:
        return distinct_pairs(self.labels[edges.tail], self.labels[edges.head], self.count)
