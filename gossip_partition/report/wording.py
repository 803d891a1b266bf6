"""Figures as people read them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ..inputs.fields import spelling
from ..model.data import Layer, python_values
from ..specs.model import Tool

SHARES = ("share", "covered", "imbalance", "off_target", "moved", "gap", "old_cover")
PEOPLE = ("demand", "unreached", "nearer", "reached", "target", "capacity", "gap_demand")
COLUMN_TITLES = {
    "region_id": "Region",
    "count": "Regions",
    "demand": "Demand",
    "share": "Share",
    "area_km2": "Area (km²)",
    "mean_m": "Mean distance",
    "rms_m": "RMS distance",
    "max_m": "Farthest ground",
    "far_m": "Farthest demand",
    "gap_demand": "In no region",
    "mean_min": "Mean time",
    "rms_min": "RMS time",
    "max_min": "Longest time",
    "unreached": "Unreached",
    "district": "District",
    "compact": "Compactness",
    "over_km2": "Overlap (km²)",
    "imbalance": "Imbalance",
    "parts": "Parts",
    "cost": "Cost",
    "covered": "Within reach",
    "nearer": "Nearer to another",
    "capacity": "Capacity",
    "target": "Target",
    "off_target": "Off target",
    "limits_met": "Within limits",
    "points": "Points",
    "name": "Name",
    "lon": "Longitude",
    "lat": "Latitude",
    "old_mean_m": "Mean distance before",
    "old_min": "Mean time before",
    "saved_m": "Off the overall mean",
    "saved_min": "Off the overall mean",
    "reached": "Newly within reach",
}


def number(value: float, digits: int = 3) -> str:
    """Return a number with thousands separators and, below 100, `digits` significant figures."""
    if not math.isfinite(value):
        return "–"
    if abs(value) >= 1e15 or 0 < abs(value) < 1e-4:
        return f"{value:.{digits}g}"
    if abs(value) >= 10 ** (digits - 1) or value == 0:
        return f"{value:,.0f}"
    text = f"{value:,.{digits - 1 - math.floor(math.log10(abs(value)))}f}"
    return text.rstrip("0").rstrip(".")


def people(value: float) -> str:
    """Return demand, which from ten up is in whole people."""
    return number(round(value) if 10 <= abs(value) < 1e15 else value)


def region_names(regions: Layer) -> list[str]:
    ids, field = python_values(regions.columns["region_id"]), spelling("name", regions.columns)
    names = python_values(regions.columns[field]) if field else [None] * len(ids)
    return [str(name or f"Region {key}") for key, name in zip(ids, names, strict=True)]


def short_names(regions: Layer) -> list[str]:
    """Return each region's name or, if that is only its number, the number."""
    ids = python_values(regions.columns["region_id"])
    pairs = zip(ids, region_names(regions), strict=True)
    return [str(key) if name == f"Region {key}" else name for key, name in pairs]


def length(metres: float) -> str:
    return f"{number(metres / 1000)} km" if metres >= 1000 else f"{number(metres)} m"


def minutes(value: float) -> str:
    return f"{number(value / 60)} h" if value >= 180 else f"{number(value)} min"


def trip(value: float, unit: str) -> str:
    """Return metres ("m") or minutes ("min")."""
    return length(value) if unit == "m" else minutes(value)


def service_reach(summary: Mapping[str, Any]) -> str:
    """Return the service distance or time, or "" if there is none."""
    asked = [unit for unit in ("m", "min") if summary.get(f"within_{unit}") is not None]
    return trip(summary[f"within_{asked[0]}"], asked[0]) if asked else ""


def percent(share: float) -> str:
    return f"{number(round(100 * share, 2))}%"


def plain(value: Any) -> str:
    """Return any value of a summary, a setting or a column as text."""
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, (int, float)):
        return number(value, 4)
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)


def column_title(name: str) -> str:
    return COLUMN_TITLES.get(name, name)


def cell(name: str, value: Any) -> str:
    """Return a value of the column `name`. Ids and the user's own attributes stay as they are."""
    if value is None:
        return plain(value)
    if (
        name not in COLUMN_TITLES
        or name in ("region_id", "district")
        or not isinstance(value, (int, float))
    ):
        return f"{value:.10g}" if isinstance(value, float) else str(value)
    if isinstance(value, bool):
        return plain(value)
    if name in PEOPLE:
        return people(value)
    if name in ("lon", "lat"):
        return f"{value:.5f}"
    if name == "off_target":
        return f"{100 * value:+.1f}%"
    if name in ("share", "covered", "imbalance"):
        return f"{100 * value:.1f}%" if value >= 0.001 else percent(value)
    return {"m": length, "min": minutes}.get(name.rpartition("_")[2], number)(value)


def figures(tool: Tool, summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return the title and value of each figure that the tool declares and the run has."""
    return [
        (title.removesuffix(" (1 or 0)"), plain(summary[key]))
        for key, title in tool.numbers
        if summary.get(key) is not None
    ]
