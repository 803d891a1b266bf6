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
from ..model.data import Layer
from ..model.objective import Objective
from ..spaces.figures import Figures, Reach

MOST_DOTS, DOTS = 20_000, 5000  # demand out of reach at more places is gathered into about so many


def gains_table(
    figures: Figures, regions: Layer, depots: Layer, new: Array, reach: Reach | None
) -> Layer:
    """Return what each `new` depot does for its own region, against the nearest existing ones."""
    unit, count = "m" if figures.minutes is None else "min", len(new)
    after, before = figures.minutes or figures.metres, figures.old_minutes or figures.old_metres
    mean, old = (each.means(unit, count)[f"mean_{unit}"] for each in (after, before or after))
    columns = {
        "region_id": depots.columns["region_id"],
        "name": column(regions, "name"),
        "lon": column(depots, "lon"),
        "lat": column(depots, "lat"),
        "demand": figures.demand,
        "old_mean_m" if unit == "m" else "old_min": old,
        f"mean_{unit}": mean,
        f"saved_{unit}": (old - mean) * figures.demand / figures.demand.sum(),
    }
    if reach is not None:
        now, then = _within(figures, reach)
        columns["reached"] = now - then
    return Layer("gains", columns).take(new)


def before_summary(figures: Figures, reach: Reach | None) -> dict[str, Any]:
    """Return the figures with the existing depots alone."""
    summary = {}
    for key, unit, trips in (
        ("old_mean_m", "m", figures.old_metres),
        ("old_min", "min", figures.old_minutes),
    ):
        if trips is not None:
            summary[key] = float(trips.pooled().means(unit, 1)[f"mean_{unit}"][0])
    if reach is not None:
        summary["old_cover"] = float(_within(figures, reach)[1].sum() / figures.demand.sum())
    return summary


def _within(figures: Figures, reach: Reach) -> list[Array]:
    """Return each region's demand within reach of its depot, and of an existing one."""
    by_time, count = reach.unit == "min", len(figures.demand)
    both = (
        (figures.minutes, figures.old_minutes) if by_time else (figures.metres, figures.old_metres)
    )
    return [np.zeros(count) if each is None else each.within(reach.length, count) for each in both]


def joined_bound(
    bounds: Sequence[float | None], sets: Sequence[Figures], objective: Objective
) -> float | None:
    """Return the bound on the cost of several districts, if each that has demand has one."""
    weights = np.array([figures.costed(objective) for figures in sets])
    known = np.array(bounds, float)[weights > 0]
    if np.isnan(known).any():
        return None
    return float(
        known.max() if objective.largest else np.average(known, weights=weights[weights > 0])
    )


def bound_summary(bound: float | None, figures: Figures) -> dict[str, float | None]:
    """Return the best that any choice could do, and the most by which this one can miss that.

    For coverage the bound is on the share covered, and else on the cost.
    """
    if bound is None or (bound > figures.cost * (1 + 1e-6) + 1e-12):  # some demand has no trip
        return {"bound": None, "gap": None}
    bound = min(bound, figures.cost)
    if figures.uncovered is not None:
        return {
            "bound": 1 - bound,
            "gap": (figures.cost - bound) / (1 - bound) if bound < 1 else 0.0,
        }
    return {
        "bound": bound,
        "gap": figures.cost / bound - 1 if bound > 0 else None if figures.cost else 0.0,
    }


def uncovered_layer(territory: Territory, figures: Figures, ids: Array) -> dict[str, Layer]:
    """Return the demand that is out of reach as points, if coverage was the objective."""
    left = figures.uncovered
    if left is None:
        return {}
    xy, weight, region = left.xy, left.weight, left.owner
    if len(left) > MOST_DOTS:
        metres, dot = cKDTree(Summariser(left)(DOTS).xy).query(xy)
        dot = np.unique(dot * len(ids) + region, return_inverse=True)[1]
        middle = least_by(dot, metres)
        xy, weight, region = xy[middle], sums_by(dot, weight, len(middle)), region[middle]
    points = shapely.points(territory.unprojected(xy) if len(xy) else xy)
    columns = {"region_id": ids[region], "demand": weight}
    return {"uncovered": Layer("uncovered", columns, points, territory.crs, "Point")}
