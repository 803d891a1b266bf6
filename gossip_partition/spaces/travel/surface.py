"""What friction cells and roads have in common: a graph in minutes, and who joins it where."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import csr_matrix

from ...arrays import Array
from ...demand.base import Demand
from ...feedback import Feedback
from ...geometry.locating import locate
from ...geometry.territory import Territory
from ...model.cloud import Cloud
from ...model.data import Layer
from ..needs import Needs
from .grid import LEAST_SHARE, CellGrid

# Ground that is cut off from the rest gets depots if it holds this share of a mean region's demand.
OWN_DEPOT = 0.25
OWN_DEPOT_BALANCED = 0.5


class SurfaceClients(NamedTuple):
    """Those who travel: a grid's cells, flat, and then `points`. Arrays have a row for each."""

    points: Cloud  # demand that lies at points; the cells hold the rest
    demand: Array
    node: Array  # at which it joins the graph; -1 where it cannot
    leg: Array  # its minutes to that node
    point_places: Array  # of the `points` alone, in the boundary's CRS, where regions are drawn


class Shares(NamedTuple):
    """Clients in regions. A cell on a border has a row for each side."""

    client: Array
    region: Array
    demand: Array


@dataclass(frozen=True)
class Surface:
    """The ways across a territory."""

    grid: CellGrid
    clients: SurfaceClients
    minutes: csr_matrix  # from the depots outwards
    sites: Array  # bool for each node: a new depot may stand here
    given: Array  # the node of each of the given depots
    place: Callable[[Array], Array]  # nodes to (n, 2) points of the plane
    suits: Callable[[Needs], bool]  # it is also the surface for that number of regions
    directed: bool = False
    speck_share: float = 0.0  # of a region's cells: a smaller detached piece is not drawn

    @property
    def is_on_land(self) -> Array:
        """Which clients are in the territory: the cells that have any of it, and all points."""
        return np.r_[self.grid.land > 0, np.ones(len(self.clients.points), bool)]

    def shares(self, labels: Array, polygons: Array) -> Shares:
        """Return who is in each region: by its polygon, but cells by their `labels` if given."""
        demand = self.clients.demand
        grid = self.grid
        if len(labels):
            cell = np.flatnonzero((grid.land > 0) | (demand[: len(grid.land)] > 0))
            cell_region = labels[cell]
            share_of_land = np.ones(len(cell))
        else:
            cells = grid.find_covered_cells(polygons)
            cells = cells.take(cells.share > LEAST_SHARE)
            cell = cells.row * grid.shape[1] + cells.column
            cell_region = cells.owner
            share_of_land = cells.share / np.maximum(grid.land[cell], cells.share)
        point, point_region = locate(self.clients.point_places, polygons)
        client = np.r_[cell, len(grid.land) + point]
        share = np.r_[share_of_land, np.ones(len(point))]
        return Shares(client, np.r_[cell_region, point_region], demand[client] * share)

    def places(self, clients: Array) -> Array:
        """Return where some clients are in the plane."""
        return places(self.grid, self.clients.points, clients)

    def homes(self, polygons: Array) -> Array:
        """Return the polygon that holds each node, or -1 if it is in none or is no site."""
        sites = np.flatnonzero(self.sites)
        site, polygon = locate(self.grid.territory.unprojected(self.place(sites)), polygons)
        node_polygon = np.full(len(self.sites), -1)
        node_polygon[sites[site]] = polygon
        return node_polygon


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
    is_cell = clients < len(grid.land)
    xy = np.empty((len(clients), 2))
    xy[is_cell] = grid.placement.to_plane(grid.centres(clients[is_cell]))
    xy[~is_cell] = points.xy[clients[~is_cell] - len(grid.land)]
    return xy


def deserve_depots(demand: Array, total: float, needs: Needs) -> Array:
    """Tell which components of a graph, with this `demand` in each, should have depots."""
    share = OWN_DEPOT_BALANCED if needs.balanced else OWN_DEPOT
    deserves = demand >= total / needs.count * share
    deserves[np.argmax(demand)] = True
    return deserves & (demand > 0)


def allot_new_depots(
    has_depot: Array, deserves_depot: Array, demand: Array, new_depots: int
) -> Array:
    """Tell which components have a depot, once new ones go to the fullest that deserve one."""
    lacking = np.flatnonzero(deserves_depot & ~has_depot)
    fullest_first = lacking[np.argsort(-demand[lacking])]
    has_depot = has_depot.copy()
    has_depot[fullest_first[: max(new_depots, 0)]] = True
    return has_depot
