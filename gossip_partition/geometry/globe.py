"""Distances and areas on the WGS 84 ellipsoid, and the seam where longitudes wrap."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, squared_norm, sums_by
from .cover import Outlines

EQUATOR_RADIUS_M = 6_378_137.0
ECCENTRICITY_SQUARED = 0.00669437999014
MEAN_RADIUS_M = 6_371_008.8


def earth_centred(lonlat: Array) -> Array:
    """Return (n, 3) metres from the Earth's centre for (n, 2) degrees."""
    lon, lat = np.radians(lonlat.T)
    sine = np.sin(lat)
    normal = EQUATOR_RADIUS_M / np.sqrt(1 - ECCENTRICITY_SQUARED * sine**2)
    from_axis = normal * np.cos(lat)
    above_equator = normal * (1 - ECCENTRICITY_SQUARED) * sine
    return np.column_stack([from_axis * np.cos(lon), from_axis * np.sin(lon), above_equator])


def ground_distance(a: Array, b: Array) -> Array:
    """Return the metres along the ground between Earth-centred points."""
    half_chord = np.sqrt(squared_norm(a - b)) / (2 * MEAN_RADIUS_M)
    return 2 * MEAN_RADIUS_M * np.arcsin(np.minimum(half_chord, 1))


def ground_areas(outlines: Outlines, count: int) -> Array:
    """Return the m² inside each of `count` outlines, given as short edges in degrees."""
    e = np.sqrt(ECCENTRICITY_SQUARED)

    def area_from_equator(latitude: Array) -> Array:  # m² for each radian of longitude
        sine = np.sin(np.radians(latitude))
        series = sine / (1 - ECCENTRICITY_SQUARED * sine**2) + np.arctanh(e * sine) / e
        return EQUATOR_RADIUS_M**2 * (1 - ECCENTRICITY_SQUARED) / 2 * series

    start = outlines.start
    end = outlines.end
    owner = outlines.owner
    eastward = np.radians(wrap_longitudes(end[:, 0] - start[:, 0], -180, 360))
    # Measuring from the nearer pole keeps an outline that circles it right.
    pole = np.where(sums_by(owner, start[:, 1], count) >= 0, 90.0, -90.0)
    height = (area_from_equator(start[:, 1]) + area_from_equator(end[:, 1])) / 2
    height -= area_from_equator(pole)[owner]
    return np.abs(sums_by(owner, height * eastward, count))


def wrap_longitudes(longitude: Array, west: float, turn: float) -> Array:
    """Shift longitudes by whole turns into the turn that starts at `west`."""
    return longitude - np.floor((longitude - west) / turn) * turn


def close_at_seam(outlines: Outlines, west: float, turn: float) -> Outlines:
    """Wrap outlines into the turn that starts at `west`, and close them along both its sides.

    An edge that crosses the seam detours by way of the nearer pole, which also closes an outline
    that circles it.
    """
    start = outlines.start.copy()
    end = outlines.end.copy()
    for points in (start, end):
        points[:, 0] = wrap_longitudes(points[:, 0], west, turn)
    jump = end[:, 0] - start[:, 0]
    crosses = np.abs(jump) > turn / 2
    tail = start[crosses]
    head = end[crosses]

    is_eastward = jump[crosses] < 0
    exit_longitude = np.where(is_eastward, west + turn, west)
    entry_longitude = np.where(is_eastward, west, west + turn)
    before_seam = np.abs(exit_longitude - tail[:, 0])
    after_seam = np.abs(head[:, 0] - entry_longitude)
    span = np.maximum(before_seam + after_seam, 1e-300)
    seam_latitude = tail[:, 1] + (head[:, 1] - tail[:, 1]) * before_seam / span
    pole_latitude = np.full(len(tail), turn / 4 if start[:, 1].sum() > 0 else -turn / 4)

    # The stretch along the pole itself encloses nothing, and is left out.
    exit_point = np.column_stack([exit_longitude, seam_latitude])
    exit_pole = np.column_stack([exit_longitude, pole_latitude])
    entry_pole = np.column_stack([entry_longitude, pole_latitude])
    entry_point = np.column_stack([entry_longitude, seam_latitude])
    return Outlines(
        start=np.concatenate([start[~crosses], tail, exit_point, entry_pole, entry_point]),
        end=np.concatenate([end[~crosses], exit_point, exit_pole, entry_point, head]),
        owner=np.concatenate([outlines.owner[~crosses], np.tile(outlines.owner[crosses], 4)]),
    )
