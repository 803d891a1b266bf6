"""The few large figures at the top of the report, and of a printed overview."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..model.data import Outcome
from .charts import float_column
from .headline import QUANTITY_OF_UNIT, choose_words, format_mean_trips
from .no_demand import describe_default_demand
from .units import choose_unit
from .wording import (
    format_in_unit,
    format_number,
    format_percent,
    format_service_limit,
    people,
)


class Card(NamedTuple):
    """A headline figure."""

    value: str
    caption: str


def list_cards(outcome: Outcome) -> list[Card]:
    """Return the headline figures that the outcome has."""
    summary = dict(outcome.summary)
    if "sweep" in outcome.layers:
        summary |= _read_figures_at_best_count(outcome)
    summary["unreached"] = summary.get("unreached") or None  # a card only if there is any
    words = choose_words(outcome)
    stored_unit = "min" if "mean_min" in summary else "m"
    mean_key = f"mean_{stored_unit}"
    longest_key = "max_min" if stored_unit == "min" else "far_m"
    unit = choose_unit([summary.get(mean_key), summary.get(longest_key)], stored_unit)
    format_trip = partial(format_in_unit, unit=unit)
    demand_caption = describe_default_demand(outcome.tool, outcome.settings)
    figures: list[tuple[str, Callable[[float], str], str]] = [
        ("best_count", format_number, "regions meet the target"),
        ("count", format_number, "regions"),
        ("demand", people, demand_caption or words.agree("total demand", "demand")),
        (mean_key, format_trip, f"mean {QUANTITY_OF_UNIT[stored_unit]} to a depot"),
        (longest_key, format_trip, f"longest {QUANTITY_OF_UNIT[stored_unit]} to a depot"),
        ("moved", format_percent, "of demand changed region"),
        ("covered", format_percent, f"of demand within {format_service_limit(summary)}"),
        ("unreached", people, "can reach no depot"),
        ("nearer", people, "have a nearer depot than their own"),
    ]
    return [
        Card(format_figure(summary[key]), words.say(caption))
        for key, format_figure, caption in figures
        if summary.get(key) is not None
    ]


def list_gain_cards(outcome: Outcome) -> list[Card]:
    """Return what new depots gain over the existing ones alone, or nothing without both kinds."""
    gains = outcome.layers.get("gains")
    if gains is None:
        return []
    summary = outcome.summary
    cards = []
    if summary.get("old_cover") is not None:
        within = f"within {format_service_limit(summary)}"
        reached = np.nansum(float_column(gains, "reached"))
        before = format_percent(summary["old_cover"])
        cards.append(Card(f"+{people(reached)}", f"demand newly {within}"))
        cards.append(Card(format_percent(summary["covered"]), f"{within}, from {before}"))
    unit, before, after = format_mean_trips(summary)
    cards.append(Card(after, f"mean {QUANTITY_OF_UNIT[unit]}, from {before}"))
    served = np.nansum(float_column(gains, "demand"))
    cards.append(Card(people(served), "demand at the new depots"))
    words = choose_words(outcome)
    return [Card(card.value, words.say(card.caption)) for card in cards]


def _read_figures_at_best_count(outcome: Outcome) -> dict[str, float]:
    """Return a sweep's figures for the number of regions that meets its target, if one does."""
    table = outcome.layers["sweep"]
    rows = np.flatnonzero(float_column(table, "count") == outcome.summary.get("best_count"))
    if not len(rows):
        return {}
    names = {"mean_m", "mean_min", "covered"} & table.columns.keys()
    return {name: float_column(table, name)[rows[-1]] for name in names}
