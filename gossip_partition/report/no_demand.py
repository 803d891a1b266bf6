"""What the demand is when none was given, so that it is not mistaken for people."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import shapely

from ..feedback import Feedback
from ..specs.model import Tool


def describe_default_demand(tool: str, settings: Mapping[str, Any]) -> str | None:
    """Return what counts as demand in a run with these settings, or None if some was given."""
    has_demand = any(settings.get(key) is not None for key in ("density", "demand", "weight"))
    if has_demand or not settings:
        return None
    return "number of areas" if tool == "group" else "area in km²"


def warn_of_no_demand(tool: Tool, values: Mapping[str, Any], feedback: Feedback) -> None:
    """Warn that no demand was given. This is for dialogs, where an input is easily overlooked."""
    if all(values.get(key) is None for key in ("boundary", "input", "areas")):
        return  # the simulator's synthetic rectangle, which takes no demand
    shapes = getattr(values.get("boundary"), "geometries", ())
    if shapes is None or (len(shapes) and shapely.get_dimensions(shapes).max() == 0):
        return  # the boundary is a table or points of customers, who are the demand
    if default_demand := describe_default_demand(tool.name, values):
        feedback.warn(
            f"No demand was given, so the demand is the {default_demand}. To plan for people or"
            " customers, choose a demand raster or a demand layer."
        )
