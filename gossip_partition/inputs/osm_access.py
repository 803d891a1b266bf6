"""Who may use a way, by OpenStreetMap's access tags."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..feedback import Feedback
from .one_way import BACKWARD, BOTH_WAYS, FORWARD
from .osm_tags import NO, Tags, TagSet, list_by_count, map_distinct, split_values
from .speeds import FERRY

ACCESS_KEYS = {  # the most specific first
    "drive": ("motorcar", "motor_vehicle", "vehicle", "access"),
    "walk": ("foot", "access"),
    "cycle": ("bicycle", "vehicle", "access"),
    "plain": (),
}
OWN_KEYS = ("motorcar", "motor_vehicle", "foot", "bicycle")  # these can open a way to their mode
# Values of an access tag. Through traffic is not told apart from trips that end on a way.
INVITING = {"yes", "designated", "permissive", "official", "public", "allowed", "true", "y", "1"}
TOLERATING = {"destination", "customers", "customer", "visitors", "discouraged", "dismount"}
FORBIDDING = {
    "no", "private", "permit", "residents", "employees", "restricted", "military", "emergency",
    "agricultural", "forestry", "delivery", "use_sidepath", "false", "n", "0",
    # The name of a mode keeps a way for that mode alone.
    "bus", "psv", "taxi", "hgv", "goods", "hov", "motorcycle", "moped", "horse", "disabled",
    "vehicle", *OWN_KEYS,
}  # fmt: skip
SILENT = {"", "nan", "none", "unknown"}
KNOWN_VALUES = INVITING | TOLERATING | FORBIDDING | SILENT
PASSENGER_FERRIES = ("footway", "pedestrian", "path", "cycleway")  # values of the tag `ferry`


class Ruling(NamedTuple):
    """The access tag that decides for a mode. Where there is none, the key is ""."""

    key: str = ""
    value: str = ""
    is_open: bool = True

    @property
    def is_invitation(self) -> bool:
        """Whether the mode's own tag opens the way to everybody who travels so."""
        is_own = self.key.partition(":")[0] in OWN_KEYS
        return is_own and self.is_open and not INVITING.isdisjoint(split_values(self.value))


class Passages(NamedTuple):
    """What the tags allow a mode. Each is a bool for every way."""

    forwards: Array
    backwards: Array
    is_invited: Array  # the mode's own tag opens it, whatever its class
    is_pushed: Array  # a cyclist must dismount


def find_passages(
    tags: Tags, kind: Array, one_way: Array, mode: str, feedback: Feedback
) -> Passages:
    """Return how a mode may use each way, given its class and its one-way rule."""
    access_keys = [
        key + heading for key in ACCESS_KEYS[mode] for heading in ("", ":forward", ":backward")
    ]
    for key in filter(tags.__contains__, access_keys):
        _warn_of_unknown_values(tags, key, kind != "", feedback)
    other_keys = ["motorroad", "impassable", "ferry", "foot", "bicycle"] if access_keys else []
    tag_sets, of_way = tags.combine(access_keys + other_keys, kind=kind, one_way=one_way)

    rulings = [find_ruling(tag_set, mode) for tag_set in tag_sets]
    by_tag_set = Passages(
        forwards=np.array([_may_travel(tag_set, mode, FORWARD) for tag_set in tag_sets], bool),
        backwards=np.array([_may_travel(tag_set, mode, BACKWARD) for tag_set in tag_sets], bool),
        is_invited=np.array([ruling.is_invitation for ruling in rulings], bool),
        is_pushed=np.array([ruling.value == "dismount" for ruling in rulings], bool),
    )
    return Passages(*(values[of_way] for values in by_tag_set))


def find_ruling(tags: TagSet, mode: str, heading: str | None = None) -> Ruling:
    """Return the most specific access tag that is understood, for travel with this heading."""
    for general_key in ACCESS_KEYS[mode]:
        for key in (f"{general_key}:{heading}", general_key) if heading else (general_key,):
            is_open = _parse_access(tags[key], mode) if tags[key] else None
            if is_open is not None:
                return Ruling(key, tags[key], is_open)
    return Ruling()


def _parse_access(text: str, mode: str) -> bool | None:
    """Tell whether a value lets a mode pass; None if it does not say."""
    opening = {*INVITING, *TOLERATING, *ACCESS_KEYS[mode]}
    if mode == "walk":  # a pavement that is drawn apart is often joined to nothing
        opening.add("use_sidepath")
    verdicts = [value in opening for value in split_values(text) if value in KNOWN_VALUES - SILENT]
    if not verdicts:
        return None
    # OSMnx lists the values of ways that follow each other; "a;b" is for either kind of traveller.
    return all(verdicts) if text.startswith("[") else any(verdicts)


def _may_travel(tags: TagSet, mode: str, heading: str) -> bool:
    ruling = find_ruling(tags, mode, heading)
    if not ruling.is_open or tags["impassable"] == "yes":
        return False
    if mode != "drive" and tags["motorroad"] not in NO and not ruling.is_invitation:
        return False
    if mode == "drive" and not ruling.key and _is_passenger_ferry(tags):
        return False
    is_exempt = ruling.is_invitation and ruling.key.endswith(heading)
    return is_exempt or tags["one_way"] in (heading, BOTH_WAYS)


def _is_passenger_ferry(tags: TagSet) -> bool:
    """Tell whether a way is a ferry that lists walkers or cyclists, or has their class."""
    if tags["kind"] != FERRY:
        return False
    if tags["ferry"] not in (*NO, "yes"):
        return tags["ferry"] in PASSENGER_FERRIES
    return tags["foot"] in INVITING or tags["bicycle"] in INVITING


def _warn_of_unknown_values(tags: Tags, key: str, is_road: Array, feedback: Feedback) -> None:
    values = tags[key][is_road] if is_road.any() else tags[key]
    is_unknown = map_distinct(
        lambda text: KNOWN_VALUES.isdisjoint(split_values(text)), values, bool
    )
    if is_unknown.any():
        feedback.warn(
            f"'{key}' of '{tags.layer.name}' has values that are not understood:"
            f" {list_by_count(values[is_unknown])}. Those lines are read as if they had none."
            " Write yes or no."
        )
