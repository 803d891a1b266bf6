"""Coordinate systems and transforms, from QGIS. pyproj crashes Processing's worker threads."""

from __future__ import annotations

import math
import struct
from functools import partial

import numpy as np
from osgeo import osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
)

from ...gossip_partition.arrays import Array
from ...gossip_partition.errors import InputError
from ...gossip_partition.model.data import Crs, Transform
from .gdal_errors import gdal_errors
from .lasting import on_lasting_thread

LINE_HEADER = struct.Struct("<BII")  # WKB: little-endian, LineString, number of points
CHUNK = 250_000  # points
WKT = QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED


class QgisGeodesy:
    """The `Geodesy` of one run. It follows the project's choice of datum transformations."""

    def __init__(self, context: QgsCoordinateTransformContext) -> None:
        self._context = context
        self._systems: dict[str, QgsCoordinateReferenceSystem] = {}  # by WKT

    def crs(self, text: str) -> Crs:
        crs = self.describe(on_lasting_thread(partial(_system, text)))
        if crs is None:
            raise InputError(
                f"{text!r} is not a CRS. Give a code such as EPSG:32633, WKT or a PROJ string."
            )
        return crs

    def transform(self, source: Crs, target: Crs) -> Transform:
        transform = QgsCoordinateTransform(self.system(source), self.system(target), self._context)
        if not transform.isValid():
            raise InputError(
                f"There is no transformation from {source.name} to {target.name}."
                " Check the CRS of each input."
            )
        transform.disableFallbackOperationHandler(True)  # or each stray point raises a banner
        return partial(_transformed, transform)

    def describe(self, system: QgsCoordinateReferenceSystem) -> Crs | None:
        """Return a QGIS system as the tools see it; None if it is unset or a placeholder."""
        if not system.isValid():
            return None
        wkt, proj = system.toWkt(WKT), system.toProj()
        with gdal_errors(f"The CRS {system.description()} cannot be read"):
            reference = osr.SpatialReference(wkt)
            # The GeoPackage standard's two stand-ins for "no CRS".
            if (reference.GetName() or "").lower().startswith("undefined"):
                return None
            geographic = bool(reference.IsGeographic())
            turn = round(2 * math.pi / reference.GetAngularUnits(), 6) if geographic else None
            in_metres = not geographic and reference.GetLinearUnits() == 1
        self._systems[wkt] = system
        code = "" if system.authid().startswith("USER:") else system.authid()
        name = code or proj.replace(" +type=crs", "") or system.description()
        return Crs(wkt, name, proj, turn, in_metres)

    def system(self, crs: Crs | None) -> QgsCoordinateReferenceSystem:
        """Return the QGIS system that `crs` describes."""
        if crs is None:
            return QgsCoordinateReferenceSystem()
        if crs.wkt not in self._systems:
            self._systems[crs.wkt] = on_lasting_thread(partial(_system, f"WKT:{crs.wkt}"))
        return self._systems[crs.wkt]


def _system(text: str) -> QgsCoordinateReferenceSystem:
    system = QgsCoordinateReferenceSystem()
    if text.lstrip().startswith("+"):
        system.createFromProj(text)
    elif not system.createFromString(text):
        system.createFromUserInput(text)
    if system.isValid():
        # A sink makes its CRS anew on the worker, from a code or WKT, unless QGIS has that cached.
        QgsCoordinateReferenceSystem(system.authid())
        QgsCoordinateReferenceSystem.fromWkt(system.toWkt(WKT))
    return system


def _transformed(transform: QgsCoordinateTransform, points: Array) -> Array:
    points = np.asarray(points, "<f8").reshape(-1, 2)
    result = np.full(points.shape, np.nan)
    finite = np.isfinite(points[:, 0]) & np.isfinite(points[:, 1])
    for start in range(0, len(points), CHUNK):
        rows = slice(start, start + CHUNK)
        if finite[rows].all():
            result[rows] = _as_line(transform, points[rows])
        elif finite[rows].any():
            result[rows][finite[rows]] = _as_line(transform, points[rows][finite[rows]])
    return result


def _as_line(transform: QgsCoordinateTransform, points: Array) -> Array:
    """Transform (n, 2) finite points in one call, as the vertices of a line."""
    line = QgsGeometry()
    line.fromWkb(LINE_HEADER.pack(1, 2, len(points)) + points.tobytes())
    try:
        line.transform(transform)
    except QgsCsException:
        # QGIS raises when a lone point fails, and gives infinities when some of several do.
        if len(points) == 1:
            return np.full((1, 2), np.inf)
        return np.vstack([_as_line(transform, half) for half in np.array_split(points, 2)])
    return np.frombuffer(line.asWkb().data(), "<f8", offset=LINE_HEADER.size).reshape(-1, 2)
