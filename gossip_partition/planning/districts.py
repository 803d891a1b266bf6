"""The districts of a boundary, each to be partitioned on its own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ..arrays import Array
from ..demand.base import Demand, load_totals, loads_in
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.locating import locate_or_nearest
from ..geometry.polygons import union, without_slivers
from ..geometry.territory import Territory
from ..inputs.demand import DemandSource
from ..inputs.depots import Depots
from ..inputs.numerals import numbers
from ..model.data import Layer, python_values
from ..model.sizes import MAX_REGIONS
from .request import Request

NOTABLE_OVERLAP = 1e-4  # of the territory


@dataclass(frozen=True)
class District:
    name: str  # for messages; empty for a territory that is not split
    rows: Array  # the features that have its value
    territory: Territory
    count: int | None
    depots: Array  # the rows of the existing depots that are in it, or nearest to it
    candidates: Array  # and those of the candidates


@dataclass(frozen=True)
class DistrictDemands:
    """Arrays have a row for each district."""

    totals: Array
    first_loads: Array
    # Each one's demand, made as it is asked for: a `Demand`, or that of each of its whole areas.
    in_turn: Iterator[Any]


def split_into_districts(
    layer: Layer, request: Request, whole: Territory, depots: Depots, feedback: Feedback
) -> list[District]:
    """Return a district for each value of the field `split_by`, as they first occur; else one."""
    existing = len(depots)
    if request.split_by is None:
        candidates = np.arange(len(depots.every) - existing)
        rows = np.arange(len(layer))
        return [District("", rows, whole, request.count, np.arange(existing), candidates)]
    groups = group_by_district(layer, request.split_by, feedback)
    shapes = np.array([without_slivers(union(layer.shapes[rows]))[0] for rows in groups.values()])
    overlap = shapely.area(shapes).sum() / whole.shape.area - 1
    if overlap > NOTABLE_OVERLAP:
        feedback.warn(
            f"Districts overlap by {overlap:.2%} of the territory, which is counted in each."
        )
    district_of_site = locate_or_nearest(depots.every.points, shapes)
    field = request.count_field
    counts = None if field is None else numbers(layer, field)
    districts = []
    for index, (name, rows) in enumerate(groups.items()):
        count = request.count if counts is None else _read_count(name, counts[rows], field)
        sites = np.flatnonzero(district_of_site == index)
        candidates = sites[sites >= existing] - existing
        territory = whole.part(shapes[index])
        districts.append(
            District(name, rows, territory, count, sites[sites < existing], candidates)
        )
    return districts


def split_demand(districts: list[District], source: DemandSource) -> DistrictDemands:
    whole = source.whole
    if not districts[0].name:
        return DistrictDemands(np.array([whole.total]), load_totals(whole)[:1], iter([whole]))
    territories = [district.territory for district in districts]
    shapes = np.array([territory.shape for territory in territories])
    totals = whole.sums(shapes)
    demands: Iterator[Demand] = source.split(territories)
    return DistrictDemands(totals, loads_in(whole, shapes, totals)[:, 0], demands)


def group_by_district(layer: Layer, field: str, feedback: Feedback) -> dict[str, Array]:
    """Return the features of each district that have area, under its name in messages."""
    groups: dict[Any, list[int]] = {}
    values = python_values(layer.columns[field])
    for row in np.flatnonzero(~shapely.is_empty(layer.shapes)).tolist():
        groups.setdefault(values[row], []).append(row)
    if None in groups:
        feedback.warn(f"{len(groups[None]):,} features have no '{field}', and form one district.")
    return {
        "The unnamed district" if value is None else f"District '{value}'": np.array(rows)
        for value, rows in groups.items()
    }


def _read_count(name: str, values: Array, field: str | None) -> int:
    counts = np.unique(values[~np.isnan(values)])
    if len(counts) != 1 or counts[0] % 1 or not 1 <= counts[0] <= MAX_REGIONS:
        listed = ", ".join(f"{value:g}" for value in counts[:5]) or "nothing"
        raise InputError(
            f"{name} has {listed} in the field '{field}': give it one whole number of regions, from"
            f" 1 to {MAX_REGIONS:,}."
        )
    return int(counts[0])
