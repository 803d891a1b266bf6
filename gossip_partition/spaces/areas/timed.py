"""Whole areas, each as far from its neighbours as it takes to travel between their centres."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from ...arrays import Array, least_by, squared_norm, sums_by
from ...demand.base import Demand
from ...demand.vector import AreaDemand
from ...feedback import Feedback
from ...geometry.territory import Territory
from ...model.limits import Limits
from ...model.network import Edges, crossing, kept_apart, matrix, nearest
from ...model.objective import Objective
from ...model.problem import Problem, Solution
from ..figures import Figures
from ..survey import Survey
from ..travel.space import Travel
from ..travel.surface import Shares
from .space import Areas

FASTEST = 2500  # metres a minute: areas that join the same road are at least so far apart
NO_DIRECT_WAY = 3  # times the longest step from either of two neighbours that have no way between
ROUNDS = 2  # of centring the depots by true times, between which areas may change region


class TimedAreas(Areas):
    """Gossip measures from centre to centre. Depots and figures go by the demand's own times."""

    _straight = False

    def __init__(
        self,
        territory: Territory,
        shapes: Array,
        demand: Demand | Array,
        loads: tuple[Array, ...],
        problem: Problem,
        tolerance: float | None,
        travel: Callable[[Demand, Problem], Travel],
        feedback: Feedback,
    ) -> None:
        super().__init__(territory, shapes, demand, loads, problem.fixed, tolerance, feedback)
        if isinstance(demand, np.ndarray):
            demand = AreaDemand(shapes, demand / territory.areas_km2(shapes), territory)
        self._travel = travel
        self._space = travel(demand, replace(problem, limits=Limits(problem.limits.balance)))
        surface = self._space.surface
        self._shares, self._area_of = surface.shares(np.zeros(0), shapes), surface.homes(shapes)
        self._node = self._space.nodes_near(self._centres)
        self.graph = replace(self.graph, lengths=matrix(self._steps(), len(shapes), False))

    def settle(self, problem: Problem, feedback: Feedback) -> Solution:
        found = self._by_true_times(
            self._grouped(problem, feedback.part(0, 0.6)), problem, feedback
        )
        drawn = self._drawn(found, problem, feedback)
        inside = (
            shapely.contains_xy(drawn.polygons, *self.territory.unprojected(found.sites).T)
            & problem.free
        )
        return replace(
            drawn,
            sites=np.where(inside[:, None], found.sites, drawn.sites),
            moved=drawn.moved * ~inside,
        )

    def survey(self, problem: Problem, clients: int, feedback: Feedback) -> Survey:
        """Each area's loads are spread as its demand is."""
        survey = self._space.survey(problem, clients, feedback)._replace(nudged=None)
        area = shapely.STRtree(self._flat).nearest(shapely.points(survey.clients))
        loads = (
            self.graph.loads[area]
            * (survey.demand / np.bincount(area, survey.demand)[area])[:, None]
        )
        return survey._replace(
            loads=loads * self.graph.loads.sum(axis=0) / (loads.sum(axis=0) + 1e-300)
        )

    def measure(self, solution: Solution, objective: Objective) -> Figures:
        space = self._travel(
            self._space.demand, Problem(len(solution.sites), objective, fixed=solution.sites)
        )
        figures = space.measure(
            replace(solution, depots=space.surface.given, labels=np.zeros(0)), objective
        )
        return self._exact(figures, solution)

    def _steps(self) -> Edges:
        """Return the minutes between neighbours, by a way that passes near no third centre."""
        minutes, (sources, source) = (
            self._space.surface.minutes,
            np.unique(self._node, return_inverse=True),
        )
        reach, _, owner = nearest(minutes, sources)
        tail, head, length = crossing(minutes, owner)
        ways = Edges(owner[tail], owner[head], reach[tail] + length + reach[head])
        between = matrix(ways.take(np.isfinite(ways.length)), len(sources), False)
        pairs = self.graph.lengths.tocoo()
        one, other = source[pairs.row], source[pairs.col]
        length = np.asarray(between[one, other]).ravel() if len(one) else np.zeros(0)
        longest = between.max(axis=1).toarray().ravel()
        roundabout = NO_DIRECT_WAY * np.maximum(longest[one], longest[other])
        length = np.where((length > 0) | (one == other), length, roundabout)
        metres = np.sqrt(squared_norm(self._centres[pairs.row] - self._centres[pairs.col]))
        return Edges(pairs.row, pairs.col, np.maximum(length, metres / FASTEST))

    def _by_true_times(self, found: Solution, problem: Problem, feedback: Feedback) -> Solution:
        """Centre the depots. Unless a limit holds it, each area then follows its demand."""
        space, (client, area, demand) = self._space, self._shares
        labels, roots, depots = found.labels, found.depots, self._node[found.depots]
        depots[: len(problem.fixed)] = space.surface.given[: len(problem.fixed)]
        held = problem.limits.on_loads or problem.limits.moved is not None or len(problem.pinned)
        for rounds_left in reversed(range(1 if held else ROUNDS)):
            shares = Shares(client, labels[area], demand)
            homes = np.where(self._area_of >= 0, labels[self._area_of], -1)
            depots = space.routes.centres(
                depots, problem.free, shares, homes, problem.objective, feedback
            )
            if rounds_left:
                at_home = (homes[depots] == np.arange(len(depots))) & problem.free
                roots = np.where(at_home, self._area_of[depots], roots)
                wanted = self._most_wanted(space.routes.quickest(depots, client)[0], labels)
                wanted[roots] = np.arange(len(roots))
                labels = kept_apart(self.graph.lengths, wanted, roots).owner
        loads = sums_by(labels, self.graph.loads, problem.count)
        return replace(
            found, depots=roots, labels=labels, loads=loads, sites=space.surface.place(depots)
        )

    def _most_wanted(self, owner: Array, labels: Array) -> Array:
        """Return each area's label by the quickest depot, `owner`, of most of its demand."""
        _, area, demand = self._shares
        count, wanted, known = labels.max() + 1, labels.copy(), owner >= 0
        keys, pair = np.unique(area[known] * count + owner[known], return_inverse=True)
        votes = np.bincount(pair, demand[known] + 1e-9 * demand.max())
        voter, choice = np.divmod(keys[least_by(keys // count, -votes)], count)
        wanted[voter] = choice
        return wanted
