"""What the demand is when none was given, so that it is not mistaken for people."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import shapely

from ..feedback import Feedback
from ..specs.model import Tool


def stand_in(tool: str, settings: Mapping[str, Any]) -> str | None:
    """Return what counts as demand in a run with these settings, or None if some was given."""
    if not settings or any(
        settings.get(key) is not None for key in ("density", "demand", "weight")
    ):
        return None
    return "number of areas" if tool == "group" else "area in km²"


def warn_of_no_demand(tool: Tool, values: Mapping[str, Any], feedback: Feedback) -> None:
    """Warn in a dialog, where an input is easily overlooked. A made-up territory has no demand."""
    has_ground = any(values.get(key) is not None for key in ("boundary", "input", "areas"))
    shapes = getattr(values.get("boundary"), "geometries", ())
    if shapes is None or (len(shapes) and shapely.get_dimensions(shapes).max() == 0):
        return  # a list of customers, which is the demand
    if has_ground and (counted := stand_in(tool.name, values)):
        feedback.warn(
            f"No demand was given, so the demand is the {counted}. To plan for people or"
            " customers, choose a demand raster or a demand layer."
        )
