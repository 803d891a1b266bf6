"""The best partition that moves no more than a given demand away from its present region.

Ground changes hands only where that shortens the squared distance to its depot by more than a
threshold. This takes the farthest ground first, as the paper's partial transfer does, and for given
depots no other choice gains more for the demand moved.
"""

from __future__ import annotations

import numpy as np
import shapely

from ...arrays import Array, squared_norm
from ...errors import InputError
from ...feedback import Feedback, amount
from ...geometry.cut import border_lines
from ...geometry.mosaic import NOBODY, adopted_by_nearest, dissolved, faces_of, strays
from ...model.cloud import Cloud
from ..settle import History, Review
from .partition import TOLERANCE
from .power_diagram import diagram, nearest_sites
from .problem import Plan, Problem, points_each

MAX_STEPS = 60
MAX_DRAWINGS = 8


class Upheaval:
    """`before` has a polygon for each region of the problem, empty for new ones, then `dropped`."""

    def __init__(self, problem: Problem, before: Array, members: Cloud, feedback: Feedback) -> None:
        self.problem, self.before, self.members, self.feedback = problem, before, members, feedback

    def solve(self, sites: Array, budget: float) -> Plan:
        problem, history = self.problem, History()
        sites = self._settled(sites, budget, history)
        allowed = budget
        for drawing in range(MAX_DRAWINGS):  # the points only estimate what the borders will move
            polygons, moved = self._drawn(sites, self._choice(sites, allowed)[1])
            self.feedback.progress(0.6 + 0.05 * drawing)
            if moved <= budget * (1 + 1e-9):
                members = problem.demand.sample(points_each(problem.count), polygons)
                sites, away = problem.centres(members, sites)
                return Plan(polygons, sites, away, members, history)
            allowed -= (moved - budget + 1e-3 * budget) * 2**drawing
        raise InputError(
            f"No way was found to move a demand of at most {amount(budget)}: raise the share that"
            " may move."
        )

    def _settled(self, sites: Array, budget: float, history: History) -> Array:
        problem, objective = self.problem, self.problem.objective
        for step in range(MAX_STEPS):
            self.feedback.progress(0.6 * step / MAX_STEPS)
            members = Cloud(self.members.xy, self.members.weight, self._choice(sites, budget)[0])
            moved = problem.centres(members, sites)[0]
            shift = float(np.sqrt(squared_norm(moved - sites).max()))
            cost = objective.overall(objective.costs(members, moved), members.weight.sum())
            if history.cost and cost > history.cost[-1] * (1 - TOLERANCE**2):
                break
            sites = moved
            history.record(Review(cost, shift, problem.free), 0)
        history.stopped = "no more could be gained within the share that may move"
        return sites

    def _choice(self, sites: Array, budget: float) -> tuple[Array, float]:
        """Return each point's region, and the least gain in m² for which a point moves."""
        xy, weight, owner = self.members.xy, self.members.weight, self.members.owner
        nearest = nearest_sites(xy, sites, np.zeros(len(sites)))
        homeless = owner >= len(sites)
        gain = squared_norm(xy - sites[np.where(homeless, 0, owner)]) - squared_norm(
            xy - sites[nearest]
        )
        gain[homeless] = np.inf
        order = np.argsort(-gain)
        fit = max(np.cumsum(weight[order]).searchsorted(budget, "right"), homeless.sum())
        gains = np.clip(np.r_[np.inf, gain[order], 0], 0, (2 * self.problem.territory.size) ** 2)
        threshold = float(gains[fit : fit + 2].mean())  # between the last to move and the next
        return np.where(gain > threshold, nearest, owner), threshold

    def _drawn(self, sites: Array, threshold: float) -> tuple[Array, float]:
        """Return the regions, and the exact demand that has changed hands."""
        territory, count = self.problem.territory, len(sites)
        flat = territory.flattened(self.before)
        starts, ends = [], []
        for region in np.flatnonzero(~shapely.is_empty(flat)):
            self.feedback.check()
            margin = 1e-4 * territory.size
            frame = np.array(flat[region].bounds) + margin * np.array([-1, -1.1, 1.2, 1.3])
            middle, diagonal = (frame[:2] + frame[2:]) / 2, np.hypot(*(frame[2:] - frame[:2]))
            away = np.sqrt(squared_norm(sites - middle))
            rivals = np.flatnonzero((away <= away.min() + diagonal) | (np.arange(count) == region))
            inner = diagram(sites[rivals], threshold * (rivals == region), frame).inner
            near = shapely.intersects(
                flat[region], shapely.linestrings(np.stack([inner.start, inner.end], axis=1))
            )
            starts.append(inner.start[near])
            ends.append(inner.end[near])
        lines = border_lines(territory, np.concatenate(starts), np.concatenate(ends))
        faces, spots = faces_of(np.concatenate([shapely.boundary(self.before), lines]))
        was = np.full(len(faces), NOBODY)
        region, face = shapely.STRtree(shapely.points(spots)).query(self.before, "intersects")
        was[face] = region
        on_land = shapely.intersects_xy(territory.shape, *spots.T)
        faces, xy = faces[on_land], territory.projection.forward(spots[on_land])
        was = adopted_by_nearest(faces, was[on_land])

        nearest = nearest_sites(xy, sites, np.zeros(count))
        gain = squared_norm(xy - sites[np.minimum(was, count - 1)]) - squared_norm(
            xy - sites[nearest]
        )
        owner = np.where((gain > threshold) | (was >= count), nearest, was)
        if self.problem.connected:  # a stray piece stays with its owner, or else joins a neighbour
            owner = np.where(strays(faces, owner) & (was < count), was, owner)
            owner = adopted_by_nearest(faces, np.where(strays(faces, owner), NOBODY, owner))
        moved = self.problem.demand.sums(faces[owner != was]).sum() if (owner != was).any() else 0.0
        return dissolved(faces, owner, count), float(moved)
