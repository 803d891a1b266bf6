"""Put results on the map: styled, stacked so that none hides another, and only once."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Iterable
from functools import partial

from qgis.core import (
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from .view import bring_into_view

OURS = "gossip/run"  # the property that marks a run's group and its layers

# QGIS calls these after the algorithm has gone, and in a model nothing else keeps them alive.
_WAITING: list[_Finisher] = []


class Stack:
    """The layers that one run loads. Each is added with its height: the highest is drawn on top."""

    def __init__(self, context: QgsProcessingContext, title: str | None = None) -> None:
        """With a `title` they form a group, which hides the groups of earlier runs."""
        self._context, self._title, self._key = context, title, uuid.uuid4().hex
        self._heights: dict[str, int] = {}  # by layer id, as they are loaded
        _WAITING[:] = [waiting for waiting in _WAITING if not sip.isdeleted(waiting)]

    def add(
        self,
        address: str,
        project: QgsProject,
        output: str,
        name: str,
        height: int,
        dress: Callable[[QgsMapLayer], object],
        raster: bool = False,
        shown: bool = True,
    ) -> None:
        """Have Processing load a layer when the run has ended, and pass it to `dress`."""
        hints = QgsProcessingUtils.LayerHint
        hint = hints.Raster if raster else hints.Vector
        details = QgsProcessingContext.LayerDetails(name, project, output, hint)
        details.forceName = True
        finisher = _Finisher(partial(self._finish, project, height, dress, shown))
        _WAITING.append(finisher)
        details.setPostProcessor(finisher)
        self._context.addLayerToLoadOnCompletion(address, details)

    def _finish(
        self,
        project: QgsProject,
        height: int,
        dress: Callable[[QgsMapLayer], object],
        shown: bool,
        layer: QgsMapLayer,
    ) -> None:
        dress(layer)
        layer.triggerRepaint()
        self._heights[layer.id()] = height
        for node in _nodes(project, [layer.id()]):
            node.setItemVisibilityChecked(shown)
            if self._title is not None:
                layer.setCustomProperty(OURS, self._key)
                node.setExpanded(layer.name().startswith(("Regions", "Scored regions")))
                _regroup(project, node, self._title, self._key)
        _restack(project, self._heights)
        _uncover_animation(project, self._heights)
        bring_into_view(layer)


class _Finisher(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, finish: Callable[[QgsMapLayer], None]) -> None:
        super().__init__()
        self._finish = finish

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self._finish(layer)


def _regroup(project: QgsProject, node: QgsLayerTreeLayer, title: str, key: str) -> None:
    """Move a layer into its run's group, which is made at the top of the tree."""
    root, parent = project.layerTreeRoot(), node.parent()
    runs = {group.customProperty(OURS): group for group in root.findGroups(True)}
    earlier = [group for mark, group in runs.items() if mark and mark != key]
    if key not in runs:
        for group in earlier:
            group.setItemVisibilityChecked(False)
            group.setExpanded(False)
        runs[key] = root.insertGroup(0, title)
        runs[key].setCustomProperty(OURS, key)
    if parent is not runs[key]:
        runs[key].addChildNode(node.clone())  # first, as a layer leaves with its last node
        parent.removeChildNode(node)
    runs[key].setExpanded(True)
    for group in earlier:
        if group is parent and not group.children():  # its layers were written over
            group.parent().removeChildNode(group)


def apply_style(qml: str | None, layer: QgsMapLayer) -> None:
    if qml is not None:
        document = QDomDocument()
        document.setContent(qml)
        layer.importNamedStyle(document)
        layer.emitStyleChanged()


def _nodes(project: QgsProject, ids: Iterable[str]) -> list[QgsLayerTreeLayer]:
    return [node for key in ids if (node := project.layerTreeRoot().findLayer(key))]


def _uncover_animation(project: QgsProject, ids: Iterable[str]) -> None:
    """If some of a run's layers play through time, hide those that only show how it ends."""
    nodes = _nodes(project, ids)
    still = [node for node in nodes if not node.layer().temporalProperties().isActive()]
    for node in still if len(still) < len(nodes) else ():
        node.setItemVisibilityChecked(False)


def _restack(project: QgsProject, heights: dict[str, int]) -> None:
    """Sort a run's layers among the places that they hold in the layer tree."""
    nodes = _nodes(project, heights)
    if not nodes:
        return
    group = nodes[-1].parent()
    children = group.children()
    places = [
        place
        for place, child in enumerate(children)
        if isinstance(child, QgsLayerTreeLayer) and child.layerId() in heights
    ]
    now = [children[place] for place in places]
    wanted = sorted(now, key=lambda node: -heights[node.layerId()])
    moves = [
        (p, old, new.clone())
        for p, old, new in zip(places, now, wanted, strict=True)
        if old is not new
    ]
    # A layer leaves the project with its last node, so every copy goes in before any node goes.
    for place, _, copy in reversed(moves):
        group.insertChildNode(place, copy)
    for _, old, _ in moves:
        group.removeChildNode(old)
