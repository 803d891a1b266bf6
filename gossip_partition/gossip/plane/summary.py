"""A few weighted points that stand for many."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, squared_norm
from ...model.cloud import Cloud

BITS = 30  # of each coordinate


class Summariser:
    """Summarises a cloud by the centroids of boxes, halving those with the most spread first."""

    def __init__(self, cloud: Cloud) -> None:
        self._origin = np.average(cloud.xy, axis=0, weights=cloud.weight)
        xy = cloud.xy - self._origin
        # Boxes are turned against the axes, lest they line up with the rows of a raster.
        turned = np.array([0.8 * xy[:, 0] + 0.6 * xy[:, 1], 0.8 * xy[:, 1] - 0.6 * xy[:, 0]])
        turned -= turned.min(axis=1, keepdims=True)
        x, y = (turned / (turned.max() or 1) * (2**BITS - 1)).astype(np.int64)
        codes = _interleaved(x) << 1 | _interleaved(y)  # along this curve, each box is a slice
        order = np.argsort(codes)
        self._codes, xy = codes[order], xy[order]
        self._terms = np.array([np.ones(len(xy)), *xy.T, squared_norm(xy)]) * cloud.weight[order]
        self._running = np.pad(np.cumsum(self._terms, axis=1), ((0, 0), (1, 0)))

    def __call__(self, points: int) -> Cloud:
        """Return `points` points, or all the distinct ones if there are fewer."""
        codes = self._codes
        starts = np.zeros(1, int)
        while len(starts) < points:
            stops = np.r_[starts[1:], len(codes)]
            differ = codes[starts] ^ codes[stops - 1]
            demand, x, y, second = self._running[:, stops] - self._running[:, starts]
            spread = second - (x * x + y * y) / np.maximum(demand, 1e-300)
            splittable = np.flatnonzero(differ)
            if not len(splittable):
                break
            chosen = splittable[np.argsort(-spread[splittable])]
            chosen = chosen[: min(len(starts) // 4 + 1, points - len(starts))]
            bit = _highest_bit(differ[chosen])
            middles = codes.searchsorted(codes[stops[chosen] - 1] >> bit << bit)
            starts = np.sort(np.r_[starts, middles])
        demand, x, y = np.add.reduceat(self._terms[:3], starts, axis=1)
        return Cloud.whole(self._origin + np.column_stack([x, y]) / demand[:, None], demand)


def _interleaved(values: Array) -> Array:
    """Move bit k of each value to bit 2k."""
    for shift in (16, 8, 4, 2, 1):
        values = (values | values << shift) & (2**64 - 1) // (2**shift + 1)
    return values


def _highest_bit(values: Array) -> Array:
    bit = np.frexp(values)[1].astype(np.int64) - 1
    return bit - (values >> bit == 0)  # a float may have rounded up to a power of two
