"""One-way codes, as OpenStreetMap, Geofabrik, Esri, HERE, TomTom and map agencies write them."""

from __future__ import annotations

import re

import numpy as np

from ..arrays import Array
from ..feedback import Feedback
from ..model.data import python_values
from ..naming import name_option
from .osm_tags import Tags, has_any, list_by_count, map_distinct, split_values
from .speeds import as_text

FORWARD = "forward"  # as the line is drawn
BACKWARD = "backward"
BOTH_WAYS = "both"
NEITHER_WAY = "neither"
UNSTATED = ""
UNKNOWN = "unknown"

# Codes are in lower case, with no space, hyphen or underscore within. F is "from", and T "to".
# A reversible road changes its direction by the hour, so no trip can count on it.
CODES = {
    FORWARD: (
        "yes", "y", "true", "1", "+1", "+", "f", "ft", "fromto", "forward", "forwards", "fwd",
        "positive", "with", "indirection", "samedirection", "direct", "sensdirect",
    ),
    BACKWARD: (
        "-1", "t", "tf", "tofrom", "backward", "backwards", "bwd", "reverse", "reversed",
        "negative", "against", "opposite", "inoppositedirection", "oppositedirection", "inverse",
        "sensinverse",
    ),
    BOTH_WAYS: (
        "no", "n", "false", "0", "b", "both", "bothways", "bothdirections", "twoway",
        "bidirectional", "alternating", "double", "doublesens",
    ),
    NEITHER_WAY: ("closed", "reversible"),
    UNSTATED: ("", "nan", "none", "null", "<null>"),
}  # fmt: skip
MEANINGS = {code: meaning for meaning, codes in CODES.items() for code in codes}
KEYS = {  # the most specific first
    "drive": ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle"),
    "cycle": ("oneway:bicycle", "oneway:vehicle"),
    "walk": ("oneway:foot",),
    "plain": (),
}
CYCLEWAY_KEYS = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")
CONTRAFLOW = ("opposite", "opposite_lane", "opposite_track", "opposite_share_busway")


def read_one_way(
    tags: Tags, kind: Array, mode: str, field_name: str | None, feedback: Feedback
) -> Array:
    """Return FORWARD, BACKWARD, BOTH_WAYS or NEITHER_WAY for each line."""
    direction = np.full(len(kind), BOTH_WAYS, object)
    if mode in ("drive", "cycle") or (mode == "plain" and field_name is not None):
        is_roundabout = has_any(tags["junction"], "roundabout", "circular")
        direction[has_any(kind, "motorway") | is_roundabout] = FORWARD
        stated = _read_codes(tags, "oneway", field_name, feedback)
        direction = np.where(stated == UNSTATED, direction, stated)
    if mode == "cycle":
        direction[_has_contraflow(tags, direction)] = BOTH_WAYS
    for key in reversed(KEYS[mode]):
        if key in tags:
            stated = _read_codes(tags, key, None, feedback)
            direction = np.where(stated == UNSTATED, direction, stated)
    return direction


def _has_contraflow(tags: Tags, direction: Array) -> Array:
    """Tell which streets have a cycle lane against their traffic."""
    has_lane = np.zeros(len(direction), bool)
    for key in CYCLEWAY_KEYS:
        if key in tags:
            has_lane |= has_any(tags[key], *CONTRAFLOW)
        if f"{key}:oneway" in tags:
            lane = tags[f"{key}:oneway"]
            is_against = np.where(direction == BACKWARD, lane == "yes", lane == "-1")
            is_on_street = ~has_any(tags[key], "no", "none", "separate")
            has_lane |= is_on_street & (is_against | (lane == "no"))
    return has_lane


def _read_codes(tags: Tags, key: str, field_name: str | None, feedback: Feedback) -> Array:
    """Return what each line's code means, in the user's field or else in the tag `key`."""
    codes = tags[key] if field_name is None else tags.read_field(field_name)
    field_name = field_name or tags.find_field(key)
    subject = f"'{field_name or key}' of '{tags.layer.name}'"
    meanings = _choose_meanings(set(codes), subject, feedback)
    direction = map_distinct(lambda text: _parse_code(text, meanings), codes)
    is_unknown = direction == UNKNOWN
    if is_unknown.any():
        typed = python_values(tags.layer.columns[field_name][is_unknown]) if field_name else []
        spelling = {as_text(value): value for value in typed if isinstance(value, str)}
        unknown = map_distinct(lambda code: spelling.get(code, code), codes[is_unknown])
        feedback.warn(
            f"{subject} has one-way codes that are not understood: {list_by_count(unknown)}. Those"
            " lines are read as if they had none. Write FT for a road that runs as it is drawn, TF"
            f" for the other way and B for both, or choose another {name_option('oneway_field')}."
        )
    return np.where(is_unknown, UNSTATED, direction)


def _choose_meanings(codes: set[str], subject: str, feedback: Feedback) -> dict[str, str]:
    """Return the meaning of each code in a field. That of N depends on the others there."""
    if codes == {"t", "f"}:
        feedback.warn(
            f"{subject} holds only F and T, which are read as one-way from and to the start of each"
            " line. If they mean false and true, write no and yes."
        )
    if "n" in codes and codes & {"ft", "tf", "f", "t"} and not codes & {"y", "yes"}:
        feedback.warn(
            f"In {subject}, N is read as closed in both directions, as in Esri's and TomTom's"
            " streets. If it means two-way, write B."
        )
        return MEANINGS | {"n": NEITHER_WAY}
    return MEANINGS


def _parse_code(text: str, meanings: dict[str, str]) -> str:
    """Return the meaning of a code, or the strictest of several that OSMnx has merged."""
    codes = (re.sub(r"(?<=[a-z])[\s_-]+(?=[a-z])", "", code) for code in split_values(text))
    found = {meanings.get(code, UNKNOWN) for code in codes}
    if found >= {FORWARD, BACKWARD}:
        return UNKNOWN
    strictest_first = (UNKNOWN, NEITHER_WAY, FORWARD, BACKWARD, BOTH_WAYS, UNSTATED)
    return next(meaning for meaning in strictest_first if meaning in found)
