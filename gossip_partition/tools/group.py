"""`group`: connected regions made of whole areas."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..arrays import Array, sums_by
from ..demand.base import Demand
from ..errors import InputError
from ..feedback import Feedback, amount
from ..geometry.polygons import polygon_layer
from ..geometry.territory import Territory
from ..inputs.demand_layer import weights
from ..model.data import Geodesy, Layer, Outcome, picked
from ..model.objective import objective_of
from ..model.problem import Problem
from ..planning.attributes import with_attributes
from ..planning.districts import District, Districts
from ..planning.metric import Metric
from ..planning.request import Request
from ..spaces.areas.space import Areas


@dataclass(frozen=True, kw_only=True)
class Options(Request):
    areas: Layer
    demand_weight: str | None  # a field of `demand`, as `weight` is one of the areas
    tolerance: float | None  # type: ignore[assignment]  # between areas, unlike the other tools'
    road_tolerance: float


def run(options: Options, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    _check_choices(options)
    options.require_count()
    objective, layer = objective_of(options.objective), polygon_layer(options.areas, feedback)
    first, node = _distinct(layer, feedback)
    territory = Territory.of(layer.take(first), geodesy, options.crs, feedback)
    territory.projection.report(feedback)
    depots, areas = options.depots(territory, feedback), layer.take(first)
    feedback.progress(0.1)
    districts = Districts(areas, options, territory, depots, feedback)
    metric = Metric(replace(options, tolerance=options.road_tolerance), territory, feedback)
    demands: Iterator[Demand | Array]
    if options.is_uniform:
        own = _own_demand(layer, options.weight, node, feedback)
        total, totals = (
            own.sum(),
            np.array([own[district.rows].sum() for district in districts.each]),
        )
        demands = (own[district.rows] for district in districts.each)
    else:
        source = replace(options, weight=options.demand_weight).demand_source(
            territory, feedback.part(0.1, 0.2)
        )
        total, (totals, demands) = source.whole.total, districts.demands(source)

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
        return metric.areas(part, shapes, demand, problem, options.tolerance, feedback)

    plans = districts.plans(
        objective, metric, totals, demands, space_of, feedback.part(0.2, 0.95), idle_ok=True
    )
    outcome, ids, before = (
        districts.outcome(plans, objective, total, feedback),
        np.zeros(len(areas), np.int64),
        0,
    )
    for district, plan in zip(districts.each, plans, strict=True):
        ids[district.rows], before = before + plan.ids[plan.labels], before + len(plan.ids)
    labelled = Layer(
        "areas", {"region_id": picked(ids, node)}, layer.shapes, layer.crs, "MultiPolygon"
    )
    outcome.layers |= {
        "areas": with_attributes(labelled, layer, np.arange(len(layer))),
        **metric.tables(),
    }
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


def _distinct(layer: Layer, feedback: Feedback) -> tuple[Array, Array]:
    """Return the first row of each distinct polygon, and each row's among those; -1 if empty."""
    rows = np.flatnonzero(~shapely.is_empty(layer.shapes))
    known: dict[bytes, int] = {}
    keys = shapely.to_wkb(shapely.normalize(layer.shapes[rows]))
    node = np.full(len(layer), -1)
    node[rows] = [known.setdefault(key, len(known)) for key in keys]
    if len(known) < len(rows):
        feedback.info(
            f"'{layer.name}': {len(rows) - len(known):,} features repeat another's polygon, and go"
            " to the same region."
        )
    return rows[np.unique(node[rows], return_index=True)[1]], node


def _own_demand(layer: Layer, field: str | None, node: Array, feedback: Feedback) -> Array:
    """Return the demand of each distinct polygon, from a field."""
    if field is None:
        feedback.info("No demand was given, so each area counts as one.")
    weight = weights(layer, field, feedback)
    if weight[node < 0].any():
        feedback.warn(
            f"The features of '{layer.name}' that have no area get no region, so their demand of"
            f" {amount(weight[node < 0].sum())} is not counted."
        )
    demand = sums_by(node[node >= 0], weight[node >= 0], node.max() + 1)
    if not demand.any():
        raise InputError(
            f"The field '{field}' of '{layer.name}' is zero or empty in every area: give"
            " another, or leave it out."
        )
    return demand
