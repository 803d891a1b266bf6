"""A demand raster on its own grid: where polygons fall on it, and what its cells hold."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, ranges, squared_norm, sums_by
from ..data import Raster
from ..errors import InputError
from ..feedback import Feedback
from .cover import Cover, Outlines
from .globe import closed_at_seam, earth_centred
from .projection import transform_between
from .territory import Territory

TILE = 512  # cells along the side of the squares in which a raster is read
STRIP_TILES = 16  # the most tiles read at once
CACHE_BYTES = 640 * 2**20  # of cells kept, so that a second pass seldom reads again
# Values that mean "no data" in rasters that do not say so.
UNTAGGED_NODATA = (-99999.0, -9999.0)
HUGE = 1e30
EXACT_CELLS = 4_000_000


class Placement:
    """Where a raster's grid lies on the ground of a territory."""

    def __init__(self, raster: Raster, territory: Territory) -> None:
        if raster.crs is None:
            raise InputError(f"The raster '{raster.name}' has no CRS: assign the one it is in.")
        self.name, self.shape, self.crs = raster.name, raster.shape, raster.crs
        a, b, c, d, e, f = raster.affine
        self._axes, self._origin = np.array([[a, d], [b, e]]), np.array([c, f])
        projection = territory.projection
        self._from_boundary = transform_between(projection.geodesy, territory.crs, self.crs)
        self._to_plane = transform_between(projection.geodesy, self.crs, projection.crs)
        self._to_lonlat = transform_between(projection.geodesy, self.crs, projection.wgs84)

    def outlines(self, territory: Territory, polygons: Array) -> Outlines:
        """Return the edges of polygons of the boundary's CRS, in columns and rows."""
        edges = territory.outlines(polygons, self._from_boundary)
        rows, columns = self.shape
        corners = self._coordinates(np.array([[0, 0], [columns, 0], [0, rows], [columns, rows]]))
        if self.crs.turn and np.isfinite(edges.start).all():
            middle = corners[:, 0].mean()
            edges = closed_at_seam(edges, middle - self.crs.turn / 2, self.crs.turn)
        elif not np.isfinite(edges.start).all() or self._torn(edges):
            raise InputError(
                f"The territory '{territory.name}' lies outside, or across the edge of, the CRS of"
                f" the raster '{self.name}' ({self.crs.name}): check both CRSs."
            )
        inverse = np.linalg.inv(self._axes)
        start, end = ((points - self._origin) @ inverse for points in (edges.start, edges.end))
        return Outlines(start, end, edges.owner)

    def in_plane(self, cells: Array) -> Array:
        """Return (n, 2) columns and rows as points of the working plane."""
        return self._to_plane(self._coordinates(cells))

    def areas_km2(self, rows: Array, columns: Array) -> Array:
        """Return the ground area of the cells at all these rows and columns; NaN off the Earth."""
        centres = np.stack(np.meshgrid(columns + 0.5, rows + 0.5), axis=-1).reshape(-1, 2)
        step = 0.1  # of a cell: short enough for a chord to be as long as its arc

        def side(offset: Array) -> Array:
            ends = (self._to_lonlat(self._coordinates(centres + s * offset)) for s in (1, -1))
            return np.subtract(*(earth_centred(end) for end in ends)) / step

        with np.errstate(invalid="ignore"):
            across, down = (side(offset) for offset in np.eye(2) * step / 2)
            area = np.sqrt(squared_norm(np.cross(across, down)))
        return area.reshape(len(rows), len(columns)) / 1e6

    def _coordinates(self, cells: Array) -> Array:
        return cells @ self._axes + self._origin

    @staticmethod
    def _torn(edges: Outlines) -> bool:
        """Tell whether short edges have come out long, by crossing the projection's own seam."""
        if not len(edges.owner):
            return False
        longest = np.abs(edges.end - edges.start).max()
        return bool(longest > 1e6 and longest > 0.5 * np.ptp(edges.start, axis=0).max())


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
        return sum((part.sums(count) for part in self.overlaps(cover, feedback)), np.zeros(count))

    def overlaps(self, cover: Cover, feedback: Feedback) -> Iterator[Overlap]:
        """Yield each strip that `cover` touches, reading the next one meanwhile."""
        runs, fringe = cover.runs, cover.fringe
        run_order = np.argsort(runs.row * cover.shape[1] + runs.column)
        fringe_order = np.argsort(fringe.row, kind="stable")
        run_rows, fringe_rows = runs.row[run_order], fringe.row[fringe_order]
        for strip in self._read_ahead(self._windows(cover)):
            feedback.check()
            height, width = strip.values.shape
            span = [strip.row, strip.row + height]
            run = run_order[slice(*run_rows.searchsorted(span))]
            start = np.maximum(runs.column[run] - strip.column, 0)
            stop = np.minimum(runs.stop[run] - strip.column, width)
            run, start, stop = run[stop > start], start[stop > start], stop[stop > start]
            offset = (runs.row[run] - strip.row) * width
            cell = fringe_order[slice(*fringe_rows.searchsorted(span))]
            column = fringe.column[cell] - strip.column
            cell, column = (values[(column >= 0) & (column < width)] for values in (cell, column))
            flat = (fringe.row[cell] - strip.row) * width + column
            yield Overlap(
                strip,
                *(runs.owner[run], offset + start, offset + stop),
                *(fringe.owner[cell], flat, fringe.share[cell]),
            )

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

    def _read_ahead(self, windows: list[Strip | list[int]]) -> Iterator[Strip]:
        yield from (window for window in windows if isinstance(window, Strip))
        wanted = [window for window in windows if isinstance(window, list)]
        if not wanted:
            return
        with ThreadPoolExecutor(1) as reader:
            pending = reader.submit(self._read, *wanted[0])
            for index, (row, first, stop) in enumerate(wanted):
                values = pending.result()
                if index + 1 < len(wanted):
                    pending = reader.submit(self._read, *wanted[index + 1])
                strip = self._as_demand(row * TILE, first * TILE, values)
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
            cells[np.isin(cells, UNTAGGED_NODATA) | (np.abs(cells) > HUGE)] = np.nan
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
