"""The top of the report: a title and a few sentences.

Each `describe_` function returns whole sentences in the reader's words, or "" if the outcome has
nothing to say there.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model.data import Outcome
from .charts import QUOTED_SHARES, float_column, trip_quantile
from .no_demand import describe_default_demand
from .vocabulary import Vocabulary
from .wording import (
    format_number,
    format_percent,
    format_service_limit,
    format_trips,
    people,
)

QUANTITY_OF_UNIT = {"m": "distance", "min": "time"}
NEARLY_EQUAL = 0.05  # regions within this share of the mean demand are described as equal
PROVEN_GAP = 1e-7  # a smaller gap between a plan and its bound is rounding error


def title(outcome: Outcome) -> str:
    """Return the user's title, or else what the result is."""
    return outcome.settings.get("title") or _compose_default_title(outcome)


def _compose_default_title(outcome: Outcome) -> str:
    words = choose_words(outcome)
    if "sweep" in outcome.layers:
        return words.say("How many regions?")
    count = len(outcome.layers.get("regions", ()))
    new_count = len(outcome.layers.get("gains", ()))
    if new_count:
        new_depots = "1 new depot" if new_count == 1 else f"{new_count:,} new depots"
        return words.say(
            f"{new_depots} beside {len(outcome.layers['depots']) - new_count:,} existing"
        )
    regions = words.say("1 region" if count == 1 else f"{count:,} regions")
    settings = outcome.settings
    asked_for_balance = settings.get("balance") or settings.get("balance_within")
    if asked_for_balance and count > 1 and outcome.tool != "score":
        loads = [
            words.say(name[1:]) if name.startswith("@") else name
            for name in settings.get("load") or ["@demand"]
        ]
        return f"{regions}, balanced by {' and '.join(loads)}"
    return regions


def choose_words(outcome: Outcome) -> Vocabulary:
    return Vocabulary.of(outcome.settings, outcome.tool)


def describe_outcome(outcome: Outcome) -> str:
    """Return the report's opening paragraph."""
    return " ".join(list_findings(outcome))


def list_findings(outcome: Outcome) -> list[str]:
    """Return what the plan achieves, with what matters most first."""
    if "sweep" in outcome.layers:
        sentences = [_describe_sweep(outcome)]
    else:
        sentences = [
            _describe_unserved(outcome),
            _describe_gains(outcome),
            _describe_changes(outcome),
            _describe_optimality(outcome),
            _describe_coverage(outcome),
            describe_spread(outcome),
            describe_demand(outcome),
            _describe_limits(outcome),
        ]
    if default_demand := describe_default_demand(outcome.tool, outcome.settings):
        sentences.append(f"No demand was given, so the demand is the {default_demand}.")
    return list(filter(None, sentences))


def describe_briefly(outcome: Outcome) -> str:
    """Return what a printed overview has room for: the gain or the change, or else the loads."""
    lead = _describe_gains(outcome) or _describe_changes(outcome) or describe_demand(outcome)
    sentences = [
        _describe_unserved(outcome),
        _describe_coverage(outcome),
        lead,
        _describe_limits(outcome),
    ]
    return " ".join(filter(None, sentences))


def describe_spread(outcome: Outcome) -> str:
    spread = outcome.spread
    if spread is None or not len(spread.length):
        return ""
    trips = [trip_quantile(spread, share) for share in QUOTED_SHARES]
    texts = format_trips([trip for trip in trips if trip is not None], spread.unit)
    if not texts:
        return ""
    words = choose_words(outcome)
    half = words.say(
        f"Half of the demand is within {texts[0]} of {words.agree('its', 'their')} depot"
    )
    return f"{half}, and 90% within {texts[1]}." if len(texts) > 1 else f"{half}."


def describe_demand(outcome: Outcome) -> str:
    regions = outcome.layers.get("regions")
    if regions is None:
        return ""
    demand = float_column(regions, "demand")
    demand = demand[np.isfinite(demand)]
    if len(demand) < 2 or not demand.any():
        return ""
    words = choose_words(outcome)
    mean = demand.mean()
    imbalance = np.abs(demand / mean - 1).max()
    if imbalance < NEARLY_EQUAL:
        margin = format_percent(max(imbalance, 1e-4))  # never "0%"
        return words.say(f"Each region holds a demand of {people(mean)}, to within {margin}.")
    span = f"from {people(demand.min())} to {people(demand.max())}"
    return words.say(f"Demand per region {words.agree('runs', 'run')} {span}.")


def _describe_sweep(outcome: Outcome) -> str:
    summary = outcome.summary
    words = choose_words(outcome)
    trend = _describe_sweep_trend(outcome)
    service_limit = format_service_limit(summary)
    if summary.get("target") is None or not service_limit:
        return words.say(trend)
    goal = f"{format_percent(summary['target'])} of the demand within {service_limit}"
    if summary.get("best_count") is None:
        return words.say(f"None of the numbers tried brings {goal} of a depot. {trend}")
    best = f"The fewest regions that bring {goal} of a depot: {summary['best_count']:,}."
    return words.say(f"{best} {trend}")


def _describe_sweep_trend(outcome: Outcome) -> str:
    table = outcome.layers["sweep"]
    unit = "min" if "mean_min" in table.columns else "m"
    counts = float_column(table, "count")
    means = float_column(table, f"mean_{unit}")
    fewest = counts.argmin()
    most = counts.argmax()
    longer, shorter = format_trips([means[fewest], means[most]], unit)
    with_fewest = (
        f"With {format_number(counts[fewest])}, the mean {QUANTITY_OF_UNIT[unit]} to a depot is"
        f" {longer}"
    )
    if most == fewest:
        return f"{with_fewest}."
    with_most = f"with {format_number(counts[most])} it is {shorter}"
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
    return choose_words(outcome).say_message(  # worded like the warning that it repeats
        f"{count:,} of the {len(regions):,} regions {'has' if count == 1 else 'have'} no depot, so"
        f" {format_percent(share)} of the demand is not served. The means leave it out."
    )


def _describe_gains(outcome: Outcome) -> str:
    if "gains" not in outcome.layers:
        return ""
    summary = outcome.summary
    words = choose_words(outcome)
    with_new = "With the new depot" if len(outcome.layers["gains"]) == 1 else "With the new depots"
    trip_change = _format_mean_trip_change(summary)
    if "old_cover" not in summary:
        return words.say(f"{with_new}, {trip_change}.")
    return words.say(
        f"{with_new}, the {words.agree('demand', 'share of demand')} within"
        f" {format_service_limit(summary)} goes from {format_percent(summary['old_cover'])}"
        f" to {format_percent(summary['covered'])}, and"
        f" {trip_change}."
    )


def _describe_coverage(outcome: Outcome) -> str:
    summary = outcome.summary
    if summary.get("covered") is None or "old_cover" in summary:  # the gains tell it then
        return ""
    words = choose_words(outcome)
    return words.say(
        f"{format_percent(summary['covered'])} of the demand is within"
        f" {format_service_limit(summary)} of {words.agree('its', 'their')} depot."
    )


def _describe_changes(outcome: Outcome) -> str:
    summary = outcome.summary
    words = choose_words(outcome)
    if "comparison" in outcome.layers:
        moved = format_percent(summary["moved"])
        verb = words.agree("changes", "change")
        return words.say(f"Against the other plan, {moved} of the demand {verb} region.")
    if summary.get("old_mean_m") is None or summary.get("moved") is None:
        return ""
    moved = format_percent(summary["moved"])
    trip_change = _format_mean_trip_change(summary)
    return words.say(f"With {moved} of the demand changing region, {trip_change}.")


def format_mean_trips(summary: Mapping[str, Any]) -> tuple[str, str, str]:
    """Return the stored unit of the mean trip, and that trip before and after."""
    unit, old_key = ("min", "old_min") if "old_min" in summary else ("m", "old_mean_m")
    before, after = format_trips([summary[old_key], summary[f"mean_{unit}"]], unit)
    return unit, before, after


def _format_mean_trip_change(summary: Mapping[str, Any]) -> str:
    unit, before, after = format_mean_trips(summary)
    return f"the mean {QUANTITY_OF_UNIT[unit]} to a depot goes from {before} to {after}"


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
    words = choose_words(outcome)
    if not outside_count:
        return words.say("Every region is within the limits.")
    verb = "is" if outside_count == 1 else "are"
    return words.say(
        f"{outside_count:,} of the {len(limits_met):,} regions {verb} outside the limits."
    )
