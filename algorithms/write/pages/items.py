"""A page of a print layout, and the items that can be put on it."""

from __future__ import annotations

import math
from base64 import b64encode
from collections.abc import Sequence
from typing import NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpressionContextUtils,
    QgsFillSymbol,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemMap,
    QgsLayoutItemPage,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsPrintLayout,
    QgsRectangle,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF

from ....gossip_partition.report.colours import BORDER, INK
from .restyling import ShownLayer

A4_WIDTH = 210  # millimetres, as all lengths on paper are
A4_HEIGHT = 297
MM_PER_POINT = 25.4 / 72
MEASURING_PIXELS = 200  # the size at which text is measured, so that rounding does not matter
TEXT_SLACK = 0.97  # of a box's width: text that fills it exactly may be wrapped
MAX_SCALE_BAR_METRES = 0.04  # on paper
MAP_MARGIN = 1.1  # times the extent of what a map shows
FRAME_COLOUR = "#9aa5b1"
# A needle under an N. It is stored in the layout, so that it needs none of QGIS's own pictures.
NORTH_ARROW = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 44" width="20" height="44">'
    f'<g stroke="{INK}" stroke-linejoin="round">'
    '<path d="M6 11V1l8 10V1" fill="none" stroke-width="1.6"/>'
    '<path d="M10 15 2 43l8-7z" fill="white"/>'
    f'<path d="M10 15l8 28-8-7z" fill="{INK}"/></g></svg>'
)


class Box(NamedTuple):
    """Where an item is on its page."""

    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height


class Lettering(NamedTuple):
    points: float
    colour: str = INK
    is_bold: bool = False

    def make_font(self) -> QFont:
        font = QFont()
        font.setPointSizeF(self.points)
        font.setBold(self.is_bold)
        return font

    def make_format(self) -> QgsTextFormat:
        text_format = QgsTextFormat.fromQFont(self.make_font())
        text_format.setColor(QColor(self.colour))
        return text_format

    def measure(self, text: str) -> float:
        """Return the width that a line needs."""
        return self._make_metrics().horizontalAdvance(text) * self._mm_per_pixel

    def shorten(self, text: str, width: float) -> str:
        """Return a text as one line, which ends in an ellipsis if it would not fit."""
        line = " ".join(text.split())
        if round(self.measure(line) - width, 3) <= 0:
            return line
        pixels = width / self._mm_per_pixel
        return self._make_metrics().elidedText(line, Qt.TextElideMode.ElideRight, pixels)

    def shrink_to_fit(self, text: str, width: float, least_points: float) -> Lettering:
        fitting_points = math.floor(self.points * width / max(self.measure(text), width))
        return self._replace(points=max(fitting_points, least_points))

    @property
    def _mm_per_pixel(self) -> float:
        return self.points * MM_PER_POINT / MEASURING_PIXELS / TEXT_SLACK

    def _make_metrics(self) -> QFontMetricsF:
        font = self.make_font()
        font.setPixelSize(MEASURING_PIXELS)
        return QFontMetricsF(font)


SMALL = Lettering(7, BORDER)


class Paper:
    """A new upright A4 page at the end of a layout."""

    def __init__(self, layout: QgsPrintLayout) -> None:
        self.layout = layout
        self.number = layout.pageCollection().pageCount() + 1
        page = QgsLayoutItemPage(layout)
        page.setPageSize(QgsLayoutSize(A4_WIDTH, A4_HEIGHT))
        layout.pageCollection().addPage(page)

    def add_item(self, item: QgsLayoutItem, box: Box) -> None:
        item.attemptResize(QgsLayoutSize(box.width, box.height))
        item.attemptMove(QgsLayoutPoint(box.left, box.top), page=self.number - 1)
        self.layout.addLayoutItem(item)

    def add_label(
        self, text: str, lettering: Lettering, box: Box, *, align_right: bool = False
    ) -> None:
        if not text:
            return
        label = QgsLayoutItemLabel(self.layout)
        if "[%" in text or "$CURRENT_DATE" in text:  # which a label would evaluate
            QgsExpressionContextUtils.setLayoutItemVariable(label, "text", text)
            text = "[% @text %]"
        label.setText(text)
        if hasattr(label, "setTextFormat"):  # from QGIS 3.24
            label.setTextFormat(lettering.make_format())
        else:
            label.setFont(lettering.make_font())
            label.setFontColor(QColor(lettering.colour))
        label.setHAlign(Qt.AlignmentFlag.AlignRight if align_right else Qt.AlignmentFlag.AlignLeft)
        self.add_item(label, box)

    def add_map(
        self,
        layers: Sequence[ShownLayer],
        crs: QgsCoordinateReferenceSystem,
        extent: QgsRectangle,
        box: Box,
    ) -> QgsLayoutItemMap:
        map_item = QgsLayoutItemMap(self.layout)
        self.add_item(map_item, box)
        padded_extent = QgsRectangle(extent)
        padded_extent.scale(MAP_MARGIN)
        map_item.setCrs(crs)
        map_item.setKeepLayerSet(True)
        map_item.setLayers([shown.layer for shown in layers])
        map_item.setKeepLayerStyles(True)
        map_item.setLayerStyleOverrides(
            {shown.layer.id(): shown.style for shown in layers if shown.style}
        )
        map_item.zoomToExtent(padded_extent)
        map_item.setDrawAnnotations(False)
        map_item.setFrameEnabled(True)
        map_item.setFrameStrokeColor(QColor(FRAME_COLOUR))
        map_item.setFrameStrokeWidth(QgsLayoutMeasurement(0.2))
        return map_item

    def add_north_arrow(self, map_item: QgsLayoutItemMap, box: Box) -> None:
        arrow = QgsLayoutItemPicture(self.layout)
        encoded = b64encode(NORTH_ARROW.encode()).decode()
        arrow.setPicturePath(f"base64:{encoded}", QgsLayoutItemPicture.Format.FormatSVG)
        self.add_item(arrow, box)
        map_item.addLabelBlockingItem(arrow)
        arrow.setLinkedMap(map_item)
        arrow.setNorthMode(QgsLayoutItemPicture.NorthMode.TrueNorth)

    def add_scale_bar(self, map_item: QgsLayoutItemMap, box: Box) -> None:
        max_metres = map_item.scale() * MAX_SCALE_BAR_METRES  # on the ground
        if not 0 < max_metres < math.inf:
            return
        bar = QgsLayoutItemScaleBar(self.layout)
        bar.setLinkedMap(map_item)
        bar.setStyle("Line Ticks Up")
        metres = _round_down_to_1_2_5(max_metres)
        if metres >= 1000:
            bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceKilometers)
            bar.setUnitLabel("km")
            bar.setUnitsPerSegment(metres / 1000)
        else:
            bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceMeters)
            bar.setUnitLabel("m")
            bar.setUnitsPerSegment(metres)
        bar.setNumberOfSegments(1)
        bar.setNumberOfSegmentsLeft(0)
        bar.setTextFormat(SMALL._replace(colour=INK).make_format())
        bar.setHeight(1.5)
        bar.setLabelBarSpace(0.8)
        bar.setBoxContentSpace(0.2)
        self.add_item(bar, box)
        bar.resizeToMinimumWidth()


def mark_extent(locator: QgsLayoutItemMap, map_item: QgsLayoutItemMap) -> None:
    """Draw the edge of a map on its locator."""
    overview = locator.overview()
    overview.setLinkedMap(map_item)
    outline = {"style": "no", "outline_color": INK, "outline_width": "0.25"}
    overview.setFrameSymbol(QgsFillSymbol.createSimple(outline))
    overview.setEnabled(True)


def _round_down_to_1_2_5(length: float) -> float:
    """Return the greatest of 1, 2 or 5 times a power of ten that is no more than `length`."""
    power = 10 ** math.floor(math.log10(length))
    return max(step * power for step in (1, 2, 5) if step * power <= length)
