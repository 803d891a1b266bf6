"""Demand at points, or spread evenly over polygons."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Array, sums_by
from ..geometry.locating import locate
from ..geometry.polygons import areas_only
from ..geometry.territory import Territory
from ..model.cloud import Cloud
from .base import Demand, list_parts
from .spreading import spread

# Of the territory's step. On the ground, the pieces of a narrower polygon do not add up to it, as
# edges cut at other places bend differently.
NARROW = 0.1
NEGLIGIBLE_DISTORTION = 1e-3  # of the plane's scale: with more, points are weighted by true area


class Pieces(NamedTuple):
    """The parts of demand areas that lie in some polygons. All arrays are (n,)."""

    shapes: Array
    owner: Array  # the index of the polygon
    demand: Array


class PointDemand:
    """Demand at points of a territory, given in the boundary's CRS.

    A point may have none, as a customer with no sales does. It is then only among the `travellers`.
    """

    discrete = True
    loads = ()

    def __init__(self, points: Array, weight: Array, territory: Territory) -> None:
        self.places = points
        self.travellers = Cloud.whole(territory.projection.forward(points), weight)
        has_demand = weight > 0
        self._points = points[has_demand]
        self._weight = weight[has_demand]
        self._xy = self.travellers.xy[has_demand]
        self.total = float(self._weight.sum())

    def within(self, territory: Territory) -> PointDemand:
        inside, _ = locate(self.places, np.array([territory.shape]))
        inside = np.sort(inside)
        return PointDemand(self.places[inside], self.travellers.weight[inside], territory)

    def sums(self, polygons: Array) -> Array:
        point, owner = locate(self._points, polygons)
        return sums_by(owner, self._weight[point], len(polygons))

    def sample(self, points: int, polygons: Array | None = None) -> Cloud:
        if polygons is None:
            return Cloud.whole(self._xy, self._weight)
        point, owner = locate(self._points, polygons)
        return Cloud(self._xy[point], self._weight[point], owner)

    support = sample


class AreaDemand:
    """Demand spread evenly over the ground of polygons, given in the boundary's CRS.

    `density` is per km², but for areas that are `narrow`: theirs is per square unit of that CRS.
    """

    discrete = False
    loads = ()

    def __init__(
        self, areas: Array, density: Array, territory: Territory, narrow: Array | None = None
    ) -> None:
        self._areas = areas
        self._density = density
        self._territory = territory
        self._narrow = np.zeros(len(areas), bool) if narrow is None else narrow
        self._tree = shapely.STRtree(areas)
        self.pieces = self._clip_areas(np.array([territory.shape]))
        self.total = float(self.pieces.demand.sum())

    def within(self, territory: Territory) -> AreaDemand:
        return AreaDemand(self._areas, self._density, territory, self._narrow)

    def sums(self, polygons: Array) -> Array:
        _, owner, demand = self._clip_areas(polygons)
        return sums_by(owner, demand, len(polygons))

    def sample(self, points: int, polygons: Array | None = None) -> Cloud:
        pieces, owner, demand = self.pieces if polygons is None else self._clip_areas(polygons)
        totals = sums_by(owner, demand, 1 if polygons is None else len(polygons))
        flat = self._territory.flattened(pieces)
        # A large piece with little demand still needs enough points to keep its shape.
        area = shapely.area(flat)
        area_share = area / sums_by(owner, area, len(totals))[owner]
        demand_share = demand / totals[owner]
        cloud = spread(flat, demand, points * np.maximum(demand_share, area_share))
        projection = self._territory.projection
        if projection.distortion > NEGLIGIBLE_DISTORTION:
            weight = cloud.weight * projection.ground_areas(cloud.xy)
            cloud = Cloud(cloud.xy, weight, cloud.owner).scaled_to(demand)
        return Cloud(cloud.xy, cloud.weight, owner[cloud.owner])

    def support(self, points: int, polygons: Array | None = None) -> Cloud:
        pieces, owner, _ = self.pieces if polygons is None else self._clip_areas(polygons)
        flat = self._territory.flattened(pieces)
        area = shapely.area(flat)
        inner = spread(flat, area, points * area / np.bincount(owner, area)[owner])
        corners, corner_piece = shapely.get_coordinates(flat, return_index=True)
        xy = np.vstack([inner.xy, corners])
        piece = np.r_[inner.owner, corner_piece]
        return Cloud(xy, np.ones(len(xy)), owner[piece])

    def _clip_areas(self, polygons: Array) -> Pieces:
        """Return the parts of the areas that lie in each polygon and hold any demand."""
        owner, area = self._tree.query(polygons, predicate="intersects")
        areas = self._areas[area]
        # Where the area is the whole territory, the piece is the polygon itself.
        shapes = polygons[owner]
        is_territory = np.array([shape is self._territory.shape for shape in areas], bool)
        shapely.prepare(polygons)
        is_inside = ~is_territory & shapely.contains_properly(shapes, areas)
        shapes[is_inside] = areas[is_inside]
        is_cut = ~is_territory & ~is_inside
        shapes[is_cut] = areas_only(shapely.intersection(shapes[is_cut], areas[is_cut]))
        demand = _measure_areas(shapes, self._narrow[area], self._territory) * self._density[area]
        has_demand = demand > 0
        return Pieces(shapes[has_demand], owner[has_demand], demand[has_demand])


def list_point_places(demand: Demand) -> Array:
    """Return a demand's points as they were given, in the order of its parts' `travellers`."""
    places = [part.places for part in list_parts(demand) if isinstance(part, PointDemand)]
    return np.vstack([np.zeros((0, 2)), *places])


def densities(areas: Array, demand: Array, territory: Territory) -> tuple[Array, Array]:
    """Return the `density` and `narrow` of an `AreaDemand` whose areas hold this demand."""
    narrow = 2 * shapely.area(areas) < NARROW * territory.step * shapely.length(areas)
    return demand / _measure_areas(areas, narrow, territory), narrow


def _measure_areas(polygons: Array, narrow: Array, territory: Territory) -> Array:
    """Return the polygons' areas: km², but square units of the CRS for the `narrow` ones."""
    sizes = shapely.area(polygons)
    sizes[~narrow] = territory.areas_km2(polygons[~narrow])
    return sizes
