"""`partition`: a boundary and its demand in, regions and depots out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..geometry.polygons import polygon_layer
from ..geometry.territory import Territory
from ..model.data import Geodesy, Layer, Outcome
from ..model.objective import objective_of
from ..naming import called
from ..planning.conservation import require_covering
from ..planning.districts import district_plans, districts_of
from ..planning.driver import planned
from ..planning.outcome import Plan, in_id_order
from ..planning.request import Request
from ..spaces.plane import Plane


@dataclass(frozen=True, kw_only=True)
class Options(Request):
    boundary: Layer
    split_by: str | None
    count_field: str | None


def run(options: Options, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    _check_counts(options)
    boundary = polygon_layer(options.boundary, feedback)
    territory = Territory.of(boundary, geodesy, options.crs, feedback)
    territory.projection.report(feedback)
    objective, depots = (
        objective_of(options.objective, territory.size),
        options.depots(territory, feedback),
    )
    source, solving = (
        options.demand_source(territory, feedback.part(0.02, 0.2)),
        feedback.part(0.2, 0.95),
    )
    if options.split_by is None:
        space = Plane(territory, source.whole)
        solution = planned(
            space, options.problem(objective, source.whole.total, depots.xy), solving
        )
        plan = Plan.of(space, solution, objective, depots, np.arange(len(depots)))
        return in_id_order(plan.outcome(depots, feedback))

    fields = options.split_by, options.count, options.count_field
    districts = districts_of(boundary, *fields, territory, depots, feedback)
    plans = list(district_plans(districts, options, objective, source, depots, solving))
    require_covering(territory, source.whole.total, [plan.figures for plan in plans])
    names = boundary.columns[options.split_by][[district.row for district in districts]]
    district = names.repeat([len(plan.ids) for plan in plans])
    outcome = Plan.joined(territory, plans, objective).outcome(depots, feedback, district=district)
    steps = [sum(len(history.steps) for history in plan.histories) for plan in plans]
    outcome.layers["history"].columns["district"] = names.repeat(steps)
    return in_id_order(outcome)


def _check_counts(options: Options) -> None:
    if options.count_field is not None and options.split_by is None:
        raise InputError(
            f"The field '{options.count_field}' gives each district's number of regions: also"
            f" name the field that tells the districts apart, as {called('split_by')}."
        )
    if options.count_field is not None and options.count is not None:
        raise InputError(
            f"The number of regions is given twice, as {options.count:,} and as the field"
            f" '{options.count_field}': give one of them."
        )
    if options.count_field is None:
        options.require_count()
