"""The user's own fields, carried into a result."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from ..arrays import Array
from ..model.data import Layer, pick_rows

# The fields that every result's layer of each kind has. A layer with all of them is an earlier
# result: carried over, its figures would only contradict the new ones.
STANDARD_FIELDS = {
    "regions": ("demand", "share", "area_km2", "mean_m", "rms_m", "max_m", "parts"),
    "depots": ("region_id", "demand", "fixed", "moved_m"),
    "assignments": ("region_id", "dist_m"),
}
# The fields that only some runs write: for regions and depots, and for assignments.
OPTIONAL_REGION_FIELDS = (
    "compact", "over_km2", "covered", "nearer", "mean_min", "rms_min", "max_min", "unreached",
    "target", "off_target", "limits_met", "far_m", "points", "locked", "paired_id",
)  # fmt: skip
OPTIONAL_ASSIGNMENT_FIELDS = ("minutes", "old_id", "changed")


def is_result_layer(regions: Layer) -> bool:
    """Tell whether given regions were written by an earlier run, and not made by the user."""
    return "area_km2" in regions.columns


def without_figures(source: Layer, kind: str, renewed: Collection[str] = ()) -> Layer:
    """Return given regions, depots or assignments without the fields that an earlier run wrote.

    `renewed` names more such fields, like loads and capacities, that this run writes anew.
    """
    standard = STANDARD_FIELDS[kind]
    if set(standard) <= set(source.columns):
        optional = OPTIONAL_ASSIGNMENT_FIELDS if kind == "assignments" else OPTIONAL_REGION_FIELDS
        dropped = {*standard, *optional, *renewed}
    elif kind == "assignments":
        dropped = set()
    else:
        dropped = {"region_id"}
    columns = {name: values for name, values in source.columns.items() if name not in dropped}
    return replace(source, columns=columns)


def with_attributes(layer: Layer, source: Layer, rows: Array) -> Layer:
    """Add the user's columns to a result, from these `rows` of `source`; NULL where a row is -1.

    A column whose name the result already has gets a number after it.
    """
    columns = dict(layer.columns)
    for name, values in source.columns.items():
        if name.lower() in map(str.lower, columns):
            name = _find_free_name(name, taken=[*columns, *source.columns])
        columns[name] = pick_rows(values, rows)
    return Layer(layer.name, columns, layer.geometries, layer.crs, layer.geometry_type)


def _find_free_name(name: str, taken: Collection[str]) -> str:
    """Return `name` with the lowest number that makes it new, in upper or lower case."""
    lowered = {taken_name.lower() for taken_name in taken}
    stem = name[:8]  # a shapefile's names have ten characters at most
    number = 1
    while f"{stem}_{number}".lower() in lowered:
        number += 1
    return f"{stem}_{number}"
