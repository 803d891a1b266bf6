"""The guard on every result: its regions add up to the ground and the demand that were given."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from ..arrays import Array
from ..errors import InputError
from ..feedback import amount
from ..geometry.territory import Territory
from ..model.data import Layer
from ..spaces.figures import Figures

# Of the whole. Outlines that are cut at other places project a little differently, and hairline
# slivers are dropped: both stay far below this.
TOLERANCE = 1e-4

# What the message calls each sum.
AN_AREA = "an area in km²"
A_DEMAND = "a demand"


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
            f" {amount(expected)}, so no result was written. This is a fault of Gossip Territories:"
            " please report it with the inputs. Snapping them to a fine grid may avoid it."
        )
