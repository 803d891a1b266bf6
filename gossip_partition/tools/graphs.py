"""What `travel` and `group` share: their regions as the layers that every tool returns."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..data import Layer
from ..gossip.settle import History
from ..ground.depots import Depots
from ..ground.territory import Territory
from ..results import tables


def points_per_region(count: int) -> int:
    """Return how many points stand for a region's demand when its distances are measured."""
    return int(np.clip(200_000 / count, 50, 5000))


def region_ids(sites: Array) -> Array:
    """Return each region's number, by the place of its depot in the plane."""
    return np.argsort(tables.reading_order(sites)).astype(np.int64) + 1


def result_layers(
    territory: Territory,
    ids: Array,
    polygons: Array,
    columns: dict[str, Array],
    points: Array,
    moved_m: Array,
    existing: Depots,
    history: History,
) -> dict[str, Layer]:
    """Return `regions`, `depots` and `history`. Depot `points` are in the boundary's CRS."""
    rows = np.arange(len(ids))
    fixed, order, crs = rows < len(existing), np.argsort(ids), territory.crs
    depots = tables.depot_layer(ids, points, crs, columns["demand"], fixed, moved_m)
    layers = (
        tables.region_layer(ids, polygons, crs, columns).take(order),
        tables.with_attributes(depots, existing.layer, np.where(fixed, rows, -1)).take(order),
        tables.history_layer([history]),
    )
    return {layer.name: layer for layer in layers}
