"""What a choice of sites achieves: beside the existing depots, and beside the best possible."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..arrays import Array, least_by, sums_by
from ..geometry.territory import Territory
from ..gossip.plane.summary import Summariser
from ..inputs.fields import column
from ..model.cloud import Cloud
from ..model.data import Layer
from ..model.objective import Objective
from ..spaces.figures import Figures, ServiceLimit, Trips

# Uncovered demand at more places than this is gathered into fewer dots, which a map can draw.
MOST_DOTS = 20_000
GATHERED_DOTS = 5000  # about so many


def build_gains_table(
    figures: Figures,
    regions: Layer,
    depots: Layer,
    is_new: Array,
    service_limit: ServiceLimit | None,
) -> Layer:
    """Return what each new depot does for its own region, against the nearest existing ones."""
    unit = figures.trip_unit
    trips = figures.minutes or figures.metres
    old_trips = figures.old_minutes or figures.old_metres or trips
    mean = trips.average(figures.count).mean
    old_mean = old_trips.average(figures.count).mean
    old_mean_field = "old_mean_m" if unit == "m" else "old_min"
    columns = {
        "region_id": depots.columns["region_id"],
        "name": column(regions, "name"),
        "lon": column(depots, "lon"),
        "lat": column(depots, "lat"),
        "demand": figures.demand,
        old_mean_field: old_mean,
        f"mean_{unit}": mean,
        f"saved_{unit}": (old_mean - mean) * figures.demand / figures.demand.sum(),
    }
    if service_limit is not None:
        covered = _sum_covered(figures.metres, figures.minutes, service_limit, figures.count)
        columns["reached"] = covered - _sum_covered_before(figures, service_limit)
    return Layer("gains", columns).take(is_new)


def summarise_existing_depots(
    figures: Figures, service_limit: ServiceLimit | None
) -> dict[str, Any]:
    """Return the figures with the existing depots alone."""
    summary = {}
    for key, trips in (("old_mean_m", figures.old_metres), ("old_min", figures.old_minutes)):
        if trips is not None:
            summary[key] = float(trips.pooled().average(count=1).mean[0])
    if service_limit is not None:
        covered = _sum_covered_before(figures, service_limit)
        summary["old_cover"] = float(covered.sum() / figures.demand.sum())
    return summary


def _sum_covered_before(figures: Figures, service_limit: ServiceLimit) -> Array:
    """Return each region's demand that is within the service limit of an existing depot."""
    return _sum_covered(figures.old_metres, figures.old_minutes, service_limit, figures.count)


def _sum_covered(
    metres: Trips | None, minutes: Trips | None, service_limit: ServiceLimit, count: int
) -> Array:
    """Return each region's demand within the service limit, by the trips in that limit's unit."""
    trips = minutes if service_limit.unit == "min" else metres
    if trips is None:
        return np.zeros(count)
    return trips.demand_within(service_limit.length, count)


def join_bounds(
    bounds: Sequence[float | None], districts: Sequence[Figures], objective: Objective
) -> float | None:
    """Return the bound on the cost of several districts, if each that has demand has one."""
    weights = np.array([figures.cost_weight(objective) for figures in districts])
    has_demand = weights > 0
    counted_bounds = np.array(bounds, float)[has_demand]  # None becomes NaN
    if np.isnan(counted_bounds).any():
        return None
    if objective.largest:
        return float(counted_bounds.max())
    return float(np.average(counted_bounds, weights=weights[has_demand]))


def summarise_bound(bound: float | None, figures: Figures) -> dict[str, float | None]:
    """Return the best that any choice could do, and the most by which this one can miss that.

    For coverage the bound is on the share covered, and else on the cost.
    """
    cost = figures.cost
    # A bound exceeds the cost by more than rounding only where some demand has no trip.
    if bound is None or bound > cost * (1 + 1e-6) + 1e-12:
        return {"bound": None, "gap": None}
    bound = min(bound, cost)
    if figures.uncovered is not None:  # the cost is the share that is not covered
        most_covered = 1 - bound
        gap = (cost - bound) / most_covered if most_covered > 0 else 0.0
        return {"bound": most_covered, "gap": gap}
    if bound > 0:
        return {"bound": bound, "gap": cost / bound - 1}
    return {"bound": bound, "gap": None if cost else 0.0}


def build_uncovered_layer(territory: Territory, uncovered: Cloud, ids: Array) -> Layer:
    """Return the demand that is beyond the service limit, as points."""
    if len(uncovered) > MOST_DOTS:
        uncovered = _gather_into_dots(uncovered, len(ids))
    xy = territory.unprojected(uncovered.xy) if len(uncovered) else uncovered.xy
    columns = {"region_id": ids[uncovered.owner], "demand": uncovered.weight}
    return Layer("uncovered", columns, shapely.points(xy), territory.crs, "Point")


def _gather_into_dots(points: Cloud, region_count: int) -> Cloud:
    """Cluster points, and put each cluster's demand in each region on its most central point."""
    cluster_centres = Summariser(points)(GATHERED_DOTS).xy
    distance, cluster = cKDTree(cluster_centres).query(points.xy)
    _, dot = np.unique(cluster * region_count + points.owner, return_inverse=True)
    central = least_by(dot, distance)
    weight = sums_by(dot, points.weight, len(central))
    return Cloud(points.xy[central], weight, points.owner[central])
