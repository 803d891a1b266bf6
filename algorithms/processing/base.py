"""What every algorithm of the provider has in common."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from ...gossip_partition.errors import Cancelled, InputError
from .. import manual, requirements, resources


class Algorithm(QgsProcessingAlgorithm):
    def icon(self) -> QIcon:
        return resources.icon()

    def svgIconPath(self) -> str:
        return resources.ICON

    def helpUrl(self) -> str:
        return manual.page_for(self.name(), self.displayName(), self.shortHelpString())


class HandOut(Algorithm):
    """Makes something of the layer `INPUT`, on the main thread, where the project lives."""

    def createInstance(self) -> HandOut:
        return type(self)()

    def flags(self) -> Any:
        return super().flags() | QgsProcessingAlgorithm.Flag.FlagNoThreading

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        if problem := requirements.problem():
            raise QgsProcessingException(problem)
        layer = self.parameterAsVectorLayer(parameters, "INPUT", context)
        if layer is None:
            raise QgsProcessingException(self.invalidSourceError(parameters, "INPUT"))
        try:
            return self.made(layer, parameters, context, feedback)
        except (InputError, Cancelled) as error:
            raise QgsProcessingException(str(error) or "Cancelled. Nothing was written.") from None

    def made(
        self,
        layer: QgsVectorLayer,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        raise NotImplementedError
