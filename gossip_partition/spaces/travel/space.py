"""Travel times over a surface of friction cells or roads."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array, sums_by
from ...demand.base import Demand, loads_in, points_each
from ...feedback import Feedback
from ...geometry.cut import cut
from ...model.cloud import Cloud
from ...model.data import Grid
from ...model.limits import Limits
from ...model.network import nearest
from ...model.objective import Objective
from ...model.problem import Problem, Solution
from ..figures import Figures, Trips
from ..nodes import Nodes
from ..survey import Survey
from .cell_demand import cell_demand
from .move_limit import within_move_limit
from .outlines import Pins, drawing, tidied
from .routes import Routes
from .served import served_graph
from .surface import Surface, places
from .survey import surveyed

CRUMB = 1e-3  # of a cell: a smaller piece, left where the coast runs along a border, is merged
DUST = 1e-9  # of the demand: less that is out of reach is left by rounding
DRAWN_SHIFT = 0.004  # of a region's load: about the most that smoothing its border adds or takes
SPECK_LOAD = 3e-4  # of a region's load: under a limit, a speck with more stays with its region


class Travel(Nodes):
    """A surface as a space. A problem's depots are points of the plane, as for any map."""

    def __init__(self, surface: Surface, demand: Demand, problem: Problem) -> None:
        self._loads = _client_loads(surface, demand)
        graph, self._stand_in = served_graph(surface, problem, self._loads)
        super().__init__(graph, "cell")
        self.surface, self.demand, self.territory = surface, demand, surface.grid.territory
        self.routes, self.total = Routes(surface, graph.component), demand.total

    def on_nodes(self, problem: Problem) -> Problem:
        given = self.surface.given
        start = problem.start and problem.start._replace(sites=given)
        margin = 0 if self.demand.discrete else DRAWN_SHIFT
        limits = replace(problem.limits, margin=problem.limits.margin + margin)
        fixed = given[: len(problem.fixed)]
        return replace(problem, limits=limits, fixed=fixed, start=start, connected=False)

    def settle(self, problem: Problem, feedback: Feedback) -> Solution:
        """The solution's `labels` are those of the clients, as they are drawn."""
        if problem.limits.moved is not None:
            return self._within_move_limit(problem, feedback)
        found, count = super().settle(problem, feedback.part(0, 0.9)), problem.count
        found = self._placed(found, problem.fixed)
        self.routes.remember(found, found.history.converged and not problem.limits.on_loads)
        most = SPECK_LOAD * self.demand.total / count if problem.limits.on_loads else np.inf
        most = -1 if self.demand.loads else most  # a speck with no demand may hold other loads
        labels, pins = tidied(self.surface, found.labels[self._stand_in], found.sites, most)
        polygons = self._polygons(labels, pins, count, feedback)
        members = self.demand.sample(points_each(count), polygons)
        return replace(found, labels=labels, polygons=polygons, members=members)

    def held(self, solution: Solution) -> Array:
        return loads_in(self.demand, solution.polygons, solution.demand)

    def given(
        self, solution: Solution, free: Array, objective: Objective, feedback: Feedback
    ) -> Solution:
        """Return any regions that have the problem's depots, the `free` ones centred."""
        solution = replace(solution, depots=self.surface.given, labels=np.zeros(0, int))
        return self._centred(solution, free, objective, feedback)

    def catchments(self, solution: Solution, feedback: Feedback) -> Array:
        """Return the ground from which each of a solution's depots is the quickest to reach."""
        owner = nearest(self.graph.lengths, solution.depots).owner[self._stand_in]
        labels, pins = tidied(self.surface, owner, solution.sites, np.inf)
        return self._polygons(labels, pins, len(solution.depots), feedback)

    def nodes_near(self, xy: Array) -> Array:
        """Return a node for each point of the plane, from which a depot can be reached."""
        surface, grid = self.surface, self.surface.grid
        node, stems = self._stand_in[grid.cell_at(grid.from_plane(xy))], self.graph.lengths
        leaves = node >= len(surface.sites)
        node[leaves] = stems.indices[stems.indptr[node[leaves]]]
        return node

    def measure(self, solution: Solution, objective: Objective) -> Figures:
        client, trips = self.trips(solution)
        made = trips.made()
        cost = objective.total(made.length, made.demand) if made.demand.any() else np.nan
        figures = Figures.of(self.territory, solution, replace(objective, reach=None))
        if 0 < solution.existing < len(solution.sites):
            before = self.routes.quickest(solution.depots[: solution.existing], client)[1]
            figures = replace(figures, old_minutes=trips._replace(length=before))
        elif solution.existing:
            figures = replace(figures, old_minutes=trips)
        if objective.reach is not None:
            out = np.flatnonzero(~(trips.length <= objective.reach) & (trips.demand > 0))
            left = Cloud(self.surface.places(client[out]), trips.demand[out], trips.region[out])
            figures, cost = replace(figures, uncovered=left), left.weight.sum() / trips.demand.sum()
        origins = partial(places, self.surface.grid, self.surface.clients.points, client)
        grids = (self._raster(client, trips.length),)
        return replace(figures, cost=cost, minutes=trips, grids=grids, origins=(origins,))

    def survey(self, problem: Problem, clients: int, feedback: Feedback) -> Survey:
        loads = np.column_stack(self._loads)
        return surveyed(self.surface, self.graph, loads, problem, clients, feedback)

    def trips(self, solution: Solution) -> tuple[Array, Trips]:
        """Return the trips to each region's depot, after the client that makes each."""
        client, region, demand = self.surface.shares(solution.labels, solution.polygons)
        minutes = self.routes.minutes(solution.depots, client, region)
        if demand[np.isnan(minutes)].sum() < DUST * self.demand.total:
            demand[np.isnan(minutes)] = 0
        return client, Trips(region, demand, minutes)

    def _placed(self, found: Solution, kept: Array) -> Solution:
        """Return a solution with its depots on the map. The first are `kept` where they were."""
        sites = self.surface.place(found.depots)
        sites[: len(kept)] = kept.reshape(-1, 2)
        return replace(found, sites=sites, moved=np.zeros(len(sites)))

    def _polygons(self, labels: Array, pins: Pins, count: int, feedback: Feedback) -> Array:
        grid = self.surface.grid
        crumb_m2 = (
            None if len(self.surface.clients.points) else np.full(count, CRUMB * grid.cell_m.prod())
        )
        return cut(
            self.territory,
            *drawing(self.surface, labels[: len(grid.land)], pins),
            count,
            feedback,
            crumb_m2,
        )

    def _centred(
        self, solution: Solution, free: Array, objective: Objective, feedback: Feedback
    ) -> Solution:
        if not free.any():
            return solution
        shares = self.surface.shares(solution.labels, solution.polygons)
        homes = self.surface.homes(solution.polygons)
        depots = self.routes.centres(solution.depots, free, shares, homes, objective, feedback)
        sites, moved = solution.sites.copy(), solution.moved * (depots == solution.depots)
        sites[depots != solution.depots] = self.surface.place(depots[depots != solution.depots])
        return replace(solution, depots=depots, sites=sites, moved=moved)

    def _within_move_limit(self, problem: Problem, feedback: Feedback) -> Solution:
        """Any new depots settle among the given ones, and the others move once the ground has."""
        held = replace(problem, fixed=problem.given, start=None, limits=Limits())
        found = self._placed(super().settle(held, feedback.part(0, 0.4)), problem.given)
        owner = found.labels[self._stand_in]
        polygons = within_move_limit(
            self.routes, self.demand, problem, found, owner, feedback.part(0.4, 0.8)
        )
        members = self.demand.sample(points_each(problem.count), polygons)
        drawn = Solution.drawn(polygons, found.sites, found.moved, members, found.history)
        return self._centred(
            replace(drawn, depots=found.depots), problem.free, problem.objective, feedback
        )

    def _raster(self, client: Array, minutes: Array) -> Grid:
        """Return the minutes from each cell of the territory to its depot."""
        grid = self.surface.grid
        values = np.full(len(self.surface.clients.node), np.nan, np.float32)
        values[client] = minutes
        values = np.where(grid.land > 0, values[: len(grid.land)], np.float32(np.nan))
        return Grid(values.reshape(grid.shape), grid.affine, grid.crs)


def _client_loads(surface: Surface, demand: Demand) -> list[Array]:
    """Return what the limits count at each client. A load's points are among the demand's."""
    grid, own, loads = surface.grid, surface.clients.points, []
    for load in demand.loads:
        cells, points = cell_demand(load, grid, Feedback())
        if len(own):
            at_points = sums_by(cKDTree(own.xy).query(points.xy)[1], points.weight, len(own))
            loads.append(np.r_[cells, at_points])
        else:
            loads.append(
                cells + sums_by(grid.cell_at(grid.from_plane(points.xy)), points.weight, len(cells))
            )
    return loads or [surface.clients.demand]
