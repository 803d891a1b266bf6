"""Steps that share out whole points of demand, and draw each region around its own."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np

from ...arrays import Array, sums_by
from ...demand.base import points_each
from ...feedback import Feedback
from ...gossip.plane.centres import FULL_STEPS, centres
from ...gossip.plane.housing import move_depots_into_regions
from ...gossip.plane.point_partition import delaunay_edges
from ...gossip.table.anneal import mend_bounds
from ...gossip.table.solve import improve_regions
from ...gossip.table.task import Split, TableTask
from ...location.assignment import assign_clients, round_to_whole_clients
from ...location.client_table import ClientTable
from ...location.trips import Straight
from ...model.history import History, Stage
from ...model.solution import Solution
from ...model.task import Task
from ...spaces.plane.around_points import draw_around_points
from ...spaces.plane.space import Plane
from ...spaces.plane.tabulation import PointClients, list_demand_points

MOST_POINTS = 100_000  # more are fine enough for the borders of a power diagram
ROUNDS = 3  # of sharing the points out, between which each new depot takes its centre
LEAST_GAIN = 0.002  # of the cost: if the centres save less, another round would save less still


class PointSharing:
    """Whole points on their way to regions, from rough ones whose depots are about right."""

    def __init__(self, plane: Plane, points: PointClients, task: Task, rough: Solution) -> None:
        self._plane = plane
        self._points = points
        self._task = task
        self._history = rough.history
        self._sites = rough.sites
        self._guess = None  # at the prices of the transport
        if rough.prices is not None and task.objective.power == 2 and not plane.demand.loads:
            self._guess = rough.prices[:, None]
        totals = points.loads.sum(axis=0)
        self._bounds = round_to_whole_clients(task.quota.bounds(totals), points.loads)

    def assign_by_transport(self, feedback: Feedback) -> None:
        """Give each point to a depot. In between, the new depots take their regions' centres."""
        rounds = ROUNDS if self._task.free.any() else 1
        for done in range(rounds):
            round_feedback = feedback.part(done / rounds, (done + 1) / rounds)
            table = self._tabulate(self._sites)
            assignment = assign_clients(table, self._bounds, round_feedback, self._guess)
            self._labels, self._prices = assignment
            self._guess = assignment.prices
            cost = self._measure_cost()
            self._history.record(Stage.TRANSPORT, cost)
            self._priced_sites = self._sites
            self._sites = self._centre_depots()
            if self._measure_cost() >= cost * (1 - LEAST_GAIN):
                break
        self._history.converged = True
        self._history.stopped = "whole points were shared out exactly"

    def mend_rounding(self, feedback: Feedback) -> None:
        """Gossip with the depots held still, if whole points have left a region out of bounds."""
        table_task = self._make_table_task(free=np.zeros(self._task.count, bool))
        rng = np.random.default_rng(self._task.seed)
        self._labels = mend_bounds(table_task, self._split, rng, self._history, feedback).labels

    def gossip_on_table(self, feedback: Feedback) -> None:
        """Gossip with the new depots free to move to any point."""
        task = self._task
        table_task = self._make_table_task(free=task.free)
        rng = np.random.default_rng(task.seed)
        split = improve_regions(
            table_task, [self._split], task.effort, rng, self._history, feedback
        )
        self._labels = split.labels

    def draw(self, feedback: Feedback) -> Solution:
        plane, task = self._plane, self._task
        prices_draw_borders = task.objective.power == 2 and not plane.demand.loads
        prices = self._prices[:, 0] if prices_draw_borders else None
        xy = self._points.cloud.xy
        polygons = draw_around_points(
            plane.territory, xy, self._labels, self._priced_sites, prices, feedback
        )
        solution = _make_solution(
            plane, self._points, self._labels, polygons, self._centre_depots(), self._history
        )
        return move_depots_into_regions(plane.territory, solution, task)

    @property
    def _split(self) -> Split:
        return Split(self._labels, np.arange(self._task.count))

    def _measure_cost(self) -> float:
        members = replace(self._points.cloud, owner=self._labels)
        return self._task.objective.total(members.trips(self._sites), members.weight)

    def _tabulate(self, sites: Array) -> ClientTable:
        cloud, loads = self._points
        mean = replace(self._task.objective, largest=False)
        return ClientTable(Straight(cloud.xy, sites), cloud.weight, loads, mean)

    def _make_table_task(self, free: Array) -> TableTask:
        xy = self._points.cloud.xy
        table = self._tabulate(np.vstack([self._sites, xy]))
        table = replace(table, neighbours=delaunay_edges(xy))
        return TableTask(table, self._bounds, free, connected=False)

    def _centre_depots(self) -> Array:
        members = replace(self._points.cloud, owner=self._labels)
        ideal = centres(self._task.objective, members, self._sites, FULL_STEPS)
        return np.where(self._task.free[:, None], ideal, self._sites)


def start_sharing(plane: Plane, task: Task, rough: Solution) -> PointSharing | None:
    """Return the sharing of the plane's points, unless they are too many to need it."""
    points = list_demand_points(plane.demand)
    if points is None or len(points.cloud) > MOST_POINTS:
        return None
    return PointSharing(plane, points, task, rough)


def draw_assignment(plane: Plane, labels: Array, task: Task, feedback: Feedback) -> Solution:
    """Return the regions of fixed depots, given that of each place of demand."""
    points = cast(PointClients, list_demand_points(plane.demand))
    prices = np.zeros(task.count)
    polygons = draw_around_points(
        plane.territory, points.cloud.xy, labels, task.fixed, prices, feedback
    )
    return _make_solution(plane, points, labels, polygons, task.fixed, History())


def _make_solution(
    plane: Plane,
    points: PointClients,
    labels: Array,
    polygons: Array,
    sites: Array,
    history: History,
) -> Solution:
    count = len(sites)
    members = plane.demand.sample(points_each(count), polygons)
    drawn = Solution.drawn(polygons, sites, np.zeros(count), members, history)
    return replace(drawn, loads=sums_by(labels, points.loads, count))
