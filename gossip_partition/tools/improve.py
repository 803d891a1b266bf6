"""`improve`: start from the user's own regions; add, drop or lock some."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..arrays import Array, sums_by
from ..errors import InputError, LimitsError
from ..feedback import Feedback
from ..geometry.mosaic import match_vertices
from ..geometry.polygons import EMPTY, polygon_layer, union
from ..geometry.territory import Territory
from ..inputs.areas import WholeAreas
from ..inputs.demand_layer import polygons_on
from ..inputs.depots import Depots
from ..inputs.fields import spelling
from ..inputs.regions import find_unserved, given_depots, given_regions, repaired_regions
from ..model.counting import apportion, raise_count_until_enough
from ..model.data import Geodesy, Layer, Outcome, pick_rows, python_values
from ..model.history import History
from ..model.sizes import MAX_REGIONS
from ..model.solution import Solution
from ..naming import name_option
from ..planning.districts import group_by_district
from ..planning.limit_report import LimitReport
from ..planning.metric import Metric
from ..planning.redrawing import Redrawing, Roster
from ..planning.request import Request
from ..results.dropped_limits import warn_of_dropped_limits
from ..results.given import areas_layer, changes_layer, given_outcome, sites_of
from ..results.names import require_name_field
from ..results.outcome import Plan
from ..spaces.areas.dissolve import area_regions
from ..spaces.figures import Figures
from ..spaces.plane.space import Plane


@dataclass(frozen=True, kw_only=True)
class Options(Request):
    input: Layer
    boundary: Layer | None
    max_moved: float | None
    add: int = 0
    drop: list[str] | None
    lock: list[str] | None
    areas: Layer | None


class _UserRegions(NamedTuple):
    """The user's regions, once read and repaired. Arrays have a row for each."""

    layer: Layer
    ids: Array
    dropped: Array
    locked: Array
    territory: Territory
    polygons: Array
    whole_areas: WholeAreas | None


def run(options: Options, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    options.require_loads_counted()
    if options.target is not None:
        return _add_fewest_regions(options, options.target, geodesy, feedback)
    given = _read_regions(options, geodesy, feedback)
    warn_of_dropped_limits(options.input, options, feedback)
    territory = given.territory
    objective = options.make_objective(territory)
    metric = Metric(options, territory, feedback)
    depots, depot_rows = _read_depots(options, given, feedback)
    source = options.read_demand(territory, feedback.part(0.05, 0.15))

    plane = Plane(territory, source.whole)
    unserved = find_unserved(depots, depot_rows)
    space, today = metric.adopt_regions(
        plane,
        given.polygons,
        sites_of(depots, depot_rows),
        objective,
        feedback.part(0.15, 0.25),
        unserved=unserved,
    )
    newly_served = _choose_newly_served(options, given, today, feedback)
    unserved[newly_served] = False
    given = given._replace(locked=given.locked | (unserved & ~given.dropped))
    old_figures = space.measure(today, objective)
    district_names, district = _assign_districts(options, given, old_figures, feedback)
    fixed_rows = np.where(depots.stay(depot_rows), depot_rows, -1)
    before = _make_roster(given, today, fixed_rows, district, options.add)

    shapes = None if given.whole_areas is None else given.whole_areas.shapes
    redrawing = Redrawing(options, objective, metric, territory, source, before, depots, shapes)
    after, histories = redrawing.redraw_all(
        district_names, options.max_moved, feedback.part(0.25, 0.85)
    )
    unserved = np.r_[unserved, np.zeros(options.add, bool)]
    plan = _measure_plan(redrawing, after, unserved, histories, feedback.part(0.85, 0.95))
    outcome = _make_outcome(options, given, redrawing, plan, feedback)
    changes = changes_layer("changes", plane, before.polygons, before.ids, plan.polygons, plan.ids)
    outcome.layers |= {"changes": changes, **metric.tables()}
    moved_share = changes.columns["demand"].sum() / plane.total
    _add_old_figures(outcome.summary, old_figures.summary(), moved_share)
    return outcome


def _read_regions(options: Options, geodesy: Geodesy, feedback: Feedback) -> _UserRegions:
    layer, ids = given_regions(options.input, feedback)
    _require_name_field(options, layer)
    dropped, locked = _find_dropped_and_locked(options, layer, ids)
    territory, polygons = repaired_regions(layer, options.boundary, geodesy, options.crs, feedback)
    whole_areas = None
    if options.areas is not None:  # regions that cut areas are first made to follow them
        whole_areas = _read_whole_areas(options.areas, territory, feedback)
        labels = whole_areas.labels_in(polygons)
        territory = territory.part(union(whole_areas.shapes))
        polygons = area_regions(territory, whole_areas.shapes, labels, len(polygons), feedback)
    return _UserRegions(layer, ids, dropped, locked, territory, polygons, whole_areas)


def _require_name_field(options: Options, regions: Layer) -> None:
    """Refuse, before any work, a name field that no input has."""
    if options.name_field and not spelling(options.name_field, ["region_id"]):
        inputs = (regions, options.existing, options.candidates, options.areas, options.demand)
        require_name_field(options.name_field, [layer for layer in inputs if layer is not None])


def _read_whole_areas(layer: Layer, territory: Territory, feedback: Feedback) -> WholeAreas:
    """Return the areas that lie in the territory, in its CRS."""
    shapes = polygons_on(territory, layer, polygon_layer(layer, feedback).shapes)
    columns = {name: values for name, values in layer.columns.items() if name != "region_id"}
    inside = shapely.intersects(territory.shape, shapely.point_on_surface(shapes))
    if not inside.any():
        raise InputError(f"No area of '{layer.name}' lies in the regions: check both CRSs.")
    kept = Layer(layer.name, columns, shapes, territory.crs).take(inside | shapely.is_empty(shapes))
    return WholeAreas.of(kept, feedback)


def _read_depots(options: Options, given: _UserRegions, feedback: Feedback) -> tuple[Depots, Array]:
    """Return the depots with any candidates, and each region's row among them, or -1."""
    territory = given.territory
    depots, rows = given_depots(
        options.existing, territory, given.layer.shapes, given.ids, feedback
    )
    if len(depots):
        depots = depots.with_capacity(options.capacity_field_of(options.existing), feedback)
    depots = options.add_candidates(depots, territory, feedback)
    depots.take(rows[depots.stay(rows) & ~given.dropped]).require_distinct()
    return depots, rows


def _find_dropped_and_locked(options: Options, layer: Layer, ids: Array) -> tuple[Array, Array]:
    """Return which regions are dropped and which are locked, refusing choices that conflict."""
    field = spelling(options.name_field or "region_id", layer.columns) or "region_id"
    values = ids if field == "region_id" else layer.columns[field]
    names = np.array([_as_name(value) for value in python_values(values)])
    dropped = _select_by_name(names, options.drop, "drop", field)
    locked = _select_by_name(names, options.lock, "lock", field)
    if (dropped & locked).any():
        raise InputError(
            f"The region '{names[dropped & locked][0]}' is both dropped and locked: choose one."
        )
    count = np.count_nonzero(~dropped & ~locked) + options.add
    if locked.all() or not count:
        raise InputError("Every region is dropped or locked, so none is left to redraw: spare one.")
    if count > MAX_REGIONS:
        raise InputError(f"{count:,} regions are over the limit of {MAX_REGIONS:,}: add fewer.")
    if options.max_moved is not None and (options.limits.on_loads or options.capacity_field):
        raise InputError(
            f"Limits on each region may need more than {options.max_moved:.1%} of it to move:"
            " leave out either that limit or the balance."
        )
    return dropped, locked


def _select_by_name(names: Array, asked: list[str] | None, verb: str, field: str) -> Array:
    wanted = [_as_name(value) for value in asked or ()]
    unknown = [name for name in wanted if name not in names]
    if unknown:
        raise InputError(
            f"There is no region to {verb} with '{unknown[0]}' as its {field}: give values such"
            f" as {', '.join(names[:3])}, or name the field that you mean as"
            f" {name_option('name_field')}."
        )
    return np.isin(names, wanted)


def _as_name(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value).strip()


def _choose_newly_served(
    options: Options, given: _UserRegions, today: Solution, feedback: Feedback
) -> Array:
    """Return the regions with no depot that get a new one, which the request must call for."""
    waiting = np.flatnonzero(~today.has_depot & ~given.dropped & ~given.locked)
    if not len(waiting):
        return waiting
    chooses_sites = options.candidates is not None or options.covering or options.target
    if options.add or options.limits.on_loads or chooses_sites:
        feedback.warn(
            f"{len(waiting):,} regions have none of the existing depots, so each gets a new one."
            " The figures count those too."
        )
        return waiting
    feedback.warn(
        f"Regions with no depot are left as they are: {len(waiting):,} of them. Share out their"
        f" ground with {name_option('drop')}. They get new depots with a limit, with candidates or"
        f" with {name_option('add')}."
    )
    return waiting[:0]


def _assign_districts(
    options: Options, given: _UserRegions, old: Figures, feedback: Feedback
) -> tuple[list[str], Array]:
    """Return the districts' names, and the district of each region, those to add included.

    A region is added where each has the most demand or, with no limit on that, the most travel.
    """
    layer = given.layer
    if options.split_by is None:
        values = python_values(layer.columns.get("district", np.zeros(1)))
        if 1 < len(set(values)) < len(values):
            feedback.warn(
                "Regions are redrawn across districts, and keep their old value of 'district'. To"
                f" stay within each, name that field as {name_option('split_by')}."
            )
        return [""], np.zeros(len(layer) + options.add, int)
    groups = group_by_district(layer, options.split_by, feedback)
    district = np.zeros(len(layer), int)
    for index, rows in enumerate(groups.values()):
        district[rows] = index
    if options.limits.on_loads:
        need = old.demand
    else:
        trips = (old.minutes or old.metres).made()
        need = sums_by(trips.region, trips.demand * trips.length, len(layer))
    district_need = sums_by(district, np.where(given.locked, 0, need), len(groups))
    open_regions = sums_by(district, ~given.dropped & ~given.locked, len(groups))
    return list(groups), np.r_[district, apportion(options.add, district_need, open_regions)]


def _make_roster(
    given: _UserRegions, today: Solution, fixed_rows: Array, district: Array, add: int
) -> Roster:
    def pad(values: Array, filler: object) -> Array:
        return np.concatenate([values, np.full((add, *values.shape[1:]), filler, values.dtype)])

    return Roster(
        ids=np.r_[given.ids, given.ids.max() + 1 + np.arange(add)],
        polygons=pad(given.polygons, EMPTY),
        sites=pad(today.sites, np.nan),
        moved=pad(today.moved, 0),
        demand=pad(today.demand, 0),
        depot_rows=pad(fixed_rows, -1),
        district=district,
        dropped=pad(given.dropped, False),
        locked=pad(given.locked, False),
    )


def _measure_plan(
    redrawing: Redrawing,
    after: Roster,
    unserved: Array,
    histories: list[History],
    feedback: Feedback,
) -> Plan:
    """Return the regions that remain as one plan, with each judged within its own district."""
    kept = ~after.dropped
    objective = redrawing.objective
    is_in_parts = after.locked.any() or after.district.any()
    polygons = match_vertices(after.polygons[kept]) if is_in_parts else after.polygons[kept]
    plane = Plane(redrawing.territory, redrawing.source.whole)
    space, solution = redrawing.metric.adopt_regions(
        plane, polygons, after.sites[kept], objective, feedback, unserved=unserved[kept]
    )
    plan = Plan.of(
        space,
        replace(solution, moved=after.moved[kept]),
        objective,
        redrawing.depots,
        after.depot_rows[kept],
        redrawing.request.limits,
        after.ids[kept],
    )
    if not is_in_parts:  # else a history is that of some regions alone
        histories[0].remeasure(plan.figures.cost)
    is_untouched = after.locked | (after.sum_open_demand() == 0)[after.district]
    judged_in = np.where(is_untouched, -1, after.district)[kept]
    whole = plan.limit_report
    find_wholes = partial(redrawing.list_wholes, polygons)
    by_district = LimitReport.of(whole.limits, whole.loads, find_wholes, judged_in)
    return replace(plan, limit_report=by_district, histories=histories)


def _make_outcome(
    options: Options, given: _UserRegions, redrawing: Redrawing, plan: Plan, feedback: Feedback
) -> Outcome:
    layer, whole_areas = given.layer, given.whole_areas
    roster = redrawing.before
    kept = np.flatnonzero(~roster.dropped)
    layer_rows = np.where(kept < len(layer), kept, -1)
    if spelling("name", layer.columns) and "area_km2" not in layer.columns:
        options = replace(options, name_field=None)  # the regions' own names stay what they are
    places = [whole_areas.layer] if whole_areas else []
    outcome = given_outcome(
        plan, redrawing.depots, layer, layer_rows, options, redrawing.source, feedback, places
    )
    if whole_areas is not None:
        region_ids = pick_rows(plan.ids[whole_areas.labels_in(plan.polygons)], whole_areas.node)
        outcome.layers["areas"] = areas_layer(whole_areas.layer, region_ids)
    if options.split_by is not None:  # added regions have a district too
        _, first_rows = np.unique(roster.district, return_index=True)
        values = layer.columns[options.split_by][first_rows][roster.district[kept]]
        columns = outcome.layers["regions"].columns
        if options.split_by in columns:
            columns[options.split_by] = values
        if "district" not in map(str.lower, columns):
            columns["district"] = values
    return outcome


def _add_old_figures(summary: dict[str, Any], old: dict[str, Any], moved: float) -> None:
    summary |= {"old_cost": old["cost"], "old_mean_m": old["mean_m"], "moved": float(moved)}
    if "mean_min" in old:
        summary["old_min"] = old["mean_min"]


def _add_fewest_regions(
    options: Options, target: float, geodesy: Geodesy, feedback: Feedback
) -> Outcome:
    """Add regions until the target is covered: ever more at first, and then by halves."""
    if options.add:
        raise InputError(
            f"The number of regions is set twice, by {name_option('add')} and by"
            f" {name_option('target')}: give one of them."
        )
    covering = replace(options, target=None, objective="coverage")
    silent = Feedback(is_cancelled=feedback.is_cancelled)
    covered_so_far = -1.0
    found_enough = False

    def try_adding(add: int) -> int | None:
        nonlocal covered_so_far, found_enough
        try:
            covered = run(replace(covering, add=add), geodesy, silent).summary["covered"]
        except LimitsError:  # there are not so many candidates; if no fewer will do, say so below
            found_enough = True
            return None
        feedback.info(f"With {add:,} more regions, {covered:.1%} of the demand is within reach.")
        if covered >= target - 1e-12:
            found_enough = True
            return None
        if not found_enough and add > 2 and covered <= covered_so_far:
            raise InputError(
                f"More regions put no more than {covered_so_far:.1%} of the demand within reach,"
                f" short of {name_option('target', 'the target')} of {target:.1%}: lower it, or"
                " lock fewer."
            )
        covered_so_far = covered
        return max(2 * add, add + 1)

    return run(
        replace(covering, add=raise_count_until_enough(try_adding, 0, exactly=True)),
        geodesy,
        feedback,
    )
