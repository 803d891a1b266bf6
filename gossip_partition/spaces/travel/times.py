"""The quickest ways between a surface's clients and depots, whichever region they are in."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...gossip.graph.solve import find_centre
from ...model.detours import Detours
from ...model.network import Forest, Graph, induce_subgraph, nearest
from ...model.objective import Objective
from ...model.solution import Solution
from .surface import Shares, Surface

REMOTE = 0.02  # of a region's clients: so many that are far out of the way do not sway its centre


class _Assignment(NamedTuple):
    """The region that gossip gave each node, and the minutes from its depot."""

    depots: Array
    labels: Array
    minutes: Array


@dataclass
class _LastSearch:
    """The paths from each node to the quickest of some depots."""

    depots: Array
    forest: Forest
    detours: Detours | None = None  # made when it is first needed


class TravelTimes:
    """Depots are nodes of the surface, each of which lies in one connected `component`.

    A search is reused for as long as the very same array of depots is given.
    """

    def __init__(self, surface: Surface, component: Array) -> None:
        self.surface, self._component = surface, component
        self._node, self._leg = surface.clients.node, surface.clients.leg
        self._assignment: _Assignment | None = None
        self._last_search: _LastSearch | None = None

    def remember(self, solution: Solution, quickest: bool) -> None:
        """Keep gossip's paths, which may be those to each node's `quickest` depot, for later."""
        self._assignment = _Assignment(solution.depots, solution.labels, solution.distances)
        if quickest:
            without_leaves = solution.distances[: len(self.surface.sites)]
            forest = Forest(without_leaves, parent=np.zeros(0), owner=solution.labels)
            self._last_search = _LastSearch(solution.depots, forest)

    def quickest(self, depots: Array, client: Array) -> tuple[Array, Array]:
        """Return the depot that each client reaches soonest, or -1, and the minutes or NaN."""
        minutes, _, owner = self._search_from(depots).forest
        return self._extend_to_clients(owner, minutes, client)

    def minutes(self, depots: Array, client: Array, region: Array) -> Array:
        """Return the minutes of each client to the depot of its `region`; NaN with no way."""
        known = self._assignment
        if known is not None and known.depots is depots:
            owner, minutes = self._extend_to_clients(known.labels, known.minutes, client)
        else:
            owner, minutes = self.quickest(depots, client)
        # Those in any other region need a search from its depot.
        elsewhere = np.flatnonzero(owner != region)
        minutes[elsewhere] = np.nan
        node = self._node[client]
        leg = self._leg[client]
        for rows in self._group_by_region(depots, elsewhere, node, region):
            depot = depots[region[rows[0]]]
            node_minutes, _ = self._prepare_detours(depots).paths(depot, node[rows])
            minutes[rows] = node_minutes[node[rows]] + leg[rows]
        return minutes

    def centres(
        self,
        depots: Array,
        free: Array,
        shares: Shares,
        site_region: Array,
        objective: Objective,
        feedback: Feedback,
    ) -> Array:
        """Return the depots with each `free` one moved to a better site in its own region.

        `site_region` is the region that each node lies in, or -1 if it is no site.
        """
        detours = self._prepare_detours(depots)
        depots = depots.copy()
        site_region = site_region.copy()
        site_region[depots] = -1
        node = self._node[shares.client]
        spare = 0 if objective.largest else REMOTE
        in_free_region = np.flatnonzero(free[shares.region] & (shares.demand > 0))
        for rows in self._group_by_region(depots, in_free_region, node, shares.region):
            region = shares.region[rows[0]]
            minutes, parent = detours.paths(depots[region], node[rows], spare=spare)
            rows = rows[np.isfinite(minutes[node[rows]])]
            nearby = np.flatnonzero(np.isfinite(minutes))
            if not self.surface.directed:  # else the ways back are needed too
                sites = nearby[site_region[nearby] == region]
                ends = np.r_[node[rows], sites, depots[region]]
                nearby = _keep_nodes_on_paths(nearby, parent, ends)
            demand = sums_by(np.searchsorted(nearby, node[rows]), shares.demand[rows], len(nearby))
            graph = Graph(
                lengths=induce_subgraph(self.surface.minutes, nearby),
                demand=demand,
                load=demand,
                sites=site_region[nearby] == region,
                directed=self.surface.directed,
            )
            start = np.searchsorted(nearby, depots[[region]])
            demand[graph.component != graph.component[start]] = 0  # in the graph too
            centre = find_centre(graph, int(start[0]), objective, feedback.part(1, 1))
            depots[region] = nearby[centre]
        return depots

    def _search_from(self, depots: Array) -> _LastSearch:
        if self._last_search is None or self._last_search.depots is not depots:
            self._last_search = _LastSearch(depots, nearest(self.surface.minutes, depots))
        return self._last_search

    def _prepare_detours(self, depots: Array) -> Detours:
        search = self._search_from(depots)
        if search.detours is None:
            search.detours = Detours(self.surface.minutes, search.forest.distance)
        return search.detours

    def _extend_to_clients(
        self, node_owner: Array, node_minutes: Array, client: Array
    ) -> tuple[Array, Array]:
        """Return each client's depot or -1, and its minutes or NaN, from those of the nodes."""
        node = self._node[client]
        owner = np.where(node >= 0, node_owner[node], -1)
        return owner, np.where(owner >= 0, node_minutes[node] + self._leg[client], np.nan)

    def _group_by_region(
        self, depots: Array, rows: Array, node: Array, region: Array
    ) -> Iterator[Array]:
        """Yield, region by region, those of `rows` that have a way to its depot."""
        in_depot_component = self._component[node[rows]] == self._component[depots[region[rows]]]
        rows = rows[(node[rows] >= 0) & in_depot_component]
        rows = rows[np.argsort(region[rows], kind="stable")]
        region_starts = np.flatnonzero(np.diff(region[rows])) + 1
        return filter(len, np.split(rows, region_starts))


def _keep_nodes_on_paths(nodes: Array, parent: Array, ends: Array) -> Array:
    """Return those of `nodes`, ascending, that lie on the paths to `ends`."""
    ancestor = np.searchsorted(nodes, parent[nodes])
    on_path = np.zeros(len(nodes), bool)
    on_path[np.searchsorted(nodes, ends)] = True
    while True:  # pointer jumping: each round looks twice as far up the tree
        on_path[ancestor[on_path]] = True
        next_ancestor = ancestor[ancestor]
        if np.array_equal(next_ancestor, ancestor):
            return nodes[on_path]
        ancestor = next_ancestor
