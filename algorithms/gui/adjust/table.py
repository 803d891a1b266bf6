"""The table of regions: the change in each one's demand, and its loads against their limits."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence

from qgis.PyQt.QtCore import QModelIndex, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
)

from ....gossip_partition.editing.totals import LoadTotal, RegionTotals
from ....gossip_partition.feedback import amount
from ....gossip_partition.inputs.fields import AREA, COUNT, DEMAND
from ....gossip_partition.report.vocabulary import PLAIN_WORDS, Vocabulary
from ....gossip_partition.report.wording import people

# The columns are the name, the lock, the change in demand, and a bar for each load.
NAME, LOCK, CHANGE, FIRST_LOAD = range(4)
HEADINGS = ("Region", "Lock", "Change")
LOAD_HEADINGS = {DEMAND: "Demand", COUNT: "Points", AREA: "Area (km²)"}
WIDEST_NAME = "000Region 000"  # with room for its colour
WIDEST_OFF_TARGET = " +00.0%"
ROW_PADDING = 4  # pixels
COLUMN_PADDING = 14
MIN_ROWS = 5  # that stay in view: more would not fit a laptop's screen, under the Results Viewer
LEAST_CHANGE = 1e-9  # of a region's demand: less is rounding error

BAR_BACKGROUND = QColor("#f4f6f8")
BAR_WITHOUT_LIMITS = QColor("#cbd2d9")
BAR_WITHIN_LIMITS = QColor("#a8d5a2")
BAR_OUTSIDE_LIMITS = QColor("#e58f84")
BAR_INK = QColor("#1f2933")
MARK_SHARE = 0.25  # of a bar's height, for a limit's mark: a taller one would cross the figures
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
        row_height = self.fontMetrics().height() + ROW_PADDING
        self.verticalHeader().setMinimumSectionSize(row_height)
        self.verticalHeader().setDefaultSectionSize(row_height)
        header = self.horizontalHeader()
        header.setStretchLastSection(True)
        frame_height = header.sizeHint().height() + 2 * self.frameWidth()
        self.setMinimumHeight(frame_height + MIN_ROWS * row_height)
        self.setWordWrap(False)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self._bar_delegate = _LoadBarDelegate(self)
        self.itemChanged.connect(self._on_item_changed)

    @property
    def full_width(self) -> int:
        """The width at which every column shows."""
        margins = self.verticalScrollBar().sizeHint().width() + 2 * self.frameWidth()
        return sum(self._list_column_widths()) + margins

    @property
    def selected_region_id(self) -> int | None:
        return self.totals[self.currentRow()].region_id if self.currentRow() >= 0 else None

    def select_region(self, region_id: int | None) -> None:
        """Select a region's row or, if it has none, the first."""
        ids = [totals.region_id for totals in self.totals]
        row = ids.index(region_id) if region_id in ids else 0
        self.setCurrentCell(row, NAME)

    def show_totals(
        self,
        totals: Sequence[RegionTotals],
        colours: Mapping[int, str],
        words: Vocabulary = PLAIN_WORDS,
    ) -> None:
        """Refill the rows that have changed, and keep the selection."""
        selected_id = self.selected_region_id
        previous = self.totals
        self.totals = totals
        self.blockSignals(True)
        if totals and not previous:
            self._make_columns(words)
        self.setRowCount(len(totals))
        for row, region in enumerate(totals):
            is_unchanged = row < len(previous) and previous[row] == region
            if not is_unchanged or not self._shows_name_and_lock(row, region):
                self._fill_row(row, region, colours[region.region_id])
        self.blockSignals(False)
        if self.selected_region_id is None or self.selected_region_id != selected_id:
            self.select_region(selected_id)

    def _make_columns(self, words: Vocabulary) -> None:
        loads = self.totals[0].loads
        load_headings = {name: words.say(heading) for name, heading in LOAD_HEADINGS.items()}
        headings = [words.say(heading) for heading in HEADINGS]
        headings += [load_headings.get(load.name, load.name) for load in loads]
        self.setColumnCount(len(headings))
        self.setHorizontalHeaderLabels(headings)
        for column in range(FIRST_LOAD, len(headings)):
            self.setItemDelegateForColumn(column, self._bar_delegate)
        for column, width in enumerate(self._list_column_widths()):
            self.setColumnWidth(column, width)

    def _list_column_widths(self) -> list[int]:
        largest_demand = max((region.demand for region in self.totals), default=0)
        texts = [WIDEST_NAME, HEADINGS[LOCK], max(f"+{people(largest_demand)}", "Change", key=len)]
        for loads in zip(*(region.loads for region in self.totals), strict=True):
            figure = max((people(load.amount) for load in loads), key=len)
            texts.append(figure + WIDEST_OFF_TARGET)
        return [self.fontMetrics().horizontalAdvance(text) + COLUMN_PADDING for text in texts]

    def _shows_name_and_lock(self, row: int, region: RegionTotals) -> bool:
        """The cells may still show what the user typed or ticked, although it was not taken."""
        is_ticked = self.item(row, LOCK).checkState() == Qt.CheckState.Checked
        return self.item(row, NAME).text() == region.name and is_ticked == region.locked

    def _fill_row(self, row: int, region: RegionTotals, colour: str) -> None:
        figures = [people(load.amount) for load in region.loads]
        texts = [region.name, "", _format_change(region), *figures]
        flags = Qt.ItemFlag
        for column, text in enumerate(texts):
            item = QTableWidgetItem(text)
            item.setFlags(flags.ItemIsEnabled | flags.ItemIsSelectable)
            if column == NAME:
                item.setFlags(item.flags() | flags.ItemIsEditable)
                item.setData(Qt.ItemDataRole.DecorationRole, QColor(colour))
                item.setToolTip(f"<p>{html.escape(region.name)}</p>")
            elif column == LOCK:
                item.setFlags(item.flags() | flags.ItemIsUserCheckable)
                item.setCheckState(
                    Qt.CheckState.Checked if region.locked else Qt.CheckState.Unchecked
                )
            elif column == CHANGE:
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            else:
                item.setToolTip(_describe_limits(region.loads[column - FIRST_LOAD]))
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


def _describe_limits(load: LoadTotal) -> str:
    if not load.limits:
        return "No limit was set."
    if load.lower == load.upper:
        return f"The target is {amount(load.target)}."
    if len(load.limits) > 1:
        return f"From {amount(load.lower)} to {amount(load.upper)} is allowed."
    return f"{'At least' if load.lower > 0 else 'At most'} {amount(load.limits[0])} is allowed."


def choose_bar_colour(load: LoadTotal) -> QColor:
    if not load.limits:
        return BAR_WITHOUT_LIMITS
    return BAR_WITHIN_LIMITS if load.is_within_limits else BAR_OUTSIDE_LIMITS


class _LoadBarDelegate(QStyledItemDelegate):
    """Draws a load as a bar with a mark at each limit, its figure, and how far off target it is."""

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        load = self.parent().totals[index.row()].loads[index.column() - FIRST_LOAD]
        box = QRectF(option.rect).adjusted(2, 1, -2, -1)
        painter.fillRect(box, BAR_BACKGROUND)
        if load.target > 0:
            _paint_bar(painter, box, load)
        text_box = box.adjusted(2, 0, -2, 0)
        flags = Qt.AlignmentFlag
        painter.save()
        painter.setPen(BAR_INK)
        painter.drawText(text_box, flags.AlignVCenter, index.data())
        if load.off_target is not None:
            off_target = f"{load.off_target:+.1%}".replace("-", "−")
            painter.drawText(text_box, flags.AlignVCenter | flags.AlignRight, off_target)
        painter.restore()


def _paint_bar(painter: QPainter, box: QRectF, load: LoadTotal) -> None:
    full_load = max([BAR_TARGETS * load.target, *(BAR_LIMITS * limit for limit in load.limits)])
    pixels_per_load = box.width() / full_load
    width = min(load.amount * pixels_per_load, box.width())
    painter.fillRect(QRectF(box.left(), box.top(), width, box.height()), choose_bar_colour(load))
    mark_height = MARK_SHARE * box.height()
    for limit in load.limits:
        left = box.left() + limit * pixels_per_load
        painter.fillRect(QRectF(left, box.bottom() - mark_height, 1, mark_height), BAR_INK)
