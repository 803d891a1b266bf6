"""The tables that are handed out, in a workbook or as a CSV file."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..inputs.fields import column
from ..model.data import Layer, Outcome, picked, python_values
from ..results.attributes import with_attributes
from ..specs import TOOLS
from .headline import title
from .wording import SHARES, region_names
from .workbook import DECIMAL, HEAD, PERCENT, PLAIN, WHOLE, Cell

SHEETS = ("regions", "depots", "assignments", "gains", "comparison", "sweep", "set_aside")
MEASURED = ("demand", "target", "capacity", "area_km2", "minutes", "unreached", "cost", "reached")


def sheets(outcome: Outcome) -> dict[str, list[list[Cell]]]:
    """Return the summary, and a sheet for each table that has rows."""
    summary, found = outcome.summary, tables(outcome)
    rows = [[Cell("Figure", HEAD), Cell("Value", HEAD)], [Cell("Title"), Cell(title(outcome))]]
    rows += [
        [Cell(text.removesuffix(" (1 or 0)")), Cell(summary[key], _style(key, [summary[key]]))]
        for key, text in TOOLS[outcome.tool].numbers
        if summary.get(key) is not None
    ]
    rows += [[Cell("Warning"), Cell(warning)] for warning in outcome.warnings]
    return {"summary": rows} | {name: _rows(layer) for name, layer in found.items()}


def tables(outcome: Outcome) -> dict[str, Layer]:
    """Return the tables. Whole areas are assignments too, and each has its region's name."""
    layers = dict(outcome.layers)
    if "areas" in layers:
        layers.setdefault("assignments", layers["areas"])
    if "assignments" in layers and "regions" in layers:
        layers["assignments"] = _beside(
            layers["assignments"],
            layers["regions"],
            region=np.array(region_names(layers["regions"]), object),
        )
    for key in layers.keys() & {"regions", "depots"}:
        columns = layers[key].columns
        order = sorted(columns, key=lambda name: name.lower() not in ("region_id", "name"))
        layers[key] = replace(layers[key], columns={name: columns[name] for name in order})
    return {name: layers[name] for name in SHEETS if layers.get(name)}


def main_table(outcome: Outcome) -> Layer:
    """Return who belongs where; or else the sweep, or the regions with their depots' places."""
    found = tables(outcome)
    for name in ("assignments", "sweep"):
        if name in found:
            return found[name]
    regions, depots = found["regions"], found.get("depots")
    if depots is None:
        return regions
    return _beside(regions, depots, lon=column(depots, "lon"), lat=column(depots, "lat"))


def _beside(layer: Layer, other: Layer, **fields: Any) -> Layer:
    """Return a layer with fields of the `other`, by `region_id` and next to it."""
    row = {key: index for index, key in enumerate(python_values(other.columns["region_id"]))}
    rows = np.array([row.get(key, -1) for key in python_values(layer.columns["region_id"])], int)
    added = Layer("", {name: picked(values, rows) for name, values in fields.items()})
    columns = with_attributes(layer, added, np.arange(len(layer))).columns
    order = ["region_id", *list(columns)[-len(fields) :], *columns]
    return replace(layer, columns={name: columns[name] for name in order})


def _rows(layer: Layer) -> list[list[Cell]]:
    columns = []
    for name, stored in layer.columns.items():
        values = python_values(stored)
        style = _style(name, values)
        columns.append([Cell(name, HEAD), *(Cell(value, style) for value in values)])
    return [list(row) for row in zip(*columns, strict=True)]


def _style(name: str, values: list[Any]) -> int:
    if name in SHARES:
        return PERCENT
    if name not in MEASURED and not name.endswith(("_m", "_min")):
        return PLAIN
    numbers = [value for value in values if isinstance(value, (int, float))]
    small = max(numbers, default=0) < 100 and any(value % 1 for value in numbers)
    return DECIMAL if small and not name.endswith("_m") else WHOLE
