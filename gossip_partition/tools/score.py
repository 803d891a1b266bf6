"""`score`: measure any regions, without changing them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ..arrays import Array, sums_by
from ..demand.vector import locate
from ..errors import InputError
from ..feedback import Feedback, amount
from ..geometry.globe import earth_centred, ground_distance
from ..geometry.polygons import areas_only, polygon_layer, union
from ..geometry.territory import Territory
from ..inputs.demand_layer import polygons_on
from ..inputs.fields import spelling
from ..inputs.regions import given_depots, given_regions
from ..model.cloud import Cloud
from ..model.data import Geodesy, Layer, Outcome
from ..model.problem import Solution
from ..naming import called
from ..planning.metric import Metric
from ..planning.request import Request
from ..results.comparison import compared
from ..results.conservation import require_accounted
from ..results.given import changes_layer, given_outcome, pieces_layer, sites_of
from ..results.outcome import Plan
from ..spaces.figures import Reach, Trips
from ..spaces.plane.space import Plane

if TYPE_CHECKING:
    from ..spaces.travel.space import Travel


@dataclass(frozen=True, kw_only=True)
class Options(Request):
    input: Layer
    boundary: Layer | None
    against: Layer | None
    against_depots: Layer | None


def run(options: Options, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    if options.against is None:
        if options.against_depots is not None:
            raise InputError(f"{called('against_depots')} need {called('against')}: give both.")
        return _scored(options, geodesy, feedback)[0]
    outcome, plane = _scored(options, geodesy, feedback.part(0, 0.5))
    other = polygon_layer(options.against, feedback)
    shapes = polygons_on(plane.territory, other, other.shapes)
    if not shapely.intersects(plane.territory.shape, shapes).any():
        raise InputError(
            f"'{other.name}' does not overlap '{options.input.name}': check both CRSs."
        )
    other, depots = (
        replace(other, geometries=shapes, crs=plane.territory.crs),
        options.against_depots,
    )
    field = options.capacity_field
    field = field if field and depots is not None and spelling(field, depots.columns) else None
    options = replace(options, input=other, existing=depots, capacity_field=field, name_field=None)
    against = _scored(options, geodesy, feedback.part(0.5, 1).about("The other plan"))[0]
    return compared(outcome, against, plane)


def _scored(options: Options, geodesy: Geodesy, feedback: Feedback) -> tuple[Outcome, Plane]:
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
    source = options.demand_source(whole, feedback.part(0.1, 0.5))
    plane = Plane(territory, source.whole)

    objective, reach = options.objective_on(territory), options.reach
    depots, rows = given_depots(options.existing, whole, polygons, ids, feedback)
    depots = depots.with_capacity(options.capacity_field, feedback)
    metric, sites = Metric(options, whole, feedback), sites_of(depots, rows)
    space, solution = metric.given(
        plane, polygons, sites, objective, feedback.part(0.5, 0.7), whole
    )
    if not solution.demand.any():
        raise InputError(
            f"The regions of '{given.name}' hold no demand: check that they overlap it."
        )
    plan = Plan.of(space, solution, objective, depots, rows, options.limits, ids, exact=False)
    plan.standing.review(feedback)
    figures = plan.figures
    feedback.progress(0.8)

    overlaps, shared_km2 = _overlaps(plane, polygons, ids)
    gap_layer = pieces_layer("gaps", plane, areas_only(gaps[territory.is_solid(gaps)]))
    require_accounted(whole, space.total, figures, gap_layer, overlaps)
    fields = {
        "compact": 4e6 * np.pi * figures.area_km2 / _perimeters_m(territory, polygons) ** 2,
        "over_km2": shared_km2,
        "covered": np.full(len(ids), np.nan) if reach is None else figures.covered(reach)[0],
    }
    layers = {"gaps": gap_layer, "overlaps": overlaps, **metric.tables()}
    if not isinstance(space, Plane):
        quickest = space.catchments(solution, feedback)
        nearer = layers["nearer"] = changes_layer("nearer", plane, polygons, ids, quickest, ids)
        region = np.argsort(ids)[np.searchsorted(np.sort(ids), nearer.columns["from_id"])]
        fields["nearer"] = sums_by(region, nearer.columns["demand"], len(ids))
    outcome = given_outcome(
        plan, depots, given, np.arange(len(ids)), options, source, feedback, (), **fields
    )
    outcome.layers |= layers
    excess_km2 = figures.area_km2.sum() - territory.areas_km2(np.array([covered]))[0]
    summary = outcome.summary
    summary |= {
        "compact": float(fields["compact"].mean()),
        "gap_km2": float(gap_layer.columns["area_km2"].sum()),
        "gap_demand": float(gap_layer.columns["demand"].sum()),
        "over_km2": max(float(excess_km2), 0.0) if len(overlaps) else 0.0,
    }
    if reach is not None and (len(overlaps) or len(gap_layer)):
        summary["covered"] = _covered_once(space, solution, reach) / space.total
    if "nearer" in fields:
        summary["nearer"] = float(fields["nearer"].sum())
        feedback.info(f"A demand of {amount(summary['nearer'])} has a nearer depot than its own.")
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
    return outcome, plane


def _covered_once(space: Plane | Travel, solution: Solution, reach: Reach) -> float:
    """Return the demand that is within reach of the depot of any region that holds it."""
    if reach.unit == "min" and not isinstance(space, Plane):
        client, trips = space.trips(solution)
        held = space.surface.clients.demand
    else:
        territory, members = space.territory, solution.members
        client, region = locate(territory.unprojected(members.xy), solution.polygons)
        # Each region has points of its own for the ground that it shares.
        held = members.weight / np.maximum(np.bincount(client, minlength=len(members)), 1)
        astray = np.setdiff1d(np.arange(len(members)), client)  # by rounding, on an outer edge
        client, region = np.r_[client, astray], np.r_[region, members.owner[astray]]
        trips = Trips.straight(
            territory, Cloud(members.xy[client], held[client], region), solution.sites
        )
    near = sums_by(client, trips.demand * (trips.length <= reach.length), len(held))
    return float(np.minimum(near, held).sum())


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
