"""`score`: measure any regions, without changing them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely

from ..arrays import Array, sums_by
from ..errors import InputError
from ..feedback import Feedback, amount
from ..geometry.globe import earth_centred, ground_distance
from ..geometry.locating import locate
from ..geometry.polygons import areas_only, polygon_layer, union
from ..geometry.territory import Territory
from ..inputs.demand import DemandSource
from ..inputs.demand_layer import polygons_on
from ..inputs.fields import spelling
from ..inputs.regions import find_unserved, given_depots, given_regions
from ..model.cloud import Cloud
from ..model.data import Geodesy, Layer, Outcome
from ..model.solution import Solution
from ..naming import name_option
from ..planning.metric import Metric
from ..planning.request import Request
from ..results.comparison import add_comparison
from ..results.conservation import require_accounted
from ..results.given import changes_layer, given_outcome, sites_of
from ..results.outcome import Plan
from ..results.overlay import build_pieces_layer, overlay_polygons
from ..spaces.figures import Figures, ServiceLimit, Trips
from ..spaces.plane.space import Plane

if TYPE_CHECKING:
    from ..spaces.travel.space import Travel


@dataclass(frozen=True, kw_only=True)
class Options(Request):
    input: Layer
    boundary: Layer | None
    against: Layer | None
    against_depots: Layer | None


class ScoredPlan(NamedTuple):
    """The outcome for one plan, and the plane in which it was measured."""

    outcome: Outcome
    plane: Plane


class Extent(NamedTuple):
    """The ground that the regions cover, beside the ground that they should."""

    covered: shapely.MultiPolygon  # the union of the regions
    territory: Territory  # of that union
    whole: Territory  # with the gaps too
    gaps: Array  # polygons of the boundary that are in no region; without one, the holes


class Faults(NamedTuple):
    """Where regions fail to share out the ground."""

    gaps: Layer
    overlaps: Layer  # a feature for each pair of regions
    overlap_km2: Array  # (N,) the ground that each region shares with any other


def run(options: Options, geodesy: Geodesy, feedback: Feedback) -> Outcome:
    if options.against is None:
        if options.against_depots is not None:
            raise InputError(
                f"{name_option('against_depots')} need {name_option('against')}: give both."
            )
        return _score_plan(options, geodesy, feedback).outcome
    outcome, plane = _score_plan(options, geodesy, feedback.part(0, 0.5))
    other_options = _switch_to_other_plan(options, options.against, plane.territory, feedback)
    other = _score_plan(other_options, geodesy, feedback.part(0.5, 1).about("The other plan"))
    add_comparison(outcome, other.outcome, plane)
    return outcome


def _switch_to_other_plan(
    options: Options, against: Layer, territory: Territory, feedback: Feedback
) -> Options:
    """Return the options that score the plan `against`, in the CRS of the first's `territory`."""
    regions = polygon_layer(against, feedback)
    shapes = polygons_on(territory, regions, regions.shapes)
    if not shapely.intersects(territory.shape, shapes).any():
        raise InputError(
            f"'{regions.name}' does not overlap '{options.input.name}': check both CRSs."
        )
    depots = options.against_depots
    field = options.capacity_field
    has_capacities = field and depots is not None and spelling(field, depots.columns)
    return replace(
        options,
        input=replace(regions, geometries=shapes, crs=territory.crs),
        existing=depots,
        capacity_field=field if has_capacities else None,
        name_field=None,
    )


def _score_plan(options: Options, geodesy: Geodesy, feedback: Feedback) -> ScoredPlan:
    """Measure the regions of `options.input`, with their depots, gaps and overlaps."""
    given, ids = given_regions(options.input, feedback)
    polygons = given.shapes
    extent = _find_extent(given, options, geodesy, feedback)
    source = options.read_demand(extent.whole, feedback.part(0.1, 0.5))
    plane = Plane(extent.territory, source.whole)

    objective = options.make_objective(extent.territory)
    service_limit = options.service_limit
    depots, rows = given_depots(options.existing, extent.whole, polygons, ids, feedback)
    depots = depots.with_capacity(options.capacity_field, feedback)
    metric = Metric(options, extent.whole, feedback)
    sites = sites_of(depots, rows)
    unserved = find_unserved(depots, rows)
    space, solution = metric.adopt_regions(
        plane, polygons, sites, objective, feedback.part(0.5, 0.7), extent.whole, unserved
    )
    if not solution.demand.any():
        raise InputError(
            f"The regions of '{given.name}' hold no demand: check that they overlap it."
        )
    plan = Plan.of(space, solution, objective, depots, rows, options.limits, ids, exact=False)
    plan.limit_report.review(feedback)
    feedback.progress(0.8)

    faults = _find_faults(plane, source, polygons, ids, extent.gaps)
    require_accounted(extent.whole, space.total, plan.figures, faults.gaps, faults.overlaps)
    fields = _measure_regions(extent.territory, polygons, plan.figures, faults, service_limit)
    layers = {"gaps": faults.gaps, "overlaps": faults.overlaps, **metric.tables()}
    if not isinstance(space, Plane):
        catchments = space.catchments(solution, feedback)
        served_ids = ids[solution.has_depot]
        layers["nearer"] = changes_layer("nearer", plane, polygons, ids, catchments, served_ids)
        fields["nearer"] = _sum_demand_leaving(layers["nearer"], ids)
    outcome = given_outcome(
        plan, depots, given, np.arange(len(ids)), options, source, feedback, places=(), **fields
    )
    outcome.layers |= layers

    summary = outcome.summary
    summary["compact"] = float(fields["compact"].mean())
    summary |= _summarise_faults(faults, extent, plan.figures)
    if service_limit is not None and (len(faults.overlaps) or len(faults.gaps)):
        summary["covered"] = _sum_covered_once(space, solution, service_limit) / space.total
    _add_nearer_total(summary, fields, feedback)
    _warn_of_faults(faults, summary, feedback)
    return ScoredPlan(outcome, plane)


def _add_nearer_total(
    summary: dict[str, Any], fields: dict[str, Array], feedback: Feedback
) -> None:
    if "nearer" in fields:
        summary["nearer"] = float(fields["nearer"].sum())
        feedback.info(f"A demand of {amount(summary['nearer'])} has a nearer depot than its own.")


def _find_extent(given: Layer, options: Options, geodesy: Geodesy, feedback: Feedback) -> Extent:
    """Return the ground of the `given` regions, and its gaps within the boundary or its outline."""
    covered = union(given.shapes)
    dissolved = replace(given, geometries=np.array([covered]))
    territory = Territory.of(dissolved, geodesy, options.crs, feedback)
    if options.boundary is None:
        outer_rings = shapely.get_exterior_ring(shapely.get_parts(covered))
        to_cover = union(shapely.polygons(outer_rings))
    else:
        boundary = polygon_layer(options.boundary, feedback)
        to_cover = union(polygons_on(territory, boundary, boundary.shapes))
        if not to_cover.intersects(covered):
            raise InputError(f"'{given.name}' does not overlap '{boundary.name}': check both CRSs.")
    territory.projection.report(feedback)
    gaps = shapely.get_parts(areas_only(np.array([to_cover - covered])))
    whole = territory.part(union(np.array([covered, to_cover])))
    return Extent(covered=covered, territory=territory, whole=whole, gaps=gaps)


def _find_faults(
    plane: Plane, source: DemandSource, polygons: Array, ids: Array, gaps: Array
) -> Faults:
    """Return the regions' overlaps and their `gaps`, where those are more than hairlines."""
    territory = plane.territory
    first, second, pieces = overlay_polygons(territory, polygons, polygons, is_wanted=np.less)
    overlaps = build_pieces_layer(
        "overlaps", plane, pieces, first_id=ids[first], second_id=ids[second]
    )
    overlap_km2 = np.zeros(len(ids))
    for region in np.union1d(first, second):
        shared = union(pieces[(first == region) | (second == region)])
        overlap_km2[region] = territory.areas_km2(np.array([shared]))[0]
    solid_gaps = areas_only(gaps[territory.is_solid(gaps)])
    sum_in_gaps = partial(source.sum_in_gaps, covered=territory.shape)
    return Faults(build_pieces_layer("gaps", plane, solid_gaps, sum_in_gaps), overlaps, overlap_km2)


def _summarise_faults(faults: Faults, extent: Extent, figures: Figures) -> dict[str, float]:
    """Return the area and demand of the gaps, and the area that is counted more than once."""
    over_km2 = 0.0
    if len(faults.overlaps):
        covered_km2 = extent.territory.areas_km2(np.array([extent.covered]))[0]
        over_km2 = max(float(figures.area_km2.sum() - covered_km2), 0.0)
    return {
        "gap_km2": float(faults.gaps.columns["area_km2"].sum()),
        "gap_demand": float(faults.gaps.columns["demand"].sum()),
        "over_km2": over_km2,
    }


def _warn_of_faults(faults: Faults, summary: dict[str, Any], feedback: Feedback) -> None:
    gaps, overlaps, _ = faults
    if len(overlaps):
        feedback.warn(
            f"{len(overlaps):,} pairs of regions overlap, by {summary['over_km2']:,.4g} km² in all."
            f" A demand of {amount(overlaps.columns['demand'].sum())} there counts for both."
        )
    if len(gaps):
        feedback.warn(
            f"{len(gaps):,} gaps, of {summary['gap_km2']:,.4g} km² and a demand of"
            f" {amount(summary['gap_demand'])} in all, are in no region."
        )


def _measure_regions(
    territory: Territory,
    polygons: Array,
    figures: Figures,
    faults: Faults,
    service_limit: ServiceLimit | None,
) -> dict[str, Array]:
    """Return the fields that scoring adds to each region."""
    # Polsby-Popper: 4π × area / perimeter², with the area in m².
    compactness = 4e6 * np.pi * figures.area_km2 / _measure_perimeters_m(territory, polygons) ** 2
    if service_limit is None:
        covered = np.full(len(polygons), np.nan)
    else:
        covered = figures.covered(service_limit).by_region
    return {"compact": compactness, "over_km2": faults.overlap_km2, "covered": covered}


def _measure_perimeters_m(territory: Territory, polygons: Array) -> Array:
    edges = territory.outlines(polygons, territory.projection.source_to_lonlat)
    lengths = ground_distance(earth_centred(edges.start), earth_centred(edges.end))
    return sums_by(edges.owner, lengths, len(polygons))


def _sum_demand_leaving(changes: Layer, ids: Array) -> Array:
    """Return the demand that a layer of changes takes from each of the regions with these ids."""
    by_id = np.argsort(ids)
    region = by_id[np.searchsorted(ids[by_id], changes.columns["from_id"])]
    return sums_by(region, changes.columns["demand"], len(ids))


def _sum_covered_once(
    space: Plane | Travel, solution: Solution, service_limit: ServiceLimit
) -> float:
    """Return the demand that is within the service limit of any region that holds it.

    A client in an overlap has a trip for each of its regions, and is counted once.
    """
    if service_limit.unit == "min" and not isinstance(space, Plane):
        client, trips = space.trips(solution)
        client_demand = space.surface.clients.demand
    else:
        territory = space.territory
        members = solution.members
        client, region = locate(territory.unprojected(members.xy), solution.polygons)
        # Each region has points of its own for the ground that it shares, so they split the demand.
        region_counts = np.bincount(client, minlength=len(members))
        client_demand = members.weight / np.maximum(region_counts, 1)
        unlocated = np.flatnonzero(region_counts == 0)  # by rounding, on an outer edge
        client = np.r_[client, unlocated]
        region = np.r_[region, members.owner[unlocated]]
        travellers = Cloud(members.xy[client], client_demand[client], region)
        trips = Trips.straight(territory, travellers, solution.sites).cancelled_in(
            solution.unserved
        )
    covered_by_trip = np.where(trips.length <= service_limit.length, trips.demand, 0)
    covered_by_client = sums_by(client, covered_by_trip, len(client_demand))
    return float(np.minimum(covered_by_client, client_demand).sum())
