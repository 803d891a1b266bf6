"""What a stored plan was made from: its ground, its demand, its limits and its way of measuring."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from ..arrays import Array, sums_by
from ..demand.base import Demand, loads_in
from ..errors import InputError
from ..feedback import Feedback, amount
from ..geometry.polygons import EMPTY, union, valid
from ..geometry.territory import Territory
from ..inputs.areas import WholeAreas
from ..inputs.demand import DemandOptions, DemandSource
from ..inputs.depots import Depots
from ..inputs.fields import spelling
from ..model.data import Geodesy, Layer, Outcome, pick_rows, python_values
from ..model.wholes import Wholes
from ..planning.limit_report import LimitReport
from ..planning.metric import Metric
from ..planning.request import Request
from ..report.wording import region_names
from ..spaces.areas.space import list_whole_areas, pair_areas
from ..spaces.lumps import list_whole_points
from .draft import Draft, DraftRegions

EXTERNAL_INPUTS = ("density", "friction", "roads", "speeds", "barriers")  # not held in a result
# The stored settings that do not pass to the request as they are.
DROPPED_SETTINGS = (
    "count", "add", "target", "existing", "candidates", "crs", "count_field", "name_field",
    "capacity_field", "demand", *EXTERNAL_INPUTS,
)  # fmt: skip
# The fields that a result adds to the demand's. One of the demand's own is stored under a new name.
ASSIGNMENT_FIELDS = ("dist_m", "minutes", "region_id")
DEMAND_TOLERANCE = 5e-3  # of the stored total: a demand that differs by more is another demand


@dataclass(frozen=True, kw_only=True)
class StoredRequest(Request):
    areas: Layer | None

    @property
    def load_layers(self) -> tuple[Layer | None, ...]:
        return self.areas, self.demand


def list_needed_inputs(outcome: Outcome) -> dict[str, list[str]]:
    """Return the names of the layers or rasters that must be given again for each option."""
    holds_demand = "assignments" in outcome.layers
    options = EXTERNAL_INPUTS if holds_demand else ("demand", *EXTERNAL_INPUTS)
    stored = {option: outcome.settings.get(option) for option in options}
    return {
        option: names if isinstance(names, list) else [names]
        for option, names in stored.items()
        if names
    }


class Setting:
    """All that edits leave as it is."""

    def __init__(
        self, stored: Outcome, inputs: Mapping[str, Any], geodesy: Geodesy, feedback: Feedback
    ) -> None:
        self.stored = stored
        self.region_layer, depot_layer = _pair_regions_with_depots(stored)
        for option, names in list_needed_inputs(stored).items():
            if inputs.get(option) is None:
                listed = "' and '".join(names)
                raise InputError(f"This plan was made with '{listed}': give that layer again.")
        outline = replace(self.region_layer, geometries=np.array([union(self.region_layer.shapes)]))
        self.territory = Territory.of(outline, geodesy, None, feedback)
        self.areas = _restore_areas(stored, feedback)
        self.request = _restore_request(stored, inputs, self.areas)
        objective = self.request.make_objective(self.territory, whole_areas=True)
        self.objective = replace(objective, service_limit=None)
        self.metric = Metric(self.request, self.territory, feedback)

        has_demand_layer = stored.settings.get("density") or stored.settings.get("demand")
        self.areas_are_demand = stored.tool == "group" and not has_demand_layer
        options = DemandOptions(
            **{field.name: getattr(self.request, field.name) for field in fields(DemandOptions)}
        )
        if self.areas:
            options = replace(options, load=None)
        self.source = DemandSource(options, self.territory, feedback)
        self.area_totals = self._measure_areas(options, feedback)
        self.area_neighbours = self._pair_areas(feedback)
        self.depots = self._restore_depots(depot_layer)
        self.initial_draft = self._make_initial_draft(depot_layer)
        self._require_same_demand()

    def measure_regions(self, draft: Draft, rows: Array) -> Array:
        """Return (rows, 1 + loads): the demand of some regions, and then their loads."""
        if self.areas is not None:
            return sums_by(draft.find_rows(draft.labels), self.area_totals, len(draft.regions))[
                rows
            ]
        demand = self.source.whole
        # A point on a border may belong to a region that is not among these.
        measured = np.arange(len(draft.regions)) if demand.discrete else rows
        measured = measured[~shapely.is_empty(draft.regions.polygons[measured])]
        demand_and_loads = np.zeros((len(draft.regions), 1 + max(len(demand.loads), 1)))
        if len(measured):
            polygons = draft.regions.polygons[measured]
            region_demand = demand.sums(polygons)
            region_loads = loads_in(demand, polygons, region_demand)
            demand_and_loads[measured] = np.column_stack([region_demand, region_loads])
        return demand_and_loads[rows]

    def report_limits(self, draft: Draft) -> LimitReport:
        """Return how the regions' loads compare with their limits."""
        regions = draft.regions
        limits = replace(self.request.limits, capacity=self.depots.capacity_of(regions.stored))
        find_wholes = partial(self._list_wholes, draft)
        return LimitReport.of(limits, regions.loads, find_wholes, regions.district)

    def _list_wholes(self, draft: Draft) -> Wholes | None:
        if self.areas is None:
            return list_whole_points(self.source.whole, draft.regions.polygons)
        loads = self.area_totals[:, 1:]
        region = draft.find_rows(draft.labels)
        return list_whole_areas(self.territory, self.areas.shapes, loads, region, self._area_gap)

    @property
    def _area_gap(self) -> float | None:
        """The widest gap between areas that are neighbours, if the user gave one."""
        return self.stored.settings.get("tolerance") if self.stored.tool == "group" else None

    def _pair_areas(self, feedback: Feedback) -> Array:
        """Return the (pairs, 2) whole areas that are neighbours, as `group` counts them."""
        if self.areas is None:
            return np.zeros((0, 2), int)
        return pair_areas(self.territory, self.areas.shapes, self._area_gap, feedback)

    def _measure_areas(self, options: DemandOptions, feedback: Feedback) -> Array:
        """Return (areas, 1 + loads): the demand of each whole area, and then its loads."""
        if self.areas is None:
            return np.zeros((0, 0))
        demand: Demand | Array = self.source.whole
        if self.areas_are_demand:
            demand = self.areas.sums(self.request.weight, Feedback())
            options = DemandOptions()
        load_names = self.request.limits.loads or ["@demand"]
        columns = [
            self.areas.load(name, options, demand, self.territory, feedback)
            for name in ("@demand", *load_names)
        ]
        return np.column_stack(columns)

    def _restore_depots(self, depot_layer: Layer) -> Depots:
        """Return a depot for each region, at NaN if it has none."""
        points = np.column_stack(
            [shapely.get_x(depot_layer.shapes), shapely.get_y(depot_layer.shapes)]
        )
        has_depot = ~np.isnan(points[:, 0])
        capacity = None
        if self.stored.settings.get("capacity_field"):
            capacity = self.region_layer.columns.get("capacity")
        sites = points.copy()
        sites[has_depot] = self.territory.projection.forward(points[has_depot])
        return Depots(replace(depot_layer, implied=True), points, sites, capacity=capacity)

    def _make_initial_draft(self, depot_layer: Layer) -> Draft:
        layer = self.region_layer
        rows = np.arange(len(layer))
        regions = DraftRegions(
            ids=np.array(layer.columns["region_id"], np.int64),
            names=np.array(region_names(layer), object),
            polygons=layer.shapes,
            points=self.depots.points,
            fixed=_read_flags(depot_layer, "fixed"),
            locked=_read_flags(layer, "locked"),
            touched=np.zeros(len(layer), bool),
            totals=np.zeros(0),  # measured below, which takes a draft
            stored=rows,
            district=self._number_districts(),
        )
        draft = Draft(regions, self._restore_labels(regions.ids))
        return replace(draft, regions=replace(regions, totals=self.measure_regions(draft, rows)))

    def _number_districts(self) -> Array:
        """Return the number of each stored region's district."""
        columns = self.region_layer.columns
        if not self.request.split_by or "district" not in columns:
            return np.zeros(len(self.region_layer), int)
        names = [str(name) for name in python_values(columns["district"])]
        _, numbers = np.unique(names, return_inverse=True)
        return numbers

    def _restore_labels(self, region_ids: Array) -> Array:
        """Return each whole area's `region_id`: the stored one if it is valid, or else by place."""
        if self.areas is None:
            return np.zeros(0, np.int64)
        feature_labels = np.ma.filled(self.stored.layers["areas"].columns["region_id"], -1)
        stored_labels = feature_labels[self.areas.first]
        labels_by_place = region_ids[self.areas.labels_in(self.region_layer.shapes)]
        return np.where(np.isin(stored_labels, region_ids), stored_labels, labels_by_place)

    def _require_same_demand(self) -> None:
        total = self.initial_draft.regions.demand.sum()
        stored_total = self.stored.summary["demand"]
        if abs(total - stored_total) > DEMAND_TOLERANCE * stored_total:
            raise InputError(
                f"This plan was made for a demand of {amount(stored_total)}, but"
                f" '{self.source.name}' gives {amount(total)}: choose the demand that it was made"
                " with."
            )


def _pair_regions_with_depots(stored: Outcome) -> tuple[Layer, Layer]:
    """Return the regions, and their depots in the same order: a blank row where one has none."""
    regions = stored.layers.get("regions")
    depots = stored.layers.get("depots")
    if not regions or not depots:
        raise InputError("This result has no regions with depots, so there is nothing to adjust.")
    region_ids = python_values(regions.columns["region_id"])
    depot_ids = python_values(depots.columns["region_id"])
    has_unique_ids = None not in region_ids and len(set(region_ids)) == len(region_ids)
    # Only a region that was measured without a depot has no distance to its farthest ground.
    farthest = python_values(regions.columns.get("max_m", np.zeros(len(regions))))
    unserved_ids = {key for key, metres in zip(region_ids, farthest, strict=True) if metres is None}
    expected_ids = [key for key in region_ids if key in depot_ids or key not in unserved_ids]
    if not has_unique_ids or Counter(expected_ids) != Counter(depot_ids):
        raise InputError(
            "The regions and depots of this result no longer pair up by region_id: run Score"
            " regions on them, and adjust that result."
        )
    depot_row_by_id = {region_id: row for row, region_id in enumerate(depot_ids)}
    depot_rows = np.array([depot_row_by_id.get(region_id, -1) for region_id in region_ids])
    polygons = valid(_fill_missing(regions.shapes))
    columns = {name: pick_rows(values, depot_rows) for name, values in depots.columns.items()}
    points = np.append(depots.shapes, np.array([None]))[depot_rows]
    return replace(regions, geometries=polygons), replace(
        depots, columns=columns, geometries=points
    )


def _restore_areas(stored: Outcome, feedback: Feedback) -> WholeAreas | None:
    layer = stored.layers.get("areas")
    if layer is None:
        return None
    columns = {name: values for name, values in layer.columns.items() if name != "region_id"}
    layer = replace(layer, columns=columns, geometries=_fill_missing(layer.shapes))
    return WholeAreas.of(layer, feedback)


def _restore_request(
    stored: Outcome, inputs: Mapping[str, Any], areas: WholeAreas | None
) -> Request:
    settings = dict(stored.settings)
    if stored.tool == "group":
        settings["tolerance"] = settings.get("road_tolerance")
        settings["weight"] = settings.get("demand_weight") or settings.get("weight")
    kept = {field.name for field in fields(Request)} - set(DROPPED_SETTINGS)
    values = {name: value for name, value in settings.items() if name in kept and value is not None}
    needed = list_needed_inputs(stored)
    values |= {option: inputs[option] for option in needed}
    if settings.get("objective") not in ("squared", "distance", "worst"):
        values["objective"] = "distance"

    demand_layer = stored.layers.get("assignments")
    is_given_demand = "density" in needed or "demand" in needed
    if demand_layer is None and areas and stored.tool == "group" and not is_given_demand:
        demand_layer = areas.layer
    if demand_layer is not None:
        values["demand"] = demand_layer
        if values.get("weight") in ASSIGNMENT_FIELDS:
            stored_name = spelling(f"{values['weight'][:8]}_1", demand_layer.columns)
            values["weight"] = stored_name or values["weight"]
    return StoredRequest(**values, areas=areas.layer if areas else None)


def _read_flags(layer: Layer, field: str) -> Array:
    """Return a field as booleans. NULL is false, as is a field that the layer lacks."""
    return np.array(python_values(layer.columns.get(field, np.zeros(len(layer)))), bool)


def _fill_missing(shapes: Array) -> Array:
    return np.where(shapely.is_missing(shapes), EMPTY, shapes)
