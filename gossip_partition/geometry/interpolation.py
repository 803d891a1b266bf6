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


def interpolate_transform(transform: Transform, points: Array) -> Array:
    """Return `transform(points)` to within `ERROR`, or exactly where no polynomial fits."""
    if len(points) < MANY_POINTS:
        return transform(points)
    low, high = np.array([(axis.min(), axis.max()) for axis in points.T]).T
    middle = (high + low) / 2
    half_extent = np.maximum((high - low) / 2, 1e-300)
    nodes = np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)  # Chebyshev's, which include the ends
    grid = np.stack(np.meshgrid(nodes, nodes, indexing="ij"), axis=-1).reshape(-1, 2)
    checked = slice(None, None, len(points) // CHECKS)
    with np.errstate(invalid="ignore"):
        exact = transform(np.vstack([middle + half_extent * grid, points[checked]]))
    if not np.isfinite(exact).all():
        return transform(points)

    coefficients = _fit_polynomial(nodes, exact[: len(grid)])
    result = np.empty((len(points), exact.shape[1]))
    for start in range(0, len(points), CHUNK):
        rows = slice(start, start + CHUNK)
        scaled = (points[rows].T - middle[:, None]) / half_extent[:, None]
        result[rows] = _evaluate_polynomial(coefficients, scaled)
    error = np.abs(result[checked] - exact[len(grid) :]).max()
    if error <= ERROR * np.ptp(exact, axis=0).max():
        return result
    return transform(points)


def _fit_polynomial(nodes: Array, values: Array) -> Array:
    """Return the polynomial through `values`, (nodes², outputs), on the grid `nodes` by `nodes`.

    Its coefficients have a row for each output and power of x, and a column for each power of y.
    """
    inverse = np.linalg.inv(np.vander(nodes, increasing=True))
    on_grid = values.reshape(len(nodes), len(nodes), -1)
    return np.einsum("ai,bj,ijk->kab", inverse, inverse, on_grid).reshape(-1, len(nodes))


def _evaluate_polynomial(coefficients: Array, xy: Array) -> Array:
    """Return the polynomial's values, (n, outputs), at (2, n) points between -1 and 1."""
    powers = np.ones((DEGREE + 1, *xy.shape))  # (power, axis, point)
    for power in range(1, DEGREE + 1):
        np.multiply(powers[power - 1], xy, out=powers[power])
    by_power_of_x = (coefficients @ powers[:, 1]).reshape(-1, DEGREE + 1, xy.shape[1])
    return np.einsum("kan,an->nk", by_power_of_x, powers[:, 0])
