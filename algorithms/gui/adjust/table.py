"""The table of regions, with each one's demand, its bar against the limits, and its change."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from qgis.PyQt.QtCore import QModelIndex, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
)

from ....gossip_partition.editing.editor import RegionTotals
from ....gossip_partition.report.wording import people

HEADINGS = ("Region", "Demand", "Off target", "Change", "Lock")
NAME, DEMAND, BAR, CHANGE, LOCK = range(len(HEADINGS))
WIDEST_TEXTS = {DEMAND: "00,000,000", BAR: "+000.0% 0000", CHANGE: "+0,000,000", LOCK: "Lock"}
ROW_PADDING = 8  # pixels
COLUMN_PADDING = 14
LEAST_CHANGE = 1e-9  # of a region's demand: less is rounding error

BAR_BACKGROUND = QColor("#f4f6f8")
BAR_WITHIN_LIMITS = QColor("#a8d5a2")
BAR_OUTSIDE_LIMITS = QColor("#e58f84")
BAR_INK = QColor("#1f2933")
# A full bar stands for the greater of these multiples of the target, and of the highest limit.
BAR_TARGETS = 1.6
BAR_LIMITS = 1.05


class RegionTable(QTableWidget):
    renamed = pyqtSignal(int, str)  # a region's id, and its new name
    locked = pyqtSignal(int, bool)  # a region's id, and whether it is now locked

    def __init__(self) -> None:
        super().__init__(0, len(HEADINGS))
        self.totals: Sequence[RegionTotals] = ()
        self.setHorizontalHeaderLabels(HEADINGS)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + ROW_PADDING)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.horizontalHeader().setSectionResizeMode(NAME, QHeaderView.ResizeMode.Stretch)
        for column, text in WIDEST_TEXTS.items():
            self.setColumnWidth(column, self.fontMetrics().horizontalAdvance(text) + COLUMN_PADDING)
        self.setItemDelegateForColumn(BAR, _LoadBarDelegate(self))
        self.itemChanged.connect(self._on_item_changed)

    @property
    def selected_region_id(self) -> int | None:
        return self.totals[self.currentRow()].region_id if self.currentRow() >= 0 else None

    def select_region(self, region_id: int | None) -> None:
        """Select a region's row or, if it has none, the first."""
        ids = [totals.region_id for totals in self.totals]
        row = ids.index(region_id) if region_id in ids else 0
        self.setCurrentCell(row, NAME)

    def show_totals(self, totals: Sequence[RegionTotals], colours: Mapping[int, str]) -> None:
        """Refill the rows that have changed, and keep the selection."""
        selected_id = self.selected_region_id
        previous = self.totals
        self.totals = totals
        self.blockSignals(True)
        self.setRowCount(len(totals))
        for row, region in enumerate(totals):
            is_unchanged = row < len(previous) and previous[row] == region
            # The cell may still show a name that the user typed, and that was not taken as it was.
            if not is_unchanged or self.item(row, NAME).text() != region.name:
                self._fill_row(row, region, colours[region.region_id])
        self.blockSignals(False)
        self.select_region(selected_id)

    def _fill_row(self, row: int, region: RegionTotals, colour: str) -> None:
        texts = {
            NAME: region.name,
            DEMAND: people(region.demand),
            BAR: f"{region.load / region.target - 1:+.1%}" if region.target > 0 else "",
            CHANGE: _format_change(region),
            LOCK: "",
        }
        flags = Qt.ItemFlag
        for column, text in texts.items():
            item = QTableWidgetItem(text)
            item.setFlags(flags.ItemIsEnabled | flags.ItemIsSelectable)
            if column == NAME:
                item.setFlags(item.flags() | flags.ItemIsEditable)
                item.setData(Qt.ItemDataRole.DecorationRole, QColor(colour))
            elif column == LOCK:
                item.setFlags(item.flags() | flags.ItemIsUserCheckable)
                item.setCheckState(
                    Qt.CheckState.Checked if region.locked else Qt.CheckState.Unchecked
                )
            else:
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            self.setItem(row, column, item)

    def _on_item_changed(self, item: QTableWidgetItem) -> None:
        region_id = self.totals[item.row()].region_id
        if item.column() == NAME:
            self.renamed.emit(region_id, item.text())
        elif item.column() == LOCK:
            self.locked.emit(region_id, item.checkState() == Qt.CheckState.Checked)


def _format_change(region: RegionTotals) -> str:
    if abs(region.change) > LEAST_CHANGE * region.demand:
        sign = "+" if region.change > 0 else "−"
        return sign + people(abs(region.change))
    return ""


class _LoadBarDelegate(QStyledItemDelegate):
    """Draws a load as a bar, with a mark at each of its limits, or else at its target."""

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        region = self.parent().totals[index.row()]
        if not region.target > 0:
            return
        box = QRectF(option.rect).adjusted(2, 3, -2, -3)
        limits = [limit for limit in (region.lower, region.upper) if 0 < limit < math.inf]
        full_load = max([BAR_TARGETS * region.target, *(BAR_LIMITS * limit for limit in limits)])
        pixels_per_load = box.width() / full_load
        painter.fillRect(box, BAR_BACKGROUND)
        bar_width = min(region.load * pixels_per_load, box.width())
        colour = BAR_WITHIN_LIMITS if region.is_within_limits else BAR_OUTSIDE_LIMITS
        painter.fillRect(QRectF(box.left(), box.top(), bar_width, box.height()), colour)
        for marked_load in limits or [region.target]:
            left = box.left() + marked_load * pixels_per_load
            painter.fillRect(QRectF(left, box.top(), 1, box.height()), BAR_INK)
        painter.save()
        painter.setPen(BAR_INK)
        painter.drawText(box.adjusted(2, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, index.data())
        painter.restore()
