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

from ....gossip_partition.editing.editor import Total
from ....gossip_partition.report.wording import people

HEADS = ("Region", "Demand", "Off target", "Change", "Lock")
NAME, DEMAND, BAR, CHANGE, LOCK = range(len(HEADS))
WITHIN, OUTSIDE, MARK = QColor("#a8d5a2"), QColor("#e58f84"), QColor("#1f2933")
SPAN = 1.6  # times the target: the length of a full bar


class Table(QTableWidget):
    renamed = pyqtSignal(int, str)
    locked = pyqtSignal(int, bool)

    def __init__(self) -> None:
        super().__init__(0, len(HEADS))
        self.totals: Sequence[Total] = ()
        self.setHorizontalHeaderLabels(HEADS)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.horizontalHeader().setSectionResizeMode(NAME, QHeaderView.ResizeMode.Stretch)
        for column, text in (
            (DEMAND, "00,000,000"),
            (BAR, "+000.0% 0000"),
            (CHANGE, "+0,000,000"),
            (LOCK, "Lock"),
        ):
            self.setColumnWidth(column, self.fontMetrics().horizontalAdvance(text) + 14)
        self.setItemDelegateForColumn(BAR, _Bar(self))
        self.itemChanged.connect(self._edited)

    @property
    def region_id(self) -> int | None:
        """The region that is selected."""
        return self.totals[self.currentRow()].region_id if self.currentRow() >= 0 else None

    def select(self, region_id: int | None) -> None:
        ids = [total.region_id for total in self.totals]
        self.setCurrentCell(ids.index(region_id) if region_id in ids else 0, NAME)

    def show_totals(self, totals: Sequence[Total], colours: Mapping[int, str]) -> None:
        selected, before, self.totals = self.region_id, self.totals, totals
        self.blockSignals(True)
        self.setRowCount(len(totals))
        for row, total in enumerate(totals):
            if (
                row >= len(before)
                or before[row] != total
                or self.item(row, NAME).text() != total.name
            ):
                self._fill(row, total, colours[total.region_id])
        self.blockSignals(False)
        self.select(selected)

    def _fill(self, row: int, total: Total, colour: str) -> None:
        moved = abs(total.change) > 1e-9 * total.demand
        change = ("+" if total.change > 0 else "−") + people(abs(total.change)) if moved else ""
        off = f"{total.load / total.target - 1:+.1%}" if total.target > 0 else ""
        for column, text in enumerate((total.name, people(total.demand), off, change, "")):
            item, flags = QTableWidgetItem(text), Qt.ItemFlag
            item.setFlags(flags.ItemIsEnabled | flags.ItemIsSelectable)
            if column == NAME:
                item.setFlags(item.flags() | flags.ItemIsEditable)
                item.setData(Qt.ItemDataRole.DecorationRole, QColor(colour))
            elif column == LOCK:
                item.setFlags(item.flags() | flags.ItemIsUserCheckable)
                item.setCheckState(
                    Qt.CheckState.Checked if total.locked else Qt.CheckState.Unchecked
                )
            else:
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            self.setItem(row, column, item)

    def _edited(self, item: QTableWidgetItem) -> None:
        key = self.totals[item.row()].region_id
        if item.column() == NAME:
            self.renamed.emit(key, item.text())
        elif item.column() == LOCK:
            self.locked.emit(key, item.checkState() == Qt.CheckState.Checked)


class _Bar(QStyledItemDelegate):
    """A load as a bar, with a mark at each of its limits."""

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        total, box = self.parent().totals[index.row()], QRectF(option.rect).adjusted(2, 3, -2, -3)
        if not total.target > 0:
            return
        limits = [bound for bound in (total.lower, total.upper) if 0 < bound < math.inf]
        unit = box.width() / max([SPAN * total.target, *(1.05 * bound for bound in limits)])
        painter.fillRect(box, QColor("#f4f6f8"))
        filled = QRectF(box.left(), box.top(), min(total.load * unit, box.width()), box.height())
        painter.fillRect(filled, WITHIN if total.kept else OUTSIDE)
        for bound in limits or [total.target]:
            painter.fillRect(QRectF(box.left() + bound * unit, box.top(), 1, box.height()), MARK)
        painter.save()
        painter.setPen(MARK)
        painter.drawText(box.adjusted(2, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, index.data())
        painter.restore()
