"""Array types, and the numpy idioms that several modules need."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def ranges(starts: Array, lengths: Array) -> tuple[Array, Array]:
    """Concatenate `arange(start, start + length)` for each pair.

    Returns the values, and for each value the index of the range it came from.
    """
    origin = np.repeat(np.arange(len(lengths)), lengths)
    offsets = starts - (np.cumsum(lengths) - lengths)
    return np.arange(len(origin)) + offsets.take(origin), origin


def pack_keys(major: Array, minor: Array | int, span: int) -> Array:
    """Return one number for each pair, which sorts as the pair does. `minor` is less than `span`.

    It has 64 bits: on Windows, numpy 1 makes integers of 32, which overflow without a word.
    """
    return major.astype(np.int64, copy=False) * span + minor


def sums_by(groups: Array, values: Array, count: int) -> Array:
    """Sum `values`, shaped (n,) or (n, k), into `count` groups."""
    if values.ndim == 1:
        return np.bincount(groups, values, count).astype(float, copy=False)
    sums = np.empty((count, values.shape[1]))
    for index, column in enumerate(values.T):
        sums[:, index] = np.bincount(groups, column, count)
    return sums


def squared_norm(vectors: Array) -> Array:
    """Return the squared length of each vector along the last axis."""
    squares = vectors * vectors
    if vectors.shape[-1] == 2:  # many times quicker than a sum along so short an axis
        return squares[..., 0] + squares[..., 1]
    return np.einsum("...k->...", squares)


def least_by(groups: Array, values: Array) -> Array:
    """Return the index of the least value in each group that occurs, in group order."""
    order = np.lexsort((values, groups))
    return order[run_starts(groups[order])]


def run_starts(values: Array) -> Array:
    """Return the indexes at which a run of equal values begins."""
    is_start = np.concatenate(([True], values[1:] != values[:-1]))
    return np.flatnonzero(is_start[: len(values)])  # an empty array has no run


def as_complex(xy: Array) -> Array:
    """Return (n, 2) points as x + iy, which numpy sorts and compares far faster than rows."""
    return xy @ [1, 1j]


def unique_points(xy: Array) -> tuple[Array, Array]:
    """Return the distinct ones of (n, 2) points, and the index of each point among those."""
    distinct, index = np.unique(as_complex(xy), return_inverse=True)
    return np.column_stack([distinct.real, distinct.imag]), index


def reading_order(xy: Array) -> Array:
    """Return the order of points as a page is read: in rows from the north, each from the west."""
    width, height = np.ptp(xy, axis=0) + 1e-9
    rows = int(np.clip(round((len(xy) * height / width) ** 0.5), 1, len(xy)))
    row = np.empty(len(xy), int)
    row[np.argsort(-xy[:, 1], kind="stable")] = np.arange(len(xy)) * rows // len(xy)
    return np.lexsort((xy[:, 0], row))


def running_sums(values: Array, groups: Array) -> Array:
    """Return cumulative sums that begin anew with each of the ascending `groups`."""
    sums = np.cumsum(values)
    group_start = groups.searchsorted(groups)
    return sums - (sums - values)[group_start]
