"""Demand, whatever it came from, and the warnings about what it may be missing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from ..arrays import Array, sums_by
from ..demand.band import Band
from ..demand.base import Combined, Demand
from ..demand.raster import RasterDemand
from ..demand.vector import AreaDemand, PointDemand, densities, locate
from ..errors import InputError
from ..feedback import Feedback, amount
from ..geometry.territory import Territory
from ..model.cloud import Cloud
from ..model.data import Layer, Raster
from ..naming import called
from .coordinates import located
from .demand_layer import Features, read_demand_layer, weights
from .fields import AREA, COUNT, DEMAND, spelt
from .raster_warnings import review_raster

NEARBY_POINTS = 100_000  # that stand for the demand outside the boundary


@dataclass(frozen=True, kw_only=True)
class DemandOptions:
    """Where a tool's demand comes from. With neither a raster nor a layer, it is uniform."""

    density: Raster | None = None
    units: str = "count"
    demand: Layer | None = None
    weight: str | None = None  # a field of `demand`
    nearby: float = 0.0
    load: Sequence[str] | None = None  # what the limits count: fields of `demand`, or `@` names

    @property
    def is_uniform(self) -> bool:
        return self.density is None and self.demand is None

    def check(self) -> None:
        """Refuse choices that conflict."""
        if self.density is not None and self.demand is not None:
            raise InputError(
                f"Demand is given twice, as the raster '{self.density.name}' and as the layer"
                f" '{self.demand.name}': give one of them."
            )
        if self.weight is not None and self.demand is None:
            raise InputError(
                f"The demand field '{self.weight}' needs a layer of demand points or polygons:"
                " give one, even if it is the boundary again, or leave the field out."
            )
        if self.units == "per-km2" and self.density is None:
            raise InputError(
                "Units of density per km² apply to a demand raster: give one, or use counts."
            )


class DemandSource:
    """A tool's demand inputs, read once. `whole` is the demand of the whole territory."""

    def __init__(self, options: DemandOptions, territory: Territory, feedback: Feedback) -> None:
        asked = options.load or ()
        own = (DEMAND, options.weight or (AREA if options.is_uniform else options.demand and COUNT))
        names = () if len(asked) == 1 and asked[0] in own else asked
        self._loads = [
            self if name in own else _load_source(options, name, territory, feedback)
            for name in names
        ]
        self._territory, self._feedback = territory, feedback.part(1, 1)
        self._band: Band | None = None
        self._areas: tuple[Array, Array, Array] | None = None  # polygons, and their `densities`
        self._points, self._weight = np.zeros((0, 2)), np.zeros(0)
        options.check()
        self.uniform, nearby, listed = options.is_uniform, options.nearby, 0.0
        if options.density is not None:
            self.name = options.density.name
            self._band = Band(options.density, territory, options.units == "per-km2")
        elif options.demand is not None:
            self.name = options.demand.name
            layer = located(options.demand, territory.projection.geodesy)
            options = replace(options, demand=layer)
            listed = self._read_layer(layer, options.weight, nearby, feedback)
        else:
            self.name = "uniform demand"

        self._options, spread = options, self._spread_in(territory, feedback)
        if nearby and (self._band or self._areas):
            self._add_nearby(nearby)
        self._parts = [*spread, PointDemand(self._points, self._weight, territory)]
        self.whole: Demand = Combined(self._parts, [Combined(each._parts) for each in self._loads])
        if spread and isinstance(spread[0], RasterDemand):
            review_raster(spread[0], self.whole.total - spread[0].total, feedback)
        elif listed > self.whole.total * (1 + 1e-4) > 0:
            outside = listed - self.whole.total
            feedback.warn(
                f"{amount(outside)} of the demand in '{self.name}' ({outside / listed:.1%}) lies"
                " outside the boundary and is not counted. To count what lies just outside with"
                f" the nearest region, give a distance as {called('nearby')}."
            )
        if not self.whole.total > 0:
            raise InputError(
                f"'{self.name}' has no demand inside '{territory.name}': check that they overlap,"
                " and that the values there are above zero."
            )
        feedback.info(f"Demand in the territory: {amount(self.whole.total)}.")

    @property
    def total(self) -> float:
        return self.whole.total

    @cached_property
    def features(self) -> Features | None:
        """The points or polygons, if the demand is a layer."""
        layer, field, nearby = self._options.demand, self._options.weight, self._options.nearby
        return None if layer is None else Features.of(layer, field, self._territory, nearby)

    def edges(self, polygons: Array) -> Cloud | None:
        """Return the outermost places of the demand in each polygon, if it is spread over areas."""
        return self.whole.support(1, polygons) if self._areas else None

    def within(self, part: Territory) -> Demand:
        """Return the demand of a part of the territory."""
        return next(self.split([part]))

    def split(self, districts: Sequence[Territory]) -> Iterator[Demand]:
        """Yield the demand of each district. A point on a border counts for one of them."""
        loads = [each._split(districts) for each in self._loads]
        for parts in self._split(districts):
            yield Combined(parts, [Combined(next(load)) for load in loads])

    def _split(self, districts: Sequence[Territory]) -> Iterator[list[Demand]]:
        point, owner = locate(self._points, np.array([district.shape for district in districts]))
        for index, district in enumerate(districts):
            own = point[owner == index]
            points = PointDemand(self._points[own], self._weight[own], district)
            yield [*self._spread_in(district, self._feedback), points]

    def _spread_in(self, territory: Territory, feedback: Feedback) -> list[Demand]:
        """Return the demand that is not at points."""
        if self._band:
            return [RasterDemand(self._band, territory, feedback)]
        if self._areas:
            areas, density, narrow = self._areas
            return [AreaDemand(areas, density, territory, narrow)]
        if self.uniform:
            return [AreaDemand(np.array([territory.shape]), np.ones(1), territory)]
        return []

    def _read_layer(
        self, layer: Layer, field: str | None, nearby: float, feedback: Feedback
    ) -> float:
        """Keep a layer's polygons, or its points in or near the territory; return its total."""
        territory = self._territory
        places, weight = read_demand_layer(layer, field, territory, feedback, bool(self._loads))
        total = float(weight.sum())
        if places.dtype == object:
            solid = territory.is_solid(places)
            if solid.any():
                self._areas = places[solid], *densities(places[solid], weight[solid], territory)
            # A hairline has no ground to spread its demand over, so it counts as a point.
            places = shapely.get_coordinates(shapely.point_on_surface(places[~solid]))
            weight = weight[~solid]
            if not len(places):
                return total
        counted = np.zeros(len(places), bool)
        counted[locate(places, np.array([territory.shape]))[0]] = True
        if nearby:
            xy = territory.projection.forward(places[~counted])
            close = np.isfinite(xy).all(axis=1)
            close[close] = territory.distances(xy[close]) <= nearby
            moved = np.flatnonzero(~counted)[close]
            places[moved] = territory.placed(territory.nearest(xy[close]))
            counted[moved] = True
        self._points, self._weight = places[counted], weight[counted]
        return total

    def _add_nearby(self, distance: float) -> None:
        """Move the spread demand within `distance` outside onto the nearest shore, as points."""
        territory = self._territory
        belt = territory.belt(distance)
        if shapely.is_empty(belt):
            return
        outside = self._spread_in(territory.part(belt), self._feedback)[0]
        if outside.total > 0:
            cloud = outside.sample(NEARBY_POINTS)
            used, place = np.unique(territory.shore.query(cloud.xy)[1], return_inverse=True)
            self._points = np.vstack([self._points, territory.placed(territory.shore.data[used])])
            self._weight = np.r_[self._weight, sums_by(place, cloud.weight, len(used))]


def load_names(asked: Sequence[str] | None, *layers: Layer | None) -> tuple[str, ...]:
    """Return the loads that were asked for, each once, with fields as these layers spell them."""
    given, label = [layer for layer in layers if layer is not None], called("load", "The loads")
    names = []
    for name in asked or ():
        if name.lower() in (AREA, DEMAND) or (given and name.lower() == COUNT):
            names.append(name.lower())
        elif not given:
            raise InputError(
                f"{label}: '{name}' needs a layer of demand points or polygons. With a raster, give"
                f" {DEMAND} or {AREA}."
            )
        else:
            fields = [
                *dict.fromkeys(field for layer in given for field in layer.columns),
                COUNT,
                AREA,
            ]
            names.append(spelt(label, name, " or ".join(layer.name for layer in given), fields))
    return tuple(dict.fromkeys(names))


def _load_source(
    options: DemandOptions, name: str, territory: Territory, feedback: Feedback
) -> DemandSource:
    """Read a load as demand is read. What the demand's own warnings say is not said again."""
    if name == AREA or options.demand is None:
        return DemandSource(DemandOptions(), territory, Feedback())
    layer = located(options.demand, territory.projection.geodesy)
    values = weights(layer, name, feedback) if name != COUNT else np.ones(len(layer))
    layer = replace(layer, name=f"{name}' in '{layer.name}", columns={name: values})
    only = DemandOptions(demand=layer, weight=name, nearby=options.nearby)
    return DemandSource(only, territory, Feedback(is_cancelled=feedback.is_cancelled))
