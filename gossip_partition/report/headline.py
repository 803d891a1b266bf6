"""The top of the report: a title, a few sentences and a few figures.

Each `describe_` function returns whole sentences, or "" if the outcome has nothing to say there.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..model.data import Outcome
from .charts import float_column, trip_quantile
from .no_demand import describe_default_demand
from .wording import (
    format_duration,
    format_length,
    format_number,
    format_percent,
    format_service_limit,
    format_trip,
    people,
)

QUANTITY_OF_UNIT = {"m": "distance", "min": "time"}
NEARLY_EQUAL = 0.05  # regions within this share of the mean demand are described as equal
PROVEN_GAP = 1e-7  # a smaller gap between a plan and its bound is rounding error


class Card(NamedTuple):
    """A headline figure."""

    value: str
    caption: str


def title(outcome: Outcome) -> str:
    """Return the user's title, or else what the result is."""
    return outcome.settings.get("title") or _compose_default_title(outcome)


def _compose_default_title(outcome: Outcome) -> str:
    if "sweep" in outcome.layers:
        return "How many regions?"
    count = len(outcome.layers.get("regions", ()))
    new_count = len(outcome.layers.get("gains", ()))
    if new_count:
        new_depots = "1 new depot" if new_count == 1 else f"{new_count:,} new depots"
        return f"{new_depots} beside {len(outcome.layers['depots']) - new_count:,} existing"
    regions = "1 region" if count == 1 else f"{count:,} regions"
    settings = outcome.settings
    asked_for_balance = settings.get("balance") or settings.get("balance_within")
    if asked_for_balance and count > 1 and outcome.tool != "score":
        loads = " and ".join(name.lstrip("@") for name in settings.get("load") or ["demand"])
        return f"{regions}, balanced by {loads}"
    return regions


def list_cards(outcome: Outcome) -> list[Card]:
    """Return the headline figures that the outcome has."""
    summary = dict(outcome.summary)
    if "sweep" in outcome.layers:
        summary |= _read_figures_at_best_count(outcome)
    summary["unreached"] = summary.get("unreached") or None  # a card only if there is any
    trip_figures: list[tuple[str, Callable[[float], str], str]]
    if "mean_min" in summary:
        trip_figures = [
            ("mean_min", format_duration, "mean time to a depot"),
            ("max_min", format_duration, "longest time to a depot"),
        ]
    else:
        trip_figures = [
            ("mean_m", format_length, "mean distance to a depot"),
            ("far_m", format_length, "farthest demand from its depot"),
        ]
    demand_caption = describe_default_demand(outcome.tool, outcome.settings) or "total demand"
    figures = [
        ("best_count", format_number, "regions meet the target"),
        ("count", format_number, "regions"),
        ("demand", people, demand_caption),
        *trip_figures,
        ("moved", format_percent, "of demand changed region"),
        ("covered", format_percent, f"of demand within {format_service_limit(summary)}"),
        ("unreached", people, "can reach no depot"),
        ("nearer", people, "have a nearer depot than their own"),
    ]
    return [
        Card(format_figure(summary[key]), caption)
        for key, format_figure, caption in figures
        if summary.get(key) is not None
    ]


def _read_figures_at_best_count(outcome: Outcome) -> dict[str, float]:
    """Return a sweep's figures for the number of regions that meets its target, if one does."""
    table = outcome.layers["sweep"]
    rows = np.flatnonzero(float_column(table, "count") == outcome.summary.get("best_count"))
    if not len(rows):
        return {}
    names = {"mean_m", "mean_min", "covered"} & table.columns.keys()
    return {name: float_column(table, name)[rows[-1]] for name in names}


def describe_outcome(outcome: Outcome) -> str:
    """Return the report's opening paragraph."""
    if "sweep" in outcome.layers:
        sentences = [_describe_sweep(outcome)]
    else:
        sentences = [
            _describe_unserved(outcome),
            _describe_gains(outcome),
            _describe_changes(outcome),
            _describe_optimality(outcome),
            describe_spread(outcome),
            describe_demand(outcome),
            _describe_limits(outcome),
        ]
    if default_demand := describe_default_demand(outcome.tool, outcome.settings):
        sentences.append(f"No demand was given, so the demand is the {default_demand}.")
    return " ".join(filter(None, sentences))


def describe_spread(outcome: Outcome) -> str:
    spread = outcome.spread
    if spread is None or not len(spread.length):
        return ""
    median = trip_quantile(spread, 0.5)
    if median is None:
        return ""
    half = f"Half of the demand is within {format_trip(median, spread.unit)} of its depot"
    ninth_decile = trip_quantile(spread, 0.9)
    if ninth_decile is None:
        return f"{half}."
    return f"{half}, and 90% within {format_trip(ninth_decile, spread.unit)}."


def describe_demand(outcome: Outcome) -> str:
    regions = outcome.layers.get("regions")
    if regions is None:
        return ""
    demand = float_column(regions, "demand")
    demand = demand[np.isfinite(demand)]
    if len(demand) < 2 or not demand.any():
        return ""
    mean = demand.mean()
    imbalance = np.abs(demand / mean - 1).max()
    if imbalance < NEARLY_EQUAL:
        margin = format_percent(max(imbalance, 1e-4))  # never "0%"
        return f"Each region holds a demand of {people(mean)}, to within {margin}."
    return f"Demand per region runs from {people(demand.min())} to {people(demand.max())}."


def _describe_sweep(outcome: Outcome) -> str:
    summary = outcome.summary
    trend = _describe_sweep_trend(outcome)
    service_limit = format_service_limit(summary)
    if summary.get("target") is None or not service_limit:
        return trend
    goal = f"{format_percent(summary['target'])} of the demand within {service_limit}"
    if summary.get("best_count") is None:
        return f"None of the numbers tried brings {goal} of a depot. {trend}"
    return f"The fewest regions that bring {goal} of a depot: {summary['best_count']:,}. {trend}"


def _describe_sweep_trend(outcome: Outcome) -> str:
    table = outcome.layers["sweep"]
    unit = "min" if "mean_min" in table.columns else "m"
    counts = float_column(table, "count")
    means = float_column(table, f"mean_{unit}")
    fewest = counts.argmin()
    with_fewest = (
        f"With {format_number(counts[fewest])}, the mean {QUANTITY_OF_UNIT[unit]} to a depot is"
        f" {format_trip(means[fewest], unit)}"
    )
    most = counts.argmax()
    if most == fewest:
        return f"{with_fewest}."
    with_most = f"with {format_number(counts[most])} it is {format_trip(means[most], unit)}"
    return f"{with_fewest}; {with_most}."


def _describe_unserved(outcome: Outcome) -> str:
    regions = outcome.layers.get("regions")
    depots = outcome.layers.get("depots")
    if regions is None or depots is None or "unreached" not in regions.columns:
        return ""
    is_unserved = ~np.isin(regions.columns["region_id"], depots.columns["region_id"])
    count = np.count_nonzero(is_unserved)
    if not count:
        return ""
    share = float_column(regions, "share")[is_unserved].sum()
    return (
        f"{count:,} of the {len(regions):,} regions {'has' if count == 1 else 'have'} no depot, so"
        f" {format_percent(share)} of the demand is not served. The means leave it out."
    )


def _describe_gains(outcome: Outcome) -> str:
    if "gains" not in outcome.layers:
        return ""
    summary = outcome.summary
    trip_change = _format_mean_trip_change(summary)
    if "old_cover" not in summary:
        return f"With the new depots, {trip_change}."
    return (
        f"With the new depots, the demand within {format_service_limit(summary)} goes from"
        f" {format_percent(summary['old_cover'])} to {format_percent(summary['covered'])}, and"
        f" {trip_change}."
    )


def _describe_changes(outcome: Outcome) -> str:
    summary = outcome.summary
    if "comparison" in outcome.layers:
        moved = format_percent(summary["moved"])
        return f"Against the other plan, {moved} of the demand changes region."
    if summary.get("old_mean_m") is None or summary.get("moved") is None:
        return ""
    moved = format_percent(summary["moved"])
    return f"With {moved} of the demand changing region, {_format_mean_trip_change(summary)}."


def _format_mean_trip_change(summary: Mapping[str, Any]) -> str:
    if "old_min" in summary:
        before = format_duration(summary["old_min"])
        after = format_duration(summary["mean_min"])
        return f"the mean time to a depot goes from {before} to {after}"
    before = format_length(summary["old_mean_m"])
    after = format_length(summary["mean_m"])
    return f"the mean distance to a depot goes from {before} to {after}"


def _describe_optimality(outcome: Outcome) -> str:
    gap = outcome.summary.get("gap")
    if gap is None:
        return ""
    if gap < PROVEN_GAP:
        return "No choice among the candidates is better: this is proven to be the best possible."
    rounded_up = math.ceil(gap * 1e3) / 1e3
    text = f"The choice is at most {format_percent(rounded_up)} from the best possible."
    if outcome.summary.get("limits_met") is None and not outcome.settings.get("connected"):
        return text
    return f"{text} Under limits that figure is loose: the choice may well be the best."


def _describe_limits(outcome: Outcome) -> str:
    regions = outcome.layers.get("regions")
    if regions is None or "limits_met" not in regions.columns:
        return ""
    limits_met = regions.columns["limits_met"]
    outside_count = np.count_nonzero(~limits_met)
    if not outside_count:
        return "Every region is within the limits."
    verb = "is" if outside_count == 1 else "are"
    return f"{outside_count:,} of the {len(limits_met):,} regions {verb} outside the limits."
