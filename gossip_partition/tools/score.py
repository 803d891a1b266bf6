"""`score`: measure any regions, without changing them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Array, sums_by
from ..demand.base import Demand
from ..errors import InputError
from ..feedback import Feedback, amount
from ..geometry.globe import earth_centred, ground_distance
from ..geometry.polygons import areas_only, polygon_layer, union
from ..geometry.territory import Territory
from ..gossip.plane.objectives import objective_of
from ..gossip.plane.problem import points_each
from ..inputs.demand import DemandSource
from ..inputs.demand_layer import polygons_on
from ..inputs.regions import given_depots, given_regions
from ..model.data import Geodesy, Layer, Outcome
from ..planning import tables
from ..spaces.figures import Figures
from .measured import centres_of, depots_layer, pieces_layer, with_users_fields
from .planar import cost_of, log_summary, review_within
from .runner import Settings


def run(settings: Settings, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    given, ids = given_regions(settings.input, feedback)
    polygons = given.shapes
    covered = union(polygons)
    territory = Territory.of(
        replace(given, geometries=np.array([covered])), geodesy, settings.crs, feedback
    )
    wanted = union(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(covered))))
    if settings.boundary is not None:
        boundary = polygon_layer(settings.boundary, feedback)
        wanted = union(polygons_on(territory, boundary, boundary.shapes))
        if not wanted.intersects(covered):
            raise InputError(f"'{given.name}' does not overlap '{boundary.name}': check both CRSs.")
    territory.projection.report(feedback)
    gaps = shapely.get_parts(areas_only(np.array([wanted - covered])))
    whole = territory.part(union(np.array([covered, wanted])))
    demand = DemandSource(settings, whole, feedback.part(0.1, 0.5)).whole

    members = demand.sample(points_each(len(ids)), polygons)
    if not len(members):
        raise InputError(
            f"The regions of '{given.name}' hold no demand: check that they overlap it."
        )
    objective = objective_of(settings.objective, territory.size)
    depots, rows = given_depots(settings.existing, whole, polygons, ids, feedback)
    sites, moved = centres_of(territory, polygons, members, objective, depots, rows)
    figures = Figures.of(territory, polygons, sites, members)
    feedback.progress(0.8)

    overlaps, shared_km2 = _overlaps(territory, demand, polygons, ids)
    gap_layer = pieces_layer(
        "gaps", territory, demand, areas_only(gaps[territory.is_solid(gaps)]), {}
    )
    near = (
        np.full(len(ids), np.nan) if settings.within is None else figures.covered(settings.within)
    )
    columns = {
        **figures.columns(),
        "compact": 4e6 * np.pi * figures.area_km2 / _perimeters_m(territory, polygons) ** 2,
        "over_km2": shared_km2,
        "covered": near / np.where(figures.demand > 0, figures.demand, np.nan),
    }
    regions = tables.region_layer(ids, polygons, territory.crs, columns)
    excess_km2 = figures.area_km2.sum() - territory.areas_km2(np.array([covered]))[0]
    summary = {
        **figures.summary(cost_of(objective, figures)),
        "within_m": settings.within,
        "covered": None if settings.within is None else float(near.sum() / figures.demand.sum()),
        "compact": float(columns["compact"].mean()),
        "gap_km2": float(gap_layer.columns["area_km2"].sum()),
        "gap_demand": float(gap_layer.columns["demand"].sum()),
        "over_km2": max(float(excess_km2), 0.0) if len(overlaps) else 0.0,
        "crs": territory.projection.crs.name,
    }
    if len(overlaps):
        feedback.warn(
            f"{len(overlaps):,} pairs of regions overlap, by {summary['over_km2']:,.4g} km² in all."
            f" A demand of {amount(overlaps.columns['demand'].sum())} there counts for both."
        )
    if len(gap_layer):
        feedback.warn(
            f"{len(gap_layer):,} gaps, of {summary['gap_km2']:,.4g} km² and a demand of"
            f" {amount(summary['gap_demand'])} in all, are in no region."
        )
    review_within(settings.within, summary["covered"], feedback)
    log_summary(summary, feedback)
    layers = (
        with_users_fields(regions, given, np.arange(len(ids))),
        depots_layer(territory, ids, sites, figures.demand, moved, depots, rows),
        gap_layer,
        overlaps,
    )
    return Outcome({layer.name: layer for layer in layers}, summary, spread=figures.spread())


def _overlaps(
    territory: Territory, demand: Demand, polygons: Array, ids: Array
) -> tuple[Layer, Array]:
    """Return the ground that each pair of regions shares, and the km² that each region shares."""
    first, second = shapely.STRtree(polygons).query(polygons, predicate="intersects")
    first, second = first[first < second], second[first < second]
    shared = areas_only(shapely.intersection(polygons[first], polygons[second]))
    real = territory.is_solid(shared)
    first, second, shared = first[real], second[real], shared[real]
    layer = pieces_layer(
        "overlaps", territory, demand, shared, {"first_id": ids[first], "second_id": ids[second]}
    )
    shared_km2 = np.zeros(len(ids))
    for region in np.union1d(first, second):
        own = union(shared[(first == region) | (second == region)])
        shared_km2[region] = territory.areas_km2(np.array([own]))[0]
    return layer, shared_km2


def _perimeters_m(territory: Territory, polygons: Array) -> Array:
    edges = territory.outlines(polygons, territory.projection.source_to_lonlat)
    lengths = ground_distance(earth_centred(edges.start), earth_centred(edges.end))
    return sums_by(edges.owner, lengths, len(polygons))
