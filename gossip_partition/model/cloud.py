"""Demand as weighted points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, squared_norm, sums_by


@dataclass(frozen=True)
class Cloud:
    """Points that stand for the demand in some polygons."""

    xy: Array  # (n, 2) in the working plane
    weight: Array  # (n,) above zero, but for points that are only to be timed
    owner: Array  # (n,) the index of the polygon that holds the point

    @classmethod
    def joined(cls, clouds: Sequence[Cloud]) -> Cloud:
        return cls(
            np.concatenate([cloud.xy for cloud in clouds]),
            np.concatenate([cloud.weight for cloud in clouds]),
            np.concatenate([cloud.owner for cloud in clouds]),
        )

    @classmethod
    def whole(cls, xy: Array, weight: Array) -> Cloud:
        """Return points that all belong to one polygon."""
        return cls(xy, weight, np.zeros(len(xy), int))

    @classmethod
    def empty(cls) -> Cloud:
        return cls.whole(np.zeros((0, 2)), np.zeros(0))

    def __len__(self) -> int:
        return len(self.weight)

    @cached_property
    def terms(self) -> Array:
        """Each point's weight times 1, x and y, (n, 3), with each column contiguous."""
        return np.array([self.weight, self.weight * self.xy[:, 0], self.weight * self.xy[:, 1]]).T

    def offsets(self, sites: Array) -> Array:
        """Return where each point lies from its owner's site, (n, 2)."""
        return self.xy - sites.take(self.owner, 0)

    def trips(self, sites: Array) -> Array:
        """Return how far each point is from its owner's site."""
        return np.sqrt(squared_norm(self.offsets(sites)))

    def take(self, chosen: Array) -> Cloud:
        rows = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Cloud(self.xy.take(rows, 0), self.weight[rows], self.owner[rows])

    def scaled_to(self, totals: Array) -> Cloud:
        """Return the cloud with each polygon's weights summing to its entry in `totals`."""
        old_totals = sums_by(self.owner, self.weight, len(totals))
        weight = self.weight * totals[self.owner] / old_totals[self.owner]
        return Cloud(self.xy, weight, self.owner).take(weight > 0)
