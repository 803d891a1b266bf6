"""What a stored plan was made from: its ground, its demand, its limits and its way of measuring."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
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
from ..model.data import Geodesy, Layer, Outcome, python_values
from ..planning.metric import Metric
from ..planning.request import Request
from ..planning.standing import Standing
from ..report.wording import region_names
from .draft import Draft, Regions

FILES = ("density", "friction", "roads", "speeds", "barriers")  # which a result does not hold
NOT_KEPT = (
    "count", "add", "target", "existing", "candidates", "crs", "count_field", "name_field",
    "capacity_field", "demand", *FILES,
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Stored(Request):
    areas: Layer | None

    @property
    def load_layers(self) -> tuple[Layer | None, ...]:
        return self.areas, self.demand


def needed(outcome: Outcome) -> dict[str, str]:
    """Return the names of the inputs that must be given again, by their options."""
    keys = FILES if "assignments" in outcome.layers else ("demand", *FILES)
    return {key: outcome.settings[key] for key in keys if outcome.settings.get(key)}


class Setting:
    """All that edits leave as it is."""

    def __init__(
        self, stored: Outcome, inputs: Mapping[str, Any], geodesy: Geodesy, feedback: Feedback
    ) -> None:
        regions, depots = _paired(stored)
        for key, name in needed(stored).items():
            if inputs.get(key) is None:
                raise InputError(f"This plan was made with '{name}': give that layer again.")
        self.stored, self.regions = stored, regions
        outline = replace(regions, geometries=np.array([union(regions.shapes)]))
        self.territory = territory = Territory.of(outline, geodesy, None, feedback)
        self.areas = None
        if (areas := stored.layers.get("areas")) is not None:
            columns = {name: v for name, v in areas.columns.items() if name != "region_id"}
            shapes = np.where(shapely.is_missing(areas.shapes), EMPTY, areas.shapes)
            self.areas = WholeAreas.of(replace(areas, columns=columns, geometries=shapes), feedback)
        self.request = request = _request(stored, inputs, self.areas)
        self.objective = replace(request.make_objective(territory, whole_areas=True), reach=None)
        self.metric = Metric(request, territory, feedback)
        self.own_demand = stored.tool == "group" and not any(
            map(stored.settings.get, ("density", "demand"))
        )
        loads = request.limits.loads
        options = DemandOptions(**{f.name: getattr(request, f.name) for f in fields(DemandOptions)})
        options = replace(options, load=None) if self.areas else options
        self.source = DemandSource(options, territory, feedback)
        self.each = np.zeros((0, 0))  # what each whole area holds
        if self.areas is not None:
            whole: Demand | Array = self.source.whole
            if self.own_demand:
                whole = self.areas.sums(request.weight, Feedback())
                options = DemandOptions()
            load = self.areas.load
            self.each = np.column_stack(
                [
                    load(name, options, whole, territory, feedback)
                    for name in ("@demand", *(loads or ["@demand"]))
                ]
            )
        points = shapely.get_coordinates(depots.shapes)
        capacity = (
            regions.columns.get("capacity") if stored.settings.get("capacity_field") else None
        )
        layer = replace(depots, implied=True)
        self.depots = Depots(layer, points, territory.projection.forward(points), None, capacity)
        self.first = self._first(regions, depots)

    def held(self, draft: Draft, rows: Array) -> Array:
        """Return the demand of some regions, and then their loads."""
        if self.areas is not None:
            return sums_by(draft.rows(draft.labels), self.each, len(draft.regions.ids))[rows]
        demand, polygons = self.source.whole, draft.regions.polygons[rows]
        held = np.zeros((len(rows), 1 + max(len(demand.loads), 1)))
        present = ~shapely.is_empty(polygons)
        if present.any():
            own = demand.sums(polygons[present])
            held[present] = np.column_stack([own, loads_in(demand, polygons[present], own)])
        return held

    def standing(self, regions: Regions) -> Standing:
        limits = replace(self.request.limits, capacity=self.depots.capacity_of(regions.stored))
        return Standing.of(limits, regions.held[:, 1:]).by_district(regions.district)

    def _first(self, regions: Layer, depots: Layer) -> Draft:
        count, ids = len(regions), np.array(regions.columns["region_id"], np.int64)

        def flags(layer: Layer, field: str) -> Array:
            return np.array(python_values(layer.columns.get(field, np.zeros(count))), bool)

        district = np.zeros(count, int)
        if self.request.split_by and "district" in regions.columns:
            values = list(map(str, python_values(regions.columns["district"])))
            district = np.unique(values, return_inverse=True)[1]
        rows, untouched = np.arange(count), np.zeros(count, bool)
        names, fixed = np.array(region_names(regions), object), flags(depots, "fixed")
        given = ids, names, regions.shapes, self.depots.points, fixed, flags(regions, "locked")
        labels = ids[:0]
        if self.areas is not None:
            labels = np.ma.filled(self.stored.layers["areas"].columns["region_id"], -1)[
                self.areas.first
            ]
            labels = np.where(
                np.isin(labels, ids), labels, ids[self.areas.labels_in(regions.shapes)]
            )
        draft = Draft(Regions(*given, untouched, np.zeros(0), rows, district), labels)
        held = self.held(draft, rows)
        total, before = held[:, 0].sum(), self.stored.summary["demand"]
        if abs(total - before) > 5e-3 * before:
            raise InputError(
                f"This plan was made for a demand of {amount(before)}, but '{self.source.name}'"
                f" gives {amount(total)}: choose the demand that it was made with."
            )
        return replace(draft, regions=replace(draft.regions, held=held))


def _paired(stored: Outcome) -> tuple[Layer, Layer]:
    """Return the regions, and their depots in the same order."""
    regions, depots = stored.layers.get("regions"), stored.layers.get("depots")
    if not regions or not depots:
        raise InputError("This result has no regions with depots, so there is nothing to adjust.")
    ids, own = (python_values(layer.columns["region_id"]) for layer in (regions, depots))
    if None in ids or len(set(ids)) < len(ids) or sorted(ids) != sorted(filter(None, own)):
        raise InputError(
            "The regions and depots of this result no longer pair up by region_id: run Score"
            " regions on them, and adjust that result."
        )
    row = {key: index for index, key in enumerate(own)}
    shapes = valid(np.where(shapely.is_missing(regions.shapes), EMPTY, regions.shapes))
    return replace(regions, geometries=shapes), depots.take(np.array([row[key] for key in ids]))


def _request(stored: Outcome, inputs: Mapping[str, Any], areas: WholeAreas | None) -> Request:
    settings = dict(stored.settings)
    if stored.tool == "group":
        settings["tolerance"] = settings.get("road_tolerance")
        settings["weight"] = settings.get("demand_weight") or settings.get("weight")
    kept = {field.name for field in fields(Request)} - set(NOT_KEPT)
    values = {key: value for key, value in settings.items() if key in kept and value is not None}
    values |= {key: inputs[key] for key in needed(stored)}
    if settings.get("objective") not in ("squared", "distance", "worst"):
        values["objective"] = "distance"
    listed = stored.layers.get("assignments")
    if (
        listed is None
        and areas
        and stored.tool == "group"
        and not needed(stored).keys() & {"density", "demand"}
    ):
        listed = areas.layer
    if listed is not None:
        values["demand"] = listed
        if values.get("weight") in ("dist_m", "minutes", "region_id"):  # stored under another name
            values["weight"] = (
                spelling(f"{values['weight'][:8]}_1", listed.columns) or values["weight"]
            )
    return Stored(**values, areas=areas.layer if areas else None)
