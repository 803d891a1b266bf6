"""Smooth the staircase between labelled cells, without shifting demand across it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array, sums_by

SMOOTHINGS = 12  # each pulls every corner halfway to its neighbours; more round off wider steps
RESTORINGS = 4  # after those, to give back what the limit on a corner's play held up
PLAY = 0.45  # of a cell: how far a corner may move. Under a half, no border passes a cell's centre.
OVERSHOOT = 1.3  # of each push back: more restores the demand in fewer steps, but may oscillate
CLEARANCE = 0.1  # of a cell: how far two borders that pass one corner each keep from it


class SmoothBorders(NamedTuple):
    """The sides between cells with different labels. Beyond the grid, the label is -1."""

    start: Array  # (sides, 2) columns and rows
    end: Array  # (sides, 2)
    left: Array  # (sides,) the label on that side
    right: Array  # (sides,)


class _Sides(NamedTuple):
    """Those sides before they are smoothed. Corners are numbered in reading order."""

    start: Array  # (sides,) the corner
    end: Array  # (sides,)
    is_vertical: Array  # (sides,)
    cells: Array  # (2, sides) on the left and on the right, as flat indexes of the padded labels


class _Vertices(NamedTuple):
    """The points at which sides meet, in columns and rows."""

    of_ends: Array  # (2 * sides,) the vertex at the start of each side, and then at each end
    corner: Array  # (vertices, 2) where it is before smoothing
    low: Array  # (vertices, 2) the least that it may move to
    high: Array  # (vertices, 2) the greatest


def smooth_borders(labels: Array, density: Array) -> SmoothBorders:
    """Return the smoothed sides between cells. `labels` and `density` are (rows, columns).

    Smoothing shrinks whatever is convex. So each border is then pushed back, until the two regions
    have traded equal demand.
    """
    padded = np.pad(labels, 1, constant_values=-1)
    sides = _find_sides(padded)
    left, right = padded.take(sides.cells)
    density_beside = np.pad(density, 1).take(sides.cells)
    # A border is all the sides between the same two labels.
    label_pairs = np.minimum(left, right) * (labels.max() + 2) + np.maximum(left, right)
    _, border = np.unique(label_pairs, return_inverse=True)
    orientation = np.where(left < right, 1.0, -1.0)

    vertex, corner, low, high = _find_vertices(padded, sides)
    start, end = vertex.reshape(2, -1)
    degree = np.bincount(vertex)[:, None]

    def average_at_vertices(at_ends: Array) -> Array:
        return sums_by(vertex, at_ends, len(corner)) / degree

    def push_back(position: Array) -> Array:
        """Return the move of each side, (sides, 2), that undoes its border's shift of demand."""
        tail = position.take(start, 0)
        head = position.take(end, 0)
        # The quadrilateral between a side's old and new places, by its diagonals.
        dx1, dy1 = (head - corner.take(start, 0)).T
        dx2, dy2 = (tail - corner.take(end, 0)).T
        swept_area = (dx1 * dy2 - dy1 * dx2) / 2  # above zero on the left
        swept_density = np.where(swept_area > 0, *density_beside)
        shifted_demand = np.bincount(border, orientation * swept_area * swept_density)
        leftwards = (head - tail)[:, ::-1] * [-1, 1]
        demand_per_move = np.bincount(border, density_beside.max(axis=0) * np.hypot(*leftwards.T))
        push = -orientation * (shifted_demand / np.maximum(demand_per_move, 1e-300))[border]
        return leftwards * push[:, None]

    position = np.clip(corner, low, high)
    for step in range(SMOOTHINGS + RESTORINGS):
        if step < SMOOTHINGS:  # Laplacian smoothing
            neighbours = average_at_vertices(position.take(np.r_[end, start], 0))
            position = np.clip((position + neighbours) / 2, low, high)
        move = average_at_vertices(np.tile(push_back(position), (2, 1)))
        position = np.clip(position + OVERSHOOT * move, low, high)
    return SmoothBorders(position[start], position[end], left, right)


def _find_sides(padded: Array) -> _Sides:
    """Return the sides between unequal labels, given with a rim of one cell around them."""
    vertical_y, vertical_x = np.nonzero(padded[1:-1, :-1] != padded[1:-1, 1:])
    horizontal_y, horizontal_x = np.nonzero(padded[:-1, 1:-1] != padded[1:, 1:-1])
    x = np.concatenate([vertical_x, horizontal_x])
    y = np.concatenate([vertical_y, horizontal_y])
    is_vertical = np.arange(len(x)) < len(vertical_x)

    # From the corner at x and y, a vertical side runs down and a horizontal one to the right.
    cells_across = padded.shape[1]
    corners_across = cells_across - 1
    start = y * corners_across + x
    end = start + np.where(is_vertical, corners_across, 1)
    lower_right = (y + 1) * cells_across + x + 1
    lower_left = lower_right - 1
    upper_right = lower_right - cells_across
    cells = np.where(is_vertical, [lower_left, lower_right], [lower_right, upper_right])
    return _Sides(start, end, is_vertical, cells)


def _find_vertices(padded: Array, sides: _Sides) -> _Vertices:
    """Return a vertex for each corner that a border passes.

    Where a region meets itself at a corner, two borders pass, one on each side of that corner. It
    then has two vertices.
    """
    corner = np.r_[sides.start, sides.end]
    y, x = np.divmod(corner, padded.shape[1] - 1)
    around = np.array([padded[y, x], padded[y, x + 1], padded[y + 1, x], padded[y + 1, x + 1]])
    upper_left, upper_right, lower_left, lower_right = around
    on_falling_diagonal = (
        (upper_left == lower_right) & (upper_left != upper_right) & (upper_left != lower_left)
    )
    on_rising_diagonal = (
        (upper_right == lower_left) & (upper_right != upper_left) & (upper_right != lower_right)
    )

    # At such a corner, each vertex keeps to one of the other two cells: `away` points into it.
    along = np.repeat([1, -1], len(sides.start))  # the way that the side leaves the corner
    across = np.where(on_falling_diagonal, -along, along)
    away = np.where(np.tile(sides.is_vertical, 2), [across, along], [along, across]).T
    away[~(on_falling_diagonal | on_rising_diagonal)] = 0

    keys = 3 * corner + away[:, 0] + 1
    _, first_end, vertex = np.unique(keys, return_index=True, return_inverse=True)
    xy = np.column_stack([x, y])[first_end].astype(float)
    away = away[first_end]
    is_on_rim = (around[:, first_end] < 0).any(axis=0)
    play = np.where(is_on_rim, 0.0, PLAY)[:, None]
    return _Vertices(
        of_ends=vertex,
        corner=xy,
        low=xy + np.where(away > 0, CLEARANCE, -play),
        high=xy + np.where(away < 0, -CLEARANCE, play),
    )
