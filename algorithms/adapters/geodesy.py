"""Coordinate systems and transforms, from QGIS. pyproj crashes Processing's worker threads."""

from __future__ import annotations

import math
import struct
import threading
from concurrent.futures import Future
from functools import cache, partial
from queue import SimpleQueue
from typing import Any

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
from .gdal_errors import explain_gdal_errors

WKB_LINE_HEADER = struct.Struct("<BII")  # byte order, geometry type, number of points
WKB_LITTLE_ENDIAN = 1
WKB_LINE_STRING = 2
POINTS_PER_CALL = 250_000  # more take fewer calls to QGIS, and more memory
WKT_VARIANT = QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED


class QgisGeodesy:
    """The `Geodesy` of one run. It follows the project's choice of datum transformations."""

    def __init__(self, context: QgsCoordinateTransformContext) -> None:
        self._context = context
        self._systems: dict[str, QgsCoordinateReferenceSystem] = {}  # by WKT

    def crs(self, text: str) -> Crs:
        crs = self.from_qgis(_parse_on_permanent_thread(text))
        if crs is None:
            raise InputError(
                f"{text!r} is not a CRS. Give a code such as EPSG:32633, WKT or a PROJ string."
            )
        return crs

    def transform(self, source: Crs, target: Crs) -> Transform:
        transform = QgsCoordinateTransform(
            self.to_qgis(source), self.to_qgis(target), self._context
        )
        if not transform.isValid():
            raise InputError(
                f"There is no transformation from {source.name} to {target.name}."
                " Check the CRS of each input."
            )
        transform.disableFallbackOperationHandler(True)  # or each stray point raises a banner
        return partial(_transform_points, transform)

    def from_qgis(self, system: QgsCoordinateReferenceSystem) -> Crs | None:
        """Return a QGIS system as the tools see it; None if it is unset or a placeholder."""
        if not system.isValid():
            return None
        wkt = system.toWkt(WKT_VARIANT)
        proj = system.toProj()
        with explain_gdal_errors(f"The CRS {system.description()} cannot be read"):
            reference = osr.SpatialReference(wkt)
            # The GeoPackage standard's two stand-ins for "no CRS".
            if (reference.GetName() or "").lower().startswith("undefined"):
                return None
            is_geographic = bool(reference.IsGeographic())
            turn = round(2 * math.pi / reference.GetAngularUnits(), 6) if is_geographic else None
            in_metres = not is_geographic and reference.GetLinearUnits() == 1
        self._systems[wkt] = system
        code = "" if system.authid().startswith("USER:") else system.authid()
        name = code or proj.replace(" +type=crs", "") or system.description()
        return Crs(wkt=wkt, name=name, proj=proj, turn=turn, in_metres=in_metres)

    def to_qgis(self, crs: Crs | None) -> QgsCoordinateReferenceSystem:
        """Return the QGIS system that `crs` describes."""
        if crs is None:
            return QgsCoordinateReferenceSystem()
        if crs.wkt not in self._systems:
            self._systems[crs.wkt] = _parse_on_permanent_thread(f"WKT:{crs.wkt}")
        return self._systems[crs.wkt]


def _parse_on_permanent_thread(text: str) -> QgsCoordinateReferenceSystem:
    """Make a coordinate system on a thread that lasts as long as QGIS.

    A CRS keeps its PROJ object in the context of the thread that made it, and QGIS frees that
    object when the thread ends, as an idle worker does after 30 seconds. If another thread has used
    the CRS, QGIS's cache goes on handing it out: it looks valid, but can never be transformed.
    A worker cannot ask the main thread instead, since a script may have that waiting for the run.
    """
    if threading.current_thread() is threading.main_thread():
        return _parse_system(text)
    answer: Future[QgsCoordinateReferenceSystem] = Future()
    _start_permanent_thread().put((text, answer))
    return answer.result()


@cache
def _start_permanent_thread() -> SimpleQueue[Any]:
    """Start the thread, once, and return the queue from which it takes (text, future) pairs."""
    questions: SimpleQueue[Any] = SimpleQueue()
    # An executor's thread would end when the plugin is unloaded, while its layers are still shown.
    threading.Thread(
        target=_answer_questions, args=[questions], name="gossip-crs", daemon=True
    ).start()
    return questions


def _answer_questions(questions: SimpleQueue[Any]) -> None:
    while True:
        text, answer = questions.get()
        try:
            answer.set_result(_parse_system(text))
        except Exception as error:
            answer.set_exception(error)


def _parse_system(text: str) -> QgsCoordinateReferenceSystem:
    system = QgsCoordinateReferenceSystem()
    if text.lstrip().startswith("+"):
        system.createFromProj(text)
    elif not system.createFromString(text):
        system.createFromUserInput(text)
    if system.isValid():
        # Fill QGIS's cache. Otherwise a sink makes its CRS anew on the worker, from a code or WKT.
        QgsCoordinateReferenceSystem(system.authid())
        QgsCoordinateReferenceSystem.fromWkt(system.toWkt(WKT_VARIANT))
    return system


def _transform_points(transform: QgsCoordinateTransform, points: Array) -> Array:
    """Transform (n, 2) points. Those that are not finite become NaN."""
    points = np.asarray(points, "<f8").reshape(-1, 2)
    result = np.full(points.shape, np.nan)
    is_finite = np.isfinite(points[:, 0]) & np.isfinite(points[:, 1])
    for start in range(0, len(points), POINTS_PER_CALL):
        rows = slice(start, start + POINTS_PER_CALL)
        usable = is_finite[rows]
        if usable.all():
            result[rows] = _transform_as_line(transform, points[rows])
        elif usable.any():
            result[rows][usable] = _transform_as_line(transform, points[rows][usable])
    return result


def _transform_as_line(transform: QgsCoordinateTransform, points: Array) -> Array:
    """Transform (n, 2) finite points in one call, as the vertices of a line."""
    header = WKB_LINE_HEADER.pack(WKB_LITTLE_ENDIAN, WKB_LINE_STRING, len(points))
    line = QgsGeometry()
    line.fromWkb(header + points.tobytes())
    try:
        line.transform(transform)
    except QgsCsException:
        # QGIS raises when a lone point fails, and gives infinities when some of several do.
        if len(points) == 1:
            return np.full((1, 2), np.inf)
        halves = np.array_split(points, 2)
        return np.vstack([_transform_as_line(transform, half) for half in halves])
    return np.frombuffer(line.asWkb().data(), "<f8", offset=len(header)).reshape(-1, 2)
