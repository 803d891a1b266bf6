"""Figures as people read them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ..specs.model import Tool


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


def length(metres: float) -> str:
    return f"{number(metres / 1000)} km" if metres >= 1000 else f"{number(metres)} m"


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


def figures(tool: Tool, summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return the title and value of each figure that the tool declares and the run has."""
    return [
        (title.removesuffix(" (1 or 0)"), plain(summary[key]))
        for key, title in tool.numbers
        if summary.get(key) is not None
    ]
