"""The mouse on the map: a click, a lasso, or a depot that is dragged."""

from __future__ import annotations

import numpy as np
import shapely
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import QPoint, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent

from ....gossip_partition.arrays import Array
from .adjustment import Adjustment

CLICK_RADIUS = 9  # pixels within which a click hits a point
CLICK_SLIP = 4  # pixels that the mouse may move during a click, before that is a drag
MIN_LASSO_POINTS = 4


class AdjustMapTool(QgsMapTool):
    """Signals carry places in the result's CRS."""

    shape_picked = pyqtSignal(object, float)  # a point or a lasso, and the radius of a click
    depot_dragged = pyqtSignal(int, float, float)  # its region's id, and its new x and y
    region_chosen = pyqtSignal(int)  # by a right click on its ground

    def __init__(self, canvas: QgsMapCanvas, adjustment: Adjustment) -> None:
        super().__init__(canvas)
        self._adjustment = adjustment
        self._trail: list[QPoint] = []  # pixels, since the left button was pressed
        self._grabbed_id: int | None = None  # of the region whose depot it was pressed on
        self._band = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.LineGeometry)
        self._band.setColor(QColor("#c8372d"))
        self._band.setWidth(2)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        self._reset_gesture()
        pixel = event.pixelPoint()
        places = self._to_result_crs([pixel, pixel + QPoint(CLICK_RADIUS, 0)])
        if places is None:
            return
        place, rim = places
        if event.button() == Qt.MouseButton.RightButton:
            region_id = self._adjustment.layers.find_region(*place)
            if region_id is not None:
                self.region_chosen.emit(region_id)
        elif event.button() == Qt.MouseButton.LeftButton:
            radius = np.hypot(*(rim - place))
            regions = self._adjustment.editor.draft.regions
            depot_distances = np.hypot(*(regions.points - place).T)
            if np.nanmin(depot_distances) <= radius:
                self._grabbed_id = int(regions.ids[np.nanargmin(depot_distances)])
            self._trail = [pixel]
            self._band.addPoint(event.mapPoint())

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if not self._trail:
            return
        self._trail.append(event.pixelPoint())
        if self._grabbed_id is None:
            self._band.addPoint(event.mapPoint())
        else:
            self._band.movePoint(event.mapPoint())

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        was_pressed = bool(self._trail)
        trail = [*self._trail, event.pixelPoint()]
        grabbed_id = self._grabbed_id
        self._reset_gesture()
        if not was_pressed:
            return
        places = self._to_result_crs([*trail, trail[0] + QPoint(CLICK_RADIUS, 0)])
        if places is None:
            return
        path = places[:-1]
        slip = max((pixel - trail[0]).manhattanLength() for pixel in trail)
        if slip <= CLICK_SLIP:
            radius = float(np.hypot(*(places[-1] - path[0])))
            self.shape_picked.emit(shapely.Point(path[0]), radius)
        elif grabbed_id is not None:
            self.depot_dragged.emit(grabbed_id, *path[-1].tolist())
        elif len(trail) >= MIN_LASSO_POINTS:
            self.shape_picked.emit(shapely.Polygon(path), 0.0)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._reset_gesture()

    def deactivate(self) -> None:
        self._reset_gesture()
        super().deactivate()

    def remove_from_canvas(self) -> None:
        self.canvas().unsetMapTool(self)
        self.canvas().scene().removeItem(self._band)
        del self._adjustment  # the canvas owns this tool, and would keep the plan's files open
        self.deleteLater()

    def _reset_gesture(self) -> None:
        self._trail = []
        self._grabbed_id = None
        self._band.reset(QgsWkbTypes.GeometryType.LineGeometry)

    def _to_result_crs(self, pixels: list[QPoint]) -> Array | None:
        """Return pixels as (n, 2) coordinates, or None if any cannot be transformed."""
        adjustment = self._adjustment
        map_crs = self.canvas().mapSettings().destinationCrs()
        transform = QgsCoordinateTransform(map_crs, adjustment.crs, adjustment.project)
        try:
            points = [transform.transform(self.toMapCoordinates(pixel)) for pixel in pixels]
        except QgsCsException:
            return None
        coordinates = np.array([[point.x(), point.y()] for point in points])
        return adjustment.editor.setting.territory.on_own_turn(coordinates)
