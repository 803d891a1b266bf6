"""The plugin's menu and its toolbar button."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDockWidget, QMenu, QToolButton

from .. import manual, requirements, resources
from .adjust.jobs import Job, JobQueue, JobStep

if TYPE_CHECKING:
    from .adjust.panel import AdjustPanel

NAME = "Gossip Territories"
RESULTS_VIEWER = "ResultsViewer"  # the name of Processing's dock
PLANNING_TOOLS = ("partition", "travel", "group", "improve", "score", "sweep")


class Menu:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self.panel: AdjustPanel | None = None
        self.menu = QMenu(NAME, iface.mainWindow())
        self.loading = JobQueue(self.menu)  # of the panel, when it is first asked for
        self.menu.setIcon(resources.load_icon())
        planning_actions = [self._add_algorithm(name) for name in PLANNING_TOOLS]
        self.menu.addSeparator()
        self._add_action("Adjust a result", self.show_adjust_panel)
        self._add_algorithm("export")
        self._add_algorithm("layout")
        self.menu.addSeparator()
        self._add_algorithm("sample")
        self._add_algorithm("simulate")
        self._add_action("Help", lambda: QDesktopServices.openUrl(QUrl(manual.contents_url())))
        iface.pluginMenu().addMenu(self.menu)

        default_action = planning_actions[0]
        default_action.setIcon(resources.load_icon())
        button = QToolButton()
        button.setMenu(self.menu)
        button.setDefaultAction(default_action)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)
        self._button = iface.addToolBarWidget(button)

    def show_adjust_panel(self) -> None:
        """Show the Adjust panel, on the result whose layer is selected."""
        if self.panel is not None:
            self._raise_panel(self.panel)
        elif not self.loading.is_busy:
            self.loading.add(self._load_panel())

    def remove(self) -> None:
        self.loading.shut_down()
        if self.panel is not None:
            self.panel.shut_down()
            self._iface.removeDockWidget(self.panel)
            self.panel.deleteLater()
        self._iface.removeToolBarIcon(self._button)
        self._iface.pluginMenu().removeAction(self.menu.menuAction())
        self.menu.deleteLater()

    def _load_panel(self) -> Job:
        problem = yield JobStep("Loading", lambda _: _import_panel())
        if problem:
            self._iface.messageBar().pushCritical(NAME, problem)
            return ""
        from .adjust.panel import AdjustPanel

        self.panel = AdjustPanel(self._iface)
        self._dock(self.panel)
        self._raise_panel(self.panel)
        return ""

    def _raise_panel(self, panel: AdjustPanel) -> None:
        panel.show()
        panel.raise_()
        panel.open_if_idle(self._iface.activeLayer())

    def _dock(self, panel: AdjustPanel) -> None:
        """Put the panel on the right, as a tab beside the Results Viewer, which cannot shrink."""
        window = self._iface.mainWindow()
        area = Qt.DockWidgetArea.RightDockWidgetArea
        self._iface.addDockWidget(area, panel)
        viewer = window.findChild(QDockWidget, RESULTS_VIEWER)
        if viewer is not None and window.dockWidgetArea(viewer) == area and not viewer.isFloating():
            window.tabifyDockWidget(viewer, panel)

    def _add_algorithm(self, name: str) -> Any:
        title = QgsApplication.processingRegistry().algorithmById(f"gossip:{name}").displayName()
        return self._add_action(f"{title}…", partial(_open_dialog, name))

    def _add_action(self, text: str, on_click: Callable[[], object]) -> Any:
        action = self.menu.addAction(text)
        action.triggered.connect(lambda *_: on_click())
        return action


def _import_panel() -> str:
    """Import the panel and its libraries, which takes a second. Return what is missing, or ""."""
    problem = requirements.explain_unmet()
    if not problem:
        import_module(".adjust.panel", __package__)
    return problem


def _open_dialog(name: str) -> None:
    import processing

    processing.execAlgorithmDialog(f"gossip:{name}")
