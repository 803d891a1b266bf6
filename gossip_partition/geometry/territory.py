"""The ground to be partitioned, in the boundary's CRS and in the working plane."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..arrays import Array, squared_norm
from ..feedback import Feedback
from ..model.data import Crs, Geodesy, Layer, Transform
from .cover import Outlines
from .globe import ground_areas, wrap_longitudes
from .polygons import areas_only, polygon_layer, union, valid, without_slivers
from .projection import Projection
from .rings import densify_polygons


class Territory:
    """A valid MultiPolygon with the user's own vertices (`shape`), and its projection.

    Arrays named `xy` are (n, 2) metres in the working plane.
    """

    def __init__(self, shape: shapely.MultiPolygon, name: str, projection: Projection) -> None:
        self.shape = shape
        self.name = name
        self.projection = projection
        self.crs = projection.source
        # A long edge is straight only in the boundary's CRS. One this short is straight in any.
        self.step = max(math.sqrt(shape.area) / 500, shape.length / 50_000)
        shapely.prepare(shape)

    @classmethod
    def read(
        cls, boundary: Layer, geodesy: Geodesy, crs: Crs | None, feedback: Feedback
    ) -> Territory:
        """Return the territory that all of a layer's features form together."""
        territory = cls.of(polygon_layer(boundary, feedback), geodesy, crs, feedback)
        territory.projection.report(feedback)
        return territory

    @classmethod
    def of(
        cls, polygons: Layer, geodesy: Geodesy, crs: Crs | None, feedback: Feedback
    ) -> Territory:
        """Return the territory of a layer that `polygon_layer` has cleaned."""
        shapes = polygons.shapes
        shape, slivers = without_slivers(union(shapes, feedback))
        if slivers:
            feedback.info(f"'{polygons.name}': {slivers:,} hairline gaps or slivers were removed.")
        if shapely.area(shapes).sum() > shape.area * (1 + 1e-6):
            feedback.info(
                f"'{polygons.name}': features overlap; the territory has that ground once."
            )
        feedback.check()
        projection = Projection(shape, polygons.name, polygons.known_crs, geodesy, crs)
        return cls(shape, polygons.name, projection)

    def part(self, shape: shapely.MultiPolygon) -> Territory:
        """Return other ground in the same CRS and plane."""
        return Territory(shape, self.name, self.projection)

    @cached_property
    def flat(self) -> shapely.MultiPolygon:
        """The territory in the working plane."""
        flat = self.flattened(np.array([self.shape]))[0]
        shapely.prepare(flat)
        return flat

    @cached_property
    def size(self) -> float:
        """The diagonal of the territory's bounding box in the plane, in metres."""
        west, south, east, north = self.flat.bounds
        return math.hypot(east - west, north - south)

    @cached_property
    def frame(self) -> Array:
        """A box of the plane just around the territory: west, south, east, north."""
        # Unequal margins keep the borders of a symmetric territory off the frame's corners.
        return np.array(self.flat.bounds) + np.array([-0.0107, -0.0113, 0.0131, 0.0149]) * self.size

    def flattened(self, polygons: Array) -> Array:
        """Return polygons of the boundary's CRS as valid polygons of the plane."""
        return valid(shapely.transform(self.densified(polygons), self.projection.forward))

    def densified(self, polygons: Array) -> Array:
        """Return polygons of the boundary's CRS with edges short enough to be projected."""
        return densify_polygons(polygons, self.step)

    def outlines(self, polygons: Array, transform: Transform) -> Outlines:
        """Return the edges of polygons of the boundary's CRS, transformed."""
        edges = Outlines.of(polygons, self.step)
        return Outlines(transform(edges.start), transform(edges.end), edges.owner)

    def areas_km2(self, polygons: Array) -> Array:
        """Return the ground area of polygons of the boundary's CRS."""
        outlines = self.outlines(polygons, self.projection.source_to_lonlat)
        return ground_areas(outlines, len(polygons)) / 1e6

    def is_solid(self, polygons: Array) -> Array:
        """Tell which polygons of the boundary's CRS are more than a hairline left by rounding."""
        return shapely.area(polygons) > shapely.length(polygons) * self.step * 1e-5

    def nearest(self, xy: Array) -> Array:
        """Return the nearest point of the territory to each point of the plane."""
        return nearest_points(self.flat, xy)

    @cached_property
    def shore(self) -> cKDTree:
        """The vertices of the territory in the plane. No edge between them is long."""
        return cKDTree(shapely.get_coordinates(self.flat), balanced_tree=False)

    def roughly_nearest(self, xy: Array) -> Array:
        """Move each point outside the territory to the nearest vertex, which is quick to find."""
        outside = ~shapely.intersects_xy(self.flat, xy[:, 0], xy[:, 1])
        result = xy.copy()
        if outside.any():
            _, vertex = self.shore.query(xy[outside])
            result[outside] = self.shore.data[vertex]
        return result

    def on_shore(self, xy: Array) -> Array:
        """Tell which points of the plane are on the territory's edge, or beyond it."""
        margin = 1e-7 * self.size
        boxes = shapely.box(*(xy - margin).T, *(xy + margin).T)
        return ~shapely.contains_properly(self.flat, boxes)

    def unprojected(self, xy: Array) -> Array:
        """Return points of the plane in the boundary's CRS."""
        return self.on_own_turn(self.projection.inverse(xy))

    def on_own_turn(self, points: Array) -> Array:
        """Return points of the boundary's CRS with longitudes counted as the boundary's are."""
        if not self.crs.turn:
            return points
        west, _, east, _ = self.shape.bounds
        longitude = wrap_longitudes(points[:, 0], (west + east - self.crs.turn) / 2, self.crs.turn)
        return np.column_stack([longitude, points[:, 1]])

    def placed(self, xy: Array) -> Array:
        """Return points of `flat` in the boundary's CRS, strictly inside despite rounding."""
        points = nearest_points(self.shape, self.unprojected(xy))
        angles = np.arange(16) * np.pi / 8 + 0.1
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
        # Try ever larger circles around each point that is not yet inside.
        for radius in self.step * np.array([1e-6, 1e-5, 1e-4]):
            outside = np.flatnonzero(~shapely.contains_xy(self.shape, *points.T))
            trials = points[outside, None] + radius * directions  # (points, directions, 2)
            is_inside = shapely.contains_xy(self.shape, trials[..., 0], trials[..., 1])
            can_move = is_inside.any(axis=1)
            points[outside[can_move]] = trials[can_move, is_inside[can_move].argmax(axis=1)]
        return points

    def belt(self, distance: float) -> shapely.MultiPolygon:
        """Return the ground within `distance` metres outside the territory, in its CRS."""
        # Projected, a spike can fall into hundreds of slivers, which would take minutes to buffer.
        rough = shapely.simplify(without_slivers(self.flat)[0], distance / 50)
        in_plane = densify_polygons(np.array([shapely.buffer(rough, distance)]), self.size / 500)
        in_crs = shapely.transform(in_plane, self.unprojected)
        cleaned = polygon_layer(Layer(self.name, geometries=in_crs, crs=self.crs), Feedback())
        return areas_only(shapely.difference(cleaned.shapes, self.shape))[0]

    def distances(self, xy: Array) -> Array:
        """Return how many metres of the plane each point lies outside the territory."""
        return np.sqrt(squared_norm(self.nearest(xy) - xy))


def nearest_points(shape: shapely.Geometry, points: Array) -> Array:
    """Return the nearest point of a prepared shape to each of (n, 2) points."""
    outside = ~shapely.intersects_xy(shape, points[:, 0], points[:, 1])
    result = points.copy()
    if outside.any():
        links = shapely.shortest_line(shape, shapely.points(points[outside]))
        result[outside] = shapely.get_coordinates(links)[::2]
    return result
