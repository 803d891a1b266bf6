"""Which lines of a road layer a mode may use, how fast, and in which directions."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..model.data import Layer
from ..naming import name_option
from .joining import fill_missing_classes
from .one_way import BOTH_WAYS, read_one_way
from .osm_access import Passages, find_passages
from .osm_barriers import find_closed_gates
from .osm_tags import NO, Tags, has_any, list_by_count, map_distinct, split_values
from .road_features import add_other_ways, sort_road_features
from .speeds import (
    CLASS_SPEEDS,
    FERRY,
    KMH_PER,
    SAME_CLASS,
    parse_minutes,
    parse_speed,
    read_class_speeds,
    read_speed_field,
)

PLAIN_KMH = 40.0
UNCLASSED_KMH = {"plain": PLAIN_KMH, "drive": PLAIN_KMH, "walk": 5.0, "cycle": 15.0}
# The least speed on a way that the mode's own tag opens, as bicycle=yes does on a footway.
OPENED_KMH = {"drive": 10.0, "walk": 5.0, "cycle": 12.0}
PUSHING_KMH = 5.0  # where a cyclist must dismount
OPENABLE_CLASSES = {*CLASS_SPEEDS, *SAME_CLASS, "busway"} - {"steps", FERRY}
# Classes that are known to be for nobody's trips. Any other that has no speed is pointed out.
CLOSED_CLASSES = (
    "abandoned", "bus_guideway", "bus_stop", "busway", "construction", "disused", "emergency_bay",
    "escape", "no", "planned", "proposed", "raceway", "rail", "razed", "rest_area", "services",
    "via_ferrata",
)  # fmt: skip
USED = "used"  # the status of a way that is not left out


@dataclass(frozen=True, kw_only=True)
class RoadOptions:
    """How to read a road layer."""

    mode: str = "auto"
    speeds: Layer | None = None
    class_field: str | None = None
    speed_field: str | None = None
    oneway_field: str | None = None
    speed: float | None = None
    speed_units: str = "kmh"


@dataclass(frozen=True)
class Ways:
    """What a mode makes of each line of a road layer. Arrays have a row for each."""

    layer: Layer  # the lines, among them the outlines of squares
    gates: Layer  # the points that the mode cannot pass
    mode: str
    kind: Array  # its class, as text
    status: Array  # USED, or why it is left out
    kmh: Array
    minutes: Array  # from end to end, where that is tagged; else NaN
    forwards: Array  # it may be travelled as it is drawn
    backwards: Array
    level: Array  # 0 on the ground, more on a bridge, and less in a tunnel
    at_grade: Array  # it meets what it crosses: it is on the ground, and no ferry
    joinable: Array  # one may get onto it from beside it: no bridge, tunnel, ferry or motorway
    is_osm: bool


def read_ways(layer: Layer, options: RoadOptions, feedback: Feedback) -> Ways:
    """Return the class, the speed and the directions of each line, for the mode of travel."""
    layer, points = sort_road_features(layer, options.mode, feedback)
    tags = Tags(layer)
    count = len(layer)
    osm_class = tags.first_of("highway", "fclass")
    is_osm = bool(osm_class.any())
    mode = _choose_mode(layer, options, osm_class, feedback)
    kind = osm_class if options.class_field is None else tags.read_field(options.class_field)
    kind = add_other_ways(tags, kind)
    kind = kind if mode == "plain" else fill_missing_classes(layer, kind, feedback)
    is_ferry = kind == FERRY
    has_classes = mode != "plain" and bool(kind.any())

    one_way = read_one_way(tags, kind, mode, options.oneway_field, feedback)
    passages = find_passages(tags, kind, one_way, mode, feedback)
    status = np.where(passages.forwards | passages.backwards, USED, "no access").astype(object)
    minutes = np.full(count, np.nan)
    if has_classes:
        kmh = _find_class_kmh(kind, mode, options, tags, passages, feedback)
        status[~(kmh > 0)] = "class closed"
        status[kind == ""] = "no road"
        minutes[is_ferry] = map_distinct(parse_minutes, tags["duration"][is_ferry], float)
    else:
        kmh = np.full(count, _choose_single_kmh(layer, mode, options))
        _warn_of_unused_classes(tags, mode, feedback)
    kmh = _apply_speed_field(layer, options, kmh, has_classes, feedback)
    if mode == "plain" and options.oneway_field is None:
        _warn_of_ignored_tags(tags, osm_class, feedback)

    level = _find_levels(tags, is_osm)
    is_apart = _has_tag(tags, "bridge") | _has_tag(tags, "tunnel") | is_ferry
    is_motorway = has_any(kind, "motorway", "motorway_link")
    return Ways(
        layer=layer,
        gates=find_closed_gates(points, mode),
        mode=mode,
        kind=kind,
        status=status,
        kmh=kmh,
        minutes=minutes,
        forwards=passages.forwards,
        backwards=passages.backwards,
        level=level,
        at_grade=(mode == "plain") | (~is_apart & (level == 0)),
        joinable=(mode == "plain") | (~is_apart & ~is_motorway),
        is_osm=is_osm,
    )


def _has_tag(tags: Tags, key: str) -> Array:
    return ~has_any(tags[key], *NO)


def _find_levels(tags: Tags, is_osm: bool) -> Array:
    """Return each way's `layer`, or else 1 for a bridge and -1 for a tunnel."""
    level = _has_tag(tags, "bridge").astype(int) - _has_tag(tags, "tunnel")
    if not is_osm:  # a field named layer is then more likely that of a drawing
        return level
    stated_level = map_distinct(_parse_level, tags["layer"], int)
    return np.where(stated_level != 0, stated_level, level)


def _parse_level(text: str) -> int:
    """Return the first number of a `layer` tag, or 0."""
    number = re.search(r"-?\d\d?", text)
    return int(number[0]) if number else 0


def _choose_mode(layer: Layer, options: RoadOptions, osm_class: Array, feedback: Feedback) -> str:
    mode = options.mode
    if mode == "auto":
        gave_speed = options.speed is not None or options.speed_field is not None
        gave_classes = options.speeds is not None or options.class_field is not None
        has_osm_classes = osm_class.any() and has_any(osm_class, *CLASS_SPEEDS).any()
        mode = "drive" if gave_classes or (has_osm_classes and not gave_speed) else "plain"
    reading = "every line is a road" if mode == "plain" else "road classes and tags count"
    feedback.info(f"'{layer.name}' is read in the mode '{mode}': {reading}.")
    return mode


def _choose_single_kmh(layer: Layer, mode: str, options: RoadOptions) -> float:
    """Return the speed of every road, in a layer that is read without classes."""
    if options.speeds is not None:
        raise InputError(
            f"'{layer.name}' has no road classes for"
            f" {name_option('speeds', 'the table of speeds')}: name their field as"
            f" {name_option('class_field')}, and a mode other than plain."
        )
    if options.speed:
        return options.speed * KMH_PER[options.speed_units]
    return UNCLASSED_KMH[mode]


def _find_class_kmh(
    kind: Array, mode: str, options: RoadOptions, tags: Tags, passages: Passages, feedback: Feedback
) -> Array:
    """Return the speed of each way's class, lowered to its limit. Of several, the lowest counts."""
    speeds = read_class_speeds(mode, options.speeds)
    if options.speed is not None:
        feedback.warn(
            f"In the mode '{mode}' each class has its speed, so {name_option('speed')} is not used."
        )

    def lowest_class_kmh(text: str) -> float:
        return min(
            speeds.get(name, speeds.get(SAME_CLASS.get(name, ""), 0.0))
            for name in split_values(text)
        )

    kmh = map_distinct(lowest_class_kmh, kind, float)
    if options.speeds is None:  # the user's own table has the last word on each class
        _warn_of_unknown_classes(tags.layer, kind, feedback)
        is_openable = map_distinct(
            lambda text: OPENABLE_CLASSES.issuperset(split_values(text)), kind, bool
        )
        kmh = np.where(passages.is_invited & is_openable, np.fmax(kmh, OPENED_KMH[mode]), kmh)
    kmh = np.where(passages.is_pushed, np.fmin(kmh, PUSHING_KMH), kmh)
    limit = map_distinct(
        lambda text: parse_speed(text, options.speed_units), tags["maxspeed"], float
    )
    return np.fmin(kmh, limit)


def _warn_of_unknown_classes(layer: Layer, kind: Array, feedback: Feedback) -> None:
    known = {"", *CLASS_SPEEDS, *SAME_CLASS, *CLOSED_CLASSES}
    is_unknown = map_distinct(lambda text: not known.issuperset(split_values(text)), kind, bool)
    if is_unknown.any():
        feedback.warn(
            f"'{layer.name}' has lines of a class that is not known, which are left out:"
            f" {list_by_count(kind[is_unknown])}. To use them, list every class in"
            f" {name_option('speeds', 'a table of speeds')}."
        )


def _warn_of_unused_classes(tags: Tags, mode: str, feedback: Feedback) -> None:
    """Warn if a layer that is read without classes seems to have some."""
    field_name = tags.find_field("class")
    if field_name is not None and mode != "plain":
        feedback.warn(
            f"Every line of '{tags.layer.name}' is open in the mode '{mode}', whatever its"
            f" '{field_name}'. To heed that field, name it as {name_option('class_field')}."
        )


def _apply_speed_field(
    layer: Layer, options: RoadOptions, kmh: Array, has_classes: bool, feedback: Feedback
) -> Array:
    """Return the speeds with those of the speed field in their place, where it has one."""
    first_kmh = kmh[0] if len(kmh) else math.nan
    usual = "the speed of their class" if has_classes else f"{first_kmh:g} km/h"
    if options.speed_field is None:
        if not has_classes:
            feedback.info(f"No speed field was given, so every road is taken at {usual}.")
        return kmh
    field_kmh = read_speed_field(layer, options.speed_field, options.speed_units)
    is_blank = np.isnan(field_kmh)
    if is_blank.any():
        feedback.warn(
            f"The field '{options.speed_field}' of '{layer.name}' gives no speed in"
            f" {is_blank.sum():,} of {len(layer):,} features, which are taken at {usual}."
        )
    return np.where(is_blank, kmh, field_kmh)


def _warn_of_ignored_tags(tags: Tags, osm_class: Array, feedback: Feedback) -> None:
    """Warn of footways and one-way streets, which the plain mode takes as two-way roads."""
    oneway = read_one_way(tags, osm_class, "drive", None, feedback) != BOTH_WAYS
    not_for_cars = [name for name, (drive_kmh, *_) in CLASS_SPEEDS.items() if not drive_kmh]
    not_for_cars += CLOSED_CLASSES
    if osm_class.any():
        not_for_cars.append("")  # in OpenStreetMap data, a line with no class is no road
    footways = has_any(osm_class, *not_for_cars)
    if footways.any() or oneway.any():
        feedback.warn(
            f"'{tags.layer.name}' has {footways.sum():,} footways or other lines that are no roads"
            f" for cars, and {oneway.sum():,} one-way streets, but all are travelled both ways. To"
            f" heed them, set {name_option('mode')} to drive, walk or cycle."
        )
