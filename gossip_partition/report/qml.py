"""The elements of a QGIS style file (QML), in the form that QGIS 3.22 to 4 all read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .colours import BORDER, INK, WHITE
from .markup import Markup, tag

# The values of QGIS's enumerations.
AROUND_POINT = 0
ORDERED_POSITIONS_AROUND_POINT = 6  # in cartographers' order of preference
FROM_SYMBOL_BOUNDS = 1
TOP_PRIORITY = 10
NORMAL_WEIGHT = 50
BOLD_WEIGHT = 75
ALIGN_TOWARDS_POINT = 3
EXPRESSION_BASED_PROPERTY = 3
START_AND_END_FROM_EXPRESSIONS = 4


@dataclass(frozen=True)
class Symbol:
    """A simple fill or a simple marker."""

    kind: str  # "fill" or "marker"
    properties: dict[str, Any]  # by their names in QML
    expressions: dict[str, str] = field(default_factory=dict)  # properties that vary by feature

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
    attribute: str, categories: Sequence[Markup], symbols: Sequence[Symbol], on_top: str = ""
) -> Markup:
    """Return a categorised renderer. Each category names its symbol by its index.

    Features for which the expression `on_top` holds are drawn last.
    """
    return tag(
        "renderer-v2",
        tag("categories", *categories),
        tag("symbols", *(_render_symbol(index, symbol) for index, symbol in enumerate(symbols))),
        tag("orderby", tag("orderByClause", on_top, asc=1)) if on_top else None,
        enableorderby=1 if on_top else 0,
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
        _render_expressions("data_defined_properties", **symbol.expressions)
        if symbol.expressions
        else None,
        class_="SimpleFill" if symbol.kind == "fill" else "SimpleMarker",
        enabled=1,
    )
    return tag("symbol", layer, name=index, type=symbol.kind, alpha=1, clip_to_extent=1)


def _render_expressions(element: str, **expressions: str) -> Markup:
    """Return the properties, by their names in QML, that an expression sets for each feature."""
    options = [
        tag(
            "Option",
            tag("Option", name="active", value="true", type="bool"),
            tag("Option", name="expression", value=expression, type="QString"),
            tag("Option", name="type", value=EXPRESSION_BASED_PROPERTY, type="int"),
            name=name,
            type="Map",
        )
        for name, expression in expressions.items()
    ]
    properties = tag("Option", *options, name="properties", type="Map")
    return tag(element, tag("Option", properties, type="Map"))


def render_point_labels(expression: str | None, is_foremost: str = "TRUE") -> Markup:
    """Label points, and keep other labels off them. The foremost are bold, and are placed first."""
    placement = _place_around_point(0.5, offsetType=FROM_SYMBOL_BOUNDS)
    rendering = tag("rendering", drawLabels=1 if expression else 0, obstacle=1)
    # A label may cover a point only if its priority is at least five times the obstacle factor.
    emphasis = _render_expressions(
        "dd_properties",
        Bold=is_foremost,
        Size=f"if({is_foremost}, 8, 7)",
        Priority=f"if({is_foremost}, 9, 7)",
        ObstacleFactor=f"if({is_foremost}, 2, 1.6)",
    )
    return _render_labels(
        expression or "NULL", placement, rendering, emphasis, font_size=8, weight=NORMAL_WEIGHT
    )


def render_polygon_labels(
    expression: str, font_size: float, clearance_mm: float, anchor: str | None = None
) -> Markup:
    """Label each feature once: beside the point that `anchor` gives, or one in its largest part.

    A depot often stands at that point, hence the clearance. Fitting an outline can take minutes.
    """
    if anchor:
        generator = {"geometryGeneratorEnabled": 1, "geometryGeneratorType": "PointGeometry"}
        placement = _place_around_point(
            clearance_mm, priority=TOP_PRIORITY, geometryGenerator=anchor, **generator
        )
    else:
        inside = {"placement": AROUND_POINT, "centroidInside": 1}
        placement = tag(
            "placement", dist=clearance_mm, distUnits="MM", priority=TOP_PRIORITY, **inside
        )
    rendering = tag("rendering", drawLabels=1, obstacle=0, labelPerPart=0)
    return _render_labels(expression, placement, rendering, font_size=font_size, weight=BOLD_WEIGHT)


def _place_around_point(distance_mm: float, **attributes: object) -> Markup:
    return tag(
        "placement",
        placement=ORDERED_POSITIONS_AROUND_POINT,
        predefinedPositionOrder="R,L,T,B,TR,BR,TL,BL,TSR,BSR,TSL,BSL",
        dist=distance_mm,
        distUnits="MM",
        **attributes,
    )


def _render_labels(expression: str, *settings: Markup, font_size: float, weight: int) -> Markup:
    halo = tag(
        "text-buffer",
        bufferDraw=1,
        bufferSize=0.8,
        bufferSizeUnits="MM",
        bufferColor=format_rgba(WHITE),
        bufferOpacity=1,
    )
    text = tag(
        "text-style",
        halo,
        fieldName=expression,
        isExpression=1,
        fontWeight=weight,
        fontSize=font_size,
        fontSizeUnit="Point",
        textColor=format_rgba(INK),
        textOpacity=1,
    )
    wrapping = tag(
        "text-format",
        autoWrapLength=22,
        useMaxLineLengthForAutoWrap=1,
        multilineAlign=ALIGN_TOWARDS_POINT,
    )
    return tag("labeling", tag("settings", text, wrapping, *settings), type="simple")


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
