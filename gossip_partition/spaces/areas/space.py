"""Whole areas, each as far from its neighbours as their centres are."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ...arrays import Array, squared_norm, sums_by
from ...demand.base import Demand, points_each, support_each
from ...demand.spreading import spread
from ...demand.vector import AreaDemand
from ...feedback import Feedback
from ...geometry.mosaic import clusters
from ...geometry.territory import Territory
from ...gossip.plane.centres import FULL_STEPS, centres
from ...gossip.plane.housing import move_depots_into_regions
from ...model.cloud import Cloud
from ...model.network import Edges, Graph, induce_subgraph, symmetric
from ...model.objective import Objective
from ...model.solution import Solution
from ...model.task import SiteTask, Task
from ...model.wholes import Wholes
from ..figures import Figures
from ..nodes import Nodes
from ..plane.tabulation import PointClients, tabulate_demand, tabulate_points
from ..snapping import distinct_nearest
from ..tabulation import Tabulation
from .dissolve import area_regions
from .graph import AreaGraph
from .neighbours import neighbours


class Areas(Nodes):
    """Distinct polygons of the boundary's CRS, which are the graph's nodes.

    `demand` is either each area's own, spread evenly over it, or one that lies under them all.
    The limits count the `loads` of each area if there are any, and else its demand. Areas are
    neighbours across a gap of up to `tolerance`.
    """

    kind = "areas"
    by_time = False  # else trips are straight lines
    are_cells = False  # else they are the user's own

    def __init__(
        self,
        territory: Territory,
        shapes: Array,
        demand: Demand | Array,
        loads: tuple[Array, ...],
        existing: Array,
        tolerance: float | None,
        feedback: Feedback,
    ) -> None:
        self.territory = territory
        self.shapes = shapes
        self._flat = _flatten(territory, shapes)
        self.centres = shapely.get_coordinates(shapely.centroid(self._flat))
        if isinstance(demand, np.ndarray):
            self._demand_under = None
            self.total = float(demand.sum())
            area_demand = np.array(demand)
        else:
            self._demand_under = demand
            self.total = demand.total
            area_demand = self._weigh_areas(demand)

        adjoining, ferries = neighbours(shapes, self._flat, territory, tolerance, feedback)
        self.land_mass = clusters(adjoining[:, 0], adjoining[:, 1], len(shapes))
        tail, head = np.vstack([adjoining, ferries]).T
        metres = np.sqrt(squared_norm(self.centres[tail] - self.centres[head]))
        first_load, *other_loads = loads or [area_demand]
        graph = Graph(
            symmetric(Edges(tail, head, metres), len(shapes)),
            area_demand,
            first_load,
            sites=np.ones(len(shapes), bool),
            others=tuple(other_loads),
        )
        super().__init__(graph, self._find_homes(existing, feedback), "area")

    @property
    def area_graph(self) -> AreaGraph:
        return AreaGraph(self.graph, self.centres, self.given, self.by_time, self.are_cells)

    def draw(self, solution: Solution, task: Task, feedback: Feedback) -> Solution:
        """Each new depot stands at the centre of its region's demand, or as near as it can."""
        polygons = area_regions(self.territory, self.shapes, solution.labels, task.count, feedback)
        members = self._sample_members(solution.labels, polygons)
        solution = replace(solution, polygons=polygons, members=members)
        served = self._find_served_ground(solution, task.objective) or members
        sites = centres(task.objective, served, self.centres[solution.depots], FULL_STEPS)
        sites[: len(task.fixed)] = task.fixed
        solution = replace(solution, sites=sites, moved=np.zeros(task.count))
        return move_depots_into_regions(self.territory, solution, task)

    def list_wholes(self, solution: Solution) -> Wholes:
        def find_neighbours(rows: Array) -> Array:
            links = induce_subgraph(self.graph.lengths, rows).tocoo()
            return np.column_stack([links.row, links.col])[links.row < links.col]

        return Wholes(self.unit, self.graph.loads, solution.labels, find_neighbours)

    def tabulate(self, task: SiteTask, clients: int, feedback: Feedback) -> Tabulation:
        """Under limits the clients are the areas, which alone have loads."""
        territory, graph = self.territory, self.graph
        if task.is_limited:
            cloud = Cloud.whole(self.centres, np.maximum(graph.demand, 1e-30 * self.total))
            return tabulate_points(territory, PointClients(cloud, graph.loads), task, exact=False)
        density = graph.demand / np.maximum(territory.areas_km2(self.shapes), 1e-300)
        demand = self._demand_under or AreaDemand(self.shapes, density, territory)
        return tabulate_demand(territory, demand, task, clients)

    def measure(self, solution: Solution, objective: Objective) -> Figures:
        served = self._find_served_ground(solution, objective)
        figures = Figures.of(self.territory, solution, objective, served)
        return self._sum_demand_exactly(figures, solution)

    def _weigh_areas(self, demand: Demand) -> Array:
        """Return the demand under each area, and move the area's centre to that of its demand."""
        cloud = demand.sample(4, self.shapes)
        sums = sums_by(cloud.owner, cloud.terms, len(self.shapes))
        area_demand, moments = sums[:, :1], sums[:, 1:]
        np.divide(moments, area_demand, out=self.centres, where=area_demand > 0)
        return np.array(area_demand[:, 0])

    def _find_homes(self, existing: Array, feedback: Feedback) -> Array:
        """Return the area from which the region of each existing depot grows."""
        if not len(existing):
            return np.zeros(0, int)
        wanted = shapely.STRtree(self._flat).nearest(shapely.points(existing))
        homes = distinct_nearest(existing, self.centres, wanted)
        if (homes != wanted).any():
            feedback.warn(
                f"{np.count_nonzero(homes != wanted):,} existing depots share an area with another."
                " Each serves from the nearest free area, so it lies outside its own region."
            )
        return homes

    def _sum_demand_exactly(self, figures: Figures, solution: Solution) -> Figures:
        """Return the figures with the areas' own demand summed free of rounding."""
        if self._demand_under is not None:
            return figures
        exact = sums_by(solution.labels, self.graph.demand, len(solution.sites))
        agrees = np.isclose(figures.demand, exact, rtol=1e-9, atol=0)
        return replace(figures, demand=np.where(agrees, exact, figures.demand))

    def _sample_members(self, labels: Array, polygons: Array) -> Cloud:
        """Return points that stand for each region's demand."""
        points = points_each(len(polygons))
        if self._demand_under is not None:
            return self._demand_under.sample(points, polygons)
        demand = self.graph.demand
        region_demand = sums_by(labels, demand, len(polygons))
        share_by_demand = demand / np.maximum(region_demand[labels], 1e-300)
        share_by_number = 1 / np.bincount(labels)[labels]
        cloud = spread(self._flat, demand, points * np.maximum(share_by_demand, share_by_number))
        return Cloud(cloud.xy, cloud.weight, labels[cloud.owner])

    def _find_served_ground(self, solution: Solution, objective: Objective) -> Cloud | None:
        """Return the ground that holds demand, if the objective is the longest trip to it."""
        if not objective.largest:
            return None
        polygons = solution.polygons
        if self._demand_under is not None:
            return self._demand_under.support(support_each(len(polygons)), polygons)
        corners, area = shapely.get_coordinates(self._flat, return_index=True)
        demand = self.graph.demand[area]
        return Cloud(corners, demand, solution.labels[area]).take(demand > 0)


def list_whole_areas(
    territory: Territory, shapes: Array, loads: Array, region: Array, tolerance: float | None = None
) -> Wholes:
    """Return areas that are in these regions, for a plan that has no space of areas at hand."""

    def find_neighbours(rows: Array) -> Array:
        return pair_areas(territory, shapes[rows], tolerance, Feedback())

    return Wholes("area", loads, region, find_neighbours)


def pair_areas(
    territory: Territory, shapes: Array, tolerance: float | None, feedback: Feedback
) -> Array:
    """Return the (pairs, 2) areas that are neighbours. An island is that of the nearest area."""
    flat = _flatten(territory, shapes)
    return np.vstack(neighbours(shapes, flat, territory, tolerance, feedback))


def _flatten(territory: Territory, shapes: Array) -> Array:
    """Return the areas in the plane. A hairline that has no area there becomes a speck."""
    flat = territory.flattened(shapes)
    lost = shapely.is_empty(flat)
    middles = shapely.get_coordinates(shapely.centroid(shapes[lost]))
    specks = shapely.points(territory.projection.forward(middles))
    flat[lost] = shapely.buffer(specks, 1e-9 * territory.size)
    return flat
