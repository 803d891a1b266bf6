"""Styles for one map of the layout. They are made from the layers' own, which stay as they are."""

from __future__ import annotations

from typing import NamedTuple

from qgis.core import (
    QgsAbstractVectorLayerLabeling,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFeatureRenderer,
    QgsFillSymbol,
    QgsGeometryGeneratorSymbolLayer,
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRenderContext,
    QgsRuleBasedRenderer,
    QgsSimpleFillSymbolLayer,
    QgsSymbol,
    QgsSymbolLayer,
    QgsTextBackgroundSettings,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSizeF, Qt
from qgis.PyQt.QtGui import QColor

from ....gossip_partition.report.colours import BORDER, INK

MAX_FILL_OPACITY = 0.55
OUTLINE_MM = 0.6  # around a page's own region
VEIL = {"color": "255,255,255,110", "outline_color": BORDER, "outline_width": "0.2"}
PLATE_MARGINS_MM = (0.5, 0.1)  # beside a label, and above and below it
PLATE_OPACITY = 0.75
DOT_GROWTH = 2.5
MAX_GROWN_DOT_MM = 2.5
MAX_LEGEND_CLASSES = 4  # a layer with more has one row


class LegendRow(NamedTuple):
    label: str
    symbol: QgsSymbol | None  # None for a heading


class ShownLayer(NamedTuple):
    """A layer as one map shows it."""

    layer: QgsMapLayer
    style: str = ""  # in place of its own
    legend: tuple[LegendRow, ...] = ()


class Restyler:
    """Makes styles for a vector layer, on a copy of it."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        self.layer = layer
        self._copy = layer.clone()
        if self._copy.labeling():
            _replace_halos(self._copy.labeling())

    def label_only(self, condition: str) -> None:
        """Drop the labels of the features that do not meet a condition."""
        labeling = self._copy.labeling()
        for provider in labeling.subProviders() if labeling else []:
            settings = labeling.settings(provider)
            properties = settings.dataDefinedProperties()
            properties.setProperty(
                QgsPalLayerSettings.Property.Show, QgsProperty.fromExpression(condition)
            )
            settings.setDataDefinedProperties(properties)
            labeling.setSettings(settings, provider)

    def write_style(
        self, renderer: QgsFeatureRenderer | None = None, *, labelled: bool = True
    ) -> str:
        self._copy.setRenderer(renderer or self.layer.renderer().clone())
        self._copy.setLabelsEnabled(labelled and self.layer.labelsEnabled())
        return read_style(self._copy)


def _replace_halos(labeling: QgsAbstractVectorLayerLabeling) -> None:
    """Put labels on plates. A PDF stores a halo as curves, some 20 kB of them for one name."""
    for provider in labeling.subProviders():
        settings = labeling.settings(provider)
        text_format = settings.format()
        halo = text_format.buffer()
        if not halo.enabled() or text_format.background().enabled():
            continue
        plate = QgsTextBackgroundSettings()
        plate.setEnabled(True)
        plate.setSize(QSizeF(*PLATE_MARGINS_MM))
        fill = QgsFillSymbol.createSimple({"color": halo.color().name(), "outline_style": "no"})
        fill.setOpacity(PLATE_OPACITY)
        plate.setFillSymbol(fill)
        halo.setEnabled(False)
        text_format.setBuffer(halo)
        text_format.setBackground(plate)
        settings.setFormat(text_format)
        labeling.setSettings(settings, provider)


def make_coarse_fill(properties: dict[str, str], tolerance: float) -> QgsSymbol:
    """Return a fill for a small map, simplified by a `tolerance` in the layer's units."""
    expression = f"simplify($geometry, {tolerance!r})"
    generator = QgsGeometryGeneratorSymbolLayer.create({"geometryModifier": expression})
    generator.setSubSymbol(QgsFillSymbol.createSimple(properties))
    symbol = QgsFillSymbol()
    symbol.changeSymbolLayer(0, generator)
    return symbol


def read_style(layer: QgsMapLayer) -> str:
    style = QgsMapLayerStyle()
    style.readFromLayer(layer)
    return str(style.xmlData())


def find_symbols(
    renderer: QgsFeatureRenderer, layer: QgsVectorLayer, features: list[QgsFeature]
) -> list[QgsSymbol | None]:
    """Return a copy of the symbol with which a renderer draws each feature."""
    context = QgsRenderContext()
    scopes = QgsExpressionContextUtils.globalProjectLayerScopes(layer)
    context.setExpressionContext(QgsExpressionContext(scopes))
    renderer = renderer.clone()
    renderer.startRender(context, layer.fields())
    found = []
    for feature in features:
        context.expressionContext().setFeature(feature)
        symbols = renderer.originalSymbolsForFeature(feature, context)
        found.append(symbols[0].clone() if symbols else None)
    renderer.stopRender(context)
    return found


def make_translucent(renderer: QgsFeatureRenderer, *, fill_outlines: bool) -> QgsFeatureRenderer:
    """Return a renderer with fills through which the demand or the base map shows."""
    translucent = renderer.clone()
    for symbol in translucent.symbols(QgsRenderContext()):
        part = symbol.symbolLayer(0)
        if not isinstance(part, QgsSimpleFillSymbolLayer):
            continue
        if fill_outlines and part.brushStyle() == Qt.BrushStyle.NoBrush:
            part.setBrushStyle(Qt.BrushStyle.SolidPattern)
        colour = part.color()
        colour.setAlphaF(min(colour.alphaF(), MAX_FILL_OPACITY))
        part.setColor(colour)
    return translucent


def add_outline(symbol: QgsSymbol | None) -> QgsSymbol:
    """Return a region's symbol with a bold edge."""
    edge = {
        "style": "no",
        "outline_color": INK,
        "outline_width": str(OUTLINE_MM),
        "joinstyle": "round",
    }
    outline = QgsFillSymbol.createSimple(edge)
    if not isinstance(symbol, QgsFillSymbol):
        return outline
    outlined = symbol.clone()
    first = outlined.symbolLayer(0)
    if isinstance(first, QgsSimpleFillSymbolLayer):  # its own edge, so that the file has but one
        first.setStrokeStyle(Qt.PenStyle.SolidLine)
        first.setStrokeColor(QColor(INK))
        first.setStrokeWidth(OUTLINE_MM)
    else:
        outlined.appendSymbolLayer(outline.symbolLayer(0).clone())
    return outlined


def single_out(feature: QgsFeature, symbol: QgsSymbol, others: QgsSymbol) -> QgsFeatureRenderer:
    """Return a renderer that draws one feature on top of the others."""
    root = QgsRuleBasedRenderer.Rule(None)
    for rendering_pass, (drawn, comparison) in enumerate([(others, "<>"), (symbol, "=")]):
        copy = drawn.clone()
        for part in copy.symbolLayers():
            part.setRenderingPass(rendering_pass)
        condition = f"$id {comparison} {feature.id():d}"
        root.appendChild(QgsRuleBasedRenderer.Rule(copy, 0, 0, condition))
    return QgsRuleBasedRenderer(root)


def filter_renderer(renderer: QgsFeatureRenderer, condition: str) -> QgsFeatureRenderer:
    """Return a renderer that draws only the features that meet a condition."""
    rules = QgsRuleBasedRenderer.convertFromRenderer(renderer)
    if rules is None:  # a heat map, for instance
        return renderer.clone()
    filtered = QgsRuleBasedRenderer.Rule(None, 0, 0, condition)
    for rule in rules.rootRule().children():
        filtered.appendChild(rule.clone())
    root = QgsRuleBasedRenderer.Rule(None)
    root.appendChild(filtered)
    return QgsRuleBasedRenderer(root)


def enlarge_dots(renderer: QgsFeatureRenderer) -> None:
    """Enlarge dots that are sized by an expression: a region's page has more room for them."""
    for symbol in renderer.symbols(QgsRenderContext()):
        for part in symbol.symbolLayers():
            size = part.dataDefinedProperties().property(QgsSymbolLayer.Property.PropertySize)
            if size.isActive():
                own = size.asExpression()
                grown = QgsProperty.fromExpression(
                    f"max({own}, min({DOT_GROWTH} * ({own}), {MAX_GROWN_DOT_MM}))"
                )
                part.setDataDefinedProperty(QgsSymbolLayer.Property.PropertySize, grown)


def list_legend_rows(layer: QgsVectorLayer, name: str) -> tuple[LegendRow, ...]:
    """Return a row for each of a layer's few classes, or else one for the layer."""
    renderer = layer.renderer()
    classes = [item for item in (renderer.legendSymbolItems() if renderer else []) if item.symbol()]
    if len(classes) <= MAX_LEGEND_CLASSES:
        return tuple(LegendRow(item.label() or name, item.symbol().clone()) for item in classes)
    return tuple(LegendRow(name, item.symbol().clone()) for item in classes[:1])
