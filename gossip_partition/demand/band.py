"""A demand raster on its own grid, read strip by strip and summed under polygons."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from ..arrays import Array, ranges, sums_by
from ..feedback import Feedback
from ..geometry.cover import Cells, Cover, Runs
from ..geometry.placement import Placement
from ..geometry.territory import Territory
from ..model.data import Raster
from .nodata import HUGE, is_untagged_nodata

TILE = 512  # cells along the side of the squares in which a raster is read
STRIP_TILES = 16  # the most tiles read at once
CACHE_BYTES = 640 * 2**20  # of cells kept, so that a second pass seldom reads again
EXACT_CELLS = 4_000_000


@dataclass
class Strip:
    """A row of tiles as demand per cell. Cells with no demand, or beyond the raster, are zero."""

    row: int
    column: int
    values: Array  # (rows, columns), at most TILE rows
    missing: Array  # which cells are nodata, as packed bits
    negative: Array  # the flat indexes of cells that held a negative value

    def missing_cells(self) -> Array:
        return np.unpackbits(self.missing, count=self.values.size).view(bool)


@dataclass(frozen=True)
class Overlap:
    """The part of a `Cover` that falls on a strip, in flat indexes of the strip's cells."""

    strip: Strip
    run_owner: Array
    run_start: Array
    run_stop: Array
    fringe_owner: Array
    fringe_cell: Array
    fringe_share: Array

    @classmethod
    def of(cls, strip: Strip, runs: Runs, fringe: Cells) -> Overlap:
        """Return the part of these runs and cells, both sorted by row, that falls on `strip`."""
        height, width = strip.values.shape
        span = [strip.row, strip.row + height]
        run = np.arange(*runs.row.searchsorted(span))
        start = np.maximum(runs.column[run] - strip.column, 0)
        stop = np.minimum(runs.stop[run] - strip.column, width)
        run, start, stop = (values[stop > start] for values in (run, start, stop))
        offset = (runs.row[run] - strip.row) * width
        cell = np.arange(*fringe.row.searchsorted(span))
        column = fringe.column[cell] - strip.column
        cell, column = (values[(column >= 0) & (column < width)] for values in (cell, column))
        flat = (fringe.row[cell] - strip.row) * width + column
        on_fringe = fringe.owner[cell], flat, fringe.share[cell]
        return cls(strip, runs.owner[run], offset + start, offset + stop, *on_fringe)

    def sums(self, count: int) -> Array:
        """Return the demand of each of `count` polygons on this strip."""
        cells = self.strip.values.ravel()
        total = sums_by(self.fringe_owner, cells[self.fringe_cell] * self.fringe_share, count)
        if len(self.run_owner):
            # `reduceat` cannot stop at the very end, so each run's last cell is added apart.
            last = self.run_stop - 1
            bounds = np.column_stack([self.run_start, last]).ravel()
            heads = np.add.reduceat(cells, bounds)[::2] * (last > self.run_start)
            total += sums_by(self.run_owner, heads.astype(float) + cells[last], count)
        return total

    def inside(self) -> Array:
        """Return a flat mask of the cells that one polygon covers whole."""
        bounds = np.r_[0, np.column_stack([self.run_start, self.run_stop]).ravel()]
        lengths = np.diff(bounds, append=self.strip.values.size)
        return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)


class Band:
    """Reads a raster as demand, strip by strip, and only where polygons lie."""

    def __init__(self, raster: Raster, territory: Territory, per_km2: bool) -> None:
        self.raster, self.per_km2 = raster, per_km2
        self.placement = Placement(raster, territory)
        self._strips: dict[tuple[int, int], Strip] = {}  # by the row and column of each tile
        self._cached_bytes = 0

    def tiles(self, cover: Cover) -> Array:
        """Return the row and column, (n, 2) in reading order, of each tile under `cover`."""
        runs, fringe = cover.runs, cover.fringe
        first = runs.column // TILE
        column, run = ranges(first, (runs.stop - 1) // TILE - first + 1)
        across = cover.shape[1] // TILE + 1
        rows = np.concatenate([runs.row[run], fringe.row]) // TILE
        keys = rows * across + np.concatenate([column, fringe.column // TILE])
        keys = np.flatnonzero(np.bincount(keys))
        return np.column_stack(np.divmod(keys, across))

    def sums(self, cover: Cover, count: int, feedback: Feedback) -> Array:
        """Return the demand of each polygon, with edge cells weighted by the share covered."""
        with closing(self.overlaps(cover, feedback)) as parts:
            return sum((part.sums(count) for part in parts), np.zeros(count))

    def overlaps(self, cover: Cover, feedback: Feedback) -> Generator[Overlap, None, None]:
        """Yield each strip that `cover` touches, reading the next one meanwhile.

        Close the generator, lest that read outlive the raster.
        """
        run_order = np.argsort(cover.runs.row * cover.shape[1] + cover.runs.column)
        runs = Runs(*(values[run_order] for values in vars(cover.runs).values()))
        fringe = cover.fringe.take(np.argsort(cover.fringe.row, kind="stable"))
        windows = self._windows(cover)
        kept = [window for window in windows if isinstance(window, Strip)]
        wanted = [window for window in windows if isinstance(window, list)]
        with ThreadPoolExecutor(1) as reader:
            for strip in chain(kept, self._read_ahead(wanted, reader)):
                feedback.check()
                yield Overlap.of(strip, runs, fringe)

    def _windows(self, cover: Cover) -> list[Strip | list[int]]:
        """Return the strips at hand, and for the rest [tile row, first tile, last tile + 1]."""
        kept: dict[int, Strip] = {}
        wanted: list[list[int]] = []
        for row, column in self.tiles(cover).tolist():
            if strip := self._strips.get((row, column)):
                kept[id(strip)] = strip
            elif (
                wanted and wanted[-1][::2] == [row, column] and column - wanted[-1][1] < STRIP_TILES
            ):
                wanted[-1][2] += 1
            else:
                wanted.append([row, column, column + 1])
        return [*kept.values(), *wanted]

    def _read_ahead(self, wanted: list[list[int]], reader: ThreadPoolExecutor) -> Iterator[Strip]:
        reads = (reader.submit(self._read, *window) for window in wanted)
        ahead = list(islice(reads, 1))
        for row, first, stop in wanted:
            read, *ahead = *ahead, *islice(reads, 1)
            strip = self._as_demand(row * TILE, first * TILE, read.result())
            if self._cached_bytes + strip.values.nbytes <= CACHE_BYTES:
                self._cached_bytes += strip.values.nbytes
                self._strips.update({(row, column): strip for column in range(first, stop)})
            yield strip

    def _read(self, row: int, first: int, stop: int) -> Array:
        rows, columns = self.raster.shape
        top, left = row * TILE, first * TILE
        return self.raster.read(top, left, min(TILE, rows - top), min(stop * TILE, columns) - left)

    def _as_demand(self, row: int, column: int, values: Array) -> Strip:
        # Single precision sums a run to 1 part in 10⁷, and is kept only where speed needs it.
        small = self.raster.shape[0] * self.raster.shape[1] <= EXACT_CELLS
        values = np.ascontiguousarray(values, float if small else None)
        cells = values.ravel()
        negative = np.zeros(0, int)
        if np.fmin.reduce(cells) < 0 or np.fmax.reduce(cells) > HUGE:
            cells[is_untagged_nodata(cells)] = np.nan
            negative = np.flatnonzero(cells < 0)
        missing = np.packbits(np.isnan(cells))
        np.fmax(cells, 0, out=cells)
        if self.per_km2:
            values = values * self._areas_km2(row, column, *values.shape)
        return Strip(row, column, values, missing, negative)

    def _areas_km2(self, row: int, column: int, height: int, width: int) -> Array:
        """Return the ground area of a window's cells, interpolated between points 30 km apart."""
        rows, columns = np.arange(row, row + height), np.arange(column, column + width)
        probe = self.placement.areas_km2(rows[:: height // 8 + 1], columns[:: width // 8 + 1])
        step = int(np.clip(30 / np.sqrt(np.nan_to_num(probe).max() + 1e-12), 1, TILE))
        knots = [np.unique(np.r_[line[::step], line[-1]]) for line in (rows, columns)]
        area = self.placement.areas_km2(*knots)
        known = np.isfinite(area)
        area[~known] = area[known].mean() if known.any() else 0.0
        for axis, (line, knot) in enumerate(zip((rows, columns), knots, strict=True)):
            place = np.interp(line, knot, np.arange(len(knot)))
            low, rest = place.astype(int), np.expand_dims(place % 1, 1 - axis)
            area = area.take(low, axis) * (1 - rest) + area.take(low + 1, axis, mode="clip") * rest
        return area
