"""A better centre for one region, without all pairs of distances in it.

Only the region's core is tried: the nodes nearest to its depot. Every other node is taken to enter
the core by the gate that its present path uses. That overstates the cost of every site but the
present one, so a site that looks better is better.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array, sums_by
from ...model.network import Graph, induce_subgraph
from ...model.objective import Objective

# A larger core lets a depot go farther in one step, but its table of distances grows as the square.
MIN_CORE_NODES = 100  # so a region of at most this many nodes gets its exact centre
CORE_NODES_PER_ROOT = 0.8  # times the square root of a larger region's number of nodes

# A larger region's depot moves only to save a share of the cost. That share rises with the region's
# nodes, as each move then takes longer searches: it is interpolated between these two sizes.
LEAST_GAIN_SIZES = (2000, 10_000)
LEAST_GAINS = (1e-4, 1.5e-3)
ROUNDING = 1e-12  # a cost or distance that is lower by less than this share is no lower


class PathTree(NamedTuple):
    """The paths from a depot to its region. Arrays have a row for each node on them."""

    nodes: Array  # ascending
    distance: Array  # from the depot
    parent: Array  # the next node towards the depot, by its number in the graph
    in_region: Array  # bool: False where a path only passes through


def find_better_centre(
    graph: Graph, tree: PathTree, depot: int, objective: Objective
) -> tuple[int, float]:
    """Return the best site near `depot` in its region, and its distance from `depot`."""
    depot_row = int(np.searchsorted(tree.nodes, depot))
    core = _choose_core(tree, depot_row)  # rows of the tree
    core_nodes = tree.nodes[core]

    is_site = graph.sites[core_nodes] & tree.in_region[core]
    sites = np.flatnonzero(is_site | (core == depot_row))  # positions in the core
    site_to_core = dijkstra(
        induce_subgraph(graph.lengths, core_nodes), indices=sites
    )  # (sites, core)
    # One-way streets, and edges of no length, can leave a site with no way to some of the core.
    reaches_core = np.isfinite(site_to_core).all(axis=1)
    if not reaches_core[np.searchsorted(core[sites], depot_row)]:
        return depot, 0.0
    sites = sites[reaches_core]
    site_to_core = site_to_core[reaches_core]

    gate = _find_gates(tree, core)
    beyond_gate = tree.distance - tree.distance[core][gate]
    demand = np.where(tree.in_region, graph.demand[tree.nodes], 0)
    costs = _estimate_costs(site_to_core, gate, beyond_gate, demand, objective)
    best = costs.argmin()
    present = np.searchsorted(core[sites], depot_row)
    if costs[best] >= costs[present] * (1 - _least_gain(len(tree.nodes))):
        return depot, 0.0
    return int(core_nodes[sites[best]]), float(site_to_core[present, sites[best]])


def _core_size(node_count: int) -> int:
    return max(MIN_CORE_NODES, int(CORE_NODES_PER_ROOT * math.sqrt(node_count)))


def _least_gain(node_count: int) -> float:
    """The share of a region's cost that a move of its depot must save."""
    if node_count <= _core_size(node_count):
        return ROUNDING
    return float(np.interp(node_count, LEAST_GAIN_SIZES, LEAST_GAINS))


def _choose_core(tree: PathTree, depot_row: int) -> Array:
    """Return the ascending rows of the nodes that are nearest to the depot, with its own."""
    size = _core_size(len(tree.nodes))
    if len(tree.nodes) <= size:
        return np.arange(len(tree.nodes))
    nearest_rows = np.argpartition(tree.distance, size)[:size]
    return np.union1d(nearest_rows, [depot_row])


def _find_gates(tree: PathTree, core: Array) -> Array:
    """Return where in the core each node's path to the depot enters it, by pointer jumping."""
    ancestor = np.searchsorted(tree.nodes, tree.parent)
    ancestor[core] = core
    while True:
        next_ancestor = ancestor[ancestor]
        if np.array_equal(next_ancestor, ancestor):
            return np.searchsorted(core, ancestor)
        ancestor = next_ancestor


def _estimate_costs(
    site_to_core: Array, gate: Array, beyond_gate: Array, demand: Array, objective: Objective
) -> Array:
    """Return each site's cost, if each node's trip is from the site to its gate and then beyond.

    `site_to_core` is (sites, core). The other arrays have a row for each node of the tree.
    """
    core_size = site_to_core.shape[1]
    gate_demand = sums_by(gate, demand, core_size)
    if objective.largest:
        farthest_beyond = objective.by_group(gate, beyond_gate, demand, core_size)
        return np.where(gate_demand > 0, site_to_core + farthest_beyond, 0.0).max(axis=1)
    gate_moment = sums_by(gate, demand * beyond_gate, core_size)
    if objective.power == 1:
        return (site_to_core * gate_demand).sum(axis=1) + gate_moment.sum()
    # With a to the gate and b beyond it, (a + b)² = a·(a + 2b) + b².
    site_terms = site_to_core * (site_to_core * gate_demand + 2 * gate_moment)
    return site_terms.sum(axis=1) + (demand * beyond_gate**2).sum()
