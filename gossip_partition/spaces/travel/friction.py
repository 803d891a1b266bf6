"""A friction raster as a graph: each passable cell is joined to its eight neighbours."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import csr_matrix

from ...arrays import Array
from ...demand.base import Demand
from ...demand.vector import list_point_places
from ...errors import InputError
from ...feedback import Feedback
from ...geometry.territory import Territory
from ...model.data import Layer, Raster
from ...model.network import check_size, symmetric
from ..needs import Needs
from ..snapping import distinct_nearest
from .barriers import Barriers
from .cell_demand import cell_demand
from .friction_cells import convert_to_pace, divide_cells, read_friction_window
from .grid import CellGrid
from .options import TravelOptions
from .surface import Surface, SurfaceClients

CELLS_PER_REGION = 25  # a coarser raster's cells are divided


@dataclass(frozen=True)
class Friction:
    """A raster in minutes per metre or km/h. A surface's nodes are its passable cells."""

    raster: Raster
    options: TravelOptions

    def tables(self) -> dict[str, Layer]:
        return {}

    def surface(
        self, territory: Territory, demand: Demand, needs: Needs, feedback: Feedback
    ) -> Surface:
        name = self.raster.name
        depots = needs.given
        grid, values = read_friction_window(self.raster, territory, depots, feedback)
        pace = convert_to_pace(values, self.options.friction_units, name, feedback)
        passable_land = float(grid.land[np.isfinite(pace.ravel())].sum())  # in cells
        if not passable_land:
            raise InputError(
                f"The friction raster '{name}' has no passable cell in '{territory.name}': check"
                " that both are of the same place, and that their CRSs are right."
            )

        def count_cuts(regions: int) -> int:
            return math.ceil(math.sqrt(CELLS_PER_REGION * regions / passable_land))

        cuts = count_cuts(needs.count)
        if cuts > 1:
            grid, pace = divide_cells(name, grid, pace, cuts, feedback)
        cells, minutes = self._build_graph(grid, pace.ravel(), feedback)
        feedback.progress(0.5)

        def locate_nodes(nodes: Array) -> Array:
            return grid.placement.to_plane(grid.centres(cells[nodes]))

        sites = grid.land[cells] > 0
        shore = np.flatnonzero(sites & (grid.land[cells] < 1))
        sites[shore] = shapely.contains_xy(territory.flat, *locate_nodes(shore).T)
        cell_node = np.full(len(grid.land), -1, np.int32)
        cell_node[cells] = np.arange(len(cells))
        given = _place_depots(grid, cells, cell_node, depots, needs.fixed, feedback)
        return Surface(
            grid=grid,
            clients=_make_clients(demand, grid, cell_node, feedback),
            minutes=minutes,
            sites=sites,
            given=given,
            place=locate_nodes,
            suits=lambda other: count_cuts(other.count) == cuts,
        )

    def _build_graph(
        self, grid: CellGrid, pace: Array, feedback: Feedback
    ) -> tuple[Array, csr_matrix]:
        """Return the passable cells, and the minutes between them."""
        barriers = Barriers(self.options.barriers, grid, feedback)
        cells = np.flatnonzero(np.isfinite(pace))
        check_size(
            len(cells), f"The friction raster '{self.raster.name}'", "resample it to larger cells"
        )
        cells = cells[~barriers.contain(grid.centres(cells))]
        if not grid.land[cells].any():
            raise InputError(
                f"The barriers cover all of '{grid.territory.name}': check the barrier layer."
            )
        steps = grid.join_neighbours(cells, feedback)
        if self.options.barriers is not None:
            steps = steps.take(~barriers.block_steps(cells[steps.tail], cells[steps.head]))
        node_pace = pace[cells]
        minutes = steps.length * (node_pace[steps.tail] + node_pace[steps.head]) / 2
        return cells, symmetric(steps._replace(length=minutes), len(cells))


def _make_clients(
    demand: Demand, grid: CellGrid, cell_node: Array, feedback: Feedback
) -> SurfaceClients:
    """Return the cells and the demand's points, each of which is at the node of its own cell."""
    in_cells, points = cell_demand(demand, grid, feedback)
    node = np.r_[cell_node, cell_node[grid.cell_under(points.xy)]]
    return SurfaceClients(
        points,
        demand=np.r_[in_cells, points.weight],
        node=node,
        leg=np.zeros(len(node), np.float32),
        point_places=list_point_places(demand),
    )


def _place_depots(
    grid: CellGrid, cells: Array, cell_node: Array, depots: Array, existing: int, feedback: Feedback
) -> Array:
    """Return a different node for each of `depots`. The first `existing` ones should not move."""
    position = grid.from_plane(depots)
    node_under = cell_node[grid.cell_at(position)]
    if (node_under >= 0).all() and len(np.unique(node_under)) == len(node_under):
        return node_under.astype(int)
    nodes = distinct_nearest(position * grid.cell_m, grid.centres(cells) * grid.cell_m)
    moved = np.count_nonzero((nodes != node_under)[:existing])
    if moved:
        feedback.warn(
            f"{moved:,} existing depots stand on a cell that is impassable or has another"
            " depot. Their times are measured from the nearest free cell."
        )
    return nodes
