"""Map coordinates as positions in an SVG drawing, with no more detail than it can show."""

from __future__ import annotations

import math

import numpy as np
import shapely

from ..arrays import Array
from ..geometry.rings import densify_polygons
from ..model.data import Layer
from .scene import Scene

EARTH_RADIUS_M = 6_371_008.8
# A layer is simplified until it has at most so many vertices: more show more, in a larger page.
MOST_VERTICES = 30_000
EXTRA_VERTICES_PER_FEATURE = 10
FIRST_TOLERANCE = 0.8  # canvas units: too little to be seen
TOLERANCE_GROWTH = 1.5  # less keeps nearer to the most vertices, in more rounds
LEAST_RING_VERTICES = 4  # a closed triangle


class MapCanvas:
    """A drawing that fits a scene inside a margin, with y downwards.

    Degrees are drawn in Lambert's azimuthal equal-area projection, centred on the territory, which
    also joins the two sides of the antimeridian. Projected coordinates are drawn as they are.
    """

    def __init__(self, scene: Scene, width: float, most_height: float, margin: float) -> None:
        regions = scene.regions
        self._turn = regions.crs.turn if regions.crs else None  # None if projected
        shapes = scene.list_framed_shapes()
        is_polygon = shapely.get_dimensions(shapes) == 2
        polygons = shapes[is_polygon]
        if self._turn:
            centroids = shapely.get_coordinates(shapely.centroid(shapely.get_parts(polygons)))
            self._axes = _local_axes(_unit_vectors(centroids, self._turn).mean(axis=0))

        framed = np.concatenate([self._densify(polygons), shapes[~is_polygon]])
        points = self._project(shapely.get_coordinates(framed))
        low = points.min(axis=0)
        high = points.max(axis=0)
        self._centre = (low + high) / 2

        extent = high - low
        room = np.array([width, most_height]) - 2 * margin
        self._scale = 1 / max((extent / room).max(), 1e-300)  # canvas units to a projected unit
        self.width = width
        self.height = max(float(extent[1] * self._scale + 2 * margin), most_height / 3)
        self.metres_per_unit = self._measure_projected_unit(regions) / self._scale

    def place_points(self, points: Array) -> Array:
        """Return (n, 2) map coordinates as positions on the canvas."""
        offsets = (self._project(points) - self._centre) * [self._scale, -self._scale]
        return offsets + np.array([self.width, self.height]) / 2

    def place_polygons(self, shapes: Array) -> list[list[Array]]:
        """Return each shape's rings as (n, 2) whole canvas units, less what is too small to see."""
        parts, shape_of_part = shapely.get_parts(self._densify(shapes), return_index=True)
        rings, part_of_ring = shapely.get_rings(parts, return_index=True)
        points, ring_of_point = shapely.get_coordinates(rings, return_index=True)
        points = np.rint(self.place_points(points))

        # Rounding makes points repeat. Drop those, and then the rings that have collapsed.
        starts_ring = ring_of_point[1:] != ring_of_point[:-1]
        keep = np.ones(len(points), bool)
        keep[1:] = starts_ring | (points[1:] != points[:-1]).any(axis=1)
        ring_sizes = np.bincount(ring_of_point[keep], minlength=len(rings))
        keep &= ring_sizes[ring_of_point] >= LEAST_RING_VERTICES
        outlines: list[list[Array]] = [[] for _ in shapes]
        if not keep.any():
            return outlines

        ring_of_line, line_of_point = np.unique(ring_of_point[keep], return_inverse=True)
        lines = _simplify_rings(
            shapely.linestrings(points[keep], indices=line_of_point),
            most_vertices=MOST_VERTICES + EXTRA_VERTICES_PER_FEATURE * len(shapes),
        )
        is_visible = shapely.get_num_coordinates(lines) >= LEAST_RING_VERTICES
        shape_of_line = shape_of_part[part_of_ring[ring_of_line]]
        for line, shape in zip(lines[is_visible], shape_of_line[is_visible], strict=True):
            outlines[shape].append(shapely.get_coordinates(line).astype(int))
        return outlines

    def _densify(self, shapes: Array) -> Array:
        """Add vertices to edges that are straight in degrees, and so curved on the canvas."""
        return densify_polygons(shapes, self._turn / 360) if self._turn else shapes

    def _project(self, points: Array) -> Array:
        if not self._turn:
            return points
        east, north, up = self._axes @ _unit_vectors(points, self._turn).T
        stretch = EARTH_RADIUS_M * np.sqrt(2 / np.maximum(1 + up, 1e-9))
        return np.column_stack([east * stretch, north * stretch])

    def _measure_projected_unit(self, regions: Layer) -> float:
        """Return the metres on the ground in one projected unit, or NaN if that is not known."""
        if self._turn:
            return 1.0
        if "area_km2" not in regions.columns:
            return math.nan
        ground_m2 = 1e6 * np.nansum(regions.columns["area_km2"])
        return math.sqrt(ground_m2 / np.nansum(shapely.area(regions.shapes)))


def _simplify_rings(lines: Array, most_vertices: int) -> Array:
    """Simplify closed lines ever more, until those left visible have at most so many vertices."""
    tolerance = FIRST_TOLERANCE
    while True:
        lines = shapely.simplify(lines, tolerance, preserve_topology=False)
        sizes = shapely.get_num_coordinates(lines)
        if sizes[sizes >= LEAST_RING_VERTICES].sum() <= most_vertices:
            return lines
        tolerance *= TOLERANCE_GROWTH


def _unit_vectors(points: Array, turn: float) -> Array:
    """Return (n, 2) longitudes and latitudes, with `turn` to a circle, as (n, 3) on the sphere."""
    longitude, latitude = (points * (2 * math.pi / turn)).T
    from_axis = np.cos(latitude)
    return np.column_stack(
        [from_axis * np.cos(longitude), from_axis * np.sin(longitude), np.sin(latitude)]
    )


def _local_axes(direction: Array) -> Array:
    """Return the unit vectors east, north and up, as rows, at a direction from the centre."""
    longitude = math.atan2(direction[1], direction[0])
    latitude = math.atan2(direction[2], math.hypot(direction[0], direction[1]))
    up = _unit_vectors(np.array([[longitude, latitude]]), 2 * math.pi)[0]
    east = np.array([-math.sin(longitude), math.cos(longitude), 0])
    north = np.cross(up, east)
    return np.array([east, north, up])
