"""What a click or a lasso means: whole areas, the ground of some customers, or just ground."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import shapely

from ..arrays import Array
from ..geometry.polygons import EMPTY, areas_only, union, valid
from .setting import Setting

MIN_RADIUS = 1e-300  # shapely refuses to search within a distance of zero
MIN_LONGITUDE_SCALE = 0.05  # near a pole, the true scale would flatten the Voronoi cells


class Picker:
    """Shapes are in the result's CRS. A click is a point, with a `radius` in the same units."""

    def __init__(self, setting: Setting) -> None:
        self._territory = setting.territory
        self._shapes = _list_pickable_shapes(setting)
        self._middle_tree = shapely.STRtree(shapely.point_on_surface(self._shapes))
        self._shape_tree = shapely.STRtree(self._shapes)

    def pick_features(self, shape: shapely.Geometry, radius: float) -> Array:
        """Return the index of the feature that is clicked, or of those with middles in a lasso."""
        if isinstance(shape, shapely.Point):
            return self._shape_tree.query_nearest(shape, max(radius, MIN_RADIUS), all_matches=False)
        return self._middle_tree.query(shape, predicate="intersects")

    def pick_ground(
        self, shape: shapely.Geometry, radius: float, region_polygons: Array
    ) -> shapely.MultiPolygon:
        """Return the ground that goes with the features picked.

        Where demand has none, that is the lasso itself, or the island or other part clicked.
        """
        if len(self._shapes):
            pieces = self._shapes[self.pick_features(shape, radius)]
            are_points = (shapely.get_dimensions(pieces) == 0).any()
            if are_points:
                cells = self._voronoi_cells
                pieces = cells.geometries[np.unique(cells.nearest(pieces))]
        elif isinstance(shape, shapely.Point):
            parts = shapely.get_parts(region_polygons)
            pieces = parts[shapely.intersects(parts, shape)][:1]
        else:
            pieces = areas_only(np.array([shape]))
        return union(pieces) if len(pieces) else EMPTY

    @cached_property
    def _voronoi_cells(self) -> shapely.STRtree:
        """The ground that is nearer to each point than to any other."""
        envelope = self._territory.shape.envelope
        x_scale = 1.0
        if turn := self._territory.crs.turn:  # longitude is shorter than latitude on the ground
            latitude = 2 * math.pi * envelope.centroid.y / turn
            x_scale = max(math.cos(latitude), MIN_LONGITUDE_SCALE)
        scale = np.array([x_scale, 1])
        points = np.unique(shapely.get_coordinates(self._shapes), axis=0) * scale
        frame = shapely.transform(envelope, lambda xy: xy * scale)
        if len(points) > 1:
            diagram = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=frame)
        else:
            diagram = frame
        cells = shapely.transform(shapely.get_parts(diagram), lambda xy: xy / scale)
        return shapely.STRtree(valid(cells))


def _list_pickable_shapes(setting: Setting) -> Array:
    """Return the whole areas, or the demand's polygons or single points. A raster has none."""
    if setting.areas is not None:
        return setting.areas.shapes
    features = setting.source.features
    if features is None:
        return np.zeros(0, object)
    layer = features.layer
    shapes = layer.shapes[shapely.intersects(setting.territory.shape, layer.shapes)]
    return shapes if layer.geometry_type == "MultiPolygon" else shapely.get_parts(shapes)
