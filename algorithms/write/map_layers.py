"""Put results on the map: styled, in view, stacked so that none hides another, and only once."""

from __future__ import annotations

import os
import uuid
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from qgis.core import (
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
    QgsProviderRegistry,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QThread

from ...gossip_partition.specs.common import DEMAND_DOTS
from ..read.place_name import PLACE_PROPERTY
from .map_view import bring_into_view
from .run_groups import (
    RUN_PROPERTY,
    Heading,
    hide_earlier_plans,
    hide_inputs,
    is_regions,
    move_to_run_group,
)

OUTPUT_PROPERTY = "gossip/output"  # the custom property that tells which output a layer is

# QGIS calls these after the algorithm has gone, and in a model nothing else keeps them alive.
_POST_PROCESSORS: list[_PostProcessor] = []


class RunOnMap(NamedTuple):
    """What the map needs to know of the run whose layers it gets."""

    heading: Heading
    input_ids: list[str]  # of the project's layers that it read
    extent: QgsRectangle | None  # of its regions, less remote islets


class LayerStack:
    """The layers that one run loads. Each is added with its height: the highest is drawn on top."""

    def __init__(self, context: QgsProcessingContext, run: RunOnMap | None = None) -> None:
        """A tool's `run` gets a group, for which its inputs and earlier plans make way."""
        self._context = context
        self._run = run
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
        feedback: QgsProcessingFeedback,
    ) -> None:
        apply_style(layer)
        layer.setCustomProperty(OUTPUT_PROPERTY, output_name)
        layer.triggerRepaint()
        self._heights[layer.id()] = height
        for node in _find_nodes(project, [layer.id()]):
            node.setItemVisibilityChecked(is_visible)
            if self._run is not None:
                self._put_in_group(project, node, self._run)
        _sort_by_height(project, self._heights)
        _uncover_animation(project, self._heights)
        for node in _find_nodes(project, self._heights if self._run else ()):
            node.setExpanded(node.itemVisibilityChecked() and _has_legend_to_show(node.layer()))
        if self._run is not None and is_regions(layer):
            hide_earlier_plans(project, layer, self._run_id)
            hide_inputs(project, self._run.input_ids)
        bring_into_view(layer, self._run.extent if self._run else None, feedback)

    def _put_in_group(self, project: QgsProject, node: QgsLayerTreeLayer, run: RunOnMap) -> None:
        layer = node.layer()
        layer.setCustomProperty(RUN_PROPERTY, self._run_id)
        layer.setCustomProperty(PLACE_PROPERTY, run.heading.place)
        move_to_run_group(project, node, run.heading, self._run_id)


def _has_legend_to_show(layer: QgsMapLayer) -> bool:
    """Tell whether a layer is the regions, or has a legend that is not theirs again."""
    if not isinstance(layer, QgsVectorLayer) or layer.renderer() is None:
        return False
    return is_regions(layer) or "region_id" not in layer.renderer().legendClassificationAttribute()


class _PostProcessor(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, on_loaded: Callable[[QgsMapLayer, QgsProcessingFeedback], None]) -> None:
        super().__init__()
        self._on_loaded = on_loaded

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self._on_loaded(layer, feedback)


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
            if node.layer().customProperty(OUTPUT_PROPERTY) != DEMAND_DOTS.layer.upper():
                node.setItemVisibilityChecked(False)
