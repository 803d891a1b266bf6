"""The layers that every partitioning tool returns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..arrays import Array, reading_order
from ..gossip.settle import History
from ..model.data import Crs, Layer, picked


class Sites(NamedTuple):
    """Each region's depot."""

    points: Array  # in the boundary's CRS
    moved_m: Array
    existing: Layer
    rows: Array  # in `existing`, or -1 for a new depot


def ids_by_place(xy: Array) -> Array:
    """Return the number, from 1, of each region whose depot is at these points of the plane."""
    return np.argsort(reading_order(xy)).astype(np.int64) + 1


def new_layers(
    ids: Array, polygons: Array, crs: Crs, columns: dict[str, Array], depots: Sites, history: Layer
) -> dict[str, Layer]:
    """Return `regions`, `depots` and `history` for regions that a tool has made, in id order."""
    order, fixed = np.argsort(ids), depots.rows >= 0
    points = depot_layer(ids, depots.points, crs, columns["demand"], fixed, depots.moved_m)
    if "district" in columns:
        points.columns["district"] = columns["district"]
    return {
        "regions": region_layer(ids, polygons, crs, columns).take(order),
        "depots": with_attributes(points, depots.existing, depots.rows).take(order),
        "history": history,
    }


def region_layer(ids: Array, polygons: Array, crs: Crs, columns: dict[str, Array]) -> Layer:
    return Layer("regions", {"region_id": ids, **columns}, polygons, crs, "MultiPolygon")


def depot_layer(
    ids: Array, points: Array, crs: Crs, demand: Array, fixed: Array, moved_m: Array
) -> Layer:
    columns = {"region_id": ids, "demand": demand, "fixed": fixed, "moved_m": moved_m}
    return Layer("depots", columns, shapely.points(points), crs, "Point")


def history_layer(histories: Sequence[History], shift: str = "shift_m") -> Layer:
    """Return one row for each sweep of each run."""
    columns = {
        "sweep": np.concatenate([np.arange(1, len(run.cost) + 1) for run in histories]),
        "cost": np.concatenate([run.cost for run in histories]),
        shift: np.concatenate([run.shift for run in histories]),
        "exchanges": np.concatenate([run.exchanges for run in histories]).astype(np.int64),
    }
    return Layer("history", columns)


def gossip_summary(histories: Sequence[History]) -> dict[str, Any]:
    """Return how much gossip there was, and why it stopped."""
    least_settled = min(histories, key=lambda run: run.converged)
    return {
        "sweeps": sum(len(run.cost) for run in histories),
        "exchanges": sum(sum(run.exchanges) for run in histories),
        "converged": least_settled.converged,
        "stopped": least_settled.stopped,
    }


def with_attributes(layer: Layer, source: Layer, rows: Array) -> Layer:
    """Add the user's columns to a result, from these `rows` of `source`; NULL where a row is -1.

    A column whose name the result already has gets a number after it.
    """
    columns = dict(layer.columns)
    for name, values in source.columns.items():
        taken = {known.lower() for known in (*columns, *source.columns)}
        clashes = name.lower() in {known.lower() for known in columns}
        number = 0
        free = name
        while clashes and free.lower() in taken:
            number += 1
            free = f"{name[:8]}_{number}"
        columns[free] = picked(values, rows)
    return Layer(layer.name, columns, layer.geometries, layer.crs, layer.geometry_type)
