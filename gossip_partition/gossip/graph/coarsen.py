"""Smaller graphs that stand for a large one."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array, least_by, sums_by
from ...feedback import Feedback
from ...model.network import Edges, Graph, crossing, matrix, nearest

# How many times smaller a level is than the last, at most and at least. Long steps make fewer
# levels, but leave more for gossip to mend on each.
MAX_SHRINKAGE = 20
MIN_SHRINKAGE = 1.25


class Level(NamedTuple):
    """A graph, and how it stands for the next finer one."""

    graph: Graph
    fixed: Array  # the nodes of the depots that are given
    kept: Array  # each node's number in the finer graph
    cluster: Array  # for each node of the finer graph, the node here that stands for it


def levels(
    graph: Graph, fixed: Array, size: int, rng: np.random.Generator, feedback: Feedback
) -> list[Level]:
    """Return `graph` and ever coarser ones, down to about `size` nodes."""
    every_node = np.arange(len(graph))
    stack = [Level(graph, fixed, kept=every_node, cluster=every_node)]
    if len(graph) <= MIN_SHRINKAGE * size:
        return stack
    steps = math.ceil(math.log(len(graph) / size, MAX_SHRINKAGE))
    for level_size in np.geomspace(len(graph), size, steps + 1)[1:]:
        feedback.check()
        finer = stack[-1]
        if len(finer.graph) > MIN_SHRINKAGE * level_size:  # the last sample may have come out small
            kept = sample(finer.graph, round(level_size), rng)
            stack.append(merge_nodes(finer.graph, finer.fixed, kept, feedback))
    return stack


def merge_nodes(graph: Graph, fixed: Array, kept: Array, feedback: Feedback) -> Level:
    """Keep some nodes and the `fixed` ones, and merge each other node into the nearest of them.

    Clusters are connected, so a connected region here is one in the finer graph too.
    """
    kept = np.union1d(fixed, kept)
    distance, _, cluster = nearest(graph.lengths, kept)
    feedback.check()
    border = crossing(graph.lengths, cluster)
    if not graph.directed:
        border = border.take(border.tail < border.head)  # each edge once
    tail, head, length = border
    cluster_edges = Edges(cluster[tail], cluster[head], distance[tail] + length + distance[head])
    coarse = Graph(
        lengths=matrix(cluster_edges, len(kept), graph.directed),
        demand=sums_by(cluster, graph.demand, len(kept)),
        load=sums_by(cluster, graph.load, len(kept)),
        sites=graph.sites[kept],
        directed=graph.directed,
        others=tuple(sums_by(cluster, load, len(kept)) for load in graph.others),
    )
    return Level(coarse, fixed=np.searchsorted(kept, fixed), kept=kept, cluster=cluster)


def sample(graph: Graph, size: int, rng: np.random.Generator) -> Array:
    """Draw about `size` nodes: more where the load is, and enough sites in every component.

    This is weighted sampling without replacement, by exponential keys: the lowest are drawn.
    """
    component = graph.component
    share = graph.load / graph.load.sum()
    weight = 1 / len(graph) + share + np.sqrt(share) / np.sqrt(share).sum()
    key = rng.exponential(size=len(graph)) / weight

    half = size // 2
    any_nodes = np.argpartition(key, half)[:half]
    # A dead end would stand for itself alone, so its one neighbour is taken instead.
    edge_starts = graph.lengths.indptr
    is_dead_end = edge_starts[any_nodes + 1] - edge_starts[any_nodes] == 1
    any_nodes[is_dead_end] = graph.lengths.indices[edge_starts[any_nodes[is_dead_end]]]
    key[any_nodes] = np.inf

    sites = np.flatnonzero(graph.sites)  # the other half are sites, however few there are
    drawn = [any_nodes, sites[np.argsort(key[sites])[:half]]]
    if component.any():  # there are several, and each keeps its most loaded site
        drawn.append(least_by(component, np.where(graph.sites, -graph.load, 1.0)))
    return np.concatenate(drawn)
