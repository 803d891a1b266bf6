"""The dock that holds the table and the buttons, and passes each gesture to the editor."""

from __future__ import annotations

import html
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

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
from ...read.stored_result import find_result_path
from ...write.map_layers import RUN_PROPERTY
from .adjustment import DRAFT_MARK, Adjustment
from .map_tool import AdjustMapTool
from .table import RegionTable

OPENING_HINT = "Select any layer of a result in the Layers panel, and press Open."
EDITING_HINT = (
    "Select a region here, or right-click it. Then click or lasso on the map to give to it. Drag a"
    " depot to move it. Double-click a name to change it."
)
BUTTONS_PER_ROW = 3
MIN_WIDTH = 56  # characters
MAX_WARNINGS = 3  # shown after an edit: more would crowd out the table

Edit = Callable[[Editor, Feedback], object]


class ButtonSpec(NamedTuple):
    text: str
    on_click: Callable[[], object]
    tooltip: str


class AdjustPanel(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("Adjust", iface.mainWindow())
        self.setObjectName("GossipAdjust")
        self._iface = iface
        self.adjustment: Adjustment | None = None
        self.map_tool: AdjustMapTool | None = None
        self.heading = QLabel()
        self.heading.setStyleSheet("font-weight: bold")
        self.message = QLabel(OPENING_HINT)
        self.table = RegionTable()
        self.buttons = {spec.text: _make_button(spec) for spec in self._list_buttons()}
        for text in ("Edit on map", "Add region"):
            self.buttons[text].setCheckable(True)
        self._lay_out_widgets()
        # Queued, since an edit refills the very cell whose signal is still being sent.
        queued = Qt.ConnectionType.QueuedConnection
        self.table.renamed.connect(self._rename_region, queued)
        self.table.locked.connect(self._lock_region, queued)
        QgsProject.instance().cleared.connect(self.close_result)
        self._refresh()

    def open_if_idle(self, layer: QgsMapLayer | None) -> None:
        """Open the result of a layer, or else the topmost one that is shown, unless one is open."""
        if self.adjustment is not None:
            return
        for candidate in (layer, *QgsProject.instance().layerTreeRoot().checkedLayers()):
            if find_result_path(candidate):
                self.open_result(candidate)
                return

    def open_result(self, layer: QgsMapLayer | None) -> None:
        if layer is None or layer.customProperty(RUN_PROPERTY) == DRAFT_MARK:
            self.message.setText(OPENING_HINT)
        elif self._confirm_close():
            self.close_result()
            self._run_and_report(lambda feedback: self._start_adjustment(layer, feedback))

    def close_result(self) -> None:
        """Drop the draft, saved or not."""
        if self.map_tool is not None:
            self.map_tool.remove_from_canvas()
        if self.adjustment is not None:
            self.adjustment.close()
        self.adjustment = None
        self.map_tool = None
        self.message.setText(OPENING_HINT)
        self._refresh()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._confirm_close():
            self.close_result()
            super().closeEvent(event)
        else:
            event.ignore()

    def save(self, *, elsewhere: bool = False) -> None:
        """Save to the result's file. If that is a temporary one, ask for another."""
        adjustment = self.adjustment
        if adjustment is None:
            return
        path = adjustment.path
        if elsewhere or Path(QgsProcessingUtils.tempFolder()) in path.parents:
            name = f"{file_stem(adjustment.title)}.gpkg"
            text, _ = QFileDialog.getSaveFileName(
                self, "Save the plan", name, "GeoPackage (*.gpkg)"
            )
            if not text:
                return
            path = Path(text if text.lower().endswith(".gpkg") else f"{text}.gpkg")
        self._run_and_report(lambda feedback: adjustment.save(path, feedback), f"Saved to {path}.")

    def _list_buttons(self) -> list[ButtonSpec]:
        return [
            ButtonSpec("Open", lambda: self.open_result(self._iface.activeLayer()), OPENING_HINT),
            ButtonSpec("Save", self.save, "Write the plan to its GeoPackage."),
            ButtonSpec(
                "Save as…",
                lambda: self.save(elsewhere=True),
                "Write the plan to another GeoPackage.",
            ),
            ButtonSpec("Edit on map", self._activate_map_tool, EDITING_HINT),
            ButtonSpec(
                "Add region", self._activate_map_tool, "Then click where its depot should be."
            ),
            ButtonSpec("Remove region", self._remove_region, "Its ground goes to its neighbours."),
            ButtonSpec("Undo", self._undo, "Take the last edit back."),
            ButtonSpec("Redo", self._redo, "Make it again."),
            ButtonSpec(
                "Settle",
                self._settle,
                "Let gossip mend the neighbourhood of your edits. What you gave stays given.",
            ),
        ]

    def _lay_out_widgets(self) -> None:
        body = QWidget()
        grid = QGridLayout()
        for index, button in enumerate(self.buttons.values()):
            grid.addWidget(button, *divmod(index, BUTTONS_PER_ROW))
        column = QVBoxLayout(body)
        column.addWidget(self.heading)
        column.addLayout(grid)
        column.addWidget(self.table)
        column.addWidget(self.message)
        for label in (self.heading, self.message):
            label.setTextFormat(Qt.TextFormat.PlainText)
            label.setWordWrap(True)
        body.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * MIN_WIDTH)
        self.setWidget(body)

    def _start_adjustment(self, layer: QgsMapLayer, feedback: Feedback) -> None:
        self.adjustment = Adjustment(layer, self._ask_for_layer, feedback)
        self.map_tool = AdjustMapTool(self._iface.mapCanvas(), self.adjustment)
        self.map_tool.shape_picked.connect(self._on_shape_picked)
        self.map_tool.depot_dragged.connect(self._move_depot)
        self.map_tool.region_chosen.connect(self.table.select_region)
        self.map_tool.deactivated.connect(lambda: self.buttons["Edit on map"].setChecked(False))
        self._activate_map_tool()

    def _activate_map_tool(self) -> None:
        self._iface.mapCanvas().setMapTool(self.map_tool)
        self.buttons["Edit on map"].setChecked(True)

    def _on_shape_picked(self, shape: shapely.Geometry, radius: float) -> None:
        """Add a region there if that button is down, or else give to the selected region."""
        selected_id = self.table.selected_region_id or 0
        if self.buttons["Add region"].isChecked():
            self.buttons["Add region"].setChecked(False)
            depot = shape.centroid
            new_id = self._apply_edit(
                lambda editor, feedback: editor.add_region(depot.x, depot.y, feedback)
            )
            self.table.select_region(selected_id if new_id is None else new_id)
        else:
            self._apply_edit(lambda editor, _: editor.give(selected_id, shape, radius))

    def _move_depot(self, region_id: int, x: float, y: float) -> None:
        self.table.select_region(region_id)
        self._apply_edit(lambda editor, feedback: editor.move_depot(region_id, x, y, feedback))

    def _remove_region(self) -> None:
        region_id = self.table.selected_region_id or 0
        self._apply_edit(lambda editor, feedback: editor.remove_region(region_id, feedback))

    def _rename_region(self, region_id: int, name: str) -> None:
        self._apply_edit(lambda editor, _: editor.rename(region_id, name))

    def _lock_region(self, region_id: int, locked: bool) -> None:
        self._apply_edit(lambda editor, _: editor.lock(region_id, locked))

    def _undo(self) -> None:
        self._apply_edit(lambda editor, _: editor.undo())

    def _redo(self) -> None:
        self._apply_edit(lambda editor, _: editor.redo())

    def _settle(self) -> None:
        self._apply_edit(lambda editor, feedback: editor.settle(feedback))

    def _apply_edit(self, edit: Edit) -> Any:
        """Return what the edit returns; None if it is refused, or no result is open."""
        adjustment = self.adjustment
        if adjustment is None:
            return None
        return self._run_and_report(lambda feedback: edit(adjustment.editor, feedback))

    def _run_and_report(
        self, action: Callable[[Feedback], object], success_message: str = EDITING_HINT
    ) -> Any:
        """Run an action, and show the plan as it then is, with any warnings or the refusal."""
        feedback = Feedback()
        result = None
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            result = action(feedback)
            self.message.setText("\n".join([success_message, *feedback.warnings[:MAX_WARNINGS]]))
        except InputError as error:
            self.message.setText(str(error))
        finally:
            QApplication.restoreOverrideCursor()
        self._refresh()
        return result

    def _refresh(self) -> None:
        """Bring the map, the table, the heading and the buttons up to date with the draft."""
        adjustment = self.adjustment
        for text, button in self.buttons.items():
            button.setEnabled(adjustment is not None or text == "Open")
        if adjustment is None:
            self.heading.clear()
            self.table.show_totals([], {})
            return
        editor = adjustment.editor
        adjustment.redraw()
        self.table.show_totals(editor.totals(), editor.colours)
        self.heading.setText(adjustment.title + ("" if editor.is_saved else " (not saved)"))
        self.buttons["Undo"].setEnabled(editor.can_undo)
        self.buttons["Redo"].setEnabled(editor.can_redo)
        self.buttons["Settle"].setEnabled(bool(editor.draft.regions.touched.any()))

    def _confirm_close(self) -> bool:
        """Offer to save any edits, and tell whether the result may now be closed."""
        if self.adjustment is None or self.adjustment.editor.is_saved:
            return True
        buttons = QMessageBox.StandardButton
        choices = buttons.Save | buttons.Discard | buttons.Cancel
        answer = QMessageBox.question(self, "Adjust", "Save your edits to this plan?", choices)
        if answer == buttons.Save:
            self.save()
            return self.adjustment.editor.is_saved
        return answer == buttons.Discard

    def _ask_for_layer(self, option: Option, name: str) -> QgsMapLayer | None:
        wants_raster = option.kind is Kind.RASTER
        layers = [
            layer
            for layer in QgsProject.instance().mapLayers().values()
            if isinstance(layer, QgsRasterLayer) == wants_raster
        ]
        if not layers:
            return None
        labels = [f"{number}. {layer.name()}" for number, layer in enumerate(layers, 1)]
        question = f"<p>{option.title}: which layer is '{html.escape(name)}'?</p>"
        label, is_accepted = QInputDialog.getItem(self, "Adjust", question, labels, editable=False)
        return layers[labels.index(label)] if is_accepted else None


def _make_button(spec: ButtonSpec) -> QPushButton:
    button = QPushButton(spec.text)
    button.setToolTip(spec.tooltip)
    button.clicked.connect(lambda *_: spec.on_click())
    return button
