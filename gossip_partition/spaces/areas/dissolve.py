"""Polygons for regions that are made of whole areas."""

from __future__ import annotations

import numpy as np
import shapely

from ...arrays import Array, least_by
from ...feedback import Feedback
from ...geometry.mosaic import dissolve_faces, faces_of
from ...geometry.polygons import union
from ...geometry.territory import Territory


def area_regions(
    territory: Territory, areas: Array, labels: Array, count: int, feedback: Feedback
) -> Array:
    """Return each region's areas as one MultiPolygon; together they are a valid coverage.

    Where areas overlap, the ground goes with the smallest. A hairline gap goes with the nearest.
    """
    order = np.argsort(labels, kind="stable")
    region_starts = np.searchsorted(labels[order], np.arange(1, count))
    outlines = []
    for members in np.split(order, region_starts):
        feedback.check()
        outlines.append(union(areas[members]).boundary)
    faces, inner_xy = faces_of(np.array(outlines, object))
    feedback.check()
    inner_points = shapely.points(inner_xy)
    on_land = shapely.intersects(territory.shape, inner_points)
    face, area = shapely.STRtree(areas).query_nearest(inner_points[on_land], all_matches=True)
    smallest_area = area[least_by(face, shapely.area(areas[area]))]
    return dissolve_faces(faces[on_land], labels[smallest_area], count)
