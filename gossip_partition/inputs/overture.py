"""Overture's segments as lines with OpenStreetMap's tags, so that one set of rules reads both."""

from __future__ import annotations

import ast
import json
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..model.data import Layer, python_values
from .joining import take_in_order
from .osm_tags import Tags, has_any, list_by_count
from .speeds import CLASS_SPEEDS, FERRY, SAME_CLASS

Rule = dict[str, Any]  # one entry of a list such as `access_restrictions`
Rules = dict[str, list[Rule]]  # a segment's, by field

SUBTYPES = ("road", "rail", "water")
RULE_FIELDS = ("access_restrictions", "speed_limits", "road_flags", "level_rules")
MODE_KEYS = {
    "vehicle": "vehicle",
    "motor_vehicle": "motor_vehicle",
    "car": "motorcar",
    "bicycle": "bicycle",
    "foot": "foot",
}
OTHER_MODES = ("truck", "motorcycle", "bus", "hgv", "hov", "emergency")
ACCESS_VALUES = {"allowed": "yes", "designated": "designated", "denied": "no"}
OPEN_PURPOSES = {"at_destination", "as_customer"}  # any other keeps a way for a few
CONDITIONS = ("during", "vehicle")  # a rule for some hours, or some sizes of vehicle, is not used
AT_VERTEX = 1e-4  # of a segment's length: a rule that ends so near to a vertex ends on it


def is_overture(layer: Layer) -> bool:
    fields = {name.casefold() for name in layer.columns}
    if "class" not in fields:
        return False
    if fields & {"access_restrictions", "connectors"}:
        return True
    if "subtype" not in fields:
        return False
    tags = Tags(layer)
    has_known_class = has_any(tags["class"], *CLASS_SPEEDS, *SAME_CLASS)
    return bool((has_any(tags["subtype"], *SUBTYPES) & has_known_class).any())


def translate_overture(layer: Layer, feedback: Feedback) -> Layer:
    """Return the segments with tags, cut wherever a rule holds for only a part of one."""
    tags = Tags(layer)
    rules_by_field = {key: _read_rules(tags, key) for key in RULE_FIELDS}
    # A railway stays closed even if the user names a class field, where it may be "unknown".
    closures = [{"impassable": "yes"} if subtype == "rail" else {} for subtype in tags["subtype"]]
    rows = []  # the segment of each piece
    shapes = []
    piece_tags = []
    unknown: list[str] = []
    for row, line in enumerate(layer.shapes):
        feedback.check()
        rules = {key: by_row[row] for key, by_row in rules_by_field.items()}
        unknown += _list_unknown_words(rules["access_restrictions"])
        shares = _find_cuts(rules) if isinstance(line, shapely.LineString) else [0.0, 1.0]
        pieces = _cut_line(line, shares, bool(layer.crs and layer.crs.turn))
        for (start, stop), piece in zip(pairwise(shares), pieces, strict=True):
            rows.append(row)
            shapes.append(piece)
            translated = _translate_rules(rules, (start + stop) / 2)
            piece_tags.append(json.dumps(translated | closures[row]))
    if unknown:
        feedback.warn(
            f"The access rules of '{layer.name}' have words that are not understood, and are passed"
            f" over: {list_by_count(np.array(unknown, object))}."
        )
    feedback.info(f"'{layer.name}' is read as Overture's segments.")
    pieces_layer = take_in_order(layer, np.array(rows, int))
    columns = pieces_layer.columns | {
        "highway": _read_classes(tags)[rows],
        "all_tags": np.array(piece_tags, object),
    }
    return replace(pieces_layer, columns=columns, geometries=np.array(shapes, object))


def _read_classes(tags: Tags) -> Array:
    kind = tags.first_of("highway", "fclass", "class")  # other roads may have been joined to these
    kind = np.where((kind == "") & (tags["subtype"] == "road"), "unknown", kind)
    is_link = (tags["subclass"] == "link") & has_any(kind + "_link", *CLASS_SPEEDS)
    kind = np.where(is_link, kind + "_link", kind)
    kind[tags["subtype"] == "rail"] = "rail"
    kind[tags["subtype"] == "water"] = FERRY
    return kind


def _read_rules(tags: Tags, key: str) -> list[list[Rule]]:
    """Return each segment's list of rules in a field."""
    field_name = tags.find_field(key)
    if field_name is None:
        return [[]] * len(tags.layer)
    texts = python_values(tags.layer.columns[field_name])
    rules_of_text = {}
    for text in dict.fromkeys(texts):
        try:
            rules_of_text[text] = _parse_rules(text)
        except (ValueError, SyntaxError, TypeError, RecursionError):
            raise InputError(
                f"The field '{field_name}' of '{tags.layer.name}' holds {text!s:.60}, which is no"
                " list of Overture's rules: give the segments as GeoParquet or GeoJSON, as they"
                " were downloaded."
            ) from None
    return [rules_of_text[text] for text in texts]


def _parse_rules(text: str | None) -> list[Rule]:
    """Return rules, each with a `when` and a `between`, from JSON or as Python prints them."""
    if not text:
        return []
    try:
        rules = json.loads(text)
    except ValueError:
        rules = ast.literal_eval(text)
    parsed = []
    for rule in map(dict, rules or []):
        start, stop = map(float, rule.get("between") or (0, 1))
        parsed.append(rule | {"when": dict(rule.get("when") or {}), "between": (start, stop)})
    return parsed


def _list_unknown_words(access_rules: list[Rule]) -> list[str]:
    words = [str(rule.get("access_type")) for rule in access_rules]
    words += [str(mode) for rule in access_rules for mode in rule["when"].get("mode") or ()]
    return [word for word in words if word not in (*ACCESS_VALUES, *MODE_KEYS, *OTHER_MODES)]


def _find_cuts(rules: Rules) -> list[float]:
    """Return the shares of a segment's length at which rules begin or end, from 0 to 1."""
    ends = {end for listed in rules.values() for rule in listed for end in rule["between"]}
    return [0.0, *sorted(end for end in ends if 0 < end < 1), 1.0]


def _cut_line(line: shapely.Geometry, shares: list[float], in_degrees: bool) -> list[Any]:
    """Return the pieces of a line between these shares of its length on the ground."""
    if len(shares) == 2 or line.is_empty:
        return [line] * (len(shares) - 1)
    xy = shapely.get_coordinates(line)
    steps = np.diff(xy, axis=0)
    if in_degrees:
        steps[:, 0] *= np.cos(np.radians(xy[1:, 1]))
    along = np.r_[0, np.cumsum(np.hypot(*steps.T))]
    cuts = np.array(shares) * along[-1]
    nearest_vertex = along[np.abs(along - cuts[:, None]).argmin(axis=1)]
    cuts = np.where(np.abs(nearest_vertex - cuts) <= AT_VERTEX * along[-1], nearest_vertex, cuts)
    ends = np.column_stack([np.interp(cuts, along, axis) for axis in xy.T])
    return [
        shapely.linestrings([ends[index], *xy[(along > start) & (along < stop)], ends[index + 1]])
        for index, (start, stop) in enumerate(pairwise(cuts))
    ]


def _translate_rules(rules: Rules, share: float) -> dict[str, str]:
    """Return the tags that hold at this share of a segment's length."""
    holding = {
        key: [rule for rule in listed if _holds_at(rule, share)] for key, listed in rules.items()
    }
    tags = _translate_access(holding["access_restrictions"])
    limits = [
        f"{limit.get('value')} {limit.get('unit')}"
        for rule in holding["speed_limits"]
        if isinstance(limit := rule.get("max_speed"), dict) and _is_for_cars(rule)
    ]
    flags = {flag for rule in holding["road_flags"] for flag in rule.get("values") or ()}
    if limits:
        tags["maxspeed"] = ";".join(limits)
    if "is_bridge" in flags:
        tags["bridge"] = "yes"
    if "is_tunnel" in flags:
        tags["tunnel"] = "yes"
    if flags & {"is_under_construction", "is_abandoned"}:
        tags["impassable"] = "yes"
    for rule in holding["level_rules"]:
        tags["layer"] = str(rule.get("value"))
    return tags


def _holds_at(rule: Rule, share: float) -> bool:
    start, stop = rule["between"]
    return start <= share <= stop and not any(map(rule["when"].get, CONDITIONS))


def _is_for_cars(rule: Rule) -> bool:
    modes = rule["when"].get("mode")
    return not modes or not {"car", "motor_vehicle", "vehicle"}.isdisjoint(modes)


def _translate_access(rules: list[Rule]) -> dict[str, str]:
    """Return access rules as tags. Of two rules for the same travellers, the later one counts."""
    tags: dict[str, str] = defaultdict(str)
    for rule in rules:
        when = rule["when"]
        value = ACCESS_VALUES.get(str(rule.get("access_type")))
        is_for_some = when.get("using") or when.get("recognized")
        if value is None or (is_for_some and value == "no"):
            continue
        if is_for_some:
            value = (
                "private" if OPEN_PURPOSES.isdisjoint(when.get("using") or ()) else "destination"
            )
        modes = when.get("mode")
        keys = [MODE_KEYS[mode] for mode in modes if mode in MODE_KEYS] if modes else ["access"]
        for key in keys:
            headed_key = f"{key}:{when['heading']}" if when.get("heading") else key
            # Leave for some takes nothing from what the others have.
            tags[headed_key] = f"{tags[headed_key]};{value}" if is_for_some else value
    # A heading that is denied to all is a one-way street, which binds no walker.
    for heading, code in (("backward", "yes"), ("forward", "-1")):
        if tags.get(f"access:{heading}") == "no":
            del tags[f"access:{heading}"]
            tags["oneway"] = "closed" if "oneway" in tags else code
    return tags
