"""Polygons for regions that are made of whole areas."""

from __future__ import annotations

import numpy as np
import shapely

from ...arrays import Array, least_by
from ...feedback import Feedback
from ...geometry.mosaic import dissolved, faces_of
from ...geometry.polygons import union
from ...geometry.territory import Territory


def area_regions(
    territory: Territory, areas: Array, labels: Array, count: int, feedback: Feedback
) -> Array:
    """Return each region's areas as one MultiPolygon; together they are a valid coverage.

    Where areas overlap, the ground goes with the smallest. A hairline gap goes with the nearest.
    """
    order = np.argsort(labels, kind="stable")
    outlines = []
    for members in np.split(order, np.searchsorted(labels[order], np.arange(1, count))):
        feedback.check()
        outlines.append(union(areas[members]).boundary)
    faces, inner = faces_of(np.array(outlines, object))
    feedback.check()
    spots = shapely.points(inner)
    on_land = shapely.intersects(territory.shape, spots)
    face, area = shapely.STRtree(areas).query_nearest(spots[on_land], all_matches=True)
    holder = area[least_by(face, shapely.area(areas[area]))]
    return dissolved(faces[on_land], labels[holder], count)
