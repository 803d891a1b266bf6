"""A territory's demand summed into ever larger square blocks of raster cells."""

from __future__ import annotations

from contextlib import closing

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.cover import Cover
from ..model.sizes import MAX_CELLS
from .band import TILE, Band, Overlap

MAX_BLOCKS = 32_000_000  # at the finest level that is kept
TOP_BLOCKS = 20_000  # the coarsest level covers the territory with no more than this


class Pyramid:
    """The demand inside a territory, in blocks of each side in `sides` (cells, descending).

    It is built in one pass over the raster, which also finds the figures below. With `presence`,
    every cell that holds demand counts as one.
    """

    def __init__(self, band: Band, cover: Cover, feedback: Feedback, *, presence: bool) -> None:
        tiles = band.find_tiles(cover)
        require_few_cells(len(tiles) * TILE**2, band.raster.name)
        side = 1
        while len(tiles) * (TILE // side) ** 2 > MAX_BLOCKS:
            side *= 2
        # Each level is (slots, rows, columns) of blocks, with a slot for each tile that is read.
        self._slots = np.zeros([extent // TILE + 1 for extent in cover.shape], np.int32)
        self._slots[tuple(tiles.T)] = np.arange(1, len(tiles) + 1)  # slot 0 stays empty
        self._levels = {side: np.zeros((len(tiles) + 1, TILE // side, TILE // side), np.float32)}
        self.total = 0.0
        self.total_read = 0.0  # in the tiles that were read, inside the territory or not
        self.missing = 0.0  # nodata cells in the territory
        self.negative = 0  # cells in the territory with a negative value
        tiles_done = 0
        with closing(band.read_overlaps(cover, feedback)) as overlaps:
            for overlap in overlaps:
                tiles_done += self._add_strip(overlap, side, presence)
                feedback.progress(tiles_done / len(tiles))
        area = cover.area
        while side < TILE and area / side**2 > TOP_BLOCKS:
            self._levels[2 * side] = _sum_two_by_two(self._levels[side])
            side *= 2
        self.sides = sorted(self._levels, reverse=True)

    def at(self, side: int, row: Array, column: Array) -> Array:
        """Return the demand in these blocks of the given side."""
        per_tile = TILE // side
        slot = self._slots[row // per_tile, column // per_tile]
        return self._levels[side][slot, row % per_tile, column % per_tile].astype(float)

    def _add_strip(self, overlap: Overlap, side: int, presence: bool) -> int:
        """Add a strip to the figures and to the finest level; return the number of tiles in it."""
        strip = overlap.strip
        cells = (strip.values > 0).astype(np.float32).ravel() if presence else strip.values.ravel()
        is_inside = overlap.mask_runs()
        covered = cells * is_inside  # a product is several times quicker than `np.where`
        covered[overlap.fringe_cell] = cells[overlap.fringe_cell] * overlap.fringe_share
        self.total += float(covered.sum() if presence else overlap.sum_demand(1)[0])
        self.total_read += float(cells.sum())
        is_missing = strip.unpack_missing()
        self.missing += np.count_nonzero(is_missing & is_inside)
        self.missing += float(overlap.fringe_share @ is_missing[overlap.fringe_cell])
        is_inside[overlap.fringe_cell] = True
        self.negative += np.count_nonzero(is_inside[strip.negative])

        tiles = _sum_into_blocks(covered.reshape(strip.values.shape), side)
        slots = self._slots[strip.row // TILE, strip.column // TILE :]
        for slot, tile in zip(slots, tiles, strict=False):
            if slot:
                self._levels[side][slot] = tile
        return len(tiles)


def _sum_into_blocks(cells: Array, side: int) -> list[Array]:
    """Return each tile of a strip's `cells`, summed into blocks of the given side."""
    height, width = cells.shape
    blocks = cells
    if height % TILE or width % TILE:
        blocks = np.pad(blocks, ((0, -height % TILE), (0, -width % TILE)))
    while len(blocks) > TILE // side:
        blocks = _sum_two_by_two(blocks)
    return np.hsplit(blocks, blocks.shape[1] // len(blocks))


def require_few_cells(cells: float, name: str) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"The territory spans {cells:,.0f} cells of the raster '{name}', over the limit of"
            f" {MAX_CELLS:,}: sum it into larger cells."
        )


def _sum_two_by_two(blocks: Array) -> Array:
    """Sum each two by two square of the last two axes."""
    rows = blocks[..., ::2, :] + blocks[..., 1::2, :]
    return rows[..., ::2] + rows[..., 1::2]
