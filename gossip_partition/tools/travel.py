"""`travel`: regions and depots by travel time, over a friction raster or roads."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ..demand.base import Demand
from ..errors import InputError
from ..feedback import Feedback, amount
from ..geometry.territory import Territory
from ..inputs.depots import Depots
from ..model.data import Geodesy, Layer, Outcome, Raster
from ..model.objective import objective_of
from ..naming import called
from ..planning.driver import planned
from ..planning.outcome import Plan, in_id_order
from ..planning.request import Request
from ..spaces.travel.friction import friction_surface
from ..spaces.travel.roads import Roads, road_surface
from ..spaces.travel.space import Travel
from ..spaces.travel.surface import Surface


@dataclass(frozen=True, kw_only=True)
class Options(Request):
    boundary: Layer
    friction: Raster | None
    friction_units: str
    roads: Layer | None
    speed_field: str | None
    speed: float
    offroad_speed: float
    tolerance: float
    cell_size: float | None
    barriers: Layer | None
    close_roads: bool


def run(options: Options, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    _check_choices(options)
    options.require_count()
    objective = objective_of(options.objective)
    territory = Territory.read(options.boundary, geodesy, options.crs, feedback)
    depots = options.depots(territory, feedback)
    demand = options.demand_source(territory, feedback.part(0.01, 0.06)).whole
    problem = options.problem(objective, demand.total, depots.xy)

    surface = _surface(options, territory, demand, depots, problem.count, feedback.part(0.06, 0.2))
    space = Travel(surface, demand, problem, feedback)
    solution = planned(space, replace(problem, fixed=surface.fixed), feedback.part(0.2, 0.95))
    plan = Plan.of(space, solution, objective, depots, np.arange(len(depots)))
    outcome = in_id_order(plan.outcome(depots, feedback))
    outcome.grids["travel_time"] = space.raster(solution)
    if unreached := outcome.summary["unreached"]:
        feedback.warn(
            f"A demand of {amount(unreached)} ({unreached / demand.total:.2%}) can reach no depot."
            " It is counted with the nearest region, shown as 'unreached', and left out of the"
            " times."
        )
    return outcome


def _check_choices(options: Options) -> None:
    if (options.friction is None) == (options.roads is None):
        given = "Neither is" if options.roads is None else "Both are"
        raise InputError(
            f"Travel times need {called('friction', 'a friction raster')} or"
            f" {called('roads', 'roads')}. {given} given: give one of them."
        )
    for name in ("speed_field", "cell_size", "close_roads"):
        if options.roads is None and getattr(options, name):
            raise InputError(f"{called(name)} applies to roads: give some, or leave it out.")
    if options.close_roads and options.barriers is None:
        raise InputError(f"{called('close_roads')} needs barriers: give some, or leave it out.")


def _surface(
    options: Options,
    territory: Territory,
    demand: Demand,
    existing: Depots,
    count: int,
    feedback: Feedback,
) -> Surface:
    if options.roads is None:
        friction = cast(Raster, options.friction), options.friction_units, options.barriers
        return friction_surface(*friction, territory, demand, existing, count, feedback)
    roads = Roads(
        options.roads,
        options.speed_field,
        options.speed,
        options.offroad_speed,
        options.tolerance,
        options.cell_size,
        options.barriers,
        options.close_roads,
    )
    return road_surface(roads, territory, demand, existing, count, options.balance, feedback)
