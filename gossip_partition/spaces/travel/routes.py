"""The quickest ways between a surface's clients and depots, whichever region they are in."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...gossip.graph.solve import find_centre
from ...model.detours import Detours
from ...model.network import Forest, Graph, induced, nearest
from ...model.objective import Objective
from ...model.solution import Solution
from .surface import Shares, Surface

REMOTE = 0.02  # of a region's clients: so many that are far out of the way do not sway its centre


class Routes:
    """Depots are nodes of the surface, each of which lies in one connected `component`."""

    def __init__(self, surface: Surface, component: Array) -> None:
        self.surface, self._component = surface, component
        self._node, self._leg = surface.clients.node, surface.clients.leg
        self._known: tuple[Array, Array, Array] | None = None
        self._searched: tuple[Array, Forest, Detours | None] | None = None

    def remember(self, found: Solution, quickest: bool) -> None:
        """Keep gossip's paths, which may be those to each node's `quickest` depot, for later."""
        self._known, size = (found.depots, found.labels, found.distances), len(self.surface.sites)
        if quickest:
            self._searched = (
                found.depots,
                Forest(found.distances[:size], np.zeros(0), found.labels),
                None,
            )

    def quickest(self, depots: Array, client: Array) -> tuple[Array, Array]:
        """Return the depot that each client reaches soonest, or -1, and the minutes or NaN."""
        reach, _, owner = self._forest(depots)
        return self._along(owner, reach, client)

    def minutes(self, depots: Array, client: Array, region: Array) -> Array:
        """Return the minutes of each client to the depot of its `region`; NaN with no way."""
        if self._known and self._known[0] is depots:
            owner, minutes = self._along(*self._known[1:], client)
        else:
            owner, minutes = self.quickest(depots, client)
        node, leg, other = self._node[client], self._leg[client], np.flatnonzero(owner != region)
        minutes[other] = np.nan
        for rows in self._by_region(depots, other, node, region):
            reach, _ = self._detours(depots).paths(depots[region[rows[0]]], node[rows])
            minutes[rows] = reach[node[rows]] + leg[rows]
        return minutes

    def _forest(self, depots: Array) -> Forest:
        if self._searched is None or self._searched[0] is not depots:
            self._searched = depots, nearest(self.surface.minutes, depots), None
        return self._searched[1]

    def _detours(self, depots: Array) -> Detours:
        forest = self._forest(depots)
        detours = (self._searched and self._searched[2]) or Detours(
            self.surface.minutes, forest.reach
        )
        self._searched = depots, forest, detours
        return detours

    def _along(self, owner: Array, reach: Array, client: Array) -> tuple[Array, Array]:
        node = self._node[client]
        owner = np.where(node >= 0, owner[node], -1)
        return owner, np.where(owner >= 0, reach[node] + self._leg[client], np.nan)

    def centres(
        self,
        depots: Array,
        free: Array,
        shares: Shares,
        homes: Array,
        objective: Objective,
        feedback: Feedback,
    ) -> Array:
        """Return the depots with each `free` one at a better site, whose home is its region."""
        detours = self._detours(depots)
        surface, depots, (client, region, demand) = self.surface, depots.copy(), shares
        node, homes = self._node[client], homes.copy()
        homes[depots] = -1
        for rows in self._by_region(
            depots, np.flatnonzero(free[region] & (demand > 0)), node, region
        ):
            own = region[rows[0]]
            reach, parent = detours.paths(
                depots[own], node[rows], spare=0 if objective.largest else REMOTE
            )
            near, rows = np.flatnonzero(np.isfinite(reach)), rows[np.isfinite(reach[node[rows]])]
            if not surface.directed:  # else the ways back are needed too
                near = _on_paths(
                    near, parent, np.r_[node[rows], near[homes[near] == own], depots[own]]
                )
            start = np.searchsorted(near, depots[[own]])
            held = sums_by(np.searchsorted(near, node[rows]), demand[rows], len(near))
            graph = Graph(
                induced(surface.minutes, near), held, held, homes[near] == own, surface.directed
            )
            held *= graph.component == graph.component[start]
            depots[own] = near[find_centre(graph, int(start[0]), objective, feedback.part(1, 1))]
        return depots

    def _by_region(self, depots: Array, rows: Array, node: Array, region: Array) -> Iterator[Array]:
        """Yield, region by region, those of `rows` that have a way to its depot."""
        part = self._component
        rows = rows[(node[rows] >= 0) & (part[node[rows]] == part[depots[region[rows]]])]
        rows = rows[np.argsort(region[rows], kind="stable")]
        return filter(len, np.split(rows, np.flatnonzero(np.diff(region[rows])) + 1))


def _on_paths(nodes: Array, parent: Array, ends: Array) -> Array:
    """Return those of `nodes`, ascending, that lie on the paths to `ends`."""
    parent, on_path = np.searchsorted(nodes, parent[nodes]), np.zeros(len(nodes), bool)
    on_path[np.searchsorted(nodes, ends)] = True
    while True:
        on_path[parent[on_path]] = True
        if np.array_equal(farther := parent[parent], parent):
            return nodes[on_path]
        parent = farther
