"""Run a map along a schedule until the partition settles, and record each step."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import squared_norm
from ..feedback import Feedback
from ..model.history import History, Stage
from .maps import beta_of, exchange, lloyd
from .outlines import bordering
from .robots import MAX_DAYS
from .schedules import Meeting
from .state import State


@dataclass(frozen=True)
class Dynamics:
    """What happens at a step, and when to stop."""

    meetings: Iterator[Meeting] | None  # None for synchronous Lloyd
    distant: bool  # regions that are far apart may trade too
    tolerance: float  # of a region's width
    max_steps: int
    min_steps: int = 0
    delta: float | None = None  # metres for T^δ, None for T
    loss: float = 0.0


class Step(NamedTuple):
    """One step, and the partition after it."""

    seconds: float
    first: int  # -1 under Lloyd, like `second`
    second: int
    lost: bool
    beta: float  # NaN if no pair traded
    moved: float  # m² that changed hands
    cost: float
    vertices: int
    pieces: int


@dataclass
class Evolution:
    steps: list[Step] = field(default_factory=list)
    history: History = field(default_factory=History)
    settled_at: int | None = None  # the step since which the partition has been settled


def evolve(
    state: State,
    dynamics: Dynamics,
    rng: np.random.Generator,
    feedback: Feedback,
    watch: Callable[[int, float], object],
) -> Evolution:
    """Change `state` step by step. `watch` is told the number and the time of each step."""
    run = Evolution()
    sweeps = _Sweeps(state, dynamics, run.history)
    unsettled = _unsettled(state, dynamics, 0)
    run.settled_at = 0 if unsettled is None else None
    for number in range(1, dynamics.max_steps + 1):
        if unsettled is None and number > dynamics.min_steps:
            break
        feedback.progress(max(number / dynamics.max_steps, number / (number + 100 * state.count)))
        step = _step(state, dynamics, number, rng, feedback)
        if step is None:
            break
        run.steps.append(step)
        sweeps.add(step)
        watch(number, step.seconds)
        if not step.lost:
            unsettled = _unsettled(state, dynamics, unsettled or 0)
        if unsettled is not None:
            run.settled_at = None
        elif run.settled_at is None:
            run.settled_at = number
    sweeps.close()
    if dynamics.meetings is None and state.coincident():
        run.settled_at = None
        run.history.give_up("two centroids coincide, where Lloyd's map is not defined")
    elif unsettled is not None and len(run.steps) == dynamics.max_steps:
        run.history.give_up(f"it reached the limit of {dynamics.max_steps:,} steps")
    elif unsettled is not None:
        run.history.give_up(f"the robots had roamed for {MAX_DAYS} days")
    else:
        pairs = "regions" if dynamics.distant else "adjacent regions"
        mixed = ", though some have the same centroid" if state.coincident() else ""
        run.history.stopped = f"every pair of {pairs} is settled{mixed}"
    return run


def _step(
    state: State, dynamics: Dynamics, number: int, rng: np.random.Generator, feedback: Feedback
) -> Step | None:
    """Take one step; return None if there is none to take."""
    lost, beta, moved = False, np.nan, 0.0
    if dynamics.meetings is None:
        if state.coincident():
            return None
        meeting, moved = Meeting(number, -1, -1), lloyd(state, feedback)
    elif (drawn := next(dynamics.meetings, None)) is None:
        return None
    else:
        meeting, lost = drawn, bool(rng.uniform() < dynamics.loss)
        if not lost:
            beta = beta_of(state, meeting.first, meeting.second, dynamics.delta)
            moved = exchange(state, meeting.first, meeting.second, beta)
    shape = int(state.vertices.sum()), int(state.pieces.sum())
    return Step(*meeting, lost, beta, moved, state.cost, *shape)


def _unsettled(state: State, dynamics: Dynamics, suspect: int) -> int | None:
    """Return a region that reaches too far past its bisector with a partner, if any does."""
    for region in (*range(suspect, state.count), *range(suspect)):
        reach = state.overreach(region)
        if not dynamics.distant:
            partners = state.table.sides[bordering(state.table, [region])]
            reach = reach[partners[partners >= 0]]
        if reach.max(initial=0) > dynamics.tolerance * state.width:
            return region
    return None


class _Sweeps:
    """Fills a history. A sweep is as many steps as there are adjacent pairs, or one of Lloyd's."""

    def __init__(self, state: State, dynamics: Dynamics, history: History) -> None:
        self._state, self._history, self._at_once = state, history, dynamics.meetings is None
        self._open()

    def _open(self) -> None:
        self._centroids, self._pairs = self._state.centroids.copy(), len(self._state.table.pairs())
        self._steps = self._exchanges = 0

    def add(self, step: Step) -> None:
        self._steps += 1
        self._exchanges += self._pairs if self._at_once else not step.lost
        if self._at_once or self._steps >= self._pairs:
            self.close()

    def close(self) -> None:
        if self._steps:
            shifts = np.sqrt(squared_norm(self._state.centroids - self._centroids))
            stage = Stage.LLOYD if self._at_once else Stage.GOSSIP
            self._history.record(stage, self._state.cost, shifts.max(), self._exchanges)
            self._open()
