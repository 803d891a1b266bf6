"""Steps that tools share: the user's regions with depots at their centres."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Array
from ..demand.base import Demand
from ..feedback import Feedback
from ..geometry.polygons import polygon_layer, union
from ..geometry.territory import Territory
from ..gossip.plane.objectives import Objective, Squared
from ..inputs.demand_layer import polygons_on
from ..inputs.depots import Depots
from ..inputs.regions import tidied
from ..model.cloud import Cloud
from ..model.data import Geodesy, Layer
from ..planning import tables
from .runner import Settings

# What an earlier run measured. Carried over, these would only contradict the new figures.
OWN_FIELDS = {
    "regions": ("demand", "share", "area_km2", "mean_m", "rms_m", "max_m", "parts"),
    "depots": ("region_id", "demand", "fixed", "moved_m"),
}
SCORE_FIELDS = ("compact", "over_km2", "covered")


def repaired_regions(
    settings: Settings, given: Layer, geodesy: Geodesy, feedback: Feedback
) -> tuple[Territory, Array]:
    """Return the territory, and the regions as an exact partition of it."""
    outline = replace(given, geometries=np.array([union(given.shapes)]))
    territory = Territory.of(outline, geodesy, settings.crs, Feedback())
    boundary = None
    if settings.boundary is not None:
        layer = polygon_layer(settings.boundary, feedback)
        layer = replace(
            outline, name=layer.name, geometries=polygons_on(territory, layer, layer.shapes)
        )
        boundary = territory = Territory.of(layer, geodesy, settings.crs, feedback)
    territory.projection.report(feedback)
    polygons = tidied(given.shapes, boundary, feedback)
    return territory.part(union(polygons)), polygons


def centres_of(
    territory: Territory,
    polygons: Array,
    members: Cloud,
    objective: Objective,
    depots: Depots,
    rows: Array,
) -> tuple[Array, Array]:
    """Return each region's depot in the plane, and how far that is from its ideal place.

    A region whose row in `depots` is -1 gets the point of the territory nearest to its centre.
    """
    ideal = np.zeros((len(polygons), 2))
    present = ~shapely.is_empty(polygons)
    spots = shapely.get_coordinates(shapely.point_on_surface(polygons[present]))
    ideal[present] = territory.projection.forward(spots)
    ideal = Squared().centres(members, ideal)
    if not isinstance(objective, Squared):
        ideal = objective.centres(members, ideal, 40)
    sites = territory.nearest(ideal)
    sites[rows >= 0] = ideal[rows >= 0] = depots.xy[rows[rows >= 0]]
    return sites, np.hypot(*(sites - ideal).T)


def with_users_fields(result: Layer, source: Layer, rows: Array) -> Layer:
    """Add the user's columns to a result, but for those that an earlier run wrote."""
    own = OWN_FIELDS[result.name]
    stale = (*own, *SCORE_FIELDS) if set(own) <= set(source.columns) else ("region_id",)
    columns = {name: values for name, values in source.columns.items() if name not in stale}
    return tables.with_attributes(result, replace(source, columns=columns), rows)


def depots_layer(
    territory: Territory,
    ids: Array,
    sites: Array,
    demand: Array,
    moved: Array,
    depots: Depots,
    rows: Array,
) -> Layer:
    """Return the depots, with the given ones exactly where they were and with their attributes."""
    given, points = rows >= 0, np.empty_like(sites)
    points[given], points[~given] = depots.points[rows[given]], territory.placed(sites[~given])
    layer = tables.depot_layer(ids, points, territory.crs, demand, depots.stay(rows), moved)
    return with_users_fields(layer, depots.layer, rows)


def pieces_layer(
    name: str, territory: Territory, demand: Demand, pieces: Array, columns: dict[str, Array]
) -> Layer:
    """Return pieces of ground, with their demand and area after the given columns."""
    held, area = (
        (demand.sums(pieces), territory.areas_km2(pieces)) if len(pieces) else np.zeros((2, 0))
    )
    columns = {**columns, "demand": held, "area_km2": area}
    return Layer(name, columns, pieces, territory.crs, "MultiPolygon")
