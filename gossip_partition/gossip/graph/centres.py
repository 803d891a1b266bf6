"""A better centre for one region, without all pairs of distances in it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array, sums_by
from ...model.network import Graph, induced
from ...model.objective import Objective

CORE_NODES = 100  # a region of at most this many nodes gets its exact centre
CORE_ROOTS = 0.8  # times the root of a larger region's nodes: so many are tried as its centre
# The share of a larger region's cost for less than which its depot does not move. It rises with the
# region's nodes, as each move then costs longer searches.
GAIN_NODES, LEAST_GAINS = (2000, 10_000), (1e-4, 1.5e-3)


class Tree(NamedTuple):
    """The paths from a depot to its region. Arrays have a row for each node on them."""

    nodes: Array  # ascending
    reach: Array
    parent: Array  # a node of the graph
    own: Array  # it is in the region, and not just on the way


def better_centre(graph: Graph, tree: Tree, depot: int, objective: Objective) -> tuple[int, float]:
    """Return the best site near `depot` in its region, and how far it is.

    The candidates are the core: the nodes nearest to the depot. Every other node is taken to
    enter the core by the gate that its present path uses. That overstates the cost of every site
    but the present one, so a site that looks better is better.
    """
    nodes, reach, parent, own = tree
    home, demand = int(np.searchsorted(nodes, depot)), graph.demand[nodes] * own
    size = max(CORE_NODES, int(CORE_ROOTS * math.sqrt(len(nodes))))
    core = np.arange(len(nodes))
    if len(nodes) > size:
        core = np.union1d(np.argpartition(reach, size)[:size], [home])
    gate = _gates(np.searchsorted(nodes, parent), core)  # positions in the core
    beyond = reach - reach[core][gate]

    sites = np.flatnonzero(graph.sites[nodes[core]] & own[core] | (core == home))
    apart = dijkstra(induced(graph.lengths, nodes[core]), indices=sites)  # (sites, core)
    # One-way streets, and edges of no length, can leave a site with no way to some of the core.
    whole = np.isfinite(apart).all(axis=1)
    if not whole[np.searchsorted(core[sites], home)]:
        return depot, 0.0
    sites, apart = sites[whole], apart[whole]
    costs = _costs(apart, gate, beyond, demand, objective)
    best, present = costs.argmin(), np.searchsorted(core[sites], home)
    least_gain = np.interp(len(nodes), GAIN_NODES, LEAST_GAINS) if len(nodes) > size else 1e-12
    if costs[best] >= costs[present] * (1 - least_gain):
        return depot, 0.0
    return int(nodes[core[sites[best]]]), float(apart[present, sites[best]])


def _gates(parent: Array, core: Array) -> Array:
    """Return the first node of the core on each node's path, by jumping ever farther along it."""
    parent[core] = core
    while not np.array_equal(farther := parent[parent], parent):
        parent = farther
    return np.searchsorted(core, parent)


def _costs(apart: Array, gate: Array, beyond: Array, demand: Array, objective: Objective) -> Array:
    """Return each site's cost, when each node lies `beyond` its gate."""
    gates = apart.shape[1]
    mass = sums_by(gate, demand, gates)
    if objective.largest:
        farthest = objective.by_group(gate, beyond, demand, gates)
        return np.where(mass > 0, apart + farthest, 0.0).max(axis=1)
    first = sums_by(gate, demand * beyond, gates)
    if objective.power == 1:
        return (apart * mass).sum(axis=1) + first.sum()
    return (apart * (apart * mass + 2 * first)).sum(axis=1) + (demand * beyond**2).sum()
