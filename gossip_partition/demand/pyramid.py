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

    def __init__(self, band: Band, cover: Cover, feedback: Feedback, presence: bool) -> None:
        tiles = band.tiles(cover)
        require_few_cells(len(tiles) * TILE**2, band.raster.name)
        side = 1
        while len(tiles) * (TILE // side) ** 2 > MAX_BLOCKS:
            side *= 2
        self._slots = np.zeros([extent // TILE + 1 for extent in cover.shape], np.int32)
        self._slots[tuple(tiles.T)] = np.arange(1, len(tiles) + 1)  # slot 0 stays empty
        self._levels = {side: np.zeros((len(tiles) + 1, TILE // side, TILE // side), np.float32)}
        self.total = 0.0
        self.total_read = 0.0  # in the tiles that were read, inside the territory or not
        self.missing = 0.0  # nodata cells in the territory
        self.negative = 0  # cells in the territory with a negative value
        done = 0
        with closing(band.overlaps(cover, feedback)) as parts:
            for part in parts:
                done += self._add(part, side, presence)
                feedback.progress(done / len(tiles))
        area = cover.area
        while side < TILE and area / side**2 > TOP_BLOCKS:
            self._levels[2 * side] = _halved(self._levels[side])
            side *= 2
        self.sides = sorted(self._levels, reverse=True)

    def at(self, side: int, row: Array, column: Array) -> Array:
        """Return the demand in these blocks of the given side."""
        per_tile = TILE // side
        slot = self._slots[row // per_tile, column // per_tile]
        return self._levels[side][slot, row % per_tile, column % per_tile].astype(float)

    def _add(self, part: Overlap, side: int, presence: bool) -> int:
        """Sum one strip into the finest level; return the number of tiles in it."""
        strip = part.strip
        cells = (strip.values > 0).astype(np.float32).ravel() if presence else strip.values.ravel()
        inside, missing = part.inside(), strip.missing_cells()
        kept = cells * inside
        kept[part.fringe_cell] = cells[part.fringe_cell] * part.fringe_share
        self.total += float(kept.sum() if presence else part.sums(1)[0])
        self.total_read += float(cells.sum())
        self.missing += np.count_nonzero(missing & inside)
        self.missing += float(part.fringe_share @ missing[part.fringe_cell])
        inside[part.fringe_cell] = True
        self.negative += np.count_nonzero(inside[strip.negative])

        height, width = strip.values.shape
        blocks = kept.reshape(height, width)
        if height % TILE or width % TILE:
            blocks = np.pad(blocks, ((0, -height % TILE), (0, -width % TILE)))
        while len(blocks) > TILE // side:
            blocks = _halved(blocks)
        tiles = np.hsplit(blocks, blocks.shape[1] // len(blocks))
        for slot, tile in zip(
            self._slots[strip.row // TILE, strip.column // TILE :], tiles, strict=False
        ):
            if slot:
                self._levels[side][slot] = tile
        return len(tiles)


def require_few_cells(cells: float, name: str) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"The territory spans {cells:,.0f} cells of the raster '{name}', over the limit of"
            f" {MAX_CELLS:,}: sum it into larger cells."
        )


def _halved(blocks: Array) -> Array:
    """Sum each two by two square of the last two axes."""
    rows = blocks[..., ::2, :] + blocks[..., 1::2, :]
    return rows[..., ::2] + rows[..., 1::2]
