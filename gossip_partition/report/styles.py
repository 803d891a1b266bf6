"""QGIS styles (QML) for result layers, in the form that QGIS 3.22 to 4 all read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..inputs.fields import spelling
from ..model.data import Layer, Outcome, python_values
from .colours import ACCENT, BORDER, HATCHED, INK, OUT_OF_REACH, PALETTE, region_colours
from .markup import tag
from .snapshots import colours_through_time
from .wording import region_names

# Above this many regions a legend entry for each is of no use, and slows QGIS down.
MOST_LEGEND_ENTRIES = 200
OPACITY = 0.5  # of a fill, through which the streets should show
DOT_MM = 1.5  # a point of demand
SMALLEST_LABELLED_MM = 8  # the width of a region's part on the screen


def style(
    outcome: Outcome, name: str, over_raster: bool = False, colours: Mapping[Any, str] | None = None
) -> str | None:
    """Return the QML for the layer `name` of an outcome, or None if it has no style.

    Regions that lie `over_raster`, or over whole areas, are outlines, so that those can be seen.
    """
    layer = outcome.layers.get(name)
    if layer is None or layer.geometries is None:
        return None
    if name == "depots":
        parts = [_depots(layer)]
    elif name == "uncovered":
        parts = [_uncovered(layer)]
    elif name in HATCHED:
        parts = [_hatched(HATCHED[name][0])]
    elif name == "against" or (name == "assignments" and layer.geometry_type == "MultiPolygon"):
        parts = [_single(_symbol(0, "fill", _fill(0.3) | {"style": "no", "outline_style": "dash"}))]
    elif not (colours := colours or _colours_by_id(outcome, layer)):
        return None
    else:
        regions = outcome.layers.get("regions")
        ids = python_values(regions.columns["region_id"]) if regions else []
        names = dict(zip(ids, region_names(regions) if regions else [], strict=True))
        parts = [_by_region(colours, names, *_look(outcome, name, len(colours), over_raster))]
    labelled = name in ("depots", "robots", "regions") and "region_id" in layer.columns
    if labelled and name == "regions":
        number = "'Region ' || \"region_id\""
        text = f'coalesce("name", {number})' if spelling("name", layer.columns) else number
        parts.append(_labels(text, per_part=True))
    elif labelled:
        parts.append(_labels('"region_id"'))
    if {"start", "end"} <= layer.columns.keys() and name in ("snapshots", "robots"):
        # Mode 2 takes a feature's time from a start field and an end field, the end excluded.
        # Bare fields would be compared as text in a GeoPackage, and spans that meet would overlap.
        span = {f"{name}Expression": f'to_datetime("{name}")' for name in ("start", "end")}
        parts.append(tag("temporal", enabled=1, mode=4, **span))
    return "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n" + tag(
        "qgis",
        *parts,
        version="3.22.0",
        styleCategories="Symbology|Labeling|Temporal",
        labelsEnabled=int(labelled),
    )


def _look(
    outcome: Outcome, name: str, count: int, over_raster: bool
) -> tuple[str, dict[str, Any], float]:
    """Return how a layer in the regions' colours is drawn: its kind, look and fill's opacity."""
    if name in ("robots", "assignments"):
        return "marker", _marker("circle", INK, INK, 3.2 if name == "robots" else DOT_MM), 1
    if name == "areas":
        return "fill", _fill(0.08), OPACITY
    width = 0.5 if count <= MOST_LEGEND_ENTRIES else 0.15
    if name == "regions" and (over_raster or "areas" in outcome.layers):
        return "fill", _fill(width) | {"style": "no", "outline_color": _rgba(INK)}, 1
    return "fill", _fill(width), OPACITY


def _colours_by_id(outcome: Outcome, layer: Layer) -> dict[Any, str]:
    """Return each region's colour, which it has in every layer that shows it."""
    snapshots = outcome.layers.get("snapshots")
    if snapshots is not None and {"region_id", "start"} <= snapshots.columns.keys():
        return colours_through_time(snapshots)
    regions = outcome.layers.get("regions", layer)
    if regions.geometries is None or "region_id" not in layer.columns:
        return {}
    ids = python_values(regions.columns["region_id"])
    return dict(zip(ids, region_colours(regions.geometries), strict=True))


def _by_region(
    colours: Mapping[Any, str],
    names: Mapping[Any, str],
    kind: str,
    look: dict[str, Any],
    opacity: float,
) -> str:
    """Return a renderer that draws each region in its colour."""
    classes: list[tuple[str, list[Any], str]]
    if len(colours) <= MOST_LEGEND_ENTRIES:
        classes = [(names.get(k, f"Region {k}"), [k], colour) for k, colour in colours.items()]
    else:
        members: dict[str, list[Any]] = {}
        for key, colour in colours.items():
            members.setdefault(colour, []).append(key)
        classes = [(f"{len(keys):,} regions", keys, colour) for colour, keys in members.items()]
    categories, symbols = [], []
    for index, (label, keys, colour) in enumerate(classes):
        several = [tag("val", value=key) for key in keys] if len(keys) > 1 else []
        one = {} if several else {"value": keys[0]}
        categories.append(
            tag("category", *several, symbol=index, label=label, render="true", **one)
        )
        symbols.append(_symbol(index, kind, {**look, "color": _rgba(colour, opacity)}))
    if kind == "marker" and look["size"] == DOT_MM:  # for demand that is in no region
        categories.append(
            tag("category", value="", symbol=len(symbols), label="Not counted", render="true")
        )
        symbols.append(_symbol(len(symbols), kind, {**look, "color": _rgba("#ffffff")}))
    return _categorised("region_id", categories, symbols)


def _depots(layer: Layer) -> str:
    placed = _marker("circle", INK, "#ffffff", 2.6 if len(layer) <= MOST_LEGEND_ENTRIES else 1.4)
    if not any(python_values(layer.columns.get("fixed", np.empty(0)))):
        return _single(_symbol(0, "marker", placed))
    categories = [
        tag("category", value=index, symbol=index, label=label, render="true")
        for index, label in enumerate(("New depot", "Existing depot"))
    ]
    fixed = _marker("square", ACCENT, "#ffffff", 2.8)
    symbols = [_symbol(0, "marker", placed), _symbol(1, "marker", fixed)]
    return _categorised('if("fixed", 1, 0)', categories, symbols)


def _uncovered(layer: Layer) -> str:
    """Return dots whose area is their demand, so that empty country does not drown the towns."""
    count = max(len(layer), 1)
    mean, mean_mm = layer.columns["demand"].sum() / count or 1, np.clip(40 / count**0.5, 0.5, 2)
    size = f'min({mean_mm:.2f} * sqrt("demand" / {mean:.6g}), 4)'
    look = _marker("circle", OUT_OF_REACH, OUT_OF_REACH, 1.1) | {"outline_style": "no"}
    return _single(_symbol(0, "marker", look, 0.6, size))


def _hatched(colour: str) -> str:
    hatched = {"style": "b_diagonal", "color": _rgba(colour), "outline_color": _rgba(colour)}
    return _single(_symbol(0, "fill", {**_fill(0.25), **hatched}))


def _fill(outline_mm: float) -> dict[str, Any]:
    return {
        "style": "solid",
        "color": _rgba(PALETTE[0]),
        "outline_style": "solid",
        "outline_color": _rgba(BORDER),
        "outline_width": outline_mm,
        "outline_width_unit": "MM",
        "joinstyle": "round",
    }


def _marker(shape: str, colour: str, outline: str, size_mm: float) -> dict[str, Any]:
    return {
        "name": shape,
        "color": _rgba(colour),
        "outline_color": _rgba(outline),
        "outline_width": round(size_mm / 8, 2),
        "outline_width_unit": "MM",
        "size": size_mm,
        "size_unit": "MM",
    }


def _labels(expression: str, per_part: bool = False) -> str:
    halo = tag(
        "text-buffer",
        bufferDraw=1,
        bufferSize=0.8,
        bufferSizeUnits="MM",
        bufferColor=_rgba("#ffffff"),
        bufferOpacity=0.9,
    )
    text = tag(
        "text-style",
        halo,
        fieldName=expression,
        isExpression=1,
        fontWeight=75,
        namedStyle="Bold",
        fontSize=8.5 if per_part else 7.5,
        fontSizeUnit="Point",
        textColor=_rgba(INK),
        textOpacity=1,
    )
    # Placement 6 tries the positions around a point in cartographers' order of preference.
    placement = tag("placement", placement=6, offsetType=1, dist=0.3, distUnits="MM", priority=5)
    rendering = tag("rendering", drawLabels=1)
    wrapped = tag("text-format", autoWrapLength=18, useMaxLineLengthForAutoWrap=1, multilineAlign=1)
    if per_part:  # around a point inside: fitting it to a detailed outline can take minutes
        placement = tag("placement", placement=0, centroidInside=1, priority=7)
        size = {"labelPerPart": 1, "minFeatureSize": SMALLEST_LABELLED_MM}
        rendering = tag("rendering", drawLabels=1, obstacle=0, **size)
    settings = tag("settings", text, wrapped, placement, rendering)
    return tag("labeling", settings, type="simple")


def _single(symbol: str) -> str:
    return tag("renderer-v2", tag("symbols", symbol), type="singleSymbol")


def _categorised(attribute: str, categories: Sequence[str], symbols: Sequence[str]) -> str:
    children = tag("categories", *categories), tag("symbols", *symbols)
    return tag("renderer-v2", *children, type="categorizedSymbol", attr=attribute)


def _symbol(
    index: int, kind: str, look: Mapping[str, Any], alpha: float = 1, size: str = ""
) -> str:
    options = [tag("Option", name=key, value=value, type="QString") for key, value in look.items()]
    drawing = {"class": "SimpleFill" if kind == "fill" else "SimpleMarker", "enabled": 1}
    rule = [
        tag("Option", name="active", value="true", type="bool"),
        tag("Option", name="expression", value=size, type="QString"),
        tag("Option", name="type", value=3, type="int"),  # an expression
    ]
    rules = tag(
        "Option", tag("Option", *rule, name="size", type="Map"), name="properties", type="Map"
    )
    sized = tag("data_defined_properties", tag("Option", rules, type="Map")) if size else None
    layer = tag("layer", tag("Option", *options, type="Map"), sized, **drawing)
    return tag("symbol", layer, name=index, type=kind, alpha=alpha, clip_to_extent=1)


def _rgba(colour: str, opacity: float = 1) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), round(255 * opacity)]))
