"""The metric plane in which a territory is partitioned."""

from __future__ import annotations

import math

import numpy as np
import shapely

from ..arrays import Array, squared_norm
from ..errors import InputError
from ..feedback import Feedback
from ..model.data import Crs, Geodesy, Transform
from .globe import earth_centred, ground_distance
from .rings import densify_polygons

MAX_RADIUS_DEG = 80  # of the circle around a territory
MAX_DISTORTION = 0.01  # more earns a warning
UNUSABLE_DISTORTION = 10  # this much is refused
METRES_PER_DEGREE = 111_195


def transform_between(geodesy: Geodesy, source: Crs, target: Crs) -> Transform:
    """Return the host's transform, or a plain copy if the systems are the same."""
    return np.array if source.wkt == target.wkt else geodesy.transform(source, target)


class Projection:
    """Transforms between a boundary's CRS (`source`), the working plane (`crs`) and the globe."""

    def __init__(
        self, shape: shapely.Geometry, name: str, source: Crs, geodesy: Geodesy, crs: Crs | None
    ) -> None:
        self.geodesy, self.source = geodesy, source
        self.wgs84 = geodesy.crs("EPSG:4326")
        self.source_to_lonlat = transform_between(geodesy, source, self.wgs84)
        landmarks = _pick_landmarks(shape)
        lonlat = self.source_to_lonlat(landmarks)
        if not np.isfinite(lonlat).all():
            raise InputError(
                f"The layer '{name}' has coordinates that lie nowhere on Earth in {source.name}:"
                " assign its true CRS."
            )
        self.crs = _check_working_crs(crs) if crs else geodesy.crs(_fit_stereographic(lonlat, name))
        self.forward = transform_between(geodesy, source, self.crs)
        self.inverse = transform_between(geodesy, self.crs, source)
        self._to_lonlat = geodesy.transform(self.crs, self.wgs84)
        self.distortion = self._measure_distortion(self.forward(landmarks))
        if not self.distortion < UNUSABLE_DISTORTION:
            raise InputError(
                f"The working CRS {self.crs.name} cannot show '{name}': leave the CRS out to have"
                " one chosen."
            )

    def report(self, feedback: Feedback) -> None:
        """Log the working CRS, with a warning if it distorts distances."""
        feedback.info(f"Working CRS: {self.crs.name} (scale error up to {self.distortion:.2%}).")
        if self.distortion > MAX_DISTORTION:
            feedback.warn(
                f"The working projection distorts distances by up to {self.distortion:.1%} across"
                " the territory, so regions are a little less than optimal. Reported distances"
                " are still ground metres."
            )

    def earth(self, xy: Array) -> Array:
        """Return Earth-centred metres, (n, 3), for points of the plane."""
        return earth_centred(self._to_lonlat(xy))

    def ground_areas(self, xy: Array) -> Array:
        """Return the ground m² that a m² of the plane stands for at each point."""
        return np.sqrt(squared_norm(np.cross(*self._measure_unit_steps(xy))))

    def _measure_unit_steps(self, xy: Array) -> tuple[Array, Array]:
        """Return the ground vectors of a metre's step along x and along y."""
        step = 100.0  # metres
        here = self.earth(xy)
        east = self.earth(xy + (step, 0)) - here
        north = self.earth(xy + (0, step)) - here
        return east / step, north / step

    def _measure_distortion(self, xy: Array) -> float:
        """Return the largest error of scale at these points, in any direction, as a share."""
        if not np.isfinite(xy).all():
            return math.inf
        jacobians = np.stack(self._measure_unit_steps(xy), axis=1)
        if not np.isfinite(jacobians).all():
            return math.inf
        stretch = np.maximum(np.linalg.svd(jacobians, compute_uv=False), 1e-9)
        return float(np.abs(1 / stretch - 1).max())


def _pick_landmarks(shape: shapely.Geometry) -> Array:
    """Return up to a few thousand points that span a shape: on its outline, and within it."""
    parts = shapely.get_parts(shape)
    outline = shapely.get_coordinates(densify_polygons(np.array([shape]), shape.length / 500))
    inner_points = shapely.point_on_surface(parts[:: len(parts) // 500 + 1])
    return np.vstack([outline[:: len(outline) // 1000 + 1], shapely.get_coordinates(inner_points)])


def _fit_stereographic(lonlat: Array, name: str) -> str:
    """Return the stereographic projection centred on the smallest circle around these points.

    It is conformal, so a bisector on the map is a bisector on the ground, and it has no seam at
    the antimeridian or the poles.
    """
    points = earth_centred(lonlat)
    centre = points.mean(axis=0)
    for step in range(2, 200):  # Bădoiu and Clarkson: step ever less towards the farthest point
        centre += (points[squared_norm(points - centre).argmax()] - centre) / step
    lon = math.degrees(math.atan2(centre[1], centre[0]))
    lat = math.degrees(math.atan2(centre[2], math.hypot(*centre[:2])))
    radius_m = ground_distance(points, earth_centred(np.array([[lon, lat]]))).max()
    radius_deg = radius_m / METRES_PER_DEGREE
    if radius_deg > MAX_RADIUS_DEG:
        raise InputError(
            f"The territory '{name}' is {2 * radius_m / 1000:,.0f} km across, too much of the globe"
            " for one flat map: select fewer features, or partition each district on its own."
        )
    scale = math.cos(math.radians(radius_deg / 2))  # as much too small here as too large at the rim
    return f"+proj=stere +lat_0={lat:.1f} +lon_0={lon:.1f} +k={scale:.4f} +datum=WGS84 +units=m"


def _check_working_crs(crs: Crs) -> Crs:
    words = set(crs.proj.split())
    if "+proj=webmerc" in words or {"+proj=merc", "+b=6378137"} <= words:
        cause = "Web Mercator, which distorts distances"
    elif crs.turn or not crs.in_metres:
        cause = "not in metres"
    else:
        return crs
    raise InputError(
        f"The working CRS {crs.name} is {cause}: give a projected CRS in metres, or leave it out."
    )
