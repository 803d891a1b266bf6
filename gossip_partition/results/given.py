"""Regions that the user already has, as a plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Array
from ..feedback import Feedback
from ..geometry.polygons import areas_only
from ..inputs.demand import DemandSource
from ..inputs.demand_layer import Features
from ..inputs.depots import Depots
from ..inputs.fields import spelling
from ..model.data import Layer, Outcome, picked
from ..planning.request import Request
from ..spaces.plane.space import Plane
from .attributes import with_attributes, without_figures
from .outcome import Plan


def sites_of(depots: Depots, rows: Array) -> Array:
    """Return the places of these `rows` of `depots`; NaN where a row is -1."""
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
    """Return a plan's outcome, its regions with more `fields` and those of `rows` of `given`."""

    def extended(regions: Layer) -> Layer:
        regions.columns |= fields
        return with_attributes(regions, without_figures(given, "regions", regions.columns), rows)

    kept = without_figures(depots.layer, "depots", ("lon", "lat"))
    outcome = plan.outcome(replace(depots, layer=kept), request, demand, feedback, extended, places)
    field = spelling("name", given.columns)
    if field and "area_km2" not in given.columns and request.name_field is None:
        outcome.layers["regions"].columns[field] = picked(given.columns[field], rows)  # the user's
    outcome.layers["depots"].columns["fixed"] = depots.stay(plan.depot_rows)
    return outcome


def areas_layer(areas: Layer, ids: Array) -> Layer:
    """Return whole areas with their attributes, each after its region's id."""
    labelled = Layer("areas", {"region_id": ids}, areas.shapes, areas.crs, "MultiPolygon")
    return with_attributes(labelled, areas, np.arange(len(areas)))


def pieces_layer(name: str, space: Plane, pieces: Array, **columns: Array) -> Layer:
    """Return pieces of ground, with their demand and area after the given columns."""
    held, area = np.zeros((2, 0))
    if len(pieces):
        held, area = space.demand.sums(pieces), space.territory.areas_km2(pieces)
    columns |= {"demand": held, "area_km2": area}
    return Layer(name, columns, pieces, space.territory.crs, "MultiPolygon")


def changes_layer(
    name: str, space: Plane, old: Array, old_ids: Array, new: Array, new_ids: Array
) -> Layer:
    """Return the ground that goes from each `old` polygon to each other region's `new` one."""
    giver, taker = shapely.STRtree(new).query(old, predicate="intersects")
    giver, taker = (rows[old_ids[giver] != new_ids[taker]] for rows in (giver, taker))
    pieces = areas_only(shapely.intersection(old[giver], new[taker]))
    real = space.territory.is_solid(pieces)
    return pieces_layer(
        name, space, pieces[real], from_id=old_ids[giver[real]], to_id=new_ids[taker[real]]
    )
