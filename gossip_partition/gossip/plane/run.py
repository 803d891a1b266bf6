"""The state that every step of one run shares, and the views of the demand made from it."""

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
from ...model.solution import Solution
from ...model.task import Task
from .centres import centres
from .field import Field
from .grid_lines import choose_grid_lines
from .power_diagram import frame_with, site_spacing
from .summary import Summariser
from .views import GridView

# Demand at points is put on a grid only from so many points: a grid is quicker, but blurs them.
MANY_POINTS_EACH = 1000  # for each region
MANY_POINTS = 50_000  # in all
CENTRE_STEPS = 10  # of descent towards a region's centre, from a depot that is nearly there


class PlaneRun:
    """One run's inputs, random generator and history."""

    def __init__(self, territory: Territory, demand: Demand, task: Task) -> None:
        self.territory = territory
        self.demand = demand
        self.task = task
        self.rng = np.random.default_rng(task.seed)
        self.history = History()
        self.fixed = task.fixed  # (k, 2) the first depots, which never move
        self.frame = frame_with(territory.frame, self.fixed)  # west, south, east, north

        count = task.count
        self.cloud = demand.sample(count * points_each(count))
        # Whether the demand is at points so few that gossip must see each of them.
        many_points = max(MANY_POINTS_EACH * count, MANY_POINTS)
        self.sparse = demand.discrete and len(self.cloud) < many_points

        self.bounds = task.quota.bounds(np.array([demand.total]))
        # Regions are steered to just inside their bounds, since a grid blurs the demand.
        inner_bounds = self.bounds.narrowed(BALANCE_TOLERANCE)
        self.min_load = inner_bounds.lower[:, 0]  # (N,) zero where any load will do
        self.max_load = inner_bounds.upper[:, 0]  # (N,) infinite where any load will do

    @cached_property
    def served(self) -> Cloud:
        """The points whose trips count: for the longest trip, all ground that holds demand."""
        if not self.task.objective.largest:
            return self.cloud
        count = self.task.count
        xy = self.demand.support(count * support_each(count)).xy
        return Cloud.whole(xy, np.ones(len(xy)))

    @cached_property
    def summarise(self) -> Summariser:
        """Called with a number of points, it returns a summary of the `served` points."""
        return Summariser(self.served)

    def move_ashore(self, sites: Array, free: Array) -> Array:
        """Return the sites with each `free` one at the nearest point of the territory."""
        sites = sites.copy()
        sites[free] = self.territory.nearest(sites[free])
        return sites

    def grid(self, sites: Array, cells: float, cloud: Cloud | None = None) -> GridView:
        """Return the demand, or else `cloud`, on a grid with `cells` cells between depots."""
        cloud = cloud or self.cloud
        # Under a limit on loads, borders run through cities, so the grid must be finer there.
        follows_demand = self.task.is_limited and not self.demand.discrete
        xs, ys = choose_grid_lines(
            self.territory.frame,
            sites,
            site_spacing(sites, self.territory.size),
            cells,
            demand=cloud if follows_demand else None,
        )
        return GridView(Field.of(cloud, xs, ys), total=float(cloud.weight.sum()), count=len(sites))

    def members(self, polygons: Array, earlier: Solution | None = None) -> Cloud:
        """Return the true demand inside each polygon, as points.

        A polygon that has not changed since the `earlier` solution keeps the points it had there.
        """
        points = points_each(self.task.count)
        if earlier is None or self.demand.discrete:
            return self.demand.sample(points, polygons)
        now, before = shapely.normalize([polygons, earlier.polygons])
        unchanged = shapely.equals_exact(now, before, 1e-8 * self.territory.step)
        kept = earlier.members.take(unchanged[earlier.members.owner])
        if unchanged.all():
            return kept
        changed = np.flatnonzero(~unchanged)
        sampled = self.demand.sample(points, polygons[changed])
        return Cloud.joined([kept, Cloud(sampled.xy, sampled.weight, changed[sampled.owner])])

    def make_solution(self, polygons: Array, sites: Array, members: Cloud) -> Solution:
        """Return drawn regions as the run's answer."""
        moved = self._measure_moves_ashore(sites, members)
        return Solution.drawn(polygons, sites, moved, members, self.history)

    def _measure_moves_ashore(self, sites: Array, members: Cloud) -> Array:
        """Return the (N,) metres from each depot to its centre if that is at sea, else zero."""
        moved = np.zeros(len(sites))
        coastal = self.task.free & self.territory.on_shore(sites)
        if coastal.any():
            coastal_members = members.take(coastal[members.owner])
            ideal = centres(self.task.objective, coastal_members, sites, CENTRE_STEPS)
            at_sea = self.territory.distances(ideal[coastal]) > 0
            distance = np.hypot(*(ideal - sites)[coastal].T)
            moved[coastal] = np.where(at_sea, distance, 0.0)
        return moved
