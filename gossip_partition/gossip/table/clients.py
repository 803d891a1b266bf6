"""A problem in whole clients."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...arrays import Array, sums_by
from ...location.trips import Trips
from ...model.limits import EQUAL, Bounds
from ...model.objective import Objective


class Split(NamedTuple):
    """Regions of whole clients."""

    labels: Array  # each client's region
    depots: Array  # each region's site


@dataclass(frozen=True, eq=False)
class Clients:
    """What is to be shared out, and among which regions. Arrays have a row for each client."""

    trips: Trips
    demand: Array
    loads: Array  # (clients, loads)
    edges: Array  # (2, e) clients that are neighbours
    objective: Objective
    bounds: Bounds
    free: Array  # (regions,) which depots may change site
    connected: bool
    # The clients that the first regions must keep.
    homes: Array = field(default_factory=lambda: np.zeros(0, int))
    pinned: Array = field(default_factory=lambda: np.zeros(0, int))  # clients that stay as they are
    # Of each site, the most that it holds: infinite if the bounds say all, and 0 if it is barred.
    room: Array | None = None
    tidy: bool = False  # short borders are worth some cost

    def __len__(self) -> int:
        return len(self.demand)

    def miss(self, split: Split) -> float:
        """Return the most that a load is outside its bounds, as a share of its target."""
        return self.bounds.miss(sums_by(split.labels, self.loads, len(self.free)), EQUAL)[1]

    def cost(self, split: Split) -> float:
        trips = self.trips.between(np.arange(len(self)), split.depots[split.labels])
        return self.objective.total(trips, self.demand)
