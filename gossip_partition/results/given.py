"""Regions that the user already has, as a plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..feedback import Feedback
from ..inputs.demand import DemandSource
from ..inputs.demand_layer import Features
from ..inputs.depots import Depots
from ..inputs.fields import spelling
from ..model.data import Layer, Outcome, pick_rows, python_values
from ..planning.request import Request
from ..spaces.plane.space import Plane
from .attributes import is_result_layer, with_attributes, without_figures
from .colours import colour_regions, list_colours
from .names import keep_users_names
from .outcome import Plan
from .overlay import build_transfers_layer, overlay_polygons


def sites_of(depots: Depots, rows: Array) -> Array:
    """Return where these `rows` of `depots` are in the plane, (n, 2); NaN where a row is -1."""
    return np.vstack([depots.xy, [np.nan, np.nan]])[rows]


def given_outcome(
    plan: Plan,
    depots: Depots,
    given: Layer,
    rows: Array,
    request: Request,
    demand: DemandSource | Features,
    feedback: Feedback,
    places: Sequence[Layer] = (),
    **fields: Array,
) -> Outcome:
    """Return the outcome of a plan that was made from the user's `given` regions.

    Each region gets the extra `fields`, and the colour and attributes of its row of `given`:
    `rows` has one for each, or -1. Regions may take their names from `places`.
    """

    def add_fields(regions: Layer) -> Layer:
        regions.columns |= fields
        attributes = without_figures(given, "regions", renewed=regions.columns)
        return with_attributes(regions, attributes, rows)

    depot_attributes = without_figures(depots.layer, "depots", renewed=("lon", "lat"))
    outcome = plan.outcome(
        replace(depots, layer=depot_attributes),
        request,
        demand,
        feedback,
        add_fields,
        places,
        given,
    )
    name_field = spelling("name", given.columns)
    if name_field and not is_result_layer(given) and request.name_field is None:
        users_names = pick_rows(given.columns[name_field], rows)
        regions = outcome.layers["regions"]
        regions.columns[name_field] = keep_users_names(regions, users_names)
    if given.geometries is not None:
        kept = python_values(pick_rows(np.array(list_colours(given), object), rows))
        outcome.layers["regions"] = colour_regions(outcome.layers["regions"], kept)
    outcome.layers["depots"].columns["fixed"] = depots.stay(plan.depot_rows[plan.figures.has_depot])
    return outcome


def areas_layer(areas: Layer, ids: Array) -> Layer:
    """Return whole areas, each with its region's id and then its own attributes."""
    labelled = Layer("areas", {"region_id": ids}, areas.shapes, areas.crs, "MultiPolygon")
    return with_attributes(labelled, areas, np.arange(len(areas)))


def changes_layer(
    name: str, space: Plane, old: Array, old_ids: Array, new: Array, new_ids: Array
) -> Layer:
    """Return the ground that goes from each `old` polygon to each other region's `new` one."""

    def are_different_regions(old_rows: Array, new_rows: Array) -> Array:
        return old_ids[old_rows] != new_ids[new_rows]

    overlay = overlay_polygons(space.territory, old, new, is_wanted=are_different_regions)
    return build_transfers_layer(name, space, overlay, old_ids, new_ids)
