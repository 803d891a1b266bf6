"""How each result layer looks in QGIS."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..model.data import Layer, Outcome, python_values
from ..results.colours import index_colours_by_id
from ..results.demand_dots import DEMAND_DOTS
from . import qml
from .colours import (
    DEMAND_DOT,
    EXISTING_DEPOT,
    FILL_OPACITY,
    HATCHED,
    INK,
    NEW_DEPOT,
    OUT_OF_REACH,
    WHITE,
)
from .labels import choose_depot_mm, style_labels
from .markup import Markup, tag
from .qml import Symbol, format_rgba
from .scene import describe_dot, list_fixed
from .vocabulary import Vocabulary
from .wording import region_names

# Above this many regions a legend entry for each is of no use, and slows QGIS down.
MOST_LEGEND_ENTRIES = 200
DEMAND_POINT_MM = 1.6
POINT_BRIGHTNESS = 0.6  # of its region's colour, in which a point would hardly show
ROBOT_MM = 3.2
# Samples of a raster lie on lattices, which show as stripes unless each moves by up to 0.5 mm.
SCATTER = "array(randf(-0.5, 0.5, 2 * $id + 2), randf(-0.5, 0.5, 2 * $id + 3))"
DEMAND_DOT_MM = 0.5
DEMAND_DOT_OPACITY = 0.45  # so that dots darken a town without blotting it out


class _LegendEntry(NamedTuple):
    label: str
    region_ids: list[Any]
    colour: str


def style(outcome: Outcome, name: str, colours: Mapping[Any, str] | None = None) -> str | None:
    """Return the QML for the layer `name` of an outcome, or None if it has no style.

    Regions that lie over whole areas are outlines, so that those can be seen. A draft, which
    is still being edited, gives its own `colours`.
    """
    layer = outcome.layers.get(name)
    if layer is None or layer.geometries is None:
        return None
    words = Vocabulary.of(outcome.settings, outcome.tool)
    labels = style_labels(outcome, name, depots_move=colours is not None)
    if name == "depots":
        renderer = _style_depots(layer, words)
    elif name == "uncovered":
        renderer = _style_uncovered(layer, is_sampled=DEMAND_DOTS in outcome.layers)
    elif name == DEMAND_DOTS:
        renderer = _style_demand_dots(layer, words)
    elif name in HATCHED:
        renderer = _style_hatching(HATCHED[name].colour)
    elif name == "against" or (name == "assignments" and layer.geometry_type == "MultiPolygon"):
        dashed_outline = Symbol.fill(0.3).with_properties(style="no", outline_style="dash")
        renderer = qml.render_single_symbol(dashed_outline)
    else:
        colours = colours or _find_colours_by_id(outcome, layer)
        if not colours:
            return None
        renderer = _style_by_region(outcome, name, colours, words)
    is_animated = name in ("snapshots", "robots") and {"start", "end"} <= layer.columns.keys()
    time_span = qml.render_time_span() if is_animated else None
    return qml.render_document(renderer, labels, time_span)


def _find_colours_by_id(outcome: Outcome, layer: Layer) -> dict[Any, str]:
    """Return each region's colour, which it has in every layer that shows it."""
    regions = outcome.layers.get("regions", layer)
    if regions.geometries is None or "region_id" not in layer.columns:
        return {}
    return index_colours_by_id(regions)


def _style_by_region(
    outcome: Outcome, name: str, colours: Mapping[Any, str], words: Vocabulary
) -> Markup:
    """Return a renderer that draws each feature of the layer `name` in its region's colour."""
    outline_mm = 0.3 if len(colours) <= MOST_LEGEND_ENTRIES else 0.15
    opacity: float = 1
    if name == "robots":
        symbol = Symbol.marker("circle", INK, outline_colour=INK, size_mm=ROBOT_MM)
    elif name == "assignments":
        symbol = Symbol.marker("circle", INK, outline_colour=WHITE, size_mm=DEMAND_POINT_MM)
    elif name == "regions" and "areas" in outcome.layers:
        symbol = Symbol.fill(outline_mm).with_properties(style="no", outline_color=format_rgba(INK))
    else:
        symbol = Symbol.fill(0.08 if name == "areas" else outline_mm)
        opacity = FILL_OPACITY

    entries = _list_legend_entries(outcome.layers.get("regions"), colours, words)
    if name == "assignments":
        entries = [entry._replace(colour=_darken(entry.colour)) for entry in entries]
    categories = [_render_category(index, entry) for index, entry in enumerate(entries)]
    symbols = [
        symbol.with_properties(color=format_rgba(entry.colour, opacity)) for entry in entries
    ]
    if name == "assignments":  # a last category, for demand that is in no region
        categories.append(
            tag("category", value="", symbol=len(symbols), label="Not counted", render="true")
        )
        symbols.append(
            symbol.with_properties(color=format_rgba(WHITE), outline_color=format_rgba(INK))
        )
    return qml.render_categories("region_id", categories, symbols)


def _darken(colour: str) -> str:
    return "#" + bytes(round(POINT_BRIGHTNESS * part) for part in bytes.fromhex(colour[1:])).hex()


def _list_legend_entries(
    regions: Layer | None, colours: Mapping[Any, str], words: Vocabulary
) -> list[_LegendEntry]:
    """Return an entry for each region or, if there are too many, for each colour."""
    if len(colours) > MOST_LEGEND_ENTRIES:
        ids_of_colour: dict[str, list[Any]] = {}
        for region_id, colour in colours.items():
            ids_of_colour.setdefault(colour, []).append(region_id)
        return [
            _LegendEntry(f"{len(ids):,} {words.regions}", ids, colour)
            for colour, ids in ids_of_colour.items()
        ]
    name_of_id = {}
    if regions:
        ids = python_values(regions.columns["region_id"])
        name_of_id = dict(zip(ids, region_names(regions), strict=True))
    return [
        _LegendEntry(
            words.name_region(name_of_id.get(region_id, f"Region {region_id}")), [region_id], colour
        )
        for region_id, colour in colours.items()
    ]


def _render_category(index: int, entry: _LegendEntry) -> Markup:
    attributes = {"symbol": index, "label": entry.label, "render": "true"}
    if len(entry.region_ids) == 1:
        return tag("category", **attributes, value=entry.region_ids[0])
    values = [tag("val", value=region_id) for region_id in entry.region_ids]
    return tag("category", *values, **attributes)


def _style_depots(layer: Layer, words: Vocabulary) -> Markup:
    """Return new depots as the boldest marks on the map, and existing ones as plainer squares."""
    is_fixed = list_fixed(layer)
    new_mm = choose_depot_mm(int(np.count_nonzero(~is_fixed)))
    if not is_fixed.any():
        return qml.render_single_symbol(Symbol.marker("circle", NEW_DEPOT, WHITE, new_mm))
    new = Symbol.marker("circle", NEW_DEPOT, WHITE, new_mm + 0.8)
    existing = Symbol.marker("square", EXISTING_DEPOT, WHITE, 0.7 * choose_depot_mm(len(layer)))
    categories = [
        tag("category", value=index, symbol=index, label=words.say(label), render="true")
        for index, label in enumerate(("New depot", "Existing depot"))
    ]
    return qml.render_categories('if("fixed", 1, 0)', categories, [new, existing], 'NOT "fixed"')


def _style_demand_dots(layer: Layer, words: Vocabulary) -> Markup:
    dot = Symbol.marker("circle", DEMAND_DOT, DEMAND_DOT, DEMAND_DOT_MM)
    dot = dot.with_properties(color=format_rgba(DEMAND_DOT, DEMAND_DOT_OPACITY), outline_style="no")
    category = tag("category", value=0, symbol=0, label=describe_dot(layer, words), render="true")
    return qml.render_categories("0", [category], [dot])


def _style_uncovered(layer: Layer, *, is_sampled: bool) -> Markup:
    """Return dots whose area is their demand, so that empty country does not hide the towns."""
    count = max(len(layer), 1)
    mean_demand = layer.columns["demand"].sum() / count or 1
    mean_size_mm = np.clip(40 / count**0.5, 0.7, 2.4)
    size = f'min({mean_size_mm:.2f} * sqrt("demand" / {mean_demand:.6g}), 4)'
    dot = Symbol.marker("circle", OUT_OF_REACH, outline_colour=WHITE, size_mm=1.6)
    dot = dot.with_properties(outline_width=0.1)
    expressions = {"size": size, "offset": SCATTER} if is_sampled else {"size": size}
    return qml.render_single_symbol(replace(dot, expressions=expressions))


def _style_hatching(colour: str) -> Markup:
    rgba = format_rgba(colour)
    symbol = Symbol.fill(0.25).with_properties(style="b_diagonal", color=rgba, outline_color=rgba)
    return qml.render_single_symbol(symbol)
