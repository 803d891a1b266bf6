"""What friction cells and roads have in common: a graph in minutes, and who joins it where."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import csr_matrix

from ...arrays import Array
from ...demand.base import Demand
from ...demand.vector import locate
from ...feedback import Feedback
from ...geometry.territory import Territory
from ...model.cloud import Cloud
from ...model.data import Layer
from ..needs import Needs
from .grid import CellGrid

# Ground that is cut off from the rest gets depots if it holds this share of a mean region's demand.
OWN_DEPOT = 0.25
OWN_DEPOT_BALANCED = 0.5


class Clients(NamedTuple):
    """Those who travel: a grid's cells, flat, and then `points`. Arrays have a row for each."""

    points: Cloud  # demand that lies at points; the cells hold the rest
    demand: Array
    node: Array  # at which it joins the graph; -1 where it cannot
    leg: Array  # its minutes to that node


class Shares(NamedTuple):
    """Clients in regions. A cell on a border has a row for each side."""

    client: Array
    region: Array
    demand: Array


@dataclass(frozen=True)
class Surface:
    """The ways across a territory."""

    grid: CellGrid
    clients: Clients
    minutes: csr_matrix  # from the depots outwards
    sites: Array  # bool for each node: a new depot may stand here
    given: Array  # the node of each of the given depots
    place: Callable[[Array], Array]  # nodes to (n, 2) points of the plane
    suits: Callable[[Needs], bool]  # it is also the surface for that number of regions
    directed: bool = False
    speck: float = 0.0  # of a region's cells: a detached piece with fewer is not worth drawing

    def shares(self, labels: Array, polygons: Array) -> Shares:
        """Return who is in each region: by the clients' `labels`, or else by its polygon."""
        grid, (points, demand, _, _) = self.grid, self.clients
        if len(labels):
            client = np.flatnonzero(np.r_[grid.land > 0, np.ones(len(points), bool)] | (demand > 0))
            return Shares(client, labels[client], demand[client])
        cells = grid.covered(polygons)
        cells = cells.take(cells.share > 1e-6)
        cell = cells.row * grid.shape[1] + cells.column
        share = cells.share / np.maximum(grid.land[cell], cells.share)
        point, owner = locate(grid.territory.unprojected(points.xy), polygons)
        client = np.r_[cell, len(grid.land) + point]
        return Shares(
            client, np.r_[cells.owner, owner], demand[client] * np.r_[share, np.ones(len(point))]
        )

    def places(self, clients: Array) -> Array:
        """Return where some clients are in the plane."""
        return places(self.grid, self.clients.points, clients)

    def homes(self, polygons: Array) -> Array:
        """Return the polygon that holds each node, or -1 if it is in none or is no site."""
        sites, homes = np.flatnonzero(self.sites), np.full(len(self.sites), -1)
        site, owner = locate(self.grid.territory.unprojected(self.place(sites)), polygons)
        homes[sites[site]] = owner
        return homes


class Network(Protocol):
    """A friction raster or roads, read once for any number of surfaces."""

    def surface(
        self, territory: Territory, demand: Demand, needs: Needs, feedback: Feedback
    ) -> Surface:
        """Return the ways across a part of the territory, for a count and depots."""

    def tables(self) -> dict[str, Layer]:
        """Return the result's tables that say how the input was read."""


def places(grid: CellGrid, points: Cloud, clients: Array) -> Array:
    """Return where some clients are in the plane: the grid's cells, and then the `points`."""
    xy, cells = np.empty((len(clients), 2)), clients < len(grid.land)
    xy[cells] = grid.placement.to_plane(grid.centres(clients[cells]))
    xy[~cells] = points.xy[clients[~cells] - len(grid.land)]
    return xy


def worth_a_depot(demand: Array, total: float, needs: Needs) -> Array:
    """Return which parts, with this `demand` and cut off from each other, should have depots."""
    share = OWN_DEPOT_BALANCED if needs.balanced else OWN_DEPOT
    worth = demand >= total / needs.count * share
    worth[np.argmax(demand)] = True
    return worth & (demand > 0)
