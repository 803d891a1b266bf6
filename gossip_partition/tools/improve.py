"""`improve`: start from the user's own regions; add, drop or lock some."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback, amount
from ..geometry.mosaic import matched
from ..geometry.polygons import EMPTY, areas_only, union
from ..inputs.demand import DemandSource
from ..inputs.regions import given_depots, given_regions, repaired_regions
from ..model.data import Geodesy, Layer, Outcome, python_values
from ..model.objective import Objective, objective_of
from ..model.problem import Solution, Start
from ..model.sizes import MAX_REGIONS
from ..naming import called
from ..planning.driver import planned
from ..planning.given import as_given, given_outcome, pieces_layer
from ..planning.outcome import Plan
from ..planning.request import Request
from ..spaces.plane import Plane


@dataclass(frozen=True, kw_only=True)
class Options(Request):
    input: Layer
    boundary: Layer | None
    max_moved: float | None
    add: int
    drop: list[str] | None
    lock: list[str] | None
    name_field: str | None


@dataclass(frozen=True)
class Before:
    """The user's regions once repaired, followed by an empty row for each region to add."""

    ids: Array
    polygons: Array
    sites: Array
    depot: Array  # each one's row among the existing depots, or -1
    dropped: Array
    locked: Array


def run(options: Options, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    given, ids = given_regions(options.input, feedback)
    dropped, locked = _chosen(options, given, ids)
    territory, polygons = repaired_regions(given, options.boundary, geodesy, options.crs, feedback)
    objective = objective_of(options.objective, territory.size)
    depots, rows = given_depots(options.existing, territory, given.shapes, ids, feedback)
    depots.take(rows[depots.stay(rows) & ~dropped]).require_distinct()
    districts = python_values(given.columns.get("district", np.zeros(1)))
    if 1 < len(set(districts)) < len(districts):
        feedback.warn(
            "Regions are redrawn across districts, and keep their old value of 'district'. To stay"
            " within a district, select its regions alone."
        )
    source = options.demand_source(territory, feedback.part(0.05, 0.2))
    space = Plane(territory, source.whole)
    start = as_given(space, polygons, objective, depots, rows)
    old = space.measure(start, objective).summary()

    def padded(values: Array, filler: object) -> Array:
        return np.concatenate(
            [values, np.full((options.add, *values.shape[1:]), filler, values.dtype)]
        )

    before = Before(
        np.r_[ids, ids.max() + 1 + np.arange(options.add)],
        padded(polygons, EMPTY),
        padded(start.sites, np.nan),
        padded(np.where(depots.stay(rows), rows, -1), -1),
        padded(dropped, False),
        padded(locked, False),
    )
    forced = start.demand[dropped].sum() / source.whole.total
    if options.max_moved is not None and forced > options.max_moved:
        raise InputError(
            f"The dropped regions hold {forced:.2%} of the demand, over the {options.max_moved:.2%}"
            " that may move: raise that limit."
        )
    rows, found = _redrawn(options, objective, space, source, before, feedback.part(0.25, 0.9))
    polygons, sites, moved = before.polygons.copy(), before.sites.copy(), padded(start.moved, 0)
    polygons[rows], sites[rows], moved[rows] = found.polygons, found.sites, found.moved
    kept = np.flatnonzero(~before.dropped)
    polygons = matched(polygons[kept]) if locked.any() else polygons[kept]
    whole = replace(space.given(polygons, sites[kept], objective), moved=moved[kept])
    plan = Plan.of(space, whole, objective, depots, before.depot[kept], before.ids[kept])
    if not locked.any():  # else the history is that of the other regions alone
        found.history.remeasure(plan.figures.cost)
    plan = replace(plan, histories=[found.history])

    outcome = given_outcome(plan, depots, given, np.where(kept < len(given), kept, -1), feedback)
    changes = outcome.layers["changes"] = _changes(space, before, polygons, plan.ids)
    summary, share = outcome.summary, float(changes.columns["demand"].sum() / source.whole.total)
    summary |= {"old_cost": old["cost"], "old_mean_m": old["mean_m"], "moved": share}
    feedback.info(
        f"The cost went from {amount(summary['old_cost'])} to {amount(summary['cost'])}, and the"
        f" mean distance from {summary['old_mean_m']:,.0f} m to {summary['mean_m']:,.0f} m;"
        f" {summary['moved']:.1%} of the demand changed region."
    )
    return outcome


def _chosen(options: Options, given: Layer, ids: Array) -> tuple[Array, Array]:
    """Return which regions are dropped and which are locked, refusing choices that conflict."""
    field = options.name_field or "region_id"
    values = {**given.columns, "region_id": ids}[field]
    names = np.array([_name(value) for value in python_values(values)])
    masks = []
    for verb, asked in (("drop", options.drop), ("lock", options.lock)):
        asked = [_name(value) for value in asked or ()]
        if unknown := [name for name in asked if name not in names]:
            raise InputError(
                f"There is no region to {verb} with '{unknown[0]}' as its {field}: give values such"
                f" as {', '.join(names[:3])}, or name the field that you mean as"
                f" {called('name_field')}."
            )
        masks.append(np.isin(names, asked))
    dropped, locked = masks
    if (dropped & locked).any():
        raise InputError(
            f"The region '{names[dropped & locked][0]}' is both dropped and locked: choose one."
        )
    count = np.count_nonzero(~dropped & ~locked) + options.add
    if locked.all() or not count:
        raise InputError("Every region is dropped or locked, so none is left to redraw: spare one.")
    if count > MAX_REGIONS:
        raise InputError(f"{count:,} regions are over the limit of {MAX_REGIONS:,}: add fewer.")
    if options.max_moved is not None and (options.balance or options.max_demand is not None):
        raise InputError(
            f"Equal or capped demand may need more than {options.max_moved:.1%} of it to move:"
            " leave out either that limit or the balance."
        )
    return dropped, locked


def _name(value: object) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def _redrawn(
    options: Options,
    objective: Objective,
    space: Plane,
    source: DemandSource,
    before: Before,
    feedback: Feedback,
) -> tuple[Array, Solution]:
    """Return the rows of the regions that are neither dropped nor locked, and their solution."""
    if before.locked.any():
        territory = space.territory.part(union(before.polygons[~before.locked]))
        space = Plane(territory, source.within(territory))
    if not space.demand.total > 0:
        raise InputError("The regions that are not locked hold no demand: lock fewer.")
    # A region that the repair left without ground starts afresh, like an added one.
    fixed = before.depot >= 0
    new, rows = (
        shapely.is_empty(before.polygons) & ~fixed,
        np.flatnonzero(~before.dropped & ~before.locked),
    )
    rows = rows[np.lexsort((new[rows], ~fixed[rows]))]
    request = replace(options, count=len(rows))
    problem = request.problem(objective, space.demand.total, before.sites[rows[fixed[rows]]])
    start = Start(
        before.sites[rows[~new[rows]]], before.polygons[np.r_[rows, np.flatnonzero(before.dropped)]]
    )
    budget = options.max_moved and options.max_moved * source.whole.total
    problem = replace(problem, start=start, limits=replace(problem.limits, moved=budget))
    return rows, planned(space, problem, feedback)


def _changes(space: Plane, before: Before, polygons: Array, ids: Array) -> Layer:
    """Return the ground that went from each region to each other one."""
    giver, taker = shapely.STRtree(polygons).query(before.polygons, predicate="intersects")
    giver, taker = (rows[before.ids[giver] != ids[taker]] for rows in (giver, taker))
    pieces = areas_only(shapely.intersection(before.polygons[giver], polygons[taker]))
    real = space.territory.is_solid(pieces)
    columns = {"from_id": before.ids[giver[real]], "to_id": ids[taker[real]]}
    return pieces_layer("changes", space, pieces[real], **columns)
