"""A graph with demand on its nodes, and shortest paths through it.

Where edges have a direction, they run from the depots outwards, and each lies within a strongly
connected component. To measure trips towards the depots, the graph is transposed beforehand.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from ..arrays import Array, pack_keys, run_starts
from ..errors import InputError
from .sizes import MAX_NODES


class Edges(NamedTuple):
    """Edges as three arrays of one length."""

    tail: Array
    head: Array
    length: Array

    def take(self, chosen: Array) -> Edges:
        return Edges(self.tail[chosen], self.head[chosen], self.length[chosen])

    def reversed(self) -> Edges:
        return Edges(self.head, self.tail, self.length)


class Forest(NamedTuple):
    """Shortest paths from each node to the nearest of some sources."""

    distance: Array  # the path's length; infinite where there is none
    parent: Array  # the next node on it; negative at a source, and where there is none
    owner: Array  # the source's position among the sources; -1 where there is none


@dataclass(frozen=True)
class Graph:
    """The ground to be partitioned. Arrays have one entry for each node."""

    lengths: csr_matrix  # from the row to the column; a stored zero is an edge
    demand: Array  # weighs the distance to the depot
    load: Array  # counts towards balance and capacity
    sites: Array  # bool: a new depot may stand here
    directed: bool = False  # else `lengths` is symmetric
    others: tuple[Array, ...] = ()  # further loads, to be balanced together with the first

    def __len__(self) -> int:
        return len(self.demand)

    @cached_property
    def loads(self) -> Array:
        """All the loads, (nodes, loads)."""
        return np.column_stack([self.load, *self.others]) if self.others else self.load[:, None]

    @cached_property
    def component(self) -> Array:
        """The number of each node's connected component."""
        return components(self.lengths)

    @cached_property
    def inward(self) -> csr_matrix:
        """The edges into each node, by row."""
        return self.lengths.T.tocsr() if self.directed else self.lengths

    def take(self, nodes: Array) -> Graph:
        """Return the graph on these nodes alone, numbered in the order given."""
        return Graph(
            lengths=induce_subgraph(self.lengths, nodes),
            demand=self.demand[nodes],
            load=self.load[nodes],
            sites=self.sites[nodes],
            directed=self.directed,
            others=tuple(load[nodes] for load in self.others),
        )


def check_size(nodes: int, subject: str, remedy: str) -> None:
    """Refuse a graph that is past the limit, before it is built."""
    if nodes > MAX_NODES:
        raise InputError(
            f"{subject} would make a graph of {nodes:,} nodes, over the limit of {MAX_NODES:,}:"
            f" {remedy}."
        )


def join_edges(*parts: Edges) -> Edges:
    """Return the edges of all `parts` as one."""
    return Edges(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def keep_shortest_edges(edges: Edges, size: int, directed: bool = False) -> Edges:
    """Drop loops, and keep the shortest of the edges that join the same two nodes."""
    tail, head, length = edges.take(edges.tail != edges.head)
    if not directed:
        lower_end = np.minimum(tail, head)
        head = np.maximum(tail, head)
        tail = lower_end
    keys = pack_keys(tail, head, size)
    order = np.argsort(keys)
    first = run_starts(keys[order])
    shortest = np.minimum.reduceat(length[order], first) if len(first) else length
    tail, head = np.divmod(keys[order[first]], size)
    return Edges(tail, head, shortest)


def symmetric(edges: Edges, size: int) -> csr_matrix:
    """Return the matrix of lengths for edges that each occur once, in either direction."""
    tail = np.concatenate([edges.tail, edges.head], dtype=np.int32, casting="same_kind")
    head = np.concatenate([edges.head, edges.tail], dtype=np.int32, casting="same_kind")
    return csr_matrix((np.tile(edges.length.astype(float), 2), (tail, head)), shape=(size, size))


def matrix(edges: Edges, size: int, directed: bool) -> csr_matrix:
    """Return the matrix of lengths for any edges. If not `directed`, each runs both ways."""
    edges = keep_shortest_edges(edges, size, directed)
    if not directed:
        return symmetric(edges, size)
    tail, head, length = edges
    starts = np.searchsorted(tail, np.arange(size + 1)).astype(np.int32)
    return csr_matrix((length.astype(float), head.astype(np.int32), starts), shape=(size, size))


def add_leaves(lengths: csr_matrix, leaves: Edges) -> csr_matrix:
    """Return the graph with new nodes, the heads of `leaves`, each joined both ways to its tail."""
    if not len(leaves.tail):
        return lengths
    entries = lengths.tocoo()
    old_edges = Edges(entries.row, entries.col, entries.data)
    tail, head, length = join_edges(old_edges, leaves, leaves.reversed())
    size = lengths.shape[0] + len(leaves.tail)
    return csr_matrix((length, (tail.astype(np.int32), head.astype(np.int32))), (size, size))


def components(lengths: csr_matrix) -> Array:
    """Return the number of each node's component: the nodes that it can reach and return from."""
    return connected_components(lengths, connection="strong")[1]


def crossing(lengths: csr_matrix, labels: Array) -> Edges:
    """Return the edges whose ends have different labels."""
    differ = np.repeat(labels, np.diff(lengths.indptr)) != labels[lengths.indices]
    entries = np.flatnonzero(differ)
    tail = np.searchsorted(lengths.indptr, entries, side="right") - 1
    return Edges(tail, lengths.indices[entries], lengths.data[entries])


def within(lengths: csr_matrix, labels: Array, unclaimed: Array | None = None) -> csr_matrix:
    """Return the graph without edges between different labels, but for those into `unclaimed`."""
    same = np.repeat(labels, np.diff(lengths.indptr)) == labels.take(lengths.indices)
    if unclaimed is not None:
        same |= unclaimed.take(lengths.indices)
    return _filter_edges(lengths.data, lengths.indices, lengths.indptr, same)


def induce_subgraph(lengths: csr_matrix, nodes: Array, groups: Array | None = None) -> csr_matrix:
    """Return the graph on `nodes`; given each one's group, only the edges within a group."""
    new_number = np.full(lengths.shape[0], -1, np.int32)
    new_number[nodes] = np.arange(len(nodes))
    rows = lengths[nodes]
    head = new_number.take(rows.indices)
    keep = head >= 0
    if groups is not None:
        keep &= np.repeat(groups, np.diff(rows.indptr)) == groups.take(head)
    return _filter_edges(rows.data, head, rows.indptr, keep)


def _filter_edges(data: Array, heads: Array, starts: Array, keep: Array) -> csr_matrix:
    """Return the square matrix of these CSR arrays, with only the entries to `keep`."""
    size = len(starts) - 1
    dropped_before = np.searchsorted(np.flatnonzero(~keep), starts)
    starts = (starts - dropped_before).astype(np.int32)
    return csr_matrix((data[keep], heads[keep], starts), shape=(size, size))


def nearest(lengths: csr_matrix, sources: Array, limit: float = np.inf) -> Forest:
    """Return the shortest paths to the nearest of `sources`, which are distinct nodes."""
    distance, parent, source = dijkstra(
        lengths, indices=sources, min_only=True, return_predecessors=True, limit=limit
    )
    position = np.full(lengths.shape[0] + 1, -1, np.int32)  # the spare last entry is for no source
    position[sources] = np.arange(len(sources))
    return Forest(distance, parent, position[np.maximum(source, -1)])


def kept_apart(lengths: csr_matrix, labels: Array, sources: Array) -> Forest:
    """Return the shortest paths within each source's label. What those miss goes to the nearest."""
    paths = nearest(within(lengths, labels), sources)
    if paths.owner.min() >= 0:
        return paths
    return nearest(within(lengths, labels, unclaimed=paths.owner < 0), sources)
