"""The guard on every result: its regions add up to the ground and the demand that were given."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from ..arrays import Array, sums_by
from ..errors import InputError
from ..feedback import amount
from ..geometry.territory import Territory
from ..inputs.demand_layer import Features
from ..model.data import Layer
from ..spaces.figures import Figures
from .assignments import Membership

# Of the whole. Outlines that are cut at other places project a little differently, and hairline
# slivers are dropped: both stay far below this.
TOLERANCE = 1e-4
POINT_TOLERANCE = 1e-9  # of the whole: points are only added up, so not one may be astray

# What the message calls each sum.
AN_AREA = "an area in km²"
A_DEMAND = "a demand"
OUR_FAULT = (
    "so no result was written. This is a fault of Gossip Territories: please report it with the"
    " inputs. Snapping them to a fine grid may avoid it."
)


def require_conserved(
    territory: Territory, total: float, polygons: Array, figures: Figures
) -> None:
    """Raise `InputError` unless regions share out a territory and its `total` demand."""
    area_km2 = _area_km2(territory)
    # Areas as drawn pass through no projection, so a fault in measuring cannot hide in both sums.
    drawn_km2 = area_km2 * shapely.area(polygons).sum() / territory.shape.area
    _require_sum(territory, AN_AREA, drawn_km2, area_km2)
    _require_sum(territory, AN_AREA, figures.area_km2.sum(), area_km2)
    _require_sum(territory, A_DEMAND, figures.demand.sum(), total)


def require_accounted(
    whole: Territory, total: float, figures: Figures, gaps: Layer, overlaps: Layer
) -> None:
    """As `require_conserved`, for regions that may leave `gaps` and have `overlaps`."""
    _require_sum(
        whole,
        AN_AREA,
        figures.area_km2.sum(),
        _area_km2(whole),
        may_lack=gaps.columns["area_km2"].sum(),
        may_exceed=overlaps.columns["area_km2"].sum(),
    )
    _require_sum(
        whole,
        A_DEMAND,
        figures.demand.sum(),
        total,
        may_lack=gaps.columns["demand"].sum(),
        may_exceed=overlaps.columns["demand"].sum(),
    )


def require_covering(whole: Territory, total: float, districts: Sequence[Figures]) -> None:
    """As `require_conserved`, for the plans of districts, which may overlap."""
    area_km2 = sum(figures.area_km2.sum() for figures in districts)
    _require_sum(whole, AN_AREA, area_km2, _area_km2(whole), may_exceed=np.inf)
    demand = sum(figures.demand.sum() for figures in districts)
    _require_sum(whole, A_DEMAND, demand, total, may_exceed=np.inf)


def require_listed_as_counted(
    features: Features, membership: Membership, ids: Array, figures: Figures
) -> None:
    """Raise `InputError` unless each region's demand is that of the features listed with it.

    A feature that lies in several regions is listed with one, and may count in each.
    """
    are_polygons = features.layer.geometry_type == "MultiPolygon"
    feature, region, share = membership.matches
    weight = features.weight[feature]
    is_listed_whole = (membership.region[feature] == region) & (share > 1 - POINT_TOLERANCE)
    listed = sums_by(region, weight * is_listed_whole, len(ids))
    most = sums_by(region, weight, len(ids))
    if are_polygons and features.nearby:  # ground outside counts wherever the shore is nearest
        most[:] = np.inf
    slack = (TOLERANCE if are_polygons else POINT_TOLERANCE) * figures.demand.sum()
    astray = np.flatnonzero((figures.demand < listed - slack) | (figures.demand > most + slack))
    if len(astray):
        row = astray[0]
        raise InputError(
            f"Region {ids[row]} counts a demand of {amount(figures.demand[row])}, but the features"
            f" of '{features.layer.name}' that are listed with it add up to {amount(listed[row])},"
            f" {OUR_FAULT}"
        )


def _area_km2(territory: Territory) -> float:
    return float(territory.areas_km2(np.array([territory.shape]))[0])


def _require_sum(
    territory: Territory,
    what: str,
    actual: float,
    expected: float,
    may_lack: float = 0,
    may_exceed: float = 0,
) -> None:
    """Raise `InputError` unless the regions' `actual` sum is the territory's `expected` one."""
    least = expected * (1 - TOLERANCE) - may_lack
    most = expected * (1 + TOLERANCE) + may_exceed
    if not least <= actual <= most:
        raise InputError(
            f"The regions add up to {what} of {amount(actual)}, but '{territory.name}' has"
            f" {amount(expected)}, {OUR_FAULT}"
        )
