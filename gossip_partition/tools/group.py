"""`group`: connected regions made of whole areas."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..arrays import Array, sums_by
from ..demand.base import Demand, loads_in
from ..errors import InputError
from ..feedback import Feedback, amount
from ..geometry.polygons import polygon_layer
from ..geometry.territory import Territory
from ..inputs.demand import DemandOptions, DemandSource
from ..inputs.demand_layer import weights
from ..inputs.fields import AREA, COUNT, DEMAND
from ..model.data import Geodesy, Layer, Outcome, picked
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

    @property
    def load_layers(self) -> tuple[Layer | None, ...]:
        return self.areas, self.demand


def run(options: Options, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    _check_choices(options)
    options.require_count()
    layer = polygon_layer(options.areas, feedback)
    first, node = _distinct(layer, feedback)
    territory = Territory.of(layer.take(first), geodesy, options.crs, feedback)
    territory.projection.report(feedback)
    objective = options.objective_on(territory, whole=True)
    depots, areas = options.depots(territory, feedback), layer.take(first)
    feedback.progress(0.1)
    districts = Districts(areas, options, territory, depots, feedback)
    metric = Metric(replace(options, tolerance=options.road_tolerance), territory, feedback)
    demands: Iterator[Demand | Array]
    whole: Demand | Array
    if options.is_uniform:
        whole = own = _own_demand(layer, options.weight, node, feedback)
        total, held = own.sum(), [own[district.rows].sum() for district in districts.each]
        totals, demands = np.transpose([held, held]), (own[each.rows] for each in districts.each)
    else:
        source = _source(options, None, territory, feedback.part(0.1, 0.2))
        whole, total, (totals, demands) = (
            source.whole,
            source.whole.total,
            districts.demands(source),
        )
    loads = tuple(
        _load(name, options, layer, node, areas.shapes, whole, territory, feedback)
        for name in options.limits.loads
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


def _source(
    options: Options, load: str | None, territory: Territory, feedback: Feedback
) -> DemandSource:
    """Return the demand that lies under the areas, with one of its own loads or none."""
    under = DemandOptions(
        density=options.density,
        units=options.units,
        demand=options.demand,
        weight=options.demand_weight,
        nearby=options.nearby,
        load=load and [load],
    )
    return DemandSource(under, territory, feedback)


def _load(
    name: str,
    options: Options,
    layer: Layer,
    node: Array,
    shapes: Array,
    demand: Demand | Array,
    territory: Territory,
    feedback: Feedback,
) -> Array:
    """Return each distinct area's load. A field of the areas comes before one of the demand."""
    if name == AREA:
        return territory.areas_km2(shapes)
    if name == DEMAND:
        return demand if isinstance(demand, np.ndarray) else demand.sums(shapes)
    if name == COUNT and options.demand is None:
        return np.bincount(node[node >= 0]).astype(float)
    if name in layer.columns:
        return _own_demand(layer, name, node, feedback)
    return loads_in(_source(options, name, territory, feedback.quiet()).whole, shapes)[:, 0]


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
