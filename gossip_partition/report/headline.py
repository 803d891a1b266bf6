"""What a result comes to, in a title, a few sentences and a few figures."""

from __future__ import annotations

import math

import numpy as np

from ..model.data import Outcome, Spread
from .charts import floats, reach_holding
from .no_demand import stand_in
from .wording import length, minutes, number, people, percent, service_reach, trip

MEASURES = {"m": "distance", "min": "time"}


def title(outcome: Outcome) -> str:
    """Return the user's title, or else what the result is."""
    return outcome.settings.get("title") or subject(outcome)


def subject(outcome: Outcome) -> str:
    if "sweep" in outcome.layers:
        return "How many regions?"
    count = len(outcome.layers.get("regions", ()))
    regions = "1 region" if count == 1 else f"{count:,} regions"
    settings = outcome.settings
    if gains := len(outcome.layers.get("gains", ())):
        return f"{gains:,} new depot{'s' * (gains > 1)} beside {count - gains:,} existing"
    if (
        (settings.get("balance") or settings.get("balance_within"))
        and count > 1
        and outcome.tool != "score"
    ):
        loads = " and ".join(name.lstrip("@") for name in settings.get("load") or ["demand"])
        return f"{regions}, balanced by {loads}"
    return regions


def lead(outcome: Outcome) -> str:
    """Return the sentences that a reader in a hurry needs."""
    if "sweep" in outcome.layers:
        sentences = [sweep_sentence(outcome)]
    else:
        sentences = [_gain_sentence(outcome), _change_sentence(outcome), _gap_sentence(outcome)]
        sentences += [spread_sentence(outcome), demand_sentence(outcome), _limits_sentence(outcome)]
    if counted := stand_in(outcome.tool, outcome.settings):
        sentences.append(f"No demand was given, so the demand is the {counted}.")
    return " ".join(filter(None, sentences))


def cards(outcome: Outcome) -> list[tuple[str, str]]:
    """Return the headline figures that the outcome has, as (value, caption)."""
    summary = dict(outcome.summary)
    if "sweep" in outcome.layers:
        table = outcome.layers["sweep"]
        shown = {"mean_m", "mean_min", "covered"} & table.columns.keys()
        for row in np.flatnonzero(floats(table, "count") == summary.get("best_count")):
            summary |= {name: floats(table, name)[row] for name in shown}
    times = [
        ("mean_min", minutes, "mean time to a depot"),
        ("max_min", minutes, "longest time to a depot"),
    ]
    distances = [
        ("mean_m", length, "mean distance to a depot"),
        ("far_m", length, "farthest demand from its depot"),
    ]
    known = [
        ("best_count", number, "regions meet the target"),
        ("count", number, "regions"),
        ("demand", people, stand_in(outcome.tool, outcome.settings) or "total demand"),
        *(times if "mean_min" in summary else distances),
        ("moved", percent, "of demand changed region"),
        ("covered", percent, f"of demand within {service_reach(summary)}"),
        ("nearer", people, "have a nearer depot than their own"),
    ]
    return [(show(summary[key]), text) for key, show, text in known if summary.get(key) is not None]


def spread_sentence(outcome: Outcome) -> str:
    if outcome.spread is None or not len(outcome.spread.reach):
        return ""
    half, most = (_reach(outcome.spread, share) for share in (0.5, 0.9))
    if half is None:
        return ""
    rest = f", and 90% within {most}" if most else ""
    return f"Half of the demand is within {half} of its depot{rest}."


def demand_sentence(outcome: Outcome) -> str:
    regions = outcome.layers.get("regions")
    demand = np.empty(0) if regions is None else floats(regions, "demand")
    demand = demand[np.isfinite(demand)]
    if len(demand) < 2 or not demand.any():
        return ""
    mean = demand.mean()
    departure = np.abs(demand / mean - 1).max()
    if departure < 0.05:
        margin = percent(max(departure, 1e-4))
        return f"Each region holds a demand of {people(mean)}, to within {margin}."
    return f"Demand per region runs from {people(demand.min())} to {people(demand.max())}."


def sweep_sentence(outcome: Outcome) -> str:
    table, summary = outcome.layers["sweep"], outcome.summary
    unit = "min" if "mean_min" in table.columns else "m"
    count, mean = floats(table, "count"), floats(table, f"mean_{unit}")
    few, many = count.argmin(), count.argmax()
    first = trip(mean[few], unit)
    trend = f"With {number(count[few])}, the mean {MEASURES[unit]} to a depot is {first}"
    trend += f"; with {number(count[many])} it is {trip(mean[many], unit)}." if many != few else "."
    if summary.get("target") is None or not service_reach(summary):
        return trend
    goal = f"{percent(summary['target'])} of the demand within {service_reach(summary)}"
    if summary.get("best_count") is None:
        return f"None of the numbers tried brings {goal} of a depot. {trend}"
    return f"The fewest regions that bring {goal} of a depot: {summary['best_count']:,}. {trend}"


def _gain_sentence(outcome: Outcome) -> str:
    summary = outcome.summary
    if "gains" not in outcome.layers:
        return ""
    unit, old = ("min", "old_min") if "old_min" in summary else ("m", "old_mean_m")
    before, after = trip(summary[old], unit), trip(summary[f"mean_{unit}"], unit)
    mean = f"the mean {MEASURES[unit]} to a depot goes from {before} to {after}."
    if "old_cover" not in summary:
        return f"With the new depots, {mean}"
    return (
        f"With the new depots, the demand within {service_reach(summary)} goes from"
        f" {percent(summary['old_cover'])} to {percent(summary['covered'])}, and {mean}"
    )


def _gap_sentence(outcome: Outcome) -> str:
    gap = outcome.summary.get("gap")
    if gap is None:
        return ""
    if gap < 1e-7:
        return "No choice among the candidates is better: this is proven to be the best possible."
    return f"The choice is at most {percent(math.ceil(gap * 1e3) / 1e3)} from the best possible."


def _limits_sentence(outcome: Outcome) -> str:
    kept = (
        outcome.layers["regions"].columns.get("limits_met") if "regions" in outcome.layers else None
    )
    if kept is None:
        return ""
    missed = np.count_nonzero(~kept)
    if not missed:
        return "Every region is within the limits."
    verb = "is" if missed == 1 else "are"
    return f"{missed:,} of the {len(kept):,} regions {verb} outside the limits."


def _change_sentence(outcome: Outcome) -> str:
    summary = outcome.summary
    if "comparison" in outcome.layers:
        return f"Against the other plan, {percent(summary['moved'])} of the demand changes region."
    if summary.get("old_mean_m") is None or summary.get("moved") is None:
        return ""
    unit, old = ("min", "old_min") if "old_min" in summary else ("m", "old_mean_m")
    return (
        f"With {percent(summary['moved'])} of the demand changing region, the mean {MEASURES[unit]}"
        f" to a depot goes from {trip(summary[old], unit)} to"
        f" {trip(summary[f'mean_{unit}'], unit)}."
    )


def _reach(spread: Spread, share: float) -> str | None:
    reach = reach_holding(spread, share)
    return None if reach is None else trip(reach, spread.unit)
