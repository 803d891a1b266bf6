"""What every algorithm of the provider has in common."""

from __future__ import annotations

from qgis.core import QgsProcessingAlgorithm
from qgis.PyQt.QtGui import QIcon

from . import manual, resources


class Algorithm(QgsProcessingAlgorithm):
    def icon(self) -> QIcon:
        return resources.icon()

    def svgIconPath(self) -> str:
        return resources.ICON

    def helpUrl(self) -> str:
        return manual.page_for(self.name(), self.displayName(), self.shortHelpString())
