"""The dock that holds the table and the buttons, and passes each gesture to the editor."""

from __future__ import annotations

import gc
import html
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import shapely
from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QCloseEvent
from qgis.PyQt.QtWidgets import (
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QInputDialog,
    QLabel,
    QMessageBox,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ....gossip_partition.errors import InputError
from ....gossip_partition.specs.model import Kind, Option
from ....gossip_partition.storage.handouts import file_stem
from ...read.stored_result import find_result_path, require_result_path
from ...write.keeping import is_temporary
from ...write.map_layers import RUN_PROPERTY
from .adjustment import Adjustment, Edit
from .draft_layers import DRAFT_MARK
from .jobs import Job, JobQueue
from .map_tool import AdjustMapTool
from .opening import open_adjustment
from .status import StatusLine
from .table import RegionTable

OPENING_HINT = "Select any layer of a result in the Layers panel, and press Open."
EDITING_HINT = (
    "Select a region, then click or lasso on the map to give to it. Drag a depot to move it."
    " Double-click a name to change it."
)
BUTTONS_PER_ROW = 5
MESSAGE_LINES = 3  # longer messages scroll, so as not to crowd out the table
MAX_SHARE_OF_WINDOW = 0.4  # of its width: a table that needs more scrolls sideways
SPACING = 3  # pixels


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
        self.jobs = JobQueue(self)
        self._opening: Job | None = None
        self._last_save: Job | None = None
        self._after_saving: Callable[[], object] | None = None  # once the result has then closed
        self.status = StatusLine()
        self.message = QLabel(OPENING_HINT)
        self.table = RegionTable()
        self.buttons = {spec.text: _make_button(spec) for spec in self._list_buttons()}
        for text in ("Edit on map", "Add region"):
            self.buttons[text].setCheckable(True)
        self._lay_out_widgets()
        self.table.renamed.connect(self._rename_region)
        self.table.locked.connect(self._lock_region)
        self.jobs.step_started.connect(self.status.start_step)
        self.jobs.progressed.connect(self.status.show_progress)
        self.jobs.job_ended.connect(self._on_job_ended)
        self.status.cancel_button.clicked.connect(lambda *_: self.jobs.cancel())
        QgsProject.instance().cleared.connect(self.close_result)
        QgsProject.instance().layersWillBeRemoved.connect(self.jobs.release_layers)
        self._refresh()

    def open_if_idle(self, layer: QgsMapLayer | None) -> None:
        """Open the result of a layer, or else the topmost one that is shown, unless one is open."""
        if self.adjustment is not None or self._opening in self.jobs:
            return
        for candidate in (layer, *QgsProject.instance().layerTreeRoot().checkedLayers()):
            if find_result_path(candidate):
                self.open_result(candidate)
                return

    def open_result(self, layer: QgsMapLayer | None) -> None:
        if layer is None or layer.customProperty(RUN_PROPERTY) == DRAFT_MARK:
            self.message.setText(OPENING_HINT)
            return
        try:
            path = require_result_path(layer)
        except InputError as error:
            self.message.setText(str(error))
            return
        if self._close_if_confirmed(retry=partial(self._start_opening, path)):
            self._start_opening(path)

    def close_result(self) -> None:
        """Drop the draft, saved or not, and any edit that is under way."""
        self.jobs.abandon()
        self._opening = None
        self._after_saving = None
        if self.map_tool is not None:
            self.map_tool.remove_from_canvas()
        if self.adjustment is not None:
            self.adjustment.close()
        self.adjustment = None
        self.map_tool = None
        self.message.setText(OPENING_HINT)
        self._refresh()

    def shut_down(self) -> None:
        """Close the result, and leave no thread at work: the plugin is being unloaded."""
        QgsProject.instance().cleared.disconnect(self.close_result)
        QgsProject.instance().layersWillBeRemoved.disconnect(self.jobs.release_layers)
        self.close_result()
        self.jobs.shut_down()
        gc.collect()  # if QGIS is quitting, a raster that is closed after GDAL has gone crashes it

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._close_if_confirmed(retry=self.close):
            super().closeEvent(event)
        else:
            event.ignore()

    def save(self, *, elsewhere: bool = False) -> None:
        """Save to the result's file. If that is a temporary one, ask for another."""
        adjustment = self.adjustment
        if adjustment is None:
            return
        path = None
        if elsewhere or is_temporary(adjustment.path):
            name = f"{file_stem(adjustment.title)}.gpkg"
            text, _ = QFileDialog.getSaveFileName(
                self, "Save the plan", name, "GeoPackage (*.gpkg)"
            )
            if not text:
                return
            path = Path(text if text.lower().endswith(".gpkg") else f"{text}.gpkg")
        self._last_save = adjustment.save(path)
        self.jobs.add(self._last_save)

    def _list_buttons(self) -> list[ButtonSpec]:
        return [
            ButtonSpec("Open", lambda: self.open_result(self._iface.activeLayer()), OPENING_HINT),
            ButtonSpec("Save", self.save, "Write the plan to its GeoPackage."),
            ButtonSpec(
                "Save as…",
                lambda: self.save(elsewhere=True),
                "Write the plan to another GeoPackage.",
            ),
            ButtonSpec("Undo", self._undo, "Take the last edit back."),
            ButtonSpec("Redo", self._redo, "Make it again."),
            ButtonSpec("Edit on map", self._activate_map_tool, EDITING_HINT),
            ButtonSpec(
                "Add region", self._activate_map_tool, "Then click where its depot should be."
            ),
            ButtonSpec("Remove region", self._remove_region, "Its ground goes to its neighbours."),
            ButtonSpec(
                "Settle",
                self._settle,
                "Let gossip mend the neighbourhood of your edits. What you gave stays given.",
            ),
        ]

    def _lay_out_widgets(self) -> None:
        body = QWidget()
        column = QVBoxLayout(body)
        column.setContentsMargins(SPACING, 0, SPACING, 0)
        column.setSpacing(SPACING)
        column.addWidget(self.status)
        buttons = list(self.buttons.values())
        for start in range(0, len(buttons), BUTTONS_PER_ROW):
            row = QHBoxLayout()
            for button in buttons[start : start + BUTTONS_PER_ROW]:
                row.addWidget(button)
            column.addLayout(row)
        column.addWidget(self.table)
        column.addWidget(_make_message_area(self.message))
        self.setWidget(body)

    def _start_opening(self, path: Path) -> None:
        self._opening = self._open(path)
        self.jobs.add(self._opening)

    def _open(self, path: Path) -> Job:
        self.adjustment = yield from open_adjustment(path, self._ask_for_layer)
        self.map_tool = AdjustMapTool(self._iface.mapCanvas(), self.adjustment)
        self.map_tool.shape_picked.connect(self._on_shape_picked)
        self.map_tool.depot_dragged.connect(self._move_depot)
        self.map_tool.region_chosen.connect(self.table.select_region)
        self.map_tool.deactivated.connect(lambda: self.buttons["Edit on map"].setChecked(False))
        self._activate_map_tool()
        self._refresh()
        self._widen_for_table()
        return ""

    def _widen_for_table(self) -> None:
        window = self._iface.mainWindow()
        width = min(
            self.table.full_width + 2 * SPACING, round(MAX_SHARE_OF_WINDOW * window.width())
        )
        if width > self.width():
            window.resizeDocks([self], [width], Qt.Orientation.Horizontal)

    def _activate_map_tool(self) -> None:
        self._iface.mapCanvas().setMapTool(self.map_tool)
        self.buttons["Edit on map"].setChecked(True)

    def _on_shape_picked(self, shape: shapely.Geometry, radius: float) -> None:
        """Add a region there if that button is down, or else give to the selected region."""
        selected_id = self.table.selected_region_id or 0
        if self.buttons["Add region"].isChecked():
            self.buttons["Add region"].setChecked(False)
            depot = shape.centroid
            self._queue_edit(
                "Adding a region",
                lambda editor, feedback: editor.add_region(depot.x, depot.y, feedback),
            )
        else:
            self._queue_edit("Giving", lambda editor, _: editor.give(selected_id, shape, radius))

    def _move_depot(self, region_id: int, x: float, y: float) -> None:
        self.table.select_region(region_id)
        self._queue_edit(
            "Moving the depot",
            lambda editor, feedback: editor.move_depot(region_id, x, y, feedback),
        )

    def _remove_region(self) -> None:
        region_id = self.table.selected_region_id or 0
        self._queue_edit(
            "Removing the region",
            lambda editor, feedback: editor.remove_region(region_id, feedback),
        )

    def _rename_region(self, region_id: int, name: str) -> None:
        self._queue_edit("Renaming", lambda editor, _: editor.rename(region_id, name))

    def _lock_region(self, region_id: int, locked: bool) -> None:
        self._queue_edit("Locking", lambda editor, _: editor.lock(region_id, locked))

    def _undo(self) -> None:
        self._queue_edit("Undoing", lambda editor, _: editor.undo())

    def _redo(self) -> None:
        self._queue_edit("Redoing", lambda editor, _: editor.redo())

    def _settle(self) -> None:
        self._queue_edit("Settling", lambda editor, feedback: editor.settle(feedback))

    def _queue_edit(self, title: str, edit: Edit) -> None:
        if self.adjustment is not None:
            self.jobs.add(self._apply_edit(self.adjustment, title, edit))

    def _apply_edit(self, adjustment: Adjustment, title: str, edit: Edit) -> Job:
        added_id = yield from adjustment.apply(title, edit)
        if added_id is not None:
            self._refresh()
            self.table.select_region(added_id)
        return ""

    def _on_job_ended(self, lines: list[str]) -> None:
        hint = OPENING_HINT if self.adjustment is None else EDITING_HINT
        self.message.setText("\n".join(lines) or hint)
        self._refresh()
        if self.jobs.is_busy:
            return
        self.status.hide_progress()
        after_saving = self._after_saving
        self._after_saving = None
        if after_saving and self.adjustment and self.adjustment.editor.is_saved:
            self.close_result()
            after_saving()

    def _refresh(self) -> None:
        """Bring the table, the heading and the buttons up to date with the draft."""
        adjustment = self.adjustment
        for text, button in self.buttons.items():
            button.setEnabled(adjustment is not None or text == "Open")
        if adjustment is None:
            self.status.heading.clear()
            self.table.show_totals([], {})
            return
        editor, totals, colours = adjustment.measured
        self.table.show_totals(totals, colours, adjustment.words)
        self.status.heading.setText(("" if editor.is_saved else "Not saved: ") + adjustment.title)
        self.buttons["Undo"].setEnabled(editor.can_undo)
        self.buttons["Redo"].setEnabled(editor.can_redo)
        self.buttons["Settle"].setEnabled(bool(editor.draft.regions.touched.any()))

    def _close_if_confirmed(self, retry: Callable[[], object]) -> bool:
        """Offer to save any edits, and tell whether the result has been closed.

        One that is being saved closes later, if that succeeds, and `retry` is then called.
        """
        may_close = self.adjustment is None or self.adjustment.editor.is_saved
        if not may_close and self._last_save not in self.jobs:
            buttons = QMessageBox.StandardButton
            choices = buttons.Save | buttons.Discard | buttons.Cancel
            answer = QMessageBox.question(self, "Adjust", "Save your edits to this plan?", choices)
            may_close = answer == buttons.Discard
            if answer == buttons.Save:
                self.save()
        if self.adjustment is not None and self._last_save in self.jobs:
            self._after_saving = retry
            return False
        if may_close:
            self.close_result()
        return may_close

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


def _make_button(spec: ButtonSpec) -> QToolButton:
    button = QToolButton()
    button.setText(spec.text)
    button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    button.setToolTip(spec.tooltip)
    button.clicked.connect(lambda *_: spec.on_click())
    return button


def _make_message_area(message: QLabel) -> QScrollArea:
    message.setTextFormat(Qt.TextFormat.PlainText)
    message.setWordWrap(True)
    message.setAlignment(Qt.AlignmentFlag.AlignTop)
    area = QScrollArea()
    area.setWidget(message)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFixedHeight(MESSAGE_LINES * message.fontMetrics().lineSpacing() + SPACING)
    return area
