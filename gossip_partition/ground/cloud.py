"""Demand as weighted points, and polygons turned into such points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..arrays import Array, sums_by
from .cover import Cover, Outlines


@dataclass(frozen=True)
class Cloud:
    """Points that stand for the demand in some polygons."""

    xy: Array  # (n, 2) in the working plane
    weight: Array  # (n,) above zero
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

    def __len__(self) -> int:
        return len(self.weight)

    @cached_property
    def terms(self) -> Array:
        """Each point's weight times 1, x and y, (n, 3), with each column contiguous."""
        return np.array([self.weight, self.weight * self.xy[:, 0], self.weight * self.xy[:, 1]]).T

    def offsets(self, sites: Array) -> Array:
        """Return where each point lies from its owner's site, (n, 2)."""
        return self.xy - sites.take(self.owner, 0)

    def take(self, chosen: Array) -> Cloud:
        rows = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Cloud(self.xy.take(rows, 0), self.weight[rows], self.owner[rows])

    def scaled_to(self, totals: Array) -> Cloud:
        """Return the cloud with each polygon's weights summing to its entry in `totals`."""
        present = sums_by(self.owner, self.weight, len(totals))
        weight = self.weight * totals[self.owner] / present[self.owner]
        return Cloud(self.xy, weight, self.owner).take(weight > 0)


def spread(polygons: Array, demand: Array, points: Array) -> Cloud:
    """Spread each polygon's `demand` evenly over about its number of `points`.

    Each point is the centroid of a grid cell's part in the polygon, so demand and centroid are
    exact.
    """
    area = shapely.area(polygons)
    solid = (area > 0) & (demand > 0)
    small, large = np.flatnonzero(solid & (points <= 1)), np.flatnonzero(solid & (points > 1))
    centroids = Cloud(
        shapely.get_coordinates(shapely.centroid(polygons[small])), demand[small], small
    )
    if not len(large):
        return centroids

    polygons, area, points = polygons[large], area[large], points[large]
    bounds = shapely.bounds(polygons)
    corner, extent = bounds[:, :2], bounds[:, 2:] - bounds[:, :2]
    # A thin or scattered polygon would otherwise cross far more cells than it fills.
    side = np.max([np.sqrt(area / points), shapely.length(polygons) / (8 * points)], axis=0)
    side = np.maximum(side, extent.max(axis=1) * 1e-6)
    counts = np.ceil(extent / side[:, None])
    size = extent / counts
    edges = Outlines.of(polygons)
    start, end = ((p - corner[edges.owner]) / size[edges.owner] for p in (edges.start, edges.end))
    columns, rows = counts.max(axis=0).astype(int) + 1
    cells = Cover(Outlines(start, end, edges.owner), (rows, columns)).cells()
    xy = corner[cells.owner] + cells.position * size[cells.owner]
    gridded = Cloud(xy, cells.share, large[cells.owner]).scaled_to(demand)
    return Cloud.joined([centroids, gridded])
