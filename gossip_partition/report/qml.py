"""The elements of a QGIS style file (QML), in the form that QGIS 3.22 to 4 all read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from .colours import BORDER, INK, WHITE
from .markup import Markup, tag

SMALLEST_LABELLED_MM = 8  # the width of a region's part on the screen

# The values of QGIS's enumerations.
AROUND_POINT = 0
ORDERED_POSITIONS_AROUND_POINT = 6  # in cartographers' order of preference
EXPRESSION_BASED_PROPERTY = 3
START_AND_END_FROM_EXPRESSIONS = 4


@dataclass(frozen=True)
class Symbol:
    """A simple fill or a simple marker."""

    kind: str  # "fill" or "marker"
    properties: dict[str, Any]  # by their names in QML
    opacity: float = 1  # of the whole, with its outline
    size_expression: str = ""

    @classmethod
    def fill(cls, outline_mm: float) -> Symbol:
        properties = {
            "style": "solid",
            "color": format_rgba(WHITE),
            "outline_style": "solid",
            "outline_color": format_rgba(BORDER),
            "outline_width": outline_mm,
            "outline_width_unit": "MM",
            "joinstyle": "round",
        }
        return cls("fill", properties)

    @classmethod
    def marker(cls, shape: str, colour: str, outline_colour: str, size_mm: float) -> Symbol:
        properties = {
            "name": shape,
            "color": format_rgba(colour),
            "outline_color": format_rgba(outline_colour),
            "outline_width": round(size_mm / 8, 2),
            "outline_width_unit": "MM",
            "size": size_mm,
            "size_unit": "MM",
        }
        return cls("marker", properties)

    def with_properties(self, **properties: Any) -> Symbol:
        return replace(self, properties=self.properties | properties)


def format_rgba(colour: str, opacity: float = 1) -> str:
    """Return "#rrggbb" as "red,green,blue,alpha", each from 0 to 255."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"{red},{green},{blue},{round(255 * opacity)}"


def render_document(renderer: Markup, labels: Markup | None, time_span: Markup | None) -> str:
    return "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n" + tag(
        "qgis",
        renderer,
        labels,
        time_span,
        version="3.22.0",
        styleCategories="Symbology|Labeling|Temporal",
        labelsEnabled=0 if labels is None else 1,
    )


def render_single_symbol(symbol: Symbol) -> Markup:
    return tag("renderer-v2", tag("symbols", _render_symbol(0, symbol)), type="singleSymbol")


def render_categories(
    attribute: str, categories: Sequence[Markup], symbols: Sequence[Symbol]
) -> Markup:
    """Return a categorised renderer. Each category names its symbol by its index."""
    return tag(
        "renderer-v2",
        tag("categories", *categories),
        tag("symbols", *(_render_symbol(index, symbol) for index, symbol in enumerate(symbols))),
        type="categorizedSymbol",
        attr=attribute,
    )


def _render_symbol(index: int, symbol: Symbol) -> Markup:
    options = [
        tag("Option", name=name, value=value, type="QString")
        for name, value in symbol.properties.items()
    ]
    layer = tag(
        "layer",
        tag("Option", *options, type="Map"),
        _render_size_expression(symbol.size_expression) if symbol.size_expression else None,
        class_="SimpleFill" if symbol.kind == "fill" else "SimpleMarker",
        enabled=1,
    )
    return tag(
        "symbol", layer, name=index, type=symbol.kind, alpha=symbol.opacity, clip_to_extent=1
    )


def _render_size_expression(expression: str) -> Markup:
    size = tag(
        "Option",
        tag("Option", name="active", value="true", type="bool"),
        tag("Option", name="expression", value=expression, type="QString"),
        tag("Option", name="type", value=EXPRESSION_BASED_PROPERTY, type="int"),
        name="size",
        type="Map",
    )
    properties = tag("Option", size, name="properties", type="Map")
    return tag("data_defined_properties", tag("Option", properties, type="Map"))


def render_point_labels(expression: str) -> Markup:
    placement = tag(
        "placement",
        placement=ORDERED_POSITIONS_AROUND_POINT,
        offsetType=1,
        dist=0.3,
        distUnits="MM",
        priority=5,
    )
    return _render_labels(expression, placement, tag("rendering", drawLabels=1), font_size=7.5)


def render_polygon_labels(expression: str) -> Markup:
    """Label each part around a point inside it. Fitting a detailed outline can take minutes."""
    placement = tag("placement", placement=AROUND_POINT, centroidInside=1, priority=7)
    rendering = tag(
        "rendering", drawLabels=1, obstacle=0, labelPerPart=1, minFeatureSize=SMALLEST_LABELLED_MM
    )
    return _render_labels(expression, placement, rendering, font_size=8.5)


def _render_labels(
    expression: str, placement: Markup, rendering: Markup, font_size: float
) -> Markup:
    halo = tag(
        "text-buffer",
        bufferDraw=1,
        bufferSize=0.8,
        bufferSizeUnits="MM",
        bufferColor=format_rgba(WHITE),
        bufferOpacity=0.9,
    )
    text = tag(
        "text-style",
        halo,
        fieldName=expression,
        isExpression=1,
        fontWeight=75,
        namedStyle="Bold",
        fontSize=font_size,
        fontSizeUnit="Point",
        textColor=format_rgba(INK),
        textOpacity=1,
    )
    wrapping = tag(
        "text-format", autoWrapLength=18, useMaxLineLengthForAutoWrap=1, multilineAlign=1
    )
    return tag("labeling", tag("settings", text, wrapping, placement, rendering), type="simple")


def render_time_span() -> Markup:
    """Show each feature from its field `start` until just before its field `end`.

    Bare fields would be compared as text in a GeoPackage, and spans that meet would overlap.
    """
    return tag(
        "temporal",
        enabled=1,
        mode=START_AND_END_FROM_EXPRESSIONS,
        startExpression='to_datetime("start")',
        endExpression='to_datetime("end")',
    )
