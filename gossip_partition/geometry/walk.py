"""Cut straight edges into steps that each lie in one cell of a rectilinear grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, ranges


@dataclass(frozen=True)
class Steps:
    """Pieces of edges, each from (x0, y0) to (x1, y1) with x0 <= x1. All arrays are (n,)."""

    edge: Array
    row: Array
    column: Array  # -1 left of the grid; the number of columns right of it
    x0: Array
    y0: Array
    x1: Array
    y1: Array
    rise: Array  # how far the edge climbs in this step: negative where it runs down


def walk(start: Array, end: Array, xs: Array, ys: Array) -> Steps:
    """Cut the edges from `start` to `end`, each (m, 2), at the grid lines `xs` and `ys`.

    What lies above or below the grid is dropped.
    """
    climbs = end[:, 1] >= start[:, 1]
    low = np.where(climbs, start.T, end.T)
    high = np.where(climbs, end.T, start.T)

    # Cut each edge into a piece for each row.
    first_row = np.maximum(ys.searchsorted(low[1], "right") - 1, 0)
    last_row = np.minimum(ys.searchsorted(high[1], "right") - 1, len(ys) - 2)
    row, edge = ranges(first_row, np.maximum(last_row - first_row + 1, 0))
    low_x, low_y = low.take(edge, 1)
    high_x, high_y = high.take(edge, 1)
    bottom = np.maximum(low_y, ys.take(row))
    top = np.minimum(high_y, ys[1:].take(row))
    bottom_x, top_x = _interpolate_ends(bottom, top, low_y, high_y, low_x, high_x)

    # Turn each piece to run from left to right.
    leans_right = top_x >= bottom_x
    left = np.minimum(bottom_x, top_x)
    right = np.maximum(bottom_x, top_x)
    left_y = np.where(leans_right, bottom, top)
    right_y = np.where(leans_right, top, bottom)

    # Cut each piece into a step for each column.
    first_line = _count_lines_up_to(xs, left)
    next_line, piece = ranges(first_line, _count_lines_up_to(xs, right) - first_line + 1)
    lines = np.concatenate([[-np.inf], xs, [np.inf]])
    left = left.take(piece)
    right = right.take(piece)
    x0 = np.maximum(left, lines.take(next_line))
    x1 = np.minimum(right, lines[1:].take(next_line))
    y0, y1 = _interpolate_ends(x0, x1, left, right, left_y.take(piece), right_y.take(piece))

    edge = edge.take(piece)
    rise = np.abs(y1 - y0) * np.where(climbs, 1.0, -1.0).take(edge)
    return Steps(
        edge=edge, row=row.take(piece), column=next_line - 1, x0=x0, y0=y0, x1=x1, y1=y1, rise=rise
    )


def _count_lines_up_to(lines: Array, values: Array) -> Array:
    """Count the grid lines at or before each value. Lines 0, 1, 2, ... need no search."""
    if lines[0] == 0 and np.array_equal(lines, np.arange(len(lines))):
        return (np.clip(np.floor(values), -1, len(lines) - 1) + 1).astype(int)
    return lines.searchsorted(values, "right")


def _interpolate_ends(
    u0: Array, u1: Array, ua: Array, ub: Array, va: Array, vb: Array
) -> tuple[Array, ...]:
    """Return v at u0 and u1 on the segment (ua, va) to (ub, vb); its ends if u is constant."""
    span = ub - ua
    span[span == 0] = 1.0
    change = vb - va
    return va + (u0 - ua) / span * change, vb - (ub - u1) / span * change
