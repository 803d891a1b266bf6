"""A draft as a result, measured as `score` would."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..feedback import Feedback
from ..geometry.mosaic import matched
from ..inputs.depots import Depots
from ..inputs.fields import spelling
from ..model.data import Layer, Outcome, picked, python_values
from ..model.limits import Limits
from ..results.given import areas_layer, given_outcome
from ..results.outcome import Plan
from ..spaces.areas.dissolve import area_regions
from ..spaces.plane.space import Plane
from ..tools.runner import run_table
from .draft import Draft
from .setting import Setting


def outcome_of(setting: Setting, draft: Draft, feedback: Feedback) -> Outcome:
    regions, territory, areas, stored = (
        draft.regions,
        setting.territory,
        setting.areas,
        setting.stored,
    )
    rows, labels = np.arange(len(regions.ids)), draft.rows(draft.labels)
    if areas is None:
        polygons = matched(regions.polygons)
    else:
        polygons = area_regions(territory, areas.shapes, labels, len(rows), feedback)
    sites, objective = territory.projection.forward(regions.points), setting.objective
    plane = Plane(territory, setting.source.whole)
    space, solution = setting.metric.adopt_regions(plane, polygons, sites, objective, feedback)
    listed = _own(setting, setting.depots.layer, draft)
    listed.columns["fixed"] = regions.fixed
    depots = Depots(replace(listed, implied=True), regions.points, sites)
    plan = Plan.of(space, solution, objective, depots, rows, Limits(), regions.ids, exact=False)
    figures = replace(plan.figures, demand=regions.held[:, 0])
    plan = replace(plan, figures=figures, standing=setting.standing(regions))
    plan.standing.review(feedback)

    own, request = _own(setting, setting.regions, draft), setting.request
    if "district" in own.columns and request.split_by:  # added regions have one too
        first = np.unique(setting.first.regions.district, return_index=True)[1]
        own.columns["district"] = setting.regions.columns["district"][first][regions.district]
    demand = (
        areas.as_demand(request.weight, labels) if areas and setting.own_demand else setting.source
    )
    outcome = given_outcome(
        plan, depots, own, rows, request, demand, feedback, (), locked=regions.locked
    )
    if areas is not None:
        outcome.layers["areas"] = areas_layer(areas.layer, picked(draft.labels, areas.node))
    outcome.layers |= {k: stored.layers[k] for k in ("set_aside", "ways") if k in stored.layers}
    outcome.summary["adjusted"] = True
    outcome.tool, outcome.settings, outcome.geodesy = stored.tool, stored.settings, stored.geodesy
    outcome.warnings = list(feedback.warnings)
    outcome.layers["run"] = run_table(outcome)
    return outcome


def _own(setting: Setting, layer: Layer, draft: Draft) -> Layer:
    """Return the stored attributes of each region or depot. One that was renamed has its name."""
    regions = draft.regions
    columns = {name: picked(values, regions.stored) for name, values in layer.columns.items()}
    field = spelling("name", columns) or "name"
    renamed = regions.names != np.r_[setting.first.regions.names, [None]][regions.stored]
    names = np.array(python_values(columns.get(field, regions.names)), object)
    if layer is setting.regions or renamed.any():
        texts = np.array([name and str(name) for name in names], object)
        columns[field] = np.where(renamed | (layer is setting.regions), regions.names, texts)
    return Layer(layer.name, columns, shapely.points(regions.points), layer.crs)
