"""What every space is asked, and what it answers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, sums_by
from .cloud import Cloud
from .history import History
from .limits import Bounds, Limits
from .objective import SQUARED, Objective


def _nothing() -> Array:
    return np.zeros(0, int)


class Start(NamedTuple):
    """Regions to improve on."""

    sites: Array  # the places of the first depots, fixed ones included; the others are to arrive
    polygons: Array  # one for each region, empty for a new one; then those of dropped regions


class Candidates(NamedTuple):
    """The only places for new depots."""

    xy: Array
    capacity: Array  # NaN where one has none


@dataclass(frozen=True)
class Problem:
    """A checked request. Depots are places of the space: (k, 2) points of the plane, or nodes."""

    count: int
    objective: Objective = SQUARED
    limits: Limits = Limits()
    fixed: Array = field(default_factory=_nothing)  # the first depots, which stay where they are
    connected: bool = False
    effort: str = "normal"
    seed: int = 0
    may_grow: bool = False  # the count follows from a cap, and may rise until that is met
    start: Start | None = None
    allotted: Bounds | None = None  # for a part of a larger problem, its regions' bounds there
    candidates: Candidates | None = None
    target: float | None = None  # the share to cover; the count is then only the fewest allowed
    labels: Array | None = None  # the region of each place of demand, where that is known
    pinned: Array = field(default_factory=_nothing)  # whole areas that keep their first region

    def bounds(self, totals: Array) -> Bounds:
        """Return what the engines steer the regions by, if they share these (loads,) totals."""
        bounds = self.allotted or self.limits.bounds(self.count, totals).narrowed(
            self.limits.margin
        )
        return bounds.shared(np.zeros(self.count, int), totals[None])

    @property
    def given(self) -> Array:
        """The depots whose first places are known, which come first."""
        return self.fixed if self.start is None else self.start.sites

    @property
    def chooses(self) -> bool:
        """Whether new depots are chosen on a table of costs."""
        return self.candidates is not None or self.objective.reach is not None

    @property
    def on_loads(self) -> bool:
        """Whether any limit counts the loads, if only the capacity of a candidate."""
        sized = self.candidates is not None and bool(np.isfinite(self.candidates.capacity).any())
        return self.limits.on_loads or sized

    @property
    def free(self) -> Array:
        """Which depots may move."""
        return np.arange(self.count) >= len(self.fixed)


@dataclass(frozen=True)
class Solution:
    """Regions and depots, in the solver's order."""

    depots: Array  # places of the space
    loads: Array  # (N, loads) as the solver weighed them
    history: History

    # On a graph, for each node. In a component with no demand and no depot: -1, and infinity.
    labels: Array = field(default_factory=_nothing)
    reach: Array = field(default_factory=_nothing)  # the shortest distance to its depot

    # On the map, where the space has one.
    polygons: Array = field(default_factory=_nothing)  # (N,) in the boundary's CRS
    sites: Array = field(default_factory=_nothing)  # (N, 2) the depots in the plane
    moved: Array = field(default_factory=_nothing)  # (N,) metres from each depot's ideal place
    members: Cloud = field(default_factory=Cloud.empty)  # the demand inside the polygons

    existing: int = 0  # of the first depots, against which the others' gain is measured
    chosen: Array = field(default_factory=_nothing)  # the others, among the problem's candidates
    bound: float | None = None  # no choice among those costs less

    @classmethod
    def drawn(
        cls, polygons: Array, sites: Array, moved: Array, members: Cloud, history: History
    ) -> Solution:
        """Return a solution of the plane, whose one load is the demand in its polygons."""
        loads = sums_by(members.owner, members.weight, len(sites))[:, None]
        return cls(sites, loads, history, _nothing(), _nothing(), polygons, sites, moved, members)

    @classmethod
    def joined(
        cls, parts: Sequence[Solution], regions: Sequence[Array], history: History
    ) -> Solution:
        """Return solutions of the plane as one, in which theirs are these `regions`."""
        order = np.argsort(np.concatenate(regions))
        polygons, sites, moved, loads = (
            np.concatenate([getattr(part, name) for part in parts])[order]
            for name in ("polygons", "sites", "moved", "loads")
        )
        members = Cloud.joined(
            [
                replace(part.members, owner=own[part.members.owner])
                for part, own in zip(parts, regions, strict=True)
            ]
        )
        return replace(cls.drawn(polygons, sites, moved, members, history), loads=loads)

    @property
    def demand(self) -> Array:
        """Each region's demand as it is drawn, which may differ a little from its load."""
        if not len(self.polygons):
            return self.loads[:, 0]
        return sums_by(self.members.owner, self.members.weight, len(self.polygons))
