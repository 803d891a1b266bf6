"""A draft as a result, measured as `score` would."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Array
from ..feedback import Feedback
from ..geometry.mosaic import match_vertices
from ..inputs.depots import Depots
from ..inputs.fields import spelling
from ..model.data import Layer, Outcome, pick_rows, python_values
from ..model.limits import Limits
from ..results.colours import colour_regions
from ..results.given import areas_layer, given_outcome, sites_of
from ..results.outcome import Plan
from ..spaces.areas.dissolve import area_regions
from ..spaces.plane.space import Plane
from ..tools.runner import run_table
from .draft import Draft
from .setting import Setting

CARRIED_OVER = ("set_aside", "ways")  # stored layers that no edit changes


def build_outcome(
    setting: Setting, draft: Draft, colours: list[str], feedback: Feedback
) -> Outcome:
    regions = draft.regions
    rows = np.arange(len(regions))
    area_rows = draft.find_rows(draft.labels)  # (areas,): the row of each one's region
    polygons = _draw_polygons(setting, draft, area_rows, feedback)
    depots = _make_depots(setting, draft)
    plan = _measure_plan(setting, draft, polygons, depots, feedback)
    plan.limit_report.review(feedback)

    region_attributes = colour_regions(_make_region_attributes(setting, draft), colours)
    areas = setting.areas
    request = setting.request
    demand = (
        areas.as_demand(request.weight, area_rows)
        if areas and setting.areas_are_demand
        else setting.source
    )
    outcome = given_outcome(
        plan, depots, region_attributes, rows, request, demand, feedback, (), locked=regions.locked
    )
    if areas is not None:
        outcome.layers["areas"] = areas_layer(areas.layer, pick_rows(draft.labels, areas.node))
    stored = setting.stored
    outcome.layers |= {name: stored.layers[name] for name in CARRIED_OVER if name in stored.layers}
    outcome.summary["adjusted"] = True
    outcome.tool = stored.tool
    outcome.settings = stored.settings
    outcome.geodesy = stored.geodesy
    outcome.warnings = list(feedback.warnings)
    outcome.layers["run"] = run_table(outcome)
    return outcome


def _draw_polygons(setting: Setting, draft: Draft, area_rows: Array, feedback: Feedback) -> Array:
    """Return the regions' polygons, with borders that match exactly."""
    if setting.areas is None:
        return match_vertices(draft.regions.polygons)
    count = len(draft.regions)
    return area_regions(setting.territory, setting.areas.shapes, area_rows, count, feedback)


def _measure_plan(
    setting: Setting, draft: Draft, polygons: Array, depots: Depots, feedback: Feedback
) -> Plan:
    """Measure the trips, and take demand and loads from the draft, as the table shows them."""
    regions = draft.regions
    objective = setting.objective
    plane = Plane(setting.territory, setting.source.whole)
    rows = np.where(regions.has_depot, np.cumsum(regions.has_depot) - 1, -1)
    space, solution = setting.metric.adopt_regions(
        plane, polygons, sites_of(depots, rows), objective, feedback, unserved=rows < 0
    )
    plan = Plan.of(space, solution, objective, depots, rows, Limits(), regions.ids, exact=False)
    figures = plan.figures
    if not plane.demand.discrete:  # points are counted just as they are listed
        figures = replace(figures, demand=regions.demand)
    return replace(plan, figures=figures, limit_report=setting.report_limits(draft))


def _make_depots(setting: Setting, draft: Draft) -> Depots:
    """Return the depots, with their stored attributes. One whose region was renamed is too."""
    regions = draft.regions
    layer = _take_stored_attributes(setting.depots.layer, draft)
    initial_names = np.r_[setting.initial_draft.regions.names, [None]]  # None for `NOT_STORED`
    is_renamed = regions.names != initial_names[regions.stored]
    if is_renamed.any():
        field = _find_name_field(layer)
        stored_names = python_values(layer.columns.get(field, regions.names))
        texts = np.array([str(name) if name else name for name in stored_names], object)
        layer.columns[field] = np.where(is_renamed, regions.names, texts)
    layer.columns["fixed"] = regions.fixed
    points = regions.points[regions.has_depot]
    sites = setting.territory.projection.forward(points)
    return Depots(replace(layer.take(regions.has_depot), implied=True), points, sites)


def _make_region_attributes(setting: Setting, draft: Draft) -> Layer:
    """Return the regions' stored attributes, with their present names and districts."""
    regions = draft.regions
    layer = _take_stored_attributes(setting.region_layer, draft)
    layer.columns[_find_name_field(layer)] = regions.names.copy()
    if "district" in layer.columns and setting.request.split_by:  # added regions have one too
        _, first_rows = np.unique(setting.initial_draft.regions.district, return_index=True)
        district_names = setting.region_layer.columns["district"][first_rows]
        layer.columns["district"] = district_names[regions.district]
    return layer


def _take_stored_attributes(layer: Layer, draft: Draft) -> Layer:
    """Return a row for each region of the draft, at its depot. An added region's is all NULL."""
    regions = draft.regions
    columns = {name: pick_rows(values, regions.stored) for name, values in layer.columns.items()}
    return Layer(layer.name, columns, shapely.points(regions.points), layer.crs)


def _find_name_field(layer: Layer) -> str:
    return spelling("name", layer.columns) or "name"
