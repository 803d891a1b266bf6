"""What a summary says of trips and coverage, whether in metres or in minutes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..feedback import Feedback, amount
from ..inputs.fields import column
from ..model.data import Layer, python_values
from ..spaces.figures import ServiceLimit

# A service distance under so many metres, that covers under this share, was probably meant in km.
SUSPECT_METRES = 100
SUSPECT_COVERAGE = 1e-3
# Trips start from cells, which share out a region's demand a little differently from its outline.
EXPLAINED_TOLERANCE = 0.01
MOST_NAMED = 6  # regions in one message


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


def warn_of_unserved(regions: Layer, field: str, total: float, feedback: Feedback) -> None:
    """Warn of these regions, which have no depot. They go by their values of `field`."""
    if not len(regions):
        return
    labels = python_values(column(regions, field))[:MOST_NAMED]
    names = ", ".join(f"'{label}'" for label in labels)
    if len(regions) > MOST_NAMED:
        names += f" and {len(regions) - MOST_NAMED:,} more"
    subject = "1 region has" if len(regions) == 1 else f"{len(regions):,} regions have"
    demand = regions.columns["demand"].sum()
    feedback.warn(
        f"{subject} no depot ({field}: {names}). A demand of {_format_demand(demand)}"
        f" ({demand / total:.1%}) there is not served: it is shown as 'unreached', counts as not"
        " covered, and is left out of the distances and times."
    )


def _format_demand(demand: float) -> str:
    return amount(round(demand) if demand >= 10 else demand)


def review_reach(summary: Mapping[str, Any], feedback: Feedback, explained: float = 0.0) -> None:
    """Warn of demand that reaches no depot, and of a service distance that looks like km.

    So much of that demand is `explained` by another warning.
    """
    unreached = summary.get("unreached", 0.0) - explained
    if unreached > EXPLAINED_TOLERANCE * explained:
        feedback.warn(
            f"A demand of {_format_demand(unreached)} ({unreached / summary['demand']:.2%}) can"
            " reach no depot of the same region. This is counted in the totals, shown as"
            " 'unreached', and left out of the times."
        )
    within_m = summary["within_m"]
    if within_m is not None and within_m < SUSPECT_METRES and summary["covered"] < SUSPECT_COVERAGE:
        feedback.warn(f"Next to nobody is within {within_m:g} m: that distance is in metres.")
