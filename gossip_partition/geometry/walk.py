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
    low, high = np.where(climbs, start.T, end.T), np.where(climbs, end.T, start.T)

    first = np.maximum(ys.searchsorted(low[1], "right") - 1, 0)
    last = np.minimum(ys.searchsorted(high[1], "right") - 1, len(ys) - 2)
    row, edge = ranges(first, np.maximum(last - first + 1, 0))
    (low_x, low_y), (high_x, high_y) = low.take(edge, 1), high.take(edge, 1)
    bottom, top = np.maximum(low_y, ys.take(row)), np.minimum(high_y, ys[1:].take(row))
    bottom_x, top_x = _between(bottom, top, low_y, high_y, low_x, high_x)

    forward = top_x >= bottom_x
    left, right = np.minimum(bottom_x, top_x), np.maximum(bottom_x, top_x)
    left_y, right_y = np.where(forward, bottom, top), np.where(forward, top, bottom)
    first = _lines_up_to(xs, left)
    after, piece = ranges(first, _lines_up_to(xs, right) - first + 1)
    lines = np.concatenate([[-np.inf], xs, [np.inf]])
    left, right = left.take(piece), right.take(piece)
    x0, x1 = np.maximum(left, lines.take(after)), np.minimum(right, lines[1:].take(after))
    y0, y1 = _between(x0, x1, left, right, left_y.take(piece), right_y.take(piece))

    edge = edge.take(piece)
    rise = np.abs(y1 - y0) * np.where(climbs, 1.0, -1.0).take(edge)
    return Steps(edge, row.take(piece), after - 1, x0, y0, x1, y1, rise)


def _lines_up_to(lines: Array, values: Array) -> Array:
    """Count the grid lines at or before each value. Lines 0, 1, 2, ... need no search."""
    if lines[0] == 0 and np.array_equal(lines, np.arange(len(lines))):
        return (np.clip(np.floor(values), -1, len(lines) - 1) + 1).astype(int)
    return lines.searchsorted(values, "right")


def _between(u0: Array, u1: Array, ua: Array, ub: Array, va: Array, vb: Array) -> tuple[Array, ...]:
    """Return v at u0 and u1 on the segment (ua, va) to (ub, vb); its ends if u is constant."""
    span = ub - ua
    span[span == 0] = 1.0
    change = vb - va
    return va + (u0 - ua) / span * change, vb - (ub - u1) / span * change
