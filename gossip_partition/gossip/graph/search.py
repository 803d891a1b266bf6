"""The search for better depots, on a graph small enough for tables of distances."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...model.history import History, Stage
from ...model.limits import Bounds
from ...model.network import Graph, nearest
from ...model.objective import Objective
from .relocation import Relocation
from .run import GraphRun
from .seeding import draw_seeds

# A large graph is searched one window of neighbouring regions at a time. Larger windows, and more
# overlap between them, find better depots and take longer.
WHOLE_GRAPH = 1.3  # times an effort's coarse nodes: up to there, no windows are needed
WINDOW_NODES = 1200
WINDOW_WORK = 1 / 3  # of an effort's work, for a window's share of the nodes
INNER = 5 / 6  # of a window's regions: the outer rest wait for a window of their own
CHUNK = 256  # clients whose trips are measured between two chances to cancel

# Entries of the table of distances for each node of the whole graph. Up to so many, swaps add
# little to the time of gossip, and even the least effort makes them.
CHEAP_TABLE = 10

WORST_POWERS = (4, 12, 30)  # sums of ever higher powers lead towards the least longest trip
FARTHEST = 100  # times the longest trip: no more is counted, so that those powers stay finite

# Of the clients of overloaded regions. Stronger reweighting moves depots sooner, and overshoots.
REWEIGHTINGS = 8  # each followed by swaps
MOST_OVERLOAD = 4  # the largest ratio between a load and its bound that is heeded
DAMPING = 0.8  # the power of that ratio by which weights grow


def find_first_depots(
    run: GraphRun, objective: Objective, history: History, feedback: Feedback, *, even: bool = False
) -> Array:
    """Return seeds on the coarsest graph, swapped for better sites or for more `even` loads."""
    graph = run.levels[-1].graph
    depots = run.levels[-1].fixed

    def record(stage: Stage) -> None:
        trips = nearest(graph.lengths, depots).distance
        history.record(stage, objective.total(trips, graph.demand))

    has_new_depots = run.task.count > len(depots)
    if has_new_depots:
        depots = draw_seeds(graph, depots, run.task.quota, objective, run.rng, feedback)
    record(Stage.SEED)
    if has_new_depots and (run.effort.swap_work or _is_table_cheap(run)):
        bounds = run.fit_bounds(graph, depots) if even else None
        depots = DepotSearch(run, objective, bounds, feedback).improve(graph, depots)
        record(Stage.SWAP)
    return depots


def _is_table_cheap(run: GraphRun) -> bool:
    return len(run.levels[-1].graph) ** 2 <= CHEAP_TABLE * len(run.graph)


@dataclass(frozen=True)
class DepotSearch:
    """Swaps of the new depots: for a lower cost or, with `bounds`, for loads within those."""

    run: GraphRun
    objective: Objective
    bounds: Bounds | None
    feedback: Feedback

    def improve(self, graph: Graph, depots: Array) -> Array:
        """Return better depots. Under bounds, which are fitted to it, a component keeps its own."""
        if self.bounds is None:
            return self._search(graph, depots, np.arange(len(depots)))
        depots = depots.copy()
        new_depots = depots[len(self.run.task.given) :]
        for component in np.unique(graph.component[new_depots]):
            nodes = np.flatnonzero(graph.component == component)
            regions = np.flatnonzero(graph.component[depots] == component)
            start = np.searchsorted(nodes, depots[regions])
            depots[regions] = nodes[self._search(graph.take(nodes), start, regions)]
        return depots

    def _search(self, graph: Graph, depots: Array, regions: Array) -> Array:
        """Return better depots for these `regions`, which make up the graph."""
        effort = self.run.effort
        if len(graph) <= WHOLE_GRAPH * effort.coarse_nodes:
            return self._swap(graph, depots, regions, effort.swap_work)
        return self._swap_by_windows(graph, depots, regions)

    def _swap_by_windows(self, graph: Graph, depots: Array, regions: Array) -> Array:
        depots = depots.copy()
        labels = nearest(graph.lengths, depots).owner
        work = WINDOW_WORK * self.run.effort.swap_work * WINDOW_NODES / len(graph)
        is_waiting = np.ones(len(depots), bool)
        for middle in self.run.rng.permutation(len(depots)):
            if not is_waiting[middle]:
                continue
            self.feedback.progress(1 - is_waiting.mean())
            window = _find_window(graph, depots, labels, middle)
            is_waiting[middle] = False
            is_waiting[window[: int(INNER * len(window))]] = False
            if len(window) < 2:
                continue
            nodes = np.flatnonzero(np.isin(labels, window))
            part = graph.take(nodes)
            start = np.searchsorted(nodes, depots[window])
            moved = self._swap(part, start, regions[window], work)
            paths = nearest(part.lengths, moved)
            if np.isfinite(paths.distance).all():
                depots[window] = nodes[moved]
                labels[nodes] = window[paths.owner]
        return depots

    def _swap(self, graph: Graph, depots: Array, regions: Array, work: float) -> Array:
        """Search among all sites of the graph at once."""
        clients = np.flatnonzero(graph.demand > 0)
        if not len(clients):
            return depots
        sites = np.union1d(np.flatnonzero(graph.sites), depots)
        trips = _measure_trips(graph, clients, sites, self.feedback)
        opened = np.searchsorted(sites, depots)
        stays = regions < len(self.run.task.given)
        relocation = Relocation(stays, self.run.effort, self.run.rng, self.feedback)
        if self.objective.largest and self.bounds is None:
            return sites[_shorten_longest_trip(relocation, trips, opened, work)]
        costs = graph.demand[clients, None] * self.objective.f(trips)
        if self.bounds is None:
            return sites[relocation.lower_cost(costs, opened, work)]
        lower = self.bounds.lower[regions, 0]
        upper = self.bounds.upper[regions, 0]
        return sites[_even_loads(relocation, costs, graph.load[clients], lower, upper, opened)]


def _find_window(graph: Graph, depots: Array, labels: Array, middle: int) -> Array:
    """Return as many regions as fit in a window, from the nearest to the `middle` one outwards."""
    order = np.argsort(dijkstra(graph.lengths, indices=depots[middle])[depots])
    nodes_so_far = np.cumsum(np.bincount(labels)[order])
    return order[nodes_so_far <= WINDOW_NODES]


def _measure_trips(graph: Graph, clients: Array, sites: Array, feedback: Feedback) -> Array:
    """Return the shortest paths' lengths, (clients, sites)."""
    trips = np.empty((len(clients), len(sites)))
    for start in range(0, len(clients), CHUNK):
        feedback.check()
        rows = slice(start, start + CHUNK)
        trips[rows] = dijkstra(graph.inward, indices=clients[rows])[:, sites]
    return trips


def _shorten_longest_trip(
    relocation: Relocation, trips: Array, opened: Array, work: float
) -> Array:
    """Approach the p-centre by p-medians of powers of the `trips`, (clients, sites)."""

    def radius_of(sites: Array) -> float:
        return trips[:, sites].min(axis=1).max()

    for power in WORST_POWERS:
        radius = radius_of(opened)
        if radius == 0:
            break
        costs = np.minimum(trips / radius, FARTHEST) ** power
        trial = relocation.lower_cost(costs, opened, work / len(WORST_POWERS))
        if radius_of(trial) <= radius:
            opened = trial
    return opened


def _even_loads(
    relocation: Relocation, costs: Array, load: Array, lower: Array, upper: Array, opened: Array
) -> Array:
    """Draw depots towards overloaded regions, by raising their clients' weight again and again.

    Gossip can shift borders until loads are even, but is slow to carry a depot across the map.
    """
    weight = np.ones(len(costs))
    best = opened
    least_miss = np.inf
    for _ in range(REWEIGHTINGS):
        opened = relocation.lower_cost(costs * weight[:, None], opened, work=0)
        owner = costs[:, opened].argmin(axis=1)
        region_loads = sums_by(owner, load, len(opened))
        allowed = np.clip(region_loads, lower, upper)
        miss = ((region_loads - allowed) ** 2).sum()
        if miss < least_miss:
            best = opened
            least_miss = miss
        if miss == 0:
            break
        overload = region_loads[owner] / allowed[owner]
        weight *= np.clip(overload, 1 / MOST_OVERLOAD, MOST_OVERLOAD) ** DAMPING
    return best
