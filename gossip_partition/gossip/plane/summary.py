"""A summary of the demand: a few weighted points that stand for many."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...model.cloud import Cloud

BITS = 30  # of each coordinate, so that both fit in one Morton code


class Summariser:
    """Summarises a cloud by the centroids of boxes, halving those with the most spread first.

    The points are sorted along a Z-order (Morton) curve, on which every box is one slice.
    """

    def __init__(self, cloud: Cloud) -> None:
        self._origin = cloud.weight @ cloud.xy / cloud.weight.sum()
        x = cloud.xy[:, 0] - self._origin[0]
        y = cloud.xy[:, 1] - self._origin[1]
        codes = _encode_morton(x, y)
        order = np.argsort(codes)
        self._codes = codes.take(order)
        x = x.take(order)
        y = y.take(order)
        weight = cloud.weight.take(order)

        self._terms = weight, weight * x, weight * y
        # Sums of weight times 1, x, y and x² + y², over the points before each.
        self._running_sums = np.zeros((4, len(order) + 1))
        for row, terms in enumerate([*self._terms, weight * (x * x + y * y)]):
            np.cumsum(terms, out=self._running_sums[row, 1:])

    def __call__(self, points: int, by_weight: bool = False) -> Cloud:
        """Return `points` points, or all the distinct ones if there are fewer.

        `by_weight` halves the heaviest boxes first, so that all weigh about the same.
        """
        codes = self._codes
        starts = np.zeros(1, int)  # of each box's slice
        while len(starts) < points:
            last_codes = codes[np.r_[starts[1:], len(codes)] - 1]
            differing_bits = codes[starts] ^ last_codes
            splittable = np.flatnonzero(differing_bits)
            if not len(splittable):
                break
            demand, spread = self._measure_boxes(starts)
            priority = demand if by_weight else spread
            batch = min(len(starts) // 4 + 1, points - len(starts))
            chosen = splittable[np.argsort(-priority[splittable])][:batch]

            # A box's second half begins where the highest bit in which its codes differ is set.
            bit = _find_highest_bit(differing_bits[chosen])
            middles = codes.searchsorted(last_codes[chosen] >> bit << bit)
            starts = np.sort(np.r_[starts, middles])
        demand, x, y = (np.add.reduceat(terms, starts) for terms in self._terms)
        return Cloud.whole(self._origin + np.column_stack([x, y]) / demand[:, None], demand)

    def _measure_boxes(self, starts: Array) -> tuple[Array, Array]:
        """Return each box's demand, and its spread: the cost of serving it from its centroid."""
        ends = np.append(starts, len(self._codes))
        demand, x, y, second_moment = np.diff(self._running_sums.take(ends, 1))
        return demand, second_moment - (x * x + y * y) / np.maximum(demand, 1e-300)


def _encode_morton(x: Array, y: Array) -> Array:
    """Return each point's place on a Z-order curve over all of them."""
    # The curve is turned against the axes, so that boxes do not line up with a raster's rows.
    turned = np.array([0.8 * x + 0.6 * y, 0.8 * y - 0.6 * x])
    turned -= turned.min(axis=1, keepdims=True)
    scale = (2**BITS - 1) / (turned.max() or 1)
    column, row = (turned * scale).astype(np.int64)
    return _spread_bits(column) << 1 | _spread_bits(row)


def _spread_bits(values: Array) -> Array:
    """Move bit k of each value to bit 2k, in place."""
    for shift in (16, 8, 4, 2, 1):
        values |= values << shift
        values &= (2**64 - 1) // (2**shift + 1)  # runs of `shift` ones and zeros in turn
    return values


def _find_highest_bit(values: Array) -> Array:
    """Return the position of the highest bit that is set in each value."""
    _, exponent = np.frexp(values)
    bit = exponent.astype(np.int64) - 1
    rounded_up = values >> bit == 0  # to a power of two, on becoming a float
    return np.where(rounded_up, bit - 1, bit)
