"""A print layout with an overview of some regions, and a page for each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFillSymbol,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemMap,
    QgsLayoutItemPage,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
    QgsRuleBasedRenderer,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt

from ...gossip_partition.report.wording import cell, column_title

LONG, SHORT, MARGIN, HEAD, FOOT = 297, 210, 10, 26, 14  # mm of an A4 page
FIGURES = ("demand", "points", "covered", "mean_min", "mean_m", "far_m", "area_km2")
OWN = {"style": "no", "outline_color": "#c8372d", "outline_width": "0.9", "joinstyle": "round"}
OTHERS = {"color": "255,255,255,165", "outline_color": "#52606d", "outline_width": "0.25"}


class Page(NamedTuple):
    heading: str
    line: str
    extent: QgsRectangle
    style: str | None = None  # of the regions, where one stands out


def layout_of(project: QgsProject, regions: QgsVectorLayer, title: str) -> QgsPrintLayout:
    """Return the layout, over the layers that the project shows."""
    root, crs = project.layerTreeRoot(), _crs(project, regions)
    shown = root.checkedLayers()
    layers = [layer for layer in root.layerOrder() if layer in shown or layer is regions]
    layers = layers if regions in layers else [regions, *layers]
    to_map = QgsCoordinateTransform(regions.crs(), crs, project)
    features = [each for each in regions.getFeatures() if not each.geometry().isEmpty()]
    count = f"{len(features):,} region{'s' * (len(features) > 1)}"
    pages = [Page(title, count, to_map.transformBoundingBox(regions.extent()))]
    for number, feature in enumerate(features, 1):
        values = {key.lower(): feature[key] for key in feature.fields().names()}
        name = values.get("name") or f"Region {values.get('region_id') or number}"
        known = [key for key in FIGURES if isinstance(values.get(key), (int, float))]
        line = " · ".join(f"{column_title(key)}: {cell(key, values[key])}" for key in known)
        extent = to_map.transformBoundingBox(feature.geometry().boundingBox())
        pages.append(Page(str(name), line, extent, _standing_out(regions, feature)))

    layout = QgsPrintLayout(project)
    layout.setName(title)
    for index, page in enumerate(pages):
        wide = page.extent.width() > page.extent.height()
        width, height = (LONG, SHORT) if wide else (SHORT, LONG)
        sheet, inner = QgsLayoutItemPage(layout), width - 2 * MARGIN
        sheet.setPageSize(QgsLayoutSize(width, height))
        layout.pageCollection().addPage(sheet)
        _label(layout, index, page.heading, 18, (MARGIN, MARGIN - 2, inner, 9))
        _label(layout, index, page.line, 9, (MARGIN, MARGIN + 7, inner, 9))
        foot = f"{title} · page {index + 1} of {len(pages)}"
        _label(layout, index, foot, 8, (width / 2, height - FOOT + 4, inner / 2, 6), right=True)
        frame = _map(layout, index, page, layers, crs, (MARGIN, HEAD, inner, height - HEAD - FOOT))
        if page.style:
            frame.setKeepLayerStyles(True)
            frame.setLayerStyleOverrides({regions.id(): page.style})
        _scale_bar(layout, index, frame, height - FOOT + 0.5)
    return layout


def _crs(project: QgsProject, regions: QgsVectorLayer) -> QgsCoordinateReferenceSystem:
    """Return the project's CRS, unless its degrees would squash the map."""
    crs = project.crs() if project.crs().isValid() else regions.crs()
    if not crs.isGeographic():
        return crs
    to_degrees = QgsCoordinateTransform(
        regions.crs(), QgsCoordinateReferenceSystem("EPSG:4326"), project
    )
    middle = to_degrees.transform(regions.extent().center())
    centred = f"+proj=stere +lat_0={middle.y():.2f} +lon_0={middle.x():.2f} +datum=WGS84"
    return QgsCoordinateReferenceSystem.fromProj(centred)


def _standing_out(regions: QgsVectorLayer, feature: QgsFeature) -> str:
    """Return a style that outlines one region and veils the others."""
    root, copy, style = QgsRuleBasedRenderer.Rule(None), regions.clone(), QgsMapLayerStyle()
    for look, test in ((OTHERS, "<>"), (OWN, "=")):
        symbol = QgsFillSymbol.createSimple(look)
        symbol.symbolLayer(0).setRenderingPass(int(look is OWN))
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, f"$id {test} {feature.id():d}"))
    copy.setRenderer(QgsRuleBasedRenderer(root))
    style.readFromLayer(copy)
    return style.xmlData()


def _place(layout: QgsPrintLayout, item: QgsLayoutItem, page: int, box: Sequence[float]) -> None:
    layout.addLayoutItem(item)
    if len(box) == 4:
        item.attemptResize(QgsLayoutSize(*box[2:]))
    item.attemptMove(QgsLayoutPoint(*box[:2]), page=page)


def _label(
    layout: QgsPrintLayout,
    page: int,
    text: str,
    size: int,
    box: Sequence[float],
    right: bool = False,
) -> None:
    label = QgsLayoutItemLabel(layout)
    if "[%" in text or "$CURRENT_DATE" in text:  # which a label would evaluate
        QgsExpressionContextUtils.setLayoutItemVariable(label, "text", text)
        text = "[% @text %]"
    label.setText(text)
    font = label.font()
    font.setPointSize(size)
    font.setBold(size > 12)
    label.setFont(font)
    if right:
        label.setHAlign(Qt.AlignmentFlag.AlignRight)
    _place(layout, label, page, box)


def _map(
    layout: QgsPrintLayout,
    index: int,
    page: Page,
    layers: list[QgsMapLayer],
    crs: QgsCoordinateReferenceSystem,
    box: Sequence[float],
) -> QgsLayoutItemMap:
    frame, extent = QgsLayoutItemMap(layout), QgsRectangle(page.extent)
    _place(layout, frame, index, box)
    extent.scale(1.08)
    frame.setCrs(crs)
    frame.setKeepLayerSet(True)
    frame.setLayers(layers)
    frame.zoomToExtent(extent)
    frame.setFrameEnabled(True)
    return frame


def _scale_bar(layout: QgsPrintLayout, page: int, frame: QgsLayoutItemMap, top: float) -> None:
    bar, text, units = QgsLayoutItemScaleBar(layout), QgsTextFormat(), QgsUnitTypes.DistanceUnit
    bar.setLinkedMap(frame)
    bar.setStyle("Line Ticks Up")
    most = frame.scale() * 0.05  # metres in 50 mm
    if not 0 < most < math.inf:
        return
    power = 10 ** math.floor(math.log10(most))
    metres = max(step * power for step in (1, 2, 5) if step * power <= most)
    in_km = metres >= 1000
    bar.setUnits(units.DistanceKilometers if in_km else units.DistanceMeters)
    bar.setUnitLabel("km" if in_km else "m")
    bar.setUnitsPerSegment(metres / 1000 if in_km else metres)
    bar.setNumberOfSegments(1)
    bar.setNumberOfSegmentsLeft(0)
    text.setSize(8)
    bar.setTextFormat(text)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    _place(layout, bar, page, (MARGIN, top))
