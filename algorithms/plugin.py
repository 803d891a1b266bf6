"""The object that QGIS holds while the plugin is enabled."""

from __future__ import annotations

from qgis.core import QgsApplication

from . import geos
from .provider import Provider


class Plugin:
    def __init__(self) -> None:
        geos.keep_apart()  # at once, before another plugin imports shapely
        self.provider: Provider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)
            self.provider.refreshAlgorithms()  # a model finds its tools only once they are listed

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider.id())
            self.provider = None
