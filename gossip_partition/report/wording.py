"""Numbers, units and region names, formatted for people to read."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..inputs.fields import spelling
from ..model.data import Layer, python_values
from .units import Unit, choose_unit


def format_number(value: float, digits: int = 3) -> str:
    """Return a number with thousands separators and, below 100, `digits` significant figures."""
    if not math.isfinite(value):
        return "–"
    if abs(value) >= 1e15 or 0 < abs(value) < 1e-4:
        return f"{value:.{digits}g}"
    if abs(value) >= 10 ** (digits - 1) or value == 0:
        return f"{value:,.0f}"
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    return f"{value:,.{decimals}f}".rstrip("0").rstrip(".")


def people(value: float) -> str:
    """Return demand as text. From ten up it is rounded to a whole number."""
    return format_number(round(value) if 10 <= abs(value) < 1e15 else value)


def format_in_unit(trip: float, unit: Unit) -> str:
    return f"{format_number(trip / unit.size)} {unit.symbol}"


def format_trips(trips: Sequence[float], stored_unit: str) -> list[str]:
    """Return metres ("m") or minutes ("min") that are read together, all in one unit."""
    unit = choose_unit(trips, stored_unit)
    return [format_in_unit(trip, unit) for trip in trips]


def format_trip(trip: float, stored_unit: str) -> str:
    return format_trips([trip], stored_unit)[0]


def format_length(metres: float) -> str:
    return format_trip(metres, "m")


def format_service_limit(summary: Mapping[str, Any]) -> str:
    """Return the service distance or time, or "" if there is none."""
    for unit in ("m", "min"):
        limit = summary.get(f"within_{unit}")
        if limit is not None:
            return format_trip(limit, unit)
    return ""


def format_percent(share: float) -> str:
    return f"{format_number(round(100 * share, 2))}%"


def format_value(value: Any) -> str:
    """Return any value of a summary, a setting or a column as text."""
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, (int, float)):
        return format_number(value, digits=4)
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return str(value)


def region_names(regions: Layer) -> list[str]:
    """Return each region's name, or "Region 3" for one that has none."""
    ids = python_values(regions.columns["region_id"])
    name_field = spelling("name", regions.columns)
    names = python_values(regions.columns[name_field]) if name_field else [None] * len(ids)
    return [str(name or f"Region {region_id}") for region_id, name in zip(ids, names, strict=True)]


def short_region_names(regions: Layer) -> list[str]:
    """Return each region's name, or just "3" for one that has none."""
    ids = python_values(regions.columns["region_id"])
    return [
        str(region_id) if name == f"Region {region_id}" else name
        for region_id, name in zip(ids, region_names(regions), strict=True)
    ]
