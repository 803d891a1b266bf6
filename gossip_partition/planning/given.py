"""Regions that the user already has, as a plan."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..feedback import Feedback
from ..inputs.depots import Depots
from ..model.data import Layer, Outcome
from ..model.objective import Objective
from ..model.problem import Solution
from ..spaces.plane import Plane
from .attributes import with_attributes, without_figures
from .outcome import Plan


def as_given(
    space: Plane, polygons: Array, objective: Objective, depots: Depots, rows: Array
) -> Solution:
    """Return regions with these `rows` of `depots`; where a row is -1, a depot at the centre."""
    return space.given(polygons, np.vstack([depots.xy, [np.nan, np.nan]])[rows], objective)


def given_outcome(
    plan: Plan, depots: Depots, given: Layer, rows: Array, feedback: Feedback, **fields: Array
) -> Outcome:
    """Return a plan's outcome, its regions with more `fields` and those of `rows` of `given`."""
    outcome = plan.outcome(replace(depots, layer=without_figures(depots.layer, "depots")), feedback)
    outcome.layers["depots"].columns["fixed"] = depots.stay(plan.depot_rows)
    regions = outcome.layers["regions"]
    regions.columns |= fields
    outcome.layers["regions"] = with_attributes(regions, without_figures(given, "regions"), rows)
    return outcome


def pieces_layer(name: str, space: Plane, pieces: Array, **columns: Array) -> Layer:
    """Return pieces of ground, with their demand and area after the given columns."""
    held, area = np.zeros((2, 0))
    if len(pieces):
        held, area = space.demand.sums(pieces), space.territory.areas_km2(pieces)
    columns |= {"demand": held, "area_km2": area}
    return Layer(name, columns, pieces, space.territory.crs, "MultiPolygon")
