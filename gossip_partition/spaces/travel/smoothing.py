"""Smooth the staircase between labelled cells, without shifting demand across it."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, sums_by

SMOOTHINGS = 12  # each pulls every corner halfway to its neighbours; more round off wider steps
RESTORINGS = 4  # after those, to give back what the limit on a corner's play held up
PLAY = 0.45  # of a cell: how far a corner may move. Under a half, no border passes a cell's centre.


def smooth_borders(labels: Array, density: Array) -> tuple[Array, Array, Array, Array]:
    """Return the sides between cells: start, end, and the label on the left and the right.

    Smoothing shrinks whatever is convex. So each border is then pushed back, until the two regions
    have traded equal demand.
    """
    table, width = np.pad(labels, 1, constant_values=-1), labels.shape[1] + 1
    row, column = np.nonzero(table[1:-1, :-1] != table[1:-1, 1:])  # upright, at x = column
    upright = row * width + column, (row + 1) * width + column, row + 1, column, row + 1, column + 1
    row, column = np.nonzero(table[:-1, 1:-1] != table[1:, 1:-1])  # level, at y = row
    level = row * width + column, row * width + column + 1, row + 1, column + 1, row, column + 1
    first, last, *beside = map(np.concatenate, zip(upright, level, strict=True))
    cells = np.array(beside[::2]), np.array(beside[1::2])  # left and right: (2, sides)
    (left, right), dense = table[cells], np.pad(density, 1)[cells]
    vertex, home, low, high = _corners(table, first, last, len(upright[0]))
    (start, end), degree = vertex.reshape(2, -1), np.bincount(vertex)[:, None]
    pair = np.unique(
        np.minimum(left, right) * (labels.max() + 2) + np.maximum(left, right), return_inverse=True
    )[1]
    turn, place = np.where(left < right, 1.0, -1.0), np.clip(home, low, high)
    for step in range(SMOOTHINGS + RESTORINGS):
        if step < SMOOTHINGS:
            around = sums_by(vertex, place.take(np.r_[end, start], 0), len(home)) / degree
            place = np.clip((place + around) / 2, low, high)
        tail, head = place.take(start, 0), place.take(end, 0)
        one, other = head - home.take(start, 0), tail - home.take(end, 0)
        swept = (one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]) / 2  # above zero on the left
        per_area, leftwards = np.where(swept > 0, *dense), (head - tail)[:, ::-1] * [-1, 1]
        grip = np.bincount(pair, dense.max(axis=0) * np.hypot(*leftwards.T))
        push = -turn * (np.bincount(pair, turn * swept * per_area) / np.maximum(grip, 1e-300))[pair]
        shift = sums_by(vertex, np.tile(leftwards * push[:, None], (2, 1)), len(home)) / degree
        place = np.clip(place + 1.3 * shift, low, high)
    return place[start], place[end], left, right


def _corners(
    table: Array, first: Array, last: Array, upright: int
) -> tuple[Array, Array, Array, Array]:
    """Return the vertex at the `first` and then the `last` corner of each side, `upright` first.

    Then come each vertex's place on the grid, and the least and greatest that it may move to. Where
    a region meets itself at a corner, two borders pass, one on each side of that corner.
    """
    y, x = np.divmod(corner := np.r_[first, last], table.shape[1] - 1)
    quarters = np.array([table[y, x], table[y, x + 1], table[y + 1, x], table[y + 1, x + 1]])
    falling = (
        (quarters[0] == quarters[3]) & (quarters[0] != quarters[1]) & (quarters[0] != quarters[2])
    )
    rising = (
        (quarters[1] == quarters[2])
        & (quarters[1] != quarters[0])
        & (quarters[1] != quarters[3])
        & ~falling
    )
    onward = np.repeat(
        [1, -1], len(first)
    )  # the way that the side leaves its corner, along its axis
    is_upright = np.tile(np.arange(len(first)) < upright, 2)
    across = np.where(falling, -onward, onward) * (falling | rising)
    toward = (
        np.where(is_upright, [across, onward], [onward, across]).T * (falling | rising)[:, None]
    )

    _, one, vertex = np.unique(
        3 * corner + toward[:, 0] + 1, return_index=True, return_inverse=True
    )
    home, toward = np.column_stack([x, y])[one].astype(float), toward[one]
    play = PLAY * (quarters[:, one] >= 0).all(axis=0)[:, None]  # the grid's own rim stays
    low, high = home + np.where(toward > 0, 0.1, -play), home + np.where(toward < 0, -0.1, play)
    return vertex, home, low, high
