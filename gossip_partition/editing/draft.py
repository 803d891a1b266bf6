"""A plan as it stands after some edits."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..arrays import Array

NOT_STORED = -1  # the stored row of a region that was added


@dataclass(frozen=True, eq=False)
class DraftRegions:
    """Arrays have a row for each region, and are never changed in place."""

    ids: Array  # its `region_id`
    names: Array
    polygons: Array  # in the result's CRS
    points: Array  # (regions, 2): its depot, in the result's CRS; NaN if it has none
    fixed: Array  # whether its depot stays where it is
    locked: Array  # whether edits and gossip must leave it alone
    touched: Array  # whether an edit has changed it since gossip last settled it
    totals: Array  # (regions, 1 + loads): its `demand`, and then its `loads`
    stored: Array  # its row among the stored regions, or `NOT_STORED`
    district: Array  # the number of its district: all 0 if the plan has none

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def has_depot(self) -> Array:
        return ~np.isnan(self.points[:, 0])

    @property
    def is_open(self) -> Array:
        """Whether a region may be redrawn around its depot."""
        return self.has_depot & ~self.locked

    @property
    def demand(self) -> Array:
        return self.totals[:, 0]

    @property
    def loads(self) -> Array:
        """(regions, loads): what the limits count."""
        return self.totals[:, 1:]

    def take(self, rows: Array) -> DraftRegions:
        return DraftRegions(*(getattr(self, field.name)[rows] for field in fields(self)))

    def changed(self, rows: Array | int | slice, **values: Any) -> DraftRegions:
        """Return the regions with other values in some rows."""
        columns = {name: getattr(self, name).copy() for name in values}
        for name, column in columns.items():
            column[rows] = values[name]
        return replace(self, **columns)


@dataclass(frozen=True, eq=False)
class Draft:
    regions: DraftRegions
    labels: Array  # (areas,): the `region_id` of each whole area; empty if the plan has none
    # What was given by hand, which gossip leaves where it is: ground, or whole areas by number.
    pinned: tuple[Any, ...] = ()

    def find_rows(self, region_ids: Array) -> Array:
        order = np.argsort(self.regions.ids)
        return order[self.regions.ids[order].searchsorted(region_ids)]

    def with_changed_regions(self, rows: Array | int | slice, **values: Any) -> Draft:
        """Return the draft with other values in some rows of its regions."""
        return replace(self, regions=self.regions.changed(rows, **values))
