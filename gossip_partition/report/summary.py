"""A run's figures for people to read: a planner's first, and then those of the method."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from ..model.data import Outcome
from ..specs import TOOLS
from . import headline
from .columns import FIELD_TITLES, TRIPS, WITH_UNIT, FieldTitle, Measure, write_title
from .no_demand import describe_default_demand
from .units import choose_unit
from .vocabulary import Vocabulary
from .wording import format_in_unit, format_percent, format_value, people

STATED_UNIT = re.compile(r" \((m|min|km²|1 or 0)\)$")  # at the end of a tool's title for a figure
# In the order in which a planner asks for them. Any other is technical, or the findings tell it.
PLANNERS_FIGURES = (
    "best_count", "count", "demand", "covered", "old_cover", "mean_min", "old_min", "max_min",
    "unreached", "nearer", "mean_m", "old_mean_m", "far_m", "moved", "compact",
    "gap_demand", "gap_km2", "over_km2",
)  # fmt: skip
SIMULATORS_FIGURES = ("count", "old_cost", "cost", "last_step", "settled_at", "exchanges")
MEASURES = {
    **{key: title.measure for key, title in FIELD_TITLES.items()},
    **dict.fromkeys(("moved", "gap", "old_cover"), Measure.SHARE),
    "gap_km2": Measure.AREA,
}
PLAINER_TITLES = {
    "covered": "Share of demand within {limit}",
    "old_cover": "Share within {limit} of the existing depots alone",
    "far_m": "Longest distance to a depot",
    "max_m": "Distance to the farthest ground",
    "imbalance": "Largest departure from a fair share",
    "nearer": "Demand with a nearer depot, by time",
    "moved": "Share of demand that changes region",
    "cost": "Cost that the depots minimise",
}


class Figure(NamedTuple):
    key: str  # in the summary
    title: FieldTitle
    value: Any
    is_technical: bool


class Fact(NamedTuple):
    title: str
    text: str


def list_figures(outcome: Outcome) -> list[Figure]:
    """Return each figure that the tool declares and the run has, the planner's first."""
    titles = dict(TOOLS[outcome.tool].numbers)
    leading = _list_leading_keys(outcome)
    figures = []
    for key in dict.fromkeys([*leading, *titles]):
        value = outcome.summary.get(key)
        if key not in titles or value is None:
            continue
        if titles[key].endswith("(1 or 0)"):  # which a stored result may hold as a number
            value = bool(value)
        text = _choose_title(key, titles[key], outcome)
        title = FieldTitle(text, MEASURES.get(key, Measure.NUMBER))
        figures.append(Figure(key, title, value, is_technical=key not in leading))
    return figures


def list_facts(outcome: Outcome, *, technical: bool = False) -> list[Fact]:
    """Return the planner's figures, or the technical ones, as text."""
    words = Vocabulary.of(outcome.settings, outcome.tool)
    figures = list_figures(outcome)
    return [
        Fact(write_title(FieldTitle(figure.title.text), words), _format_figure(figure, figures))
        for figure in figures
        if figure.is_technical == technical
    ]


def write_summary(outcome: Outcome) -> list[str]:
    """Return the lines that end a run: what it made, what that achieves, and its main figures."""
    facts = [f"  {fact.title}: {fact.text}" for fact in list_facts(outcome)]
    return [headline.title(outcome), *headline.list_findings(outcome), *facts]


def _list_leading_keys(outcome: Outcome) -> tuple[str, ...]:
    if outcome.tool == "simulate":
        return SIMULATORS_FIGURES
    regions = outcome.layers.get("regions")
    is_balanced = regions is not None and "off_target" in regions.columns
    return (*PLANNERS_FIGURES, "imbalance") if is_balanced else PLANNERS_FIGURES


def _choose_title(key: str, declared: str, outcome: Outcome) -> str:
    if key == "demand" and (default := describe_default_demand(outcome.tool, outcome.settings)):
        return f"Demand ({default})"
    return PLAINER_TITLES.get(key) or STATED_UNIT.sub("", declared)


def _format_figure(figure: Figure, figures: list[Figure]) -> str:
    measure = figure.title.measure
    if measure in TRIPS:
        trips = [other.value for other in figures if other.title.measure is measure]
        return format_in_unit(figure.value, choose_unit(trips, measure.value))
    if measure is Measure.SHARE:
        return format_percent(figure.value)
    if measure is Measure.DEMAND:
        return people(figure.value)
    text = format_value(figure.value)
    return f"{text} {measure.value}" if measure in WITH_UNIT else text
