"""The minutes between a surface's clients and the sites that could serve them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ...arrays import Array
from ...feedback import Feedback
from ...gossip.graph.coarsen import merge_nodes, sample
from ...location.client_table import ClientTable
from ...location.trips import Listed, Tabled, TripSource
from ...model.network import Graph, induce_subgraph
from ...model.task import SiteTask
from ..tabulation import EXACT, NUDGES_EACH, Tabulation, count_free_sites
from .covering_nodes import find_covering_nodes
from .surface import Surface

FULL_SEARCHES = 1e8  # nodes times sites: past that, searches are cut short, or made on clusters
FULL_SEARCHES_TO_COVER = 1e6  # the same, where trips beyond the service time only settle ties
MOST_ENTRIES = 4e7  # of a table that is held whole
MOST_FREE_SITES = 3000
LEAST_DRAWN = 0.3  # of the free sites, beside those that cover most: they may shorten the trips
JUNCTION = 4  # times as likely as another node to be tried as a free site
CLUSTERS = 8000
SITES_AT_ONCE = 24  # that lie together, and are searched from in the part of the graph around them
BEYOND = 2  # times the service time: what counts for a longer trip, where searches stop there
SAMPLE_POWER = 0.8  # of what a client holds, as its chance to be sampled: under 1 favours the few


def tabulate_surface(
    surface: Surface, graph: Graph, loads: Array, task: SiteTask, wanted: int, feedback: Feedback
) -> Tabulation:
    """Tabulate about `wanted` clients of a surface that was built for the task's known sites.

    `graph` is the surface's own, with the demand on it. `loads` are those of all its clients.
    """
    rng = np.random.default_rng(task.seed)
    nodes, site_xy = surface.given, task.known_sites
    if task.candidates is None:
        free_nodes = _propose_nodes(surface, graph, task, rng, feedback)
        nodes = np.r_[nodes, free_nodes]
        site_xy = np.vstack([site_xy, surface.place(free_nodes)])
    tabulator = _Tabulator(surface, graph, loads, task, nodes, wanted, rng, feedback)
    return tabulator.tabulate(nodes, site_xy)


class _Tabulator:
    """A sample of a surface's clients, whose trips to any sites can be measured."""

    def __init__(
        self,
        surface: Surface,
        graph: Graph,
        loads: Array,
        task: SiteTask,
        site_nodes: Array,
        wanted: int,
        rng: np.random.Generator,
        feedback: Feedback,
    ) -> None:
        self._surface = surface
        self._graph = graph
        self._task = task
        self._rng = rng
        self._feedback = feedback
        only_covers = task.objective.service_limit is not None and not task.is_limited
        most_work = FULL_SEARCHES_TO_COVER if only_covers else FULL_SEARCHES
        self._searches_fully = len(graph) * len(site_nodes) <= most_work
        # Where it is set, only the trips within this service time are measured.
        self._horizon = None if self._searches_fully else task.objective.service_limit

        clients = surface.clients
        has_a_site = np.isin(graph.component, graph.component[site_nodes])
        rows = np.flatnonzero((clients.demand > 0) & (clients.node >= 0) & has_a_site[clients.node])
        most_rows = MOST_ENTRIES / len(site_nodes) if self._horizon is None else np.inf
        are_points = rows.min() >= len(surface.grid.land)
        takes_all = are_points and len(rows) <= min(EXACT * wanted, most_rows)
        scale = np.ones(len(rows))
        if not takes_all:
            size = int(min(wanted, most_rows))
            rows, scale = _sample_clients(surface, rows, loads, size, task.objective.largest, rng)
        self._exact = takes_all and (self._searches_fully or self._horizon is not None)
        self._node = clients.node[rows]
        self._leg = clients.leg[rows].astype(float)  # minutes to that node
        self._demand = clients.demand[rows] * scale
        self._loads = loads[rows] * scale[:, None]
        self._xy = surface.places(rows)

    def tabulate(self, nodes: Array, site_xy: Array) -> Tabulation:
        task = self._task
        trips = self._measure_trips(nodes, site_xy)
        return Tabulation(
            ClientTable(trips, self._demand, self._loads, task.objective, fixed=len(task.fixed)),
            self._xy,
            site_xy,
            self._exact,
            tabulate_around=partial(self._tabulate_around, nodes, site_xy),
            sum_covered=lambda rows: self._sum_covered(nodes[rows]),
        )

    def _tabulate_around(
        self, nodes: Array, site_xy: Array, rows: Array, minutes: float, rng: np.random.Generator
    ) -> Tabulation:
        graph = self._graph
        movable = rows[len(self._task.fixed) :]
        distances = dijkstra(graph.lengths, indices=nodes[movable], limit=minutes, min_only=True)
        nearby = replace(graph, sites=graph.sites & np.isfinite(distances))
        count = min(NUDGES_EACH * len(movable), MOST_FREE_SITES // 3)
        others = _draw_free_nodes(nearby, nodes[rows], count, rng)
        other_xy = self._surface.place(others)
        return self.tabulate(np.r_[nodes[rows], others], np.vstack([site_xy[rows], other_xy]))

    def _sum_covered(self, nodes: Array) -> float:
        clients = self._surface.clients
        limit = self._task.objective.service_limit
        minutes = dijkstra(self._surface.minutes, indices=nodes, limit=limit, min_only=True)
        is_covered = (clients.node >= 0) & (minutes[clients.node] + clients.leg <= limit)
        return float(clients.demand[is_covered].sum())

    def _measure_trips(self, nodes: Array, site_xy: Array) -> TripSource:
        if self._horizon is not None:
            return self._list_short_trips(nodes, site_xy, self._horizon)
        if self._searches_fully:
            minutes = _search_from_each(self._surface.minutes, nodes, self._node, self._feedback)
        else:
            kept = sample(self._graph, CLUSTERS, self._rng)
            level = merge_nodes(self._graph, nodes, kept, self._feedback)
            clusters = level.cluster[self._node]
            minutes = _search_from_each(level.graph.lengths, level.fixed, clusters, self._feedback)
        return Tabled(minutes + self._leg[:, None])

    def _list_short_trips(self, nodes: Array, site_xy: Array, limit: float) -> Listed:
        order = cKDTree(site_xy, SITES_AT_ONCE).indices  # near ones together
        blocks = []
        for start in range(0, len(order), SITES_AT_ONCE):
            self._feedback.progress(start / len(order))
            blocks.append(self._list_savings(nodes[order[start : start + SITES_AT_ONCE]], limit))
        savings = sparse.hstack(blocks, format="csc")
        return Listed(savings[:, np.argsort(order)], BEYOND * limit)

    def _list_savings(self, nodes: Array, limit: float) -> sparse.csc_matrix:
        """Return the columns of a `Listed` for sites that lie together."""
        ways = self._surface.minutes
        minutes = dijkstra(ways, indices=nodes, limit=limit, min_only=True)
        around = np.flatnonzero(np.isfinite(minutes))
        clients = np.flatnonzero(minutes[self._node] + self._leg <= limit)
        trips = _search_from_each(
            induce_subgraph(ways, around),
            around.searchsorted(nodes),
            around.searchsorted(self._node[clients]),
            self._feedback.part(0, 0),
            limit,
        )
        trips = trips.T + self._leg[clients]  # (sites, clients)
        is_short = trips <= limit
        client = np.broadcast_to(clients, trips.shape)[is_short]
        starts = np.r_[0, is_short.sum(axis=1).cumsum()]
        shape = (len(self._node), len(nodes))
        return sparse.csc_matrix((BEYOND * limit - trips[is_short], client, starts), shape)


def _propose_nodes(
    surface: Surface, graph: Graph, task: SiteTask, rng: np.random.Generator, feedback: Feedback
) -> Array:
    """Return nodes that stand for every place where a depot could go."""
    count = min(count_free_sites(task), MOST_FREE_SITES)
    service_limit = task.objective.service_limit
    if service_limit is None:
        return _draw_free_nodes(graph, surface.given, count, rng)
    sites = np.setdiff1d(np.flatnonzero(graph.sites), surface.given)
    covering = find_covering_nodes(surface, sites, service_limit, feedback)
    covering = rng.permutation(covering)[:count]
    others = max(count - len(covering), int(LEAST_DRAWN * count))
    return np.r_[covering, _draw_free_nodes(graph, np.r_[surface.given, covering], others, rng)]


def _draw_free_nodes(graph: Graph, taken: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw sites near the demand, with more than their share at junctions and where it is thin."""
    sites = np.setdiff1d(np.flatnonzero(graph.sites), taken)
    demand_around = graph.lengths.sign() @ graph.demand + graph.demand
    chance = np.sqrt(demand_around[sites]) + 0.1 * np.sqrt(demand_around.mean())
    degree = np.diff(graph.lengths.indptr)
    is_junction = degree[sites] > np.median(degree[graph.sites | (degree > 1)])
    chance[is_junction] *= JUNCTION
    return sites[np.argsort(rng.exponential(size=len(sites)) / chance)[:count]]


def _sample_clients(
    surface: Surface, rows: Array, loads: Array, size: int, alike: bool, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return a systematic sample of clients, and how many times each then counts.

    Their chances follow what they hold, unless all are to be `alike`.
    """
    if len(rows) <= size:
        return rows, np.ones(len(rows))
    grid = surface.grid
    amounts = np.column_stack([surface.clients.demand[rows], loads[rows]])
    row, column = np.divmod(np.minimum(rows, len(grid.land)), grid.shape[1])
    order = np.lexsort((row, column // 2, row // 4, column // 8, row // 32))  # near ones together
    share = (amounts / (amounts.sum(axis=0) + 1e-300)).mean(axis=1)[order]
    chance = np.ones(len(rows)) if alike else share**SAMPLE_POWER
    chance = np.minimum(chance * size / chance.sum(), 1)
    # A client is drawn where the running sum of chances passes a whole number.
    drawn = np.flatnonzero(np.diff(np.floor(np.cumsum(np.r_[rng.random(), chance]))))
    scale = 1 / chance[drawn]
    demand = amounts[:, 0]
    return rows[order[drawn]], scale * demand.sum() / (amounts[order[drawn], 0] @ scale)


def _search_from_each(
    ways: sparse.csr_matrix, sources: Array, nodes: Array, feedback: Feedback, limit: float = np.inf
) -> Array:
    """Return the shortest paths, (nodes, sources). Those over the `limit` are infinite."""
    table = np.empty((len(nodes), len(sources)))
    batch = 500_000 // ways.shape[0] + 1
    for start in range(0, len(sources), batch):
        feedback.progress(start / len(sources))
        columns = slice(start, start + batch)
        table[:, columns] = dijkstra(ways, indices=sources[columns], limit=limit)[:, nodes].T
    return table
