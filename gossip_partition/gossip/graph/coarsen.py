"""Smaller graphs that stand for a large one."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array, least_by, sums_by
from ...feedback import Feedback
from ...model.network import Edges, Graph, crossing, matrix, nearest

RATIO = 20  # at most this many nodes become one, on average, from a level to the next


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
    same = np.arange(len(graph))
    found = [Level(graph, fixed, same, same)]
    if len(graph) > 1.25 * size:
        steps = math.ceil(math.log(len(graph) / size, RATIO))
        for nodes in np.geomspace(len(graph), size, steps + 1)[1:]:
            feedback.check()
            if len(found[-1].graph) > 1.25 * nodes:  # a sample can come out small
                graph, fixed = found[-1][:2]
                found.append(merged(graph, fixed, sample(graph, round(nodes), rng), feedback))
    return found


def merged(graph: Graph, fixed: Array, kept: Array, feedback: Feedback) -> Level:
    """Keep some nodes and the `fixed` ones, and merge each other node into the nearest of them.

    Clusters are connected, so a connected region here is one in the finer graph too.
    """
    kept = np.union1d(fixed, kept)
    reach, _, cluster = nearest(graph.lengths, kept)
    feedback.check()
    border = crossing(graph.lengths, cluster)
    tail, head, length = border if graph.directed else border.take(border.tail < border.head)
    between = Edges(cluster[tail], cluster[head], reach[tail] + length + reach[head])
    coarse = Graph(
        matrix(between, len(kept), graph.directed),
        sums_by(cluster, graph.demand, len(kept)),
        sums_by(cluster, graph.load, len(kept)),
        graph.sites[kept],
        graph.directed,
        tuple(sums_by(cluster, load, len(kept)) for load in graph.others),
    )
    return Level(coarse, np.searchsorted(kept, fixed), kept, cluster)


def sample(graph: Graph, size: int, rng: np.random.Generator) -> Array:
    """Draw about `size` nodes: more where demand is, and enough sites in every component."""
    component = graph.component
    load = graph.load / graph.load.sum()
    chance = 1 / len(graph) + load + np.sqrt(load) / np.sqrt(load).sum()
    turn = rng.exponential(size=len(graph)) / chance  # the lowest are drawn first
    first = np.argpartition(turn, size // 2)[: size // 2]
    # A dead end would stand for itself alone, so the node that it hangs from is taken.
    starts = graph.lengths.indptr
    ends = starts[first + 1] - starts[first] == 1
    first[ends] = graph.lengths.indices[starts[first[ends]]]
    turn[first] = np.inf
    drawn = [first]
    sites = np.flatnonzero(graph.sites)  # half are sites, however few of the nodes those are
    drawn.append(sites[np.argsort(turn[sites])[: size // 2]])
    if component.any():
        drawn.append(least_by(component, np.where(graph.sites, -graph.load, 1.0)))
    return np.concatenate(drawn)
