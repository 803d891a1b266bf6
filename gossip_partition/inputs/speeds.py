"""Speeds: each mode's table by road class, a user's own table, and speeds written as text."""

from __future__ import annotations

import math
import re

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.data import Layer, python_values
from .coordinates import quantities

KMH_PER = {"kmh": 1.0, "mph": 1.609344, "knots": 1.852}
FERRY = "ferry"

# OpenStreetMap's road classes, and the km/h at which each mode travels on them. Zero is closed.
# They are averages over a trip, junctions included. A cyclist pushes the bicycle on foot ways.
MODES = ("drive", "walk", "cycle")
CLASS_SPEEDS = {
    "motorway": (90, 0, 0),
    "motorway_link": (45, 0, 0),
    "trunk": (70, 5, 15),
    "trunk_link": (40, 5, 15),
    "primary": (50, 5, 15),
    "primary_link": (30, 5, 15),
    "secondary": (40, 5, 15),
    "secondary_link": (25, 5, 15),
    "tertiary": (35, 5, 15),
    "tertiary_link": (20, 5, 15),
    "unclassified": (25, 5, 15),
    "residential": (25, 5, 15),
    "road": (20, 5, 15),
    "service": (15, 5, 15),
    "track": (15, 5, 12),
    "living_street": (10, 5, 12),
    "cycleway": (0, 5, 15),
    "path": (0, 5, 12),
    "bridleway": (0, 5, 0),
    "pedestrian": (0, 5, 5),
    "footway": (0, 5, 5),
    "corridor": (0, 5, 0),
    "platform": (0, 5, 0),
    "steps": (0, 2.5, 2),
    FERRY: (10, 10, 10),
}
# Geofabrik's names for some of them.
SAME_CLASS = {"unknown": "road", **{f"track_grade{grade}": "track" for grade in range(1, 6)}}

_SPEED = re.compile(r"(?<![\w:.])(\d+(?:\.\d+)?)\s*(mph|knots|km/?h|kph)?(?![\w:])", re.IGNORECASE)
_BARE = re.compile(r"[-+]?\d*[.,]?\d+(e[-+]?\d+)?")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+)(?::(\d+))?")
_PERIOD = re.compile(r"PT(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?")


def class_speeds(mode: str, table: Layer | None) -> dict[str, float]:
    """Return the km/h of each class that is open: from the user's table, or else the mode's."""
    if table is None:
        speeds = {name: float(each[MODES.index(mode)]) for name, each in CLASS_SPEEDS.items()}
        return {name: kmh for name, kmh in speeds.items() if kmh}
    own = {name.strip().casefold(): name for name in table.columns}
    if not {"class", "kmh"} <= own.keys():
        raise InputError(
            f"The table of speeds '{table.name}' has the columns {', '.join(table.columns)}: give"
            " it one named class and one named kmh."
        )
    speeds = {}
    values = quantities(table, own["kmh"], "give speeds in km/h")
    for name, kmh in zip(
        map(as_text, python_values(table.columns[own["class"]])), values, strict=True
    ):
        if name and (math.isnan(kmh) or speeds.setdefault(name, float(kmh)) != kmh):
            raise InputError(
                f"The class '{name}' has no speed, or two, in '{table.name}': give it one, or 0 to"
                " close it."
            )
    return {name: kmh for name, kmh in speeds.items() if kmh}


def as_text(value: object) -> str:
    """Return a tag's value in lower case, whatever the type of its field; "" for NULL."""
    value = int(value) if isinstance(value, float) and value.is_integer() else value
    return "" if value is None else str(value).strip().casefold()


def speed_in(text: str, units: str) -> float:
    """Return the lowest km/h that a text states, such as "50;30 mph"; NaN if it sets no limit."""
    found = [
        float(number) * KMH_PER.get(unit.lower() or units, 1.0)
        for number, unit in _SPEED.findall(text)
    ]
    return min(filter(None, found), default=math.nan)


def field_speeds(layer: Layer, field: str, units: str) -> Array:
    """Return each feature's km/h from a field of numbers or text; NaN where it gives none."""
    values, stated = layer.columns[field], np.full(len(layer), np.nan)
    if values.dtype.kind == "O":  # bare numbers are left to be read, and checked, as any others
        texts = list(map(as_text, python_values(values)))
        known = {text: speed_in(text, units) for text in set(texts) if not _BARE.fullmatch(text)}
        stated = np.array([known.get(text, np.nan) for text in texts], float)
        values = np.array([None if text in known else text for text in texts], object)
    bare = quantities(Layer(layer.name, {field: values}), field, "give speeds above zero")
    return np.where(bare > 0, bare * KMH_PER[units], stated)


def minutes_in(duration: str) -> float:
    """Return the minutes in a duration such as "45", "1:30" or "PT1H30M"; NaN if it is none."""
    match = _CLOCK.fullmatch(duration) or _PERIOD.fullmatch(duration.upper())
    hours, minutes, seconds = (int(part or 0) for part in match.groups()) if match else (0, 0, 0)
    return 60 * hours + minutes + seconds / 60 or math.nan
