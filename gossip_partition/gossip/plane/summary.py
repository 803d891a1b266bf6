"""A few weighted points that stand for many."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...model.cloud import Cloud

BITS = 30  # of each coordinate


class Summariser:
    """Summarises a cloud by the centroids of boxes, halving those with the most spread first."""

    def __init__(self, cloud: Cloud) -> None:
        self._origin = cloud.weight @ cloud.xy / cloud.weight.sum()
        x, y = cloud.xy[:, 0] - self._origin[0], cloud.xy[:, 1] - self._origin[1]
        # Boxes are turned against the axes, lest they line up with the rows of a raster.
        turned = np.array([0.8 * x + 0.6 * y, 0.8 * y - 0.6 * x])
        turned -= turned.min(axis=1, keepdims=True)
        across, up = (turned * ((2**BITS - 1) / (turned.max() or 1))).astype(np.int64)
        codes = _interleaved(across) << 1 | _interleaved(up)  # along this curve, a box is a slice
        order = np.argsort(codes)
        self._codes, x, y, weight = (values.take(order) for values in (codes, x, y, cloud.weight))
        self._terms = weight, weight * x, weight * y
        self._running = np.zeros((4, len(order) + 1))
        for sums, terms in zip(
            self._running, (*self._terms, weight * (x * x + y * y)), strict=True
        ):
            np.cumsum(terms, out=sums[1:])

    def __call__(self, points: int, by_weight: bool = False) -> Cloud:
        """Return `points` points, or all the distinct ones if there are fewer.

        `by_weight` halves the heaviest boxes first, so that all weigh about the same.
        """
        codes = self._codes
        starts = np.zeros(1, int)
        while len(starts) < points:
            stops = np.r_[starts[1:], len(codes)]
            differ = codes[starts] ^ codes[stops - 1]
            demand, x, y, second = np.diff(self._running.take(np.append(starts, len(codes)), 1))
            spread = second - (x * x + y * y) / np.maximum(demand, 1e-300)
            splittable = np.flatnonzero(differ)
            if not len(splittable):
                break
            chosen = splittable[np.argsort(-(demand if by_weight else spread)[splittable])]
            chosen = chosen[: min(len(starts) // 4 + 1, points - len(starts))]
            bit = _highest_bit(differ[chosen])
            middles = codes.searchsorted(codes[stops[chosen] - 1] >> bit << bit)
            starts = np.sort(np.r_[starts, middles])
        demand, x, y = (np.add.reduceat(terms, starts) for terms in self._terms)
        return Cloud.whole(self._origin + np.column_stack([x, y]) / demand[:, None], demand)


def _interleaved(values: Array) -> Array:
    """Move bit k of each value to bit 2k, in place."""
    for shift in (16, 8, 4, 2, 1):
        values |= values << shift
        values &= (2**64 - 1) // (2**shift + 1)
    return values


def _highest_bit(values: Array) -> Array:
    bit = np.frexp(values)[1].astype(np.int64) - 1
    return bit - (values >> bit == 0)  # a float may have rounded up to a power of two
