"""The object that QGIS holds while the plugin is enabled."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication

from . import geos
from .provider import Provider

if TYPE_CHECKING:
    from .gui.menu import Menu


class Plugin:
    def __init__(self, iface: Any = None) -> None:
        geos.import_shapely_in_isolation()  # at once, before another plugin imports shapely
        self.provider: Provider | None = None
        self.menu: Menu | None = None
        self.iface = iface

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)
            self.provider.refreshAlgorithms()  # a model finds its tools only once they are listed

    def initGui(self) -> None:
        from .gui.menu import Menu

        self.initProcessing()
        self.menu = Menu(self.iface)

    def unload(self) -> None:
        if self.menu is not None:
            self.menu.remove()
            self.menu = None
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider.id())
            self.provider = None
