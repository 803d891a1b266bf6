"""Which lines of a road layer a mode may use, how fast, and in which directions."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..model.data import Layer
from ..naming import called
from .osm_tags import Tags, each_distinct, has_any, listed
from .speeds import (
    CLASS_SPEEDS,
    FERRY,
    KMH_PER,
    SAME_CLASS,
    class_speeds,
    field_speeds,
    minutes_in,
    speed_in,
)

PLAIN_KMH = 40.0
UNCLASSED_KMH = {"plain": PLAIN_KMH, "drive": PLAIN_KMH, "walk": 5.0, "cycle": 15.0}
ACCESS_KEYS = {  # the most specific first
    "drive": ("motorcar", "motor_vehicle", "vehicle", "access"),
    "walk": ("foot", "access"),
    "cycle": ("bicycle", "vehicle", "access"),
}
FORWARDS, BACKWARDS = ("yes", "true", "1", "f"), ("-1", "t", "reverse")
NO = ("", "nan", "no", "false", "0", "f")
USED = "used"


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
    tags, count = Tags(layer), len(layer)
    osm = tags.first("highway", "fclass")
    mode, is_osm = _mode(layer, options, osm, feedback), bool(osm.any())
    kind = osm if options.class_field is None else tags.field(options.class_field)
    kind = np.where((kind == "") & (tags["route"] == FERRY), FERRY, kind)
    classed = mode != "plain" and bool(kind.any())
    status, minutes = np.full(count, USED, object), np.full(count, np.nan)
    if classed:
        kmh = _class_kmh(kind, mode, options, tags, feedback)
        status[has_any(tags.first(*ACCESS_KEYS[mode]), "no", "private")] = "no access"
        status[~(kmh > 0)], status[kind == ""] = "class closed", "no road"
        minutes[kind == FERRY] = each_distinct(minutes_in, tags["duration"][kind == FERRY], float)
    elif options.speeds is not None:
        raise InputError(
            f"'{layer.name}' has no road classes for {called('speeds', 'the table of speeds')}:"
            f" name their field as {called('class_field')}, and a mode other than plain."
        )
    else:
        kmh = np.full(
            count,
            options.speed * KMH_PER[options.speed_units] if options.speed else UNCLASSED_KMH[mode],
        )
    kmh = _own_kmh(layer, options, kmh, classed, feedback)

    forwards, backwards = _directions(tags, kind, mode, options)
    if mode == "plain" and options.oneway_field is None:
        _warn_of_plain(
            layer, osm, ~np.logical_and(*_directions(tags, osm, "drive", options)), feedback
        )
    at_grade = np.ones(count, bool)
    if mode != "plain":
        at_grade = has_any(tags["bridge"], *NO) & has_any(tags["tunnel"], *NO) & (kind != FERRY)
    joinable = at_grade & ~(classed & has_any(kind, "motorway", "motorway_link"))
    return Ways(
        layer, mode, kind, status, kmh, minutes, forwards, backwards, at_grade, joinable, is_osm
    )


def _mode(layer: Layer, options: RoadOptions, osm: Array, feedback: Feedback) -> str:
    mode = options.mode
    if mode == "auto":
        own_speed = options.speed is not None or options.speed_field is not None
        known = osm.any() and has_any(osm, *CLASS_SPEEDS).any()
        by_class = options.speeds is not None or options.class_field is not None
        mode = "drive" if by_class or (known and not own_speed) else "plain"
    reading = "every line is a road" if mode == "plain" else "road classes and tags count"
    feedback.info(f"'{layer.name}' is read in the mode '{mode}': {reading}.")
    return mode


def _class_kmh(
    kind: Array, mode: str, options: RoadOptions, tags: Tags, feedback: Feedback
) -> Array:
    """Return the speed of each way's class, lowered to its limit. Of several, the lowest counts."""
    speeds = class_speeds(mode, options.speeds)
    if options.speed is not None:
        feedback.warn(
            f"In the mode '{mode}' each class has its speed, so {called('speed')} is not used."
        )

    def of_class(text: str) -> float:
        return min(
            speeds.get(name, speeds.get(SAME_CLASS.get(name, ""), 0.0)) for name in listed(text)
        )

    limit = each_distinct(lambda text: speed_in(text, options.speed_units), tags["maxspeed"], float)
    return np.fmin(each_distinct(of_class, kind, float), limit)


def _own_kmh(
    layer: Layer, options: RoadOptions, kmh: Array, classed: bool, feedback: Feedback
) -> Array:
    """Return the speeds with those of the speed field in their place, where it has one."""
    usual = "the speed of their class" if classed else f"{kmh[0] if len(kmh) else math.nan:g} km/h"
    if options.speed_field is None:
        if not classed:
            feedback.info(f"No speed field was given, so every road is taken at {usual}.")
        return kmh
    own = field_speeds(layer, options.speed_field, options.speed_units)
    if np.isnan(own).any():
        feedback.warn(
            f"The field '{options.speed_field}' of '{layer.name}' gives no speed in"
            f" {np.isnan(own).sum():,} of {len(layer):,} features, which are taken at {usual}."
        )
    return np.where(np.isnan(own), kmh, own)


def _directions(tags: Tags, kind: Array, mode: str, options: RoadOptions) -> tuple[Array, Array]:
    """Tell which ways may be travelled as they are drawn, and which the other way."""
    if mode == "walk" or (mode == "plain" and options.oneway_field is None):
        return np.ones(len(kind), bool), np.ones(len(kind), bool)
    keys = ("oneway:bicycle", "oneway") if mode == "cycle" else ("oneway",)
    oneway = tags.first(*keys) if options.oneway_field is None else tags.field(options.oneway_field)
    implied = has_any(kind, "motorway") | has_any(tags["junction"], "roundabout", "circular")
    return ~has_any(oneway, *BACKWARDS), ~(has_any(oneway, *FORWARDS) | (implied & (oneway == "")))


def _warn_of_plain(layer: Layer, osm: Array, oneway: Array, feedback: Feedback) -> None:
    not_for_cars = [name for name, (drive, *_) in CLASS_SPEEDS.items() if not drive]
    footways = has_any(osm, *not_for_cars, *([""] if osm.any() else []))
    if footways.any() or oneway.any():
        feedback.warn(
            f"'{layer.name}' has {footways.sum():,} footways or other lines that are no roads for"
            f" cars, and {oneway.sum():,} one-way streets, but all are travelled both ways. To heed"
            f" them, set {called('mode')} to drive, walk or cycle."
        )
