"""Measure regions on the ground: their demand, and how far it is from their depots."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..arrays import Array, sums_by
from ..geometry.globe import earth_centred, ground_areas, ground_distance
from ..geometry.interpolation import interpolate_transform
from ..geometry.territory import Territory
from ..model.cloud import Cloud
from ..model.data import Grid, Spread
from ..model.limits import imbalance
from ..model.objective import Objective
from ..model.solution import Solution

SPREAD_STEPS = 200  # of the curve of demand against the length of trip: more draw it finer


class ServiceLimit(NamedTuple):
    """A service limit: the distance or time within which demand counts as covered."""

    length: float
    unit: str  # "m" or "min"

    def __str__(self) -> str:
        return f"{self.length:,.10g} {self.unit}"


class Coverage(NamedTuple):
    """The share of demand that is within the service limit of its depot."""

    by_region: Array  # NaN for a region with no demand
    overall: float


class TripAverages(NamedTuple):
    """The averages of each region's trips, weighted by demand. NaN where it has no trip."""

    mean: Array
    rms: Array  # the root mean square


class Trips(NamedTuple):
    """Each client's trip to its depot, in metres or minutes. Arrays have a row for each client.

    Methods that take a `count` of regions return a row for each region.
    """

    region: Array
    demand: Array
    length: Array  # NaN where no depot can be reached

    @classmethod
    def straight(cls, territory: Territory, members: Cloud, sites: Array) -> Trips:
        """Return the ground metres from points of the plane to their owners' sites."""
        to_earth = territory.projection.earth
        starts = interpolate_transform(to_earth, members.xy)
        ends = to_earth(sites).take(members.owner, axis=0)
        return cls(members.owner, members.weight, ground_distance(starts, ends))

    def pooled(self) -> Trips:
        """Return the trips as those of one region."""
        return self._replace(region=np.zeros_like(self.region))

    def cancelled_in(self, regions: Array) -> Trips:
        """Return the trips with none made in these regions, which have no depot."""
        if not len(regions):
            return self
        return self._replace(length=np.where(np.isin(self.region, regions), np.nan, self.length))

    def cost(self, objective: Objective) -> float:
        """Return the cost of the trips that are made. For coverage, the rest are too long."""
        if objective.service_limit is not None:
            return objective.total(np.nan_to_num(self.length, nan=np.inf), self.demand)
        made = self.made()
        return objective.total(made.length, made.demand) if made.demand.any() else np.nan

    def sum_unreached(self, count: int) -> Array:
        """Return the demand of each region that reaches no depot."""
        return sums_by(self.region, np.where(np.isnan(self.length), self.demand, 0), count)

    def made(self) -> Trips:
        """Return the trips that reach a depot."""
        is_reached = np.isfinite(self.length)
        if is_reached.all():
            return self
        return Trips(self.region[is_reached], self.demand[is_reached], self.length[is_reached])

    def average(self, count: int) -> TripAverages:
        """Average each region's trips that reach a depot."""
        region, demand, length = self.made()
        region_demand = sums_by(region, demand, count)
        region_demand[region_demand == 0] = np.nan
        mean = sums_by(region, demand * length, count) / region_demand
        mean_square = sums_by(region, demand * length**2, count) / region_demand
        return TripAverages(mean, np.sqrt(mean_square))

    def longest(self, count: int) -> Array:
        """Return each region's longest trip that any demand makes."""
        with_demand = np.flatnonzero(self.demand > 0)
        longest = np.full(count, np.nan)
        np.fmax.at(longest, self.region[with_demand], self.length[with_demand])
        return longest

    def time_fields(self, count: int) -> dict[str, Array]:
        """Return the fields that describe each region's trips, if those are in minutes."""
        averages = self.average(count)
        return {
            "mean_min": averages.mean,
            "rms_min": averages.rms,
            "max_min": self.longest(count),
            "unreached": self.sum_unreached(count),
        }

    def demand_within(self, limit: float, count: int) -> Array:
        """Return the demand of each region whose trip is no longer than `limit`."""
        return sums_by(self.region, np.where(self.length <= limit, self.demand, 0), count)

    def spread(self, unit: str) -> Spread:
        """Return the share of all demand that is within each of a series of lengths of trip."""
        _, demand, length = self.made()
        length = length[demand > 0]
        demand = demand[demand > 0]
        # Steps grow with the length, so that a few remote people do not flatten the rest.
        longest = max(float(length.max()), 1e-9)
        step_ends = longest * np.linspace(0, 1, SPREAD_STEPS + 1) ** 2
        step = np.ceil(SPREAD_STEPS * np.sqrt(length / longest)).astype(int)
        share = np.bincount(step, demand, SPREAD_STEPS + 1).cumsum() / self.demand.sum()
        return Spread(step_ends, share, unit)


@dataclass(frozen=True)
class Figures:
    """What is known of N regions. Arrays are (N,), and a figure that does not exist is NaN."""

    demand: Array
    area_km2: Array
    max_m: Array  # from the depot to the farthest ground, with demand or without
    parts: Array  # the number of polygons
    has_depot: Array
    cost: float
    metres: Trips
    minutes: Trips | None = None
    grids: tuple[Grid, ...] = ()  # of minutes: one for each district
    origins: tuple[Callable[[], Array], ...] = ()  # where the `minutes` start, district by district
    # The trips of each region's clients to the nearest existing depot, where there is one.
    old_metres: Trips | None = None
    old_minutes: Trips | None = None
    uncovered: Cloud | None = None  # where coverage is the objective: the demand beyond the limit

    @classmethod
    def of(
        cls,
        territory: Territory,
        solution: Solution,
        objective: Objective,
        served: Cloud | None = None,
    ) -> Figures:
        """Measure drawn regions. The cost is that of the `served` points, or of the members."""
        metres = Trips.straight(territory, solution.members, solution.sites)
        metres = metres.cancelled_in(solution.unserved)
        cost_trips = metres if served is None else Trips.straight(territory, served, solution.sites)
        cost = 0.0
        if len(cost_trips.length):
            cost = cost_trips.cancelled_in(solution.unserved).cost(objective)

        count = len(solution.polygons)
        outlines = territory.outlines(solution.polygons, territory.projection.source_to_lonlat)
        depot_of_corner = territory.projection.earth(solution.sites)[outlines.owner]
        corner_metres = ground_distance(earth_centred(outlines.start), depot_of_corner)
        max_m = np.full(count, np.nan)
        np.fmax.at(max_m, outlines.owner, corner_metres)
        max_m[solution.unserved] = np.nan

        uncovered = None
        if objective.service_limit is not None:
            uncovered = solution.members.take(~(metres.length <= objective.service_limit))
        return cls(
            demand=solution.demand,
            area_km2=ground_areas(outlines, count) / 1e6,
            max_m=max_m,
            parts=shapely.get_num_geometries(solution.polygons).astype(np.int64),
            has_depot=solution.has_depot,
            cost=cost,
            metres=metres,
            old_metres=_measure_old_trips(territory, solution, metres),
            uncovered=uncovered,
        )

    @classmethod
    def join(cls, districts: Sequence[Figures], objective: Objective) -> Figures:
        """Return the figures of several districts' regions, one district after another."""
        if any(district.minutes is not None for district in districts):
            districts = [district._with_minutes() for district in districts]
        costs = np.nan_to_num([district.cost for district in districts])
        weights = np.array([district.cost_weight(objective) for district in districts])
        cost = costs.max() if objective.largest else np.average(costs, weights=weights)

        offsets = np.cumsum([0] + [district.count for district in districts[:-1]])

        def join_trips(trips_by_district: Sequence[Trips | None]) -> Any:
            """Return the trips as one, with their regions renumbered; None if there are none."""
            renumbered = [
                trips._replace(region=trips.region + offset)
                for trips, offset in zip(trips_by_district, offsets, strict=True)
                if trips is not None
            ]
            if not renumbered:
                return None
            return Trips(*(np.concatenate(column) for column in zip(*renumbered, strict=True)))

        uncovered = [
            replace(district.uncovered, owner=district.uncovered.owner + offset)
            for district, offset in zip(districts, offsets, strict=True)
            if district.uncovered is not None
        ]
        return cls(
            demand=np.concatenate([district.demand for district in districts]),
            area_km2=np.concatenate([district.area_km2 for district in districts]),
            max_m=np.concatenate([district.max_m for district in districts]),
            parts=np.concatenate([district.parts for district in districts]),
            has_depot=np.concatenate([district.has_depot for district in districts]),
            cost=float(cost),
            metres=join_trips([district.metres for district in districts]),
            minutes=join_trips([district.minutes for district in districts]),
            grids=tuple(grid for district in districts for grid in district.grids),
            origins=tuple(origin for district in districts for origin in district.origins),
            old_metres=join_trips([district.old_metres for district in districts]),
            old_minutes=join_trips([district.old_minutes for district in districts]),
            uncovered=Cloud.joined(uncovered) if uncovered else None,
        )

    @property
    def count(self) -> int:
        return len(self.demand)

    @property
    def trip_unit(self) -> str:
        """The unit of the trips that the plan is judged by."""
        return "m" if self.minutes is None else "min"

    def _with_minutes(self) -> Figures:
        """Return the figures by travel time. In a district that was not timed, nobody travels."""
        if self.minutes is not None:
            return self
        minutes = self.metres.cancelled_in(np.arange(self.count))
        nowhere = partial(np.zeros, (len(minutes.length), 2))
        return replace(self, minutes=minutes, origins=(nowhere,))

    def cost_weight(self, objective: Objective) -> float:
        """Return the demand that the cost is a mean of: all for coverage, else what has a trip."""
        trips = self.minutes or self.metres
        if not objective.service_limit:
            trips = trips.made()
        return float(trips.demand.sum())

    def columns(self) -> dict[str, Array]:
        """Return the fields that every `regions` layer has, after `region_id`."""
        averages = self.metres.average(self.count)
        columns = {
            "demand": self.demand,
            "share": self.demand / self.demand.sum(),
            "area_km2": self.area_km2,
            "mean_m": averages.mean,
            "rms_m": averages.rms,
            "max_m": self.max_m,
            "parts": self.parts,
        }
        if self.minutes is not None:
            columns |= self.minutes.time_fields(self.count)
        elif not self.has_depot.all():
            columns["unreached"] = self.metres.sum_unreached(self.count)
        return columns

    def summary(self) -> dict[str, Any]:
        """Return the figures of all the regions together."""
        averages = self.metres.pooled().average(count=1)
        summary = {
            "count": self.count,
            "demand": float(self.demand.sum()),
            "cost": self.cost,
            "mean_m": float(averages.mean[0]),
            "rms_m": float(averages.rms[0]),
            "max_m": float(np.nanmax(self.max_m)),
            "imbalance": imbalance(self.demand),
        }
        if self.minutes is not None:
            times = self.minutes.pooled().time_fields(count=1)
            summary |= {name: float(values[0]) for name, values in times.items()}
        elif not self.has_depot.all():
            summary["unreached"] = float(self.metres.sum_unreached(self.count).sum())
        return summary

    def covered(self, service_limit: ServiceLimit) -> Coverage:
        """Return the share of demand that is within the service limit of its depot."""
        trips = self.metres
        if service_limit.unit == "min" and self.minutes is not None:
            trips = self.minutes
        demand = sums_by(trips.region, trips.demand, self.count)
        covered = trips.demand_within(service_limit.length, self.count)
        return Coverage(
            by_region=covered / np.where(demand > 0, demand, np.nan),
            overall=float(covered.sum() / demand.sum()),
        )

    def spread(self) -> Spread:
        """Return how demand is spread over the lengths of trips."""
        return (self.minutes or self.metres).spread(self.trip_unit)


def _measure_old_trips(territory: Territory, solution: Solution, metres: Trips) -> Trips | None:
    """Return the trips of `metres` if each went to the nearest existing depot, if there is one."""
    if not solution.existing:
        return None
    if solution.existing >= len(solution.polygons):  # no depot is new
        return metres
    _, nearest = cKDTree(solution.sites[: solution.existing]).query(solution.members.xy)
    to_nearest = Trips.straight(territory, replace(solution.members, owner=nearest), solution.sites)
    return metres._replace(length=to_nearest.length)
