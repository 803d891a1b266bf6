"""`group`: connected regions made of whole areas."""

from __future__ import annotations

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
from ..planning.attributes import with_attributes
from ..planning.driver import planned
from ..planning.outcome import Plan, in_id_order
from ..planning.request import Request
from ..spaces.areas.space import Areas


@dataclass(frozen=True, kw_only=True)
class Options(Request):
    areas: Layer
    demand_weight: str | None  # a field of `demand`, as `weight` is one of the areas
    tolerance: float | None


def run(options: Options, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    _check_choices(options)
    options.require_count()
    objective, layer = objective_of(options.objective), polygon_layer(options.areas, feedback)
    first, node = _distinct(layer, feedback)
    territory = Territory.of(layer.take(first), geodesy, options.crs, feedback)
    territory.projection.report(feedback)
    depots = options.depots(territory, feedback)
    feedback.progress(0.1)
    demand: Demand | Array
    if options.is_uniform:
        demand = _own_demand(layer, options.weight, node, feedback)
    else:
        request = replace(options, weight=options.demand_weight)
        demand = request.demand_source(territory, feedback.part(0.1, 0.2)).whole
    space = Areas(territory, layer.shapes[first], demand, options.tolerance, feedback)
    problem = options.problem(objective, space.graph.load.sum(), space.admit(depots.xy, feedback))
    if problem.count > len(first) and (options.count or not options.max_demand):
        raise InputError(
            f"{problem.count:,} regions cannot be made of the {len(first):,} areas in"
            f" '{layer.name}': ask for fewer."
        )

    solution = planned(
        space, replace(problem, connected=True), feedback.part(0.3, 0.95), idle_ok=True
    )
    plan = Plan.of(space, solution, objective, depots, np.arange(len(depots)))
    outcome = in_id_order(plan.outcome(depots, feedback))
    ids = {"region_id": picked(plan.ids[solution.labels], node)}
    labelled = Layer("areas", ids, layer.shapes, layer.crs, "MultiPolygon")
    outcome.layers["areas"] = with_attributes(labelled, layer, np.arange(len(layer)))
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
