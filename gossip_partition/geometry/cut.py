"""Cut the territory by a partition's inner borders, in the boundary's own CRS."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely

from ..arrays import Array, least_by, squared_norm
from ..feedback import Feedback
from .globe import wrapped
from .mosaic import NOBODY, adopted, adopted_by_nearest, dissolved, faces_of
from .territory import Territory

# How far a border may stray from straight on the ground, as a share of:
STRAY_OF_LENGTH = 1e-4
STRAY_OF_TERRITORY = 5e-6
MAX_HALVINGS = 14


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
    faces, spots = faces_of(np.concatenate([rings, border_lines(territory, *borders)]))
    feedback.check()
    on_land = shapely.intersects_xy(territory.shape, *spots.T)
    faces = faces[on_land]
    owner = region_at(territory.projection.forward(spots[on_land]))
    if crumb_m2 is not None:
        area_m2 = shapely.area(faces) * (territory.flat.area / territory.shape.area)
        crumbs = area_m2 < crumb_m2[owner]
        crumbs[least_by(owner, -area_m2)] = False
        owner = _without_crumbs(faces, owner, np.flatnonzero(crumbs))
    return dissolved(faces, adopted_by_nearest(faces, owner), count)


def _without_crumbs(faces: Array, owner: Array, crumbs: Array) -> Array:
    """Give each of these faces to the neighbour with the most border, if it has a neighbour."""
    crumb, face = shapely.STRtree(faces).query(faces[crumbs], predicate="intersects")
    near = np.unique(face[np.isin(crumb, crumb[face != crumbs[crumb]])])
    taken = adopted(faces[near], np.where(np.isin(near, crumbs), NOBODY, owner[near]))
    owner = owner.copy()
    owner[near[taken != NOBODY]] = taken[taken != NOBODY]
    return owner


def border_lines(territory: Territory, start: Array, end: Array) -> Array:
    """Return edges of the plane as lines of the boundary's CRS.

    An edge is halved until its pieces are straight enough in both.
    """
    turn = territory.crs.turn
    flat = np.stack([start, end], axis=1)
    source = territory.unprojected(flat.reshape(-1, 2)).reshape(flat.shape)
    tolerance = np.sqrt(squared_norm(end - start)) * STRAY_OF_LENGTH
    tolerance = np.clip(tolerance, 1e-3, max(territory.size * STRAY_OF_TERRITORY, 1e-3))
    # Some CRSs miss by over a millimetre on the way there and back, which no halving mends.
    miss = np.sqrt(squared_norm(territory.projection.forward(source[:, 0]) - start))
    tolerance = np.maximum(tolerance, 3 * np.where(miss < 1, miss, 0))
    done = []
    for halving in range(MAX_HALVINGS + 1):
        middle = flat.mean(axis=1)
        with np.errstate(invalid="ignore"):
            step = source[:, 1] - source[:, 0]
            if turn:
                step[:, 0] = wrapped(step[:, 0], -turn / 2, turn)
            stray = squared_norm(territory.projection.forward(source[:, 0] + step / 2) - middle)
        lost = ~np.isfinite(source).all(axis=2).any(axis=1) & (halving > 5)
        straight = (stray <= tolerance**2) | lost | (halving == MAX_HALVINGS)
        done.append(source[straight])
        flat, source, middle = flat[~straight], source[~straight], middle[~straight]
        if not len(flat):
            break
        flat, source = _halved(flat, middle), _halved(source, territory.unprojected(middle))
        tolerance = np.tile(tolerance[~straight], 2)
    segments = np.concatenate(done)
    segments = segments[np.isfinite(segments).all(axis=(1, 2))]
    return shapely.linestrings(_across_seam(segments, turn) if turn else segments)


def _halved(segments: Array, middle: Array) -> Array:
    first, second = segments.copy(), segments.copy()
    first[:, 1] = second[:, 0] = middle
    return np.concatenate([first, second])


def _across_seam(segments: Array, turn: float) -> Array:
    """Draw a segment that crosses the antimeridian twice, running out past each side."""
    jump = np.round((segments[:, 1, 0] - segments[:, 0, 0]) / turn) * turn
    copies = segments[jump != 0]
    copies[:, 0, 0] += jump[jump != 0]
    segments[:, 1, 0] -= jump
    return np.concatenate([segments, copies])
