"""Put results on the map: styled, in view, stacked so that none hides another, and only once."""

from __future__ import annotations

import os
import uuid
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING

from qgis import utils
from qgis.core import (
    QgsInterval,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
    QgsProviderRegistry,
    QgsTemporalNavigationObject,
    QgsTemporalUtils,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QThread

if TYPE_CHECKING:
    from qgis.gui import QgsMapCanvas

RUN_PROPERTY = "gossip/run"  # the custom property that marks a run's group and its layers
OUTPUT_PROPERTY = "gossip/output"  # and the one that tells which output a layer is
ANIMATION_SECONDS = 20  # about how long an animation should take
MIN_FRAME_RATE = 2  # frames a second
MAX_FRAME_RATE = 60
MIN_SHARE_OF_VIEW = 0.05  # of the view's width: a result that is narrower cannot be read
ZOOM_MARGIN = 1.05  # times a result's extent

# QGIS calls these after the algorithm has gone, and in a model nothing else keeps them alive.
_POST_PROCESSORS: list[_PostProcessor] = []


class LayerStack:
    """The layers that one run loads. Each is added with its height: the highest is drawn on top."""

    def __init__(self, context: QgsProcessingContext, title: str | None = None) -> None:
        """With a `title` they form a group, which hides the groups of earlier runs."""
        self._context = context
        self._title = title
        self._run_id = uuid.uuid4().hex
        self._heights: dict[str, int] = {}  # by layer id, as they are loaded
        _POST_PROCESSORS[:] = [
            processor for processor in _POST_PROCESSORS if not sip.isdeleted(processor)
        ]

    def add_layer(
        self,
        address: str,
        project: QgsProject,
        *,
        output_name: str,
        map_name: str,
        height: int,
        apply_style: Callable[[QgsMapLayer], object],
        is_raster: bool = False,
        is_visible: bool = True,
    ) -> None:
        """Have Processing load a layer when the run has ended, and then style and place it."""
        hints = QgsProcessingUtils.LayerHint
        hint = hints.Raster if is_raster else hints.Vector
        details = QgsProcessingContext.LayerDetails(map_name, project, output_name, hint)
        details.forceName = True
        on_loaded = partial(
            self._arrange_layer, project, output_name, height, apply_style, is_visible
        )
        processor = _PostProcessor(on_loaded)
        _POST_PROCESSORS.append(processor)
        details.setPostProcessor(processor)
        self._context.addLayerToLoadOnCompletion(address, details)

    def _arrange_layer(
        self,
        project: QgsProject,
        output_name: str,
        height: int,
        apply_style: Callable[[QgsMapLayer], object],
        is_visible: bool,
        layer: QgsMapLayer,
    ) -> None:
        apply_style(layer)
        layer.setCustomProperty(OUTPUT_PROPERTY, output_name)
        layer.triggerRepaint()
        self._heights[layer.id()] = height
        for node in _find_nodes(project, [layer.id()]):
            node.setItemVisibilityChecked(is_visible)
            if self._title is not None:
                layer.setCustomProperty(RUN_PROPERTY, self._run_id)
                node.setExpanded(layer.name().startswith(("Regions", "Scored regions")))
                _move_to_run_group(project, node, self._title, self._run_id)
        _sort_by_height(project, self._heights)
        _uncover_animation(project, self._heights)
        _bring_into_view(layer)


class _PostProcessor(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, on_loaded: Callable[[QgsMapLayer], None]) -> None:
        super().__init__()
        self._on_loaded = on_loaded

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self._on_loaded(layer)


def reload_layers(project: QgsProject | None, real_paths: set[str]) -> None:
    """Reload the project's layers that come from these files."""
    if project is None or project.thread() != QThread.currentThread():
        return
    for layer in project.mapLayers().values():
        uri_parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        if uri_parts.get("path") and os.path.realpath(uri_parts["path"]) in real_paths:
            layer.reload()
            layer.triggerRepaint()


def _find_nodes(project: QgsProject, layer_ids: Iterable[str]) -> list[QgsLayerTreeLayer]:
    nodes = map(project.layerTreeRoot().findLayer, layer_ids)
    return [node for node in nodes if node]


def _move_to_run_group(
    project: QgsProject, node: QgsLayerTreeLayer, title: str, run_id: str
) -> None:
    """Move a layer into its run's group, which is made at the top of the tree."""
    root = project.layerTreeRoot()
    old_parent = node.parent()
    groups = {group.customProperty(RUN_PROPERTY): group for group in root.findGroups(True)}
    earlier_groups = [group for mark, group in groups.items() if mark and mark != run_id]
    run_group = groups.get(run_id)
    if run_group is None:
        for group in earlier_groups:
            group.setItemVisibilityChecked(False)
            group.setExpanded(False)
        run_group = root.insertGroup(0, title)
        run_group.setCustomProperty(RUN_PROPERTY, run_id)
    if old_parent is not run_group:
        run_group.addChildNode(node.clone())  # first, as a layer leaves with its last node
        old_parent.removeChildNode(node)
    run_group.setExpanded(True)
    for group in earlier_groups:
        if group is old_parent and not group.children():  # its layers were written over
            group.parent().removeChildNode(group)


def _sort_by_height(project: QgsProject, heights: dict[str, int]) -> None:
    """Sort a run's layers among the positions that they hold in the layer tree."""
    nodes = _find_nodes(project, heights)
    if not nodes:
        return
    group = nodes[-1].parent()
    current = {
        position: child
        for position, child in enumerate(group.children())
        if isinstance(child, QgsLayerTreeLayer) and child.layerId() in heights
    }
    highest_first = sorted(current.values(), key=lambda node: -heights[node.layerId()])
    replacements = {
        position: node.clone()
        for position, node in zip(current, highest_first, strict=True)
        if node is not current[position]
    }
    # A layer leaves the project with its last node, so every copy goes in before any node goes.
    for position in reversed(replacements):
        group.insertChildNode(position, replacements[position])
    for position in replacements:
        group.removeChildNode(current[position])


def _uncover_animation(project: QgsProject, layer_ids: Iterable[str]) -> None:
    """If some of a run's layers play through time, hide those that only show how it ends."""
    nodes = _find_nodes(project, layer_ids)
    still_nodes = [node for node in nodes if not node.layer().temporalProperties().isActive()]
    if len(still_nodes) < len(nodes):
        for node in still_nodes:
            node.setItemVisibilityChecked(False)


def _bring_into_view(layer: QgsMapLayer) -> None:
    """Make sure that regions or an animation can be seen, and set an animation up to play."""
    canvas = utils.iface.mapCanvas() if utils.iface else None
    if canvas is None or not isinstance(layer, QgsVectorLayer) or not layer.isSpatial():
        return
    is_animated = layer.temporalProperties().isActive()
    is_regions = {"area_km2", "region_id"}.issubset(layer.fields().names())
    if is_animated or is_regions:
        _zoom_unless_visible(canvas, layer)
    controller = canvas.temporalController()
    if is_animated and isinstance(controller, QgsTemporalNavigationObject):
        _prepare_animation(controller)


def _zoom_unless_visible(canvas: QgsMapCanvas, layer: QgsVectorLayer) -> None:
    """Zoom to a layer that is off the map, or too small on it to be read."""
    extent = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
    if extent.isEmpty():
        return
    view = canvas.extent()
    is_off_map = view.isEmpty() or not view.intersects(extent)
    if is_off_map or extent.width() < MIN_SHARE_OF_VIEW * view.width():
        extent.scale(ZOOM_MARGIN)
        canvas.setExtent(extent)
        canvas.refresh()


def _prepare_animation(controller: QgsTemporalNavigationObject) -> None:
    span = QgsTemporalUtils.calculateTemporalRangeForProject(QgsProject.instance())
    controller.setTemporalExtents(span)
    controller.setFrameDuration(QgsInterval(1))  # a longer frame would show several snapshots
    frame_rate = span.begin().secsTo(span.end()) / ANIMATION_SECONDS
    controller.setFramesPerSecond(min(max(frame_rate, MIN_FRAME_RATE), MAX_FRAME_RATE))
    controller.setNavigationMode(QgsTemporalNavigationObject.NavigationMode.Animated)
