"""The base classes of the provider's algorithms."""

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


class PluginAlgorithm(QgsProcessingAlgorithm):
    """Has the plugin's icon, and a help page that links to the manual."""

    def icon(self) -> QIcon:
        return resources.load_icon()

    def svgIconPath(self) -> str:
        return resources.ICON_PATH

    def helpUrl(self) -> str:
        return manual.write_help_page(self.name(), self.displayName(), self.shortHelpString())


class HandOutAlgorithm(PluginAlgorithm):
    """Makes a hand-out of the layer `INPUT`, on the main thread, where the project lives."""

    def createInstance(self) -> HandOutAlgorithm:
        return type(self)()

    def flags(self) -> Any:
        return super().flags() | QgsProcessingAlgorithm.Flag.FlagNoThreading

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        if problem := requirements.explain_unmet():
            raise QgsProcessingException(problem)
        layer = self.parameterAsVectorLayer(parameters, "INPUT", context)
        if layer is None:
            raise QgsProcessingException(self.invalidSourceError(parameters, "INPUT"))
        try:
            return self.make_handout(layer, parameters, context, feedback)
        except (InputError, Cancelled) as error:
            raise QgsProcessingException(str(error) or "Cancelled. Nothing was written.") from None

    def make_handout(
        self,
        layer: QgsVectorLayer,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        """Do the work, and return the algorithm's results."""
        raise NotImplementedError
