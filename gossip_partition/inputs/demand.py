"""Demand, whatever it came from, and the warnings about what it may be missing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Array, sums_by
from ..demand.band import Band
from ..demand.base import Combined, Demand
from ..demand.raster import RasterDemand
from ..demand.vector import AreaDemand, PointDemand, densities
from ..errors import InputError
from ..feedback import Feedback, amount
from ..geometry.locating import add_remainder, locate
from ..geometry.territory import Territory
from ..model.cloud import Cloud
from ..model.data import Layer, Raster
from ..naming import name_option
from .coordinates import locate_rows
from .demand_layer import Features, read_demand_layer, read_weights
from .fields import AREA, COUNT, DEMAND, spelt
from .raster_warnings import check_demand_raster

NEARBY_POINTS = 100_000  # that stand for the demand outside the boundary: more is finer, and slower
NEGLIGIBLE_LOSS = 1e-4  # of the demand: less than this outside the boundary earns no warning


@dataclass(frozen=True, kw_only=True)
class DemandOptions:
    """Where a tool's demand comes from. With neither a raster nor a layer, it is uniform."""

    density: Raster | None = None
    units: str = "count"
    demand: Layer | None = None
    weight: str | None = None  # a field of `demand`
    nearby: float = 0.0  # metres outside the territory, within which demand counts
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
                "Units of density per km² apply to a demand raster or a demand field: give one, or"
                " use counts."
            )


class _DemandPolygons(NamedTuple):
    """Polygons over which demand is spread evenly, as `AreaDemand` takes them."""

    shapes: Array
    density: Array
    narrow: Array


class DemandSource:
    """A tool's demand inputs, read once. `whole` is the demand of the whole territory."""

    def __init__(self, options: DemandOptions, territory: Territory, feedback: Feedback) -> None:
        self._loads = self._read_loads(options, territory, feedback)
        self._territory = territory
        self._feedback = feedback.part(1, 1)  # for later work, which shows no progress
        self._band: Band | None = None
        self._areas: _DemandPolygons | None = None
        self._points = np.zeros((0, 2))  # in the boundary's CRS
        self._weight = np.zeros(0)  # the demand at each point
        options.check()
        self.uniform = options.is_uniform
        layer_total = 0.0
        if options.density is not None:
            self.name = options.density.name
            self._band = Band(options.density, territory, options.units == "per-km2")
        elif options.demand is not None:
            self.name = options.demand.name
            layer = locate_rows(options.demand, territory.projection.geodesy, feedback)
            options = replace(options, demand=layer)
            layer_total = self._read_layer(layer, options.weight, options.nearby, feedback)
        else:
            self.name = "uniform demand"
        self._options = options

        spread = self._build_spread_demand(territory, feedback)
        if options.nearby and (self._band or self._areas):
            self._add_nearby(options.nearby)
        self._parts = [*spread, PointDemand(self._points, self._weight, territory)]
        self.whole: Demand = Combined(self._parts, [Combined(load._parts) for load in self._loads])
        self._check_total(layer_total, feedback)

    def _read_loads(
        self, options: DemandOptions, territory: Territory, feedback: Feedback
    ) -> list[DemandSource]:
        """Return a source for each load that was asked for; none if that is just the demand."""
        names = options.load or ()
        names_of_demand = _names_of_demand(options)
        if len(names) == 1 and names[0] in names_of_demand:
            return []
        return [
            self if name in names_of_demand else _read_load(options, name, territory, feedback)
            for name in names
        ]

    def _check_total(self, layer_total: float, feedback: Feedback) -> None:
        """Warn of demand that is not counted, and refuse a territory that has none."""
        first_part = self._parts[0]
        if isinstance(first_part, RasterDemand):
            check_demand_raster(first_part, self.total - first_part.total, feedback)
        elif layer_total > self.total * (1 + NEGLIGIBLE_LOSS) > 0:
            outside = layer_total - self.total
            feedback.warn(
                f"{amount(outside)} of the demand in '{self.name}' ({outside / layer_total:.1%})"
                " lies outside the boundary and is not counted. To count what lies just outside"
                f" with the nearest region, give a distance as {name_option('nearby')}."
            )
        if not self.total > 0:
            raise InputError(
                f"'{self.name}' has no demand inside '{self._territory.name}': check that they"
                " overlap, and that the values there are above zero."
            )
        feedback.info(f"Demand in the territory: {amount(self.total)}.")

    @property
    def total(self) -> float:
        return self.whole.total

    @cached_property
    def features(self) -> Features | None:
        """The points or polygons, if the demand is a layer."""
        options = self._options
        if options.demand is None:
            return None
        return Features.of(options.demand, options.weight, self._territory, options.nearby)

    def edges(self, polygons: Array) -> Cloud | None:
        """Return the outermost places of the demand in each polygon, if it is spread over areas."""
        return self.whole.support(1, polygons) if self._areas else None

    def within(self, part: Territory) -> Demand:
        """Return the demand of a part of the territory, with its share of the border's points."""
        if not len(self._points):
            return next(self.split([part]))
        _, remainder = add_remainder(np.array([part.shape]), self._territory)
        return next(self.split([part, self._territory.part(remainder)]))

    def sum_in_gaps(self, gaps: Array, covered: shapely.MultiPolygon) -> Array:
        """Return the demand in each gap beside some ground, which keeps the points on its edge."""
        held, _ = locate(self._points, np.array([covered]))
        points = np.delete(self._points, held, axis=0)
        left_out = PointDemand(points, np.delete(self._weight, held), self._territory)
        return Combined([*self._parts[:-1], left_out]).sums(gaps)

    def split(self, districts: Sequence[Territory]) -> Iterator[Demand]:
        """Yield the demand of each district. A point on a border counts for one of them."""
        loads = [load._split_parts(districts) for load in self._loads]
        for parts in self._split_parts(districts):
            yield Combined(parts, [Combined(next(load)) for load in loads])

    def _split_parts(self, districts: Sequence[Territory]) -> Iterator[list[Demand]]:
        """Yield each district's spread demand, if there is any, and its points."""
        point, owner = locate(self._points, np.array([district.shape for district in districts]))
        for index, district in enumerate(districts):
            inside = point[owner == index]
            points = PointDemand(self._points[inside], self._weight[inside], district)
            yield [*self._build_spread_demand(district, self._feedback), points]

    def _build_spread_demand(self, territory: Territory, feedback: Feedback) -> list[Demand]:
        """Return the demand that is not at points."""
        if self._band:
            return [RasterDemand(self._band, territory, feedback)]
        if self._areas:
            areas = self._areas
            return [AreaDemand(areas.shapes, areas.density, territory, areas.narrow)]
        if self.uniform:
            return [AreaDemand(np.array([territory.shape]), np.ones(1), territory)]
        return []

    def _read_layer(
        self, layer: Layer, field: str | None, nearby: float, feedback: Feedback
    ) -> float:
        """Keep a layer's polygons, or its points in or near the territory; return its total."""
        territory = self._territory
        places, weight = read_demand_layer(
            layer, field, territory, feedback, keep_empty=bool(self._loads)
        )
        total = float(weight.sum())
        if places.dtype == object:  # polygons
            solid = territory.is_solid(places)
            if solid.any():
                density, narrow = densities(places[solid], weight[solid], territory)
                self._areas = _DemandPolygons(places[solid], density, narrow)
            # A hairline has no ground to spread its demand over, so it counts as a point.
            places = shapely.get_coordinates(shapely.point_on_surface(places[~solid]))
            weight = weight[~solid]
            if not len(places):
                return total
        counted = np.zeros(len(places), bool)
        counted[locate(places, np.array([territory.shape]))[0]] = True
        if nearby:
            is_nearby, snapped = snap_nearby_points(places[~counted], territory, nearby)
            moved = np.flatnonzero(~counted)[is_nearby]
            places[moved] = snapped
            counted[moved] = True
        self._points = places[counted]
        self._weight = weight[counted]
        return total

    def _add_nearby(self, distance: float) -> None:
        """Move the spread demand within `distance` outside onto the nearest shore, as points."""
        territory = self._territory
        belt = territory.belt(distance)
        if shapely.is_empty(belt):
            return
        outside = self._build_spread_demand(territory.part(belt), self._feedback)[0]
        if outside.total > 0:
            cloud = outside.sample(NEARBY_POINTS)
            _, nearest_on_shore = territory.shore.query(cloud.xy)
            used, place = np.unique(nearest_on_shore, return_inverse=True)
            self._points = np.vstack([self._points, territory.placed(territory.shore.data[used])])
            self._weight = np.r_[self._weight, sums_by(place, cloud.weight, len(used))]


def snap_nearby_points(points: Array, territory: Territory, nearby: float) -> tuple[Array, Array]:
    """Apply the `nearby` option: a point within so many metres counts at the nearest place inside.

    `points` are (n, 2), in the boundary's CRS. Return an (n,) mask of those that count, and the
    places of just those, in the same CRS.
    """
    xy = territory.projection.forward(points)
    is_nearby = np.isfinite(xy).all(axis=1)
    is_nearby[is_nearby] = territory.distances(xy[is_nearby]) <= nearby
    return is_nearby, territory.placed(territory.nearest(xy[is_nearby]))


def load_names(asked: Sequence[str] | None, *layers: Layer | None) -> tuple[str, ...]:
    """Return the loads that were asked for, each once, with fields as these layers spell them."""
    given = [layer for layer in layers if layer is not None]
    label = name_option("load", "The loads")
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
            fields = dict.fromkeys(field for layer in given for field in layer.columns)
            layer_names = " or ".join(layer.name for layer in given)
            names.append(spelt(label, name, layer_names, [*fields, COUNT, AREA]))
    return tuple(dict.fromkeys(names))


def _names_of_demand(options: DemandOptions) -> tuple[str, ...]:
    """Return the names of loads that are the same as the demand."""
    if options.weight:
        return DEMAND, options.weight
    if options.is_uniform:
        return DEMAND, AREA
    if options.demand:
        return DEMAND, COUNT
    return (DEMAND,)


def _read_load(
    options: DemandOptions, name: str, territory: Territory, feedback: Feedback
) -> DemandSource:
    """Read a load as demand is read. What the demand's own warnings say is not said again."""
    if name == AREA or options.demand is None:
        return DemandSource(DemandOptions(), territory, Feedback())
    layer = locate_rows(options.demand, territory.projection.geodesy)
    values = read_weights(layer, name, feedback) if name != COUNT else np.ones(len(layer))
    # Messages put quotes around a layer's name, which then reads: 'beds' in 'towns'.
    layer = replace(layer, name=f"{name}' in '{layer.name}", columns={name: values})
    load_as_demand = DemandOptions(demand=layer, weight=name, nearby=options.nearby)
    return DemandSource(load_as_demand, territory, Feedback(is_cancelled=feedback.is_cancelled))
