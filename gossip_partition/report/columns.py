"""What each field of a result is called in a table, and how its values are written there."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple

from .units import Unit, choose_decimals, choose_demand_decimals, choose_unit
from .values import format_attribute
from .vocabulary import Vocabulary
from .wording import format_percent, format_value

MOST_DECIMALS = 6  # a column that needs more is written with exponents
DEGREE_DECIMALS = 5  # about a metre


class Measure(Enum):
    """What a field holds. Those in `WITH_UNIT` have their stored unit as their value."""

    LABEL = "label"  # an id, a name or a yes or no
    NUMBER = "number"
    DEMAND = "demand"
    SHARE = "share"  # from 0 to 1
    DEGREES = "°"
    AREA = "km²"
    METRES = "m"
    MINUTES = "min"


TRIPS = (Measure.METRES, Measure.MINUTES)
WITH_UNIT = (*TRIPS, Measure.AREA, Measure.DEGREES)


class FieldTitle(NamedTuple):
    text: str  # in plain words, with no unit; "{limit}" is the service distance or time
    measure: Measure = Measure.LABEL


FIELD_TITLES = {
    "region_id": FieldTitle("Region"),
    "region": FieldTitle("Region name"),
    "name": FieldTitle("Name"),
    "district": FieldTitle("District"),
    "colour": FieldTitle("Colour"),
    "locked": FieldTitle("Locked"),
    "count": FieldTitle("Regions", Measure.NUMBER),
    "demand": FieldTitle("Demand", Measure.DEMAND),
    "share": FieldTitle("Share", Measure.SHARE),
    "area_km2": FieldTitle("Area", Measure.AREA),
    "mean_m": FieldTitle("Mean distance", Measure.METRES),
    "rms_m": FieldTitle("Root mean square distance", Measure.METRES),
    "max_m": FieldTitle("Farthest ground", Measure.METRES),
    "far_m": FieldTitle("Longest distance", Measure.METRES),
    "mean_min": FieldTitle("Mean time", Measure.MINUTES),
    "rms_min": FieldTitle("Root mean square time", Measure.MINUTES),
    "max_min": FieldTitle("Longest time", Measure.MINUTES),
    "covered": FieldTitle("Within {limit}", Measure.SHARE),
    "unreached": FieldTitle("Can reach no depot", Measure.DEMAND),
    "nearer": FieldTitle("Nearer to another depot", Measure.DEMAND),
    "gap_demand": FieldTitle("In no region", Measure.DEMAND),
    "compact": FieldTitle("Compactness", Measure.NUMBER),
    "over_km2": FieldTitle("Overlap", Measure.AREA),
    "imbalance": FieldTitle("Imbalance", Measure.SHARE),
    "parts": FieldTitle("Parts", Measure.NUMBER),
    "points": FieldTitle("Demand points", Measure.NUMBER),
    "cost": FieldTitle("Cost", Measure.NUMBER),
    "capacity": FieldTitle("Capacity", Measure.DEMAND),
    "target": FieldTitle("Target", Measure.DEMAND),
    "off_target": FieldTitle("Off target", Measure.SHARE),
    "limits_met": FieldTitle("Within limits"),
    "lon": FieldTitle("Longitude", Measure.DEGREES),
    "lat": FieldTitle("Latitude", Measure.DEGREES),
    "fixed": FieldTitle("Existing or fixed"),
    "moved_m": FieldTitle("From the ideal place", Measure.METRES),
    "dist_m": FieldTitle("Distance to the depot", Measure.METRES),
    "minutes": FieldTitle("Time to the depot", Measure.MINUTES),
    "old_id": FieldTitle("Region before"),
    "changed": FieldTitle("Changed region"),
    "old_mean_m": FieldTitle("Mean distance before", Measure.METRES),
    "old_min": FieldTitle("Mean time before", Measure.MINUTES),
    "saved_m": FieldTitle("Cut in the overall mean", Measure.METRES),
    "saved_min": FieldTitle("Cut in the overall mean", Measure.MINUTES),
    "reached": FieldTitle("Newly within {limit}", Measure.DEMAND),
    "figure": FieldTitle("Figure"),
    "plan": FieldTitle("This plan"),
    "against": FieldTitle("The other plan"),
    "change": FieldTitle("Difference"),
    "list": FieldTitle("List"),
    "row": FieldTitle("Row"),
    "reason": FieldTitle("Reason"),
    "class": FieldTitle("Class"),
    "status": FieldTitle("Status"),
    "lines": FieldTitle("Lines", Measure.NUMBER),
    "km": FieldTitle("Length (km)", Measure.NUMBER),
    "oneway_km": FieldTitle("One-way (km)", Measure.NUMBER),
    "kmh": FieldTitle("Speed (km/h)", Measure.NUMBER),
}
# Our fields in the tables that are mostly the user's own, where "cost", say, is theirs.
OUR_FIELDS = {
    "depots": ("region_id", "name", "district", "demand", "fixed", "moved_m", "lon", "lat"),
    "assignments": ("region_id", "region", "dist_m", "minutes", "old_id", "changed"),
    "set_aside": ("list", "row", "reason"),
}
# The fields that are ours in one table, and the user's in any other.
ONLY_IN = {
    "assignments": ("region", "dist_m", "minutes", "old_id", "changed"),
    "depots": ("fixed", "moved_m"),
    "comparison": ("figure", "plan", "against", "change"),
    "set_aside": ("list", "row", "reason"),
    "ways": ("class", "status", "lines", "km", "oneway_km", "kmh"),
}
SMALL_TRIPS = ("saved_m", "saved_min")  # parts of a trip, which need not share the table's unit


class ShownColumn(NamedTuple):
    title: str  # with its unit
    texts: list[str]


def find_title(field: str, values: Sequence[Any], table: str = "") -> FieldTitle | None:
    """Return the title of a field of ours in the layer `table`, or None for the user's own."""
    if table in OUR_FIELDS and field not in OUR_FIELDS[table]:
        return None
    if any(field in fields for other, fields in ONLY_IN.items() if other != table):
        return None
    title = FIELD_TITLES.get(field)
    if title is None or title.measure is Measure.LABEL or are_numbers(values):
        return title
    return None  # it has the name of one of our figures, but holds text


def write_title(title: FieldTitle, words: Vocabulary, unit: Unit | None = None) -> str:
    """Return a title in the reader's words, with this unit or else the stored one."""
    text = words.say(title.text.replace("{limit}", words.service_limit))
    if title.measure not in WITH_UNIT:
        return text
    return f"{text} ({unit.symbol if unit else title.measure.value})"


def format_columns(
    columns: Mapping[str, Sequence[Any]], words: Vocabulary, table: str = ""
) -> list[ShownColumn]:
    """Return the columns of the layer `table` as text. All distances have one unit, as do times."""
    titles = {field: find_title(field, columns[field], table) for field in columns}
    shown = []
    for field, values in columns.items():
        title = titles[field]
        if title is None:
            shown.append(ShownColumn(field, [_format_label(value) for value in values]))
            continue
        if field in ("name", "region"):
            values = [words.name_region(name) if isinstance(name, str) else name for name in values]
        if field == "reason":
            values = [reason and words.say_message(reason) for reason in values]
        unit = None
        if title.measure in TRIPS:
            alike = [
                other
                for other, other_title in titles.items()
                if other_title and other_title.measure is title.measure
                if (other in SMALL_TRIPS) == (field in SMALL_TRIPS)
            ]
            trips = [trip for other in alike for trip in columns[other]]
            unit = choose_unit(trips, title.measure.value)
            values = [trip and trip / unit.size for trip in values]
        texts = _format_values(field, values, title.measure, columns.get("demand", ()))
        shown.append(ShownColumn(write_title(title, words, unit), texts))
    return shown


def count_decimals(values: Sequence[Any], measure: Measure, demand: Sequence[Any] = ()) -> int:
    """Return a column's decimals. A part of the table's `demand` has no more than the whole."""
    if measure is Measure.DEGREES:
        return DEGREE_DECIMALS
    if measure is Measure.DEMAND:
        return choose_demand_decimals([*values, *(demand if are_numbers(demand) else ())])
    return choose_decimals(values)


def are_numbers(values: Sequence[Any]) -> bool:
    return all(value is None or type(value) in (int, float) for value in values)


def _format_values(
    field: str, values: Sequence[Any], measure: Measure, demand: Sequence[Any]
) -> list[str]:
    if measure is Measure.LABEL:
        return [_format_label(value) for value in values]
    if measure is Measure.SHARE:
        return [_format_share(value, is_signed=field == "off_target") for value in values]
    decimals = count_decimals(values, measure, demand)
    pattern = f",.{decimals}f" if decimals <= MOST_DECIMALS else ".2e"
    return [format_value(None) if value is None else format(value, pattern) for value in values]


def _format_share(share: float | None, is_signed: bool) -> str:
    if share is None:
        return format_value(None)
    if is_signed:
        return f"{share:+.1%}"
    return format_percent(share) if 0 < share < 0.001 else f"{share:.1%}"


def _format_label(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return format_value(value)
    return format_attribute(value, digits=10)
