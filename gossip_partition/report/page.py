"""The report: one offline HTML page, with the sections that an outcome has.

The function of a section returns None if the outcome has nothing to put in it.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..model.data import Layer, Outcome
from ..results.colours import COLOUR_FIELD
from ..specs import TOOLS, ways
from ..specs.model import Kind, Option, Tool
from ..version import VERSION
from . import charts, headline
from .blocks import render_charts, render_section, render_table
from .colours import ACCENT, CUSTOMER, HATCHED, INK, OUT_OF_REACH
from .comparison import render_comparison
from .markup import Markup, tag
from .no_demand import describe_default_demand
from .scene import Scene, build_scene
from .snapshots import choose_snapshot_maps
from .svgmap import render_map, render_time_map
from .timemap import choose_band_limits, describe_bands
from .wording import format_figures, format_value, region_names, short_region_names

MOST_WARNINGS_UNFOLDED = 6
TECHNICAL_FIELDS = ("rms_m", "rms_min", "max_m", "cost")  # left out: they mean little to a manager
WAYS_TITLES = ("Class", "Status", "Lines", "Length (km)", "One-way (km)", "Speed (km/h)")
META_TAGS = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy"'
    " content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
)


def report(outcome: Outcome) -> str:
    """Return the page. It has no scripts and loads nothing."""
    tool = TOOLS[outcome.tool]
    scene = build_scene(outcome)
    snapshots = outcome.layers.get("snapshots")
    main = tag(
        "main",
        _render_header(tool, outcome),
        _render_warnings(outcome.warnings),
        _render_sweep(outcome),
        _render_gains(outcome),
        render_comparison(outcome, scene) if scene else None,
        _render_snapshots(snapshots, scene.regions) if snapshots and scene else None,
        _render_region_map(scene) if scene else None,
        _render_travel_times(outcome, scene) if scene else None,
        _render_demand(outcome, scene.regions, scene.colours) if scene else None,
        _render_spread(outcome),
        _render_region_table(scene.regions, scene.colours) if scene else None,
        _render_ways(outcome),
        _render_set_aside(outcome),
        _render_convergence(outcome),
        tag(
            "section",
            _render_settings(tool, outcome),
            _render_figures(tool, outcome),
            class_="pair",
        ),
        _render_footer(outcome),
    )
    css = Markup(Path(__file__).with_name("report.css").read_text(encoding="utf-8"))
    title = tag("title", f"{tool.title}: {headline.title(outcome)}")
    head = tag("head", META_TAGS, title, tag("style", css))
    page = tag("html", head, tag("body", main), lang="en")
    return f"<!DOCTYPE html>\n{page}\n"


def _render_header(tool: Tool, outcome: Outcome) -> Markup:
    inputs = [outcome.settings.get(option.name) for option in tool.options if option.positional]
    input_names = " and ".join(str(name) for name in dict.fromkeys(inputs) if name)
    cards = [
        tag("div", tag("b", card.value), card.caption, class_="card")
        for card in headline.list_cards(outcome)
    ]
    return tag(
        "header",
        tag("p", tool.title, class_="kicker"),
        tag("h1", headline.title(outcome)),
        tag("p", headline.describe_outcome(outcome), class_="lead"),
        tag("p", "From ", input_names, class_="from") if input_names else None,
        tag("div", *cards, class_="cards"),
    )


def _render_warnings(warnings: Sequence[str]) -> Markup | None:
    if not warnings:
        return None
    items = [tag("li", warning) for warning in warnings]
    content = [tag("ul", *items[:MOST_WARNINGS_UNFOLDED])]
    if folded := items[MOST_WARNINGS_UNFOLDED:]:
        content.append(tag("details", tag("summary", f"{len(folded):,} more"), tag("ul", *folded)))
    return tag("section", tag("h2", "Warnings"), *content, class_="warnings")


def _render_sweep(outcome: Outcome) -> Markup | None:
    table = outcome.layers.get("sweep")
    if table is None:
        return None
    columns = {
        name: values for name, values in table.columns.items() if name not in TECHNICAL_FIELDS
    }
    return render_section(
        "What more regions gain",
        render_charts(charts.chart_sweep(outcome)),
        render_table(Layer("", columns)),
        introduction="Where a curve flattens, one more region gains little.",
    )


def _render_gains(outcome: Outcome) -> Markup | None:
    table = outcome.layers.get("gains")
    if table is None:
        return None
    last_column = list(table.columns.values())[-1]
    largest_first = np.argsort(-np.nan_to_num(last_column), kind="stable")
    return render_section(
        "What the new depots buy",
        render_table(table.take(largest_first)),
        introduction=(
            "Each is set against the nearest existing depots, for the demand of its own region."
        ),
    )


def _render_snapshots(snapshots: Layer, regions: Layer) -> Markup:
    maps = [
        tag("div", tag("p", snapshot.caption), render_map(snapshot.scene))
        for snapshot in choose_snapshot_maps(snapshots, regions)
    ]
    return render_section(
        "Snapshots",
        tag("div", *maps, class_="pair film"),
        introduction="Dots are the regions' centroids. The cost is a share of that at the start.",
    )


def _render_region_map(scene: Scene) -> Markup:
    is_fixed = scene.is_depot_fixed
    legend = []
    if not is_fixed.all():
        legend.append(_render_legend_entry("●", INK, "New depot" if is_fixed.any() else "Depot"))
    if is_fixed.any():
        legend.append(_render_legend_entry("■", ACCENT, "Existing depot"))
    for name in scene.hatched:
        legend.append(_render_legend_entry("▨", HATCHED[name].colour, HATCHED[name].caption))
    if scene.demand_points:
        legend.append(_render_legend_entry("•", CUSTOMER, "Demand point"))
    if scene.uncovered is not None:
        legend.append(_render_legend_entry("•", OUT_OF_REACH, "Out of reach"))
    legend.append(tag("span", "Colours only tell neighbours apart."))
    return render_section("Map", render_map(scene), tag("p", *legend, class_="key"))


def _render_travel_times(outcome: Outcome, scene: Scene) -> Markup | None:
    samples = outcome.times
    if samples is None or len(samples) < 2:
        return None
    limits = choose_band_limits(samples[:, 2], outcome.summary.get("within_min"))
    legend = [_render_legend_entry("■", colour, text) for colour, text in describe_bands(limits)]
    return render_section(
        "Travel times",
        render_time_map(scene, samples, limits),
        tag("p", *legend, class_="key"),
        introduction=(
            "The time between each place and its own depot. Blank ground has no way there."
        ),
    )


def _render_legend_entry(symbol: str, colour: str, caption: str) -> Markup:
    return tag("span", tag("i", symbol, style=f"color:{colour}"), " ", caption)


def _render_demand(outcome: Outcome, regions: Layer, colours: Sequence[str]) -> Markup | None:
    if "demand" not in regions.columns or len(regions) < 2:
        return None
    chart = charts.chart_demand(regions, colours, cap=outcome.settings.get("max_demand"))
    return render_section(
        "Demand per region", render_charts([chart]), introduction=headline.describe_demand(outcome)
    )


def _render_spread(outcome: Outcome) -> Markup | None:
    spread = outcome.spread
    if spread is None or not len(spread.length):
        return None
    service_limit = outcome.summary.get(f"within_{spread.unit}")
    return render_section(
        "Distance to the depot" if spread.unit == "m" else "Time to the depot",
        render_charts([charts.chart_spread(spread, service_limit)]),
        introduction=headline.describe_spread(outcome),
    )


def _render_region_table(regions: Layer, colours: Sequence[str]) -> Markup:
    ids = regions.columns["region_id"]
    columns = {"region_id": ids}
    has_names = short_region_names(regions) != list(map(str, ids))
    if has_names:
        columns["name"] = np.array(region_names(regions), object)
    for name, values in regions.columns.items():
        if name.lower() not in ("name", COLOUR_FIELD, *TECHNICAL_FIELDS):
            columns[name] = values
    return render_section("Regions", render_table(Layer("", columns), colours))


def _render_ways(outcome: Outcome) -> Markup | None:
    table = outcome.layers.get("ways")
    if not table:
        return None
    columns = {
        title: values.round(1) if values.dtype == float else values
        for title, values in zip(WAYS_TITLES, table.columns.values(), strict=True)
    }
    return render_section(
        "Ways",
        render_table(Layer("ways", columns)),
        introduction=(
            "The lines of the road layer in and around the territory, and how they were read."
        ),
    )


def _render_set_aside(outcome: Outcome) -> Markup | None:
    table = outcome.layers.get("set_aside")
    if not table:
        return None
    return render_section(
        "Depots set aside",
        render_table(table),
        introduction="These rows of the given lists were not used.",
    )


def _render_convergence(outcome: Outcome) -> Markup | None:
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
    return render_section(
        "Convergence", render_charts(curves) if curves else None, introduction=" ".join(sentences)
    )


def _render_settings(tool: Tool, outcome: Outcome) -> Markup:
    unused = ways.find_unused_options(outcome.settings)
    settings = [
        (option.title, _format_setting(option, outcome.settings[option.name]))
        for option in tool.options
        if outcome.settings.get(option.name) is not None and option.name not in unused
    ]
    return _render_facts("Settings", settings)


def _format_setting(option: Option, value: object) -> str:
    if option.kind is Kind.CHOICE:
        return dict(option.choices).get(str(value), str(value))
    if option.kind is Kind.NUMBER and isinstance(value, float):
        return f"{value:,.12g}"
    return format_value(value)


def _render_figures(tool: Tool, outcome: Outcome) -> Markup:
    figures = format_figures(tool, outcome.summary)
    if default_demand := describe_default_demand(outcome.tool, outcome.settings):
        demand_title = dict(tool.numbers).get("demand")
        figures = [
            (f"Demand ({default_demand})" if title == demand_title else title, value)
            for title, value in figures
        ]
    return _render_facts("Figures", figures)


def _render_facts(heading: str, facts: Sequence[tuple[str, str]]) -> Markup:
    rows = [tag("tr", tag("th", title), tag("td", value)) for title, value in facts]
    return tag("div", tag("h2", heading), tag("table", *rows, class_="facts"))


def _render_footer(outcome: Outcome) -> Markup:
    crs = outcome.summary.get("crs")
    crs_note = f" Working CRS: {crs}" if crs else None
    return tag("footer", f"Made by Gossip Territories {VERSION}.", crs_note)
