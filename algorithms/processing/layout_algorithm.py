"""The algorithm that makes maps to print."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsLayoutExporter,
    QgsPrintLayout,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorLayer,
    QgsProject,
    QgsVectorLayer,
    QgsVectorSimplifyMethod,
)

from ...gossip_partition.errors import InputError
from ..adapters.feedback import adapt_feedback
from ..write.destinations import parse_file_destination
from .plugin_algorithm import HandOutAlgorithm

MAX_REGIONS = 300  # each has a page, which takes time and memory to draw
FINEST_DETAIL_MM = 0.15  # of a line in the PDF
MM_PER_INCH = 25.4
PROGRESS_BUILT = 0.4  # where the bar stands when only the PDF is left to write


class LayoutAlgorithm(HandOutAlgorithm):
    def name(self) -> str:
        return "layout"

    def displayName(self) -> str:
        return "Print maps of regions"

    def shortHelpString(self) -> str:
        return (
            "<p>Make a print layout and a PDF, with an overview and a page for each region."
            " Choose the regions, and name the PDF. To print only some, filter their layer.</p>"
            "<p>The maps show your ticked layers too. With no base map among them, they show the"
            " demand. The layout stays under <b>Project ▸ Layouts</b>, to change and print.</p>"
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

    def make_handout(
        self,
        regions: QgsVectorLayer,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        from ...gossip_partition.storage.handouts import file_stem
        from ...gossip_partition.storage.targets import Targets, check_layers
        from ..write.pages.layout import build_layout
        from ..write.pages.plan import PrintedPlan

        if not 0 < regions.featureCount() <= MAX_REGIONS:
            raise InputError(
                f"'{regions.name()}' has {regions.featureCount():,} regions: filter it to between 1"
                f" and {MAX_REGIONS}."
            )
        project = context.project() or QgsProject.instance()
        if project.mapLayer(regions.id()) is None:  # a layout can only keep a layer of the project
            regions = regions.clone()
        plan = PrintedPlan(project, regions)
        if not plan.features:
            raise InputError(
                f"'{regions.name()}' has no region with any ground: choose another layer."
            )
        title = self.parameterAsString(parameters, "TITLE", context) or plan.choose_title()
        parameter = self.parameterDefinition("OUTPUT")
        path = parse_file_destination(
            parameter, "OUTPUT", parameters, context, (".pdf",), file_stem(title)
        ).path
        check_layers([], Targets(report=path), [])
        layout = build_layout(plan, title, adapt_feedback(feedback).part(0, PROGRESS_BUILT))
        if path is not None:
            _write_pdf(layout, path)
        plan.keep_opened_layers()
        _make_name_unique(layout, project)
        feedback.pushInfo(f"The layout is '{layout.name()}', under Project ▸ Layouts.")
        project.layoutManager().addLayout(layout)
        return {"OUTPUT": str(path)} if path else {}


def _write_pdf(layout: QgsPrintLayout, path: Path) -> None:
    from ...gossip_partition.storage.drafts import draft_of
    from ...gossip_partition.storage.targets import writing

    settings = QgsLayoutExporter.PdfExportSettings()
    settings.appendGeoreference = False  # which would hold for the first page alone
    settings.simplifyGeometries = False  # as QGIS would, which is too little for a detailed coast
    simplification = QgsVectorSimplifyMethod()
    simplification.setSimplifyHints(QgsVectorSimplifyMethod.SimplifyHint.GeometrySimplification)
    simplification.setSimplifyAlgorithm(QgsVectorSimplifyMethod.SimplifyAlgorithm.Visvalingam)
    simplification.setThreshold(FINEST_DETAIL_MM * layout.renderContext().dpi() / MM_PER_INCH)
    layout.renderContext().setSimplifyMethod(simplification)
    # As text, and not as outlines, words can be searched for and take less room.
    settings.textRenderFormat = Qgis.TextRenderFormat.AlwaysText
    with writing(path), ExitStack() as cleanup:
        draft = draft_of(path, cleanup)
        status = QgsLayoutExporter(layout).exportToPdf(str(draft), settings)
        if status != QgsLayoutExporter.ExportResult.Success:
            raise OSError("QGIS could not print the layout")
        draft.replace(path)


def _make_name_unique(layout: QgsPrintLayout, project: QgsProject) -> None:
    """Add a number to a layout's name, until the project has no other of that name."""
    title = layout.name()
    number = 1
    while project.layoutManager().layoutByName(layout.name()):
        number += 1
        layout.setName(f"{title} ({number})")
