"""The minutes between a surface's clients and the sites that could serve them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ...arrays import Array
from ...feedback import Feedback
from ...gossip.graph.coarsen import merged, sample
from ...location.trips import Listed, Tabled, Trips
from ...model.network import Graph, induced
from ...model.problem import Problem
from ..survey import EXACT, NUDGES_EACH, Survey, free_sites
from .surface import Surface

FULL_SEARCHES = 1e8  # nodes times sites: past that, searches are cut short, or made on clusters
MOST_ENTRIES = 4e7  # of a table that is held whole
MOST_FREE_SITES = 3000
JUNCTION = 4  # times as likely as another node to be tried as a free site
CLUSTERS = 8000
SITES_AT_ONCE = 24  # that lie together, and are searched from in the part of the graph around them
BEYOND = 2  # times the service time: what counts for a longer trip, where searches stop there


def surveyed(
    surface: Surface, graph: Graph, loads: Array, problem: Problem, wanted: int, feedback: Feedback
) -> Survey:
    """Return the survey of a surface whose given depots are the problem's and its candidates.

    `graph` is the surface's own, with the demand on it. `loads` are those of all its clients.
    """
    rng, clients, grid = np.random.default_rng(problem.seed), surface.clients, surface.grid
    nodes, sites, reach = surface.given, problem.given.reshape(-1, 2), problem.objective.reach
    if problem.candidates is None:
        more = _free_nodes(graph, nodes, min(free_sites(problem), MOST_FREE_SITES), rng)
        nodes, sites = np.r_[nodes, more], np.vstack([sites, surface.place(more)])
    full = len(graph) * len(nodes) <= FULL_SEARCHES
    listed = reach is not None and not full

    served = np.isin(graph.component, graph.component[nodes])
    rows = np.flatnonzero((clients.demand > 0) & (clients.node >= 0) & served[clients.node])
    most = np.inf if listed else MOST_ENTRIES / len(nodes)
    exact = rows.min() >= len(grid.land) and len(rows) <= min(EXACT * wanted, most)
    scale = np.ones(len(rows))
    if not exact:
        rows, scale = _sampled(surface, rows, loads, int(min(wanted, most)), problem, rng)
    node, leg = clients.node[rows], clients.leg[rows].astype(float)

    demand, held, xy = (
        clients.demand[rows] * scale,
        loads[rows] * scale[:, None],
        surface.places(rows),
    )

    def survey(nodes: Array, sites: Array) -> Survey:
        trips: Trips
        if reach is not None and listed:
            trips = _listed(surface.minutes, nodes, sites, node, leg, reach, feedback)
        elif full:
            trips = Tabled(_searched(surface.minutes, nodes, node, feedback) + leg[:, None])
        else:
            level = merged(graph, nodes, sample(graph, CLUSTERS, rng), feedback)
            table = _searched(level.graph.lengths, level.fixed, level.cluster[node], feedback)
            trips = Tabled(table + leg[:, None])

        def nudged(own: Array, minutes: float, rng: np.random.Generator) -> Survey:
            near = np.isfinite(
                dijkstra(graph.lengths, indices=nodes[own], limit=minutes, min_only=True)
            )
            count = min(NUDGES_EACH * len(own), MOST_FREE_SITES // 3)
            more = _free_nodes(replace(graph, sites=graph.sites & near), nodes[own], count, rng)
            return survey(np.r_[nodes[own], more], np.vstack([sites[own], surface.place(more)]))

        def reached(own: Array) -> float:
            least = dijkstra(surface.minutes, indices=nodes[own], limit=reach, min_only=True)
            near = (clients.node >= 0) & (least[clients.node] + clients.leg <= reach)
            return float(clients.demand[near].sum())

        return Survey(trips, demand, held, xy, sites, exact and (full or listed), nudged, reached)

    return survey(nodes, sites)


def _free_nodes(graph: Graph, taken: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw sites near the demand, with more than their share at junctions and where it is thin."""
    sites = np.setdiff1d(np.flatnonzero(graph.sites), taken)
    held, ways = graph.lengths.sign() @ graph.demand + graph.demand, np.diff(graph.lengths.indptr)
    chance = np.sqrt(held[sites]) + 0.1 * np.sqrt(held.mean())
    chance *= np.where(ways[sites] > np.median(ways[graph.sites | (ways > 1)]), JUNCTION, 1)
    return sites[np.argsort(rng.exponential(size=len(sites)) / chance)[:count]]


def _sampled(
    surface: Surface,
    rows: Array,
    loads: Array,
    count: int,
    problem: Problem,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Return an even sample of clients by what they hold, and how many times each then counts."""
    if len(rows) <= count:
        return rows, np.ones(len(rows))
    grid, held = surface.grid, np.column_stack([surface.clients.demand[rows], loads[rows]])
    row, column = np.divmod(np.minimum(rows, len(grid.land)), grid.shape[1])
    order = np.lexsort((row, column // 2, row // 4, column // 8, row // 32))  # near ones together
    chance = (held / (held.sum(axis=0) + 1e-300)).mean(axis=1)[order] ** (
        0 if problem.objective.largest else 0.8
    )
    chance = np.minimum(chance * count / chance.sum(), 1)
    drawn = np.flatnonzero(np.diff(np.floor(np.cumsum(np.r_[rng.random(), chance]))))
    scale = 1 / chance[drawn]
    return rows[order[drawn]], scale * held[:, 0].sum() / (held[order[drawn], 0] @ scale)


def _searched(
    minutes: sparse.csr_matrix, sources: Array, nodes: Array, feedback: Feedback
) -> Array:
    table, batch = np.empty((len(nodes), len(sources))), 500_000 // minutes.shape[0] + 1
    for start in range(0, len(sources), batch):
        feedback.progress(start / len(sources))
        table[:, start : start + batch] = dijkstra(minutes, indices=sources[start : start + batch])[
            :, nodes
        ].T
    return table


def _listed(
    minutes: sparse.csr_matrix,
    sources: Array,
    places: Array,
    node: Array,
    leg: Array,
    reach: float,
    feedback: Feedback,
) -> Listed:
    order, found = cKDTree(places, SITES_AT_ONCE).indices, []
    for start in range(0, len(order), SITES_AT_ONCE):
        feedback.progress(start / len(order))
        own = order[start : start + SITES_AT_ONCE]
        least = dijkstra(minutes, indices=sources[own], limit=reach, min_only=True)
        near, clients = (
            np.flatnonzero(np.isfinite(least)),
            np.flatnonzero(least[node] + leg <= reach),
        )
        part, spots = induced(minutes, near), near.searchsorted(node[clients])
        for site in own:
            feedback.check()
            trips = (
                dijkstra(part, indices=near.searchsorted(sources[site]), limit=reach)[spots]
                + leg[clients]
            )
            short = trips <= reach
            found.append(
                (BEYOND * reach - trips[short], clients[short], np.full(short.sum(), site))
            )
    saved, client, site = map(np.concatenate, zip(*found, strict=True))
    return Listed(
        sparse.csc_matrix((saved, (client, site)), (len(node), len(sources))), BEYOND * reach
    )
