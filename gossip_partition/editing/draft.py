"""A plan as it stands after some edits."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..arrays import Array


@dataclass(frozen=True, eq=False)
class Regions:
    """Arrays have a row for each region, and are never changed in place."""

    ids: Array
    names: Array
    polygons: Array  # in the result's CRS, as are the depots' `points`
    points: Array
    fixed: Array  # its depot stays where it is
    locked: Array
    touched: Array  # by an edit, since gossip last settled it
    held: Array  # (regions, 1 + loads): its demand, and then what the limits count
    stored: Array  # its row among the stored regions, or -1
    district: Array

    def take(self, rows: Array) -> Regions:
        return Regions(*(getattr(self, field.name)[rows] for field in fields(self)))

    def changed(self, rows: Array | int | slice, **values: Any) -> Regions:
        """Return the regions with other values in some rows."""
        columns = {name: getattr(self, name).copy() for name in values}
        for name, column in columns.items():
            column[rows] = values[name]
        return replace(self, **columns)


@dataclass(frozen=True, eq=False)
class Draft:
    regions: Regions
    labels: Array  # where areas are whole, each one's `region_id`
    # What was given by hand, which gossip leaves where it is: ground, or whole areas by number.
    pinned: tuple[Any, ...] = ()

    def rows(self, ids: Array) -> Array:
        order = np.argsort(self.regions.ids)
        return order[self.regions.ids[order].searchsorted(ids)]
