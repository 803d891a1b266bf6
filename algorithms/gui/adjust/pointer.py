"""The mouse on the map: a click, a lasso, or a depot that is dragged."""

from __future__ import annotations

import numpy as np
import shapely
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import QPoint, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent

from .adjustment import Adjustment

REACH, STILL = 9, 4  # pixels: within which a click hits a point, and a drag is still a click


class Pointer(QgsMapTool):
    """Signals carry places in the result's CRS."""

    picked = pyqtSignal(object, float)  # a point or a lasso, and the reach of a click
    dragged = pyqtSignal(int, float, float)  # a depot's region, and its new place
    chosen = pyqtSignal(int)  # a region, by a right click on its ground

    def __init__(self, canvas: QgsMapCanvas, adjustment: Adjustment) -> None:
        super().__init__(canvas)
        self._adjustment, self._depot = adjustment, -1
        self._trail: list[QPoint] = []
        self._band = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.LineGeometry)
        self._band.setColor(QColor("#c8372d"))
        self._band.setWidth(2)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        self._forget()
        found = self._places([event.pixelPoint(), event.pixelPoint() + QPoint(REACH, 0)])
        if found is None:
            return
        editor, regions = self._adjustment.editor, self._adjustment.editor.draft.regions
        if event.button() == Qt.MouseButton.RightButton:
            if (key := editor.region_at(*found[0])) is not None:
                self.chosen.emit(key)
        elif event.button() == Qt.MouseButton.LeftButton:
            away = np.hypot(*(regions.points - found[0]).T)
            hit = away.min() <= np.hypot(*(found[1] - found[0]))
            self._trail, self._depot = [event.pixelPoint()], int(away.argmin()) if hit else -1
            self._band.addPoint(event.mapPoint())

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._trail:
            self._trail.append(event.pixelPoint())
            if self._depot >= 0:
                self._band.movePoint(event.mapPoint())
            else:
                self._band.addPoint(event.mapPoint())

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        trail, depot = [*self._trail, event.pixelPoint()], self._depot
        self._forget()
        places = self._places([*trail, trail[0] + QPoint(REACH, 0)]) if len(trail) > 1 else None
        if places is None:
            return
        ids = self._adjustment.editor.draft.regions.ids
        if max((pixel - trail[0]).manhattanLength() for pixel in trail) <= STILL:
            self.picked.emit(shapely.Point(places[0]), float(np.hypot(*(places[-1] - places[0]))))
        elif depot >= 0:
            self.dragged.emit(int(ids[depot]), *places[-2].tolist())
        elif len(trail) > 3:
            self.picked.emit(shapely.Polygon(places[:-1]), 0.0)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._forget()

    def deactivate(self) -> None:
        self._forget()
        super().deactivate()

    def remove(self) -> None:
        self.canvas().unsetMapTool(self)
        self.canvas().scene().removeItem(self._band)

    def _forget(self) -> None:
        self._trail, self._depot = [], -1
        self._band.reset(QgsWkbTypes.GeometryType.LineGeometry)

    def _places(self, pixels: list[QPoint]) -> np.ndarray | None:
        adjustment, crs = self._adjustment, self.canvas().mapSettings().destinationCrs()
        transform = QgsCoordinateTransform(crs, adjustment.crs, adjustment.project)
        try:
            points: list[QgsPointXY] = [
                transform.transform(self.toMapCoordinates(p)) for p in pixels
            ]
        except QgsCsException:
            return None
        return adjustment.editor.setting.territory.on_own_turn(
            np.array([[p.x(), p.y()] for p in points])
        )
