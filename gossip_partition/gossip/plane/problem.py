"""What the planar solver is asked, and what it answers."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array, sums_by
from ...demand.base import Demand
from ...geometry.territory import Territory
from ...model.cloud import Cloud
from ...model.limits import Quota
from ..settle import History
from .objectives import Objective, Squared


@dataclass(frozen=True)
class Problem:
    territory: Territory
    demand: Demand
    count: int
    objective: Objective = field(default_factory=Squared)
    quota: Quota = Quota()
    fixed: Array = field(default_factory=lambda: np.zeros((0, 2)))  # the first depots, in the plane
    connected: bool = False
    effort: str = "normal"
    start: Array | None = None  # every depot's first place, instead of a search for one

    @property
    def free(self) -> Array:
        """Which depots may move."""
        return np.arange(self.count) >= len(self.fixed)

    @property
    def frame(self) -> Array:
        """A box around the territory and its depots: west, south, east, north."""
        corners = np.vstack([self.territory.frame.reshape(2, 2), self.fixed - 1, self.fixed + 1])
        return np.r_[corners.min(axis=0), corners.max(axis=0)]

    def centres(self, members: Cloud, sites: Array, steps: int = 3) -> tuple[Array, Array]:
        """Return the depots with the free ones at their centres, and how far from ideal each is."""
        ideal = np.where(self.free[:, None], self.objective.centres(members, sites, steps), sites)
        sites = np.where(self.free[:, None], self.territory.nearest(ideal), sites)
        return sites, np.hypot(*(sites - ideal).T)


@dataclass(frozen=True)
class Plan:
    """Regions and depots, in the solver's order."""

    polygons: Array  # (N,) in the boundary's CRS
    sites: Array  # (N, 2) in the plane
    moved: Array  # (N,) metres from each depot's ideal place, where that is not in the territory
    members: Cloud  # the regions' true demand
    history: History

    @property
    def demand(self) -> Array:
        return sums_by(self.members.owner, self.members.weight, len(self.sites))


def points_each(count: int) -> int:
    """Return how many points should stand for each of `count` regions' demand."""
    return int(np.clip(1_500_000 / count, 200, max(700, 40_000 / count)))
