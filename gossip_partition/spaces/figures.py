"""Measure regions on the ground: their demand, and how far it is from their depots."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..arrays import Array, sums_by
from ..geometry.globe import earth_centred, ground_areas, ground_distance
from ..geometry.interpolation import interpolated
from ..geometry.territory import Territory
from ..model.cloud import Cloud
from ..model.data import Grid, Spread
from ..model.limits import imbalance
from ..model.objective import Objective
from ..model.problem import Solution


class Reach(NamedTuple):
    """A service distance or time."""

    length: float
    unit: str  # "m" or "min"

    def __str__(self) -> str:
        return f"{self.length:,.10g} {self.unit}"


class Trips(NamedTuple):
    """Each client's trip to its depot, in metres or minutes. Arrays have a row for each client."""

    region: Array
    demand: Array
    length: Array  # NaN where no depot can be reached

    @classmethod
    def straight(cls, territory: Territory, members: Cloud, sites: Array) -> Trips:
        """Return the ground metres from points of the plane to their owners' sites."""
        earth = territory.projection.earth
        metres = ground_distance(
            interpolated(earth, members.xy), earth(sites).take(members.owner, 0)
        )
        return cls(members.owner, members.weight, metres)

    def pooled(self) -> Trips:
        """Return the trips as those of one region."""
        return self._replace(region=np.zeros_like(self.region))

    def made(self) -> Trips:
        """Return the trips that reach a depot."""
        reached = np.isfinite(self.length)
        return self if reached.all() else Trips(*(values[reached] for values in self))

    def means(self, unit: str, count: int) -> dict[str, Array]:
        """Return each region's mean and root mean square trip, as fields."""
        region, demand, length = self.made()
        terms = np.array([demand, demand * length, demand * length**2])
        reached, first, second = sums_by(region, terms.T, count).T
        reached[reached == 0] = np.nan
        return {f"mean_{unit}": first / reached, f"rms_{unit}": np.sqrt(second / reached)}

    def longest(self, count: int) -> Array:
        """Return each region's longest trip that any demand makes."""
        longest, made = np.full(count, np.nan), np.flatnonzero(self.demand > 0)
        np.fmax.at(longest, self.region[made], self.length[made])
        return longest

    def time_fields(self, count: int) -> dict[str, Array]:
        longest = self.longest(count)
        unreached = sums_by(self.region, self.demand * np.isnan(self.length), count)
        return {**self.means("min", count), "max_min": longest, "unreached": unreached}

    def within(self, reach: float, count: int) -> Array:
        """Return the demand of each region that is within a reach of its depot."""
        return sums_by(self.region, self.demand * (self.length <= reach), count)

    def spread(self, unit: str) -> Spread:
        """Return the share of all demand within each of 200 or so steps of reach."""
        _, demand, length = self.made()
        demand, length = demand[demand > 0], length[demand > 0]
        # Steps grow with the reach, so that a few remote people do not flatten the rest.
        largest = max(float(length.max()), 1e-9)
        step = np.ceil(200 * np.sqrt(length / largest)).astype(int)
        share = np.bincount(step, demand, 201).cumsum() / self.demand.sum()
        return Spread(largest * np.linspace(0, 1, 201) ** 2, share, unit)


@dataclass(frozen=True)
class Figures:
    """What is known of N regions. A figure that does not exist is NaN."""

    demand: Array
    area_km2: Array
    max_m: Array
    parts: Array
    cost: float
    metres: Trips
    minutes: Trips | None = None
    grids: tuple[Grid, ...] = ()  # of minutes: one for each district
    origins: tuple[Callable[[], Array], ...] = ()  # where the `minutes` start, district by district
    # The trips of each region's clients to the nearest existing depot, where there is one.
    old_metres: Trips | None = None
    old_minutes: Trips | None = None
    uncovered: Cloud | None = None  # where coverage is the objective: the demand out of reach

    @classmethod
    def of(
        cls,
        territory: Territory,
        solution: Solution,
        objective: Objective,
        served: Cloud | None = None,
    ) -> Figures:
        """Measure drawn regions. The cost is that of the `served` points, or of the members."""
        polygons, sites, count = solution.polygons, solution.sites, len(solution.polygons)
        metres = Trips.straight(territory, solution.members, sites)
        costed = metres if served is None else Trips.straight(territory, served, sites)
        cost = objective.total(costed.length, costed.demand) if len(costed.length) else 0.0

        outlines = territory.outlines(polygons, territory.projection.source_to_lonlat)
        depots, farthest = territory.projection.earth(sites)[outlines.owner], np.full(count, np.nan)
        np.fmax.at(farthest, outlines.owner, ground_distance(earth_centred(outlines.start), depots))
        area, parts = ground_areas(outlines, count) / 1e6, shapely.get_num_geometries(polygons)
        figures, members = (
            cls(solution.demand, area, farthest, parts.astype(np.int64), cost, metres),
            solution.members,
        )
        if 0 < solution.existing < count:
            nearest = cKDTree(sites[: solution.existing]).query(members.xy)[1]
            before = Trips.straight(territory, replace(members, owner=nearest), sites)
            figures = replace(figures, old_metres=metres._replace(length=before.length))
        elif solution.existing:
            figures = replace(figures, old_metres=metres)
        if objective.reach is not None:
            figures = replace(figures, uncovered=members.take(metres.length > objective.reach))
        return figures

    @classmethod
    def joined(cls, sets: Sequence[Figures], objective: Objective) -> Figures:
        """Return the figures of several sets of regions, one after another."""
        firsts = np.cumsum([0] + [len(figures.demand) for figures in sets])

        def trips(name: str) -> Any:
            given = zip((getattr(figures, name) for figures in sets), firsts, strict=False)
            each = [t._replace(region=t.region + k) for t, k in given if t is not None]
            return Trips(*map(np.concatenate, zip(*each, strict=True))) if each else None

        costed = [each.costed(objective) for each in sets]
        costs, totals = np.nan_to_num([each.cost for each in sets]), np.array(costed)
        cost = float(costs.max() if objective.largest else np.average(costs, weights=totals))
        names = "demand", "area_km2", "max_m", "parts"
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(each, name) for each in sets]) for name in names
        }
        grids = tuple(grid for each in sets for grid in each.grids)
        columns |= {
            name: trips(name) for name in ("metres", "minutes", "old_metres", "old_minutes")
        }
        columns["origins"] = tuple(origin for each in sets for origin in each.origins)
        left = [
            replace(each.uncovered, owner=each.uncovered.owner + first)
            for each, first in zip(sets, firsts, strict=False)
            if each.uncovered is not None
        ]
        return cls(
            **columns, cost=cost, grids=grids, uncovered=Cloud.joined(left) if left else None
        )

    def costed(self, objective: Objective) -> float:
        """Return the demand of which the cost is a mean: for trips, that which has one."""
        trips = self.minutes or self.metres
        return float((trips if objective.reach else trips.made()).demand.sum())

    def columns(self) -> dict[str, Array]:
        """Return the fields that every `regions` layer has, after `region_id`."""
        count = len(self.demand)
        return {
            "demand": self.demand,
            "share": self.demand / self.demand.sum(),
            "area_km2": self.area_km2,
            **self.metres.means("m", count),
            "max_m": self.max_m,
            "parts": self.parts,
            **({} if self.minutes is None else self.minutes.time_fields(count)),
        }

    def summary(self) -> dict[str, Any]:
        times = {} if self.minutes is None else self.minutes.pooled().time_fields(1)
        return {
            "count": len(self.demand),
            "demand": float(self.demand.sum()),
            "cost": self.cost,
            **{name: float(mean[0]) for name, mean in self.metres.pooled().means("m", 1).items()},
            "max_m": float(np.nanmax(self.max_m)),
            "imbalance": imbalance(self.demand),
            **{name: float(values[0]) for name, values in times.items()},
        }

    def covered(self, reach: Reach) -> tuple[Array, float]:
        """Return the share of demand that is within reach of its depot: by region, and in all."""
        trips = self.minutes if reach.unit == "min" and self.minutes else self.metres
        held = sums_by(trips.region, trips.demand, len(self.demand))
        near = trips.within(reach.length, len(held))
        return near / np.where(held > 0, held, np.nan), float(near.sum() / held.sum())

    def spread(self) -> Spread:
        return self.metres.spread("m") if self.minutes is None else self.minutes.spread("min")
