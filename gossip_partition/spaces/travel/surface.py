"""What friction cells and roads have in common: a graph in minutes, tied to a grid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix

from ...arrays import Array, sums_by
from ...errors import InputError
from ...feedback import Feedback
from ...gossip.graph.seeding import room
from ...model.network import Graph, components
from ...naming import called
from .grid import CellGrid

# Ground that is cut off from the rest gets depots if it holds this share of a mean region's demand.
OWN_DEPOT = 0.25
OWN_DEPOT_BALANCED = 0.5


@dataclass(frozen=True)
class Surface:
    """The ways across a territory."""

    grid: CellGrid
    demand: Array  # in each cell, flat
    node: Array  # each cell's node, flat; -1 where it has none
    minutes: csr_matrix
    sites: Array  # bool for each node: a new depot may stand here
    fixed: Array  # the node of each existing depot
    place: Callable[[Array], Array]  # nodes to (n, 2) points of the plane


def worth_a_depot(demand: Array, total: float, count: int, balance: bool) -> Array:
    """Return which parts, with this `demand` and cut off from each other, should have depots."""
    worth = demand >= total / count * (OWN_DEPOT_BALANCED if balance else OWN_DEPOT)
    worth[demand.argmax()] = True
    return worth & (demand > 0)


def served_graph(
    surface: Surface, count: int, balance: bool, feedback: Feedback
) -> tuple[Graph, Array]:
    """Return the graph to partition, and the node that stands for each cell.

    A cell that no depot will reach goes with the nearest that one will. Its demand adds to that
    node's load, but has no travel time.
    """
    size, part = len(surface.sites), components(surface.minutes)
    cells = np.flatnonzero((surface.node >= 0) & (surface.grid.land > 0))
    demand = sums_by(surface.node[cells], surface.demand[cells], size)
    held = np.bincount(part, demand) * (np.bincount(part, surface.sites) > 0)
    served = np.zeros(len(held), bool)
    served[part[surface.fixed]] = True
    wanting = np.flatnonzero(worth_a_depot(held, surface.demand.sum(), count, balance) & ~served)
    served[wanting[np.argsort(-held[wanting])][: count - len(surface.fixed)]] = True
    demand *= served[part]
    if not demand.any():
        raise InputError(
            f"No demand in '{surface.grid.territory.name}' can reach a depot: check that the"
            " friction raster or the roads reach the demand and the depots, and check any barriers."
        )
    feedback.check()

    reached = np.zeros(len(surface.node), bool)
    reached[cells] = served[part[surface.node[cells]]]
    stand_in = surface.node[_nearest_cells(surface.grid, reached)]
    load = sums_by(stand_in, surface.demand, size)
    graph = Graph(surface.minutes, demand, load, surface.sites & served[part])
    most = room(graph, surface.fixed).sum()
    if count > most:
        raise InputError(
            f"{called('count', 'The number of regions')} is {count:,}, but the cells or roads that"
            f" reach the demand have places for only {most:,} depots: ask for fewer."
        )
    return graph, stand_in


def _nearest_cells(grid: CellGrid, chosen: Array) -> Array:
    """Return for each cell the nearest of the `chosen` ones (a flat mask), as a flat index."""
    row, column = ndimage.distance_transform_edt(
        ~chosen.reshape(grid.shape), grid.cell_m[::-1], return_distances=False, return_indices=True
    )
    return (row * np.int64(grid.shape[1]) + column).ravel()
