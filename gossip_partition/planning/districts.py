"""The districts of a boundary, each to be partitioned on its own."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.polygons import union, without_slivers
from ..geometry.territory import Territory
from ..inputs.coordinates import numbers
from ..inputs.depots import Depots
from ..model.data import Layer, python_values
from ..model.sizes import MAX_REGIONS


@dataclass(frozen=True)
class District:
    name: str  # for messages
    row: int  # a feature of the boundary that has its value
    territory: Territory
    count: int | None
    depots: Array  # the rows of the existing depots that are in it, or nearest to it


def districts_of(
    boundary: Layer,
    field: str,
    count: int | None,
    count_field: str | None,
    whole: Territory,
    depots: Depots,
    feedback: Feedback,
) -> list[District]:
    """Return a district for each value of `field`, in the order in which the values first occur."""
    if field not in boundary.columns:
        raise InputError(
            f"The layer '{boundary.name}' has no field '{field}': choose one of"
            f" {', '.join(boundary.columns) or 'another layer'}."
        )
    groups: dict[Any, list[int]] = {}
    has_area = ~shapely.is_empty(boundary.shapes)
    for row, value in enumerate(python_values(boundary.columns[field])):
        if has_area[row]:
            groups.setdefault(value, []).append(row)
    if None in groups:
        feedback.warn(f"{len(groups[None]):,} features have no '{field}', and form one district.")
    shapes = np.array(
        [without_slivers(union(boundary.shapes[rows]))[0] for rows in groups.values()]
    )
    overlap = shapely.area(shapes).sum() / whole.shape.area - 1
    if overlap > 1e-4:
        feedback.warn(
            f"Districts overlap by {overlap:.2%} of the territory, which is counted in each."
        )

    depot, home = shapely.STRtree(shapes).query_nearest(
        shapely.points(depots.points), all_matches=False
    )
    counts = None if count_field is None else numbers(boundary, count_field)
    districts = []
    for index, (value, rows) in enumerate(groups.items()):
        name = "The unnamed district" if value is None else f"District '{value}'"
        if counts is not None:
            count = _count_of(name, counts[rows], count_field)
        districts.append(
            District(name, rows[0], whole.part(shapes[index]), count, depot[home == index])
        )
    return districts


def _count_of(name: str, values: Array, field: str | None) -> int:
    found = np.unique(values[~np.isnan(values)])
    if len(found) != 1 or found[0] % 1 or not 1 <= found[0] <= MAX_REGIONS:
        listed = ", ".join(f"{value:g}" for value in found[:5]) or "nothing"
        raise InputError(
            f"{name} has {listed} in the field '{field}': give it one whole number of regions, from"
            f" 1 to {MAX_REGIONS:,}."
        )
    return int(found[0])
