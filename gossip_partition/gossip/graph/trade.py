"""The finest exchange: two regions hand over one border node, or swap one each."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from ...arrays import Array, least_by
from ...model.network import Edges
from .regions import Regions

OFFERS = 16  # the cheapest so many border nodes of a region are considered
LOOK_NODES = 60  # a node stays if it takes a longer search to see what depends on it


class Offer(NamedTuple):
    """A border node, with the nodes that only it joins to their depot."""

    nodes: set[int]
    anchor: int  # its neighbour in the other region
    load: float
    cost: float  # of handing it over


def traded(
    regions: Regions, pairs: Array, loads: Array, charge: Callable[[int, Array], Array]
) -> Array:
    """Make each pair's best trade, if it lowers cost plus `charge`; return the regions changed.

    The caller must then renew their paths.
    """
    labels, border = regions.labels, regions.border.reversed()  # from a node to who could take it
    partner = np.full(regions.count, -1)
    partner[pairs] = pairs[:, ::-1]
    border = border.take(partner[labels[border.tail]] == labels[border.head])
    border = border.take(least_by(border.tail, regions.reach[border.head] + border.length))
    giver = labels[border.tail]
    touched = []
    for i, j in pairs.tolist():
        regions.feedback.check()
        gives, takes = (_offers(regions, border.take(giver == k)) for k in (i, j))
        net = np.subtract.outer([o.load for o in gives], [o.load for o in takes])
        total = np.add.outer([o.cost for o in gives], [o.cost for o in takes])
        total += charge(i, loads[i] - net) + charge(j, loads[j] + net)
        for k in np.argsort(total, axis=None):
            if total.flat[k] >= total[0, 0]:
                break
            give, take = gives[k // len(takes)], takes[k % len(takes)]
            if give.anchor not in take.nodes and take.anchor not in give.nodes:
                labels[list(give.nodes)], labels[list(take.nodes)] = j, i
                touched += [i, j]
                break
    return np.array(touched, int)


def _offers(regions: Regions, edges: Edges) -> list[Offer]:
    """Return what a region could hand over across `edges`. The first offer is nothing."""
    graph, reach, power = regions.graph, regions.reach, regions.objective.power
    abroad = reach[edges.head] + edges.length
    extra = abroad**power - reach[edges.tail] ** power  # per unit of demand
    offers = [Offer(set(), -1, 0.0, 0.0)]
    for k in np.argsort(extra)[:OFFERS]:
        nodes = _with_dependants(regions, int(edges.tail[k]))
        if nodes:
            listed = list(nodes)
            cost = extra[k] * graph.demand[listed].sum()
            offers.append(Offer(nodes, int(edges.head[k]), graph.load[listed].sum(), cost))
    return offers


def _with_dependants(regions: Regions, node: int) -> set[int]:
    """Return `node` and what its region would lose with it; nothing if it cannot be spared.

    A node nearer to the depot does not depend on it, and nor does any piece that holds one.
    """
    graph, labels, reach = regions.graph, regions.labels, regions.reach
    region, limit = labels[node], reach[node]
    if limit == 0:
        return set()

    def neighbours(lengths: csr_matrix, k: int) -> list[int]:
        around = lengths.indices[lengths.indptr[k] : lengths.indptr[k + 1]]
        return around[labels[around] == region].tolist()

    lost, doubtful = {node}, neighbours(graph.lengths, node)
    for start in doubtful:
        if start in lost:
            continue
        piece, seen = [start], {node, start}  # all that leads to `start`
        for k in piece:
            if reach[k] < limit:
                break
            if len(piece) > LOOK_NODES or len(lost) > 10 * LOOK_NODES:
                return set()
            fresh = [other for other in neighbours(graph.inward, k) if other not in seen]
            seen.update(fresh)
            piece += fresh
        else:
            lost.update(piece)
            doubtful += [other for k in piece for other in neighbours(graph.lengths, k)]
    return lost
