"""`partition`: a boundary and its demand in, regions and depots out."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..arrays import Array
from ..demand.vector import AreaDemand
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.mosaic import matched
from ..geometry.polygons import polygon_layer
from ..geometry.territory import Territory
from ..gossip.plane.objectives import Objective, objective_of
from ..gossip.plane.problem import Plan
from ..gossip.settle import History
from ..inputs.demand import DemandSource
from ..inputs.depots import Depots
from ..model.cloud import Cloud
from ..model.data import Geodesy, Outcome
from ..model.limits import Quota
from ..model.sizes import MAX_REGIONS
from ..planning import tables
from ..planning.districts import District, districts_of
from ..spaces.figures import Figures
from .planar import cost_of, depot_points, log_summary, planned
from .quotas import quota_of
from .runner import Settings


def run(settings: Settings, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    _check_counts(settings)
    boundary = polygon_layer(settings.boundary, feedback)
    territory = Territory.of(boundary, geodesy, settings.crs, feedback)
    territory.projection.report(feedback)
    objective = objective_of(settings.objective, territory.size)
    depots = Depots.read(settings.existing, territory, feedback)
    depots.require_distinct()
    source = DemandSource(settings, territory, feedback.part(0.02, 0.2))

    solving, names = feedback.part(0.2, 0.95), None
    if settings.split_by is None:
        districts = [District("", 0, territory, settings.count, np.arange(len(depots)))]
        plans = [
            planned(settings, objective, territory, source.whole, depots, settings.count, solving)
        ]
    else:
        fields = settings.split_by, settings.count, settings.count_field
        districts = districts_of(boundary, *fields, territory, depots, feedback)
        names = boundary.columns[settings.split_by][[district.row for district in districts]]
        plans = list(_district_plans(settings, objective, districts, source, depots, solving))

    outcome = _described(objective, territory, districts, plans, depots, names)
    log_summary(outcome.summary, feedback)
    return outcome


def _check_counts(settings: Settings) -> None:
    if settings.count_field is not None and settings.split_by is None:
        raise InputError(
            f"The field '{settings.count_field}' gives each district's number of regions: also"
            " name the field that tells the districts apart (split_by)."
        )
    if settings.count_field is not None and settings.count is not None:
        raise InputError(
            f"The number of regions is given twice, as {settings.count:,} and as the field"
            f" '{settings.count_field}': give one of them."
        )
    if settings.count_field is None:
        quota_of(settings)


def _district_plans(
    settings: Settings,
    objective: Objective,
    districts: list[District],
    source: DemandSource,
    depots: Depots,
    feedback: Feedback,
) -> Iterator[Plan]:
    """Yield each district's plan, having first checked that all of them can be made."""
    quota = Quota(settings.balance, settings.max_demand)
    totals = source.whole.sums(np.array([district.territory.shape for district in districts]))
    # With existing depots alone to go by, a district that has none gets one.
    asked = [d.count or (None if quota.cap or len(d.depots) else 1) for d in districts]
    counts = []
    for district, count, total in zip(districts, asked, totals, strict=True):
        with _naming(district):
            counts.append(max(quota.count(count, total, len(district.depots)), 1))
    if sum(counts) > MAX_REGIONS:
        raise InputError(
            f"The districts need {sum(counts):,} regions in all, over the limit of {MAX_REGIONS:,}:"
            " select fewer districts."
        )
    done = np.cumsum([0, *counts]) / sum(counts)
    for index, demand in enumerate(source.split([district.territory for district in districts])):
        district, own = districts[index], depots.take(districts[index].depots)
        part = feedback.part(done[index], done[index + 1]).about(district.name)
        with _naming(district):
            if demand.total > 0:
                yield planned(
                    settings, objective, district.territory, demand, own, asked[index], part
                )
            else:
                part.warn("it has no demand, and is kept undivided but for its existing depots.")
                yield _without_demand(settings, objective, district.territory, own)


@contextmanager
def _naming(district: District) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{district.name}: {error}") from error


def _without_demand(
    settings: Settings, objective: Objective, territory: Territory, depots: Depots
) -> Plan:
    """Return a district whole, with a depot at its middle, or as its depots' catchments."""
    plain = Settings(balance=False, connected=settings.connected, effort="quick", seed=0)
    uniform = AreaDemand(np.array([territory.shape]), np.ones(1), territory)
    plan = planned(plain, objective, territory, uniform, depots, max(len(depots), 1), Feedback())
    nobody = Cloud.whole(np.zeros((0, 2)), np.zeros(0))
    return Plan(plan.polygons, plan.sites, plan.moved, nobody, History())


def _described(
    objective: Objective,
    territory: Territory,
    districts: list[District],
    plans: list[Plan],
    depots: Depots,
    names: Array | None,
) -> Outcome:
    """Return the plans as one set of layers, with each district's entry in `names` if given."""
    measured, points, rows, ids = [], [], [], np.zeros(0, np.int64)
    for district, plan in zip(districts, plans, strict=True):
        measured.append(Figures.of(district.territory, plan.polygons, plan.sites, plan.members))
        points.append(depot_points(district.territory, plan.sites, depots.points[district.depots]))
        rows.append(depots.first_rows(len(plan.sites), district.depots))
        ids = np.r_[ids, len(ids) + tables.ids_by_place(plan.sites)]
    figures, histories = Figures.joined(measured), [plan.history for plan in plans]
    columns, history = figures.columns(), tables.history_layer(histories)
    polygons = np.concatenate([plan.polygons for plan in plans])
    if names is not None:
        polygons = matched(polygons)
        columns["district"] = names.repeat([len(plan.sites) for plan in plans])
        history.columns["district"] = names.repeat([len(run.cost) for run in histories])
    moved = np.concatenate([plan.moved for plan in plans])
    sites = tables.Sites(np.vstack(points), moved, depots.layer, np.concatenate(rows))
    summary = {
        **figures.summary(cost_of(objective, figures, plans)),
        **tables.gossip_summary(histories),
        "crs": territory.projection.crs.name,
    }
    layers = tables.new_layers(ids, polygons, territory.crs, columns, sites, history)
    return Outcome(layers, summary, spread=figures.spread())
