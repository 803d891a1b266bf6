"""Run a map along a schedule until the partition settles, and record each step."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import squared_norm
from ..feedback import Feedback
from ..gossip.plane.edge_table import OUTSIDE
from ..model.history import History, Stage
from .maps import apply_exchange, apply_lloyd, compute_beta
from .outlines import mark_edges_of
from .robots import MAX_DAYS
from .schedules import Meeting
from .state import SimulationState

NO_REGION = -1
HALFWAY_STEPS_PER_REGION = 100  # a guess, by which the progress bar moves


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """What happens at a step, and when to stop."""

    meetings: Iterator[Meeting] | None  # None for synchronous Lloyd
    distant_pairs_trade: bool  # not just adjacent ones
    tolerance: float  # of a region's width
    max_steps: int
    min_steps: int = 0
    delta: float | None = None  # metres for T^δ, None for T
    loss: float = 0.0  # the probability that a meeting's message is lost

    @property
    def is_lloyd(self) -> bool:
        return self.meetings is None


class StepRecord(NamedTuple):
    """One step, and the partition after it."""

    seconds: float
    first: int  # NO_REGION under Lloyd, like `second`
    second: int
    lost: bool
    beta: float  # NaN if no pair traded
    moved_m2: float  # the area that changed hands
    cost: float
    vertices: int
    pieces: int


@dataclass
class Evolution:
    steps: list[StepRecord] = field(default_factory=list)
    history: History = field(default_factory=History)
    settled_at: int | None = None  # the step since which the partition has been settled


def evolve_partition(
    state: SimulationState,
    dynamics: Dynamics,
    rng: np.random.Generator,
    feedback: Feedback,
    on_step: Callable[[int, float], object],
) -> Evolution:
    """Change `state` step by step. `on_step` is told the number and the time of each step."""
    evolution = Evolution()
    sweeps = _SweepRecorder(state, dynamics, evolution.history)
    unsettled_region = _find_unsettled_region(state, dynamics, start_at=0)
    if unsettled_region is None:
        evolution.settled_at = 0
    halfway = HALFWAY_STEPS_PER_REGION * state.count
    for number in range(1, dynamics.max_steps + 1):
        if unsettled_region is None and number > dynamics.min_steps:
            break
        feedback.progress(max(number / dynamics.max_steps, number / (number + halfway)))
        if dynamics.meetings is None:
            step = _take_lloyd_step(state, number, feedback)
        else:
            step = _take_gossip_step(state, next(dynamics.meetings, None), dynamics, rng)
        if step is None:
            break
        evolution.steps.append(step)
        sweeps.add_step(step)
        on_step(number, step.seconds)
        if not step.lost:
            # The region that was unsettled most likely still is, so look at it first.
            unsettled_region = _find_unsettled_region(state, dynamics, unsettled_region or 0)
        if unsettled_region is not None:
            evolution.settled_at = None
        elif evolution.settled_at is None:
            evolution.settled_at = number
    sweeps.end_sweep()
    _record_why_it_stopped(evolution, state, dynamics)
    return evolution


def _take_lloyd_step(state: SimulationState, number: int, feedback: Feedback) -> StepRecord | None:
    """Redraw all regions; return None where Lloyd's map is not defined."""
    if state.has_coincident_centroids():
        return None
    moved_m2 = apply_lloyd(state, feedback)
    return _record_step(state, Meeting(number, NO_REGION, NO_REGION), moved_m2=moved_m2)


def _take_gossip_step(
    state: SimulationState, meeting: Meeting | None, dynamics: Dynamics, rng: np.random.Generator
) -> StepRecord | None:
    """Let a pair trade, unless its message is lost; return None if the schedule has run out."""
    if meeting is None:
        return None
    if rng.uniform() < dynamics.loss:
        return _record_step(state, meeting, lost=True)
    beta = compute_beta(state, meeting.first, meeting.second, dynamics.delta)
    moved_m2 = apply_exchange(state, meeting.first, meeting.second, beta)
    return _record_step(state, meeting, beta=beta, moved_m2=moved_m2)


def _record_step(
    state: SimulationState,
    meeting: Meeting,
    *,
    lost: bool = False,
    beta: float = np.nan,
    moved_m2: float = 0.0,
) -> StepRecord:
    return StepRecord(
        seconds=meeting.seconds,
        first=meeting.first,
        second=meeting.second,
        lost=lost,
        beta=beta,
        moved_m2=moved_m2,
        cost=state.cost,
        vertices=int(state.vertex_counts.sum()),
        pieces=int(state.piece_counts.sum()),
    )


def _find_unsettled_region(state: SimulationState, dynamics: Dynamics, start_at: int) -> int | None:
    """Return a region that extends too far past its bisector with a partner, if any does."""
    for region in (*range(start_at, state.count), *range(start_at)):
        overshoots = state.measure_overshoots(region)
        if not dynamics.distant_pairs_trade:
            adjacent = state.table.sides[mark_edges_of(state.table, [region])]
            overshoots = overshoots[adjacent[adjacent != OUTSIDE]]
        if overshoots.max(initial=0) > dynamics.tolerance * state.region_width:
            return region
    return None


def _record_why_it_stopped(
    evolution: Evolution, state: SimulationState, dynamics: Dynamics
) -> None:
    history = evolution.history
    if dynamics.is_lloyd and state.has_coincident_centroids():
        evolution.settled_at = None
        history.give_up("two centroids coincide, where Lloyd's map is not defined")
    elif evolution.settled_at is not None:
        regions = "regions" if dynamics.distant_pairs_trade else "adjacent regions"
        caveat = ", though some have the same centroid" if state.has_coincident_centroids() else ""
        history.stopped = f"every pair of {regions} is settled{caveat}"
    elif len(evolution.steps) == dynamics.max_steps:
        history.give_up(f"it reached the limit of {dynamics.max_steps:,} steps")
    else:
        history.give_up(f"the robots had roamed for {MAX_DAYS} days")


class _SweepRecorder:
    """Fills a history. A sweep is as many steps as there are adjacent pairs, or one of Lloyd's."""

    def __init__(self, state: SimulationState, dynamics: Dynamics, history: History) -> None:
        self._state = state
        self._is_lloyd = dynamics.is_lloyd
        self._history = history
        self._begin_sweep()

    def _begin_sweep(self) -> None:
        self._first_centroids = self._state.centroids.copy()
        self._pair_count = len(self._state.table.pairs())
        self._step_count = 0
        self._exchange_count = 0

    def add_step(self, step: StepRecord) -> None:
        self._step_count += 1
        if self._is_lloyd:
            self._exchange_count += self._pair_count
        elif not step.lost:
            self._exchange_count += 1
        if self._is_lloyd or self._step_count >= self._pair_count:
            self.end_sweep()

    def end_sweep(self) -> None:
        if not self._step_count:
            return
        shifts = np.sqrt(squared_norm(self._state.centroids - self._first_centroids))
        stage = Stage.LLOYD if self._is_lloyd else Stage.GOSSIP
        self._history.record(stage, self._state.cost, shifts.max(), self._exchange_count)
        self._begin_sweep()
