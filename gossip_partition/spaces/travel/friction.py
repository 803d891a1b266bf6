"""A friction raster as a graph: each passable cell is joined to its eight neighbours."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import csr_matrix

from ...arrays import Array
from ...demand.base import Demand
from ...errors import InputError
from ...feedback import Feedback
from ...geometry.territory import Territory
from ...model.data import Layer, Raster
from ...model.network import check_size, symmetric
from ..needs import Needs
from ..snapping import distinct_nearest
from .barriers import Barriers
from .cell_demand import cell_demand
from .friction_cells import divided, friction_window, minutes_per_metre
from .grid import CellGrid
from .options import TravelOptions
from .surface import Clients, Surface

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
        name, depots = self.raster.name, needs.given
        grid, values = friction_window(self.raster, territory, depots, feedback)
        pace = minutes_per_metre(values, self.options.friction_units, name, feedback)
        passable = float(grid.land[np.isfinite(pace.ravel())].sum())
        if not passable:
            raise InputError(
                f"The friction raster '{name}' has no passable cell in '{territory.name}': check"
                " that both are of the same place, and that their CRSs are right."
            )

        def cuts(needs: Needs) -> int:
            return math.ceil(math.sqrt(CELLS_PER_REGION * needs.count / passable))

        if cuts(needs) > 1:
            grid, pace = divided(name, grid, pace, cuts(needs), feedback)
        cells, lengths = self._graph(grid, pace.ravel(), feedback)
        feedback.progress(0.5)

        def place(nodes: Array) -> Array:
            return grid.placement.to_plane(grid.centres(cells[nodes]))

        sites = grid.land[cells] > 0
        shore = np.flatnonzero(sites & (grid.land[cells] < 1))
        sites[shore] = shapely.contains_xy(territory.flat, *place(shore).T)
        node = np.full(len(grid.land), -1, np.int32)
        node[cells] = np.arange(len(cells))
        given = _depot_nodes(grid, cells, node, needs, feedback)
        in_cells, points = cell_demand(demand, grid, feedback)
        node = np.r_[node, node[grid.cell_at(grid.from_plane(points.xy))]]
        clients = Clients(
            points, np.r_[in_cells, points.weight], node, np.zeros(len(node), np.float32)
        )
        return Surface(
            grid, clients, lengths, sites, given, place, lambda other: cuts(other) == cuts(needs)
        )

    def _graph(self, grid: CellGrid, pace: Array, feedback: Feedback) -> tuple[Array, csr_matrix]:
        """Return the passable cells, and the minutes between them."""
        barriers, cells = (
            Barriers(self.options.barriers, grid, feedback),
            np.flatnonzero(np.isfinite(pace)),
        )
        check_size(
            len(cells), f"The friction raster '{self.raster.name}'", "resample it to larger cells"
        )
        cells = cells[~barriers.hold(grid.centres(cells))]
        if not grid.land[cells].any():
            raise InputError(
                f"The barriers cover all of '{grid.territory.name}': check the barrier layer."
            )
        steps, pace = grid.steps(cells, feedback), pace[cells]
        if self.options.barriers is not None:
            steps = steps.take(~barriers.cut(cells[steps.tail], cells[steps.head]))
        minutes = steps.length * (pace[steps.tail] + pace[steps.head]) / 2
        return cells, symmetric(steps._replace(length=minutes), len(cells))


def _depot_nodes(
    grid: CellGrid, cells: Array, node: Array, needs: Needs, feedback: Feedback
) -> Array:
    """Return a different one of `cells` for each given depot."""
    spots = grid.from_plane(needs.given)
    own = node[grid.cell_at(spots)]
    if (own >= 0).all() and len(np.unique(own)) == len(own):
        return own.astype(int)
    found = distinct_nearest(spots * grid.cell_m, grid.centres(cells) * grid.cell_m)
    if moved := np.count_nonzero((found != own)[: needs.fixed]):
        feedback.warn(
            f"{moved:,} existing depots stand on a cell that is impassable or has another"
            " depot. Their times are measured from the nearest free cell."
        )
    return found
