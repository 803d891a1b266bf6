"""`travel`: regions and depots by travel time, over a friction raster or roads."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, sums_by
from ..demand.base import Demand
from ..errors import InputError
from ..feedback import Feedback, amount
from ..geometry.territory import Territory
from ..gossip.graph.capacity import solve_within_cap
from ..gossip.graph.objective import objective_named
from ..gossip.graph.problem import Problem, Solution
from ..gossip.plane.problem import points_each
from ..inputs.demand import DemandSource
from ..inputs.depots import Depots
from ..model.data import Geodesy, Grid, Outcome
from ..model.limits import Quota
from ..planning import tables
from ..spaces.figures import Figures, spread_of
from ..spaces.travel.friction import friction_surface
from ..spaces.travel.outlines import cell_regions
from ..spaces.travel.roads import Roads, road_surface
from ..spaces.travel.surface import Surface, served_graph
from .planar import depot_points
from .quotas import quota_of, review
from .runner import Settings

CAP_TRIES = 4  # each under a lower cap, if cells and polygons disagree on a region's demand


class Cells(NamedTuple):
    """The result on the grid. Arrays are flat."""

    region: Array
    minutes: Array  # NaN outside the territory, and where no depot can be reached
    demand: Array


def run(settings: Settings, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    _check_choices(settings)
    objective = objective_named(settings.objective)
    quota = quota_of(settings)
    territory = Territory.read(settings.boundary, geodesy, settings.crs, feedback)
    existing = Depots.read(settings.existing, territory, feedback)
    existing.require_distinct()
    demand = DemandSource(settings, territory, feedback.part(0.01, 0.06)).whole
    count = quota.count(settings.count, demand.total, len(existing))

    surface = _surface(settings, territory, demand, existing, count, feedback.part(0.06, 0.2))
    graph, stand_in = served_graph(surface, count, quota.equal, feedback)
    problem = Problem(
        graph,
        count,
        surface.fixed,
        objective,
        quota,
        settings.effort,
        settings.seed,
        connected=False,
    )
    solution, polygons = _solved(problem, settings, surface, stand_in, demand, feedback)

    reached = (stand_in == surface.node) & (surface.grid.land > 0)
    minutes = np.where(reached, solution.reach[stand_in], np.nan)
    cells = Cells(solution.labels[stand_in], minutes, surface.demand)
    outcome = _described(surface, solution, cells, polygons, demand, existing)
    _review(outcome, quota, feedback)
    return outcome


def _check_choices(settings: Settings) -> None:
    if (settings.friction is None) == (settings.roads is None):
        given = "Neither is" if settings.roads is None else "Both are"
        raise InputError(
            f"Travel times need a friction raster (friction) or roads (roads). {given} given: give"
            " one of them."
        )
    for name in ("speed_field", "cell_size", "close_roads"):
        if settings.roads is None and getattr(settings, name):
            raise InputError(f"The option {name} applies to roads: give some, or leave it out.")
    if settings.close_roads and settings.barriers is None:
        raise InputError("The option close_roads needs barriers: give some, or leave it out.")


def _surface(
    settings: Settings,
    territory: Territory,
    demand: Demand,
    existing: Depots,
    count: int,
    feedback: Feedback,
) -> Surface:
    if settings.friction is not None:
        friction = settings.friction, settings.friction_units, settings.barriers
        return friction_surface(*friction, territory, demand, existing, count, feedback)
    roads = Roads(
        settings.roads,
        settings.speed_field,
        settings.speed,
        settings.offroad_speed,
        settings.tolerance,
        settings.cell_size,
        settings.barriers,
        settings.close_roads,
    )
    return road_surface(roads, territory, demand, existing, count, settings.balance, feedback)


def _solved(
    problem: Problem,
    settings: Settings,
    surface: Surface,
    stand_in: Array,
    demand: Demand,
    feedback: Feedback,
) -> tuple[Solution, Array]:
    """Return the partition and its polygons, whose exact demand is under any cap."""
    quota = problem.quota
    for attempt in range(CAP_TRIES):
        solving = feedback.part(0.9 if attempt else 0.2, 0.9)
        try:
            solution = solve_within_cap(problem, settings.count is None, "cell", solving)
        except InputError:
            if not attempt:
                raise
            break  # the last partition is then refused by the user's own cap, not the lower one
        labels, count = solution.labels[stand_in], len(solution.depots)
        polygons = cell_regions(surface.grid, labels, count, feedback)
        if quota.cap is None or not quota.exceeded(held := demand.sums(polygons)):
            break
        lower = (problem.quota.cap or quota.cap) - 2 * (held.max() - quota.cap)
        problem = replace(problem, count=count, quota=Quota(quota.equal, lower))
    return solution, polygons


def _described(
    surface: Surface,
    solution: Solution,
    cells: Cells,
    polygons: Array,
    demand: Demand,
    existing: Depots,
) -> Outcome:
    grid, count = surface.grid, len(polygons)
    territory = grid.territory
    sites = np.vstack([existing.xy, surface.place(solution.depots[len(existing) :])])
    members = demand.sample(points_each(count), polygons)
    figures = Figures.of(territory, polygons, sites, members)
    points = depot_points(territory, sites, existing.points)
    layers = tables.new_layers(
        tables.ids_by_place(sites),
        polygons,
        territory.crs,
        figures.columns() | _times(cells, cells.region, count),
        tables.Sites(points, np.zeros(count), existing.layer, existing.first_rows(count)),
        tables.history_layer([solution.history], "shift_min"),
    )
    overall = _times(cells, np.zeros_like(cells.region), 1)
    summary: dict[str, Any] = {
        **figures.summary(solution.cost),
        **{name: float(values[0]) for name, values in overall.items()},
        **tables.gossip_summary([solution.history]),
        "crs": territory.projection.crs.name,
    }
    timed = np.isfinite(cells.minutes) & (cells.demand > 0)
    spread = spread_of(cells.minutes[timed], cells.demand[timed], "min")
    spread.share = spread.share * cells.demand[timed].sum() / cells.demand.sum()
    raster = Grid(cells.minutes.reshape(grid.shape).astype(np.float32), grid.affine, grid.crs)
    return Outcome(layers, summary, {"travel_time": raster}, spread)


def _times(cells: Cells, group: Array, count: int) -> dict[str, Array]:
    """Return the travel-time fields of each group of cells."""
    timed = np.isfinite(cells.minutes)
    unreached = sums_by(group[~timed], cells.demand[~timed], count)
    group, minutes, demand = group[timed], cells.minutes[timed], cells.demand[timed]
    reached = sums_by(group, demand, count)
    reached[reached == 0] = np.nan
    longest = np.full(count, np.nan)
    np.fmax.at(longest, group, minutes)
    return {
        "mean_min": sums_by(group, demand * minutes, count) / reached,
        "rms_min": np.sqrt(sums_by(group, demand * minutes**2, count) / reached),
        "max_min": longest,
        "unreached": unreached,
    }


def _review(outcome: Outcome, quota: Quota, feedback: Feedback) -> None:
    summary, held = outcome.summary, outcome.layers["regions"].columns["demand"]
    review(quota, held, ~outcome.layers["depots"].columns["fixed"], feedback)
    if summary["unreached"]:
        feedback.warn(
            f"A demand of {amount(summary['unreached'])} ({summary['unreached'] / held.sum():.2%})"
            " can reach no depot. It is counted with the nearest region, shown as 'unreached', and"
            " left out of the times."
        )
    feedback.info(
        f"N = {len(held):,}; the mean travel time to a depot is {summary['mean_min']:,.1f} min."
    )
