"""The sections of the report that compare a plan with another."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..model.data import Layer, Outcome, python_values
from .blocks import render_section, render_table
from .columns import format_columns
from .markup import Markup, join_markup, tag
from .scene import Scene, build_scene
from .svgmap import render_map
from .vocabulary import Vocabulary
from .wording import region_names


def render_comparison(outcome: Outcome, scene: Scene) -> Markup | None:
    """Return both plans' figures and maps, and who changes region; None without another plan."""
    figures = outcome.layers.get("comparison")
    other_regions = outcome.layers.get("against")
    if figures is None or other_regions is None:
        return None
    other_scene = build_scene(outcome.against) if outcome.against else None
    if other_scene is None:
        other_scene = Scene(other_regions)
    words = Vocabulary.of(outcome.settings, outcome.tool)
    caption = f"This plan: {outcome.settings.get('input')}"
    other_caption = f"The other: {outcome.settings.get('against')}"
    maps = tag(
        "div",
        _render_plan_map(caption, scene, words),
        _render_plan_map(other_caption, other_scene, words),
        class_="pair film",
    )
    table = _render_figures(figures, caption, other_caption, words)
    return join_markup(
        render_section("Side by side", table, maps),
        _render_changes(outcome.layers["changes"], scene.regions, other_regions, words),
    )


def _render_plan_map(caption: str, scene: Scene, words: Vocabulary) -> Markup:
    return tag("div", tag("p", caption), render_map(replace(scene, hatched={}), words))


def _render_figures(figures: Layer, caption: str, other_caption: str, words: Vocabulary) -> Markup:
    """Return a row for each figure, with the unit in its title."""
    keys, ours, others = (
        python_values(figures.columns[name]) for name in ("figure", "plan", "against")
    )
    pairs = {key: pair for key, *pair in zip(keys, ours, others, strict=True)}
    rows = format_columns(pairs, words)
    columns = {
        "Figure": np.array([row.title for row in rows], object),
        caption: np.array([row.texts[0] for row in rows], object),
        other_caption: np.array([row.texts[1] for row in rows], object),
    }
    return render_table(Layer("", columns), words)


def _render_changes(
    changes: Layer, regions: Layer, other_regions: Layer, words: Vocabulary
) -> Markup | None:
    """Return the demand that goes from each region to each other, the largest first."""
    changes = changes.take(np.argsort(-changes.columns["demand"]))
    changes = changes.take(changes.columns["demand"] > 0)
    if not len(changes):
        return None
    names = _index_names_by_id(regions, words)
    other_names = _index_names_by_id(other_regions, words)
    paired_ids = python_values(other_regions.columns["paired_id"])
    for other_id, paired_id in zip(list(other_names), paired_ids, strict=True):
        if names.get(paired_id) != other_names[other_id]:
            other_names[other_id] += f" (now {names.get(paired_id, 'gone')})"
    from_names = [other_names[region_id] for region_id in changes.columns["from_id"]]
    to_names = [names[region_id] for region_id in changes.columns["to_id"]]
    columns = {
        "From, in the other": np.array(from_names, object),
        "To, in this plan": np.array(to_names, object),
        "demand": changes.columns["demand"],
    }
    return render_section(
        words.say("Who changes region"),
        render_table(Layer("", columns), words),
        introduction=words.say("Regions are paired, one to one, by the demand that they share."),
    )


def _index_names_by_id(regions: Layer, words: Vocabulary) -> dict[Any, str]:
    names = map(words.name_region, region_names(regions))
    return dict(zip(regions.columns["region_id"].tolist(), names, strict=True))
