"""`improve`: start from the user's own regions; add, drop or lock some."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..arrays import Array, sums_by
from ..demand.base import Demand
from ..errors import InputError
from ..feedback import Feedback, amount
from ..geometry.mosaic import matched
from ..geometry.polygons import EMPTY, areas_only, union
from ..geometry.territory import Territory
from ..gossip.plane.objectives import Objective, objective_of
from ..gossip.plane.problem import Plan, Problem, points_each
from ..gossip.plane.seeding import added_sites
from ..gossip.plane.solver import Solver
from ..gossip.plane.upheaval import Upheaval
from ..inputs.demand import DemandSource
from ..inputs.regions import given_depots, given_regions
from ..model.cloud import Cloud
from ..model.data import Geodesy, Layer, Outcome, python_values
from ..model.limits import Quota
from ..model.sizes import MAX_REGIONS
from ..planning import tables
from ..spaces.figures import Figures
from .measured import centres_of, depots_layer, pieces_layer, repaired_regions, with_users_fields
from .planar import cost_of
from .quotas import review
from .runner import Settings


@dataclass(frozen=True)
class Before:
    """The user's regions once repaired, followed by an empty row for each region to add."""

    ids: Array
    polygons: Array
    sites: Array
    depot: Array  # each one's row among the existing depots, or -1
    dropped: Array
    locked: Array


def run(settings: Settings, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    given, ids = given_regions(settings.input, feedback)
    dropped, locked = _chosen(settings, given, ids)
    territory, polygons = repaired_regions(settings, given, geodesy, feedback)
    objective = objective_of(settings.objective, territory.size)
    depots, rows = given_depots(settings.existing, territory, given.shapes, ids, feedback)
    depots.take(rows[depots.stay(rows) & ~dropped]).require_distinct()
    districts = python_values(given.columns.get("district", np.zeros(1)))
    if 1 < len(set(districts)) < len(districts):
        feedback.warn(
            "Regions are redrawn across districts, and keep their old value of 'district'. To stay"
            " within a district, select its regions alone."
        )
    source = DemandSource(settings, territory, feedback.part(0.05, 0.2))
    members = source.whole.sample(points_each(len(ids)), polygons)
    sites, moved = centres_of(territory, polygons, members, objective, depots, rows)
    old = Figures.of(territory, polygons, sites, members)

    def padded(values: Array, filler: object) -> Array:
        return np.concatenate(
            [values, np.full((settings.add, *values.shape[1:]), filler, values.dtype)]
        )

    before = Before(
        np.r_[ids, ids.max() + 1 + np.arange(settings.add)],
        padded(polygons, EMPTY),
        padded(sites, np.nan),
        padded(np.where(depots.stay(rows), rows, -1), -1),
        padded(dropped, False),
        padded(locked, False),
    )
    open_rows, plan = _redrawn(
        settings, objective, territory, source, before, members, feedback.part(0.25, 0.9)
    )
    polygons, sites, moved = before.polygons.copy(), before.sites.copy(), padded(moved, 0)
    polygons[before.dropped] = EMPTY
    polygons[open_rows], sites[open_rows], moved[open_rows] = plan.polygons, plan.sites, plan.moved
    kept = np.flatnonzero(~before.dropped)
    polygons = matched(polygons[kept]) if locked.any() else polygons[kept]
    ids, sites, moved = before.ids[kept], sites[kept], moved[kept]
    members = source.whole.sample(points_each(len(ids)), polygons)
    figures = Figures.of(territory, polygons, sites, members)

    changes = _changes(territory, source.whole, before, polygons, ids)
    summary = {
        **figures.summary(cost_of(objective, figures)),
        "old_cost": cost_of(objective, old),
        "old_mean_m": old.mean_of(old.distance),
        "moved": float(changes.columns["demand"].sum() / source.whole.total),
        **tables.gossip_summary([plan.history]),
        "crs": territory.projection.crs.name,
    }
    feedback.info(
        f"The cost went from {amount(summary['old_cost'])} to {amount(summary['cost'])}, and the"
        f" mean distance from {summary['old_mean_m']:,.0f} m to {summary['mean_m']:,.0f} m;"
        f" {summary['moved']:.1%} of the demand changed region."
    )
    regions = tables.region_layer(ids, polygons, territory.crs, figures.columns())
    layers = (
        with_users_fields(regions, given, np.where(kept < len(given), kept, -1)),
        depots_layer(territory, ids, sites, figures.demand, moved, depots, before.depot[kept]),
        changes,
        tables.history_layer([plan.history]),
    )
    return Outcome({layer.name: layer for layer in layers}, summary, spread=figures.spread())


def _chosen(settings: Settings, given: Layer, ids: Array) -> tuple[Array, Array]:
    """Return which regions are dropped and which are locked, refusing choices that conflict."""
    field = settings.name_field or "region_id"
    values = {**given.columns, "region_id": ids}.get(field)
    if values is None:
        raise InputError(
            f"The layer '{given.name}' has no field '{field}': choose one that it has."
        )
    names = np.array([_name(value) for value in python_values(values)])
    masks = []
    for verb, asked in (("drop", settings.drop), ("lock", settings.lock)):
        asked = [_name(value) for value in asked or ()]
        if unknown := [name for name in asked if name not in names]:
            raise InputError(
                f"There is no region to {verb} with '{unknown[0]}' as its {field}: give values such"
                f" as {', '.join(names[:3])}, or name the field that you mean (name_field)."
            )
        masks.append(np.isin(names, asked))
    dropped, locked = masks
    if (dropped & locked).any():
        raise InputError(
            f"The region '{names[dropped & locked][0]}' is both dropped and locked: choose one."
        )
    count = np.count_nonzero(~dropped & ~locked) + settings.add
    if locked.all() or not count:
        raise InputError("Every region is dropped or locked, so none is left to redraw: spare one.")
    if count > MAX_REGIONS:
        raise InputError(f"{count:,} regions are over the limit of {MAX_REGIONS:,}: add fewer.")
    if settings.max_moved is not None and (settings.balance or settings.max_demand is not None):
        raise InputError(
            f"Equal or capped demand may need more than {settings.max_moved:.1%} of it to move:"
            " leave out either that limit or the balance."
        )
    return dropped, locked


def _name(value: object) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def _redrawn(
    settings: Settings,
    objective: Objective,
    territory: Territory,
    source: DemandSource,
    before: Before,
    members: Cloud,
    feedback: Feedback,
) -> tuple[Array, Plan]:
    """Return the rows of the regions that are neither dropped nor locked, and their plan."""
    rows = np.flatnonzero(~before.dropped & ~before.locked)
    rows = rows[np.argsort(before.depot[rows] < 0, kind="stable")]  # fixed depots come first
    demand = source.whole
    if before.locked.any():
        territory = territory.part(union(before.polygons[~before.locked]))
        demand = source.within(territory)
    if not demand.total > 0:
        raise InputError("The regions that are not locked hold no demand: lock fewer.")
    quota = Quota(settings.balance, settings.max_demand)
    quota.count(len(rows), demand.total)
    fixed = before.sites[rows[before.depot[rows] >= 0]]
    problem = Problem(territory, demand, len(rows), objective, quota, fixed, settings.connected)

    order = np.r_[rows, np.flatnonzero(before.dropped)]
    position = np.full(len(before.ids), -1)
    position[order] = np.arange(len(order))
    members = replace(members, owner=position[members.owner]).take(position[members.owner] >= 0)
    start, rng = before.sites[rows], np.random.default_rng(settings.seed)
    # A region that the repair left without ground starts afresh, like an added one.
    new = shapely.is_empty(before.polygons[rows]) & problem.free
    start[new] = added_sites(problem, members, start[~new], rng, feedback.part(0, 0.2))
    if settings.max_moved is None:
        plan = Solver(replace(problem, start=start), rng, feedback.part(0.2, 1)).solve()
    else:
        budget = settings.max_moved * source.whole.total
        homeless = sums_by(members.owner, members.weight, len(order))[len(rows) :].sum()
        if homeless > budget:
            raise InputError(
                f"The dropped regions hold {homeless / source.whole.total:.2%} of the demand, over"
                f" the {settings.max_moved:.2%} that may move: raise that limit."
            )
        plan = Upheaval(problem, before.polygons[order], members, feedback.part(0.2, 1)).solve(
            start, budget
        )
        if not np.isin(np.flatnonzero(new), plan.members.owner).all():
            raise InputError(
                "Too little demand may move to fill the added regions: raise that limit."
            )
        return rows, plan
    review(quota, plan.demand, problem.free, feedback)
    return rows, plan


def _changes(
    territory: Territory, demand: Demand, before: Before, polygons: Array, ids: Array
) -> Layer:
    """Return the ground that went from each region to each other one."""
    giver, taker = shapely.STRtree(polygons).query(before.polygons, predicate="intersects")
    giver, taker = (rows[before.ids[giver] != ids[taker]] for rows in (giver, taker))
    pieces = areas_only(shapely.intersection(before.polygons[giver], polygons[taker]))
    real = territory.is_solid(pieces)
    columns = {"from_id": before.ids[giver[real]], "to_id": ids[taker[real]]}
    return pieces_layer("changes", territory, demand, pieces[real], columns)
