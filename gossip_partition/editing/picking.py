"""What a click or a lasso means: whole areas, the ground of some customers, or just ground."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import shapely

from ..arrays import Array
from ..geometry.polygons import EMPTY, areas_only, union, valid
from .setting import Setting


class Picker:
    """Shapes are in the result's CRS. A click is a point, with a `reach` in the same units."""

    def __init__(self, setting: Setting) -> None:
        self._territory, features = setting.territory, setting.source.features
        self._shapes = np.zeros(0, object)
        if setting.areas is not None:
            self._shapes = setting.areas.shapes
        elif features is not None:
            shapes = features.layer.shapes[
                shapely.intersects(self._territory.shape, features.layer.shapes)
            ]
            self._shapes = (
                shapes
                if features.layer.geometry_type == "MultiPolygon"
                else shapely.get_parts(shapes)
            )
        self._spots = shapely.STRtree(shapely.point_on_surface(self._shapes))
        self._tree = shapely.STRtree(self._shapes)

    def features(self, shape: shapely.Geometry, reach: float) -> Array:
        """Return the feature that is clicked, or those whose middles are in a lasso."""
        if isinstance(shape, shapely.Point):
            return self._tree.query_nearest(shape, max(reach, 1e-300), all_matches=False)
        return self._spots.query(shape, predicate="intersects")

    def ground(
        self, shape: shapely.Geometry, reach: float, polygons: Array
    ) -> shapely.MultiPolygon:
        """Return the ground that goes with the features picked.

        Where demand has none, that is the lasso itself, or the island or other part clicked.
        """
        if not len(self._shapes):
            parts = shapely.get_parts(polygons)
            clicked = isinstance(shape, shapely.Point)
            shapes = (
                parts[shapely.intersects(parts, shape)][:1]
                if clicked
                else areas_only(np.array([shape]))
            )
        else:
            shapes = self._shapes[self.features(shape, reach)]
            if (shapely.get_dimensions(shapes) == 0).any():
                shapes = self._cells.geometries[np.unique(self._cells.nearest(shapes))]
        return union(shapes) if len(shapes) else EMPTY

    @cached_property
    def _cells(self) -> shapely.STRtree:
        """The ground that is nearer to each point than to any other."""
        turn, box = self._territory.crs.turn, self._territory.shape.envelope
        scale = np.array(
            [max(math.cos(2 * math.pi * box.centroid.y / turn), 0.05) if turn else 1, 1]
        )
        xy = np.unique(shapely.get_coordinates(self._shapes), axis=0) * scale
        frame = shapely.transform(box, lambda at: at * scale)
        cells = (
            shapely.voronoi_polygons(shapely.multipoints(xy), extend_to=frame)
            if len(xy) > 1
            else frame
        )
        return shapely.STRtree(
            valid(shapely.transform(shapely.get_parts(cells), lambda at: at / scale))
        )
