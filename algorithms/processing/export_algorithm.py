"""The algorithm that hands out a stored result, or keeps it in a GeoPackage."""

from __future__ import annotations

import os
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterVectorLayer,
    QgsProject,
    QgsVectorLayer,
)

from ...gossip_partition.errors import InputError
from ..adapters.feedback import adapt_feedback
from ..write.destinations import EXPORT, parse_file_destination
from ..write.map_layers import reload_layers
from .parameters import HANDOUT_FILTER, HANDOUT_HELP
from .plugin_algorithm import HandOutAlgorithm

TAGS = "territory,excel,xlsx,workbook,spreadsheet,kml,csv,hand-out,geopackage,gpkg,keep,save"
OVERWRITE = "OVERWRITE"
OVERWRITE_TITLE = "Replace a file that is not an earlier export"


class ExportAlgorithm(HandOutAlgorithm):
    def name(self) -> str:
        return "export"

    def displayName(self) -> str:
        return "Export a result"

    def shortHelpString(self) -> str:
        return (
            "<p>Hand out a result, or keep it. Choose any of its layers, and name a file.</p>"
            "<p><b>To hand it out:</b> end the name in .xlsx, .kml or .csv.</p>"
            "<p><b>To keep it:</b> end the name in .gpkg. That file has every layer, its style and"
            " the settings, and opens in every tool. The travel-time raster goes beside it. If the"
            " result was temporary, the map then shows the kept files.</p>"
        )

    def tags(self) -> list[str]:
        return TAGS.split(",")

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        source_types = [QgsProcessing.SourceType.TypeVector]
        self.addParameter(
            QgsProcessingParameterVectorLayer("INPUT", "A layer of the result", source_types)
        )
        file = QgsProcessingParameterFileDestination(
            EXPORT, "Hand-out or GeoPackage", f"{HANDOUT_FILTER};;GeoPackage (*.gpkg)"
        )
        file.setHelp(f"{HANDOUT_HELP} A GeoPackage (.gpkg) keeps the whole result.")
        self.addParameter(file)
        self.addParameter(QgsProcessingParameterBoolean(OVERWRITE, OVERWRITE_TITLE, False))

    def make_handout(
        self,
        layer: QgsVectorLayer,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        from ...gossip_partition.specs import TOOLS
        from ...gossip_partition.storage import check, exporting
        from ...gossip_partition.storage.handouts import file_stem
        from ...gossip_partition.storage.stored import list_stored_sources
        from ..adapters.geodesy import QgisGeodesy
        from ..read.stored_result import read_result, require_result_path
        from ..write.keeping import find_stored_files, is_temporary, show_from_kept_files
        from ..write.writers import publish_outcome

        geodesy = QgisGeodesy(context.transformContext())
        outcome = read_result(layer, geodesy)
        stem = file_stem(outcome.settings.get("title") or "")
        parameter = self.parameterDefinition(EXPORT)
        endings = exporting.EXPORT_ENDINGS
        path = parse_file_destination(parameter, EXPORT, parameters, context, endings, stem).path
        if path is None:
            raise InputError("The file to export to is missing: name one.")

        tool = TOOLS[outcome.tool]
        project = context.project() or QgsProject.instance()
        stored = find_stored_files(require_result_path(layer), tool, project)
        targets = exporting.collect_export_targets(tool, [path], stored)
        sources = list_stored_sources(outcome, with_geopackages=True)
        check(tool, targets, sources)
        if not self.parameterAsBoolean(parameters, OVERWRITE, context):
            exporting.refuse_users_targets(targets, f"tick '{OVERWRITE_TITLE}'")

        log = adapt_feedback(feedback)
        publish_outcome(outcome, targets, geodesy, log, sources)
        exporting.warn_of_missing_rasters(tool, targets, stored, log)
        reload_layers(project, {os.path.realpath(file) for file in targets.paths()})
        if targets.geopackage and is_temporary(stored.geopackage) and not is_temporary(path):
            show_from_kept_files(stored, path, project)
        return {EXPORT: str(path)}
