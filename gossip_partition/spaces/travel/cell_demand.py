"""Move demand of any kind onto the cells of a grid, conserving it."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Array, sums_by
from ...demand.base import Combined, Demand
from ...demand.raster import RasterDemand
from ...demand.vector import AreaDemand
from ...feedback import Feedback
from ...geometry.affine import grid_to_crs
from ...geometry.cover import Cells, Cover
from ...model.cloud import Cloud
from .grid import CHUNK, CellGrid

POINTS = 1_500_000  # about so many carry a raster's demand, with 1 to 16 for each cell of the grid


def cell_demand(demand: Demand, grid: CellGrid, feedback: Feedback) -> tuple[Array, Cloud]:
    """Return the demand that is spread over each cell, flat, and that which lies at points."""
    cells, points = np.zeros(len(grid.land)), [Cloud.empty()]
    for part in demand.parts if isinstance(demand, Combined) else [demand]:
        if isinstance(part, RasterDemand):
            cells += _from_raster(part, grid, feedback)
        elif isinstance(part, AreaDemand):
            cells += _from_areas(part, grid)
        else:
            points.append(part.sample(POINTS))
    return cells, Cloud.joined(points)


def _from_areas(demand: AreaDemand, grid: CellGrid) -> Array:
    """Share each polygon's demand among its cells, by the ground that it covers in each."""
    polygons, _, totals = demand.pieces
    cells = grid.covered(polygons)
    rows, columns = grid.shape
    ground = grid.placement.areas_km2(np.arange(rows), np.array([columns // 2]))[:, 0]
    weight = cells.share * np.where(ground > 0, ground, np.nanmean(ground))[cells.row]
    weight *= totals[cells.owner] / sums_by(cells.owner, weight, len(totals))[cells.owner]
    cell = cells.row * columns + cells.column
    held = sums_by(cell, weight * (grid.land[cell] > 0), rows * columns)  # the rest is rounding
    return held * (demand.total / held.sum())


def _from_raster(demand: RasterDemand, grid: CellGrid, feedback: Feedback) -> Array:
    """Carry each block of the raster on a lattice of points, finer than the grid."""
    land = float(grid.land.sum())
    per_side = np.clip(math.sqrt(POINTS / land), 1, 4)
    spacing = math.sqrt(demand.cells_needed / land) / per_side  # in the raster's cells
    sides = demand.pyramid.sides
    side = next((side for side in sides if side <= spacing), sides[-1])
    across = max(round(side / spacing), 1)
    lattice = (np.indices((across, across)).reshape(2, -1).T + 0.5) / across - 0.5

    blocks = _blocks(demand, side)
    values = demand.pyramid.at(side, blocks.row, blocks.column)
    blocks, values = blocks.take(values > 0), values[values > 0]
    affine, locate = demand.band.raster.affine, grid.locator(demand.band.placement.crs)
    result = np.zeros(len(grid.land))

    def on_grid(position: Array) -> Array:
        return locate(grid_to_crs(affine, position * side))

    for chunk in np.array_split(np.arange(len(values)), len(values) * across**2 // CHUNK + 1):
        feedback.check()
        part = blocks.take(chunk)
        centres = np.column_stack([part.column, part.row]) + 0.5
        spots = on_grid(centres)[:, None]
        if across > 1:  # within a block, the one grid is as good as straight on the other
            axes = [on_grid(centres + step) - spots[:, 0] for step in np.eye(2) / 2]
            spots = spots + 2 * lattice @ np.stack(axes, axis=1)
        cells = grid.cell_at(spots.reshape(-1, 2))
        weight = grid.land[cells].reshape(spots.shape[:2])
        ashore = weight.sum(axis=1, dtype=float)
        weight = weight * (values[chunk] / np.maximum(ashore, 1e-300))[:, None]
        result += sums_by(cells, weight.ravel(), len(result))
        # The centre of the block's land takes the demand if no point of the lattice is on land.
        cells = grid.cell_at(on_grid(part.take(ashore == 0).position))
        np.add.at(result, cells, values[chunk][ashore == 0])
    return result * (demand.total / result.sum())


def _blocks(demand: RasterDemand, side: int) -> Cells:
    territory, (rows, columns) = demand.territory, demand.band.raster.shape
    outlines = demand.band.placement.trace_outlines(territory, np.array([territory.shape]))
    return Cover(outlines.scaled(1 / side), (-(-rows // side), -(-columns // side))).cells()
