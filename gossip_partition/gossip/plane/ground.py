"""A problem on its territory, and the views of the demand that a run works with."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import shapely

from ...arrays import Array
from ...demand.base import Demand, points_each, support_each
from ...geometry.territory import Territory
from ...model.cloud import Cloud
from ...model.history import History
from ...model.limits import BALANCE_TOLERANCE
from ...model.problem import Problem, Solution
from .centres import centres
from .field import Field, grid_lines
from .power_diagram import spacing
from .summary import Summariser
from .views import GridView

# Demand at points is smooth enough for a grid from so many points in each region, and in all.
MANY_POINTS_EACH, MANY_POINTS = 1000, 50_000
CENTRE_STEPS = 10  # towards a centre that takes steps, from a depot that is nearly there


class Ground:
    """What every step of one run shares."""

    def __init__(self, territory: Territory, demand: Demand, problem: Problem) -> None:
        self.territory, self.demand, self.problem = territory, demand, problem
        self.rng, self.history = np.random.default_rng(problem.seed), History()
        self.fixed, count = problem.fixed.reshape(-1, 2), problem.count
        self.cloud = demand.sample(count * points_each(count))
        self.bounds = problem.bounds(np.array([demand.total]))
        # Regions are steered to just inside their bounds, since a grid blurs the demand.
        aims = self.bounds.narrowed(BALANCE_TOLERANCE)
        self.low, self.high = aims.lower[:, 0], aims.upper[:, 0]
        # Whether the demand is at points so few that gossip must see each of them.
        self.sparse = demand.discrete and len(self.cloud) < max(
            MANY_POINTS_EACH * count, MANY_POINTS
        )
        corners = np.vstack([territory.frame.reshape(2, 2), self.fixed - 1, self.fixed + 1])
        self.frame = np.r_[corners.min(axis=0), corners.max(axis=0)]  # around all of these

    @cached_property
    def served(self) -> Cloud:
        """The points whose trips count: for the longest trip, all ground that holds demand."""
        if not self.problem.objective.largest:
            return self.cloud
        xy = self.demand.support(self.problem.count * support_each(self.problem.count)).xy
        return Cloud.whole(xy, np.ones(len(xy)))

    @cached_property
    def summarise(self) -> Summariser:
        return Summariser(self.served)

    def ashore(self, sites: Array, free: Array) -> Array:
        """Return the sites with each `free` one at the nearest point of the territory."""
        sites = sites.copy()
        sites[free] = self.territory.nearest(sites[free])
        return sites

    def grid(self, sites: Array, cells: float, cloud: Cloud | None = None) -> GridView:
        """Return the demand on a grid with `cells` cells between neighbouring sites."""
        cloud, territory = cloud or self.cloud, self.territory
        # Under a limit on loads, borders run through cities rather than between them.
        dense = cloud if self.problem.limits.on_loads and not self.demand.discrete else None
        lines = grid_lines(territory.frame, sites, spacing(sites, territory.size), cells, dense)
        return GridView(Field.of(cloud, *lines), float(cloud.weight.sum()), len(sites))

    def members(self, polygons: Array, earlier: Solution | None = None) -> Cloud:
        """Return the true demand inside polygons. Those of an `earlier` drawing are not reread."""
        points = points_each(self.problem.count)
        if earlier is None or self.demand.discrete:
            return self.demand.sample(points, polygons)
        shapes = shapely.normalize([polygons, earlier.polygons])
        same = shapely.equals_exact(*shapes, 1e-8 * self.territory.step)
        kept = earlier.members.take(same[earlier.members.owner])
        if same.all():
            return kept
        new = self.demand.sample(points, polygons[~same])
        return Cloud.joined([kept, Cloud(new.xy, new.weight, np.flatnonzero(~same)[new.owner])])

    def solution(self, polygons: Array, sites: Array, members: Cloud) -> Solution:
        """Return drawn regions as the run's answer."""
        objective, moved = self.problem.objective, np.zeros(len(sites))
        coastal = self.problem.free & self.territory.on_shore(sites)
        if coastal.any():
            own = members.take(coastal[members.owner])
            ideal = centres(objective, own, sites, CENTRE_STEPS)
            moved[coastal] = np.hypot(*(ideal - sites)[coastal].T) * (
                self.territory.distances(ideal[coastal]) > 0
            )
        return Solution.drawn(polygons, sites, moved, members, self.history)
