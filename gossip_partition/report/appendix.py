"""The end of the report: folded away, how the plan was made."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..model.data import Outcome
from ..specs import TOOLS, ways
from ..specs.model import Kind, Option
from . import charts
from .blocks import render_charts
from .markup import Markup, join_markup, tag
from .summary import Fact, list_facts
from .vocabulary import Vocabulary
from .wording import format_value


def render_method(outcome: Outcome, words: Vocabulary) -> Markup:
    """Return the convergence, the settings and every figure, which few readers need."""
    figures = [*list_facts(outcome), *list_facts(outcome, technical=True)]
    if crs := outcome.summary.get("crs"):
        figures.append(Fact("Working CRS", crs))
    settings = _render_facts("Settings", _list_settings(outcome, words))
    lists = tag("div", settings, _render_facts("Figures", figures), class_="pair")
    is_open = {"open": "open"} if outcome.tool == "simulate" else {}  # whose subject is the method
    content = [
        tag("summary", "How this was made: settings and all figures"),
        _render_convergence(outcome, words),
        lists,
    ]
    return tag("section", tag("details", *content, class_="method", **is_open))


def _render_convergence(outcome: Outcome, words: Vocabulary) -> Markup | None:
    history = outcome.layers.get("history")
    curves = charts.chart_history(history) if history is not None and len(history) > 1 else []
    sentences = []
    if curves:
        sentences.append("From the seeds on, neighbours trade ground to lower the cost.")
    if reason := outcome.summary.get("stopped"):
        when = " before converging" if outcome.summary.get("converged") is False else ""
        sentences.append(f"The run stopped{when}: {reason}.")
    if not sentences:
        return None
    return join_markup(
        tag("h2", "Convergence"),
        tag("p", words.say(" ".join(sentences))),
        render_charts(curves, words) if curves else "",
    )


def _list_settings(outcome: Outcome, words: Vocabulary) -> list[Fact]:
    words = replace(words, weight=None)  # which is itself a setting
    unused = ways.find_unused_options(outcome.settings)
    return [
        Fact(words.say(option.title), _format_setting(option, outcome.settings[option.name], words))
        for option in TOOLS[outcome.tool].options
        if outcome.settings.get(option.name) is not None and option.name not in unused
    ]


def _format_setting(option: Option, value: object, words: Vocabulary) -> str:
    if option.kind is Kind.CHOICE:
        title = dict(option.choices).get(str(value))
        return str(value) if title is None else words.say(title)
    if option.kind is Kind.NUMBER and isinstance(value, float):
        return f"{value:,.12g}"
    return format_value(value)


def _render_facts(heading: str, facts: Sequence[Fact]) -> Markup:
    rows = [tag("tr", tag("th", title), tag("td", text)) for title, text in facts]
    return tag("div", tag("h2", heading), tag("table", *rows, class_="facts"))
