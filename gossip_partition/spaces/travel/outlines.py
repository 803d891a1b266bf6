"""Polygons for regions that are made of cells."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...feedback import Feedback
from ...geometry.cut import cut
from .grid import CellGrid

LONGEST_RUN = 8  # cells; a longer side would not be straight in another CRS
CRUMB = 1e-3  # of a cell: a smaller piece, left where the coast runs along a side, is merged


def cell_regions(grid: CellGrid, labels: Array, count: int, feedback: Feedback) -> Array:
    """Return the territory cut along the sides of cells with different `labels` (flat)."""
    table = labels.reshape(grid.shape)
    sides = np.concatenate([_runs(table), _runs(table.T)[:, :, ::-1]])
    start, end = (grid.placement.in_plane(sides[:, k].astype(float)) for k in (0, 1))
    known = np.isfinite(start + end).all(axis=1)

    def region_at(xy: Array) -> Array:
        return labels[grid.cell_at(grid.from_plane(xy))]

    crumb_m2 = np.full(count, CRUMB * grid.cell_m.prod())
    return cut(grid.territory, (start[known], end[known]), region_at, count, feedback, crumb_m2)


def _runs(labels: Array) -> Array:
    """Return the borders between one row and the next, as (n, 2, 2) columns and rows.

    A run ends where either label changes, so that borders meet at their ends.
    """
    row, column = np.nonzero(labels[:-1] != labels[1:])
    state = np.column_stack(
        [row, column - np.arange(len(row)), column // LONGEST_RUN]
        + [labels[row, column], labels[row + 1, column]]
    )
    first = np.flatnonzero(np.diff(state, axis=0, prepend=-1).any(axis=1))
    last = np.append(first, len(row))[1:] - 1
    corners = [column[first], row[first] + 1, column[last] + 1, row[last] + 1]
    return np.column_stack(corners).reshape(-1, 2, 2)
