"""`group`: connected regions made of whole areas."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Array
from ..demand.base import Demand
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.polygons import polygon_layer
from ..geometry.territory import Territory
from ..inputs.areas import WholeAreas
from ..inputs.demand import DemandOptions, DemandSource
from ..model.data import Geodesy, Layer, Outcome, pick_rows
from ..planning.districts import District, DistrictDemands, split_demand, split_into_districts
from ..planning.metric import Metric
from ..planning.request import Request
from ..results.given import areas_layer
from ..results.outcome import Plan
from ..spaces.areas.space import Areas
from ..spaces.needs import Needs
from .by_district import DistrictPlanner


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
    whole_areas = WholeAreas.of(layer, feedback)
    areas = layer.take(whole_areas.first)  # each shape once
    territory = Territory.of(areas, geodesy, options.crs, feedback)
    territory.projection.report(feedback)
    objective = options.make_objective(territory, whole_areas=True)
    depots = options.read_depots(territory, feedback)
    feedback.progress(0.1)
    districts = split_into_districts(areas, options, territory, depots, feedback)
    metric = Metric(replace(options, tolerance=options.road_tolerance), territory, feedback)

    demand: Demand | Array
    if options.is_uniform:
        source = None
        demand = whole_areas.sums(options.weight, feedback)
        demands = _split_own_demand(districts, demand)
    else:
        source = DemandSource(options.under, territory, feedback.part(0.1, 0.2))
        demand = source.whole
        demands = split_demand(districts, source)
    loads = [
        whole_areas.load(name, options.under, demand, territory, feedback)
        for name in options.limits.loads
    ]
    if loads:
        demands = replace(demands, first_loads=_sum_by_district(districts, loads[0]))

    build_space = partial(_build_space, options, areas, loads)
    planner = DistrictPlanner(
        options, areas, territory, districts, objective, depots, metric, build_space, idle_ok=True
    )
    plans = planner.plan_each(demands, feedback.part(0.2, 0.95))
    labels, ids = _number_regions(districts, plans, len(areas))
    listed_demand = source or whole_areas.as_demand(options.weight, labels)
    outcome = planner.make_outcome(plans, listed_demand, feedback, places=[layer])
    outcome.layers["areas"] = areas_layer(layer, pick_rows(ids[labels], whole_areas.node))
    outcome.layers |= metric.tables()
    return outcome


def _split_own_demand(districts: list[District], area_demand: Array) -> DistrictDemands:
    totals = _sum_by_district(districts, area_demand)
    return DistrictDemands(totals, totals, (area_demand[district.rows] for district in districts))


def _sum_by_district(districts: list[District], values: Array) -> Array:
    return np.array([values[district.rows].sum() for district in districts])


def _build_space(
    options: Options,
    areas: Layer,
    loads: list[Array],
    metric: Metric,
    district: District,
    demand: Demand | Array,
    needs: Needs,
    feedback: Feedback,
) -> Areas:
    shapes = areas.shapes[district.rows]
    count_is_from_cap = options.max_demand and not district.count  # which has a refusal of its own
    if needs.count > len(shapes) and not count_is_from_cap:
        raise InputError(
            f"{needs.count:,} regions cannot be made of the {len(shapes):,} areas in"
            f" '{areas.name}': ask for fewer."
        )
    counted = tuple(load[district.rows] for load in loads) if needs.limited else ()
    return metric.build_areas(
        district.territory, shapes, demand, counted, needs, feedback, gap=options.tolerance
    )


def _number_regions(
    districts: list[District], plans: list[Plan], area_count: int
) -> tuple[Array, Array]:
    """Return each area's region among those of all districts, and each such region's id."""
    labels = np.zeros(area_count, int)
    ids = np.zeros(0, np.int64)
    for district, plan in zip(districts, plans, strict=True):
        labels[district.rows] = len(ids) + plan.labels
        ids = np.r_[ids, len(ids) + plan.ids]
    return labels, ids


def _check_choices(options: Options) -> None:
    other = options.demand if options.density is None else options.density
    if other is not None and options.weight is not None:
        kind = "layer" if options.density is None else "raster"
        raise InputError(
            f"Demand is given twice, as the {kind} '{other.name}' and as the field"
            f" '{options.weight}' of the areas: give one of them."
        )
    replace(options, weight=options.demand_weight).check()
