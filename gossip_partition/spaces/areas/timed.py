"""Whole areas, each as far from its neighbours as it takes to travel between their centres."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from ...arrays import Array, least_by, pack_keys, squared_norm, sums_by
from ...demand.base import Demand
from ...demand.vector import AreaDemand
from ...feedback import Feedback
from ...geometry.territory import Territory
from ...model.network import Edges, crossing, kept_apart, matrix, nearest
from ...model.objective import Objective
from ...model.solution import Solution
from ...model.task import SiteTask, Task
from ..figures import Figures
from ..needs import Needs
from ..tabulation import Tabulation
from ..travel.mean_trips import MeanTrips
from ..travel.space import Travel
from ..travel.surface import Shares
from .space import Areas

FASTEST = 2500  # metres a minute: areas that join the same road are at least so far apart
NO_DIRECT_WAY = 3  # times the longest step from either of two neighbours that have no way between


class TimedAreas(Areas):
    """Gossip measures from centre to centre. Depots and figures go by the demand's own times."""

    by_time = True

    def __init__(
        self,
        territory: Territory,
        shapes: Array,
        demand: Demand | Array,
        loads: tuple[Array, ...],
        needs: Needs,
        tolerance: float | None,
        build_travel: Callable[[Demand, Needs], Travel],
        feedback: Feedback,
    ) -> None:
        existing = needs.given[: needs.fixed]
        super().__init__(territory, shapes, demand, loads, existing, tolerance, feedback)
        if isinstance(demand, np.ndarray):
            demand = AreaDemand(shapes, demand / territory.areas_km2(shapes), territory)
        self._build_travel = build_travel
        self._travel = build_travel(demand, replace(needs, limited=needs.balanced))
        surface = self._travel.surface
        self._shares = surface.shares(np.zeros(0), shapes)  # its "regions" are the areas
        self._area_of_node = surface.homes(shapes)
        self._node_of_area = self._travel.find_nodes(self.centres)
        lengths = matrix(self._time_steps(), len(shapes), directed=False)
        self.graph = replace(self.graph, lengths=lengths)

    def draw(self, solution: Solution, task: Task, feedback: Feedback) -> Solution:
        """Each new depot stands at its region's centre by time, if that is inside the region."""
        solution = self._follow_true_times(solution, task, feedback)
        drawn = super().draw(solution, task, feedback)
        places = self.territory.unprojected(solution.sites)
        is_inside = shapely.contains_xy(drawn.polygons, *places.T) & task.free
        sites = np.where(is_inside[:, None], solution.sites, drawn.sites)
        return replace(drawn, sites=sites, moved=np.where(is_inside, 0.0, drawn.moved))

    def tabulate(self, task: SiteTask, clients: int, feedback: Feedback) -> Tabulation:
        """Each area's loads are spread as its demand is."""
        tabulation = self._travel.tabulate(task, clients, feedback)
        demand = tabulation.table.demand
        area = shapely.STRtree(self._flat).nearest(shapely.points(tabulation.client_xy))
        share_of_area = demand / np.bincount(area, demand)[area]
        loads = self.graph.loads[area] * share_of_area[:, None]
        loads = loads * self.graph.loads.sum(axis=0) / (loads.sum(axis=0) + 1e-300)
        table = replace(tabulation.table, loads=loads)
        return tabulation._replace(table=table, tabulate_around=None)

    def measure(self, solution: Solution, objective: Objective) -> Figures:
        needs = Needs.for_measuring(solution.sites, objective)
        travel = self._build_travel(self._travel.demand, needs)
        on_surface = replace(solution, depots=travel.given, labels=np.zeros(0))
        return self._sum_demand_exactly(travel.measure(on_surface, objective), solution)

    def measure_true_trips(self, solution: Solution, task: Task, feedback: Feedback) -> Array:
        """Return the (areas, regions) mean minutes of each area's demand to each depot."""
        depots = self._find_depots(solution, task, feedback)
        return MeanTrips(self._travel, self._shares, self.centres).measure(depots, feedback)

    def _find_depots(self, solution: Solution, task: Task, feedback: Feedback) -> Array:
        """Return each depot's node: its own if it is fixed, and else its region's centre."""
        depots = self._node_of_area[solution.depots]
        depots[: len(task.fixed)] = self._travel.given[: len(task.fixed)]
        return self._centre_depots(depots, solution.labels, task, feedback)

    def _time_steps(self) -> Edges:
        """Return the minutes between neighbours, by a way that passes near no third centre."""
        minutes = self._travel.surface.minutes
        sources, source_of_area = np.unique(self._node_of_area, return_inverse=True)
        distance, _, owner = nearest(minutes, sources)
        tail, head, length = crossing(minutes, owner)
        ways = Edges(owner[tail], owner[head], distance[tail] + length + distance[head])
        between = matrix(ways.take(np.isfinite(ways.length)), len(sources), directed=False)

        pairs = self.graph.lengths.tocoo()
        one = source_of_area[pairs.row]
        other = source_of_area[pairs.col]
        direct = np.asarray(between[one, other]).ravel() if len(one) else np.zeros(0)
        longest_step = between.max(axis=1).toarray().ravel()
        roundabout = NO_DIRECT_WAY * np.maximum(longest_step[one], longest_step[other])
        steps = np.where((direct > 0) | (one == other), direct, roundabout)
        metres = np.sqrt(squared_norm(self.centres[pairs.row] - self.centres[pairs.col]))
        return Edges(pairs.row, pairs.col, np.maximum(steps, metres / FASTEST))

    def _follow_true_times(self, solution: Solution, task: Task, feedback: Feedback) -> Solution:
        """Centre the depots. Unless a limit holds it, each area then follows its demand."""
        labels, roots = solution.labels, solution.depots
        depots = self._find_depots(solution, task, feedback)
        has_pins = task.start is not None and len(task.start.pinned) > 0
        if not (task.is_limited or task.budget is not None or has_pins):
            at_home = self._label_nodes(labels)[depots] == np.arange(task.count)
            roots = np.where(at_home & task.free, self._area_of_node[depots], roots)
            wanted = self._vote_for_depots(depots, labels)
            wanted[roots] = np.arange(task.count)
            labels = kept_apart(self.graph.lengths, wanted, roots).owner
            depots = self._centre_depots(depots, labels, task, feedback)
        loads = sums_by(labels, self.graph.loads, task.count)
        sites = self._travel.surface.place(depots)
        return replace(solution, depots=roots, labels=labels, loads=loads, sites=sites)

    def _label_nodes(self, labels: Array) -> Array:
        """Return the region of each node of the surface, or -1 if it is no site in any area."""
        return np.where(self._area_of_node >= 0, labels[self._area_of_node], -1)

    def _centre_depots(self, depots: Array, labels: Array, task: Task, feedback: Feedback) -> Array:
        client, area, demand = self._shares
        shares = Shares(client, labels[area], demand)
        homes = self._label_nodes(labels)
        times = self._travel.times
        return times.centres(depots, task.free, shares, homes, task.objective, feedback)

    def _vote_for_depots(self, depots: Array, labels: Array) -> Array:
        """Return each area's label by the depot that is quickest for most of its demand."""
        client, area, demand = self._shares
        quickest, _ = self._travel.times.quickest(depots, client)
        has_a_way = quickest >= 0
        count = labels.max() + 1
        ballots = pack_keys(area[has_a_way], quickest[has_a_way], count)
        ballots, ballot = np.unique(ballots, return_inverse=True)
        votes = np.bincount(ballot, demand[has_a_way] + 1e-9 * demand.max())
        voter, winner = np.divmod(ballots[least_by(ballots // count, -votes)], count)
        wanted = labels.copy()
        wanted[voter] = winner
        return wanted
