"""Regions that the user already has, as a plan."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Array
from ..feedback import Feedback
from ..geometry.polygons import areas_only
from ..inputs.depots import Depots
from ..model.data import Layer, Outcome
from ..spaces.figures import Reach
from ..spaces.plane import Plane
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
    reach: Reach | None,
    feedback: Feedback,
    **fields: Array,
) -> Outcome:
    """Return a plan's outcome, its regions with more `fields` and those of `rows` of `given`."""
    outcome = plan.outcome(
        replace(depots, layer=without_figures(depots.layer, "depots")), reach, feedback
    )
    outcome.layers["depots"].columns["fixed"] = depots.stay(plan.depot_rows)
    regions = outcome.layers["regions"]
    regions.columns |= fields
    own = without_figures(given, "regions", regions.columns)
    outcome.layers["regions"] = with_attributes(regions, own, rows)
    return outcome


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
