"""Regions of whole clients: who is where, and what that costs and weighs.

Several copies of a plan stand side by side, as one.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Array, sums_by
from ...model.limits import BALANCE_TOLERANCE, ROUNDING
from .penalty import LoadPenalty, LoadRange
from .task import Split, TableTask

# Of a mean client's demand, added to every client's: so empty ground goes to the nearer depot.
IDLE_WEIGHT = 1e-3
RIVALS = 12  # nearest sites that a depot may move to: more let it jump farther, and miss oftener
NO_WAY = 1e3  # times the longest first trip: what counts for a trip that cannot be made
LEEWAY = 1 + ROUNDING / 2  # times a cap: the most that is safely not past it


class TableState:
    """Copies of a plan, whose clients and regions are numbered one copy after another.

    With a `penalty`, regions pay for loads outside their bounds. With none, no load may stray
    farther than it already has. Costs and loads are in units of a mean region's.
    """

    labels: Array  # (clients,) the region of each
    depots: Array  # (regions,) the site of each
    client_loads: Array  # (clients, loads)
    region_loads: Array  # (regions, loads)

    def __init__(self, task: TableTask, starts: Sequence[Split], rng: np.random.Generator) -> None:
        self.task = task
        self.rng = rng
        self.copies = len(starts)
        self.clients_per_copy = len(task.table)
        self.regions_per_copy = task.count
        self._stack_copies(starts)
        self._scale_costs()
        self._scale_loads()
        self._scale_bounds()
        # (sites, 1 + rivals) each site and those nearest to it, if any depot may move
        self.rivals = task.table.trips.rivals(RIVALS + 1) if task.free.any() else None

        self.penalty: LoadPenalty | None = None
        self.heat = np.zeros(self.count)  # (regions,) the rise in cost that each often accepts
        self.tension = np.zeros(self.count)  # (regions,) what an edge of its border costs each
        self.set_tension(self.costs())
        self.patience = 1  # sweeps that a region stays awake, since each weighs other clients
        self._calm_sweeps = np.zeros(self.count, int)  # since each region last changed

    def client_costs(self, clients: Array, sites: Array) -> Array:
        """Return what it costs to serve these clients from these sites. The two broadcast.

        This is the only cost of a client that an exchange knows.
        """
        table = self.task.table
        rows = self.table_row[clients]
        trips = np.minimum(table.trips.between(rows, sites), self._longest_trip)
        return self.weight[rows] * table.objective.f(trips)

    @property
    def count(self) -> int:
        """The number of regions in all the copies."""
        return len(self.depots)

    @property
    def bounds(self) -> LoadRange:
        """The least and the most that each region may hold, at its present site."""
        high = self._high.copy()
        high[:, 0] = np.minimum(high[:, 0], self.room_at(self.depots))
        return LoadRange(self._low, high)

    def room_at(self, sites: Array) -> Array:
        """Return the most of the first load that each of these sites holds."""
        if self.task.room is None:
            return np.full(sites.shape, np.inf)
        return self.task.room[sites] / self._load_unit[0] * LEEWAY

    def costs(self) -> Array:
        """Return each region's cost."""
        clients = np.arange(len(self.labels))
        costs = self.client_costs(clients, self.depots[self.labels])
        return sums_by(self.labels, costs, self.count)

    def border_costs(self) -> Array:
        """Return what each copy's borders cost, at the tension of a mean region."""
        if not self.task.tension:
            return np.zeros(self.copies)
        first, second = self.labels.take(self.edges)
        border_edges = np.bincount(first // self.regions_per_copy, first != second, self.copies)
        return self.task.tension * border_edges * self.regions_per_copy / self.clients_per_copy

    def set_tension(self, costs: Array) -> None:
        """Set what a border costs regions that have about these costs."""
        self.tension = self.task.tension * costs * self.regions_per_copy / self.clients_per_copy

    def misses(self) -> Array:
        """Return how far each load is outside its bounds, over its target: (regions, loads).

        To be past a cap is worse than all else, so it adds the number of regions in a copy.
        """
        loads = self.region_loads
        misses = np.abs(loads - np.clip(loads, *self.bounds)) / np.maximum(self._target, 1e-9)
        is_over_cap = loads[:, 0] > np.minimum(self._cap, self.room_at(self.depots))
        misses[is_over_cap, 0] += self.regions_per_copy
        return misses

    def by_copy(self, values: Array) -> Array:
        """Return values of all the regions, or of all the clients, with a row for each copy."""
        return values.reshape(self.copies, -1)

    def split(self, copy: int) -> Split:
        """Return one copy's plan, numbered as in the task."""
        labels = self.by_copy(self.labels)[copy] - copy * self.regions_per_copy
        return Split(labels, self.by_copy(self.depots)[copy].copy())

    def copy_from(self, source: Array) -> None:
        """Make each copy what the one at its place in `source` is. There may be fewer of them."""
        regions = self.regions_of(source)
        splits = [self.split(copy) for copy in source]
        self.copies = len(source)
        self._stack_copies(splits)
        self._scale_loads()
        self._scale_bounds()
        self.tension = self.tension[regions]
        self._calm_sweeps = self._calm_sweeps[regions]
        if self.penalty is not None:
            self.penalty.copy_from(regions)

    def regions_of(self, copies: Array) -> Array:
        """Return the regions of these copies, one copy after another."""
        return self.by_copy(np.arange(self.count))[copies].ravel()

    def site_keys(self, regions: Array, sites: Array) -> Array:
        """Number these regions' sites, so that a site has another number in each copy."""
        return regions // self.regions_per_copy * self.task.table.site_count + sites

    def _stack_copies(self, starts: Sequence[Split]) -> None:
        task = self.task
        labels = [start.labels + copy * self.regions_per_copy for copy, start in enumerate(starts)]
        self.labels = np.concatenate(labels)
        self.depots = np.concatenate([start.depots for start in starts])
        self.free = np.tile(task.free, self.copies)  # (regions,) whose depots may move
        self.table_row = np.tile(np.arange(self.clients_per_copy), self.copies)  # (clients,)
        first_client = self.clients_per_copy * np.arange(self.copies)[:, None]
        neighbours = task.table.neighbours
        by_tail = neighbours.take(neighbours[0].argsort(kind="stable"), axis=1)
        self.edges = (by_tail[:, None] + first_client).reshape(2, -1)  # (2, edges)
        self.homes = (task.homes + first_client).ravel()
        self.pinned = (task.pinned + first_client).ravel()

    def _scale_costs(self) -> None:
        """Weigh the clients so that a mean region of the starts costs one."""
        table = self.task.table
        sites = self.depots[self.labels]
        trips = table.trips.between(self.table_row, sites)
        self._longest_trip = NO_WAY * (trips[np.isfinite(trips)].max(initial=0) or 1.0)
        self.weight = table.demand + IDLE_WEIGHT * table.demand.mean()  # of each row of the table
        total_cost = self.client_costs(np.arange(len(sites)), sites).sum()
        self._cost_unit: float = float(total_cost / self.count) or 1.0
        self.weight = self.weight / self._cost_unit

    def _scale_loads(self) -> None:
        """Count the loads so that a mean region holds one of each."""
        loads = self.task.table.loads
        self._load_unit = np.maximum(loads.sum(axis=0), 1e-300) / self.regions_per_copy  # (loads,)
        self.client_loads = (loads / self._load_unit)[self.table_row]
        self.region_loads = sums_by(self.labels, self.client_loads, self.count)
        idle_load = IDLE_WEIGHT * self.regions_per_copy / self.clients_per_copy
        self.client_sizes = self.client_loads.mean(axis=1) + idle_load  # (clients,) never zero

    def _scale_bounds(self) -> None:
        """Give every copy the task's bounds, widened by what still counts as keeping them."""
        bounds = self.task.bounds
        slack = np.where(bounds.exact, BALANCE_TOLERANCE, ROUNDING / 2) * bounds.target
        low = np.where(bounds.lower > 0, bounds.lower - slack, -np.inf)
        high = bounds.upper + slack
        high[:, 0] = np.minimum(high[:, 0], bounds.cap * LEEWAY)
        self._low = np.tile(low / self._load_unit, (self.copies, 1))  # (regions, loads)
        self._high = np.tile(high / self._load_unit, (self.copies, 1))
        self._target = np.tile(bounds.target / self._load_unit, (self.copies, 1))
        self._cap = np.tile(bounds.cap / self._load_unit[0], self.copies) * LEEWAY  # (regions,)
