"""The graph that gossip partitions: a surface's own, with its clients' demand on the nodes."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, running_sums, sums_by
from ...errors import InputError
from ...gossip.graph.seeding import count_room
from ...model.network import Edges, Graph, add_leaves, components
from ...naming import called
from ..needs import Needs
from .surface import Surface, worth_a_depot

GRAIN = 5e-4  # of a region's load: under a limit, a node with more has leaves that can part from it


def served_graph(surface: Surface, needs: Needs, loads: list[Array]) -> tuple[Graph, Array]:
    """Return the graph with the clients' `loads`, and the node that stands for each client.

    A client that no depot will reach goes with the nearest cell that one will. Its demand adds to
    that node's load, but has no travel time.
    """
    grid, size, part = surface.grid, len(surface.sites), components(surface.minutes)
    cells = len(grid.land)
    joins = (surface.clients.node >= 0) & np.r_[
        grid.land > 0, np.ones(len(surface.clients.points), bool)
    ]
    held = sums_by(part[surface.clients.node[joins]], surface.clients.demand[joins], part.max() + 1)
    held *= np.bincount(part, surface.sites) > 0
    served = np.zeros(len(held), bool)
    served[part[surface.given]] = True
    wanting = np.flatnonzero(worth_a_depot(held, surface.clients.demand.sum(), needs) & ~served)
    served[wanting[np.argsort(-held[wanting])][: max(needs.count - len(surface.given), 0)]] = True
    reached = joins & served[part[surface.clients.node]]
    if not surface.clients.demand[reached].any():
        raise InputError(
            f"No demand in '{grid.territory.name}' can reach a depot: check that the friction"
            " raster or the roads reach the demand and the depots, and check any barriers."
        )

    node, leaves = _with_leaves(
        surface, needs, np.flatnonzero(reached & (surface.clients.demand > 0))
    )
    cell = np.r_[:cells, grid.cell_at(grid.from_plane(surface.clients.points.xy))]
    anchor = np.full(cells, -1)  # a client of each cell that is reached, for choice the cell itself
    anchor[cell[reached][::-1]] = np.flatnonzero(reached)[::-1]
    stand_in = np.where(reached, node, node[anchor[grid.nearest_cells(anchor >= 0)[cell]]])
    size += len(leaves.tail)
    graph = Graph(
        add_leaves(surface.minutes, leaves),
        sums_by(node[reached], surface.clients.demand[reached], size),
        sums_by(stand_in, loads[0], size),
        np.r_[surface.sites & served[part], np.zeros(len(leaves.tail), bool)],
        surface.directed,
        tuple(sums_by(stand_in, load, size) for load in loads[1:]),
    )
    if needs.count > (most := count_room(graph, surface.given).sum()):
        raise InputError(
            f"{called('count', 'The number of regions')} is {needs.count:,}, but the cells or"
            f" roads that reach the demand have places for only {most:,} depots: ask for fewer."
        )
    return graph, stand_in


def _with_leaves(surface: Surface, needs: Needs, clients: Array) -> tuple[Array, Edges]:
    """Return each client's node, and the edges to new nodes that stand for some of them.

    The way to the road adds the same to a mean time whatever the depot, but not to other costs.
    """
    node, objective = surface.clients.node.copy(), needs.objective
    clients = clients[surface.clients.leg[clients] > 0]
    clients = clients[np.lexsort((surface.clients.leg[clients], node[clients]))]
    demand, leg, chunk = (
        surface.clients.demand[clients],
        surface.clients.leg[clients],
        np.zeros(len(clients), int),
    )
    if needs.limited:
        grain = GRAIN * surface.clients.demand.sum() / needs.count
        chunk = ((running_sums(demand, node[clients]) - demand / 2) // grain).astype(int)
        chunk *= np.bincount(node[clients], demand)[node[clients]] > 4 * grain
    if objective.power == 1:
        clients, demand, leg, chunk = (
            values[chunk > 0] for values in (clients, demand, leg, chunk)
        )
    is_first = (np.diff(node[clients], prepend=-1) != 0) | (np.diff(chunk, prepend=-1) != 0)
    leaf, count = np.cumsum(is_first) - 1, int(is_first.sum())
    length = sums_by(leaf, demand * leg, count) / sums_by(leaf, demand, count)
    if objective.largest:
        length = objective.by_group(leaf, leg, demand, count)
    stems, node[clients] = node[clients[is_first]], len(surface.sites) + leaf
    return node, Edges(stems, len(surface.sites) + np.arange(count), length)
