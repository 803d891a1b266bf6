"""The districts of a boundary, each to be partitioned on its own."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ..arrays import Array
from ..demand.vector import AreaDemand
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.polygons import union, without_slivers
from ..geometry.territory import Territory
from ..inputs.coordinates import numbers
from ..inputs.demand import DemandSource
from ..inputs.depots import Depots
from ..model.cloud import Cloud
from ..model.data import Layer, python_values
from ..model.history import History
from ..model.limits import Limits
from ..model.objective import Objective
from ..model.problem import Problem, Solution
from ..model.sizes import MAX_REGIONS
from ..spaces.plane import Plane
from .driver import planned
from .outcome import Plan
from .request import Request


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


def district_plans(
    districts: list[District],
    request: Request,
    objective: Objective,
    source: DemandSource,
    depots: Depots,
    feedback: Feedback,
) -> Iterator[Plan]:
    """Yield each district's plan, having first checked that all of them can be made."""
    totals = source.whole.sums(np.array([district.territory.shape for district in districts]))
    problems = []
    for district, total in zip(districts, totals, strict=True):
        # With existing depots alone to go by, a district that has none gets one.
        count = district.count or (None if request.max_demand or len(district.depots) else 1)
        with _naming(district):
            problems.append(
                replace(request, count=count).problem(objective, total, depots.xy[district.depots])
            )
    done = np.cumsum([0] + [problem.count for problem in problems])
    if done[-1] > MAX_REGIONS:
        raise InputError(
            f"The districts need {done[-1]:,} regions in all, over the limit of {MAX_REGIONS:,}:"
            " select fewer districts."
        )
    for index, demand in enumerate(source.split([district.territory for district in districts])):
        district, problem = districts[index], problems[index]
        space = Plane(district.territory, demand)
        part = feedback.part(*done[index : index + 2] / done[-1]).about(district.name)
        with _naming(district):
            if demand.total > 0:
                solution = planned(space, problem, part)
            else:
                part.warn("it has no demand, and is kept undivided but for its existing depots.")
                solution = _without_demand(district.territory, problem)
        yield Plan.of(space, solution, objective, depots, district.depots)


@contextmanager
def _naming(district: District) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{district.name}: {error}") from error


def _without_demand(territory: Territory, problem: Problem) -> Solution:
    """Return a district whole, with a depot at its middle, or as its depots' catchments."""
    uniform = Plane(territory, AreaDemand(np.array([territory.shape]), np.ones(1), territory))
    problem = replace(problem, count=max(len(problem.fixed), 1), limits=Limits(), effort="quick")
    return replace(uniform.settle(problem, Feedback()), members=Cloud.empty(), history=History())


def _count_of(name: str, values: Array, field: str | None) -> int:
    found = np.unique(values[~np.isnan(values)])
    if len(found) != 1 or found[0] % 1 or not 1 <= found[0] <= MAX_REGIONS:
        listed = ", ".join(f"{value:g}" for value in found[:5]) or "nothing"
        raise InputError(
            f"{name} has {listed} in the field '{field}': give it one whole number of regions, from"
            f" 1 to {MAX_REGIONS:,}."
        )
    return int(found[0])
