"""The tables that are handed out, in a workbook or as a CSV file.

In a workbook, a heading holds the field's name, which programs read, and shows its title.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..inputs.fields import column
from ..model.data import Layer, Outcome, pick_rows, python_values
from ..results.attributes import with_attributes
from ..specs import TOOLS
from .cell_styles import HEADING, PARAGRAPH, PERCENT, PLAIN, Style, show_as, show_decimals
from .columns import (
    FIELD_TITLES,
    MOST_DECIMALS,
    Measure,
    are_numbers,
    count_decimals,
    find_title,
    write_title,
)
from .headline import describe_outcome, title
from .summary import Figure, list_figures
from .values import list_plain_values
from .vocabulary import PLAIN_WORDS, Vocabulary
from .wording import region_names
from .workbook import Cell

SHEET_ORDER = ("regions", "depots", "assignments", "gains", "comparison", "sweep", "set_aside")


def sheets(outcome: Outcome) -> dict[str, list[list[Cell]]]:
    """Return the summary, a sheet for each table that has rows, and the key to their headings."""
    words = Vocabulary.of(outcome.settings, outcome.tool)
    tables = _collect_tables(outcome)
    return {
        "summary": _tabulate_summary(outcome, words),
        **{key: _tabulate_layer(key, layer, outcome, words) for key, layer in tables.items()},
        "fields": _tabulate_fields(tables, words),
    }


def main_table(outcome: Outcome) -> Layer:
    """Return the assignments; or else the sweep, or the regions with their depots' coordinates."""
    tables = _collect_tables(outcome)
    for name in ("assignments", "sweep"):
        if name in tables:
            return tables[name]
    if "depots" not in tables:
        return tables["regions"]
    depots = tables["depots"]
    coordinates = {"lon": column(depots, "lon"), "lat": column(depots, "lat")}
    return _join_by_region_id(tables["regions"], depots, coordinates)


def _collect_tables(outcome: Outcome) -> dict[str, Layer]:
    """Return the tables. Whole areas are assignments too, and each has its region's name."""
    layers = dict(outcome.layers)
    words = Vocabulary.of(outcome.settings, outcome.tool)
    for key in layers.keys() & {"regions", "depots", "gains"}:
        layers[key] = _reword_names(layers[key], words)
    if "areas" in layers:
        layers.setdefault("assignments", layers["areas"])
    if "assignments" in layers and "regions" in layers:
        regions = layers["regions"]
        names = {"region": np.array(region_names(regions), object)}
        layers["assignments"] = _join_by_region_id(layers["assignments"], regions, names)
    for key in layers.keys() & {"regions", "depots"}:
        layers[key] = _put_id_and_name_first(layers[key])
    return {name: layers[name] for name in SHEET_ORDER if layers.get(name)}


def _reword_names(layer: Layer, words: Vocabulary) -> Layer:
    if "name" not in layer.columns or words.region == PLAIN_WORDS.region:
        return layer
    names = [
        words.name_region(name) if isinstance(name, str) else name
        for name in python_values(layer.columns["name"])
    ]
    return replace(layer, columns={**layer.columns, "name": np.array(names, object)})


def _put_id_and_name_first(layer: Layer) -> Layer:
    order = sorted(layer.columns, key=lambda name: name.lower() not in ("region_id", "name"))
    return replace(layer, columns={name: layer.columns[name] for name in order})


def _join_by_region_id(layer: Layer, other: Layer, fields: dict[str, Any]) -> Layer:
    """Return `layer` with `region_id` first, then `fields`, whose rows are those of `other`."""
    other_ids = python_values(other.columns["region_id"])
    row_of_id = {region_id: row for row, region_id in enumerate(other_ids)}
    ids = python_values(layer.columns["region_id"])
    other_rows = np.array([row_of_id.get(region_id, -1) for region_id in ids], int)
    added = Layer("", {name: pick_rows(values, other_rows) for name, values in fields.items()})
    columns = with_attributes(layer, added, np.arange(len(layer))).columns
    added_names = list(columns)[-len(fields) :]  # numbered, where the layer had such a name
    order = ["region_id", *added_names, *columns]
    return replace(layer, columns={name: columns[name] for name in order})


def _tabulate_summary(outcome: Outcome, words: Vocabulary) -> list[list[Cell]]:
    rows = [
        [Cell("Figure", HEADING), Cell("Value", HEADING)],
        [Cell("Title"), Cell(title(outcome))],
    ]
    if findings := describe_outcome(outcome):
        rows.append([Cell("In short"), Cell(findings, PARAGRAPH)])
    for figure in list_figures(outcome):
        caption = _make_caption(figure, outcome, words)
        style = _choose_style([figure.value], figure.title.measure)
        rows.append([caption, Cell(figure.value, style._replace(alignment="left"))])
    for warning in outcome.warnings:
        rows.append([Cell("Warning"), Cell(words.say_message(warning), PARAGRAPH)])
    return rows


def _make_caption(figure: Figure, outcome: Outcome, words: Vocabulary) -> Cell:
    """Return the cell that names a figure. It holds the tool's title for it, whatever it shows."""
    declared = dict(TOOLS[outcome.tool].numbers)[figure.key].removesuffix(" (1 or 0)")
    held = replace(words, weight=None).say(declared)
    return Cell(held, show_as(write_title(figure.title, words)))


def _tabulate_layer(
    key: str, layer: Layer, outcome: Outcome, words: Vocabulary
) -> list[list[Cell]]:
    quantities = [words.weight, *(outcome.settings.get("load") or ())]  # fields of the user's
    demand = python_values(layer.columns["demand"]) if "demand" in layer.columns else []
    columns = []
    for field, array in layer.columns.items():
        values = list_plain_values(array)
        field_title = find_title(field, values, key)
        if field_title is None:
            heading = Cell(field, HEADING)
            is_quantity = field in quantities and are_numbers(values)
            style = _choose_style(values, Measure.NUMBER) if is_quantity else PLAIN
        else:
            heading = Cell(field, show_as(write_title(field_title, words), HEADING))
            style = _choose_style(values, field_title.measure, demand)
        columns.append([heading, *(Cell(value, style) for value in values)])
    rows = [list(row) for row in zip(*columns, strict=True)]
    if key == "comparison":
        rows[1:] = [_style_compared_figure(row, words) for row in rows[1:]]
    return rows


def _style_compared_figure(row: list[Cell], words: Vocabulary) -> list[Cell]:
    """Return a row of the comparison, where it is the row that has a title and a unit."""
    key, *values = (cell.value for cell in row)
    figure_title = FIELD_TITLES[key]
    style = _choose_style(values[:2], figure_title.measure)
    caption = Cell(key, show_as(write_title(figure_title, words)))
    return [caption, *(Cell(value, style) for value in values)]


def _tabulate_fields(tables: dict[str, Layer], words: Vocabulary) -> list[list[Cell]]:
    """Return which field stands behind each heading of ours."""
    rows = [[Cell(heading, HEADING) for heading in ("Sheet", "Heading", "Field")]]
    for key, layer in tables.items():
        for field, array in layer.columns.items():
            if field in FIELD_TITLES and (found := find_title(field, python_values(array), key)):
                rows.append([Cell(key), Cell(write_title(found, words)), Cell(field)])
    return rows


def _choose_style(values: list[Any], measure: Measure, demand: Sequence[Any] = ()) -> Style:
    if measure is Measure.SHARE:
        return PERCENT
    if measure is Measure.LABEL or not are_numbers(values):
        return PLAIN
    decimals = count_decimals(values, measure, demand)
    return show_decimals(decimals) if decimals <= MOST_DECIMALS else PLAIN
