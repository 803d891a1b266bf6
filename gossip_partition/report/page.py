"""The report: one offline HTML page, with the sections that an outcome has.

The function of a section returns None if the outcome has nothing to put in it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..model.data import Layer, Outcome
from ..results.colours import COLOUR_FIELD
from ..specs import TOOLS
from ..specs.model import Tool
from ..version import VERSION
from . import charts, headline
from .appendix import render_method
from .blocks import render_charts, render_section, render_table
from .cards import list_cards
from .colours import CUSTOMER, DEMAND_DOT, EXISTING_DEPOT, HATCHED, NEW_DEPOT, OUT_OF_REACH
from .comparison import render_comparison
from .markup import Markup, tag
from .scene import Scene, build_scene, describe_dot
from .snapshots import choose_snapshot_maps
from .svgmap import render_map, render_time_map
from .timemap import choose_band_limits, describe_bands
from .vocabulary import Vocabulary
from .wording import region_names, short_region_names

MOST_WARNINGS_UNFOLDED = 6
TECHNICAL_FIELDS = ("rms_m", "rms_min", "max_m", "cost")  # left out: they mean little to a manager
LEADING_FIELDS = (
    "district", "demand", "share", "target", "off_target", "capacity", "limits_met", "covered",
    "mean_min", "max_min", "unreached", "nearer", "mean_m", "far_m", "area_km2",
)  # fmt: skip
META_TAGS = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy"'
    " content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
)


def report(outcome: Outcome) -> str:
    """Return the page. It has no scripts and loads nothing."""
    tool = TOOLS[outcome.tool]
    words = Vocabulary.of(outcome.settings, outcome.tool)
    scene = build_scene(outcome)
    snapshots = outcome.layers.get("snapshots")
    main = tag(
        "main",
        _render_header(tool, outcome, words),
        _render_warnings([words.say_message(warning) for warning in outcome.warnings]),
        _render_sweep(outcome, words),
        _render_gains(outcome, words),
        render_comparison(outcome, scene) if scene else None,
        _render_snapshots(snapshots, scene.regions, words) if snapshots and scene else None,
        _render_region_map(scene, words) if scene else None,
        _render_travel_times(outcome, scene, words) if scene else None,
        _render_demand(outcome, scene, words) if scene else None,
        _render_spread(outcome, words),
        _render_region_table(scene, words) if scene else None,
        _render_ways(outcome, words),
        _render_set_aside(outcome, words),
        render_method(outcome, words),
        tag("footer", f"Made by Gossip Territories {VERSION}."),
    )
    css = Markup(Path(__file__).with_name("report.css").read_text(encoding="utf-8"))
    title = tag("title", f"{words.say(tool.title)}: {headline.title(outcome)}")
    head = tag("head", META_TAGS, title, tag("style", css))
    page = tag("html", head, tag("body", main), lang="en")
    return f"<!DOCTYPE html>\n{page}\n"


def _render_header(tool: Tool, outcome: Outcome, words: Vocabulary) -> Markup:
    inputs = [outcome.settings.get(option.name) for option in tool.options if option.positional]
    input_names = " and ".join(str(name) for name in dict.fromkeys(inputs) if name)
    cards = [
        tag("div", tag("b", card.value), card.caption, class_="card")
        for card in list_cards(outcome)
    ]
    return tag(
        "header",
        tag("p", words.say(tool.title), class_="kicker"),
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


def _render_sweep(outcome: Outcome, words: Vocabulary) -> Markup | None:
    table = outcome.layers.get("sweep")
    if table is None:
        return None
    columns = {
        name: values for name, values in table.columns.items() if name not in TECHNICAL_FIELDS
    }
    return render_section(
        words.say("What more regions gain"),
        render_charts(charts.chart_sweep(outcome), words),
        render_table(Layer("sweep", columns), words),
        introduction=words.say("Where a curve flattens, one more region gains little."),
    )


def _render_gains(outcome: Outcome, words: Vocabulary) -> Markup | None:
    table = outcome.layers.get("gains")
    if table is None:
        return None
    last_column = list(table.columns.values())[-1]
    largest_first = np.argsort(-np.nan_to_num(last_column), kind="stable")
    names = sorted(table.columns, key=lambda name: name in ("lon", "lat"))  # the gains come first
    table = replace(table, columns={name: table.columns[name] for name in names})
    return render_section(
        words.say("What the new depots buy"),
        render_table(table.take(largest_first), words),
        introduction=words.say(
            "Each is set against the nearest existing depots, for the demand of its own region."
        ),
    )


def _render_snapshots(snapshots: Layer, regions: Layer, words: Vocabulary) -> Markup:
    maps = [
        tag("div", tag("p", snapshot.caption), render_map(snapshot.scene, words))
        for snapshot in choose_snapshot_maps(snapshots, regions)
    ]
    return render_section(
        "Snapshots",
        tag("div", *maps, class_="pair film"),
        introduction=words.say(
            "Dots are the regions' centroids. The cost is a share of that at the start."
        ),
    )


def _render_region_map(scene: Scene, words: Vocabulary) -> Markup:
    is_fixed = scene.is_depot_fixed
    keys = []  # a sign, its colour and its caption
    if not is_fixed.all():
        keys.append(("●", NEW_DEPOT, words.say("New depot" if is_fixed.any() else "Depot")))
    if is_fixed.any():
        keys.append(("■", EXISTING_DEPOT, words.say("Existing depot")))
    keys += [
        ("▨", HATCHED[name].colour, words.say(HATCHED[name].caption)) for name in scene.hatched
    ]
    if scene.demand_points:
        keys.append(("•", CUSTOMER, words.say("Demand point")))
    if scene.demand_dots:
        keys.append(("∴", DEMAND_DOT, describe_dot(scene.demand_dots, words)))
    if scene.uncovered is not None:
        keys.append(("•", OUT_OF_REACH, "Out of reach"))
    legend = [_render_legend_entry(*key) for key in keys]
    legend.append(tag("span", "Colours only tell neighbours apart."))
    return render_section("Map", render_map(scene, words), tag("p", *legend, class_="key"))


def _render_travel_times(outcome: Outcome, scene: Scene, words: Vocabulary) -> Markup | None:
    samples = outcome.times
    if samples is None or len(samples) < 2:
        return None
    limits = choose_band_limits(samples[:, 2], outcome.summary.get("within_min"))
    legend = [_render_legend_entry("■", colour, text) for colour, text in describe_bands(limits)]
    return render_section(
        "Travel times",
        render_time_map(scene, samples, limits),
        tag("p", *legend, class_="key"),
        introduction=words.say(
            "The time between each place and its own depot. Blank ground has no way there."
        ),
    )


def _render_legend_entry(symbol: str, colour: str, caption: str) -> Markup:
    return tag("span", tag("i", symbol, style=f"color:{colour}"), " ", caption)


def _render_demand(outcome: Outcome, scene: Scene, words: Vocabulary) -> Markup | None:
    regions = scene.regions
    if "demand" not in regions.columns or len(regions) < 2:
        return None
    chart = charts.chart_demand(regions, scene.colours, cap=outcome.settings.get("max_demand"))
    return render_section(
        words.say("Demand per region"),
        render_charts([chart], words),
        introduction=headline.describe_demand(outcome),
    )


def _render_spread(outcome: Outcome, words: Vocabulary) -> Markup | None:
    spread = outcome.spread
    if spread is None or not len(spread.length):
        return None
    service_limit = outcome.summary.get(f"within_{spread.unit}")
    return render_section(
        words.say("Distance to the depot" if spread.unit == "m" else "Time to the depot"),
        render_charts([charts.chart_spread(spread, service_limit)], words),
        introduction=headline.describe_spread(outcome),
    )


def _render_region_table(scene: Scene, words: Vocabulary) -> Markup:
    regions = scene.regions
    ids = regions.columns["region_id"]
    columns = {"region_id": ids}
    has_names = short_region_names(regions) != list(map(str, ids))
    if has_names:
        columns["name"] = np.array(region_names(regions), object)
    for name in (*LEADING_FIELDS, *regions.columns):
        if name in regions.columns and name.lower() not in (
            "name",
            COLOUR_FIELD,
            *TECHNICAL_FIELDS,
        ):
            columns[name] = regions.columns[name]
    table = render_table(Layer("regions", columns), words, scene.colours)
    return render_section(words.say("Regions"), table)


def _render_ways(outcome: Outcome, words: Vocabulary) -> Markup | None:
    table = outcome.layers.get("ways")
    if not table:
        return None
    columns = {
        name: values.round(1) if values.dtype == float else values
        for name, values in table.columns.items()
    }
    return render_section(
        "Ways",
        render_table(Layer("ways", columns), words),
        introduction=(
            "The lines of the road layer in and around the territory, and how they were read."
        ),
    )


def _render_set_aside(outcome: Outcome, words: Vocabulary) -> Markup | None:
    table = outcome.layers.get("set_aside")
    if not table:
        return None
    return render_section(
        words.say("Depots set aside"),
        render_table(replace(table, name="set_aside"), words),
        introduction="These rows of the given lists were not used.",
    )
