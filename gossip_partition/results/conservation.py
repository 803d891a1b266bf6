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


def require_conserved(
    territory: Territory, total: float, polygons: Array, figures: Figures
) -> None:
    """Raise `InputError` unless regions share out a territory and its `total` demand."""
    area_km2 = _area_km2(territory)
    # Areas as drawn pass through no projection, so a fault in measuring cannot hide in both sums.
    drawn_km2 = area_km2 * shapely.area(polygons).sum() / territory.shape.area
    for found_km2 in (drawn_km2, figures.area_km2.sum()):
        _require(territory, "an area in km²", found_km2, area_km2)
    _require(territory, "a demand", figures.demand.sum(), total)


def require_accounted(
    whole: Territory, total: float, figures: Figures, gaps: Layer, overlaps: Layer
) -> None:
    """As `require_conserved`, for regions that may leave `gaps` and have `overlaps`."""
    for what, field, found, given in (
        ("an area in km²", "area_km2", figures.area_km2, _area_km2(whole)),
        ("a demand", "demand", figures.demand, total),
    ):
        missed, repeated = (layer.columns[field].sum() for layer in (gaps, overlaps))
        _require(whole, what, found.sum(), given, missed, repeated)


def require_covering(whole: Territory, total: float, districts: Sequence[Figures]) -> None:
    """As `require_conserved`, for the plans of districts, which may overlap."""
    area_km2, demand = np.sum([(each.area_km2.sum(), each.demand.sum()) for each in districts], 0)
    _require(whole, "an area in km²", area_km2, _area_km2(whole), more=np.inf)
    _require(whole, "a demand", demand, total, more=np.inf)


def _area_km2(territory: Territory) -> float:
    return float(territory.areas_km2(np.array([territory.shape]))[0])


def _require(
    territory: Territory, what: str, found: float, given: float, less: float = 0, more: float = 0
) -> None:
    if not given * (1 - TOLERANCE) - less <= found <= given * (1 + TOLERANCE) + more:
        raise InputError(
            f"The regions add up to {what} of {amount(found)}, but '{territory.name}' has"
            f" {amount(given)}, so no result was written. This is a fault of Gossip Territories:"
            " please report it with the inputs. Snapping them to a fine grid may avoid it."
        )
