"""`group`: connected regions made of whole areas."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..demand.base import Demand
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.polygons import polygon_layer
from ..geometry.territory import Territory
from ..inputs.areas import WholeAreas
from ..inputs.demand import DemandOptions, DemandSource
from ..model.data import Geodesy, Layer, Outcome, picked
from ..model.problem import Problem
from ..planning.districts import District, Districts
from ..planning.metric import Metric
from ..planning.request import Request
from ..results.given import areas_layer
from ..spaces.areas.space import Areas


@dataclass(frozen=True, kw_only=True)
class Options(Request):
    areas: Layer
    demand_weight: str | None  # a field of `demand`, as `weight` is one of the areas
    tolerance: float | None  # type: ignore[assignment]  # between areas, unlike the other tools'
    road_tolerance: float

    @property
    def load_layers(self) -> tuple[Layer | None, ...]:
        return self.areas, self.demand

    @property
    def under(self) -> DemandOptions:
        """The demand that lies under the areas."""
        return DemandOptions(
            density=self.density,
            units=self.units,
            demand=self.demand,
            weight=self.demand_weight,
            nearby=self.nearby,
        )


def run(options: Options, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    _check_choices(options)
    options.require_count()
    layer = polygon_layer(options.areas, feedback)
    units = WholeAreas.of(layer, feedback)
    areas = layer.take(units.first)
    territory = Territory.of(areas, geodesy, options.crs, feedback)
    territory.projection.report(feedback)
    objective = options.objective_on(territory, whole=True)
    depots = options.depots(territory, feedback)
    feedback.progress(0.1)
    districts = Districts(areas, options, territory, depots, feedback)
    metric = Metric(replace(options, tolerance=options.road_tolerance), territory, feedback)
    demands: Iterator[Demand | Array]
    whole: Demand | Array
    source = None
    if options.is_uniform:
        whole = own = units.sums(options.weight, feedback)
        held = [own[district.rows].sum() for district in districts.each]
        totals, demands = np.transpose([held, held]), (own[each.rows] for each in districts.each)
    else:
        source = DemandSource(options.under, territory, feedback.part(0.1, 0.2))
        whole, (totals, demands) = source.whole, districts.demands(source)
    loads = tuple(
        units.load(name, options.under, whole, territory, feedback) for name in options.limits.loads
    )
    if loads:
        totals[:, 1] = [loads[0][district.rows].sum() for district in districts.each]

    def space_of(
        district: District,
        demand: Demand | Array,
        problem: Problem,
        metric: Metric,
        feedback: Feedback,
    ) -> Areas:
        shapes, part = areas.shapes[district.rows], district.territory
        if problem.count > len(shapes) and (district.count or not options.max_demand):
            raise InputError(
                f"{problem.count:,} regions cannot be made of the {len(shapes):,} areas in"
                f" '{layer.name}': ask for fewer."
            )
        own = tuple(load[district.rows] for load in loads if problem.on_loads)
        return metric.areas(part, shapes, demand, own, problem, options.tolerance, feedback)

    plans = districts.plans(
        objective, metric, totals, demands, space_of, feedback.part(0.2, 0.95), idle_ok=True
    )
    labels, ids = np.zeros(len(areas), int), np.zeros(0, np.int64)
    for district, plan in zip(districts.each, plans, strict=True):
        labels[district.rows], ids = len(ids) + plan.labels, np.r_[ids, len(ids) + plan.ids]
    demand = source or units.as_demand(options.weight, labels)
    outcome = districts.outcome(plans, objective, demand, feedback, [layer])
    outcome.layers["areas"] = areas_layer(layer, picked(ids[labels], units.node))
    outcome.layers |= metric.tables()
    return outcome


def _check_choices(options: Options) -> None:
    other = options.demand if options.density is None else options.density
    if other is not None and options.weight is not None:
        kind = "layer" if options.density is None else "raster"
        raise InputError(
            f"Demand is given twice, as the {kind} '{other.name}' and as the field"
            f" '{options.weight}' of the areas: give one of them."
        )
    replace(options, weight=options.demand_weight).check()
