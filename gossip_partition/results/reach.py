"""What a summary says of trips and coverage, whether in metres or in minutes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..feedback import Feedback, amount
from ..spaces.figures import ServiceLimit

# A service distance under so many metres, that covers under this share, was probably meant in km.
SUSPECT_METRES = 100
SUSPECT_COVERAGE = 1e-3


def reach_summary(service_limit: ServiceLimit | None) -> dict[str, float | None]:
    """Return the service distance and the service time, of which at most one is set."""
    summary: dict[str, float | None] = {"within_m": None, "within_min": None}
    if service_limit is not None:
        summary[f"within_{service_limit.unit}"] = service_limit.length
    return summary


def mean_trip(summary: Mapping[str, Any]) -> str:
    """Return a clause for the log that gives the mean trip."""
    if "mean_min" in summary:
        return f"the mean travel time to a depot is {summary['mean_min']:,.1f} min"
    return f"the mean distance to a depot is {summary['mean_m']:,.0f} m"


def review_reach(summary: Mapping[str, Any], feedback: Feedback) -> None:
    """Warn of demand that reaches no depot, and of a service distance that looks like km."""
    unreached = summary.get("unreached")
    if unreached:
        rounded = round(unreached) if unreached >= 10 else unreached
        feedback.warn(
            f"A demand of {amount(rounded)} ({unreached / summary['demand']:.2%}) can reach no"
            " depot of its own. It is counted with its region, shown as 'unreached', and left out"
            " of the times."
        )
    within_m = summary["within_m"]
    if within_m is not None and within_m < SUSPECT_METRES and summary["covered"] < SUSPECT_COVERAGE:
        feedback.warn(f"Next to nobody is within {within_m:g} m: that distance is in metres.")
