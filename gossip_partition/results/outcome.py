"""Solutions as the layers and the summary that a tool returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely

from ..arrays import Array, reading_order
from ..feedback import Feedback
from ..geometry.mosaic import matched
from ..geometry.territory import Territory
from ..inputs.demand import DemandSource
from ..inputs.demand_layer import Features
from ..inputs.depots import Depots
from ..model.data import Layer, Outcome
from ..model.history import History
from ..model.limits import Limits
from ..model.objective import Objective
from ..model.problem import Solution
from ..model.sizes import MOST_LISTED
from ..naming import called
from ..planning.request import Request
from ..planning.standing import Standing
from ..spaces.figures import Figures
from ..spaces.space import Space
from ..spaces.travel.mosaic import mosaic, sampled
from .assignments import assignments_layer, farthest, regions_of
from .attributes import with_attributes
from .conservation import require_conserved
from .gains import before_summary, bound_summary, gains_table, joined_bound, uncovered_layer
from .names import named, with_coordinates
from .reach import mean_trip, reach_summary, review_reach
from .set_aside import set_aside_table


@dataclass(frozen=True)
class Plan:
    """Measured regions, in the solver's order. Arrays have a row for each."""

    territory: Territory
    ids: Array
    polygons: Array
    points: Array  # the depots, in the boundary's CRS
    moved: Array
    depot_rows: Array  # among the given depots, or -1
    figures: Figures
    standing: Standing
    histories: list[History]  # of the runs that made it
    labels: Array = field(default_factory=lambda: np.zeros(0, int))  # as in the solution
    bound: float | None = None  # on the cost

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
        exact: bool = True,  # the regions must share out the territory and its demand
    ) -> Plan:
        """Measure a solution whose first depots are these `rows` of `depots`, -1 being none.

        Without `ids`, regions are numbered from 1 as a page is read.
        """
        territory, sites = space.territory, solution.sites.copy()
        rows = np.r_[rows, np.full(len(sites) - len(rows), -1)]
        given, points = rows >= 0, np.empty_like(sites)
        depots = depots.every
        sites[given], points[given] = depots.xy[rows[given]], depots.points[rows[given]]
        points[~given] = territory.placed(sites[~given])
        own, spots = solution.polygons, shapely.points(points)
        on_border = ~shapely.contains(own, spots) & (
            shapely.distance(own, spots) < 1e-4 * territory.step
        )
        for region in np.flatnonzero(on_border & ~given):  # rounding must not leave it outside
            points[region] = territory.part(own[region]).placed(sites[[region]])
        figures = space.measure(replace(solution, sites=sites), objective)
        if exact:
            require_conserved(territory, space.total, solution.polygons, figures)
        solution.history.remeasure(figures.cost)
        ids = np.argsort(reading_order(sites)).astype(np.int64) + 1 if ids is None else ids
        histories = [solution.history] if solution.history.steps else []
        return cls(
            territory,
            ids,
            solution.polygons,
            points,
            solution.moved,
            rows,
            figures,
            Standing.of(replace(limits, capacity=depots.capacity_of(rows)), space.held(solution)),
            histories,
            solution.labels,
            solution.bound,
        )

    @classmethod
    def joined(cls, territory: Territory, plans: Sequence[Plan], objective: Objective) -> Plan:
        """Return the plans of districts as one, numbered one after another."""
        firsts = np.cumsum([0] + [len(plan.ids) for plan in plans])
        return cls(
            territory,
            np.concatenate([plan.ids + first for plan, first in zip(plans, firsts, strict=False)]),
            matched(np.concatenate([plan.polygons for plan in plans])),
            np.concatenate([plan.points for plan in plans]),
            np.concatenate([plan.moved for plan in plans]),
            np.concatenate([plan.depot_rows for plan in plans]),
            Figures.joined([plan.figures for plan in plans], objective),
            Standing.joined([plan.standing for plan in plans]),
            [history for plan in plans for history in plan.histories],
            bound=joined_bound(
                [plan.bound for plan in plans], [plan.figures for plan in plans], objective
            ),
        )

    def outcome(
        self,
        depots: Depots,
        request: Request,
        demand: DemandSource | Features,
        feedback: Feedback,
        extended: Callable[[Layer], Layer] | None = None,
        places: Sequence[Layer] = (),
        **shared: Array,
    ) -> Outcome:
        """Return the layers and the summary. `shared` are fields for both regions and depots.

        The regions may be `extended` by more fields, and take their names from `places`.
        """
        territory, figures, reach, count = (
            self.territory,
            self.figures,
            request.reach,
            len(self.ids),
        )
        features = demand if isinstance(demand, Features) else demand.features
        sites, crs = territory.projection.forward(self.points), territory.crs
        each, covered = (None, None) if reach is None else figures.covered(reach)
        far = farthest(demand, self.polygons, sites, territory, figures)
        columns = {"region_id": self.ids, **figures.columns(), **shared, "far_m": far}
        columns |= {} if each is None else {"covered": each}
        loads, layers = self.standing.load_columns(), {}
        if features is not None:
            region = regions_of(features, territory, self.polygons)
            columns["points"] = np.bincount(region[region >= 0], minlength=count).astype(np.int64)
            loads.pop("points", None)
            if request.list_all or len(region) <= MOST_LISTED:
                listed = features, region, self.ids, sites, territory, figures
                layers["assignments"] = assignments_layer(*listed)
            else:
                feedback.info(
                    f"The {len(region):,} demand features are not listed with their regions: for"
                    f" that, set {called('list_all')}."
                )
        regions = Layer(
            "regions", columns | self.standing.columns(), self.polygons, crs, "MultiPolygon"
        )
        regions = with_attributes(regions, Layer("loads", loads), np.arange(count))
        regions = regions if extended is None else extended(regions)
        columns = {"region_id": self.ids, "demand": figures.demand}
        columns |= {"fixed": depots.stay(self.depot_rows), "moved_m": self.moved, **shared}
        points = Layer("depots", columns, shapely.points(self.points), crs, "Point")
        points = with_attributes(points, depots.every.layer, self.depot_rows)
        places = [*places, *([features.layer] if features else [])]
        regions, points = named(regions, points, request.name_field, places)
        points = with_coordinates(points, territory.projection.source_to_lonlat)
        layers = {"regions": regions, "depots": points, **layers}
        summary = figures.summary() | reach_summary(reach) | {"covered": covered}
        summary |= self.standing.summary() | bound_summary(self.bound, figures)
        summary["far_m"] = float(np.nanmax(far))
        layers |= uncovered_layer(territory, figures, self.ids)
        new = ~depots.stay(self.depot_rows)
        if figures.old_metres is not None and new.any():
            layers["gains"] = gains_table(figures, regions, points, new, reach)
            summary |= before_summary(figures, reach)
        if self.histories:
            layers["history"] = _history(self.histories, "m" if figures.minutes is None else "min")
            summary |= _gossip_summary(self.histories)
        summary["crs"] = self.territory.projection.crs.name
        feedback.info(f"N = {len(self.ids):,}; {mean_trip(summary)}.")
        review_reach(summary, feedback)
        outcome = Outcome(layers | set_aside_table(depots), summary, spread=figures.spread())
        if figures.grids:
            outcome.grids["travel_time"] = grid = mosaic(figures.grids)
            outcome.times = sampled(grid, self.territory)
        return outcome


def in_id_order(outcome: Outcome) -> Outcome:
    """Return the outcome with its regions and depots sorted."""
    for name in outcome.layers.keys() & {"regions", "depots", "gains"}:
        layer = outcome.layers[name]
        outcome.layers[name] = layer.take(np.argsort(layer.columns["region_id"]))
    return outcome


def _history(histories: Sequence[History], unit: str) -> Layer:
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


def _gossip_summary(histories: Sequence[History]) -> dict[str, Any]:
    """Return how much gossip there was, and why it stopped."""
    least_settled = min(histories, key=lambda run: run.converged)
    return {
        "sweeps": sum(run.sweeps for run in histories),
        "exchanges": sum(run.exchanges for run in histories),
        "converged": least_settled.converged,
        "stopped": least_settled.stopped,
    }
