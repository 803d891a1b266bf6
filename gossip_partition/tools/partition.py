"""`partition`: a boundary and its demand in, regions and depots out."""

from __future__ import annotations

from dataclasses import dataclass

from ..demand.base import Demand
from ..feedback import Feedback
from ..geometry.polygons import polygon_layer
from ..geometry.territory import Territory
from ..model.data import Geodesy, Layer, Outcome
from ..model.problem import Problem
from ..planning.districts import District, Districts
from ..planning.metric import Metric
from ..planning.request import Request
from ..spaces.space import Space


@dataclass(frozen=True, kw_only=True)
class Options(Request):
    boundary: Layer


def run(options: Options, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    options.require_count()
    boundary = polygon_layer(options.boundary, feedback)
    territory = Territory.of(boundary, geodesy, options.crs, feedback)
    territory.projection.report(feedback)
    objective, depots = options.objective_on(territory), options.depots(territory, feedback)
    source = options.demand_source(territory, feedback.part(0.02, 0.15))
    districts = Districts(boundary, options, territory, depots, feedback)
    metric = Metric(options, territory, feedback)
    plans = districts.plans(
        objective, metric, *districts.demands(source), _space, feedback.part(0.15, 0.95)
    )
    outcome = districts.outcome(plans, objective, source, feedback)
    outcome.layers |= metric.tables()
    return outcome


def _space(
    district: District, demand: Demand, problem: Problem, metric: Metric, feedback: Feedback
) -> Space:
    return metric.space(district.territory, demand, problem, feedback)
