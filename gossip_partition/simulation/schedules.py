"""Who meets whom: the paper's switching signal σ(t)."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, count, cycle
from typing import NamedTuple

import numpy as np

from .state import SimulationState


class Meeting(NamedTuple):
    seconds: float  # since the start; without robots, a step takes one second
    first: int
    second: int


def draw_adjacent_pairs(state: SimulationState, rng: np.random.Generator) -> Iterator[Meeting]:
    """Yield a pair drawn evenly from those that share an edge now, so long as there is one."""
    for step in count(1):
        pairs = state.table.pairs()
        if not len(pairs):
            return
        yield Meeting(step, *pairs[rng.integers(len(pairs))].tolist())


def cycle_through_pairs(state: SimulationState, rng: np.random.Generator) -> Iterator[Meeting]:
    """Yield every pair in a fixed order, again and again."""
    for step, pair in enumerate(cycle(combinations(range(state.count), 2)), 1):
        yield Meeting(step, *pair)


def draw_any_pairs(state: SimulationState, rng: np.random.Generator) -> Iterator[Meeting]:
    """Yield a pair drawn evenly from all pairs."""
    for step in count(1):
        yield Meeting(step, *sorted(rng.choice(state.count, 2, replace=False).tolist()))


SCHEDULES = {
    "adjacent": draw_adjacent_pairs,
    "round-robin": cycle_through_pairs,
    "all-pairs": draw_any_pairs,
}
