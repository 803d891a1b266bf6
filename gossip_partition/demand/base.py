"""What every kind of demand can do, and the sum of several kinds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..arrays import Array
from ..geometry.territory import Territory
from ..model.cloud import Cloud

# The sizes of samples. More points place depots and measure costs more exactly, but take longer.
POINTS = 200_000  # shared among all regions, within the bounds below
FEWEST_POINTS_EACH = 200
MOST_POINTS_EACH = 700  # unless that leaves fewer than FEWEST_POINTS
FEWEST_POINTS = 40_000  # in all regions together
SUPPORT_POINTS = 60_000  # shared among all regions, to mark the ground that holds demand
FEWEST_SUPPORT_POINTS_EACH = 300


class Demand(Protocol):
    """The demand inside a territory. Polygons are in the boundary's CRS, and within it."""

    total: float
    discrete: bool  # it lies at points, which cannot be shared between regions

    @property
    def loads(self) -> Sequence[Demand]:
        """What the limits count, if that is not this demand."""

    def within(self, territory: Territory) -> Demand:
        """Return the demand of a part of the territory."""

    def sums(self, polygons: Array) -> Array:
        """Return the exact demand in each polygon."""

    def sample(self, points: int, polygons: Array | None = None) -> Cloud:
        """Return roughly `points` points for each polygon, or for the whole territory.

        A polygon's points sum to its exact demand.
        """

    def support(self, points: int, polygons: Array | None = None) -> Cloud:
        """As `sample`, with the points spread over all ground that holds any demand."""


class Combined:
    """The sum of several demands."""

    def __init__(self, parts: Sequence[Demand], loads: Sequence[Demand] = ()) -> None:
        self.loads = loads
        self.parts = [part for part in parts if part.total > 0] or parts[:1]
        self.total = sum(part.total for part in self.parts)
        self.discrete = all(part.discrete for part in self.parts)

    def within(self, territory: Territory) -> Demand:
        parts = [part.within(territory) for part in self.parts]
        loads = [load.within(territory) for load in self.loads]
        return Combined(parts, loads)

    def sums(self, polygons: Array) -> Array:
        return np.sum([part.sums(polygons) for part in self.parts], axis=0)

    def sample(self, points: int, polygons: Array | None = None) -> Cloud:
        return Cloud.joined([part.sample(points, polygons) for part in self.parts])

    def support(self, points: int, polygons: Array | None = None) -> Cloud:
        return Cloud.joined([part.support(points, polygons) for part in self.parts])


def list_parts(demand: Demand) -> Sequence[Demand]:
    """Return the demands of which this one is the sum."""
    return demand.parts if isinstance(demand, Combined) else [demand]


def load_totals(demand: Demand) -> Array:
    """Return the total of each thing that the limits count."""
    return np.array([load.total for load in demand.loads or [demand]])


def loads_in(demand: Demand, polygons: Array, demand_sums: Array | None = None) -> Array:
    """Return what the limits count in each polygon, (polygons, loads).

    `demand_sums` is each polygon's demand, if that is already known.
    """
    if not demand.loads and demand_sums is not None:
        return demand_sums[:, None]
    return np.column_stack([load.sums(polygons) for load in demand.loads or [demand]])


def points_each(count: int) -> int:
    """Return how many points should stand for each of `count` regions' demand."""
    most = max(MOST_POINTS_EACH, FEWEST_POINTS / count)
    return int(np.clip(POINTS / count, FEWEST_POINTS_EACH, most))


def support_each(count: int) -> int:
    """Return how many points should stand for the ground that holds each region's demand."""
    return max(SUPPORT_POINTS // count, FEWEST_SUPPORT_POINTS_EACH)
