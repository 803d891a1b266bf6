"""Solutions as the layers and the summary that a tool returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely

from ..arrays import Array, reading_order
from ..feedback import Feedback
from ..geometry.mosaic import match_vertices
from ..geometry.territory import Territory
from ..inputs.demand import DemandSource
from ..inputs.demand_layer import Features
from ..inputs.depots import Depots
from ..model.data import Layer, Outcome
from ..model.history import History
from ..model.limits import Limits
from ..model.objective import Objective
from ..model.sizes import MOST_LISTED
from ..model.solution import Solution
from ..naming import name_option
from ..planning.limit_report import LimitReport
from ..planning.request import Request
from ..spaces.figures import Figures, ServiceLimit
from ..spaces.space import Space
from ..spaces.travel.mosaic import mosaic, sample_cells
from .assignments import build_assignments_layer, locate_features, measure_farthest_demand
from .attributes import with_attributes
from .conservation import require_conserved, require_listed_as_counted
from .demand_dots import DEMAND_DOTS, build_demand_dots
from .gains import (
    build_gains_table,
    build_uncovered_layer,
    join_bounds,
    summarise_bound,
    summarise_existing_depots,
)
from .names import name_regions_and_depots, with_coordinates
from .reach import reach_summary, review_reach, warn_of_unserved
from .set_aside import set_aside_table

# Of the territory's step: a depot that is outside its region by less is there only by rounding.
ON_BORDER = 1e-4


@dataclass(frozen=True)
class Plan:
    """Measured regions, in the solver's order. Arrays have a row for each."""

    territory: Territory
    ids: Array
    polygons: Array  # in the boundary's CRS
    points: Array  # (N, 2) the depots in the boundary's CRS; with none, the region's middle
    moved: Array  # metres from each depot's ideal place
    depot_rows: Array  # among the given depots and candidates, or -1
    figures: Figures
    limit_report: LimitReport
    histories: list[History]  # of the runs that made it
    labels: Array = field(default_factory=lambda: np.zeros(0, int))  # as in the solution
    bound: float | None = None  # no choice of sites costs less

    @classmethod
    def of(
        cls,
        space: Space,
        solution: Solution,
        objective: Objective,
        depots: Depots,
        rows: Array,
        limits: Limits,
        ids: Array | None = None,
        exact: bool = True,
    ) -> Plan:
        """Measure a solution whose first depots are these `rows` of `depots`, -1 being none.

        Without `ids`, regions are numbered from 1 as a page is read. If `exact`, they must share
        out the territory and its demand, with no gap or overlap.
        """
        territory = space.territory
        listed = depots.every
        depot_rows = np.r_[rows, np.full(len(solution.sites) - len(rows), -1)]
        is_listed = depot_rows >= 0
        sites = solution.sites.copy()
        sites[is_listed] = listed.xy[depot_rows[is_listed]]
        points = np.empty_like(sites)
        points[is_listed] = listed.points[depot_rows[is_listed]]
        points[~is_listed] = _place_depots(
            territory, sites[~is_listed], solution.polygons[~is_listed]
        )

        figures = space.measure(replace(solution, sites=sites), objective)
        if exact:
            require_conserved(territory, space.total, solution.polygons, figures)
        solution.history.remeasure(figures.cost)
        if ids is None:
            ids = np.argsort(reading_order(sites)).astype(np.int64) + 1
        limits = replace(limits, capacity=listed.capacity_of(depot_rows))
        return cls(
            territory=territory,
            ids=ids,
            polygons=solution.polygons,
            points=points,
            moved=solution.moved,
            depot_rows=depot_rows,
            figures=figures,
            limit_report=LimitReport.of_solution(limits, space, solution),
            histories=[solution.history] if solution.history.steps else [],
            labels=solution.labels,
            bound=solution.bound,
        )

    @classmethod
    def joined(cls, territory: Territory, plans: Sequence[Plan], objective: Objective) -> Plan:
        """Return the plans of districts as one, numbered one after another."""
        offsets = np.cumsum([0] + [len(plan.ids) for plan in plans[:-1]])
        ids = [plan.ids + offset for plan, offset in zip(plans, offsets, strict=True)]
        figures = [plan.figures for plan in plans]
        return cls(
            territory=territory,
            ids=np.concatenate(ids),
            polygons=match_vertices(np.concatenate([plan.polygons for plan in plans])),
            points=np.concatenate([plan.points for plan in plans]),
            moved=np.concatenate([plan.moved for plan in plans]),
            depot_rows=np.concatenate([plan.depot_rows for plan in plans]),
            figures=Figures.join(figures, objective),
            limit_report=LimitReport.join([plan.limit_report for plan in plans]),
            histories=[history for plan in plans for history in plan.histories],
            bound=join_bounds([plan.bound for plan in plans], figures, objective),
        )

    def outcome(
        self,
        depots: Depots,
        request: Request,
        demand: DemandSource | Features,
        feedback: Feedback,
        extend_regions: Callable[[Layer], Layer] | None = None,
        places: Sequence[Layer] = (),
        earlier: Layer | None = None,
        **shared_fields: Array,
    ) -> Outcome:
        """Return the layers and the summary. Both regions and depots get the `shared_fields`.

        `extend_regions` may give the regions more fields. Their names may come from `places`, but
        are not those of other `earlier` regions.
        """
        territory = self.territory
        service_limit = request.service_limit
        sites = territory.projection.forward(self.points)
        far_m = measure_farthest_demand(demand, self.polygons, sites, territory, self.figures)
        region_fields = {**shared_fields, "far_m": far_m}
        covered_share = None
        if service_limit is not None:
            region_fields["covered"], covered_share = self.figures.covered(service_limit)

        features = demand if isinstance(demand, Features) else demand.features
        assignments = {}
        if features is not None:
            region = self._locate_features(features)
            region_fields["points"] = _count_features(region, len(self.ids))
            assignments = self._list_assignments(features, region, sites, request, feedback)
            places = [*places, features.layer]

        regions = self._build_regions_layer(region_fields)
        if extend_regions is not None:
            regions = extend_regions(regions)
        points = self._build_depots_layer(depots, shared_fields)
        regions, points = name_regions_and_depots(
            regions, points, request.name_field, places, earlier
        )
        points = points.take(self.figures.has_depot)
        points = with_coordinates(points, territory.projection.source_to_lonlat)

        layers = {"regions": regions, "depots": points, **assignments}
        layers |= _picture_demand(demand, territory, is_listed=bool(assignments))
        outcome = Outcome(layers, self._summarise(service_limit, covered_share, far_m))
        self._add_details(outcome, depots, service_limit)
        label_field = "district" if "district" in shared_fields else "name"
        _review_summary(outcome, self.figures.has_depot, label_field, feedback)
        return outcome

    def _locate_features(self, features: Features) -> Array:
        """Return the region that each feature is listed with, which must be where it counts."""
        membership = locate_features(features, self.polygons)
        require_listed_as_counted(features, membership, self.ids, self.figures)
        return membership.region

    def _list_assignments(
        self, features: Features, region: Array, sites: Array, request: Request, feedback: Feedback
    ) -> dict[str, Layer]:
        """Return the layer of assignments under its name, or nothing if it would be too long."""
        if len(region) > MOST_LISTED and not request.list_all:
            feedback.info(
                f"The {len(region):,} demand features are not listed with their regions: for"
                f" that, set {name_option('list_all')}."
            )
            return {}
        layer = build_assignments_layer(
            features, region, self.ids, sites, self.territory, self.figures
        )
        return {"assignments": layer}

    def _build_regions_layer(self, fields: dict[str, Array]) -> Layer:
        """Return the regions with their figures, then these `fields`, their limits and loads."""
        columns = {
            "region_id": self.ids,
            **self.figures.columns(),
            **fields,
            **self.limit_report.limit_columns(),
        }
        regions = Layer("regions", columns, self.polygons, self.territory.crs, "MultiPolygon")
        loads = self.limit_report.load_columns()
        if "points" in fields:
            loads.pop("points", None)
        return with_attributes(regions, Layer("loads", loads), np.arange(len(self.ids)))

    def _build_depots_layer(self, depots: Depots, fields: dict[str, Array]) -> Layer:
        """Return the depots with their figures, then these `fields` and their own attributes."""
        columns = {
            "region_id": self.ids,
            "demand": self.figures.demand,
            "fixed": depots.stay(self.depot_rows),
            "moved_m": self.moved,
            **fields,
        }
        layer = Layer("depots", columns, shapely.points(self.points), self.territory.crs, "Point")
        return with_attributes(layer, depots.every.layer, self.depot_rows)

    def _summarise(
        self, service_limit: ServiceLimit | None, covered_share: float | None, far_m: Array
    ) -> dict[str, Any]:
        """Return the figures that every plan's summary has."""
        return {
            **self.figures.summary(),
            **reach_summary(service_limit),
            "covered": covered_share,
            **self.limit_report.summary(),
            **summarise_bound(self.bound, self.figures),
            "far_m": float(np.nanmax(far_m)),
        }

    def _add_details(
        self, outcome: Outcome, depots: Depots, service_limit: ServiceLimit | None
    ) -> None:
        """Add all that an outcome has beside its regions, depots and assignments."""
        self._add_uncovered(outcome)
        self._add_gains(outcome, depots, service_limit)
        self._add_history(outcome)
        self._add_trip_lengths(outcome)
        outcome.layers |= set_aside_table(depots)
        outcome.summary["crs"] = self.territory.projection.crs.name

    def _add_uncovered(self, outcome: Outcome) -> None:
        """Add the demand that is beyond the service limit, if coverage was the objective."""
        uncovered = self.figures.uncovered
        if uncovered is not None:
            outcome.layers["uncovered"] = build_uncovered_layer(self.territory, uncovered, self.ids)

    def _add_gains(
        self, outcome: Outcome, depots: Depots, service_limit: ServiceLimit | None
    ) -> None:
        """Add what the new depots gain over the existing ones, if there are both."""
        figures = self.figures
        layers = outcome.layers
        is_new = ~depots.stay(self.depot_rows) & figures.has_depot
        if figures.old_metres is not None and is_new.any():
            layers["gains"] = build_gains_table(
                figures, layers["regions"], layers["depots"], is_new, service_limit
            )
            outcome.summary |= summarise_existing_depots(figures, service_limit)

    def _add_history(self, outcome: Outcome) -> None:
        """Add the steps of the runs that made the plan, if any did."""
        if self.histories:
            outcome.layers["history"] = _build_history_table(self.histories, self.figures.trip_unit)
            outcome.summary |= _summarise_gossip(self.histories)

    def _add_trip_lengths(self, outcome: Outcome) -> None:
        """Add how demand is spread over the lengths of trips, and any raster of travel times."""
        outcome.spread = self.figures.spread()
        if self.figures.grids:
            grid = mosaic(self.figures.grids)
            outcome.grids["travel_time"] = grid
            outcome.times = sample_cells(grid, self.territory)


def in_id_order(outcome: Outcome) -> Outcome:
    """Sort the outcome's regions, depots and gains by id, and return it."""
    for name in outcome.layers.keys() & {"regions", "depots", "gains"}:
        layer = outcome.layers[name]
        outcome.layers[name] = layer.take(np.argsort(layer.columns["region_id"]))
    return outcome


def _place_depots(territory: Territory, sites: Array, polygons: Array) -> Array:
    """Return sites of the plane in the boundary's CRS, none just outside its polygon."""
    points = territory.placed(sites)
    shapes = shapely.points(points)
    is_outside = ~shapely.contains(polygons, shapes)
    is_close = shapely.distance(polygons, shapes) < ON_BORDER * territory.step
    for row in np.flatnonzero(is_outside & is_close):
        points[row] = territory.part(polygons[row]).placed(sites[[row]])
    return points


def _review_summary(
    outcome: Outcome, has_depot: Array, label_field: str, feedback: Feedback
) -> None:
    summary = outcome.summary
    unserved = outcome.layers["regions"].take(~has_depot)
    warn_of_unserved(unserved, label_field, summary["demand"], feedback)
    review_reach(summary, feedback, explained=unserved.columns["demand"].sum())


def _build_history_table(histories: Sequence[History], unit: str) -> Layer:
    """Return one row for each step of each run."""
    steps = [step for run in histories for step in run.steps]
    columns = {
        "sweep": np.concatenate([np.arange(1, len(run.steps) + 1) for run in histories]),
        "cost": np.array([step.cost for step in steps]),
        f"shift_{unit}": np.array([step.shift for step in steps]),
        "exchanges": np.array([step.exchanges for step in steps], np.int64),
        "stage": np.array([step.stage.value for step in steps], object),
    }
    return Layer("history", columns)


def _summarise_gossip(histories: Sequence[History]) -> dict[str, Any]:
    """Return how much gossip there was, and why it stopped."""
    least_settled = min(histories, key=lambda run: run.converged)
    return {
        "sweeps": sum(run.sweeps for run in histories),
        "exchanges": sum(run.exchanges for run in histories),
        "converged": least_settled.converged,
        "stopped": least_settled.stopped,
    }


def _count_features(region: Array, region_count: int) -> Array:
    return np.bincount(region[region >= 0], minlength=region_count).astype(np.int64)


def _picture_demand(
    demand: DemandSource | Features, territory: Territory, is_listed: bool
) -> dict[str, Layer]:
    """Return the dots that show where the demand is, unless it is even or its points are listed."""
    if not isinstance(demand, DemandSource) or demand.uniform:
        return {}
    if is_listed and demand.whole.discrete:
        return {}
    return {DEMAND_DOTS: build_demand_dots(demand.whole, territory)}
