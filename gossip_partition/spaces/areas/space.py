"""Whole areas, each as far from its neighbours as their centres are."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...arrays import Array, squared_norm, sums_by
from ...demand.base import Demand, points_each, support_each
from ...demand.spreading import spread
from ...demand.vector import AreaDemand
from ...errors import InputError
from ...feedback import Feedback
from ...geometry.mosaic import clusters
from ...geometry.territory import Territory
from ...gossip.graph.regroup import (
    joined_up,
    mended_along,
    redrawn,
    regrouped,
    solution_of,
    split_of,
)
from ...gossip.graph.solve import solve
from ...gossip.plane.centres import FULL_STEPS, centres
from ...gossip.plane.housing import housed
from ...gossip.table.clients import Split
from ...model.cloud import Cloud
from ...model.history import Stage
from ...model.network import Edges, Graph, nearest, symmetric
from ...model.objective import Objective
from ...model.problem import Problem, Solution, Start
from ..figures import Figures
from ..lands import lands_of
from ..nodes import Nodes
from ..snapping import distinct_nearest
from ..survey import Survey, along_the_ground, surveyed
from .dissolve import area_regions
from .move_limit import within_move_limit
from .neighbours import neighbours


class Areas(Nodes):
    """Distinct polygons of the boundary's CRS, which are the graph's nodes.

    `demand` is either each area's own, spread evenly over it, or one that lies under them all.
    The limits count the `loads` of each area if there are any, and else its demand.
    """

    _straight = True  # trips are straight lines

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
        self.territory, self._shapes, self._flat = territory, shapes, territory.flattened(shapes)
        lost = shapely.is_empty(self._flat)  # a hairline may have no area once it is projected
        spots = territory.projection.forward(
            shapely.get_coordinates(shapely.centroid(shapes[lost]))
        )
        self._flat[lost] = shapely.buffer(shapely.points(spots), 1e-9 * territory.size)
        self._centres = shapely.get_coordinates(shapely.centroid(self._flat))
        self._under = None if isinstance(demand, np.ndarray) else demand
        self.total = float(demand.sum()) if isinstance(demand, np.ndarray) else demand.total
        self._points: Cloud | None = None  # demand at points, if each is in just one area
        if not isinstance(demand, np.ndarray):
            cloud = demand.sample(4, shapes)
            if demand.discrete and np.isclose(cloud.weight.sum(), self.total, 1e-12, 0):
                self._points = cloud
            demand, *moments = sums_by(cloud.owner, cloud.terms, len(shapes)).T
            np.divide(
                np.transpose(moments), demand[:, None], out=self._centres, where=demand[:, None] > 0
            )
        pairs, links = neighbours(shapes, self._flat, territory, tolerance, feedback)
        self._land = clusters(pairs[:, 0], pairs[:, 1], len(shapes))
        tail, head = np.vstack([pairs, links]).T
        metres = np.sqrt(squared_norm(self._centres[tail] - self._centres[head]))
        lengths, held = symmetric(Edges(tail, head, metres), len(shapes)), np.array(demand)
        first, *others = loads or [held]
        graph = Graph(lengths, held, first, np.ones(len(shapes), bool), others=(*others,))
        super().__init__(graph, "area")
        self._homes = self._homes_of(existing, feedback)

    def on_nodes(self, problem: Problem) -> Problem:
        return replace(problem, fixed=self._homes, start=None, connected=True)

    def _homes_of(self, existing: Array, feedback: Feedback) -> Array:
        """Return the area from which the region of each existing depot grows."""
        if not len(existing):
            return np.zeros(0, int)
        wanted = shapely.STRtree(self._flat).nearest(shapely.points(existing))
        homes = distinct_nearest(existing, self._centres, wanted)
        if (homes != wanted).any():
            feedback.warn(
                f"{np.count_nonzero(homes != wanted):,} existing depots share an area with another."
                " Each serves from the nearest free area, so it lies outside its own region."
            )
        return homes

    def settle(self, problem: Problem, feedback: Feedback) -> Solution:
        return self._drawn(self._grouped(problem, feedback.part(0, 0.8)), problem, feedback)

    def resettle(self, problem: Problem, rough: Solution, feedback: Feedback) -> Solution:
        """Return regions within the limits, from `rough` ones that were drawn on the same ground.

        A fixed depot need not lie in its own region.
        """
        graph, history, fixed = self.graph, rough.history, len(problem.fixed)
        spots = self.territory.unprojected(self._centres)
        labels = shapely.STRtree(rough.polygons).nearest(shapely.points(spots))
        nodes = distinct_nearest(rough.sites, self._centres)
        starts = [Split(joined_up(graph, labels, nodes), np.r_[:fixed, fixed + nodes[fixed:]])]
        if problem.start is None and problem.free.any():
            found = super().settle(problem, feedback.part(0, 0.2))
            history.include(found.history, history.steps[-1].cost)
            starts.append(split_of(found, fixed))
        loose = replace(problem, connected=False)
        split = regrouped(
            graph, self._centres, loose, self._homes, starts, history, feedback.part(0.2, 0.9)
        )
        return self._drawn(solution_of(split, graph, self._homes, history), problem, feedback)

    def _grouped(self, problem: Problem, feedback: Feedback) -> Solution:
        """Return regions of areas, which keep to their own land where the limits allow."""
        if problem.start is not None:
            return self._improved(problem, problem.start, feedback)
        loads = sums_by(self._land, self.graph.loads, self._land.max() + 1)
        lands = lands_of(problem, loads, self._centres, self._land)
        if lands is None:
            return self._on(np.arange(len(self.graph)), self._homes, problem, feedback)
        labels, depots, found = np.zeros(len(self.graph), int), np.zeros(problem.count, int), []
        for land, part in lands.parts(feedback):
            nodes, homes = np.flatnonzero(land.masses[self._land]), self._homes[land.fixed]
            if (
                not np.isin(homes, nodes).all()
                or land.problem.count > len(nodes)
                or self.graph.take(nodes).component.any()
            ):
                return self._on(np.arange(len(self.graph)), self._homes, problem, feedback)
            found.append(own := self._on(nodes, nodes.searchsorted(homes), land.problem, part))
            labels[nodes], depots[land.regions] = land.regions[own.labels], nodes[own.depots]
        loads = sums_by(labels, self.graph.loads, problem.count)
        return Solution(depots, loads, lands.history(found), labels)

    def _improved(self, problem: Problem, start: Start, feedback: Feedback) -> Solution:
        """Return regions that gossip on from those of a `start`."""
        graph, count, fixed = self.graph, problem.count, len(self._homes)
        problem, known = replace(problem, connected=True), len(start.sites)
        before = shapely.STRtree(start.polygons).nearest(shapely.point_on_surface(self._shapes))
        wanted = np.r_[self._homes, cKDTree(self._centres).query(start.sites[fixed:])[1]]
        nodes, starts = distinct_nearest(start.sites, self._centres, wanted), []
        if not len(problem.pinned) and problem.allotted is None:  # then all may change
            limits = replace(problem.limits, moved=None)
            afresh = replace(
                problem, limits=limits, fixed=self._homes, start=start._replace(sites=nodes)
            )
            found = solve(graph, afresh, feedback.part(0, 0.3))
            starts, nodes = [split_of(found, fixed)], np.r_[nodes, found.depots[known:]]
        labels = np.where(before < count, before, nearest(graph.lengths, nodes).owner)
        if problem.limits.moved is None and not len(problem.pinned):
            labels = joined_up(graph, labels, nodes)
        labels[nodes[known:]] = np.arange(known, count)
        if len(np.unique(labels)) == count:
            starts.insert(0, Split(labels, np.r_[:fixed, fixed + nodes[fixed:]]))
        along, part = not self._straight, feedback.part(0.3, 1)
        found = redrawn(graph, self._centres, problem, self._homes, starts, along, part)
        if problem.limits.moved is None:
            return found
        sites = np.vstack([start.sites[:fixed], self._centres[found.depots[fixed:]]])
        old, new = (
            problem.objective.f(np.hypot(*(self._centres - sites[each]).T))
            for each in (labels, found.labels)
        )
        budget = problem.limits.moved - graph.demand[labels != before].sum()
        labels = within_move_limit(graph, labels, found.labels, old - new, budget, feedback)
        if graph.demand[labels != before].sum() > problem.limits.moved:
            raise InputError(
                "Too little demand may move to fill the added regions: raise that limit."
            )
        found.history.converged, found.history.stopped = True, "no more demand may move"
        return replace(found, labels=labels, loads=sums_by(labels, graph.loads, count))

    def _on(self, nodes: Array, homes: Array, problem: Problem, feedback: Feedback) -> Solution:
        """Return regions of these areas, numbered among themselves."""
        graph = self.graph if len(nodes) == len(self.graph) else self.graph.take(nodes)
        problem, limited = replace(problem, connected=True), problem.limits.on_loads
        found = solve(graph, replace(problem, fixed=homes), feedback.part(0, 0.3 if limited else 1))
        bound = any(step.stage is Stage.PRICED for step in found.history.steps)
        met = problem.bounds(graph.loads.sum(axis=0)).met(found.loads)
        if (
            not bound
            or problem.count == 1
            or (met and (problem.objective.largest or not self._straight))
        ):
            return found
        if not self._straight:
            return mended_along(graph, problem, found, feedback.part(0.3, 1))
        starts, history = [split_of(found, len(homes))], found.history
        split = regrouped(
            graph, self._centres[nodes], problem, homes, starts, history, feedback.part(0.3, 1)
        )
        return solution_of(split, graph, homes, history)

    def _drawn(self, found: Solution, problem: Problem, feedback: Feedback) -> Solution:
        """Each new depot stands at the centre of its region's demand, or as near as it can."""
        territory = self.territory
        polygons = area_regions(territory, self._shapes, found.labels, problem.count, feedback)
        found = replace(found, polygons=polygons, members=self._members(found.labels, polygons))
        served = self._served(found, problem.objective) or found.members
        ideal = centres(problem.objective, served, self._centres[found.depots], FULL_STEPS)
        ideal[: len(problem.fixed)] = problem.fixed.reshape(-1, 2)
        found = replace(found, sites=ideal, moved=np.zeros(len(ideal)))
        return housed(territory, found, problem)

    def survey(self, problem: Problem, clients: int, feedback: Feedback) -> Survey:
        """Under limits the clients are the areas, which alone have loads."""
        territory, graph = self.territory, self.graph
        if problem.on_loads:
            cloud = Cloud.whole(self._centres, np.maximum(graph.demand, 1e-30 * self.total))
            return along_the_ground(territory, cloud, graph.loads, problem, False)
        density = graph.demand / np.maximum(territory.areas_km2(self._shapes), 1e-300)
        demand = self._under or AreaDemand(self._shapes, density, territory)
        return surveyed(territory, demand, problem, clients)

    def measure(self, solution: Solution, objective: Objective) -> Figures:
        served = self._served(solution, objective)
        return self._exact(Figures.of(self.territory, solution, objective, served), solution)

    def _exact(self, figures: Figures, solution: Solution) -> Figures:
        """Return the figures with the areas' own demand summed free of rounding."""
        if self._under is not None:
            return figures
        given = sums_by(solution.labels, self.graph.demand, len(solution.sites))
        agrees = np.isclose(figures.demand, given, 1e-9, 0)
        return replace(figures, demand=np.where(agrees, given, figures.demand))

    def _members(self, labels: Array, polygons: Array) -> Cloud:
        """Return points that stand for each region's demand."""
        demand, points = self.graph.demand, points_each(len(polygons))
        if self._points is not None:  # a point on a border stays with the area that it counted for
            return replace(self._points, owner=labels[self._points.owner])
        if self._under is not None:
            return self._under.sample(points, polygons)
        totals = sums_by(labels, demand, len(polygons))[labels]
        share = np.maximum(demand / np.maximum(totals, 1e-300), 1 / np.bincount(labels)[labels])
        cloud = spread(self._flat, demand, points * share)
        return Cloud(cloud.xy, cloud.weight, labels[cloud.owner])

    def _served(self, solution: Solution, objective: Objective) -> Cloud | None:
        """Return the ground that holds demand, if the objective is the longest trip to it."""
        if not objective.largest:
            return None
        if self._under is not None:
            return self._under.support(support_each(len(solution.polygons)), solution.polygons)
        corners, area = shapely.get_coordinates(self._flat, return_index=True)
        held = self.graph.demand[area]
        return Cloud(corners, held, solution.labels[area]).take(held > 0)
