"""The plugin's menu and its toolbar button."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QMenu, QToolButton

from .. import manual, requirements, resources

if TYPE_CHECKING:
    from .adjust.panel import Panel

NAME = "Gossip Territories"
PLANNING = ("partition", "travel", "group", "improve", "score", "sweep")


class Menu:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self.panel: Panel | None = None
        self.menu = menu = QMenu(NAME, iface.mainWindow())
        menu.setIcon(resources.icon())
        first, *_ = map(self._add_tool, PLANNING)
        menu.addSeparator()
        self._add("Adjust a result", self.adjust)
        for name in ("export", "layout"):
            self._add_tool(name)
        menu.addSeparator()
        for name in ("sample", "simulate"):
            self._add_tool(name)
        self._add("Help", lambda: QDesktopServices.openUrl(QUrl(manual.contents())))
        iface.pluginMenu().addMenu(menu)
        first.setIcon(resources.icon())
        button = QToolButton()
        button.setMenu(menu)
        button.setDefaultAction(first)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)
        self._button = iface.addToolBarWidget(button)

    def adjust(self) -> None:
        """Show the Adjust panel, on the result whose layer is selected."""
        if problem := requirements.problem():
            self._iface.messageBar().pushCritical(NAME, problem)
            return
        from .adjust.panel import Panel

        if self.panel is None:
            self.panel = Panel(self._iface)
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.show()
        self.panel.raise_()
        self.panel.offer(self._iface.activeLayer())

    def remove(self) -> None:
        if self.panel is not None:
            self.panel.shut()
            self._iface.removeDockWidget(self.panel)
            self.panel.deleteLater()
        self._iface.removeToolBarIcon(self._button)
        self._iface.pluginMenu().removeAction(self.menu.menuAction())
        self.menu.deleteLater()

    def _add_tool(self, name: str) -> Any:
        title = QgsApplication.processingRegistry().algorithmById(f"gossip:{name}").displayName()
        return self._add(f"{title}…", partial(_open_dialog, name))

    def _add(self, text: str, act: Callable[[], object]) -> Any:
        action = self.menu.addAction(text)
        action.triggered.connect(lambda *_: act())
        return action


def _open_dialog(name: str) -> None:
    import processing

    processing.execAlgorithmDialog(f"gossip:{name}")
