"""An undirected graph with demand on its nodes, and shortest paths through it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from ..arrays import Array, ranges, run_starts
from ..errors import InputError
from .sizes import MAX_NODES


class Edges(NamedTuple):
    """Edges as three arrays of one length."""

    tail: Array
    head: Array
    length: Array

    def take(self, chosen: Array) -> Edges:
        return Edges(self.tail[chosen], self.head[chosen], self.length[chosen])


class Forest(NamedTuple):
    """Shortest paths from each node to the nearest of some sources."""

    reach: Array  # the path's length; infinite where there is none
    parent: Array  # the next node on it; negative at a source, and where there is none
    owner: Array  # the source's position among the sources; -1 where there is none


@dataclass(frozen=True)
class Graph:
    """The ground to be partitioned. Arrays have one entry for each node."""

    lengths: csr_matrix  # symmetric; a stored zero is an edge
    demand: Array  # weighs the distance to the depot
    load: Array  # counts towards balance and capacity
    sites: Array  # bool: a new depot may stand here

    def __len__(self) -> int:
        return len(self.demand)

    @cached_property
    def component(self) -> Array:
        """The number of each node's connected component."""
        return components(self.lengths)

    def take(self, nodes: Array) -> Graph:
        """Return the graph on these nodes alone, numbered in the order given."""
        lengths = induced(self.lengths, nodes)
        return Graph(lengths, self.demand[nodes], self.load[nodes], self.sites[nodes])


def check_size(nodes: int, subject: str, remedy: str) -> None:
    """Refuse a graph that is past the limit, before it is built."""
    if nodes > MAX_NODES:
        raise InputError(
            f"{subject} would make a graph of {nodes:,} nodes, over the limit of {MAX_NODES:,}:"
            f" {remedy}."
        )


def joined(*parts: Edges) -> Edges:
    """Return the edges of all `parts` as one."""
    return Edges(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def shortest_of(edges: Edges, size: int) -> Edges:
    """Drop loops, and keep the shortest of the edges that join the same two nodes."""
    tail, head, length = edges.take(edges.tail != edges.head)
    keys = np.minimum(tail, head).astype(np.int64) * size + np.maximum(tail, head)
    order = np.argsort(keys)
    first = run_starts(keys[order])
    least = np.minimum.reduceat(length[order], first) if len(first) else length
    low, high = np.divmod(keys[order[first]], size)
    return Edges(low, high, least)


def symmetric(edges: Edges, size: int) -> csr_matrix:
    """Return the matrix of lengths for edges that each occur once, in either direction."""
    tail = np.concatenate([edges.tail, edges.head], dtype=np.int32, casting="same_kind")
    head = np.concatenate([edges.head, edges.tail], dtype=np.int32, casting="same_kind")
    return csr_matrix((np.tile(edges.length.astype(float), 2), (tail, head)), shape=(size, size))


def components(lengths: csr_matrix) -> Array:
    """Return the number of each node's connected component."""
    # On a symmetric matrix strong components are the plain ones, and need no transposed copy.
    return connected_components(lengths, connection="strong")[1]


def crossing(lengths: csr_matrix, labels: Array) -> Edges:
    """Return the edges whose ends have different labels, in both directions."""
    differ = np.repeat(labels, np.diff(lengths.indptr)) != labels[lengths.indices]
    slots = np.flatnonzero(differ)
    tail = np.searchsorted(lengths.indptr, slots, side="right") - 1
    return Edges(tail, lengths.indices[slots], lengths.data[slots])


def within(lengths: csr_matrix, labels: Array) -> csr_matrix:
    """Return the graph without the edges whose ends have different labels."""
    same = np.repeat(labels, np.diff(lengths.indptr)) == labels[lengths.indices]
    return _kept(lengths.data, lengths.indices, lengths.indptr, same)


def induced(lengths: csr_matrix, nodes: Array, groups: Array | None = None) -> csr_matrix:
    """Return the graph on `nodes`; given each one's group, only the edges within a group."""
    place = np.full(lengths.shape[0], -1, np.int32)
    place[nodes] = np.arange(len(nodes))
    degree = lengths.indptr[nodes + 1] - lengths.indptr[nodes]
    slots, tail = ranges(lengths.indptr[nodes], degree)
    head = place[lengths.indices[slots]]
    keep = head >= 0
    if groups is not None:
        keep &= groups[tail] == groups[head]
    return _kept(lengths.data[slots], head, np.append(0, np.cumsum(degree)), keep)


def _kept(data: Array, heads: Array, starts: Array, keep: Array) -> csr_matrix:
    size = len(starts) - 1
    starts = (starts - np.searchsorted(np.flatnonzero(~keep), starts)).astype(np.int32)
    return csr_matrix((data[keep], heads[keep], starts), shape=(size, size))


def nearest(lengths: csr_matrix, sources: Array) -> Forest:
    """Return the shortest paths to the nearest of `sources`, which are distinct nodes."""
    reach, parent, source = dijkstra(
        lengths, indices=sources, min_only=True, return_predecessors=True
    )
    position = np.full(lengths.shape[0] + 1, -1, np.int32)
    position[sources] = np.arange(len(sources))
    return Forest(reach, parent, position[np.maximum(source, -1)])
