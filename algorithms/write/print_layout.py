"""A print layout with an overview of some regions, and a page for each."""

from __future__ import annotations

import math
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

# The page, in millimetres.
A4_LONG_SIDE = 297
A4_SHORT_SIDE = 210
MARGIN = 10
HEADER_HEIGHT = 26
FOOTER_HEIGHT = 14
MAX_SCALE_BAR_METRES = 0.05  # on paper
# Text sizes, in points.
HEADING_SIZE = 18
CAPTION_SIZE = 9
FOOTER_SIZE = 8

MAP_MARGIN = 1.08  # times the extent of what a page shows
CAPTION_FIELDS = ("demand", "points", "covered", "mean_min", "mean_m", "far_m", "area_km2")
HIGHLIGHT = {
    "style": "no",
    "outline_color": "#c8372d",
    "outline_width": "0.9",
    "joinstyle": "round",
}
VEIL = {"color": "255,255,255,165", "outline_color": "#52606d", "outline_width": "0.25"}


class MapPage(NamedTuple):
    heading: str
    caption: str
    extent: QgsRectangle
    style: str | None = None  # of the regions, where one stands out


class Box(NamedTuple):
    """Where an item is on its page, in millimetres."""

    left: float
    top: float
    width: float
    height: float


def build_layout(project: QgsProject, regions: QgsVectorLayer, title: str) -> QgsPrintLayout:
    """Return the layout, over the layers that the project shows."""
    crs = _choose_crs(project, regions)
    layers = _choose_layers(project, regions)
    pages = _list_pages(regions, title, QgsCoordinateTransform(regions.crs(), crs, project))
    layout = QgsPrintLayout(project)
    layout.setName(title)
    for index, page in enumerate(pages):
        is_landscape = page.extent.width() > page.extent.height()
        width = A4_LONG_SIDE if is_landscape else A4_SHORT_SIDE
        height = A4_SHORT_SIDE if is_landscape else A4_LONG_SIDE
        sheet = QgsLayoutItemPage(layout)
        sheet.setPageSize(QgsLayoutSize(width, height))
        layout.pageCollection().addPage(sheet)

        inner_width = width - 2 * MARGIN
        footer_top = height - FOOTER_HEIGHT
        heading_box = Box(MARGIN, MARGIN - 2, inner_width, height=9)
        _add_label(layout, index, page.heading, HEADING_SIZE, heading_box, bold=True)
        caption_box = Box(MARGIN, MARGIN + 7, inner_width, height=9)
        _add_label(layout, index, page.caption, CAPTION_SIZE, caption_box)
        footer = f"{title} · page {index + 1} of {len(pages)}"
        footer_box = Box(width / 2, footer_top + 4, inner_width / 2, height=6)
        _add_label(layout, index, footer, FOOTER_SIZE, footer_box, align_right=True)

        map_box = Box(MARGIN, HEADER_HEIGHT, inner_width, footer_top - HEADER_HEIGHT)
        map_item = _add_map(layout, index, page.extent, layers, crs, map_box)
        if page.style:
            map_item.setKeepLayerStyles(True)
            map_item.setLayerStyleOverrides({regions.id(): page.style})
        _add_scale_bar(layout, index, map_item, top=footer_top + 0.5)
    return layout


def _choose_crs(project: QgsProject, regions: QgsVectorLayer) -> QgsCoordinateReferenceSystem:
    """Return the project's CRS, unless its degrees would squash the map."""
    crs = project.crs() if project.crs().isValid() else regions.crs()
    if not crs.isGeographic():
        return crs
    to_degrees = QgsCoordinateTransform(
        regions.crs(), QgsCoordinateReferenceSystem("EPSG:4326"), project
    )
    centre = to_degrees.transform(regions.extent().center())
    stereographic = f"+proj=stere +lat_0={centre.y():.2f} +lon_0={centre.x():.2f} +datum=WGS84"
    return QgsCoordinateReferenceSystem.fromProj(stereographic)


def _choose_layers(project: QgsProject, regions: QgsVectorLayer) -> list[QgsMapLayer]:
    """Return the ticked layers and the regions, from the top down."""
    root = project.layerTreeRoot()
    ticked = root.checkedLayers()
    layers = [layer for layer in root.layerOrder() if layer in ticked or layer is regions]
    return layers if regions in layers else [regions, *layers]


def _list_pages(
    regions: QgsVectorLayer, title: str, to_map: QgsCoordinateTransform
) -> list[MapPage]:
    """Return the overview, and then a page for each region."""
    features = [feature for feature in regions.getFeatures() if not feature.geometry().isEmpty()]
    noun = "regions" if len(features) > 1 else "region"
    whole_extent = to_map.transformBoundingBox(regions.extent())
    pages = [MapPage(title, f"{len(features):,} {noun}", whole_extent)]
    for number, feature in enumerate(features, 1):
        values = {field.lower(): feature[field] for field in feature.fields().names()}
        name = values.get("name") or f"Region {values.get('region_id') or number}"
        figures = [
            f"{column_title(field)}: {cell(field, values[field])}"
            for field in CAPTION_FIELDS
            if isinstance(values.get(field), (int, float))
        ]
        if "max_m" in values and values.get("unreached") and not values["max_m"]:
            figures.insert(0, "No depot")
        extent = to_map.transformBoundingBox(feature.geometry().boundingBox())
        style = _make_highlight_style(regions, feature)
        pages.append(MapPage(str(name), " · ".join(figures), extent, style))
    return pages


def _make_highlight_style(regions: QgsVectorLayer, feature: QgsFeature) -> str:
    """Return a style that veils the other regions, and then outlines this one."""
    root_rule = QgsRuleBasedRenderer.Rule(None)
    rules = [(VEIL, f"$id <> {feature.id():d}"), (HIGHLIGHT, f"$id = {feature.id():d}")]
    for rendering_pass, (properties, condition) in enumerate(rules):
        symbol = QgsFillSymbol.createSimple(properties)
        symbol.symbolLayer(0).setRenderingPass(rendering_pass)
        root_rule.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition))
    restyled = regions.clone()
    restyled.setRenderer(QgsRuleBasedRenderer(root_rule))
    style = QgsMapLayerStyle()
    style.readFromLayer(restyled)
    return style.xmlData()


def _add_item(layout: QgsPrintLayout, item: QgsLayoutItem, page: int, box: Box) -> None:
    layout.addLayoutItem(item)
    item.attemptResize(QgsLayoutSize(box.width, box.height))
    item.attemptMove(QgsLayoutPoint(box.left, box.top), page=page)


def _add_label(
    layout: QgsPrintLayout,
    page: int,
    text: str,
    point_size: int,
    box: Box,
    *,
    bold: bool = False,
    align_right: bool = False,
) -> None:
    label = QgsLayoutItemLabel(layout)
    if "[%" in text or "$CURRENT_DATE" in text:  # which a label would evaluate
        QgsExpressionContextUtils.setLayoutItemVariable(label, "text", text)
        text = "[% @text %]"
    label.setText(text)
    font = label.font()
    font.setPointSize(point_size)
    font.setBold(bold)
    label.setFont(font)
    if align_right:
        label.setHAlign(Qt.AlignmentFlag.AlignRight)
    _add_item(layout, label, page, box)


def _add_map(
    layout: QgsPrintLayout,
    page: int,
    extent: QgsRectangle,
    layers: list[QgsMapLayer],
    crs: QgsCoordinateReferenceSystem,
    box: Box,
) -> QgsLayoutItemMap:
    map_item = QgsLayoutItemMap(layout)
    _add_item(layout, map_item, page, box)
    padded_extent = QgsRectangle(extent)
    padded_extent.scale(MAP_MARGIN)
    map_item.setCrs(crs)
    map_item.setKeepLayerSet(True)
    map_item.setLayers(layers)
    map_item.zoomToExtent(padded_extent)
    map_item.setFrameEnabled(True)
    return map_item


def _add_scale_bar(
    layout: QgsPrintLayout, page: int, map_item: QgsLayoutItemMap, top: float
) -> None:
    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(map_item)
    bar.setStyle("Line Ticks Up")
    max_metres = map_item.scale() * MAX_SCALE_BAR_METRES  # on the ground
    if not 0 < max_metres < math.inf:
        return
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
    text_format = QgsTextFormat()
    text_format.setSize(FOOTER_SIZE)
    bar.setTextFormat(text_format)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    layout.addLayoutItem(bar)
    bar.attemptMove(QgsLayoutPoint(MARGIN, top), page=page)


def _round_down_to_1_2_5(length: float) -> float:
    """Return the greatest of 1, 2 or 5 times a power of ten that is no more than `length`."""
    power = 10 ** math.floor(math.log10(length))
    return max(step * power for step in (1, 2, 5) if step * power <= length)
