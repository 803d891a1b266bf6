"""Distances and areas on the WGS 84 ellipsoid, and the seam where longitudes wrap."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, squared_norm, sums_by
from .cover import Outlines

EQUATOR_M = 6_378_137.0
ECCENTRICITY2 = 0.00669437999014
MEAN_RADIUS_M = 6_371_008.8


def earth_centred(lonlat: Array) -> Array:
    """Return (n, 3) metres from the Earth's centre for (n, 2) degrees."""
    lon, lat = np.radians(lonlat.T)
    sine = np.sin(lat)
    normal = EQUATOR_M / np.sqrt(1 - ECCENTRICITY2 * sine**2)
    axial = normal * np.cos(lat)
    up = normal * (1 - ECCENTRICITY2) * sine
    return np.column_stack([axial * np.cos(lon), axial * np.sin(lon), up])


def ground_distance(a: Array, b: Array) -> Array:
    """Return the metres along the ground between Earth-centred points."""
    half_chord = np.sqrt(squared_norm(a - b)) / (2 * MEAN_RADIUS_M)
    return 2 * MEAN_RADIUS_M * np.arcsin(np.minimum(half_chord, 1))


def ground_areas(outlines: Outlines, count: int) -> Array:
    """Return the m² inside each of `count` outlines, given as short edges in degrees."""
    e = np.sqrt(ECCENTRICITY2)

    def from_equator(latitude: Array) -> Array:  # m² for each radian of longitude
        sine = np.sin(np.radians(latitude))
        series = sine / (1 - ECCENTRICITY2 * sine**2) + np.arctanh(e * sine) / e
        return EQUATOR_M**2 * (1 - ECCENTRICITY2) / 2 * series

    start, end, owner = outlines.start, outlines.end, outlines.owner
    eastward = np.radians(wrapped(end[:, 0] - start[:, 0], -180, 360))
    # Measuring from the nearer pole keeps an outline that circles it right.
    pole = np.where(sums_by(owner, start[:, 1], count) >= 0, 90.0, -90.0)
    height = (from_equator(start[:, 1]) + from_equator(end[:, 1])) / 2 - from_equator(pole)[owner]
    return np.abs(sums_by(owner, height * eastward, count))


def wrapped(longitude: Array, west: float, turn: float) -> Array:
    """Shift longitudes by whole turns into the turn that starts at `west`."""
    return longitude - np.floor((longitude - west) / turn) * turn


def closed_at_seam(outlines: Outlines, west: float, turn: float) -> Outlines:
    """Wrap outlines into the turn that starts at `west`, and close them along both its sides.

    An edge that crosses the seam detours by way of the nearer pole, which also closes an outline
    that circles it.
    """
    start, end = outlines.start.copy(), outlines.end.copy()
    for points in (start, end):
        points[:, 0] = wrapped(points[:, 0], west, turn)
    jump = end[:, 0] - start[:, 0]
    crosses = np.abs(jump) > turn / 2
    a, b, eastward = start[crosses], end[crosses], jump[crosses] < 0
    leave, enter = west + turn * eastward, west + turn * ~eastward
    before, after = np.abs(leave - a[:, 0]), np.abs(b[:, 0] - enter)
    latitude = a[:, 1] + (b[:, 1] - a[:, 1]) * before / np.maximum(before + after, 1e-300)
    pole = np.full(len(a), turn / 4 if start[:, 1].sum() > 0 else -turn / 4)
    corners = [(leave, latitude), (leave, pole), (enter, pole), (enter, latitude)]
    out, down, across, back = (np.column_stack(corner) for corner in corners)
    return Outlines(
        np.concatenate([start[~crosses], a, out, across, back]),
        np.concatenate([end[~crosses], out, down, back, b]),
        np.concatenate([outlines.owner[~crosses], np.tile(outlines.owner[crosses], 4)]),
    )
