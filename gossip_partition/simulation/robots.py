"""The robots of the paper's appendix: random destination and wait, with Poisson contacts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Array, squared_norm
from ..feedback import Feedback
from ..gossip.plane.edge_table import OUTSIDE
from .outlines import mark_edges_of
from .schedules import Meeting
from .state import SimulationState

LEG = 60.0  # seconds: the paper's d, in which the slowest robot could cross the territory
MAX_DAYS = 7  # after which robots that have not settled give up
BORDER_MARGIN = 0.2  # of the range: the paper's ε, which must be under a quarter of it
DRAWS_AT_ONCE = 32  # destinations: more need fewer rounds, and waste more


class Robots:
    """One robot for each region. It starts at the centroid, and first leaves within a minute.

    In each epoch a robot takes one `LEG` to go straight to a random point near its region's
    border, and waits there for one or two.
    """

    def __init__(
        self, state: SimulationState, radio_range: float, contacts_per_minute: float
    ) -> None:
        self._state = state
        self._range = radio_range  # metres
        self._contacts_per_second = contacts_per_minute / 60
        # Each robot's present leg.
        self._origin = state.centroids.copy()  # (N, 2)
        self._destination = state.centroids.copy()  # (N, 2)
        self._departure = np.zeros(state.count)  # (N,) seconds
        # Each robot's turning points, as (seconds, x, y).
        self._tracks = [[(0.0, *centroid)] for centroid in state.centroids.tolist()]

    def generate_meetings(self, rng: np.random.Generator, feedback: Feedback) -> Iterator[Meeting]:
        """Move the robots, and yield their contacts in order of time, for at most `MAX_DAYS`."""
        next_departure = rng.uniform(0, LEG, self._state.count)  # the clocks are not synchronised
        now = 0.0
        while now < MAX_DAYS * 86_400:
            feedback.check()
            robot = int(next_departure.argmin())
            departure = float(next_departure[robot])
            yield from self._draw_contacts(now, departure, rng)
            now = departure
            self._begin_leg(robot, now, rng)
            legs_of_waiting = rng.integers(1, 3)
            next_departure[robot] = now + LEG * (1 + legs_of_waiting)

    def positions_at(self, seconds: Array) -> Array:
        """Return where each robot was at these times, (times, robots, 2)."""
        paths = []
        for track in self._tracks:
            times, x, y = np.array(track).T
            paths.append([np.interp(seconds, times, x), np.interp(seconds, times, y)])
        return np.transpose(paths, (2, 0, 1))

    def _draw_contacts(
        self, since: float, until: float, rng: np.random.Generator
    ) -> Iterator[Meeting]:
        """Yield the contacts of a span of time in which no robot departs.

        Every pair has a Poisson process all the time, whose events count only within range.
        """
        count = self._state.count
        expected_events = self._contacts_per_second * (until - since) * count * (count - 1) / 2
        event_count = rng.poisson(expected_events)
        times = np.sort(rng.uniform(since, until, event_count))
        first = rng.integers(0, count, event_count)
        second = (first + rng.integers(1, count, event_count)) % count
        offsets = self._locate_on_leg(first, times) - self._locate_on_leg(second, times)
        for event in np.flatnonzero(squared_norm(offsets) <= self._range**2):
            pair = sorted((int(first[event]), int(second[event])))
            yield Meeting(float(times[event]), *pair)

    def _locate_on_leg(self, robots: Array, seconds: Array) -> Array:
        """Return where each of these robots is at its time, which is in its present epoch."""
        progress = np.minimum((seconds - self._departure[robots]) / LEG, 1)[:, None]
        return self._origin[robots] + progress * (self._destination - self._origin)[robots]

    def _begin_leg(self, robot: int, now: float, rng: np.random.Generator) -> None:
        edges = self._state.table.take(mark_edges_of(self._state.table, [robot]))
        if (edges.sides[:, 1] != OUTSIDE).any():  # else it is alone on its land: roam the coast
            edges = edges.inner
        self._origin[robot] = self._destination[robot]
        self._departure[robot] = now
        if len(edges.start):
            margin = BORDER_MARGIN * self._range
            self._destination[robot] = draw_point_near(edges.start, edges.end, margin, rng)
        self._tracks[robot] += [(now, *self._origin[robot]), (now + LEG, *self._destination[robot])]


def draw_point_near(start: Array, end: Array, margin: float, rng: np.random.Generator) -> Array:
    """Return a point drawn evenly from all those within `margin` of these (e, 2) edges.

    This is rejection sampling. A point is drawn from a box around one edge, and kept with a chance
    of one over the number of edges that it is near, since each of them could have given it.
    """
    length = np.sqrt(squared_norm(end - start))
    direction = (end - start) / length[:, None]
    box_length = length + 2 * margin
    while True:
        edge = rng.choice(len(length), DRAWS_AT_ONCE, p=box_length / box_length.sum())
        ahead = rng.uniform(-margin, length[edge] + margin)
        aside = rng.uniform(-margin, margin, DRAWS_AT_ONCE)
        normal = direction[edge, ::-1] * [-1, 1]
        points = start[edge] + ahead[:, None] * direction[edge] + aside[:, None] * normal

        offset = points[:, None] - start  # (draws, edges, 2)
        nearest_along = np.clip((offset * direction).sum(axis=2), 0, length)
        is_near = squared_norm(offset - nearest_along[..., None] * direction) <= margin**2
        is_near_its_edge = is_near[np.arange(DRAWS_AT_ONCE), edge]
        passes_chance = rng.uniform(size=DRAWS_AT_ONCE) * is_near.sum(axis=1) < 1
        accepted = is_near_its_edge & passes_chance
        if accepted.any():
            return points[accepted.argmax()]
