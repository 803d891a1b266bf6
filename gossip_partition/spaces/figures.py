"""Measure regions on the ground: their demand, and how far it is from their depots."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ..arrays import Array, sums_by
from ..geometry.globe import earth_centred, ground_distance
from ..geometry.territory import Territory
from ..model.cloud import Cloud
from ..model.data import Spread
from ..model.limits import imbalance


@dataclass(frozen=True)
class Figures:
    """What is known of N regions. A distance that does not exist is NaN."""

    demand: Array
    area_km2: Array
    mean_m: Array
    rms_m: Array
    max_m: Array
    parts: Array
    members: Cloud  # the points that stand for the demand
    distance: Array  # of each of those to its depot, in ground metres

    @classmethod
    def of(cls, territory: Territory, polygons: Array, sites: Array, members: Cloud) -> Figures:
        """Measure polygons of the boundary's CRS against their depots in the plane."""
        count, projection = len(polygons), territory.projection
        depots = projection.earth(sites)
        distance = ground_distance(projection.earth(members.xy), depots.take(members.owner, 0))
        terms = np.array([np.ones(len(distance)), distance, distance**2]) * members.weight
        demand, first, second = sums_by(members.owner, terms.T, count).T
        known = np.where(demand > 0, demand, np.nan)

        vertices, region = shapely.get_coordinates(territory.densified(polygons), return_index=True)
        reach = ground_distance(
            earth_centred(projection.source_to_lonlat(vertices)), depots[region]
        )
        farthest = np.full(count, np.nan)
        np.fmax.at(farthest, region, reach)
        area, parts = territory.areas_km2(polygons), shapely.get_num_geometries(polygons)
        return cls(
            demand, area, first / known, np.sqrt(second / known), farthest, parts, members, distance
        )

    @classmethod
    def joined(cls, all_figures: list[Figures]) -> Figures:
        """Return the figures of several sets of regions, one after another."""
        firsts = np.cumsum([0] + [len(figures.demand) for figures in all_figures])
        clouds = [
            Cloud(figures.members.xy, figures.members.weight, figures.members.owner + first)
            for figures, first in zip(all_figures, firsts, strict=False)
        ]
        columns = {
            name: np.concatenate([getattr(figures, name) for figures in all_figures])
            for name in cls.__annotations__
            if name != "members"
        }
        return cls(members=Cloud.joined(clouds), **columns)

    def columns(self) -> dict[str, Array]:
        """Return the fields that every `regions` layer has, after `region_id`."""
        return {
            "demand": self.demand,
            "share": self.demand / self.demand.sum(),
            "area_km2": self.area_km2,
            "mean_m": self.mean_m,
            "rms_m": self.rms_m,
            "max_m": self.max_m,
            "parts": self.parts.astype(np.int64),
        }

    def mean_of(self, values: Array) -> float:
        """Return the demand-weighted mean of one value for each member."""
        return float(np.average(values, weights=self.members.weight))

    def covered(self, within_m: float) -> Array:
        """Return the demand of each region that is within a distance of its depot."""
        near = self.members.weight * (self.distance <= within_m)
        return sums_by(self.members.owner, near, len(self.demand))

    def summary(self, cost: float) -> dict[str, Any]:
        return {
            "count": len(self.demand),
            "demand": float(self.demand.sum()),
            "cost": cost,
            "mean_m": self.mean_of(self.distance),
            "rms_m": self.mean_of(self.distance**2) ** 0.5,
            "max_m": float(np.nanmax(self.max_m)),
            "imbalance": imbalance(self.demand),
        }

    def spread(self) -> Spread:
        return spread_of(self.distance, self.members.weight, "m")


def spread_of(reach: Array, demand: Array, unit: str) -> Spread:
    """Return the share of `demand` within each of 200 or so steps of `reach`."""
    # Steps grow with the reach, so that a few remote people do not flatten the rest.
    largest = max(float(reach.max()), 1e-9)
    within = np.bincount(np.ceil(200 * np.sqrt(reach / largest)).astype(int), demand, 201).cumsum()
    return Spread(largest * np.linspace(0, 1, 201) ** 2, within / within[-1], unit)
