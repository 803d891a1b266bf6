"""Who meets whom: the paper's switching signal σ(t)."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, count, cycle
from typing import NamedTuple

import numpy as np

from .state import State


class Meeting(NamedTuple):
    seconds: float  # since the start
    first: int
    second: int


def adjacent(state: State, rng: np.random.Generator) -> Iterator[Meeting]:
    """Yield a pair drawn evenly from those that share an edge now, so long as there is one."""
    for step in count(1):
        pairs = state.table.pairs()
        if not len(pairs):
            return
        yield Meeting(step, *pairs[rng.integers(len(pairs))].tolist())


def round_robin(state: State, rng: np.random.Generator) -> Iterator[Meeting]:
    """Yield every pair in a fixed order, again and again."""
    for step, pair in enumerate(cycle(combinations(range(state.count), 2)), 1):
        yield Meeting(step, *pair)


def all_pairs(state: State, rng: np.random.Generator) -> Iterator[Meeting]:
    """Yield a pair drawn evenly from all pairs."""
    for step in count(1):
        yield Meeting(step, *sorted(rng.choice(state.count, 2, replace=False).tolist()))


SCHEDULES = {"adjacent": adjacent, "round-robin": round_robin, "all-pairs": all_pairs}
