"""The gossip loop and its stopping rule."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ..arrays import Array
from ..feedback import Feedback
from .schedule import matchings

MAX_SWEEPS = 2000


@dataclass(frozen=True)
class Review:
    """The state of a partition after a sweep."""

    cost: float
    shift: float  # the largest move of a depot during the sweep
    awake: Array  # (N,) bool: regions that changed enough to meet their neighbours again


class Partition(Protocol):
    """What gossip needs of a partition, planar or on a graph."""

    @property
    def count(self) -> int: ...

    def pairs(self) -> Array:
        """Return the adjacent pairs of regions, (m, 2)."""

    def exchange(self, pairs: Array) -> int:
        """Let those of these disjoint pairs that are still adjacent exchange; return how many."""

    def review(self) -> Review:
        """Close a sweep."""


@dataclass
class History:
    """One entry for each sweep of a run, and how the last stage ended."""

    cost: list[float] = field(default_factory=list)
    shift: list[float] = field(default_factory=list)
    exchanges: list[int] = field(default_factory=list)
    converged: bool = True
    stopped: str = "every pair of adjacent regions is settled"

    def record(self, review: Review, exchanges: int) -> None:
        self.cost.append(float(review.cost))
        self.shift.append(float(review.shift))
        self.exchanges.append(exchanges)

    def give_up(self, reason: str) -> None:
        self.converged, self.stopped = False, reason


def settle(
    partition: Partition,
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
    max_sweeps: int = MAX_SWEEPS,
    awake: Array | None = None,
) -> bool:
    """Gossip until no region is awake; return False if `max_sweeps` ran out first.

    In a sweep, each adjacent pair with an awake member exchanges once, in random order. All
    regions start awake unless `awake` says otherwise.
    """
    if awake is None:
        awake = np.ones(partition.count, bool)
    for sweep in range(max_sweeps):
        pairs = partition.pairs()
        exchanges = 0
        for matching in matchings(pairs[awake[pairs].any(axis=1)], partition.count, rng):
            feedback.check()
            exchanges += partition.exchange(matching)
        review = partition.review()
        history.record(review, exchanges)
        feedback.progress(sweep / (sweep + 20))
        awake = review.awake
        if not awake.any():
            return True
    return False
