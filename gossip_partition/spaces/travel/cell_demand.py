"""Move demand of any kind onto the cells of a grid, conserving it."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Array, sums_by
from ...demand.base import Demand, list_parts
from ...demand.raster import RasterDemand
from ...demand.vector import AreaDemand, PointDemand
from ...feedback import Feedback
from ...geometry.affine import grid_to_crs
from ...geometry.cover import Cover, CoveredCells
from ...model.cloud import Cloud
from .grid import CHUNK, CellGrid

POINTS = 1_500_000  # about so many carry a raster's demand, with 1 to 16 for each cell of the grid


def cell_demand(demand: Demand, grid: CellGrid, feedback: Feedback) -> tuple[Array, Cloud]:
    """Return the demand that is spread over each cell, flat, and that which lies at points."""
    cells = np.zeros(len(grid.land))
    points = [Cloud.empty()]
    for part in list_parts(demand):
        if isinstance(part, RasterDemand):
            cells += _resample_raster(part, grid, feedback)
        elif isinstance(part, AreaDemand):
            cells += _spread_areas(part, grid)
        elif isinstance(part, PointDemand):
            points.append(part.travellers)
    return cells, Cloud.joined(points)


def _spread_areas(demand: AreaDemand, grid: CellGrid) -> Array:
    """Share each polygon's demand among its cells, by the ground that it covers in each."""
    polygons, _, totals = demand.pieces
    cells = grid.find_covered_cells(polygons)
    rows, columns = grid.shape
    km2_by_row = grid.placement.areas_km2(np.arange(rows), np.array([columns // 2]))[:, 0]
    km2_by_row = np.where(km2_by_row > 0, km2_by_row, np.nanmean(km2_by_row))
    weight = cells.share * km2_by_row[cells.row]
    weight *= totals[cells.owner] / sums_by(cells.owner, weight, len(totals))[cells.owner]
    cell = cells.row * columns + cells.column
    weight[grid.land[cell] == 0] = 0  # only rounding puts demand off the land
    result = sums_by(cell, weight, rows * columns)
    return result * (demand.total / result.sum())


def _resample_raster(demand: RasterDemand, grid: CellGrid, feedback: Feedback) -> Array:
    """Carry each block of the raster on a lattice of points, finer than the grid."""
    side, across = _choose_lattice(demand, grid)
    lattice = (np.indices((across, across)).reshape(2, -1).T + 0.5) / across - 0.5
    blocks = _find_blocks(demand, side)
    block_demand = demand.pyramid.at(side, blocks.row, blocks.column)
    blocks = blocks.take(block_demand > 0)
    block_demand = block_demand[block_demand > 0]
    locate = grid.make_locator(demand.band.placement.crs)

    def blocks_to_grid(position: Array) -> Array:
        return locate(grid_to_crs(demand.band.raster.affine, position * side))

    result = np.zeros(len(grid.land))
    chunk_count = len(block_demand) * across**2 // CHUNK + 1
    for rows in np.array_split(np.arange(len(block_demand)), chunk_count):
        feedback.check()
        chunk = blocks.take(rows)
        centres = np.column_stack([chunk.column, chunk.row]) + 0.5
        points = blocks_to_grid(centres)[:, None]  # (blocks, points in each, 2)
        if across > 1:  # within a block, the map from one grid to the other is as good as linear
            half_axes = [blocks_to_grid(centres + step) - points[:, 0] for step in np.eye(2) / 2]
            points = points + 2 * lattice @ np.stack(half_axes, axis=1)
        cells = grid.cell_at(points.reshape(-1, 2))
        weight = grid.land[cells].reshape(points.shape[:2])
        block_land = weight.sum(axis=1, dtype=float)
        weight = weight * (block_demand[rows] / np.maximum(block_land, 1e-300))[:, None]
        result += sums_by(cells, weight.ravel(), len(result))
        # The centre of the block's land takes the demand if no point of the lattice is on land.
        is_missed = block_land == 0
        cells = grid.cell_at(blocks_to_grid(chunk.take(is_missed).position))
        np.add.at(result, cells, block_demand[rows][is_missed])
    return result * (demand.total / result.sum())


def _choose_lattice(demand: RasterDemand, grid: CellGrid) -> tuple[int, int]:
    """Return the side of the blocks to use, in raster cells, and the points across each block."""
    land_cells = float(grid.land.sum())
    points_across_cell = np.clip(math.sqrt(POINTS / land_cells), 1, 4)
    spacing = math.sqrt(demand.cells_needed / land_cells) / points_across_cell  # in raster cells
    sides = demand.pyramid.sides
    side = max((side for side in sides if side <= spacing), default=min(sides))
    return side, max(round(side / spacing), 1)


def _find_blocks(demand: RasterDemand, side: int) -> CoveredCells:
    """Return the raster's blocks of this side that the territory covers."""
    territory = demand.territory
    outlines = demand.band.placement.trace_outlines(territory, np.array([territory.shape]))
    return Cover.of_blocks(outlines, demand.band.raster.shape, side).cells()
