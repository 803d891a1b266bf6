"""The tables that are handed out, in a workbook or as a CSV file."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..inputs.fields import column
from ..model.data import Layer, Outcome, pick_rows, python_values
from ..results.attributes import with_attributes
from ..specs import TOOLS
from .headline import title
from .values import list_plain_values
from .wording import SHARE_FIELDS, region_names
from .workbook import DECIMAL, HEADING, PERCENT, PLAIN, WHOLE, Cell

SHEET_ORDER = ("regions", "depots", "assignments", "gains", "comparison", "sweep", "set_aside")
# The fields that are shown rounded, beside those that end in a unit.
ROUNDED_FIELDS = (
    "demand", "target", "capacity", "area_km2", "minutes", "unreached", "cost", "reached",
)  # fmt: skip


def sheets(outcome: Outcome) -> dict[str, list[list[Cell]]]:
    """Return the summary, and a sheet for each table that has rows."""
    tables = {name: _tabulate_layer(layer) for name, layer in _collect_tables(outcome).items()}
    return {"summary": _tabulate_summary(outcome), **tables}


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
    if "areas" in layers:
        layers.setdefault("assignments", layers["areas"])
    if "assignments" in layers and "regions" in layers:
        regions = layers["regions"]
        names = {"region": np.array(region_names(regions), object)}
        layers["assignments"] = _join_by_region_id(layers["assignments"], regions, names)
    for key in layers.keys() & {"regions", "depots"}:
        layers[key] = _put_id_and_name_first(layers[key])
    return {name: layers[name] for name in SHEET_ORDER if layers.get(name)}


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


def _tabulate_summary(outcome: Outcome) -> list[list[Cell]]:
    rows = [
        [Cell("Figure", HEADING), Cell("Value", HEADING)],
        [Cell("Title"), Cell(title(outcome))],
    ]
    for key, figure_title in TOOLS[outcome.tool].numbers:
        value = outcome.summary.get(key)
        if value is not None:
            caption = figure_title.removesuffix(" (1 or 0)")
            rows.append([Cell(caption), Cell(value, _choose_cell_style(key, [value]))])
    rows += [[Cell("Warning"), Cell(warning)] for warning in outcome.warnings]
    return rows


def _tabulate_layer(layer: Layer) -> list[list[Cell]]:
    columns = []
    for name, array in layer.columns.items():
        values = list_plain_values(array)
        style = _choose_cell_style(name, values)
        columns.append([Cell(name, HEADING), *(Cell(value, style) for value in values)])
    return [list(row) for row in zip(*columns, strict=True)]


def _choose_cell_style(field: str, values: list[Any]) -> int:
    if field in SHARE_FIELDS:
        return PERCENT
    if field.endswith("_m"):
        return WHOLE
    if field not in ROUNDED_FIELDS and not field.endswith("_min"):
        return PLAIN
    numbers = [value for value in values if isinstance(value, (int, float))]
    needs_decimals = max(numbers, default=0) < 100 and any(value % 1 for value in numbers)
    return DECIMAL if needs_decimals else WHOLE
