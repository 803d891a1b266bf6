"""The dock that holds the table and the buttons, and passes each gesture to the editor."""

from __future__ import annotations

import html
from collections.abc import Callable
from pathlib import Path
from typing import Any

import shapely
from qgis.core import QgsMapLayer, QgsProcessingUtils, QgsProject, QgsRasterLayer
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QCloseEvent
from qgis.PyQt.QtWidgets import (
    QApplication,
    QFileDialog,
    QGridLayout,
    QInputDialog,
    QLabel,
    QMessageBox,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ....gossip_partition.editing.editor import Editor
from ....gossip_partition.errors import InputError
from ....gossip_partition.feedback import Feedback
from ....gossip_partition.specs.model import Kind, Option
from ....gossip_partition.storage.handouts import file_stem
from ...processing.stored import result_path
from ...write.loading import OURS
from .adjustment import Adjustment
from .pointer import Pointer
from .table import Table

CLOSED = "Select any layer of a result in the Layers panel, and press Open."
HINT = (
    "Select a region here, or right-click it. Then click or lasso on the map to give to it. Drag a"
    " depot to move it. Double-click a name to change it."
)


class Panel(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("Adjust", iface.mainWindow())
        self.setObjectName("GossipAdjust")
        self._iface = iface
        self.adjustment: Adjustment | None = None
        self.pointer: Pointer | None = None
        self.heading, self.message, self.table = QLabel(), QLabel(CLOSED), Table()
        self.heading.setStyleSheet("font-weight: bold")
        self.buttons: dict[str, QPushButton] = {}
        body, grid = QWidget(), QGridLayout()
        for index, (text, act, tip) in enumerate(self._actions()):
            button = self.buttons[text] = QPushButton(text)
            button.setToolTip(tip)
            button.clicked.connect(lambda *_, act=act: act())
            grid.addWidget(button, *divmod(index, 3))
        for text in ("Edit on map", "Add region"):
            self.buttons[text].setCheckable(True)
        column = QVBoxLayout(body)
        column.addWidget(self.heading)
        column.addLayout(grid)
        column.addWidget(self.table)
        column.addWidget(self.message)
        for label in (self.heading, self.message):
            label.setTextFormat(Qt.TextFormat.PlainText)
            label.setWordWrap(True)
        body.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 56)
        self.setWidget(body)
        # Queued, since an edit refills the cell that is still telling of it.
        queued = Qt.ConnectionType.QueuedConnection
        self.table.renamed.connect(self._rename, queued)
        self.table.locked.connect(self._lock, queued)
        QgsProject.instance().cleared.connect(self.shut)
        self._show()

    def offer(self, layer: QgsMapLayer | None) -> None:
        """Open the result of a layer, or else the topmost one that is shown, unless one is open."""
        layers = [layer, *QgsProject.instance().layerTreeRoot().checkedLayers()]
        if self.adjustment is None and (found := next(filter(result_path, layers), None)):
            self.open(found)

    def open(self, layer: QgsMapLayer | None) -> None:
        if layer is None or layer.customProperty(OURS) == "draft":
            self.message.setText(CLOSED)
        elif self._may_close():
            self.shut()
            self._attempt(lambda feedback: self._start(layer, feedback))

    def shut(self) -> None:
        if self.pointer is not None:
            self.pointer.remove()
        if self.adjustment is not None:
            self.adjustment.close()
        self.adjustment = self.pointer = None
        self.message.setText(CLOSED)
        self._show()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._may_close():
            self.shut()
            super().closeEvent(event)
        else:
            event.ignore()

    def save(self, elsewhere: bool = False) -> None:
        """Save to the result's file. One in Processing's temporary folder needs a lasting name."""
        if (adjustment := self.adjustment) is None:
            return
        path = adjustment.path
        if elsewhere or Path(QgsProcessingUtils.tempFolder()) in path.parents:
            name = f"{file_stem(adjustment.title)}.gpkg"
            text = QFileDialog.getSaveFileName(self, "Save the plan", name, "GeoPackage (*.gpkg)")[
                0
            ]
            if not text:
                return
            path = Path(text if text.lower().endswith(".gpkg") else f"{text}.gpkg")
        self._attempt(lambda feedback: adjustment.save(path, feedback), f"Saved to {path}.")

    def _actions(self) -> list[tuple[str, Callable[[], object], str]]:
        def edit(act: Callable[[Editor, Feedback], object]) -> Callable[[], None]:
            return lambda: self._edit(act)

        settle = "Let gossip mend the neighbourhood of your edits. What you gave stays given."
        return [
            ("Open", lambda: self.open(self._iface.activeLayer()), CLOSED),
            ("Save", self.save, "Write the plan to its GeoPackage."),
            ("Save as…", lambda: self.save(True), "Write the plan to another GeoPackage."),
            ("Edit on map", self._point, HINT),
            ("Add region", self._point, "Then click where its depot should be."),
            ("Remove region", edit(self._remove), "Its ground goes to its neighbours."),
            ("Undo", edit(lambda editor, _: editor.undo()), "Take the last edit back."),
            ("Redo", edit(lambda editor, _: editor.redo()), "Make it again."),
            ("Settle", edit(lambda editor, feedback: editor.settle(feedback)), settle),
        ]

    def _start(self, layer: QgsMapLayer, feedback: Feedback) -> None:
        self.adjustment = Adjustment(layer, self._ask, feedback)
        self.pointer = Pointer(self._iface.mapCanvas(), self.adjustment)
        self.pointer.picked.connect(self._picked)
        self.pointer.dragged.connect(self._dragged)
        self.pointer.chosen.connect(self.table.select)
        self.pointer.deactivated.connect(lambda: self.buttons["Edit on map"].setChecked(False))
        self._point()

    def _point(self) -> None:
        self._iface.mapCanvas().setMapTool(self.pointer)
        self.buttons["Edit on map"].setChecked(True)

    def _picked(self, shape: shapely.Geometry, reach: float) -> None:
        key = self.table.region_id or 0
        if self.buttons["Add region"].isChecked():
            self.buttons["Add region"].setChecked(False)
            spot = shape.centroid
            added = self._edit(lambda editor, talk: editor.add(spot.x, spot.y, talk))
            self.table.select(key if added is None else added)
        else:
            self._edit(lambda editor, _: editor.give(key, shape, reach))

    def _dragged(self, key: int, x: float, y: float) -> None:
        self.table.select(key)
        self._edit(lambda editor, feedback: editor.move_depot(key, x, y, feedback))

    def _remove(self, editor: Editor, feedback: Feedback) -> None:
        editor.remove(self.table.region_id or 0, feedback)

    def _rename(self, key: int, name: str) -> None:
        self._edit(lambda editor, _: editor.rename(key, name))

    def _lock(self, key: int, locked: bool) -> None:
        self._edit(lambda editor, _: editor.lock(key, locked))

    def _edit(self, act: Callable[[Editor, Feedback], object]) -> Any:
        adjustment = self.adjustment
        return adjustment and self._attempt(lambda feedback: act(adjustment.editor, feedback))

    def _attempt(self, act: Callable[[Feedback], object], done: str = HINT) -> Any:
        """Do something, and show the plan as it then is, with any warnings or the refusal."""
        feedback, found = Feedback(), None
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            found = act(feedback)
            self.message.setText("\n".join([done, *feedback.warnings[:3]]))
        except InputError as error:
            self.message.setText(str(error))
        finally:
            QApplication.restoreOverrideCursor()
        self._show()
        return found

    def _show(self) -> None:
        adjustment = self.adjustment
        for text, button in self.buttons.items():
            button.setEnabled(adjustment is not None or text == "Open")
        if adjustment is None:
            self.heading.clear()
            self.table.show_totals([], {})
            return
        editor = adjustment.editor
        adjustment.redraw()
        self.table.show_totals(editor.totals(), adjustment.colours)
        self.heading.setText(adjustment.title + ("" if editor.is_saved else " (not saved)"))
        self.buttons["Undo"].setEnabled(editor.can_undo)
        self.buttons["Redo"].setEnabled(editor.can_redo)
        self.buttons["Settle"].setEnabled(bool(editor.draft.regions.touched.any()))

    def _may_close(self) -> bool:
        if self.adjustment is None or self.adjustment.editor.is_saved:
            return True
        kinds = QMessageBox.StandardButton
        offered = kinds.Save | kinds.Discard | kinds.Cancel
        answer = QMessageBox.question(self, "Adjust", "Save your edits to this plan?", offered)
        if answer == kinds.Save:
            self.save()
        return answer == kinds.Discard or (answer == kinds.Save and self.adjustment.editor.is_saved)

    def _ask(self, option: Option, name: str) -> QgsMapLayer | None:
        raster = option.kind is Kind.RASTER
        layers = QgsProject.instance().mapLayers().values()
        fitting = [each for each in layers if isinstance(each, QgsRasterLayer) == raster]
        names = [f"{number}. {each.name()}" for number, each in enumerate(fitting, 1)]
        if not names:
            return None
        question = f"<p>{option.title}: which layer is '{html.escape(name)}'?</p>"
        chosen, given = QInputDialog.getItem(self, "Adjust", question, names, editable=False)
        return fitting[names.index(chosen)] if given else None
