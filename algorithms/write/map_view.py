"""Bring results into view on the canvas, and set an animation up to play."""

from __future__ import annotations

from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from qgis import utils
from qgis.core import (
    QgsInterval,
    QgsMapLayer,
    QgsProcessingFeedback,
    QgsProject,
    QgsRectangle,
    QgsTemporalNavigationObject,
    QgsTemporalUtils,
    QgsVectorLayer,
)

from .run_groups import is_regions

if TYPE_CHECKING:
    from qgis.gui import QgsMapCanvas

ANIMATION_SECONDS = 20  # about how long an animation should take
MIN_FRAME_RATE = 2  # frames a second
MAX_FRAME_RATE = 60
MIN_SHARE_OF_VIEW = 0.8  # of the view's width or height: in less, labels crowd each other out
ZOOM_MARGIN = 1.06  # times a result's extent

# What each batch has loaded so far, on the canvas. Its rows share one feedback, and only they do.
_BATCH_EXTENTS: WeakKeyDictionary[QgsProcessingFeedback, QgsRectangle] = WeakKeyDictionary()


def bring_into_view(
    layer: QgsMapLayer, extent: QgsRectangle | None, feedback: QgsProcessingFeedback
) -> None:
    """Show regions or an animation. `extent` is the part that matters, in the layer's CRS."""
    canvas = utils.iface.mapCanvas() if utils.iface else None
    if canvas is None or not isinstance(layer, QgsVectorLayer) or not layer.isSpatial():
        return
    is_animated = layer.temporalProperties().isActive()
    if is_animated or is_regions(layer):
        on_canvas = canvas.mapSettings().layerExtentToOutputExtent(layer, extent or layer.extent())
        whole_batch = _BATCH_EXTENTS.setdefault(feedback, on_canvas)
        whole_batch.combineExtentWith(on_canvas)
        _zoom_unless_in_view(canvas, whole_batch)
    controller = canvas.temporalController()
    if is_animated and isinstance(controller, QgsTemporalNavigationObject):
        _prepare_animation(controller)


def _zoom_unless_in_view(canvas: QgsMapCanvas, extent: QgsRectangle) -> None:
    """Zoom to an extent that is partly off the map, or too small on it to be read."""
    if extent.isEmpty():
        return
    view = canvas.extent()
    if not view.isEmpty() and view.contains(extent):
        share = max(extent.width() / view.width(), extent.height() / view.height())
        if share >= MIN_SHARE_OF_VIEW:
            return
    canvas.setExtent(extent.scaled(ZOOM_MARGIN))
    canvas.refresh()


def _prepare_animation(controller: QgsTemporalNavigationObject) -> None:
    span = QgsTemporalUtils.calculateTemporalRangeForProject(QgsProject.instance())
    controller.setTemporalExtents(span)
    controller.setFrameDuration(QgsInterval(1))  # a longer frame would show several snapshots
    frame_rate = span.begin().secsTo(span.end()) / ANIMATION_SECONDS
    controller.setFramesPerSecond(min(max(frame_rate, MIN_FRAME_RATE), MAX_FRAME_RATE))
    controller.setNavigationMode(QgsTemporalNavigationObject.NavigationMode.Animated)
