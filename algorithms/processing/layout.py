"""The algorithm that makes maps to print."""

from __future__ import annotations

from contextlib import ExitStack
from typing import Any

from qgis.core import (
    QgsLayoutExporter,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorLayer,
    QgsProject,
    QgsVectorLayer,
)

from ...gossip_partition.errors import InputError
from ..write.loading import OURS
from .base import HandOut

MOST_PAGES = 300
DPI = 150


class LayoutAlgorithm(HandOut):
    def name(self) -> str:
        return "layout"

    def displayName(self) -> str:
        return "Print maps of regions"

    def shortHelpString(self) -> str:
        return (
            "<p>Make a print layout and a PDF, with an overview and a page for each region.</p>"
            "<p>The maps show the layers that are ticked in the project, so add your base map"
            " first. The layout stays under <b>Project ▸ Layouts</b>, to change and print.</p>"
        )

    def tags(self) -> list[str]:
        return [
            "territory",
            "print",
            "pdf",
            "atlas",
            "layout",
            "map book",
            "hand-out",
            "field team",
        ]

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        polygons = [QgsProcessing.SourceType.TypeVectorPolygon]
        regions = QgsProcessingParameterVectorLayer("INPUT", "Regions", polygons)
        title = QgsProcessingParameterString("TITLE", "Title", optional=True)
        title.setHelp("By default, the name of the regions' layer group.")
        pdf = QgsProcessingParameterFileDestination("OUTPUT", "PDF", "PDF (*.pdf)", optional=True)
        for parameter in (regions, title, pdf):
            self.addParameter(parameter)

    def made(
        self,
        regions: QgsVectorLayer,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        from ...gossip_partition.storage.handouts import file_stem
        from ...gossip_partition.storage.targets import Targets, check_layers, draft_of, writing
        from ..write.destinations import of_file
        from ..write.pages import layout_of

        if not 0 < regions.featureCount() <= MOST_PAGES:
            raise InputError(
                f"'{regions.name()}' has {regions.featureCount():,} regions: filter it to between 1"
                f" and {MOST_PAGES}."
            )
        project = context.project() or QgsProject.instance()
        node = project.layerTreeRoot().findLayer(regions.id())
        group = node.parent().name() if node and node.parent().customProperty(OURS) else ""
        title = self.parameterAsString(parameters, "TITLE", context) or group or regions.name()
        asked = self.parameterDefinition("OUTPUT"), "OUTPUT", parameters.get("OUTPUT"), context
        path = of_file(*asked, (".pdf",), file_stem(title)).path
        check_layers([], Targets(report=path), [])
        if node is None:  # a layout can only keep a layer of the project
            regions = project.addMapLayer(regions.clone())
        layout, manager, copy = layout_of(project, regions, title), project.layoutManager(), 1
        if path is not None:
            settings = QgsLayoutExporter.PdfExportSettings()
            settings.dpi = DPI
            with writing(path), ExitStack() as cleanup:
                draft = draft_of(path, cleanup)
                ended = QgsLayoutExporter(layout).exportToPdf(str(draft), settings)
                if ended != QgsLayoutExporter.ExportResult.Success:
                    raise OSError("QGIS could not print the layout")
                draft.replace(path)
        while manager.layoutByName(layout.name()):
            layout.setName(f"{title} ({(copy := copy + 1)})")
        feedback.pushInfo(f"The layout is '{layout.name()}', under Project ▸ Layouts.")
        manager.addLayout(layout)
        return {"OUTPUT": str(path)} if path else {}
