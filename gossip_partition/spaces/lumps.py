"""Whole points, areas or cells that are too large for the limits."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, sums_by
from ..demand.base import Demand
from ..errors import InputError, LimitsError
from ..feedback import amount
from ..model.limits import ROUNDING, Limits
from ..model.wholes import Wholes
from ..naming import name_option


def list_whole_points(demand: Demand, polygons: Array) -> Wholes | None:
    """Return the distinct places of the loads in some regions, if all of these lie at points."""
    layers = demand.loads or [demand]
    if not all(layer.discrete for layer in layers):
        return None
    clouds = [layer.sample(1, polygons) for layer in layers]
    keys = np.vstack([np.column_stack([cloud.xy, cloud.owner]) for cloud in clouds])
    places, place = np.unique(keys, axis=0, return_inverse=True)
    places_by_load = np.split(place.ravel(), np.cumsum([len(cloud) for cloud in clouds])[:-1])
    loads = [
        sums_by(own_places, cloud.weight, len(places))
        for own_places, cloud in zip(places_by_load, clouds, strict=True)
    ]
    return Wholes("demand point", np.column_stack(loads), region=places[:, 2].astype(int))


def require_divisible(loads: Array, unit: str, limits: Limits, count: int, may_grow: bool) -> None:
    """Refuse limits under which one `unit` fits in no region. `loads` are (units, loads)."""
    largest = loads.max(axis=0)
    bounds = limits.bounds(count, loads.sum(axis=0))
    names = [f" of '{name}'" for name in limits.loads] or [""]
    cap = bounds.cap.max()
    if may_grow and limits.cap:  # a new region may hold more than any existing depot
        cap = max(cap, limits.cap)
    if largest[0] > cap * (1 + ROUNDING):
        limit = "the largest demand" if cap == limits.cap else "the largest capacity"
        raise InputError(
            f"One {unit} alone holds {amount(largest[0])}{names[0]}, over {limit} of {amount(cap)},"
            f" and cannot be split: raise {name_option('max_demand', 'the largest demand')}."
        )
    if not limits.tolerance:
        return
    uppers = bounds.upper.max(axis=0)
    targets = bounds.target.max(axis=0)
    for name, size, upper, target in zip(names, largest, uppers, targets, strict=False):
        if size > upper * (1 + ROUNDING):
            raise LimitsError(
                f"One {unit} alone holds {amount(size)}{name} and cannot be split, but each of"
                f" {count:,} regions may hold at most {amount(upper)}: ask for fewer, or"
                f" raise {name_option('balance_within', 'the tolerance')} to"
                f" {size / target - 1 + 5e-4:.3f}."
            )


def describe_lumps(loads: Array, unit: str, count: int) -> str:
    """Return a sentence on how coarsely the loads can be shared among so many regions."""
    share = loads.max(axis=0) / (loads.sum(axis=0) + 1e-300) * count
    return (
        f"Each {unit} goes whole to one region, and the largest holds {share.max():.1%} of a mean"
        " region's load."
    )
