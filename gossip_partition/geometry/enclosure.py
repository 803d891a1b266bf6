"""The ground that rings and lines enclose."""

from __future__ import annotations

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError

# Lines are a network, not an outline, if both hold of their length. Borders between districts
# have no dead ends, and an outline with a stray line is still mostly outline.
DEAD_ENDS = 0.01  # over this share encloses nothing
OUTLINE = 0.5  # under this share runs around what they enclose


def fill_ring(ring: shapely.Geometry) -> shapely.Geometry:
    """Return all that a ring winds around, even where it loops over itself.

    A lake that it only pinches off, as when the banks of a hairline channel cross, is left out.
    """
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(ring)]))
    if len(faces) > 1:
        probes = inner_points(faces)
        polygon = shapely.polygons(ring)
        shapely.prepare(polygon)
        is_inside = shapely.contains_xy(polygon, *probes.T)  # wound an odd number of times
        vertices = shapely.get_coordinates(ring)
        is_inside[~is_inside] = [
            _winding_number(vertices - probe) != 0 for probe in probes[~is_inside]
        ]
        if is_inside.any():
            faces = faces[is_inside]
    return shapely.union_all(faces)


def inner_points(faces: Array) -> Array:
    """Return a point in each face's body. One in a hairline spike could pass for outside."""
    points = shapely.point_on_surface(faces)
    depth = shapely.area(faces) / shapely.length(faces) / 2  # every face is this deep somewhere
    shallow = np.flatnonzero(shapely.distance(shapely.boundary(faces), points) < depth / 100)
    deeper = shapely.point_on_surface(shapely.buffer(faces[shallow], -depth[shallow]))
    is_inside = shapely.contains(faces[shallow], deeper)
    points[shallow[is_inside]] = deeper[is_inside]
    return shapely.get_coordinates(points)


def _winding_number(points: Array) -> int:
    """Return how often a ring goes anticlockwise around the origin."""
    above = points[:, 1] > 0
    edge = np.flatnonzero(above[1:] != above[:-1])
    x, y = points[edge].T
    next_x, next_y = points[edge + 1].T
    return int(np.sign(x * next_y - y * next_x).sum()) // 2


def polygonize_lines(lines: Array, row: Array, name: str) -> tuple[Array, Array]:
    """Return what lines enclose, a ring inside another being a hole, and the row of each shape.

    Features that are each closed stay apart. Otherwise the lines are pooled into the first row.
    """
    if shapely.is_closed(lines).all():
        rows = np.unique(row)
        shapes = [shapely.build_area(shapely.union_all(lines[row == index])) for index in rows]
        return np.array(shapes, object), rows
    network = shapely.union_all(lines)
    faces, links, dead_ends, _ = shapely.polygonize_full([network])
    if (
        not faces.is_empty
        and links.length + dead_ends.length > DEAD_ENDS * network.length
        and shapely.union_all(shapely.get_parts(faces)).length < OUTLINE * network.length
    ):
        raise InputError(
            f"The lines of '{name}' are a network with dead ends, such as roads, and not an"
            " outline: give the polygons of the area, or its outline alone."
        )
    return np.array([shapely.build_area(network)], object), row[:1]
