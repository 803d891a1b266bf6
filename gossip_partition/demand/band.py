"""A demand raster on its own grid, read strip by strip and summed under polygons."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..arrays import Array, ranges, sums_by
from ..feedback import Feedback
from ..geometry.cover import Cover, CoveredCells, Runs
from ..geometry.placement import Placement
from ..geometry.territory import Territory
from ..model.data import Raster
from .nodata import HUGE, is_untagged_nodata

TILE = 512  # cells along the side of the squares in which a raster is read
STRIP_TILES = 16  # the most tiles read at once
CACHE_BYTES = 640 * 2**20  # of cells kept, so that a second pass seldom reads again
EXACT_CELLS = 4_000_000  # a raster with no more is summed in double precision, which is slower
AREA_KNOTS_KM = 30  # cell areas are measured this far apart, and interpolated between


class Window(NamedTuple):
    """Tiles side by side that are read at once, counted in tiles. `stop` is not among them."""

    row: int
    first: int
    stop: int

    def can_extend_to(self, row: int, column: int) -> bool:
        return row == self.row and column == self.stop and column - self.first < STRIP_TILES


@dataclass
class Strip:
    """A row of tiles as demand per cell. Cells with no demand, or beyond the raster, are zero."""

    row: int
    column: int
    values: Array  # (rows, columns), at most TILE rows
    missing: Array  # which cells are nodata, as packed bits
    negative: Array  # the flat indexes of cells that held a negative value

    def unpack_missing(self) -> Array:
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
    def of(cls, strip: Strip, runs: Runs, fringe: CoveredCells) -> Overlap:
        """Return the part of these runs and cells, both sorted by row, that falls on `strip`."""
        height, width = strip.values.shape
        row_span = [strip.row, strip.row + height]

        run = np.arange(*runs.row.searchsorted(row_span))
        start = np.maximum(runs.column[run] - strip.column, 0)
        stop = np.minimum(runs.stop[run] - strip.column, width)
        run_on_strip = stop > start
        run = run[run_on_strip]
        row_start = (runs.row[run] - strip.row) * width

        cell = np.arange(*fringe.row.searchsorted(row_span))
        column = fringe.column[cell] - strip.column
        cell_on_strip = (column >= 0) & (column < width)
        cell = cell[cell_on_strip]
        return cls(
            strip,
            run_owner=runs.owner[run],
            run_start=row_start + start[run_on_strip],
            run_stop=row_start + stop[run_on_strip],
            fringe_owner=fringe.owner[cell],
            fringe_cell=(fringe.row[cell] - strip.row) * width + column[cell_on_strip],
            fringe_share=fringe.share[cell],
        )

    def sum_demand(self, count: int) -> Array:
        """Return the demand of each of `count` polygons on this strip."""
        cells = self.strip.values.ravel()
        total = sums_by(self.fringe_owner, cells[self.fringe_cell] * self.fringe_share, count)
        if len(self.run_owner):
            # `reduceat` cannot stop at the very end, so each run's last cell is added apart.
            last = self.run_stop - 1
            bounds = np.column_stack([self.run_start, last]).ravel()
            before_last = np.add.reduceat(cells, bounds)[::2].astype(float)
            before_last[last == self.run_start] = 0  # it gives a cell, not 0, for an empty range
            total += sums_by(self.run_owner, before_last + cells[last], count)
        return total

    def mask_runs(self) -> Array:
        """Return a flat mask of the cells that one polygon covers whole."""
        bounds = np.r_[0, np.column_stack([self.run_start, self.run_stop]).ravel()]
        lengths = np.diff(bounds, append=self.strip.values.size)
        is_run = np.arange(len(lengths)) % 2 == 1  # gaps and runs alternate
        return np.repeat(is_run, lengths)


class Band:
    """Reads a raster as demand, strip by strip, and only where polygons lie."""

    def __init__(self, raster: Raster, territory: Territory, per_km2: bool) -> None:
        self.raster, self.per_km2 = raster, per_km2
        self.placement = Placement(raster, territory)
        self._strips: dict[tuple[int, int], Strip] = {}  # by the row and column of each tile
        self._cached_bytes = 0

    def find_tiles(self, cover: Cover) -> Array:
        """Return the row and column, (n, 2) in reading order, of each tile under `cover`."""
        runs, fringe = cover.runs, cover.fringe
        first = runs.column // TILE
        last = (runs.stop - 1) // TILE
        run_column, run = ranges(first, last - first + 1)
        row = np.concatenate([runs.row[run], fringe.row]) // TILE
        column = np.concatenate([run_column, fringe.column // TILE])
        tiles_across = cover.shape[1] // TILE + 1
        distinct = np.flatnonzero(np.bincount(row * tiles_across + column))
        return np.column_stack(np.divmod(distinct, tiles_across))

    def sum_demand(self, cover: Cover, count: int, feedback: Feedback) -> Array:
        """Return the demand of each polygon, with edge cells weighted by the share covered."""
        with closing(self.read_overlaps(cover, feedback)) as overlaps:
            return sum((overlap.sum_demand(count) for overlap in overlaps), np.zeros(count))

    def read_overlaps(self, cover: Cover, feedback: Feedback) -> Generator[Overlap, None, None]:
        """Yield each strip that `cover` touches, reading the next one meanwhile.

        Close the generator, so that no read goes on after the raster is closed.
        """
        runs = cover.runs.take(np.argsort(cover.runs.row * cover.shape[1] + cover.runs.column))
        fringe = cover.fringe.take(np.argsort(cover.fringe.row, kind="stable"))
        cached, windows = self._plan_reads(cover)
        with ThreadPoolExecutor(1) as reader:
            for strip in chain(cached, self._read_ahead(windows, reader)):
                feedback.check()
                yield Overlap.of(strip, runs, fringe)

    def _plan_reads(self, cover: Cover) -> tuple[list[Strip], list[Window]]:
        """Return the cached strips under `cover`, and the windows that hold its other tiles."""
        cached: dict[int, Strip] = {}
        windows: list[Window] = []
        for row, column in self.find_tiles(cover).tolist():
            strip = self._strips.get((row, column))
            if strip is not None:
                cached[id(strip)] = strip
            elif windows and windows[-1].can_extend_to(row, column):
                windows[-1] = windows[-1]._replace(stop=column + 1)
            else:
                windows.append(Window(row, first=column, stop=column + 1))
        return list(cached.values()), windows

    def _read_ahead(self, windows: list[Window], reader: ThreadPoolExecutor) -> Iterator[Strip]:
        """Yield the strip of each window, while `reader` reads the next."""
        if not windows:
            return
        next_read = reader.submit(self._read, *windows[0])
        for index, window in enumerate(windows):
            read = next_read
            if index + 1 < len(windows):
                next_read = reader.submit(self._read, *windows[index + 1])
            strip = self._make_strip(window.row * TILE, window.first * TILE, read.result())
            if self._cached_bytes + strip.values.nbytes <= CACHE_BYTES:
                self._cached_bytes += strip.values.nbytes
                for column in range(window.first, window.stop):
                    self._strips[window.row, column] = strip
            yield strip

    def _read(self, row: int, first: int, stop: int) -> Array:
        """Return the raster's values in the `Window` that has these fields."""
        rows, columns = self.raster.shape
        top = row * TILE
        left = first * TILE
        height = min(TILE, rows - top)
        width = min(stop * TILE, columns) - left
        return self.raster.read(top, left, height, width)

    def _make_strip(self, row: int, column: int, values: Array) -> Strip:
        """Turn the raster's `values`, which begin at this row and column, into demand per cell."""
        # Single precision sums a run to 1 part in 10⁷, and is kept only where speed needs it.
        is_small = self.raster.shape[0] * self.raster.shape[1] <= EXACT_CELLS
        values = np.ascontiguousarray(values, float if is_small else None)
        cells = values.ravel()
        negative = np.zeros(0, int)
        if np.fmin.reduce(cells) < 0 or np.fmax.reduce(cells) > HUGE:
            cells[is_untagged_nodata(cells)] = np.nan
            negative = np.flatnonzero(cells < 0)
        missing = np.packbits(np.isnan(cells))
        np.fmax(cells, 0, out=cells)
        if self.per_km2:
            values = values * self._estimate_areas_km2(row, column, *values.shape)
        return Strip(row, column, values, missing, negative)

    def _estimate_areas_km2(self, row: int, column: int, height: int, width: int) -> Array:
        """Return the ground area of a window's cells, interpolated between a few of them."""
        rows = np.arange(row, row + height)
        columns = np.arange(column, column + width)
        sample_km2 = self.placement.areas_km2(rows[:: height // 8 + 1], columns[:: width // 8 + 1])
        cell_km = np.sqrt(np.nan_to_num(sample_km2).max() + 1e-12)
        step = int(np.clip(AREA_KNOTS_KM / cell_km, 1, TILE))
        knot_rows = np.unique(np.r_[rows[::step], rows[-1]])
        knot_columns = np.unique(np.r_[columns[::step], columns[-1]])
        area = self.placement.areas_km2(knot_rows, knot_columns)
        on_earth = np.isfinite(area)
        area[~on_earth] = area[on_earth].mean() if on_earth.any() else 0.0
        area = _interpolate_along(area, knot_rows, rows, axis=0)
        return _interpolate_along(area, knot_columns, columns, axis=1)


def _interpolate_along(values: Array, knots: Array, targets: Array, axis: int) -> Array:
    """Interpolate a table linearly along one axis, from its values at `knots` to `targets`."""
    position = np.interp(targets, knots, np.arange(len(knots)))
    before = position.astype(int)
    fraction = np.expand_dims(position % 1, 1 - axis)
    result = values.take(before, axis) * (1 - fraction)
    result += values.take(before + 1, axis, mode="clip") * fraction
    return result
