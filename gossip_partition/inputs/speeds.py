"""Speeds: each mode's table by road class, a user's own table, and speeds written as text."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.data import Layer, python_values
from .numerals import read_quantities, tidy_column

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
# Other names for some of them: OpenStreetMap's, Geofabrik's and Overture's.
SAME_CLASS = {
    "unknown": "road",
    **dict.fromkeys(("pier", "elevator", "sidewalk", "crosswalk"), "footway"),
    **dict.fromkeys(("alley", "driveway", "parking_aisle"), "service"),
    **{f"track_grade{grade}": "track" for grade in range(1, 6)},
}

# The names of a speeds table's columns, in lower case and without punctuation.
_CLASS_NAME = r"(road|highway|f)?class|highway|roadtype"
_KMH_NAME = r"(speed(in)?)?(kmh|kmhr|kph|kmph)"
_KMH_UNIT = re.compile(r"(?<=\d) *(km/?h|kph)$", re.IGNORECASE)
_SPEED = re.compile(r"(?<![\w:.])(\d+(?:\.\d+)?)\s*(mph|knots|km/?h|kph)?(?![\w:])", re.IGNORECASE)
_BARE = re.compile(r"[-+]?\d*[.,]?\d+(e[-+]?\d+)?")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+)(?::(\d+))?")
_PERIOD = re.compile(r"PT(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?")


def read_class_speeds(mode: str, table: Layer | None) -> dict[str, float]:
    """Return the km/h of each class that is open: from the user's table, or else the mode's."""
    if table is None:
        speeds = {name: float(by_mode[MODES.index(mode)]) for name, by_mode in CLASS_SPEEDS.items()}
    else:
        speeds = _read_speed_table(table)
    return {name: kmh for name, kmh in speeds.items() if kmh}


def find_speed_columns(columns: Iterable[str]) -> tuple[str, str] | None:
    """Return the columns of classes and of km/h in a table of speeds, if it has one of each."""
    plain = {column: re.sub(r"[\W_]", "", column.casefold()) for column in columns}
    for class_name, kmh_name in (("class", "kmh"), (_CLASS_NAME, _KMH_NAME)):
        classes = [column for column in plain if re.fullmatch(class_name, plain[column])]
        speeds = [column for column in plain if re.fullmatch(kmh_name, plain[column])]
        if len(classes) == len(speeds) == 1:
            return classes[0], speeds[0]
    return None


def _read_speed_table(table: Layer) -> dict[str, float]:
    columns = find_speed_columns(table.columns)
    if columns is None:
        raise InputError(
            f"The table of speeds '{table.name}' has the columns {', '.join(table.columns)}: give"
            " it one named class and one named kmh."
        )
    class_column, kmh_column = columns
    texts = [_KMH_UNIT.sub("", text) for text in tidy_column(table.columns[kmh_column])]
    without_units = Layer(table.name, {kmh_column: np.array(texts, object)})
    values = read_quantities(without_units, kmh_column, "give speeds in km/h")
    classes = map(as_text, python_values(table.columns[class_column]))
    speeds: dict[str, float] = {}
    for name, kmh in zip(classes, values, strict=True):
        if not name:
            continue
        if math.isnan(kmh) or speeds.get(name, kmh) != kmh:
            raise InputError(
                f"The class '{name}' has no speed, or two, in '{table.name}': give it one, or 0 to"
                " close it."
            )
        speeds[name] = float(kmh)
    return speeds


def as_text(value: object) -> str:
    """Return a tag's value in lower case, whatever the type of its field; "" for NULL."""
    value = int(value) if isinstance(value, float) and value.is_integer() else value
    words = [] if value is None else str(value).split()
    return unicodedata.normalize("NFC", " ".join(words).casefold())


def parse_speed(text: str, units: str) -> float:
    """Return the lowest km/h that a text states, such as "50;30 mph"; NaN if it sets no limit."""
    speeds = [
        float(number) * KMH_PER.get(unit.lower() or units, 1.0)
        for number, unit in _SPEED.findall(text)
    ]
    return min(filter(None, speeds), default=math.nan)


def read_speed_field(layer: Layer, field: str, units: str) -> Array:
    """Return each feature's km/h from a field of numbers or text; NaN where it gives none."""
    values = layer.columns[field]
    stated = np.full(len(layer), np.nan)  # by texts such as "30 mph"
    if values.dtype.kind == "O":  # bare numbers are left to be read, and checked, as any others
        texts = list(map(as_text, python_values(values)))
        kmh_of_text = {
            text: parse_speed(text, units) for text in set(texts) if not _BARE.fullmatch(text)
        }
        stated = np.array([kmh_of_text.get(text, np.nan) for text in texts], float)
        values = np.array([None if text in kmh_of_text else text for text in texts], object)
    bare = read_quantities(Layer(layer.name, {field: values}), field, "give speeds above zero")
    return np.where(bare > 0, bare * KMH_PER[units], stated)


def parse_minutes(duration: str) -> float:
    """Return the minutes in a duration such as "45", "1:30" or "PT1H30M"; NaN if it is none."""
    match = _CLOCK.fullmatch(duration) or _PERIOD.fullmatch(duration.upper())
    if not match:
        return math.nan
    hours, minutes, seconds = (int(digits or 0) for digits in match.groups())
    total = 60 * hours + minutes + seconds / 60
    return total if total > 0 else math.nan
