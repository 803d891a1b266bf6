"""`partition`: a boundary and its demand in, regions and depots out."""

from __future__ import annotations

from dataclasses import dataclass

from ..demand.base import Demand
from ..feedback import Feedback
from ..geometry.polygons import polygon_layer
from ..geometry.territory import Territory
from ..model.data import Geodesy, Layer, Outcome
from ..planning.districts import District, split_demand, split_into_districts
from ..planning.metric import Metric
from ..planning.request import Request
from ..spaces.needs import Needs
from ..spaces.space import Space
from .by_district import DistrictPlanner


@dataclass(frozen=True, kw_only=True)
class Options(Request):
    boundary: Layer


def run(options: Options, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    options.require_count()
    boundary = polygon_layer(options.boundary, feedback)
    territory = Territory.of(boundary, geodesy, options.crs, feedback)
    territory.projection.report(feedback)
    objective = options.make_objective(territory)
    depots = options.read_depots(territory, feedback)
    source = options.read_demand(territory, feedback.part(0.02, 0.15))
    districts = split_into_districts(boundary, options, territory, depots, feedback)
    metric = Metric(options, territory, feedback)
    planner = DistrictPlanner(
        options, boundary, territory, districts, objective, depots, metric, _build_space
    )
    plans = planner.plan_each(split_demand(districts, source), feedback.part(0.15, 0.95))
    outcome = planner.make_outcome(plans, source, feedback)
    outcome.layers |= metric.tables()
    return outcome


def _build_space(
    metric: Metric, district: District, demand: Demand, needs: Needs, feedback: Feedback
) -> Space:
    return metric.build_space(district.territory, demand, needs, feedback)
