"""`improve`: start from the user's own regions; add, drop or lock some."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ..arrays import Array, sums_by
from ..errors import InputError, LimitsError
from ..feedback import Feedback, amount
from ..geometry.mosaic import matched
from ..geometry.polygons import EMPTY, polygon_layer, union
from ..geometry.territory import Territory
from ..inputs.areas import WholeAreas
from ..inputs.demand_layer import polygons_on
from ..inputs.fields import spelling
from ..inputs.regions import given_depots, given_regions, repaired_regions
from ..model.data import Geodesy, Layer, Outcome, picked, python_values
from ..model.sizes import MAX_REGIONS
from ..naming import called
from ..planning.districts import grouped, naming_district
from ..planning.metric import Metric
from ..planning.redrawing import Before, Redrawing, districts_to_add_to, require_takers
from ..planning.request import Request
from ..results.given import areas_layer, changes_layer, given_outcome, sites_of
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


def run(options: Options, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    options.require_counted()
    if options.target is not None:
        return _with_fewest_added(options, options.target, geodesy, feedback)
    given, ids = given_regions(options.input, feedback)
    dropped, locked = _chosen(options, given, ids)
    territory, polygons = repaired_regions(given, options.boundary, geodesy, options.crs, feedback)
    units = _whole_areas(options.areas, territory, feedback)
    if units is not None:  # regions that cut areas are first made to follow them
        labels = units.labels_in(polygons)
        territory = territory.part(union(units.shapes))
        polygons = area_regions(territory, units.shapes, labels, len(polygons), feedback)
    objective, metric = options.objective_on(territory), Metric(options, territory, feedback)
    depots, rows = given_depots(options.existing, territory, given.shapes, ids, feedback)
    if len(depots):
        depots = depots.with_capacity(options.capacity_in(options.existing), feedback)
    depots = options.with_candidates(depots, territory, feedback)
    depots.take(rows[depots.stay(rows) & ~dropped]).require_distinct()
    source = options.demand_source(territory, feedback.part(0.05, 0.15))
    plane, sites = Plane(territory, source.whole), sites_of(depots, rows)
    space, start = metric.given(plane, polygons, sites, objective, feedback.part(0.15, 0.25))
    old = space.measure(start, objective)
    names, district = _districts(options, given, old, dropped, locked, feedback)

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
    require_takers(names, district, before)
    held = sums_by(district, padded(start.demand * ~locked, 0), len(names))
    if not held.any():
        raise InputError("The regions that are not locked hold no demand: lock fewer.")
    budgets = _budgets(
        options, plane.total, held, sums_by(district, padded(start.demand * dropped, 0), len(names))
    )
    shapes = None if units is None else units.shapes
    redrawing = Redrawing(options, objective, metric, territory, source, before, depots, shapes)
    polygons, sites, moved = before.polygons.copy(), before.sites.copy(), padded(start.moved, 0)
    depot_rows = before.depot.copy()
    done, histories = 0.25 + 0.6 * np.r_[0, np.cumsum(held)] / held.sum(), []
    for index in np.union1d(np.flatnonzero(held), district[before.dropped]):
        with naming_district(names[index], feedback.part(*done[index : index + 2])) as part:
            if not held[index]:
                raise InputError(
                    "it has no demand by which to share out a dropped region: keep it."
                )
            rows, found = redrawing.of((district == index) & ~before.locked, budgets[index], part)
        polygons[rows], sites[rows], moved[rows] = found.polygons, found.sites, found.moved
        depot_rows[rows[len(rows) - len(found.chosen) :]] = len(depots) + found.chosen
        histories.append(found.history)

    kept, in_parts = np.flatnonzero(~before.dropped), locked.any() or len(names) > 1
    polygons = matched(polygons[kept]) if in_parts else polygons[kept]
    space, whole = metric.given(plane, polygons, sites[kept], objective, feedback.part(0.85, 0.95))
    plan = Plan.of(
        space,
        replace(whole, moved=moved[kept]),
        objective,
        depots,
        depot_rows[kept],
        options.limits,
        before.ids[kept],
    )
    zone = np.where(before.locked | (held == 0)[district], -1, district)[kept]
    plan = replace(plan, standing=plan.standing.by_district(zone))
    if not in_parts:  # else a history is that of some regions alone
        histories[0].remeasure(plan.figures.cost)
    plan, rows = replace(plan, histories=histories), np.where(kept < len(given), kept, -1)
    if spelling("name", given.columns) and "area_km2" not in given.columns:
        options = replace(options, name_field=None)  # the regions' own names stay what they are
    places = [units.layer] if units else []
    outcome = given_outcome(plan, depots, given, rows, options, source, feedback, places)
    if units is not None:
        region_ids = picked(plan.ids[units.labels_in(polygons)], units.node)
        outcome.layers["areas"] = areas_layer(units.layer, region_ids)
    if options.split_by is not None:  # added regions have a district too
        values = given.columns[options.split_by][np.unique(district, return_index=True)[1]][
            district[kept]
        ]
        columns = outcome.layers["regions"].columns
        columns |= {options.split_by: values} if options.split_by in columns else {}
        if "district" not in map(str.lower, columns):
            columns["district"] = values
    changes = changes_layer("changes", plane, before.polygons, before.ids, polygons, plan.ids)
    outcome.layers |= {"changes": changes, **metric.tables()}
    _compare(
        outcome.summary, old.summary(), changes.columns["demand"].sum() / plane.total, feedback
    )
    return outcome


def _whole_areas(
    layer: Layer | None, territory: Territory, feedback: Feedback
) -> WholeAreas | None:
    """Return the areas that lie in the territory, in its CRS."""
    if layer is None:
        return None
    shapes = polygons_on(territory, layer, polygon_layer(layer, feedback).shapes)
    columns = {name: values for name, values in layer.columns.items() if name != "region_id"}
    inside = shapely.intersects(territory.shape, shapely.point_on_surface(shapes))
    if not inside.any():
        raise InputError(f"No area of '{layer.name}' lies in the regions: check both CRSs.")
    kept = Layer(layer.name, columns, shapes, territory.crs).take(inside | shapely.is_empty(shapes))
    return WholeAreas.of(kept, feedback)


def _with_fewest_added(
    options: Options, target: float, geodesy: Geodesy, feedback: Feedback
) -> Outcome:
    """Add regions until the target is covered: ever more at first, and then by halves."""
    if options.add:
        raise InputError(
            f"The number of regions is set twice, by {called('add')} and by {called('target')}:"
            " give one of them."
        )
    plain, short, enough, covered = (
        replace(options, target=None, objective="coverage"),
        -1,
        None,
        -1.0,
    )
    while enough is None or enough - short > 1:
        add = max(2 * short, short + 1) if enough is None else (short + enough) // 2
        try:
            share = run(
                replace(plain, add=add), geodesy, Feedback(is_cancelled=feedback.is_cancelled)
            ).summary["covered"]
        except LimitsError:
            if add <= short + 1 and short >= 0:
                raise
            enough = add  # there are not so many candidates
            continue
        feedback.info(f"With {add:,} more regions, {share:.1%} of the demand is within reach.")
        if share >= target - 1e-12:
            enough = add
        elif enough is None and add > 2 and share <= covered:
            raise InputError(
                f"More regions put no more than {covered:.1%} of the demand within reach, short of"
                f" {called('target', 'the target')} of {target:.1%}: lower it, or lock fewer."
            )
        else:
            short, covered = add, share
    return run(replace(plain, add=enough), geodesy, feedback)


def _compare(
    summary: dict[str, Any], old: dict[str, Any], moved: float, feedback: Feedback
) -> None:
    """Add the figures from before to a summary."""
    summary |= {"old_cost": old["cost"], "old_mean_m": old["mean_m"], "moved": float(moved)}
    mean = f"distance from {old['mean_m']:,.0f} m to {summary['mean_m']:,.0f} m"
    if "mean_min" in old:
        summary["old_min"] = old["mean_min"]
        mean = f"travel time from {old['mean_min']:,.1f} to {summary['mean_min']:,.1f} min"
    feedback.info(
        f"The cost went from {amount(old['cost'])} to {amount(summary['cost'])}, and the mean"
        f" {mean}; {moved:.1%} of the demand changed region."
    )


def _districts(
    options: Options, given: Layer, old: Figures, dropped: Array, locked: Array, feedback: Feedback
) -> tuple[list[str], Array]:
    """Return the districts' names, and the district of each region, those to add included."""
    district = np.zeros(len(given), int)
    if options.split_by is None:
        values = python_values(given.columns.get("district", np.zeros(1)))
        if 1 < len(set(values)) < len(values):
            feedback.warn(
                "Regions are redrawn across districts, and keep their old value of 'district'. To"
                f" stay within each, name that field as {called('split_by')}."
            )
        return [""], np.zeros(len(given) + options.add, int)
    groups = grouped(given, options.split_by, feedback)
    for index, rows in enumerate(groups.values()):
        district[rows] = index
    region, demand, length = (old.minutes or old.metres).made()
    need = old.demand if options.limits.on_loads else sums_by(region, demand * length, len(given))
    added = districts_to_add_to(district, ~dropped & ~locked, need * ~locked, options.add)
    return list(groups), np.r_[district, added]


def _budgets(options: Options, total: float, held: Array, forced: Array) -> list[float | None]:
    """Return the demand that may move in each district: what must, and its share of the rest."""
    if options.max_moved is None:
        return [None] * len(held)
    spare = options.max_moved * total - forced.sum()
    if spare < 0:
        raise InputError(
            f"The dropped regions hold {forced.sum() / total:.2%} of the demand, over the"
            f" {options.max_moved:.2%} that may move: raise that limit."
        )
    return list(forced + spare * held / held.sum())


def _chosen(options: Options, given: Layer, ids: Array) -> tuple[Array, Array]:
    """Return which regions are dropped and which are locked, refusing choices that conflict."""
    field = spelling(options.name_field or "region_id", given.columns) or "region_id"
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
    if options.max_moved is not None and (options.limits.on_loads or options.capacity_field):
        raise InputError(
            f"Limits on each region may need more than {options.max_moved:.1%} of it to move:"
            " leave out either that limit or the balance."
        )
    return dropped, locked


def _name(value: object) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
