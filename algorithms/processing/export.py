"""The algorithm that hands out a stored result."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterVectorLayer,
    QgsVectorLayer,
)

from ...gossip_partition.errors import InputError
from .base import HandOut
from .feedback import adapted
from .parameters import EXPORT, export_parameter


class ExportAlgorithm(HandOut):
    def name(self) -> str:
        return "export"

    def displayName(self) -> str:
        return "Export a result"

    def shortHelpString(self) -> str:
        return (
            "<p>Hand out a stored result as a workbook, KML or CSV.</p><p>Choose any layer of a"
            " result GeoPackage, and a file that ends in .xlsx, .kml or .csv.</p>"
        )

    def tags(self) -> list[str]:
        return ["territory", "excel", "xlsx", "workbook", "spreadsheet", "kml", "csv", "hand-out"]

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        kinds = [QgsProcessing.SourceType.TypeVector]
        self.addParameter(
            QgsProcessingParameterVectorLayer("INPUT", "A layer of the result", kinds)
        )
        self.addParameter(export_parameter(optional=False))

    def made(
        self,
        layer: QgsVectorLayer,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        from ...gossip_partition.storage import Targets
        from ...gossip_partition.storage.handouts import ENDINGS, file_stem, handouts
        from ..write.destinations import of_file
        from .stored import stored_result, write

        outcome, geodesy = stored_result(layer, context.transformContext())
        asked = self.parameterDefinition(EXPORT), EXPORT, parameters.get(EXPORT), context
        path = of_file(*asked, ENDINGS, file_stem(outcome.settings.get("title") or "")).path
        if path is None:
            raise InputError("The hand-out is missing: name a file.")
        write(outcome, Targets(others=handouts([path])), geodesy, adapted(feedback))
        return {EXPORT: str(path)}
