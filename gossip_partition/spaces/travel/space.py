"""Travel times over a surface of friction cells or roads."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...demand.base import Demand, points_each
from ...feedback import Feedback
from ...model.data import Grid
from ...model.objective import Objective
from ...model.problem import Problem, Solution
from ..figures import Figures, Trips
from ..nodes import Nodes
from .outlines import cell_regions
from .surface import Surface, served_graph


class Travel(Nodes):
    """A surface's graph, drawn along the sides of its cells."""

    def __init__(
        self, surface: Surface, demand: Demand, problem: Problem, feedback: Feedback
    ) -> None:
        graph, self._stand_in = served_graph(
            surface, problem.count, problem.limits.balance, feedback
        )
        super().__init__(graph, "cell")
        self.surface, self.demand, self.territory = surface, demand, surface.grid.territory
        self.total = demand.total

    def settle(self, problem: Problem, feedback: Feedback) -> Solution:
        found, count = super().settle(problem, feedback.part(0, 0.9)), problem.count
        polygons = cell_regions(self.surface.grid, found.labels[self._stand_in], count, feedback)
        members = self.demand.sample(points_each(count), polygons)
        sites = self.surface.place(found.depots)
        return replace(
            found, polygons=polygons, sites=sites, moved=np.zeros(count), members=members
        )

    def measure(self, solution: Solution, objective: Objective) -> Figures:
        minutes = Trips(
            solution.labels[self._stand_in], self.surface.demand, self._minutes(solution)
        )
        cost = objective.total(solution.reach, self.graph.demand)
        return replace(Figures.of(self.territory, solution, objective), cost=cost, minutes=minutes)

    def raster(self, solution: Solution) -> Grid:
        """Return the minutes from each cell to its depot."""
        grid = self.surface.grid
        values = self._minutes(solution).reshape(grid.shape).astype(np.float32)
        return Grid(values, grid.affine, grid.crs)

    def _minutes(self, solution: Solution) -> Array:
        """Return each cell's time: NaN outside the territory, and where no depot can be reached."""
        reached = (self._stand_in == self.surface.node) & (self.surface.grid.land > 0)
        return np.where(reached, solution.reach[self._stand_in], np.nan)
