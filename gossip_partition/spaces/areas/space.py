"""Whole areas, each as far from its neighbours as their centres are."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ...arrays import Array, squared_norm, sums_by
from ...demand.base import Demand, points_each, support_each
from ...demand.spreading import spread
from ...feedback import Feedback
from ...geometry.territory import Territory
from ...gossip.plane.centres import centres
from ...model.cloud import Cloud
from ...model.network import Edges, Graph, symmetric
from ...model.objective import Objective
from ...model.problem import Problem, Solution
from ..figures import Figures
from ..nodes import Nodes
from ..plane import CENTRE_STEPS
from ..snapping import distinct_nearest
from .dissolve import area_regions
from .neighbours import neighbours


class Areas(Nodes):
    """Distinct polygons of the boundary's CRS, which are the graph's nodes.

    `demand` is either each area's own, spread evenly over it, or one that lies under them all.
    """

    def __init__(
        self,
        territory: Territory,
        shapes: Array,
        demand: Demand | Array,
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
        tail, head = neighbours(shapes, self._flat, territory, tolerance, feedback).T
        metres = np.sqrt(squared_norm(self._centres[tail] - self._centres[head]))
        lengths, held = symmetric(Edges(tail, head, metres), len(shapes)), np.array(demand)
        super().__init__(Graph(lengths, held, held, np.ones(len(shapes), bool)), "area")
        self._homes = self._homes_of(existing, feedback)

    def on_nodes(self, problem: Problem) -> Problem:
        return replace(problem, fixed=self._homes, connected=True)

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
        return self._drawn(super().settle(problem, feedback.part(0, 0.8)), problem, feedback)

    def _drawn(self, found: Solution, problem: Problem, feedback: Feedback) -> Solution:
        """Each new depot stands at the centre of its region's demand, or as near as it can."""
        territory = self.territory
        polygons = area_regions(territory, self._shapes, found.labels, problem.count, feedback)
        found = replace(found, polygons=polygons, members=self._members(found.labels, polygons))
        served = self._served(found, problem.objective) or found.members
        ideal = centres(problem.objective, served, self._centres[found.depots], CENTRE_STEPS)
        ideal[: len(problem.fixed)] = problem.fixed.reshape(-1, 2)
        sites, inside = ideal.copy(), shapely.contains_xy(polygons, *territory.unprojected(ideal).T)
        for region in np.flatnonzero(problem.free & ~inside & ~shapely.is_empty(polygons)):
            sites[region] = territory.part(polygons[region]).nearest(ideal[[region]])
        return replace(found, sites=sites, moved=np.hypot(*(sites - ideal).T))

    def measure(self, solution: Solution, objective: Objective) -> Figures:
        return Figures.of(self.territory, solution, objective, self._served(solution, objective))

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
