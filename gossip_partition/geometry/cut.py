"""Cut the territory by a partition's inner borders, in the boundary's own CRS."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely

from ..arrays import Array, least_by, squared_norm
from ..feedback import Feedback
from .globe import wrap_longitudes
from .mosaic import NOBODY, adopt_orphans, adopted_by_nearest, dissolve_faces, faces_of
from .territory import Territory

# How far a border may stray from straight on the ground, as a share of:
STRAY_OF_LENGTH = 1e-4
STRAY_OF_TERRITORY = 5e-6
LEAST_STRAY_M = 1e-3  # it may always stray this far
MAX_HALVINGS = 14  # of an edge; more would follow a sharper bend, with more vertices
HALVINGS_OFF_MAP = 5  # after so many, a piece with neither end in the boundary's CRS is given up


def cut(
    territory: Territory,
    borders: tuple[Array, Array],
    region_at: Callable[[Array], Array],
    count: int,
    feedback: Feedback,
    crumb_m2: Array | None = None,
) -> Array:
    """Return `count` MultiPolygons that share their vertices and keep the territory's own.

    `borders` are the starts and ends of edges in the plane, and `region_at` names the region at
    points of the plane. A piece smaller than its region's `crumb_m2` joins a neighbour.
    """
    rings = shapely.get_parts(territory.shape.boundary)
    lines = np.concatenate([rings, border_lines(territory, *borders)])
    faces, inner_points = cut_into_faces(territory, lines)
    feedback.check()
    owner = region_at(territory.projection.forward(inner_points))
    if crumb_m2 is not None:
        area_m2 = shapely.area(faces) * (territory.flat.area / territory.shape.area)
        is_crumb = area_m2 < crumb_m2[owner]
        is_crumb[least_by(owner, -area_m2)] = False  # a region keeps its largest face
        owner = _merge_crumbs(faces, owner, np.flatnonzero(is_crumb))
    return dissolve_faces(faces, adopted_by_nearest(faces, owner), count)


def cut_into_faces(territory: Territory, lines: Array) -> tuple[Array, Array]:
    """Return the territory's faces between lines that include its coast, and a point in each."""
    faces, inner_points = faces_of(lines)
    on_land = shapely.intersects_xy(territory.shape, *inner_points.T)
    return faces[on_land], inner_points[on_land]


def _merge_crumbs(faces: Array, owner: Array, crumbs: Array) -> Array:
    """Give each of the faces `crumbs` to the neighbour with the most border, if it has one."""
    crumb, face = shapely.STRtree(faces).query(faces[crumbs], predicate="intersects")
    has_neighbour = np.isin(crumb, crumb[face != crumbs[crumb]])
    involved = np.unique(face[has_neighbour])
    owner_but_for_crumbs = np.where(np.isin(involved, crumbs), NOBODY, owner[involved])
    new_owner = adopt_orphans(faces[involved], owner_but_for_crumbs)
    is_owned = new_owner != NOBODY
    owner = owner.copy()
    owner[involved[is_owned]] = new_owner[is_owned]
    return owner


def border_lines(territory: Territory, start: Array, end: Array) -> Array:
    """Return edges of the plane as lines of the boundary's CRS.

    An edge is halved until its pieces are straight enough in both.
    """
    in_plane = np.stack([start, end], axis=1)  # (segments, 2 ends, 2)
    in_crs = territory.unprojected(in_plane.reshape(-1, 2)).reshape(in_plane.shape)
    tolerance = _choose_tolerances(territory, start, end, start_in_crs=in_crs[:, 0])
    finished = []
    for halving in range(MAX_HALVINGS + 1):
        middle = in_plane.mean(axis=1)
        is_finished = _measure_squared_strays(territory, in_crs, middle) <= tolerance**2
        if halving > HALVINGS_OFF_MAP:
            is_end_on_map = np.isfinite(in_crs).all(axis=2)
            is_finished |= ~is_end_on_map.any(axis=1)
        if halving == MAX_HALVINGS:
            is_finished[:] = True
        finished.append(in_crs[is_finished])
        if is_finished.all():
            break
        is_bent = ~is_finished
        middle = middle[is_bent]
        in_plane = _halve_segments(in_plane[is_bent], middle)
        in_crs = _halve_segments(in_crs[is_bent], territory.unprojected(middle))
        tolerance = np.tile(tolerance[is_bent], 2)
    segments = np.concatenate(finished)
    segments = segments[np.isfinite(segments).all(axis=(1, 2))]
    if territory.crs.turn:
        segments = _split_at_seam(segments, territory.crs.turn)
    return shapely.linestrings(segments)


def _choose_tolerances(
    territory: Territory, start: Array, end: Array, start_in_crs: Array
) -> Array:
    """Return how many metres each edge of the plane may stray from straight."""
    length = np.sqrt(squared_norm(end - start))
    most_stray = max(territory.size * STRAY_OF_TERRITORY, LEAST_STRAY_M)
    tolerance = np.clip(length * STRAY_OF_LENGTH, LEAST_STRAY_M, most_stray)
    # Some CRSs miss by over a millimetre on the way there and back, which no halving mends.
    round_trip_error = np.sqrt(squared_norm(territory.projection.forward(start_in_crs) - start))
    return np.maximum(tolerance, 3 * np.where(round_trip_error < 1, round_trip_error, 0))


def _measure_squared_strays(territory: Territory, in_crs: Array, middle: Array) -> Array:
    """Return the squared metres from the midpoints of segments `in_crs` to their true `middle`."""
    turn = territory.crs.turn
    with np.errstate(invalid="ignore"):
        along = in_crs[:, 1] - in_crs[:, 0]
        if turn:
            along[:, 0] = wrap_longitudes(along[:, 0], -turn / 2, turn)
        return squared_norm(territory.projection.forward(in_crs[:, 0] + along / 2) - middle)


def _halve_segments(segments: Array, middle: Array) -> Array:
    first = segments.copy()
    first[:, 1] = middle
    second = segments.copy()
    second[:, 0] = middle
    return np.concatenate([first, second])


def _split_at_seam(segments: Array, turn: float) -> Array:
    """Draw a segment that crosses the antimeridian twice, running out past each side."""
    jump = np.round((segments[:, 1, 0] - segments[:, 0, 0]) / turn) * turn
    copies = segments[jump != 0]
    copies[:, 0, 0] += jump[jump != 0]
    segments[:, 1, 0] -= jump
    return np.concatenate([segments, copies])
