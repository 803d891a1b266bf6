"""The pieces of ground that two sets of regions have in common."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Array
from ..geometry.locating import add_remainder
from ..geometry.polygons import areas_only
from ..geometry.territory import Territory
from ..model.data import Layer
from ..spaces.plane.space import Plane


class Overlay(NamedTuple):
    """Where the polygons of two sets overlap. Arrays have a row for each pair that does."""

    first: Array  # the polygon's row in the first set
    second: Array  # and in the second
    pieces: Array  # the MultiPolygon that they share


def overlay_polygons(
    territory: Territory,
    first: Array,
    second: Array,
    is_wanted: Callable[[Array, Array], Array] | None = None,
) -> Overlay:
    """Intersect two sets of polygons, leaving out the hairlines that rounding makes.

    `is_wanted` is given the rows of pairs in the two sets, and tells which pairs to intersect.
    """
    first_rows, second_rows = shapely.STRtree(second).query(first, predicate="intersects")
    if is_wanted is not None:
        wanted = is_wanted(first_rows, second_rows)
        first_rows = first_rows[wanted]
        second_rows = second_rows[wanted]
    pieces = areas_only(shapely.intersection(first[first_rows], second[second_rows]))
    is_solid = territory.is_solid(pieces)
    return Overlay(first_rows[is_solid], second_rows[is_solid], pieces[is_solid])


def build_pieces_layer(
    name: str,
    plane: Plane,
    pieces: Array,
    sum_demand: Callable[[Array], Array] | None = None,
    **columns: Array,
) -> Layer:
    """Return pieces of ground, with their demand and area after the given columns.

    Pieces that lie outside the plane's territory need their own way to `sum_demand`.
    """
    if len(pieces):
        columns["demand"] = sum_demand(pieces) if sum_demand else _sum_demand(plane, pieces)
        columns["area_km2"] = plane.territory.areas_km2(pieces)
    else:
        columns["demand"] = np.zeros(0)
        columns["area_km2"] = np.zeros(0)
    return Layer(name, columns, pieces, plane.territory.crs, "MultiPolygon")


def _sum_demand(plane: Plane, pieces: Array) -> Array:
    """Return the demand in pieces of the territory, less the border points that others hold."""
    if not plane.demand.discrete:
        return plane.demand.sums(pieces)
    return plane.demand.sums(add_remainder(pieces, plane.territory))[:-1]


def build_transfers_layer(
    name: str, plane: Plane, overlay: Overlay, old_ids: Array, new_ids: Array
) -> Layer:
    """Return the overlay of old regions with new ones, each piece with the ids of both."""
    return build_pieces_layer(
        name, plane, overlay.pieces, from_id=old_ids[overlay.first], to_id=new_ids[overlay.second]
    )
