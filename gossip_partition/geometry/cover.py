"""The exact share of each grid cell that polygons cover, at the cost of their outlines."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..arrays import Array, ranges, sums_by
from .rings import divided
from .walk import walk

NOISE = 1e-13  # a smaller share of a cell is rounding error


@dataclass(frozen=True)
class Outlines:
    """The edges of polygons, all with the inside on the same hand."""

    start: Array  # (m, 2)
    end: Array  # (m, 2)
    owner: Array  # (m,) the index of the polygon

    @classmethod
    def of(cls, polygons: Array, step: float | None = None) -> Outlines:
        """Return the edges of (multi)polygons, with the inside on the left; none over `step`."""
        parts, part_owner = shapely.get_parts(polygons, return_index=True)
        rings, ring_part = shapely.get_rings(parts, return_index=True)
        is_shell = np.diff(ring_part, prepend=-1) != 0
        points, ring = shapely.get_coordinates(rings, return_index=True)
        if step is not None:
            points, ring = divided(points, ring, np.full(len(rings), step))
        first = np.flatnonzero(ring[1:] == ring[:-1])
        # The signed area tells a ring's direction even where a spike misleads `shapely.is_ccw`.
        offset = points - points.take(ring.searchsorted(np.arange(len(rings)))[ring], 0)
        (x, y), (next_x, next_y) = offset.take(first, 0).T, offset.take(first + 1, 0).T
        anticlockwise = sums_by(ring[first], x * next_y - y * next_x, len(rings)) > 0
        backward = (anticlockwise != is_shell)[ring[first]]
        owner = part_owner[ring_part[ring[first]]]
        return cls(points.take(first + backward, 0), points.take(first + ~backward, 0), owner)

    def scaled(self, factor: float | Array) -> Outlines:
        return replace(self, start=self.start * factor, end=self.end * factor)


@dataclass(frozen=True)
class Cells:
    """Cells, or the parts of them that a polygon covers. All arrays have n rows."""

    owner: Array
    row: Array
    column: Array
    share: Array  # of the cell's area
    centre: Array  # (n, 2) of the covered part, from 0 to 1 across the cell
    extent: Array  # (n, 2) the sides of a box that is as spread out as the covered part

    def take(self, chosen: Array) -> Cells:
        rows = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Cells(*(values.take(rows, 0) for values in vars(self).values()))

    @property
    def position(self) -> Array:
        """The centres in grid coordinates, (n, 2)."""
        return self.centre + np.column_stack([self.column, self.row])


@dataclass(frozen=True)
class Runs:
    """Stretches of whole cells along rows, from `column` up to but not including `stop`."""

    owner: Array
    row: Array
    column: Array
    stop: Array


class Cover:
    """Polygons on a grid of unit cells: the `fringe` cells on their outlines, and `runs` within.

    By Green's theorem, a cell's covered area is the integral of x dy along the steps inside it,
    plus the whole rise of every step to its right.
    """

    def __init__(self, outlines: Outlines, shape: tuple[int, int]) -> None:
        self.shape = rows, columns = shape
        steps = walk(outlines.start, outlines.end, np.arange(columns + 1.0), np.arange(rows + 1.0))
        s0, s1 = (np.clip(x - steps.column, 0, 1) for x in (steps.x0, steps.x1))
        t0, t1 = steps.y0 - steps.row, steps.y1 - steps.row
        s, t, ds, dt = (s0 + s1) / 2, (t0 + t1) / 2, s1 - s0, t1 - t0
        ss, st, tt = s * s + ds * ds / 12, s * t + ds * dt / 12, t * t + dt * dt / 12

        keys = self._keys(outlines.owner[steps.edge], steps.row, steps.column)
        self._sorted, cell = np.unique(keys, return_inverse=True)

        def within(mean: Array | float) -> Array:  # the integral over each cell's own steps
            return sums_by(cell, mean * steps.rise, len(self._sorted))

        # The rises along a row sum to zero, so those to the right cancel those so far.
        beyond, beyond_t, beyond_tt = (-np.cumsum(within(mean)) for mean in (1.0, t, tt))
        area = within(s) + beyond
        first = [within(ss / 2) + beyond / 2, within(st) + beyond_t]
        second = [
            within(s * (s * s + ds * ds / 4) / 3) + beyond / 3,
            within(s * tt + t * ds * dt / 6) + beyond_tt,
        ]
        solid = np.abs(area) > NOISE
        centre, square = (
            np.array(sums).T / np.where(solid, area, 1)[:, None] for sums in (first, second)
        )
        self._share = np.where(solid, np.minimum(np.abs(area), 1.0), 0.0)
        self._centre = np.clip(centre, 0, 1)
        # The bound matters only to a part so small that its variance is rounding error.
        widest = 4 * np.minimum(self._centre, 1 - self._centre)
        self._extent = np.minimum(np.sqrt(12 * np.maximum(square - centre**2, 0)), widest)
        self._filled = np.abs(beyond) > 0.5  # the cells up to the next fringe cell are inside

        line, column = np.divmod(self._sorted, columns + 2)
        owner, row = np.divmod(line, rows)
        column -= 1
        fringe = Cells(owner, row, column, self._share, self._centre, self._extent)
        self.fringe = fringe.take(solid & (column >= 0) & (column < columns))
        self.crossed = row, np.clip(column, 0, columns - 1)  # every cell that an outline touches
        gap = np.flatnonzero(self._filled[:-1] & (np.diff(column) > 1) & (np.diff(line) == 0))
        self.runs = Runs(owner[gap], row[gap], column[gap] + 1, column[gap + 1])

    @property
    def area(self) -> float:
        """The covered area, in cells."""
        return float(self.fringe.share.sum() + (self.runs.stop - self.runs.column).sum())

    def cells(self) -> Cells:
        """Return every covered cell."""
        runs, fringe = self.runs, self.fringe
        column, run = ranges(runs.column, runs.stop - runs.column)
        return Cells(
            np.concatenate([runs.owner[run], fringe.owner]),
            np.concatenate([runs.row[run], fringe.row]),
            np.concatenate([column, fringe.column]),
            np.concatenate([np.ones(len(run)), fringe.share]),
            np.concatenate([np.full((len(run), 2), 0.5), fringe.centre]),
            np.concatenate([np.ones((len(run), 2)), fringe.extent]),
        )

    def at(self, owner: Array, row: Array, column: Array) -> Cells:
        """Return how these polygons cover these cells, which must lie on the grid."""
        keys = self._keys(owner, row, column)
        before = self._sorted.searchsorted(keys, "right") - 1
        on_fringe = np.flatnonzero(self._sorted[before] == keys)
        share, centre = self._filled[before].astype(float), np.full((len(keys), 2), 0.5)
        share[on_fringe] = self._share[before[on_fringe]]
        centre[on_fringe] = self._centre[before[on_fringe]]
        extent = np.ones((len(keys), 2))
        extent[on_fringe] = self._extent[before[on_fringe]]
        return Cells(owner, row, column, share, centre, extent)

    def _keys(self, owner: Array, row: Array, column: Array) -> Array:
        rows, columns = self.shape
        return (owner.astype(np.int64) * rows + row) * (columns + 2) + column + 1
