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
from ..write.map_layers import LayerStack
from ..write.styles import shade_raster
from .plugin_algorithm import PluginAlgorithm

DARKEST_DENSITY = 200  # people in a cell, from which it is drawn in the darkest shade


class SampleAlgorithm(PluginAlgorithm):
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
        project = context.project()
        if project is not None:
            stack = LayerStack(context)
            stack.add_layer(
                results["DENSITY"],
                project,
                output_name="DENSITY",
                map_name="Sample population",
                height=0,
                apply_style=partial(shade_raster, DARKEST_DENSITY),
                is_raster=True,
            )
            stack.add_layer(
                results["BOUNDARY"],
                project,
                output_name="BOUNDARY",
                map_name="Sample island",
                height=1,
                apply_style=_draw_as_outline,
            )
        return results


def _draw_as_outline(layer: QgsVectorLayer) -> None:
    outline = {"style": "no", "outline_color": "#24323d", "outline_width": "0.4"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(outline)))
