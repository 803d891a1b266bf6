"""Travel times over a surface of friction cells or roads."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array, squared_norm, sums_by
from ...demand.base import Demand, loads_in, points_each
from ...demand.vector import locate
from ...feedback import Feedback
from ...geometry.cut import border_lines, cut
from ...geometry.mosaic import dissolve_faces
from ...model.cloud import Cloud
from ...model.data import Grid
from ...model.limits import Bounds
from ...model.network import nearest
from ...model.objective import Objective
from ...model.solution import Solution
from ...model.task import GraphTask, Quota, SiteTask, Task
from ...model.wholes import Wholes
from ...naming import name_option
from ..figures import Figures, Trips
from ..lumps import list_whole_points
from ..needs import Needs
from ..nodes import Nodes
from ..tabulation import Tabulation
from .cell_demand import cell_demand
from .outlines import Pins, drawing, remove_specks
from .served import served_graph
from .strays import Anchors, join_strays
from .surface import Surface, places
from .tabulation import tabulate_surface
from .times import TravelTimes

CRUMB = 1e-3  # of a cell: a smaller piece, left where the coast runs along a border, is merged
DUST = 1e-9  # of the demand: less that is out of reach is left by rounding
DRAWN_SHIFT = 0.004  # of a region's load: about the most that smoothing its border adds or takes


class Travel(Nodes):
    """A surface as a space. Gossip shares out its nodes, and regions are drawn over its cells."""

    kind = "travel"

    def __init__(self, surface: Surface, demand: Demand, needs: Needs) -> None:
        self._client_loads = _find_client_loads(surface, demand)
        graph, self.node_of_client = served_graph(surface, needs, self._client_loads)
        super().__init__(graph, surface.given, "cell")
        self.surface = surface
        self.demand = demand
        self.total = demand.total
        self.territory = surface.grid.territory
        self.times = TravelTimes(surface, graph.component)

    def make_graph_task(self, task: Task) -> GraphTask:
        if not self.demand.discrete:
            task = task.narrowed(DRAWN_SHIFT)
        return replace(super().make_graph_task(task), may_pass=True)

    def region_loads(self, solution: Solution) -> Array:
        return loads_in(self.demand, solution.polygons, solution.demand)

    def list_wholes(self, solution: Solution) -> Wholes | None:
        return list_whole_points(self.demand, solution.polygons)

    def fit_bounds(self, quota: Quota, depots: Array, loads: Array) -> Bounds:
        """Return bounds that regions with these loads can keep, as no load changes network."""
        network = self.graph.component[depots]
        totals = sums_by(network, loads, network.max() + 1)
        return quota.bounds(totals.sum(axis=0)).fitted(network, totals)

    def tabulate(self, task: SiteTask, clients: int, feedback: Feedback) -> Tabulation:
        loads = np.column_stack(self._client_loads)
        return tabulate_surface(self.surface, self.graph, loads, task, clients, feedback)

    def place_depots(self, solution: Solution, given: Array) -> Solution:
        """Return a graph's solution with its depots on the map, the first just where `given`."""
        sites = self.surface.place(solution.depots)
        sites[: len(given)] = given
        return replace(solution, sites=sites, moved=np.zeros(len(sites)))

    def draw(self, solution: Solution, task: Task, feedback: Feedback) -> Solution:
        """Put a graph's solution on the map. Its `labels` become those of the clients, as drawn."""
        solution = self.place_depots(solution, task.fixed)
        self.times.remember(solution, solution.history.converged and not task.is_limited)
        labels = solution.labels[self.node_of_client]
        labels, pins = remove_specks(self.surface, labels, solution.sites)
        polygons = self._cut_regions(labels, pins, task.count, feedback)
        polygons, labels = self._join_strays(polygons, labels, solution.sites, task, feedback)
        members = self.demand.sample(points_each(task.count), polygons)
        return replace(solution, labels=labels, polygons=polygons, members=members)

    def draw_borders(self, solution: Solution) -> Array:
        """Return the lines between a graph's regions, in the boundary's CRS."""
        labels = solution.labels[self.node_of_client]
        labels, pins = remove_specks(self.surface, labels, solution.sites)
        borders, _ = drawing(self.surface, labels[: len(self.surface.grid.land)], pins)
        return border_lines(self.territory, *borders)

    def adopt_regions(
        self, solution: Solution, free: Array, objective: Objective, feedback: Feedback
    ) -> Solution:
        """Return drawn regions with the given depots on their nodes, the `free` ones centred."""
        solution = replace(solution, depots=self.given, labels=np.zeros(0, int))
        return self.centre_depots(solution, free, objective, feedback)

    def bring_depots_home(self, solution: Solution, free: Array) -> Solution:
        """Return drawn regions with each `free` depot that lay outside its own on a site inside."""
        homes = self.surface.homes(solution.polygons)
        homes[~self.graph.sites[: len(homes)]] = -1
        depots = solution.depots.copy()
        sites = solution.sites.copy()
        network = self.graph.component[: len(homes)]
        for region in np.flatnonzero(free & (homes[depots] != np.arange(len(depots)))):
            inside = np.flatnonzero((homes == region) & (network == network[depots[region]]))
            inside = np.setdiff1d(inside, depots)
            if len(inside):
                xy = self.surface.place(inside)
                nearest_site = squared_norm(xy - sites[region]).argmin()
                depots[region] = inside[nearest_site]
                sites[region] = xy[nearest_site]
        return replace(solution, depots=depots, sites=sites)

    def centre_depots(
        self, solution: Solution, free: Array, objective: Objective, feedback: Feedback
    ) -> Solution:
        """Return drawn regions with each `free` depot at its region's centre by travel time."""
        if not free.any():
            return solution
        shares = self.surface.shares(solution.labels, solution.polygons)
        homes = self.surface.homes(solution.polygons)
        depots = self.times.centres(solution.depots, free, shares, homes, objective, feedback)
        changed = depots != solution.depots
        sites = solution.sites.copy()
        sites[changed] = self.surface.place(depots[changed])
        moved = np.where(changed, 0.0, solution.moved)
        return replace(solution, depots=depots, sites=sites, moved=moved)

    def catchments(self, solution: Solution, feedback: Feedback) -> Array:
        """Return the ground from which each of a solution's depots is the quickest to reach."""
        quickest = nearest(self.graph.lengths, solution.depots).owner[self.node_of_client]
        labels, pins = remove_specks(self.surface, quickest, solution.sites[solution.has_depot])
        return self._cut_regions(labels, pins, len(solution.depots), feedback)

    def find_nodes(self, xy: Array) -> Array:
        """Return a node for each point of the plane, from which a depot can be reached."""
        grid = self.surface.grid
        nodes = self.node_of_client[grid.cell_at(grid.from_plane(xy))]
        is_leaf = nodes >= len(self.surface.sites)
        ways = self.graph.lengths
        nodes[is_leaf] = ways.indices[ways.indptr[nodes[is_leaf]]]  # the node that it hangs from
        return nodes

    def measure(self, solution: Solution, objective: Objective) -> Figures:
        client, trips = self.trips(solution)
        figures = Figures.of(self.territory, solution, replace(objective, service_limit=None))
        if 0 < solution.existing < len(solution.sites):
            _, old_minutes = self.times.quickest(solution.depots[: solution.existing], client)
            figures = replace(figures, old_minutes=trips._replace(length=old_minutes))
        elif solution.existing:
            figures = replace(figures, old_minutes=trips)
        if objective.service_limit is not None:
            is_covered = trips.length <= objective.service_limit
            rows = np.flatnonzero(~is_covered & (trips.demand > 0))
            xy = self.surface.places(client[rows])
            uncovered = Cloud(xy, trips.demand[rows], trips.region[rows])
            figures = replace(figures, uncovered=uncovered)
        origins = partial(places, self.surface.grid, self.surface.clients.points, client)
        grid = self._make_time_grid(client, trips.length)
        cost = trips.cost(objective)
        return replace(figures, cost=cost, minutes=trips, grids=(grid,), origins=(origins,))

    def trips(self, solution: Solution) -> tuple[Array, Trips]:
        """Return the client that makes each trip to a region's depot, and those trips."""
        client, region, demand = self.surface.shares(solution.labels, solution.polygons)
        has_depot = solution.has_depot
        travels = has_depot[region]
        depot = (np.cumsum(has_depot) - 1)[region[travels]]
        minutes = np.full(len(client), np.nan)
        minutes[travels] = self.times.minutes(solution.depots, client[travels], depot)
        unreached = np.isnan(minutes)
        if demand[unreached].sum() < DUST * self.total:
            demand[unreached] = 0
        return client, Trips(region, demand, minutes)

    def _join_strays(
        self, polygons: Array, labels: Array, sites: Array, task: Task, feedback: Feedback
    ) -> tuple[Array, Array]:
        """Return the regions in one piece on each land mass, and the clients' labels to match."""
        territory = self.territory
        grid = self.surface.grid
        points = territory.unprojected(self.surface.clients.points.xy)
        demand_stays = not (task.is_limited or task.connected)  # each has its quickest depot
        point_labels = labels[len(grid.land) :]
        anchors = Anchors(territory.unprojected(sites), points, point_labels, demand_stays)

        def network_at(xy: Array) -> Array:
            return self.graph.component[self.find_nodes(territory.projection.forward(xy))]

        joined = join_strays(grid, polygons, anchors, network_at)
        if joined is None:
            return polygons, labels
        if joined.left_apart and demand_stays and len(points):
            feedback.warn(
                f"{joined.left_apart:,} pieces lie apart from their regions, so that the points in"
                " them keep their quickest depot. To give them to the regions around them, set"
                f" {name_option('connected')}."
            )
        if not len(joined.moved_to):
            return polygons, labels
        moved_ground = dissolve_faces(joined.moved_shapes, joined.moved_to, len(polygons))
        covered = grid.find_covered_cells(moved_ground)
        cell = covered.row * grid.shape[1] + covered.column
        is_mostly_moved = covered.share > grid.land[cell] / 2
        labels = labels.copy()
        labels[cell[is_mostly_moved]] = covered.owner[is_mostly_moved]
        point, region = locate(points, joined.polygons)
        labels[len(grid.land) + point] = region
        return joined.polygons, labels

    def _cut_regions(self, labels: Array, pins: Pins, count: int, feedback: Feedback) -> Array:
        grid = self.surface.grid
        has_points = len(self.surface.clients.points) > 0  # which any crumb may hold
        crumb_m2 = None if has_points else np.full(count, CRUMB * grid.cell_m.prod())
        borders, region_at = drawing(self.surface, labels[: len(grid.land)], pins)
        return cut(self.territory, borders, region_at, count, feedback, crumb_m2)

    def _make_time_grid(self, client: Array, minutes: Array) -> Grid:
        """Return the minutes from each cell of the territory to its depot."""
        grid = self.surface.grid
        values = np.full(len(self.surface.clients.node), np.nan, np.float32)
        values[client] = minutes
        values = np.where(grid.land > 0, values[: len(grid.land)], np.float32(np.nan))
        return Grid(values.reshape(grid.shape), grid.affine, grid.crs)


def _find_client_loads(surface: Surface, demand: Demand) -> list[Array]:
    """Return what the limits count at each client. A load's points are among the demand's."""
    grid = surface.grid
    point_clients = surface.clients.points
    loads = []
    for load in demand.loads:
        in_cells, points = cell_demand(load, grid, Feedback())
        if len(point_clients):
            _, client = cKDTree(point_clients.xy).query(points.xy)
            loads.append(np.r_[in_cells, sums_by(client, points.weight, len(point_clients))])
        else:
            cell = grid.cell_at(grid.from_plane(points.xy))
            loads.append(in_cells + sums_by(cell, points.weight, len(in_cells)))
    return loads or [surface.clients.demand]
