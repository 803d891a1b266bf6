"""Each region's colour: chosen once so that neighbours differ, and then kept in its layer."""

from __future__ import annotations

import heapq
import re
from collections import Counter
from collections.abc import Sequence
from colorsys import hls_to_rgb
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from ..arrays import Array
from ..inputs.fields import spelling
from ..model.data import Layer, Outcome, python_values
from .attributes import with_attributes
from .neighbours import find_neighbours

COLOUR_FIELD = "colour"
PALETTE = (
    "#8ec1da",
    "#f4b183",
    "#a8d5a2",
    "#e9a3b4",
    "#f3dd8c",
    "#b9a7d9",
    "#7fcdc0",
    "#d2b48f",
    "#c9dc7e",
    "#e58f84",
)
HEX_COLOUR = re.compile(r"#[0-9a-fA-F]{6}")
GOLDEN_ANGLE = 0.381966  # in turns: hues this far apart never repeat
MOST_SNAPSHOTS_COMPARED = 12  # more keep more neighbours apart, and take longer


def list_colours(regions: Layer) -> list[str]:
    """Return each region's colour, as "#rrggbb". Whatever draws regions asks here."""
    stored = _read_stored_colours(regions)
    if all(stored):
        return list(map(str, stored))
    return choose_colours(find_neighbours(regions.shapes), stored)


def colour_regions(regions: Layer, kept: Sequence[str | None] | None = None) -> Layer:
    """Return the regions with the field `colour`: those `kept`, and new ones where that has None.

    A user's field of that name that holds anything but colours gets a number after it.
    """
    colours = list(kept or [None] * len(regions))
    if not all(colours):
        colours = list(choose_colours(find_neighbours(regions.shapes), colours))
    columns = dict(regions.columns)
    field = spelling(COLOUR_FIELD, columns)
    users_columns = {}
    if field:
        old_values = columns.pop(field)
        if not all(_is_colour(value) for value in python_values(old_values) if value):
            users_columns[field] = old_values
    columns[COLOUR_FIELD] = np.array(colours, object)
    rows = np.arange(len(regions))
    return with_attributes(replace(regions, columns=columns), Layer("", users_columns), rows)


def ensure_colours(outcome: Outcome) -> None:
    """Give the field `colour` to an outcome's regions, unless they all have one."""
    regions = outcome.layers.get("regions")
    if regions is not None and not all(stored := _read_stored_colours(regions)):
        outcome.layers["regions"] = colour_regions(regions, stored)


def colour_simulation(outcome: Outcome) -> Outcome:
    """Give the regions colours that keep neighbours apart in every snapshot; return the outcome."""
    regions = outcome.layers["regions"]
    colour_of_id = _choose_lasting_colours(outcome.layers["snapshots"])
    ids = python_values(regions.columns["region_id"])
    outcome.layers["regions"] = colour_regions(regions, list(map(colour_of_id.get, ids)))
    return outcome


def index_colours_by_id(regions: Layer) -> dict[Any, str]:
    ids = python_values(regions.columns["region_id"])
    return dict(zip(ids, list_colours(regions), strict=True))


def _choose_lasting_colours(snapshots: Layer) -> dict[int, str]:
    ids, region_of_row = np.unique(snapshots.columns["region_id"], return_inverse=True)
    times = np.unique(snapshots.columns["start"])
    evenly_spaced = np.linspace(0, len(times) - 1, min(len(times), MOST_SNAPSHOTS_COMPARED))
    pairs = [np.empty((0, 2), int)]
    for time in times[np.unique(evenly_spaced.round()).astype(int)]:
        rows = np.flatnonzero(snapshots.columns["start"] == time)
        pairs.append(region_of_row[rows][find_neighbours(snapshots.shapes[rows])])
    colours = choose_colours(np.vstack(pairs), [None] * len(ids))
    return dict(zip(ids.tolist(), colours, strict=True))


def choose_colours(pairs: Array, kept: Sequence[str | None]) -> list[str]:
    """Colour the regions that have none `kept`, so that those of each of the (k, 2) pairs differ.

    This is DSatur: the next region is the one whose neighbours have the most distinct colours.
    It shuns those of their neighbours too, which a later change may bring beside it.
    """
    adjacent: list[set[int]] = [set() for _ in kept]
    for one, other in pairs.tolist():
        adjacent[one].add(other)
        adjacent[other].add(one)
    colour_of = {region: colour for region, colour in enumerate(kept) if colour}
    colours_around = [{colour_of[one] for one in near if one in colour_of} for near in adjacent]
    uses = Counter(colour_of.values())

    def queue_entry(region: int) -> tuple[int, int, int]:
        return -len(colours_around[region]), -len(adjacent[region]), region

    queue = sorted(map(queue_entry, range(len(kept))))
    while queue:
        _, _, region = heapq.heappop(queue)
        if region in colour_of:
            continue
        nearby = Counter(colour for one in adjacent[region] for colour in colours_around[one])
        colour = _choose_rarest_colour(colours_around[region], nearby, uses)
        colour_of[region] = colour
        uses[colour] += 1
        for other in adjacent[region]:
            if colour not in colours_around[other]:
                colours_around[other].add(colour)
                heapq.heappush(queue, queue_entry(other))
    return [colour_of[region] for region in range(len(kept))]


def _choose_rarest_colour(taken: set[str], nearby: Counter[str], uses: Counter[str]) -> str:
    """Return a colour that is not taken: of the palette, the rarest nearby and then overall."""
    free = [colour for colour in PALETTE if colour not in taken]
    if free:
        return min(free, key=lambda colour: (nearby[colour], uses[colour]))
    extra_colours = map(_make_extra_colour, count(len(PALETTE)))
    return next(colour for colour in extra_colours if colour not in taken)


def _make_extra_colour(index: int) -> str:
    """Return a colour from round the colour wheel, for when the palette has run out."""
    hue = index * GOLDEN_ANGLE % 1
    lightness = 0.62 + 0.06 * (index % 3)
    red, green, blue = hls_to_rgb(hue, lightness, s=0.45)
    return f"#{round(255 * red):02x}{round(255 * green):02x}{round(255 * blue):02x}"


def _read_stored_colours(regions: Layer) -> list[str | None]:
    field = spelling(COLOUR_FIELD, regions.columns)
    values = python_values(regions.columns[field]) if field else [None] * len(regions)
    return [str(value).lower() if _is_colour(value) else None for value in values]


def _is_colour(value: object) -> bool:
    return isinstance(value, str) and bool(HEX_COLOUR.fullmatch(value))
