"""The `gossip` provider: an algorithm for each tool, the sample, and the example model."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.core import QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..gossip_partition.specs import TOOLS
from ..gossip_partition.version import VERSION
from . import resources
from .processing.export_algorithm import ExportAlgorithm
from .processing.layout_algorithm import LayoutAlgorithm
from .processing.sample_algorithm import SampleAlgorithm
from .processing.tool_algorithm import ToolAlgorithm


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "gossip"

    def name(self) -> str:
        return "Gossip Territories"

    def versionInfo(self) -> str:
        return VERSION

    def icon(self) -> QIcon:
        return resources.load_icon()

    def svgIconPath(self) -> str:
        return resources.ICON_PATH

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[Any]:
        """QGIS 4 asks this in place of the method above."""
        extensions = self.supportedOutputRasterLayerExtensions()
        if hasattr(core, "QgsProcessingFormatExtensionPair"):
            return [core.QgsProcessingFormatExtensionPair("GTiff", ending) for ending in extensions]
        return [("GTiff", ending) for ending in extensions]

    def loadAlgorithms(self) -> None:
        for tool in TOOLS.values():
            self.addAlgorithm(ToolAlgorithm(tool))
        for algorithm_class in (ExportAlgorithm, LayoutAlgorithm, SampleAlgorithm):
            self.addAlgorithm(algorithm_class())
        for path in sorted(resources.FOLDER.glob("*.model3")):
            model = QgsProcessingModelAlgorithm()
            if model.fromFile(str(path)):
                self.addAlgorithm(model)
