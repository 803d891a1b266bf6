"""The robots of the paper's appendix: random destination and wait, with Poisson contacts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Array, squared_norm
from ..feedback import Feedback
from ..gossip.plane.edge_table import OUTSIDE
from .outlines import bordering
from .schedules import Meeting
from .state import State

LEG = 60.0  # seconds: the paper's d, in which the slowest robot could cross the territory
MAX_DAYS = 7
MARGIN = 0.2  # of the range: the paper's ε, which must be under a quarter of it
TRIES = 32  # destinations drawn at a time


class Robots:
    """One robot for each region. It starts at the centroid, and first leaves within a minute.

    In each epoch a robot takes one `LEG` to go straight to a random point near its region's
    border, and waits there for one or two.
    """

    def __init__(self, state: State, radio_range: float, per_minute: float) -> None:
        self._state, self._range, self._rate = state, radio_range, per_minute / 60
        self._origin, self._destination = state.centroids.copy(), state.centroids.copy()
        self._departure = np.zeros(state.count)
        # Each robot's turning points, as (seconds, x, y).
        self._tracks = [[(0.0, *centroid)] for centroid in state.centroids.tolist()]

    def meetings(self, rng: np.random.Generator, feedback: Feedback) -> Iterator[Meeting]:
        """Yield the contacts in order of time, for at most `MAX_DAYS`.

        Every pair has a Poisson process all the time, whose events count only within range.
        """
        count = self._state.count
        now, next_epoch = 0.0, rng.uniform(0, LEG, count)  # the clocks are not synchronised
        while now < MAX_DAYS * 86_400:
            feedback.check()
            robot = int(next_epoch.argmin())
            until = float(next_epoch[robot])
            events = rng.poisson(self._rate * (until - now) * count * (count - 1) / 2)
            times, first = np.sort(rng.uniform(now, until, events)), rng.integers(0, count, events)
            second = (first + rng.integers(1, count, events)) % count
            apart = squared_norm(self._places(first, times) - self._places(second, times))
            for event in np.flatnonzero(apart <= self._range**2):
                yield Meeting(float(times[event]), *sorted((int(first[event]), int(second[event]))))
            now = until
            self._depart(robot, now, rng)
            next_epoch[robot] = now + LEG * (1 + rng.integers(1, 3))

    def positions(self, seconds: Array) -> Array:
        """Return where each robot was at these times, (times, robots, 2)."""
        tracks = [np.array(track).T for track in self._tracks]
        paths = [[np.interp(seconds, times, axis) for axis in xy] for times, *xy in tracks]
        return np.transpose(paths, (2, 0, 1))

    def _places(self, robots: Array, seconds: Array) -> Array:
        share = np.minimum((seconds - self._departure[robots]) / LEG, 1)[:, None]
        return self._origin[robots] + share * (self._destination - self._origin)[robots]

    def _depart(self, robot: int, now: float, rng: np.random.Generator) -> None:
        edges = self._state.table.take(bordering(self._state.table, [robot]))
        if (edges.sides[:, 1] != OUTSIDE).any():  # else it is alone on its land: roam the coast
            edges = edges.inner
        self._origin[robot], self._departure[robot] = self._destination[robot], now
        if len(edges.start):
            self._destination[robot] = point_near(edges.start, edges.end, MARGIN * self._range, rng)
        self._tracks[robot] += [(now, *self._origin[robot]), (now + LEG, *self._destination[robot])]


def point_near(start: Array, end: Array, reach: float, rng: np.random.Generator) -> Array:
    """Return a point drawn evenly from all those within `reach` of these edges.

    It is drawn from a box around one edge, and kept with a chance of one over the number of edges
    that it is near, since each of them could have given it.
    """
    length = np.sqrt(squared_norm(end - start))
    along, boxes = (end - start) / length[:, None], length + 2 * reach
    while True:
        edge = rng.choice(len(length), TRIES, p=boxes / boxes.sum())
        ahead, aside = rng.uniform(-reach, length[edge] + reach), rng.uniform(-reach, reach, TRIES)
        across = along[edge, ::-1] * [-1, 1]
        points = start[edge] + ahead[:, None] * along[edge] + aside[:, None] * across
        offset = points[:, None] - start  # (tries, edges, 2)
        foot = np.clip((offset * along).sum(axis=2), 0, length)
        near = squared_norm(offset - foot[..., None] * along) <= reach**2
        kept = near[np.arange(TRIES), edge] & (rng.uniform(size=TRIES) * near.sum(axis=1) < 1)
        if kept.any():
            return points[kept.argmax()]
