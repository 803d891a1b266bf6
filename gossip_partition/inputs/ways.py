"""Which lines of a road layer a mode may use, how fast, and in which directions."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..model.data import Layer
from ..naming import name_option
from .joining import fill_missing_classes
from .osm_tags import Tags, has_any, map_distinct, split_values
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
ACCESS_KEYS = {  # the most specific first
    "drive": ("motorcar", "motor_vehicle", "vehicle", "access"),
    "walk": ("foot", "access"),
    "cycle": ("bicycle", "vehicle", "access"),
}
# Values of a one-way tag. Geofabrik writes F and T, for "from" and "to".
FORWARDS = ("yes", "true", "1", "f")
BACKWARDS = ("-1", "t", "reverse")
NO = ("", "nan", "no", "false", "0", "f")  # values of a bridge or tunnel tag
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
    """What a mode makes of each feature of a road layer. Arrays have a row for each."""

    layer: Layer
    mode: str
    kind: Array  # its class, as text
    status: Array  # USED, or why it is left out
    kmh: Array
    minutes: Array  # from end to end, where that is tagged; else NaN
    forwards: Array  # it may be travelled as it is drawn
    backwards: Array
    at_grade: Array  # it is no bridge, tunnel or ferry
    joinable: Array  # one may get onto it from beside it: it is at grade, and no motorway
    is_osm: bool


def read_ways(layer: Layer, options: RoadOptions, feedback: Feedback) -> Ways:
    """Return the class, the speed and the directions of each line, for the mode of travel."""
    tags = Tags(layer)
    count = len(layer)
    osm_class = tags.first_of("highway", "fclass")
    mode = _choose_mode(layer, options, osm_class, feedback)
    kind = osm_class if options.class_field is None else tags.read_field(options.class_field)
    kind = np.where((kind == "") & (tags["route"] == FERRY), FERRY, kind)
    kind = kind if mode == "plain" else fill_missing_classes(layer, kind, feedback)
    is_ferry = kind == FERRY
    has_classes = mode != "plain" and bool(kind.any())

    status = np.full(count, USED, object)
    minutes = np.full(count, np.nan)
    if has_classes:
        kmh = _find_class_kmh(kind, mode, options, tags, feedback)
        status[has_any(tags.first_of(*ACCESS_KEYS[mode]), "no", "private")] = "no access"
        status[~(kmh > 0)] = "class closed"
        status[kind == ""] = "no road"
        minutes[is_ferry] = map_distinct(parse_minutes, tags["duration"][is_ferry], float)
    else:
        kmh = np.full(count, _choose_single_kmh(layer, mode, options))
    kmh = _apply_speed_field(layer, options, kmh, has_classes, feedback)

    forwards, backwards = _find_directions(tags, kind, mode, options)
    if mode == "plain" and options.oneway_field is None:
        _warn_of_ignored_tags(layer, tags, osm_class, options, feedback)
    at_grade = np.ones(count, bool)
    if mode != "plain":
        at_grade = has_any(tags["bridge"], *NO) & has_any(tags["tunnel"], *NO) & ~is_ferry
    joinable = at_grade.copy()
    if has_classes:
        joinable &= ~has_any(kind, "motorway", "motorway_link")
    return Ways(
        layer=layer,
        mode=mode,
        kind=kind,
        status=status,
        kmh=kmh,
        minutes=minutes,
        forwards=forwards,
        backwards=backwards,
        at_grade=at_grade,
        joinable=joinable,
        is_osm=bool(osm_class.any()),
    )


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
    kind: Array, mode: str, options: RoadOptions, tags: Tags, feedback: Feedback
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

    limit = map_distinct(
        lambda text: parse_speed(text, options.speed_units), tags["maxspeed"], float
    )
    return np.fmin(map_distinct(lowest_class_kmh, kind, float), limit)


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


def _find_directions(
    tags: Tags, kind: Array, mode: str, options: RoadOptions
) -> tuple[Array, Array]:
    """Tell which ways may be travelled as they are drawn, and which the other way."""
    if mode == "walk" or (mode == "plain" and options.oneway_field is None):
        return np.ones(len(kind), bool), np.ones(len(kind), bool)
    keys = ("oneway:bicycle", "oneway") if mode == "cycle" else ("oneway",)
    if options.oneway_field is None:
        oneway = tags.first_of(*keys)
    else:
        oneway = tags.read_field(options.oneway_field)
    is_roundabout = has_any(tags["junction"], "roundabout", "circular")
    oneway_by_default = has_any(kind, "motorway") | is_roundabout
    only_forwards = has_any(oneway, *FORWARDS) | (oneway_by_default & (oneway == ""))
    only_backwards = has_any(oneway, *BACKWARDS)
    return ~only_backwards, ~only_forwards


def _warn_of_ignored_tags(
    layer: Layer, tags: Tags, osm_class: Array, options: RoadOptions, feedback: Feedback
) -> None:
    """Warn of footways and one-way streets, which the plain mode takes as two-way roads."""
    forwards, backwards = _find_directions(tags, osm_class, "drive", options)
    oneway = ~(forwards & backwards)
    not_for_cars = [name for name, (drive_kmh, *_) in CLASS_SPEEDS.items() if not drive_kmh]
    if osm_class.any():
        not_for_cars.append("")  # in OpenStreetMap data, a line with no class is no road
    footways = has_any(osm_class, *not_for_cars)
    if footways.any() or oneway.any():
        feedback.warn(
            f"'{layer.name}' has {footways.sum():,} footways or other lines that are no roads for"
            f" cars, and {oneway.sum():,} one-way streets, but all are travelled both ways. To heed"
            f" them, set {name_option('mode')} to drive, walk or cycle."
        )
