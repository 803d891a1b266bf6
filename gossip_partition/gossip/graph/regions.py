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
from ...model.network import Edges, Forest, Graph, crossing, induce_subgraph, kept_apart, nearest
from ...model.objective import Objective
from ..schedule import distinct_pairs, select_adjacent
from ..settle import Review, settle
from .centres import ROUNDING, PathTree, find_better_centre

# Pools are searched together up to this many nodes. More is quicker, but slower to cancel.
BATCH_NODES = 150_000


class Pools(NamedTuple):
    """The pooled nodes of some disjoint groups of regions, as one graph in several pieces."""

    regions: Array  # (pools, regions in a pool)
    nodes: Array  # (n,) ascending: their numbers in the whole graph
    pool: Array  # (n,) each node's row in `regions`
    lengths: csr_matrix  # (n, n) the edges within each pool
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
        self.graph = graph
        self.depots = depots.copy()  # (N,) nodes
        self.fixed_count = fixed
        self.objective = objective
        self.feedback = feedback

        paths = self.find_first_paths(labels)
        self.labels = paths.owner  # (nodes,) each node's region
        self.distance = paths.distance  # (nodes,) each node's distance to its depot
        self.parent = paths.parent  # (nodes,) the next node on the way there
        self.parent[depots] = depots

        self.border = crossing(graph.lengths, self.labels)  # as it was when the sweep began
        self.changed = np.ones(self.count, bool)  # since the region last looked for a centre
        self.has_sought_centre = np.zeros(self.count, bool)  # in this sweep
        self.largest_shift = 0.0  # of a depot, in this sweep

    def find_first_paths(self, labels: Array | None) -> Forest:
        """Return the paths with which the partition starts."""
        if labels is None:
            return nearest(self.graph.lengths, self.depots)
        return kept_apart(self.graph.lengths, labels, self.depots)

    @property
    def count(self) -> int:
        return len(self.depots)

    @property
    def cost(self) -> float:
        return self.objective.total(self.distance, self.graph.demand)

    @property
    def loads(self) -> Array:
        """Each region's first load, (N,)."""
        return sums_by(self.labels, self.graph.load, self.count)

    def settle(self, rng: np.random.Generator, history: History, feedback: Feedback) -> bool:
        """Gossip until no pair of regions changes; return False if the sweeps run out first."""
        still_awake = settle(self, rng, history, feedback)
        return not still_awake.any()

    def pairs(self) -> Array:
        """Return the adjacent pairs of regions, (m, 2)."""
        return self._list_pairs_along(self.border)

    def exchange(self, pairs: Array) -> int:
        """Let those of these disjoint pairs that are still adjacent exchange; return how many."""
        pairs = self.select_pairs_along(pairs, self.border)
        depot_moved = self.recentre(pairs.ravel())
        # A pair's split can change only if a depot has moved, or a node is nearer to the other one.
        with_shortcut = self.select_pairs_along(pairs, self._find_shortcuts())
        may_change = depot_moved[pairs].any(axis=1) | np.isin(pairs[:, 0], with_shortcut[:, 0])
        self._split_by_nearest_depot(pairs[may_change])
        return len(pairs)

    def review(self) -> Review:
        """End a sweep. Regions with no neighbour have met nobody, so they are recentred here."""
        isolated = np.setdiff1d(np.arange(self.count), self.pairs())
        depot_moved = self.recentre(isolated)
        self.renew_paths(np.flatnonzero(depot_moved))
        self.border = crossing(self.graph.lengths, self.labels)
        review = Review(self.cost, self.largest_shift, self.find_awake())
        self.largest_shift = 0.0
        self.has_sought_centre[:] = False
        return review

    def find_awake(self) -> Array:
        """Return which regions may have a better centre, or a node nearer another depot, (N,)."""
        awake = self.changed.copy()
        awake[self._list_pairs_along(self._find_shortcuts())] = True
        return awake

    def recentre(self, regions: Array) -> Array:
        """Move these regions' depots to better centres, once a sweep; return which moved, (N,).

        The caller must then renew the paths of those that moved.
        """
        moved = np.zeros(self.count, bool)
        due = regions[self.changed[regions] & ~self.has_sought_centre[regions]]
        self.changed[due] = False
        self.has_sought_centre[due] = True
        movable = np.sort(due[due >= self.fixed_count])
        if not len(movable):
            return moved
        for region, nodes in zip(movable, self._list_nodes_of(movable), strict=True):
            self.feedback.check()
            depot = self.depots[region]
            tree = self.build_path_tree(region, nodes)
            centre, shift = find_better_centre(self.graph, tree, depot, self.objective)
            self.depots[region] = centre
            moved[region] = centre != depot
            self.largest_shift = max(self.largest_shift, shift)
        self.changed |= moved
        return moved

    def build_path_tree(self, region: int, nodes: Array) -> PathTree:
        """Return the paths from a region's depot to its `nodes`."""
        in_region = np.ones(len(nodes), bool)
        return PathTree(nodes, self.distance[nodes], self.parent[nodes], in_region)

    def renew_paths(self, regions: Array) -> None:
        """Find the shortest paths within each of these regions anew."""
        self._split_by_nearest_depot(regions[:, None])

    def split_into_batches(self, groups: Array) -> list[Array]:
        """Split rows of regions into batches of about `BATCH_NODES` nodes."""
        if not len(groups):
            return []
        if len(self.graph) <= BATCH_NODES:
            return [groups]
        region_sizes = np.bincount(self.labels, minlength=self.count)
        group_sizes = region_sizes[groups].sum(axis=1)
        batch_of_group = np.cumsum(group_sizes) // BATCH_NODES
        return np.split(groups, np.flatnonzero(np.diff(batch_of_group)) + 1)

    def pool_nodes(self, groups: Array) -> Pools:
        """Pool the nodes of each row of regions."""
        self.feedback.check()
        pool_of_region = np.full(self.count, -1, np.int32)
        pool_of_region[groups] = np.arange(len(groups))[:, None]
        is_pooled = pool_of_region >= 0
        nodes = np.flatnonzero(is_pooled[self.labels])
        pool = pool_of_region[self.labels[nodes]]
        return Pools(
            regions=groups,
            nodes=nodes,
            pool=pool,
            lengths=induce_subgraph(self.graph.lengths, nodes, pool),
            depots=np.searchsorted(nodes, self.depots[groups]),
        )

    def adopt_paths(self, pools: Pools, paths: Forest, chosen: Array | slice = slice(None)) -> None:
        """Give the `chosen` nodes of the pools to the depots that `paths` lead them to."""
        nodes = pools.nodes[chosen]
        new_labels = pools.regions.ravel()[paths.owner[chosen]]
        changes_region = new_labels != self.labels[nodes]
        if changes_region.any():
            self.changed[self.labels[nodes[changes_region]]] = True
            self.changed[new_labels[changes_region]] = True
        self.labels[nodes] = new_labels
        self.distance[nodes] = paths.distance[chosen]
        # A depot's parent is negative in `paths`. It is never followed, so any node will do.
        self.parent[nodes] = pools.nodes[np.maximum(paths.parent[chosen], 0)]

    def select_pairs_along(self, pairs: Array, edges: Edges) -> Array:
        """Return those of the disjoint `pairs` that one of `edges` now joins."""
        sides = self.labels[np.array([edges.tail, edges.head])]
        return select_adjacent(pairs, sides, self.count)

    def _split_by_nearest_depot(self, groups: Array) -> None:
        """Pool each row of regions, and give each node to the nearest depot of its pool."""
        for batch in self.split_into_batches(groups):
            pools = self.pool_nodes(batch)
            self.adopt_paths(pools, nearest(pools.lengths, pools.depots.ravel()))

    def _list_nodes_of(self, regions: Array) -> list[Array]:
        """Return the ascending nodes of each of these ascending regions."""
        is_listed = np.isin(np.arange(self.count), regions)
        nodes = np.flatnonzero(is_listed[self.labels])
        nodes = nodes[np.argsort(self.labels[nodes], kind="stable")]
        return np.split(nodes, np.searchsorted(self.labels[nodes], regions[1:]))

    def _find_shortcuts(self) -> Edges:
        """Return the border's edges by which the head would be nearer to the tail's depot."""
        tail, head, length = self.border
        by_way_of_tail = self.distance[tail] + length
        return self.border.take(by_way_of_tail < self.distance[head] * (1 - ROUNDING))

    def _list_pairs_along(self, edges: Edges) -> Array:
        """Return the pairs of regions that `edges` join, (m, 2)."""
        return distinct_pairs(self.labels[edges.tail], self.labels[edges.head], self.count)
