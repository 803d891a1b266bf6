"""What gossip on whole clients is asked, and what it answers."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...arrays import Array, sums_by
from ...location.client_table import ClientTable
from ...model.limits import EQUAL, Bounds, Shortfall

TENSION = 0.7  # the usual one, where borders would else fray: on small cells, or with several loads


class Split(NamedTuple):
    """Regions of whole clients."""

    labels: Array  # (clients,) each one's region
    depots: Array  # (regions,) each one's site


@dataclass(frozen=True, eq=False)
class TableTask:
    """Share a table's clients among regions, within their bounds."""

    table: ClientTable
    bounds: Bounds
    free: Array  # (regions,) which depots may change site
    connected: bool  # each region stays in one piece of neighbouring clients
    # For each of the first regions, the client that it must keep.
    homes: Array = field(default_factory=lambda: np.zeros(0, int))
    pinned: Array = field(default_factory=lambda: np.zeros(0, int))  # clients that stay as they are
    # (sites,) the most of the first load at each: infinite if the bounds say all, 0 if barred.
    room: Array | None = None
    # Of a mean client's cost, for an edge between regions: more buys shorter borders with trips.
    tension: float = 0.0
    equal: float = EQUAL  # of its target: a load that must be exact may be off by so much

    @property
    def count(self) -> int:
        """The number of regions."""
        return len(self.free)

    def region_loads(self, split: Split) -> Array:
        """Return what each region holds, (regions, loads)."""
        return sums_by(split.labels, self.table.loads, self.count)

    def shortfall(self, split: Split) -> Shortfall:
        return self.bounds.shortfall(self.region_loads(split), self.equal)

    def cost(self, split: Split) -> float:
        """Return the objective, in the user's units."""
        return self.table.mean_cost(split.depots[split.labels])
