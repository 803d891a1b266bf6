"""A start that is balanced and connected: split the clients again and again along their graph.

One side of a cut grows outwards from a client, and takes along whatever it cuts off from the far
end. So both sides stay in one piece, even where the territory forks or winds.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, dijkstra, minimum_spanning_tree

from ...arrays import Array
from ...model.network import induce_subgraph
from .bisection import NOISE, list_moments, measure_inertia

ORIGINS = 6  # from which a cut is grown: more find the tips of more forks, and take longer
SLACK = 0.05  # a cut that misses the fair share by this much counts as twice as costly


class GraphCut(NamedTuple):
    """The clients on the two sides of a cut."""

    score: float
    near: Array
    far: Array
    near_regions: int


def peel_clients(
    lengths: sparse.csr_matrix,
    xy: Array,
    demand: Array,
    load: Array,
    count: int,
    rng: np.random.Generator,
) -> Array:
    """Return each client's region, out of `count`. The graph of `lengths` is connected."""
    if count == 1 or len(xy) <= count:
        return np.arange(len(xy)) % count

    def peel_side(side: Array, regions: int) -> Array:
        subgraph = induce_subgraph(lengths, side)
        return peel_clients(subgraph, xy[side], demand[side], load[side], regions, rng)

    moments = list_moments(xy, demand).T
    cuts = [
        _grow_cut(lengths, distance, moments, load, count, rng)
        for distance in _measure_from_origins(lengths, rng)
    ]
    cut = min(cuts, key=lambda cut: cut.score)
    labels = np.empty(len(xy), int)
    labels[cut.near] = peel_side(cut.near, cut.near_regions)
    labels[cut.far] = cut.near_regions + peel_side(cut.far, count - cut.near_regions)
    return labels


def _measure_from_origins(lengths: sparse.csr_matrix, rng: np.random.Generator) -> list[Array]:
    """Return the distances from some clients, each as far as can be from those before it."""
    remoteness = dijkstra(lengths, indices=rng.integers(lengths.shape[0]))
    distances = []
    for _ in range(ORIGINS):
        distances.append(dijkstra(lengths, indices=remoteness.argmax()))
        remoteness = np.minimum(remoteness, distances[-1])
    return distances


def _grow_cut(
    lengths: sparse.csr_matrix,
    distance: Array,
    moments: Array,
    load: Array,
    count: int,
    rng: np.random.Generator,
) -> GraphCut:
    """Return the best cut around an origin that the clients are at this `distance` from."""
    turn = _find_turns(lengths, distance)
    order = np.argsort(turn, kind="stable")
    near_regions = np.arange(1, count)  # (divisions,) like the arrays below
    far_regions = count - near_regions
    running_share = load[order].cumsum() / (load.sum() or 1.0)
    last_near = np.minimum(running_share.searchsorted(near_regions / count), len(order) - 1)
    near_count = turn[order].searchsorted(turn[order[last_near]], side="right")
    near_count = np.clip(near_count, near_regions, len(order) - far_regions)

    excess = np.abs(running_share[near_count - 1] * count - near_regions)
    miss = excess / np.minimum(near_regions, far_regions)
    near_moments = moments[:, order].cumsum(axis=1)[:, near_count - 1]
    far_moments = moments.sum(axis=1)[:, None] - near_moments
    cost = measure_inertia(near_moments) / near_regions + measure_inertia(far_moments) / far_regions
    score = cost * (1 + (miss / SLACK) ** 2) * rng.lognormal(0, NOISE, len(cost))
    best = score.argmin()
    near, far = np.split(order, [near_count[best]])
    return GraphCut(float(score[best]), near, far, int(near_regions[best]))


def _find_turns(lengths: sparse.csr_matrix, distance: Array) -> Array:
    """Return how many clients the near side has reached when it takes or cuts off each one.

    That is the bottleneck of the widest path to the farthest client, along a spanning tree.
    """
    size = len(distance)
    turn = np.empty(size, int)
    turn[np.argsort(distance)] = np.arange(size)
    edges = lengths.tocoo()
    narrowness = size - np.minimum(turn[edges.row], turn[edges.col])
    tree = minimum_spanning_tree(
        sparse.csr_matrix((narrowness, (edges.row, edges.col)), edges.shape)
    )
    _, ancestor = breadth_first_order(tree, turn.argmax(), directed=False)
    ancestor = np.where(ancestor < 0, np.arange(size), ancestor)
    for _ in range(size.bit_length()):  # each step doubles the part of the path that is seen
        turn = np.minimum(turn, turn[ancestor])
        ancestor = ancestor[ancestor]
    return turn
