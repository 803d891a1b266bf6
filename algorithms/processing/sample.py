"""The algorithm that puts the synthetic sample on the map."""

from __future__ import annotations

import shutil
from functools import partial
from typing import Any

from qgis.core import (
    QgsFillSymbol,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
    QgsProcessingUtils,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ...gossip_partition import sample
from ..write.loading import Stack
from ..write.looks import shade
from .base import Algorithm

CROWDED = 200  # people in a cell


class SampleAlgorithm(Algorithm):
    def createInstance(self) -> SampleAlgorithm:
        return SampleAlgorithm()

    def name(self) -> str:
        return "sample"

    def displayName(self) -> str:
        return "Load sample data"

    def shortDescription(self) -> str:
        return "Add a synthetic island and its population to the map."

    def shortHelpString(self) -> str:
        return (
            f"<p>{self.shortDescription()}</p><p>Then open <b>Partition territory</b>, choose the"
            " two layers and type a number of regions.</p>"
        )

    def tags(self) -> list[str]:
        return ["demo", "example", "tutorial"]

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        self.addOutput(QgsProcessingOutputVectorLayer("BOUNDARY", "Sample island"))
        self.addOutput(QgsProcessingOutputRasterLayer("DENSITY", "Sample population"))

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        # Copies, so that editing them changes nothing in the plugin and locks none of its files.
        results = {}
        for key, path in (("BOUNDARY", sample.BOUNDARY), ("DENSITY", sample.POPULATION)):
            try:
                results[key] = shutil.copyfile(
                    path, QgsProcessingUtils.generateTempFilename(path.name)
                )
            except OSError as error:
                raise QgsProcessingException(
                    f"The sample cannot be copied ({error}): check Processing's temporary folder."
                ) from None
        if context.project() is not None:
            stack, project = Stack(context), context.project()
            stack.add(
                results["DENSITY"],
                project,
                "DENSITY",
                "Sample population",
                0,
                partial(shade, CROWDED),
                raster=True,
            )
            stack.add(results["BOUNDARY"], project, "BOUNDARY", "Sample island", 1, _outline)
        return results


def _outline(layer: QgsVectorLayer) -> None:
    look = {"style": "no", "outline_color": "#24323d", "outline_width": "0.4"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(look)))
