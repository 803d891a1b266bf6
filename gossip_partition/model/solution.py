"""What solvers answer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array, sums_by
from .cloud import Cloud
from .history import History


def _nothing() -> Array:
    return np.zeros(0, int)


@dataclass(frozen=True)
class Solution:
    """Regions and depots, in the solver's order."""

    depots: Array  # places of the space: points of the plane, or nodes
    loads: Array  # (N, loads) as the solver weighed them
    history: History

    # On a graph, for each node. In a component with no demand and no depot: -1, and infinity.
    labels: Array = field(default_factory=_nothing)
    distances: Array = field(default_factory=_nothing)  # the shortest, to its depot

    # On the map, where the space has one.
    polygons: Array = field(default_factory=_nothing)  # (N,) in the boundary's CRS
    sites: Array = field(default_factory=_nothing)  # (N, 2) the depots in the plane
    moved: Array = field(default_factory=_nothing)  # (N,) metres from each depot's ideal place
    prices: Array | None = None  # (N,) in m², if the polygons are a power diagram of the sites
    members: Cloud = field(default_factory=Cloud.empty)  # the demand inside the polygons
    # Regions that have no depot. Their `sites` only mark their middles, and a graph's `depots`
    # leave them out.
    unserved: Array = field(default_factory=_nothing)

    existing: int = 0  # of the first depots, against which the others' gain is measured
    chosen: Array = field(default_factory=_nothing)  # the others, among the problem's candidates
    bound: float | None = None  # no choice among those costs less

    @classmethod
    def drawn(
        cls, polygons: Array, sites: Array, moved: Array, members: Cloud, history: History
    ) -> Solution:
        """Return a solution of the plane, whose one load is the demand in its polygons."""
        loads = sums_by(members.owner, members.weight, len(sites))[:, None]
        return cls(
            sites, loads, history, polygons=polygons, sites=sites, moved=moved, members=members
        )

    @classmethod
    def joined(
        cls, parts: Sequence[Solution], regions: Sequence[Array], history: History
    ) -> Solution:
        """Return solutions of the plane as one, in which theirs are these `regions`."""
        order = np.argsort(np.concatenate(regions))
        members = [
            replace(part.members, owner=numbers[part.members.owner])
            for part, numbers in zip(parts, regions, strict=True)
        ]
        sites = np.concatenate([part.sites for part in parts])[order]
        return cls(
            depots=sites,
            loads=np.concatenate([part.loads for part in parts])[order],
            history=history,
            polygons=np.concatenate([part.polygons for part in parts])[order],
            sites=sites,
            moved=np.concatenate([part.moved for part in parts])[order],
            members=Cloud.joined(members),
        )

    @property
    def demand(self) -> Array:
        """Each region's demand as it is drawn, which may differ a little from its load."""
        if not len(self.polygons):
            return self.loads[:, 0]
        return sums_by(self.members.owner, self.members.weight, len(self.polygons))

    @property
    def has_depot(self) -> Array:
        """Whether each region that is drawn has a depot."""
        return ~np.isin(np.arange(len(self.polygons)), self.unserved)

    def forked(self) -> Solution:
        """Return the solution with its own copy of the history, for a solver to go on with."""
        return replace(self, history=replace(self.history, steps=[*self.history.steps]))
