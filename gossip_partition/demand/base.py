"""What every kind of demand can do, and the sum of several kinds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..arrays import Array
from ..model.cloud import Cloud


class Demand(Protocol):
    """The demand inside a territory. Polygons are in the boundary's CRS, and within it."""

    total: float
    discrete: bool  # it lies at points, which cannot be shared between regions

    def sums(self, polygons: Array) -> Array:
        """Return the exact demand in each polygon."""

    def sample(self, points: int, polygons: Array | None = None) -> Cloud:
        """Return roughly `points` points for each polygon, or for the whole territory.

        A polygon's points sum to its exact demand.
        """

    def support(self, points: int) -> Array:
        """Return about `points` points of the plane, spread over all ground that holds demand."""


class Combined:
    """The sum of several demands."""

    def __init__(self, parts: Sequence[Demand]) -> None:
        self.parts = [part for part in parts if part.total > 0] or parts[:1]
        self.total = sum(part.total for part in self.parts)
        self.discrete = all(part.discrete for part in self.parts)

    def sums(self, polygons: Array) -> Array:
        return np.sum([part.sums(polygons) for part in self.parts], axis=0)

    def sample(self, points: int, polygons: Array | None = None) -> Cloud:
        return Cloud.joined([part.sample(points, polygons) for part in self.parts])

    def support(self, points: int) -> Array:
        return np.vstack([part.support(points) for part in self.parts])
