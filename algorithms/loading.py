"""Put results on the map: styled, stacked so that none hides another, and only once."""

from __future__ import annotations

from collections.abc import Callable, Iterable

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

# QGIS calls these after the algorithm has gone, and in a model nothing else keeps them alive.
_WAITING: list[_Finisher] = []


class Stack:
    """The layers that one run loads. Each is added with its height: the highest is drawn on top."""

    def __init__(self, context: QgsProcessingContext) -> None:
        self._context = context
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
    ) -> None:
        """Have Processing load a layer when the run has ended, and pass it to `dress`."""
        hints = QgsProcessingUtils.LayerHint
        hint = hints.Raster if raster else hints.Vector
        details = QgsProcessingContext.LayerDetails(name, project, output, hint)
        details.forceName = True
        finisher = _Finisher(self._heights, height, dress, project)
        _WAITING.append(finisher)
        details.setPostProcessor(finisher)
        self._context.addLayerToLoadOnCompletion(address, details)


class _Finisher(QgsProcessingLayerPostProcessorInterface):
    def __init__(
        self,
        heights: dict[str, int],
        height: int,
        dress: Callable[[QgsMapLayer], object],
        project: QgsProject,
    ) -> None:
        super().__init__()
        self._heights, self._height, self._dress, self._project = heights, height, dress, project

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self._dress(layer)
        layer.triggerRepaint()
        self._heights[layer.id()] = self._height
        _restack(self._project, self._heights)
        _uncover_animation(self._project, self._heights)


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
