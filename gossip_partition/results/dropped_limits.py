"""The limits of an earlier plan that a new run does not ask for."""

from __future__ import annotations

from typing import Any

from ..feedback import Feedback
from ..model.data import Layer
from ..naming import name_option
from ..planning.request import Request

LIMIT_OPTIONS = ("balance", "balance_within", "min_demand", "max_demand", "capacity_field")
RULE_OPTIONS = (*LIMIT_OPTIONS, "load", "connected")  # all that a plan's regions had to keep to


def warn_of_dropped_limits(regions: Layer, request: Request, feedback: Feedback) -> None:
    """Name the limits that `regions` were made with, and that the request lacks."""
    earlier = regions.made_with
    dropped = [name for name in RULE_OPTIONS if earlier.get(name) and not getattr(request, name)]
    if request.limits.balance:  # the one way to ask for it replaces the other
        dropped = [name for name in dropped if name not in ("balance", "balance_within")]
    if request.by_time:  # which refuses that option
        dropped = [name for name in dropped if name != "connected"]
    if dropped:
        listed = ", ".join(_describe_setting(name, earlier[name]) for name in dropped)
        feedback.warn(
            f"'{regions.name}' was made with {listed}. Limits do not carry over, so the new regions"
            " may break them: to keep them, ask for them again."
        )
    # Apart from their GeoPackage, regions tell only that they had limits.
    had_unknown_limits = "limits_met" in regions.columns and not earlier
    if had_unknown_limits and not any(getattr(request, name) for name in LIMIT_OPTIONS):
        feedback.warn(
            f"'{regions.name}' was made with limits. They do not carry over, so the new regions"
            f" may break them: to keep them, ask again for {name_option('balance_within')},"
            f" {name_option('max_demand')} or whichever they were."
        )


def _describe_setting(option: str, value: Any) -> str:
    if value is True:
        return name_option(option)
    if isinstance(value, list):
        value = ",".join(map(str, value))
    return f"{name_option(option)} {str(value).removesuffix('.0')}"
