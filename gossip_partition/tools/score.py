"""`score`: measure any regions, without changing them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..arrays import Array, sums_by
from ..errors import InputError
from ..feedback import Feedback, amount
from ..geometry.globe import earth_centred, ground_distance
from ..geometry.polygons import areas_only, polygon_layer, union
from ..geometry.territory import Territory
from ..inputs.demand_layer import polygons_on
from ..inputs.regions import given_depots, given_regions
from ..model.data import Geodesy, Layer, Outcome
from ..model.objective import objective_of
from ..planning.conservation import require_accounted
from ..planning.given import as_given, given_outcome, pieces_layer
from ..planning.outcome import Plan, review_within
from ..planning.request import Request
from ..spaces.plane import Plane


@dataclass(frozen=True, kw_only=True)
class Options(Request):
    input: Layer
    boundary: Layer | None
    within: float | None


def run(options: Options, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    given, ids = given_regions(options.input, feedback)
    polygons = given.shapes
    covered = union(polygons)
    territory = Territory.of(
        replace(given, geometries=np.array([covered])), geodesy, options.crs, feedback
    )
    wanted = union(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(covered))))
    if options.boundary is not None:
        boundary = polygon_layer(options.boundary, feedback)
        wanted = union(polygons_on(territory, boundary, boundary.shapes))
        if not wanted.intersects(covered):
            raise InputError(f"'{given.name}' does not overlap '{boundary.name}': check both CRSs.")
    territory.projection.report(feedback)
    gaps = shapely.get_parts(areas_only(np.array([wanted - covered])))
    whole = territory.part(union(np.array([covered, wanted])))
    space = Plane(territory, options.demand_source(whole, feedback.part(0.1, 0.5)).whole)

    objective, within = objective_of(options.objective, territory.size), options.within
    depots, rows = given_depots(options.existing, whole, polygons, ids, feedback)
    solution = as_given(space, polygons, objective, depots, rows)
    if not solution.demand.any():
        raise InputError(
            f"The regions of '{given.name}' hold no demand: check that they overlap it."
        )
    plan = Plan.of(space, solution, objective, depots, rows, ids, exact=False)
    figures = plan.figures
    feedback.progress(0.8)

    overlaps, shared_km2 = _overlaps(space, polygons, ids)
    gap_layer = pieces_layer("gaps", space, areas_only(gaps[territory.is_solid(gaps)]))
    require_accounted(whole, space.total, figures, gap_layer, overlaps)
    near = np.full(len(ids), np.nan) if within is None else figures.metres.within(within, len(ids))
    fields = {
        "compact": 4e6 * np.pi * figures.area_km2 / _perimeters_m(territory, polygons) ** 2,
        "over_km2": shared_km2,
        "covered": near / np.where(figures.demand > 0, figures.demand, np.nan),
    }
    outcome = given_outcome(plan, depots, given, np.arange(len(ids)), feedback, **fields)
    outcome.layers |= {"gaps": gap_layer, "overlaps": overlaps}
    excess_km2 = figures.area_km2.sum() - territory.areas_km2(np.array([covered]))[0]
    summary = outcome.summary
    summary |= {
        "within_m": within,
        "covered": None if within is None else float(near.sum() / figures.demand.sum()),
        "compact": float(fields["compact"].mean()),
        "gap_km2": float(gap_layer.columns["area_km2"].sum()),
        "gap_demand": float(gap_layer.columns["demand"].sum()),
        "over_km2": max(float(excess_km2), 0.0) if len(overlaps) else 0.0,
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
    review_within(options.within, summary["covered"], feedback)
    return outcome


def _overlaps(space: Plane, polygons: Array, ids: Array) -> tuple[Layer, Array]:
    """Return the ground that each pair of regions shares, and the km² that each region shares."""
    first, second = shapely.STRtree(polygons).query(polygons, predicate="intersects")
    first, second = first[first < second], second[first < second]
    shared = areas_only(shapely.intersection(polygons[first], polygons[second]))
    real = space.territory.is_solid(shared)
    first, second, shared = first[real], second[real], shared[real]
    layer = pieces_layer("overlaps", space, shared, first_id=ids[first], second_id=ids[second])
    shared_km2 = np.zeros(len(ids))
    for region in np.union1d(first, second):
        own = union(shared[(first == region) | (second == region)])
        shared_km2[region] = space.territory.areas_km2(np.array([own]))[0]
    return layer, shared_km2


def _perimeters_m(territory: Territory, polygons: Array) -> Array:
    edges = territory.outlines(polygons, territory.projection.source_to_lonlat)
    lengths = ground_distance(earth_centred(edges.start), earth_centred(edges.end))
    return sums_by(edges.owner, lengths, len(polygons))
