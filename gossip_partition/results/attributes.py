"""The user's own fields, carried into a result."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from ..arrays import Array
from ..model.data import Layer, picked

# What an earlier run measured. Carried over, these would only contradict the new figures.
OWN_FIELDS = {
    "regions": ("demand", "share", "area_km2", "mean_m", "rms_m", "max_m", "parts"),
    "depots": ("region_id", "demand", "fixed", "moved_m"),
    "assignments": ("region_id", "dist_m"),
}
OTHER_FIGURES = (
    "compact", "over_km2", "covered", "nearer", "mean_min", "rms_min", "max_min", "unreached",
    "target", "off_target", "limits_met", "far_m", "points", "locked", "paired_id",
)  # fmt: skip


def without_figures(source: Layer, kind: str, renewed: Collection[str] = ()) -> Layer:
    """Return given regions or depots without the fields that an earlier run wrote.

    Its loads and capacities are among them if they are `renewed`.
    """
    own = OWN_FIELDS[kind]
    others = ("minutes", "old_id", "changed") if kind == "assignments" else OTHER_FIGURES
    foreign = () if kind == "assignments" else ("region_id",)
    stale = (*own, *others, *renewed) if set(own) <= set(source.columns) else foreign
    return replace(source, columns={k: v for k, v in source.columns.items() if k not in stale})


def with_attributes(layer: Layer, source: Layer, rows: Array) -> Layer:
    """Add the user's columns to a result, from these `rows` of `source`; NULL where a row is -1.

    A column whose name the result already has gets a number after it.
    """
    columns = dict(layer.columns)
    for name, values in source.columns.items():
        taken = {known.lower() for known in (*columns, *source.columns)}
        clashes = name.lower() in {known.lower() for known in columns}
        number = 0
        free = name
        while clashes and free.lower() in taken:
            number += 1
            free = f"{name[:8]}_{number}"
        columns[free] = picked(values, rows)
    return Layer(layer.name, columns, layer.geometries, layer.crs, layer.geometry_type)
