"""Make sure that a layer which has just been loaded can be seen."""

from __future__ import annotations

from qgis import utils
from qgis.core import (
    QgsInterval,
    QgsMapLayer,
    QgsProject,
    QgsTemporalNavigationObject,
    QgsTemporalUtils,
    QgsVectorLayer,
)

PLAYING_S = 20  # about how long an animation should take
SPECK = 0.05  # of the view's width: a result that is narrower cannot be read


def bring_into_view(layer: QgsMapLayer) -> None:
    """Go to regions that are off the map or a speck on it, and set an animation up to play."""
    canvas = utils.iface.mapCanvas() if utils.iface else None
    if canvas is None or not isinstance(layer, QgsVectorLayer) or not layer.isSpatial():
        return
    animated = layer.temporalProperties().isActive()
    if animated or "area_km2" in layer.fields().names() and "region_id" in layer.fields().names():
        extent, view = (
            canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()),
            canvas.extent(),
        )
        if not extent.isEmpty() and (
            view.isEmpty() or not view.intersects(extent) or extent.width() < SPECK * view.width()
        ):
            extent.scale(1.05)
            canvas.setExtent(extent)
            canvas.refresh()
    clock = canvas.temporalController()
    if animated and isinstance(clock, QgsTemporalNavigationObject):
        span = QgsTemporalUtils.calculateTemporalRangeForProject(QgsProject.instance())
        clock.setTemporalExtents(span)
        clock.setFrameDuration(QgsInterval(1))  # a longer frame would show several snapshots
        clock.setFramesPerSecond(min(max(span.begin().secsTo(span.end()) / PLAYING_S, 2), 60))
        clock.setNavigationMode(QgsTemporalNavigationObject.NavigationMode.Animated)
