"""The districts of a boundary, each to be partitioned on its own."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from ..arrays import Array
from ..demand.base import Combined, Demand, load_totals, loads_in
from ..demand.vector import AreaDemand, PointDemand
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.polygons import union, without_slivers
from ..geometry.territory import Territory
from ..inputs.coordinates import numbers
from ..inputs.demand import DemandSource
from ..inputs.demand_layer import Features
from ..inputs.depots import Depots
from ..model.cloud import Cloud
from ..model.data import Layer, Outcome, python_values
from ..model.history import History
from ..model.limits import Limits
from ..model.objective import Objective
from ..model.problem import Problem, Solution
from ..model.sizes import MAX_REGIONS
from ..results.conservation import require_covering
from ..results.outcome import Plan, in_id_order
from ..spaces.plane.space import Plane
from ..spaces.space import Space
from ..spaces.travel.options import TravelOptions
from .metric import Metric
from .request import Request
from .siting import sited


@dataclass(frozen=True)
class District:
    name: str  # for messages; empty for a territory that is not split
    rows: Array  # the features that have its value
    territory: Territory
    count: int | None
    depots: Array  # the rows of the existing depots that are in it, or nearest to it
    candidates: Array  # and those of the candidates


# Makes a district's space from its demand, which is a `Demand` unless the tool has its own kind.
SpaceOf = Callable[[District, Any, Problem, Metric, Feedback], Space]


class Districts:
    """A district for each value of the field `split_by`, as they first occur; else just one."""

    def __init__(
        self, layer: Layer, request: Request, whole: Territory, depots: Depots, feedback: Feedback
    ) -> None:
        self._request, self._whole, self._depots = request, whole, depots
        rows, existing = np.arange(len(depots.every)), len(depots)
        self.each = [
            District(
                "",
                np.arange(len(layer)),
                whole,
                request.count,
                rows[:existing],
                rows[existing:] - existing,
            )
        ]
        self._values: Array | None = None
        if request.split_by is None:
            return
        groups = grouped(layer, request.split_by, feedback)
        shapes = np.array(
            [without_slivers(union(layer.shapes[rows]))[0] for rows in groups.values()]
        )
        overlap = shapely.area(shapes).sum() / whole.shape.area - 1
        if overlap > 1e-4:
            feedback.warn(
                f"Districts overlap by {overlap:.2%} of the territory, which is counted in each."
            )
        depot, home = shapely.STRtree(shapes).query_nearest(
            shapely.points(depots.every.points), all_matches=False
        )
        field, self.each = request.count_field, []
        counts = None if field is None else numbers(layer, field)
        for index, (name, rows) in enumerate(groups.items()):
            count = request.count if counts is None else _count_of(name, counts[rows], field)
            own = depot[home == index]
            sites = own[own < existing], own[own >= existing] - existing
            self.each.append(District(name, rows, whole.part(shapes[index]), count, *sites))
        self._values = layer.columns[request.split_by][[rows[0] for rows in groups.values()]]

    def demands(self, source: DemandSource) -> tuple[Array, Iterator[Demand]]:
        """Return each district's totals, and its demand when that is asked for.

        The totals are (districts, 2): the demand, and the first load.
        """
        if self._values is None:
            return np.array([[source.whole.total, load_totals(source.whole)[0]]]), iter(
                [source.whole]
            )
        parts = [district.territory for district in self.each]
        shapes = np.array([part.shape for part in parts])
        own = source.whole.sums(shapes)
        return np.column_stack([own, loads_in(source.whole, shapes, own)[:, 0]]), source.split(
            parts
        )

    def plans(
        self,
        objective: Objective,
        metric: Metric,
        totals: Array,
        demands: Iterator[Any],
        space_of: SpaceOf,
        feedback: Feedback,
        idle_ok: bool = False,
    ) -> list[Plan]:
        """Return each district's plan, having first checked that all of them can be made."""
        problems, plans, depots = [], [], self._depots
        for district, (held, total) in zip(self.each, totals, strict=True):
            with naming_district(district.name, feedback):
                if held > 0 and not total > 0:
                    raise InputError(
                        f"it holds none of the load '{self._request.limits.loads[0]}'."
                    )
                request = replace(self._request, count=district.count)
                fixed = depots.xy[district.depots], depots.capacity_of(district.depots)
                offered = depots.offered(district.candidates) if held > 0 else None
                problems.append(request.problem(objective, total, *fixed, offered))
        done = np.cumsum([0] + [problem.count for problem in problems])
        if done[-1] > MAX_REGIONS:
            raise InputError(
                f"The districts need {done[-1]:,} regions in all, over the limit of"
                f" {MAX_REGIONS:,}: select fewer districts."
            )
        for index, (district, problem, demand) in enumerate(
            zip(self.each, problems, demands, strict=True)
        ):
            with naming_district(
                district.name, feedback.part(*done[index : index + 2] / done[-1])
            ) as part:
                if totals[index, 0] > 0 and getattr(demand, "total", 1) > 0:
                    space_for = partial(_space, space_of, district, demand, metric)
                    space, solution, _ = sited(space_for, problem, part, idle_ok)
                else:
                    part.warn(
                        "it has no demand, and is kept undivided but for its existing depots."
                    )
                    space, solution = _without_demand(district, problem, space_of)
                rows = np.r_[district.depots, len(depots) + district.candidates[solution.chosen]]
                plans.append(Plan.of(space, solution, objective, depots, rows, problem.limits))
        return plans

    def outcome(
        self,
        plans: list[Plan],
        objective: Objective,
        demand: DemandSource | Features,
        feedback: Feedback,
        places: Sequence[Layer] = (),
    ) -> Outcome:
        """Return the plans as one, numbered district by district, with the field `district`."""
        asked, values = (self._depots, self._request, demand, feedback, None, places), self._values
        if values is None:
            return in_id_order(plans[0].outcome(*asked))
        require_covering(self._whole, demand.total, [plan.figures for plan in plans])
        district = values.repeat([len(plan.ids) for plan in plans])
        outcome = Plan.joined(self._whole, plans, objective).outcome(*asked, district=district)
        steps = [sum(len(history.steps) for history in plan.histories) for plan in plans]
        outcome.layers["history"].columns["district"] = values.repeat(steps)
        return in_id_order(outcome)


@contextmanager
def naming_district(name: str, feedback: Feedback) -> Iterator[Feedback]:
    """Put a district's name, if it has one, before each message and error."""
    try:
        yield feedback.about(name) if name else feedback
    except InputError as error:
        if not name:
            raise
        raise InputError(f"{name}: {error}") from error


def grouped(layer: Layer, field: str, feedback: Feedback) -> dict[str, Array]:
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


def _space(
    space_of: SpaceOf,
    district: District,
    demand: Any,
    metric: Metric,
    problem: Problem,
    feedback: Feedback,
) -> Space:
    return space_of(district, demand, problem, metric, feedback)


def _without_demand(
    district: District, problem: Problem, space_of: SpaceOf
) -> tuple[Space, Solution]:
    """Return a district whole, with a depot at its middle, or as its depots' catchments."""
    territory, quiet, limits = district.territory, Feedback(), problem.limits
    uniform = AreaDemand(np.array([territory.shape]), np.ones(1), territory)
    problem = replace(
        problem,
        count=max(len(problem.fixed), 1),
        limits=Limits(),
        effort="quick",
        objective=replace(problem.objective, reach=None),
        candidates=None,
    )
    space = space_of(district, uniform, problem, Metric(TravelOptions(), territory, quiet), quiet)
    solution = replace(space.settle(problem, quiet), members=Cloud.empty(), history=History())
    nobody = PointDemand(np.zeros((0, 2)), np.zeros(0), territory)
    return Plane(territory, Combined([nobody], [nobody] * len(limits.loads))), solution


def _count_of(name: str, values: Array, field: str | None) -> int:
    found = np.unique(values[~np.isnan(values)])
    if len(found) != 1 or found[0] % 1 or not 1 <= found[0] <= MAX_REGIONS:
        listed = ", ".join(f"{value:g}" for value in found[:5]) or "nothing"
        raise InputError(
            f"{name} has {listed} in the field '{field}': give it one whole number of regions, from"
            f" 1 to {MAX_REGIONS:,}."
        )
    return int(found[0])
