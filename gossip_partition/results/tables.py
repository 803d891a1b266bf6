"""The layers that every partitioning tool returns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ..arrays import Array
from ..data import Crs, Layer
from ..gossip.settle import History


def reading_order(xy: Array) -> Array:
    """Return the order of points as a page is read: in rows from the north, each from the west."""
    width, height = np.ptp(xy, axis=0) + 1e-9
    rows = int(np.clip(round((len(xy) * height / width) ** 0.5), 1, len(xy)))
    row = np.empty(len(xy), int)
    row[np.argsort(-xy[:, 1], kind="stable")] = np.arange(len(xy)) * rows // len(xy)
    return np.lexsort((xy[:, 0], row))


def region_layer(ids: Array, polygons: Array, crs: Crs, columns: dict[str, Array]) -> Layer:
    return Layer("regions", {"region_id": ids, **columns}, polygons, crs, "MultiPolygon")


def depot_layer(
    ids: Array, points: Array, crs: Crs, demand: Array, fixed: Array, moved_m: Array
) -> Layer:
    columns = {"region_id": ids, "demand": demand, "fixed": fixed, "moved_m": moved_m}
    return Layer("depots", columns, shapely.points(points), crs, "Point")


def history_layer(histories: Sequence[History]) -> Layer:
    """Return one row for each sweep of each run."""
    columns = {
        "sweep": np.concatenate([np.arange(1, len(run.cost) + 1) for run in histories]),
        "cost": np.concatenate([run.cost for run in histories]),
        "shift_m": np.concatenate([run.shift for run in histories]),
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


def picked(values: Array, rows: Array) -> Array:
    """Return these rows of a column, with NULL where a row is -1."""
    if not len(values):
        return np.ma.masked_all(len(rows), values.dtype)
    return values[rows] if (rows >= 0).all() else np.ma.masked_where(rows < 0, values[rows])
