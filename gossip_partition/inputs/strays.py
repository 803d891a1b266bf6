"""Customers far from all the others, as a lost minus sign or a wrong geocode leaves them."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..geometry.globe import earth_centred, ground_distance
from ..model.data import Crs

MIN_POINTS = 5  # among fewer, none stands out
STRAY_SHARE = 0.05  # more points than this are a second cluster,
FEW_STRAYS = 3  # unless they are only so many
STRAY_RATIO = 4  # a stray is so many times further from the middle than any of the rest,
OCEAN_M = 3_000_000  # or further by this much


def measure_from_middle(xy: Array, crs: Crs) -> Array:
    """Return how far (n, 2) points are from their median: in metres, or a projected CRS's units."""
    if not crs.turn:
        return np.hypot(*(xy - np.median(xy, axis=0)).T)
    points = earth_centred(xy * 360 / crs.turn)
    nearest_to_median = np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin()
    return ground_distance(points, points[nearest_to_median])


def find_strays(distances: Array) -> Array:
    """Return the few points beyond a wide gap in these distances, the farthest first."""
    count = len(distances)
    if count < MIN_POINTS:
        return np.zeros(0, int)
    most = min(max(int(STRAY_SHARE * count), FEW_STRAYS), count // MIN_POINTS)
    farthest = np.argsort(-distances, kind="stable")[: most + 1]
    outer = distances[farthest[:-1]]
    inner = distances[farthest[1:]]
    is_gap = (outer > STRAY_RATIO * inner) | (outer > inner + OCEAN_M)
    gaps = np.flatnonzero(is_gap & (inner > 0))
    return farthest[: gaps.max(initial=-1) + 1]
