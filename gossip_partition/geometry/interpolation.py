"""A smooth transform of many points, by a polynomial that is fitted to a few."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..model.data import Transform

DEGREE = 7  # along each axis; enough for a map projection across some 3,000 km
MANY_POINTS = 5000  # fewer are transformed as quickly one by one
ERROR = 1e-8  # of the result's extent: the most that the polynomial may miss by
CHECKS = 200  # points that are transformed exactly, to see that it does not
CHUNK = 4096  # points whose powers fit the processor's cache


def interpolated(transform: Transform, points: Array) -> Array:
    """Return `transform(points)` but for a hundred-millionth, or exactly where that fails."""
    if len(points) < MANY_POINTS:
        return transform(points)
    low, high = np.array([(axis.min(), axis.max()) for axis in points.T]).T
    middle, half = (high + low) / 2, np.maximum((high - low) / 2, 1e-300)
    nodes = np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)  # Chebyshev's, which include the ends
    grid = np.stack(np.meshgrid(nodes, nodes, indexing="ij"), axis=-1).reshape(-1, 2)
    checked = slice(None, None, len(points) // CHECKS)
    with np.errstate(invalid="ignore"):
        values = transform(np.vstack([middle + half * grid, points[checked]]))
    if not np.isfinite(values).all():
        return transform(points)
    inverse = np.linalg.inv(np.vander(nodes, increasing=True))
    at_nodes = values[: len(grid)].reshape(len(nodes), len(nodes), -1)
    terms = np.einsum("ai,bj,ijk->kab", inverse, inverse, at_nodes).reshape(-1, len(nodes))

    result = np.empty((len(points), values.shape[1]))
    for start in range(0, len(points), CHUNK):
        rows = slice(start, start + CHUNK)
        scaled = (points[rows].T - middle[:, None]) / half[:, None]
        powers = np.ones((len(nodes), *scaled.shape))  # (power, axis, point)
        for power in range(1, len(nodes)):
            np.multiply(powers[power - 1], scaled, out=powers[power])
        by_x = (terms @ powers[:, 1]).reshape(values.shape[1], len(nodes), -1)
        result[rows] = np.einsum("kan,an->nk", by_x, powers[:, 0])
    miss = np.abs(result[checked] - values[len(grid) :]).max()
    return result if miss <= ERROR * np.ptp(values, axis=0).max() else transform(points)
