"""A legend of what one map shows."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import (
    QgsLayerTreeLayer,
    QgsLayoutItemLegend,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayerLegendUtils,
    QgsSymbol,
    QgsVectorLayer,
)

from .items import Box, Lettering, Paper
from .restyling import LegendRow

LETTERING = Lettering(7.5)
HEADING = Lettering(7.5, is_bold=True)
SYMBOL_WIDTH = 6  # millimetres
SYMBOL_HEIGHT = 3.2
ROW_GAP = 1
ROW_HEIGHT = 4.5  # with the gap, and a little to spare for large symbols
LABEL_GAP = 2
WORD_JOINER = "\u2060"  # which cannot be seen


def measure_legend_height(rows: Sequence[LegendRow]) -> float:
    return (len(rows) + 1) * ROW_HEIGHT  # one more, for the space above


def add_legend(paper: Paper, rows: Sequence[LegendRow], host: QgsVectorLayer, box: Box) -> None:
    """Add a legend. QGIS wants a layer behind each row, and `host` stands behind them all."""
    legend = QgsLayoutItemLegend(paper.layout)
    legend.setAutoUpdateModel(False)
    root = legend.model().rootGroup()
    root.removeAllChildren()
    parent = root
    for row in rows:
        label = LETTERING.shorten(row.label, box.width - SYMBOL_WIDTH - LABEL_GAP)
        label = label.replace("[%", f"[{WORD_JOINER}%")  # or the legend would evaluate it
        if row.symbol is None:
            parent = root.addGroup(label)
        else:
            parent.addChildNode(_make_node(host, label, row.symbol))
    _set_spacing_and_font(legend)
    paper.add_item(legend, box)


def _make_node(host: QgsVectorLayer, label: str, symbol: QgsSymbol) -> QgsLayerTreeLayer:
    node = QgsLayerTreeLayer(host)
    QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Hidden)
    QgsMapLayerLegendUtils.setLegendNodeOrder(node, [0])
    QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, label)
    QgsMapLayerLegendUtils.setLegendNodeCustomSymbol(node, 0, symbol)
    node.setCustomProperty("legend/title-label", label)  # which a host with one symbol shows
    return node


def _set_spacing_and_font(legend: QgsLayoutItemLegend) -> None:
    legend.setResizeToContents(False)
    legend.setBackgroundEnabled(False)
    legend.setBoxSpace(0.5)
    legend.setMaximumSymbolSize(SYMBOL_HEIGHT)
    legend.setSymbolWidth(SYMBOL_WIDTH)
    legend.setSymbolHeight(SYMBOL_HEIGHT)
    legend.rstyle(QgsLegendStyle.Style.Symbol).setMargin(QgsLegendStyle.Side.Top, ROW_GAP)
    legend.rstyle(QgsLegendStyle.Style.Group).setMargin(QgsLegendStyle.Side.Top, 2 * ROW_GAP)
    legend.rstyle(QgsLegendStyle.Style.SymbolLabel).setMargin(QgsLegendStyle.Side.Left, LABEL_GAP)
    for part, lettering in (
        (QgsLegendStyle.Style.SymbolLabel, LETTERING),
        (QgsLegendStyle.Style.Group, HEADING),
    ):
        style = legend.rstyle(part)
        if hasattr(style, "setTextFormat"):  # from QGIS 3.30
            style.setTextFormat(lettering.make_format())
        else:
            style.setFont(lettering.make_font())
