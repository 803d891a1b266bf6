"""Demand at points, or spread evenly over polygons."""

from __future__ import annotations

import numpy as np
import shapely

from ..arrays import Array, ranges, sums_by
from ..geometry.cover import Cover, Outlines
from ..geometry.polygons import areas_only
from ..geometry.territory import Territory
from ..model.cloud import Cloud
from .spreading import spread

# Of the territory's step. On the ground, the pieces of a narrower polygon do not add up to it, as
# edges cut at other places bend differently.
NARROW = 0.1


class PointDemand:
    """Demand at points of a territory, given in the boundary's CRS."""

    discrete, loads = True, ()

    def __init__(self, points: Array, weight: Array, territory: Territory) -> None:
        self._points, self._weight = points, weight
        self._xy = territory.projection.forward(points)
        self.total = float(weight.sum())

    def within(self, part: Territory) -> PointDemand:
        point = np.sort(locate(self._points, np.array([part.shape]))[0])
        return PointDemand(self._points[point], self._weight[point], part)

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

    discrete, loads = False, ()

    def __init__(
        self, areas: Array, density: Array, territory: Territory, narrow: Array | None = None
    ) -> None:
        self._areas, self._density, self._territory = areas, density, territory
        self._narrow = np.zeros(len(areas), bool) if narrow is None else narrow
        self._tree = shapely.STRtree(areas)
        self.whole = self._pieces(np.array([territory.shape]))
        self.total = float(self.whole[2].sum())

    def within(self, part: Territory) -> AreaDemand:
        return AreaDemand(self._areas, self._density, part, self._narrow)

    def sums(self, polygons: Array) -> Array:
        _, owner, demand = self._pieces(polygons)
        return sums_by(owner, demand, len(polygons))

    def sample(self, points: int, polygons: Array | None = None) -> Cloud:
        pieces, owner, demand = self.whole if polygons is None else self._pieces(polygons)
        totals = sums_by(owner, demand, 1 if polygons is None else len(polygons))
        flat = self._territory.flattened(pieces)
        # A large piece with little demand still needs enough points to keep its shape.
        area = shapely.area(flat)
        share = np.maximum(demand / totals[owner], area / sums_by(owner, area, len(totals))[owner])
        cloud = spread(flat, demand, points * share)
        projection = self._territory.projection
        if projection.distortion > 1e-3:
            weight = cloud.weight * projection.ground_areas(cloud.xy)
            cloud = Cloud(cloud.xy, weight, cloud.owner).scaled_to(demand)
        return Cloud(cloud.xy, cloud.weight, owner[cloud.owner])

    def support(self, points: int, polygons: Array | None = None) -> Cloud:
        pieces, owner, _ = self.whole if polygons is None else self._pieces(polygons)
        flat = self._territory.flattened(pieces)
        area = shapely.area(flat)
        inner = spread(flat, area, points * area / np.bincount(owner, area)[owner])
        corners, piece = shapely.get_coordinates(flat, return_index=True)
        xy, piece = np.vstack([inner.xy, corners]), np.r_[inner.owner, piece]
        return Cloud(xy, np.ones(len(xy)), owner[piece])

    def _pieces(self, polygons: Array) -> tuple[Array, Array, Array]:
        """Return the parts of the areas in each polygon, with that polygon's index and demand."""
        owner, area = self._tree.query(polygons, predicate="intersects")
        pieces = polygons[owner]
        cut = np.array([shape is not self._territory.shape for shape in self._areas[area]], bool)
        shapely.prepare(polygons)
        within = cut & shapely.contains_properly(pieces, self._areas[area])
        pieces[within] = self._areas[area[within]]
        cut &= ~within
        pieces[cut] = areas_only(shapely.intersection(pieces[cut], self._areas[area[cut]]))
        demand = _sizes(pieces, self._narrow[area], self._territory) * self._density[area]
        return pieces[demand > 0], owner[demand > 0], demand[demand > 0]


def densities(areas: Array, demand: Array, territory: Territory) -> tuple[Array, Array]:
    """Return the `density` and `narrow` of an `AreaDemand` whose areas hold this demand."""
    narrow = 2 * shapely.area(areas) < NARROW * territory.step * shapely.length(areas)
    return demand / _sizes(areas, narrow, territory), narrow


def _sizes(polygons: Array, narrow: Array, territory: Territory) -> Array:
    sizes = shapely.area(polygons)
    sizes[~narrow] = territory.areas_km2(polygons[~narrow])
    return sizes


def locate(points: Array, polygons: Array) -> tuple[Array, Array]:
    """Return the indexes of each point and each polygon that holds it.

    A point on a border goes to just one of its polygons. A grid settles all the points that are
    clear of any outline, so that only the rest need a geometric test.
    """
    west, south, east, north = shapely.total_bounds(polygons)
    corner, extent = np.array([west, south]), np.array([east - west, north - south])
    near = np.flatnonzero(
        (np.abs(points - corner - extent / 2) <= extent * (0.5 + 1e-9)).all(axis=1)
    )
    if not len(near):
        return near, near
    side = int(np.sqrt(len(near))) + 1
    edges = Outlines.of(polygons)
    moved = Outlines(edges.start - corner, edges.end - corner, edges.owner)
    cover = Cover(moved.scaled(side / extent), (side, side))
    runs = cover.runs
    cell, run = ranges(runs.row * side + runs.column, runs.stop - runs.column)
    holder = np.full(side * side, -1)
    holder[cell] = runs.owner[run]
    unclear = np.bincount(cell, minlength=side * side).reshape(side, side) > 1
    unclear[cover.crossed] = True

    column, row = np.clip((points[near] - corner) * (side / extent), 0, side - 1).astype(int).T
    owner, tested = holder[row * side + column], unclear[row, column]
    clear = ~tested & (owner >= 0)
    rest = near[tested]
    spots = shapely.points(points[rest])
    inner_owner, inner = shapely.STRtree(spots).query(polygons, predicate="contains")
    left = np.setdiff1d(np.arange(len(rest)), inner)
    edge, edge_owner = _touching(spots[left], polygons, 1e-9 * extent.max())
    return (
        np.concatenate([near[clear], rest[inner], rest[left[edge]]]),
        np.concatenate([owner[clear], inner_owner, edge_owner]),
    )


def _touching(spots: Array, polygons: Array, tolerance: float) -> tuple[Array, Array]:
    """Return each spot that is within `tolerance` of a polygon, with the first such polygon."""
    x, y = shapely.get_coordinates(spots).T
    boxes = shapely.box(x - tolerance, y - tolerance, x + tolerance, y + tolerance)
    owner, spot = shapely.STRtree(boxes).query(polygons, predicate="intersects")
    spot, first = np.unique(spot, return_index=True)
    return spot, owner[first]
