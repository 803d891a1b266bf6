"""Demand that lies at points, place by place."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..demand.base import Demand
from ..model.cloud import Cloud


def places_of(demand: Demand) -> tuple[Cloud, Array] | None:
    """Return the distinct places of the demand and their loads, if all of these lie at points."""
    if not all(each.discrete for each in (demand, *demand.loads)):
        return None
    clouds = [each.sample(1) for each in (demand, *demand.loads)]
    every = Cloud.joined([replace(cloud, owner=cloud.owner + k) for k, cloud in enumerate(clouds)])
    _, first, place = np.unique(every.xy.round(4) @ [1, 1j], return_index=True, return_inverse=True)
    held = np.bincount(place * len(clouds) + every.owner, every.weight, len(first) * len(clouds))
    held = held.reshape(len(first), -1)
    weight = np.maximum(held[:, 0], 1e-30 * held[:, 0].max())
    return Cloud.whole(every.xy[first], weight), held[:, 1:] if demand.loads else held
