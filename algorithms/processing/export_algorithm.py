"""The algorithm that hands out a stored result."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterVectorLayer,
    QgsVectorLayer,
)

from ...gossip_partition.errors import InputError
from ..adapters.feedback import adapt_feedback
from ..write.destinations import EXPORT, parse_file_destination
from .parameters import make_export_parameter
from .plugin_algorithm import HandOutAlgorithm

OVERWRITE = "OVERWRITE"
OVERWRITE_TITLE = "Replace a file that is not an earlier hand-out"


class ExportAlgorithm(HandOutAlgorithm):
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
        source_types = [QgsProcessing.SourceType.TypeVector]
        self.addParameter(
            QgsProcessingParameterVectorLayer("INPUT", "A layer of the result", source_types)
        )
        self.addParameter(make_export_parameter(optional=False))
        self.addParameter(QgsProcessingParameterBoolean(OVERWRITE, OVERWRITE_TITLE, False))

    def make_handout(
        self,
        layer: QgsVectorLayer,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        from ...gossip_partition.storage import Targets
        from ...gossip_partition.storage.handouts import (
            ENDINGS,
            file_stem,
            handouts,
            refuse_users_files,
        )
        from ...gossip_partition.storage.stored import list_stored_sources
        from ...gossip_partition.storage.targets import check_layers
        from ..adapters.geodesy import QgisGeodesy
        from ..read.stored_result import read_result
        from ..write.writers import publish_outcome

        geodesy = QgisGeodesy(context.transformContext())
        outcome = read_result(layer, geodesy)
        stem = file_stem(outcome.settings.get("title") or "")
        parameter = self.parameterDefinition(EXPORT)
        path = parse_file_destination(parameter, EXPORT, parameters, context, ENDINGS, stem).path
        if path is None:
            raise InputError("The hand-out is missing: name a file.")
        targets = Targets(others=handouts([path]))
        sources = list_stored_sources(outcome)
        check_layers([], targets, sources)
        if not self.parameterAsBoolean(parameters, OVERWRITE, context):
            refuse_users_files([path], f"tick '{OVERWRITE_TITLE}'")
        publish_outcome(outcome, targets, geodesy, adapt_feedback(feedback), sources)
        return {EXPORT: str(path)}
