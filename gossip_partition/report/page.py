"""The report: one offline HTML page, with the sections that an outcome has."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..model.data import Layer, Outcome, python_values
from ..specs import TOOLS, ways
from ..specs.model import Kind, Option, Tool
from ..version import VERSION
from . import charts, headline
from .colours import ACCENT, CUSTOMER, HATCHED, INK, OUT_OF_REACH, region_colours
from .markup import Markup, joined, tag
from .no_demand import stand_in
from .scene import Scene, scene_of
from .snapshots import colours_through_time, frames
from .svgchart import svg_chart
from .svgmap import svg_map, svg_time_map
from .timemap import band_key, band_limits
from .wording import cell, column_title, figures, plain, region_names, short_names

PAGE_WIDTH = 920
ROWS_SHOWN_OPEN = 25
MOST_ROWS = 500
MOST_COLUMNS = 14
MOST_WARNINGS_OPEN = 6
SOLVERS_FIELDS = ("rms_m", "rms_min", "max_m", "cost")  # which mean little to a manager
HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy"'
    " content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
)


def report(outcome: Outcome) -> str:
    """Return the page. It has no scripts and loads nothing."""
    tool, scene = TOOLS[outcome.tool], scene_of(outcome)
    colours = region_colours(scene.regions.shapes) if scene else []
    if snapshots := outcome.layers.get("snapshots"):
        colours = list(colours_through_time(snapshots).values())
    crs = outcome.summary.get("crs")
    body = tag(
        "main",
        _header(tool, outcome),
        _warnings(outcome.warnings),
        _sweep(outcome),
        _gains(outcome),
        scene and _comparison(outcome, scene, colours),
        _film(snapshots, colours) if snapshots else None,
        scene and _map(scene, colours),
        scene and _time_map(outcome, scene),
        scene and _demand(outcome, scene.regions, colours),
        _spread(outcome),
        scene and _regions(scene.regions, colours),
        _ways(outcome),
        _set_aside(outcome),
        _convergence(outcome),
        _settings(tool, outcome),
        tag("footer", f"Made by Gossip Territories {VERSION}.", crs and f" Working CRS: {crs}"),
    )
    style = Markup(Path(__file__).with_name("report.css").read_text(encoding="utf-8"))
    title = tag("title", f"{tool.title}: {headline.title(outcome)}")
    page = tag("html", tag("head", HEAD, title, tag("style", style)), tag("body", body), lang="en")
    return f"<!DOCTYPE html>\n{page}\n"


def _header(tool: Tool, outcome: Outcome) -> Markup:
    inputs = [outcome.settings.get(option.name) for option in tool.options if option.positional]
    named = " and ".join(str(name) for name in dict.fromkeys(inputs) if name)
    cards = [
        tag("div", tag("b", value), text, class_="card") for value, text in headline.cards(outcome)
    ]
    return tag(
        "header",
        tag("p", tool.title, class_="kicker"),
        tag("h1", headline.title(outcome)),
        tag("p", headline.lead(outcome), class_="lead"),
        tag("p", "From ", named, class_="from") if named else None,
        tag("div", *cards, class_="cards"),
    )


def _section(heading: str, text: str, *content: Markup | None) -> Markup:
    return tag("section", tag("h2", heading), tag("p", text) if text else None, *content)


def _warnings(warnings: Sequence[str]) -> Markup | None:
    if not warnings:
        return None
    items = [tag("li", warning) for warning in warnings]
    first, rest = items[:MOST_WARNINGS_OPEN], items[MOST_WARNINGS_OPEN:]
    more = tag("details", tag("summary", f"{len(rest):,} more"), tag("ul", *rest)) if rest else None
    return tag("section", tag("h2", "Warnings"), tag("ul", *first), more, class_="warnings")


def _charts(shown: Sequence[charts.Chart]) -> Markup:
    width = PAGE_WIDTH if len(shown) == 1 else (PAGE_WIDTH - 16) // 2
    return tag("div", *(tag("div", svg_chart(chart, width)) for chart in shown), class_="pair")


def _sweep(outcome: Outcome) -> Markup | None:
    if "sweep" not in outcome.layers:
        return None
    text = "Where a curve flattens, one more region gains little."
    drawn = _charts(charts.sweep_charts(outcome))
    table = {k: v for k, v in outcome.layers["sweep"].columns.items() if k not in SOLVERS_FIELDS}
    return _section("What more regions gain", text, drawn, _table(Layer("", table), ()))


def _gains(outcome: Outcome) -> Markup | None:
    table = outcome.layers.get("gains")
    if table is None:
        return None
    text = "Each is set against the nearest existing depots, for the demand of its own region."
    order = np.argsort(-np.nan_to_num(table.columns[[*table.columns][-1]]), kind="stable")
    return _section("What the new depots buy", text, _table(table.take(order), ()))


def _film(snapshots: Layer, colours: Sequence[str]) -> Markup:
    maps = [tag("div", tag("p", text), svg_map(each, colours)) for text, each in frames(snapshots)]
    text = "Dots are the regions' centroids. The cost is a share of that at the start."
    return _section("Snapshots", text, tag("div", *maps, class_="pair film"))


def _map(scene: Scene, colours: Sequence[str]) -> Markup:
    fixed = scene.fixed()
    keys = [
        (not fixed.all(), "●", INK, "New depot" if fixed.any() else "Depot"),
        (fixed.any(), "■", ACCENT, "Existing depot"),
        *((True, "▨", *HATCHED[name]) for name in scene.hatched),
        (bool(scene.customers), "•", CUSTOMER, "Demand point"),
        (scene.uncovered is not None, "•", OUT_OF_REACH, "Out of reach"),
    ]
    key = [
        tag("span", tag("i", sign, style=f"color:{colour}"), " ", text)
        for on, sign, colour, text in keys
        if on
    ]
    note = tag("span", "Colours only tell neighbours apart.")
    return _section("Map", "", svg_map(scene, colours), tag("p", *key, note, class_="key"))


def _time_map(outcome: Outcome, scene: Scene) -> Markup | None:
    times = outcome.times
    if times is None or len(times) < 2:
        return None
    limits = band_limits(times[:, 2], outcome.summary.get("within_min"))
    key = [
        tag("span", tag("i", "■", style=f"color:{colour}"), " ", text)
        for colour, text in band_key(limits)
    ]
    text = "The time between each place and its own depot. Blank ground has no way there."
    return _section(
        "Travel times", text, svg_time_map(scene, times, limits), tag("p", *key, class_="key")
    )


def _ways(outcome: Outcome) -> Markup | None:
    table = outcome.layers.get("ways")
    text = "The lines of the road layer in and around the territory, and how they were read."
    if not table:
        return None
    titles = "Class", "Status", "Lines", "Length (km)", "One-way (km)", "Speed (km/h)"
    columns = [
        values.round(1) if values.dtype == float else values for values in table.columns.values()
    ]
    return _section(
        "Ways", text, _table(Layer("ways", dict(zip(titles, columns, strict=True))), ())
    )


def _demand(outcome: Outcome, regions: Layer, colours: Sequence[str]) -> Markup | None:
    if "demand" not in regions.columns or len(regions) < 2:
        return None
    chart = charts.demand_chart(regions, colours, outcome.settings.get("max_demand"))
    return _section("Demand per region", headline.demand_sentence(outcome), _charts([chart]))


def _spread(outcome: Outcome) -> Markup | None:
    if outcome.spread is None or not len(outcome.spread.reach):
        return None
    chart = charts.spread_chart(
        outcome.spread, outcome.summary.get(f"within_{outcome.spread.unit}")
    )
    heading = "Distance to the depot" if outcome.spread.unit == "m" else "Time to the depot"
    return _section(heading, headline.spread_sentence(outcome), _charts([chart]))


def _regions(regions: Layer, colours: Sequence[str]) -> Markup:
    ids, names = regions.columns["region_id"], short_names(regions)
    own = {k: v for k, v in regions.columns.items() if k.lower() not in ("name", *SOLVERS_FIELDS)}
    named = (
        {} if names == list(map(str, ids)) else {"name": np.array(region_names(regions), object)}
    )
    return _section("Regions", "", _table(Layer("", {"region_id": ids, **named, **own}), colours))


def _comparison(outcome: Outcome, scene: Scene, colours: Sequence[str]) -> Markup | None:
    table, regions = outcome.layers.get("comparison"), outcome.layers.get("against")
    if table is None or regions is None:
        return None
    names = [str(outcome.settings.get(key)) for key in ("input", "against")]
    heads = f"This plan: {names[0]}", f"The other: {names[1]}"
    keys = python_values(table.columns["figure"])
    columns = {"Figure": np.array([column_title(key) for key in keys], object)}
    for head, field in zip(heads, ("plan", "against"), strict=True):
        columns[head] = np.array(list(map(cell, keys, python_values(table.columns[field]))), object)
    other = (outcome.against and scene_of(outcome.against)) or Scene(regions, None, {})
    drawn = (scene, colours), (other, region_colours(regions.shapes))
    maps = [
        tag("div", tag("p", head), svg_map(replace(each, hatched={}), fills))
        for head, (each, fills) in zip(heads, drawn, strict=True)
    ]
    changes = outcome.layers["changes"]
    order = np.argsort(-changes.columns["demand"])
    changes = changes.take(order[changes.columns["demand"][order] > 0])
    now, then = (
        dict(zip(layer.columns["region_id"].tolist(), region_names(layer), strict=True))
        for layer in (scene.regions, regions)
    )
    for key, paired in zip(list(then), python_values(regions.columns["paired_id"]), strict=True):
        if now.get(paired) != then[key]:
            then[key] += f" (now {now.get(paired, 'gone')})"
    moves = {
        "From, in the other": np.array([then[key] for key in changes.columns["from_id"]], object),
        "To, in this plan": np.array([now[key] for key in changes.columns["to_id"]], object),
        "demand": changes.columns["demand"],
    }
    text = "Regions are paired, one to one, by the demand that they share."
    return joined(
        _section(
            "Side by side",
            "",
            _table(Layer("", columns), ()),
            tag("div", *maps, class_="pair film"),
        ),
        _section("Who changes region", text, _table(Layer("", moves), ())) if changes else None,
    )


def _set_aside(outcome: Outcome) -> Markup | None:
    table = outcome.layers.get("set_aside")
    text = "These rows of the given lists were not used."
    return _section("Depots set aside", text, _table(table, ())) if table else None


def _convergence(outcome: Outcome) -> Markup | None:
    history = outcome.layers.get("history")
    shown = charts.history_charts(history) if history is not None and len(history) > 1 else []
    stopped = outcome.summary.get("stopped")
    if not shown and not stopped:
        return None
    text = "From the seeds on, neighbours trade ground to lower the cost." if shown else ""
    if stopped:
        early = " before converging" if outcome.summary.get("converged") is False else ""
        text += f" The run stopped{early}: {stopped}."
    return _section("Convergence", text.strip(), _charts(shown) if shown else None)


def _table(layer: Layer, colours: Sequence[str]) -> Markup:
    """Return a layer's first rows and columns, folded away if there are many."""
    columns = {name: python_values(values[:MOST_ROWS]) for name, values in layer.columns.items()}
    columns = {name: cells for name, cells in columns.items() if set(cells) != {None}}
    names = list(columns)[:MOST_COLUMNS]
    looks = [{"class_": "text"} if layer.columns[name].dtype == object else {} for name in names]
    looks[0] = {"class_": "text"}
    rows = []
    for row in range(min(len(layer), MOST_ROWS)):
        texts: list[str] = [cell(name, columns[name][row]) for name in names]
        if colours:
            swatch = tag("span", class_="swatch", style=f"background:{colours[row]}")
            texts[0] = joined(swatch, texts[0])
        rows.append(
            tag("tr", *(tag("td", t, **look) for t, look in zip(texts, looks, strict=True)))
        )
    head = [tag("th", column_title(n), **look) for n, look in zip(names, looks, strict=True)]
    table = tag("table", tag("thead", tag("tr", *head)), tag("tbody", *rows))
    table = tag("div", table, class_="scroll")
    if len(layer) <= ROWS_SHOWN_OPEN:
        return table
    extent = "all" if len(layer) <= MOST_ROWS else f"the first {MOST_ROWS} of"
    return tag("details", tag("summary", f"Show {extent} {len(layer):,} rows"), table)


def _settings(tool: Tool, outcome: Outcome) -> Markup:
    idle = ways.unused(outcome.settings)
    settings = [
        (option.title, _setting(option, outcome.settings[option.name]))
        for option in tool.options
        if outcome.settings.get(option.name) is not None and option.name not in idle
    ]
    found = figures(tool, outcome.summary)
    if counted := stand_in(outcome.tool, outcome.settings):
        total = dict(tool.numbers).get("demand")
        found = [(f"Demand ({counted})" if name == total else name, text) for name, text in found]

    def facts(heading: str, pairs: Sequence[tuple[str, str]]) -> Markup:
        rows = [tag("tr", tag("th", name), tag("td", value)) for name, value in pairs]
        return tag("div", tag("h2", heading), tag("table", *rows, class_="facts"))

    return tag("section", facts("Settings", settings), facts("Figures", found), class_="pair")


def _setting(option: Option, value: object) -> str:
    if option.kind is Kind.CHOICE:
        return dict(option.choices).get(str(value), str(value))
    if option.kind is Kind.NUMBER and isinstance(value, float):
        return f"{value:,.12g}"
    return plain(value)
