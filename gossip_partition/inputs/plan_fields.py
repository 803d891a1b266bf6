"""Layers given as regions that are really areas, with their plan in a field."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..feedback import Feedback
from ..geometry.polygons import union
from ..model.data import Layer, python_values
from .fields import list_words

# Words in the name of a field that says whose each area is.
PLAN_WORDS = re.compile(
    r"\b(region\w*|terr|territor\w*|(sales ?)?(rep|person)|agent|owner|manager|team|zone|zona"
    r"|district|catchment|route|beat|cluster|group|plan|assign\w*|depot|facility|gebiet|secteur)\b"
)
MAX_DISTINCT = 0.75  # of the features: a field with more values than this groups too little


def dissolve_by_id(layer: Layer, ids: Array, feedback: Feedback) -> tuple[Layer, Array]:
    """Return one feature for each id, and the ids. Fields that vary within a region are dropped."""
    region_ids, first, region = np.unique(ids, return_index=True, return_inverse=True)
    if len(region_ids) == len(ids):
        return layer, ids
    feedback.warn(
        f"The {len(ids):,} features of '{layer.name}' have only {len(region_ids):,} values of"
        " region_id, so those that share one are one region. To keep them apart, remove that field."
    )
    members = np.split(np.argsort(region, kind="stable"), np.bincount(region).cumsum()[:-1])
    polygons = np.array([union(layer.shapes[rows], feedback) for rows in members], object)
    columns = {
        name: values[first]
        for name, values in layer.columns.items()
        if python_values(values) == python_values(values[first[region]])
    }
    return replace(layer, columns=columns, geometries=polygons), region_ids


def warn_of_plan_fields(layer: Layer, feedback: Feedback) -> None:
    """Warn of fields whose names and repeated values suggest that they hold the regions."""
    causes = []
    for name, values in layer.columns.items():
        if PLAN_WORDS.search(" ".join(list_words(name))):
            count = len(set(python_values(values)) - {None, ""})
            repeats = 1 < count <= MAX_DISTINCT * len(layer)
            if repeats or (name.lower() == "region_id" and 0 < count < len(layer)):
                causes.append(f"'{name}' has {count:,} values")
    if causes:
        feedback.warn(
            f"Each of the {len(layer):,} features of '{layer.name}' is read as a region of its own,"
            f" though {' and '.join(causes)}. If a field holds the plan, dissolve the layer by it."
        )
