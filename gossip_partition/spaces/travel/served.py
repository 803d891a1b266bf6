"""The graph that gossip partitions: a surface's own, with its clients' demand on the nodes."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, running_sums, sums_by
from ...errors import InputError
from ...gossip.graph.seeding import count_room
from ...model.network import Edges, Graph, add_leaves, components
from ...naming import name_option
from ..needs import Needs
from .surface import Surface, allot_new_depots, deserve_depots

# Under a limit on loads, a heavy node's clients become leaves, which can join other regions.
GRAIN = 5e-4  # of a region's demand, for each leaf: less meets limits more closely, with more nodes
HEAVY_GRAINS = 4  # a node with more is heavy


def served_graph(surface: Surface, needs: Needs, loads: list[Array]) -> tuple[Graph, Array]:
    """Return the graph with the clients' `loads`, and the node that stands for each client.

    A client that no depot will reach goes with the nearest cell that one will. Its demand adds to
    that node's load, but has no travel time.
    """
    clients = surface.clients
    joins_graph = (clients.node >= 0) & surface.is_on_land
    is_served = _find_served_nodes(surface, needs, joins_graph)
    is_reached = joins_graph & is_served[clients.node]
    if not clients.demand[is_reached].any():
        raise InputError(
            f"No demand in '{surface.grid.territory.name}' can reach a depot: check that the"
            " friction raster or the roads reach the demand and the depots, and check any barriers."
        )

    node, leaves = _make_leaves(surface, needs, np.flatnonzero(is_reached & (clients.demand > 0)))
    stand_in = _choose_stand_ins(surface, node, is_reached)
    size = len(surface.sites) + len(leaves.tail)
    graph = Graph(
        lengths=add_leaves(surface.minutes, leaves),
        demand=sums_by(node[is_reached], clients.demand[is_reached], size),
        load=sums_by(stand_in, loads[0], size),
        sites=np.r_[surface.sites & is_served, np.zeros(len(leaves.tail), bool)],
        directed=surface.directed,
        others=tuple(sums_by(stand_in, load, size) for load in loads[1:]),
    )
    most_depots = count_room(graph, surface.given).sum()
    if needs.count > most_depots:
        raise InputError(
            f"{name_option('count', 'The number of regions')} is {needs.count:,}, but the cells or"
            f" roads that reach the demand have places for only {most_depots:,} depots: ask for"
            " fewer."
        )
    return graph, stand_in


def _find_served_nodes(surface: Surface, needs: Needs, joins_graph: Array) -> Array:
    """Tell which nodes lie in a component that has a depot, or will get one."""
    clients = surface.clients
    component = components(surface.minutes)
    count = component.max() + 1
    demand = sums_by(component[clients.node[joins_graph]], clients.demand[joins_graph], count)
    has_site = np.bincount(component, surface.sites) > 0
    demand[~has_site] = 0
    has_depot = np.zeros(count, bool)
    has_depot[component[surface.given]] = True
    deserves_depot = deserve_depots(demand, clients.demand.sum(), needs)
    new_depots = needs.count - len(surface.given)
    return allot_new_depots(has_depot, deserves_depot, demand, new_depots)[component]


def _choose_stand_ins(surface: Surface, node: Array, is_reached: Array) -> Array:
    """Return each client's own `node` if it is reached, and else that of the nearest that is."""
    grid = surface.grid
    cell = np.r_[np.arange(len(grid.land)), grid.cell_under(surface.clients.points.xy)]
    # Written in reverse, the first reached client of each cell wins: the cell itself, if it can.
    reached = np.flatnonzero(is_reached)[::-1]
    client_in_cell = np.full(len(grid.land), -1)
    client_in_cell[cell[reached]] = reached
    nearest_client = client_in_cell[grid.find_nearest_cells(client_in_cell >= 0)[cell]]
    return np.where(is_reached, node, node[nearest_client])


def _make_leaves(surface: Surface, needs: Needs, clients: Array) -> tuple[Array, Edges]:
    """Return each client's node, and the edges to new nodes that stand for some of `clients`.

    The way to the road adds the same to a mean time whatever the depot, but not to other costs.
    """
    node = surface.clients.node.copy()
    all_demand, all_legs = surface.clients.demand, surface.clients.leg
    clients = clients[all_legs[clients] > 0]
    clients = clients[np.lexsort((all_legs[clients], node[clients]))]
    if needs.limited:
        grain = GRAIN * all_demand.sum() / needs.count
        batch = _batch_clients(node[clients], all_demand[clients], grain)
    else:
        batch = np.zeros(len(clients), int)
    objective = needs.objective
    if objective.power == 1:  # each node keeps its first batch
        clients = clients[batch > 0]
        batch = batch[batch > 0]

    # Each batch of each node becomes a leaf.
    starts_leaf = (np.diff(node[clients], prepend=-1) != 0) | (np.diff(batch, prepend=-1) != 0)
    leaf = np.cumsum(starts_leaf) - 1
    count = int(starts_leaf.sum())
    demand = all_demand[clients]
    leg = all_legs[clients]
    if objective.largest:
        length = objective.by_group(leaf, leg, demand, count)
    else:
        length = sums_by(leaf, demand * leg, count) / sums_by(leaf, demand, count)
    first_leaf = len(surface.sites)
    leaves = Edges(node[clients[starts_leaf]], first_leaf + np.arange(count), length)
    node[clients] = first_leaf + leaf
    return node, leaves


def _batch_clients(node: Array, demand: Array, grain: float) -> Array:
    """Number batches of about a `grain` of demand at each heavy node. `node` is ascending."""
    batch = ((running_sums(demand, node) - demand / 2) // grain).astype(int)
    is_heavy = np.bincount(node, demand)[node] > HEAVY_GRAINS * grain
    return np.where(is_heavy, batch, 0)
