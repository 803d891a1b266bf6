"""The exact share of each grid cell that polygons cover, at the cost of their outlines."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Array, ranges, sums_by
from .rings import divide_edges
from .walk import Steps, walk

NOISE = 1e-13  # a smaller share of a cell is rounding error


@dataclass(frozen=True)
class Outlines:
    """The edges of polygons, all with the inside on the same side."""

    start: Array  # (m, 2)
    end: Array  # (m, 2)
    owner: Array  # (m,) the index of the polygon

    @classmethod
    def of(cls, polygons: Array, step: float | None = None) -> Outlines:
        """Return the edges of (multi)polygons, with the inside on the left; none over `step`."""
        parts, part_owner = shapely.get_parts(polygons, return_index=True)
        rings, ring_part = shapely.get_rings(parts, return_index=True)
        points, ring = shapely.get_coordinates(rings, return_index=True)
        if step is not None:
            points, ring = divide_edges(points, ring, np.full(len(rings), step))
        first = np.flatnonzero(ring[1:] == ring[:-1])  # the first point of each edge
        is_shell = np.diff(ring_part, prepend=-1) != 0
        is_anticlockwise = _twice_signed_areas(points, ring, first, len(rings)) > 0
        is_reversed = (is_anticlockwise != is_shell)[ring[first]]
        return cls(
            start=points.take(np.where(is_reversed, first + 1, first), 0),
            end=points.take(np.where(is_reversed, first, first + 1), 0),
            owner=part_owner[ring_part[ring[first]]],
        )

    def scaled(self, factor: float | Array) -> Outlines:
        return replace(self, start=self.start * factor, end=self.end * factor)


def _twice_signed_areas(points: Array, ring: Array, first: Array, count: int) -> Array:
    """The shoelace formula for `count` rings, whose edges begin at the points `first`.

    Its sign tells a ring's direction even where a spike misleads `shapely.is_ccw`.
    """
    ring_start = ring.searchsorted(np.arange(count))
    offset = points - points.take(ring_start[ring], 0)
    x, y = offset.take(first, 0).T
    next_x, next_y = offset.take(first + 1, 0).T
    return sums_by(ring[first], x * next_y - y * next_x, count)


@dataclass(frozen=True)
class CoveredCells:
    """Cells, or the parts of them that a polygon covers. All arrays have n rows."""

    owner: Array
    row: Array
    column: Array
    share: Array  # of the cell's area
    centre: Array  # (n, 2) of the covered part, from 0 to 1 across the cell
    extent: Array  # (n, 2) the sides of a box that is as spread out as the covered part

    def take(self, chosen: Array) -> CoveredCells:
        rows = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return CoveredCells(*(values.take(rows, 0) for values in vars(self).values()))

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

    def take(self, rows: Array) -> Runs:
        return Runs(self.owner[rows], self.row[rows], self.column[rows], self.stop[rows])


class _Moments(NamedTuple):
    """Integrals over the covered part of n cells, with s and t from 0 to 1 across and down each.

    Their sign is that of the outlines' direction.
    """

    area: Array  # (n,)
    first: Array  # (n, 2) of s and of t
    second: Array  # (n, 2) of s² and of t²
    right_side: Array  # (n,) the covered length of the cell's right side


def _integrate_moments(steps: Steps, cell: Array, count: int) -> _Moments:
    """Return the moments of `count` cells in reading order, given the `cell` of each step.

    By Green's theorem, a cell's covered area is the integral of s dt along the steps inside it,
    plus the whole rise of every step to its right. The higher moments follow in the same way.
    """
    s0 = np.clip(steps.x0 - steps.column, 0, 1)
    s1 = np.clip(steps.x1 - steps.column, 0, 1)
    t0 = steps.y0 - steps.row
    t1 = steps.y1 - steps.row
    ds = s1 - s0
    dt = t1 - t0
    # The means of s, t and their products along each step.
    s = (s0 + s1) / 2
    t = (t0 + t1) / 2
    ss = s * s + ds * ds / 12
    st = s * t + ds * dt / 12
    tt = t * t + dt * dt / 12

    def integrate_inside(mean: Array | float) -> Array:
        return sums_by(cell, mean * steps.rise, count)

    def integrate_to_right(mean: Array | float) -> Array:
        # The rises along a row sum to zero, so those to the right cancel those so far.
        return -np.cumsum(integrate_inside(mean))

    right_side = integrate_to_right(1.0)
    area = integrate_inside(s) + right_side
    of_s = integrate_inside(ss / 2) + right_side / 2
    of_t = integrate_inside(st) + integrate_to_right(t)
    of_ss = integrate_inside(s * (s * s + ds * ds / 4) / 3) + right_side / 3
    of_tt = integrate_inside(s * tt + t * ds * dt / 6) + integrate_to_right(tt)
    return _Moments(area, np.array([of_s, of_t]).T, np.array([of_ss, of_tt]).T, right_side)


class Cover:
    """Polygons on a grid of unit cells: the `fringe` cells on their outlines, and `runs` within."""

    def __init__(self, outlines: Outlines, shape: tuple[int, int]) -> None:
        self.shape = shape
        rows, columns = shape
        steps = walk(outlines.start, outlines.end, np.arange(columns + 1.0), np.arange(rows + 1.0))
        step_keys = self._encode_cells(outlines.owner[steps.edge], steps.row, steps.column)
        # The private arrays have a row for each cell that an outline crosses, in order of key.
        self._keys, cell = np.unique(step_keys, return_inverse=True)
        moments = _integrate_moments(steps, cell, len(self._keys))

        has_area = np.abs(moments.area) > NOISE
        self._share = np.where(has_area, np.minimum(np.abs(moments.area), 1.0), 0.0)
        divisor = np.where(has_area, moments.area, 1)[:, None]
        centre = moments.first / divisor
        self._centre = np.clip(centre, 0, 1)
        variance = np.maximum(moments.second / divisor - centre**2, 0)
        # The bound matters only to a part so small that its variance is rounding error.
        widest = 4 * np.minimum(self._centre, 1 - self._centre)
        self._extent = np.minimum(np.sqrt(12 * variance), widest)
        # Whether the cells from here to the next crossed one are inside.
        self._is_filled_after = np.abs(moments.right_side) > 0.5

        owner_row, column = np.divmod(self._keys, columns + 2)
        owner, row = np.divmod(owner_row, rows)
        column -= 1
        crossed = CoveredCells(owner, row, column, self._share, self._centre, self._extent)
        self.fringe = crossed.take(has_area & (column >= 0) & (column < columns))
        self.crossed = row, np.clip(column, 0, columns - 1)  # every cell that an outline touches
        has_gap_after = (np.diff(column) > 1) & (np.diff(owner_row) == 0)
        before = np.flatnonzero(self._is_filled_after[:-1] & has_gap_after)
        self.runs = Runs(
            owner[before], row[before], column=column[before] + 1, stop=column[before + 1]
        )

    @classmethod
    def of_blocks(cls, outlines: Outlines, shape: tuple[int, int], side: int) -> Cover:
        """Return the cover of a grid whose cells are merged into blocks of `side` by `side`."""
        rows, columns = shape
        return cls(outlines.scaled(1 / side), (math.ceil(rows / side), math.ceil(columns / side)))

    @property
    def area(self) -> float:
        """The covered area, in cells."""
        return float(self.fringe.share.sum() + (self.runs.stop - self.runs.column).sum())

    def cells(self) -> CoveredCells:
        """Return every covered cell."""
        runs, fringe = self.runs, self.fringe
        column, run = ranges(runs.column, runs.stop - runs.column)
        return CoveredCells(
            owner=np.concatenate([runs.owner[run], fringe.owner]),
            row=np.concatenate([runs.row[run], fringe.row]),
            column=np.concatenate([column, fringe.column]),
            share=np.concatenate([np.ones(len(run)), fringe.share]),
            centre=np.concatenate([np.full((len(run), 2), 0.5), fringe.centre]),
            extent=np.concatenate([np.ones((len(run), 2)), fringe.extent]),
        )

    def at(self, owner: Array, row: Array, column: Array) -> CoveredCells:
        """Return how these polygons cover these cells, which must lie on the grid."""
        keys = self._encode_cells(owner, row, column)
        last_crossed = self._keys.searchsorted(keys, "right") - 1
        on_fringe = np.flatnonzero(self._keys[last_crossed] == keys)
        crossed = last_crossed[on_fringe]
        share = self._is_filled_after[last_crossed].astype(float)
        share[on_fringe] = self._share[crossed]
        centre = np.full((len(keys), 2), 0.5)
        centre[on_fringe] = self._centre[crossed]
        extent = np.ones((len(keys), 2))
        extent[on_fringe] = self._extent[crossed]
        return CoveredCells(owner, row, column, share, centre, extent)

    def _encode_cells(self, owner: Array, row: Array, column: Array) -> Array:
        """Return keys that sort by owner, row and column, with a spare column on either side."""
        rows, columns = self.shape
        return (owner.astype(np.int64) * rows + row) * (columns + 2) + column + 1
