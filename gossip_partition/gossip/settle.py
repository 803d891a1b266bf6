"""The gossip loop and its stopping rule."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Array
from ..feedback import Feedback
from ..model.history import History, Stage
from .schedule import matchings

MAX_SWEEPS = 2000  # a safeguard: gossip nearly always stops by itself long before
# The number of sweeps is not known beforehand, so progress only tends to 1. It is half after these.
HALFWAY_SWEEPS = 20


@dataclass(frozen=True)
class Review:
    """The state of a partition after a sweep."""

    cost: float
    shift: float  # the largest move of a depot during the sweep
    awake: Array  # (N,) bool: regions that changed enough to meet their neighbours again


class Partition(Protocol):
    """What gossip needs of a partition, planar or on a graph."""

    stage: Stage  # what the history calls its sweeps

    @property
    def count(self) -> int: ...

    def pairs(self) -> Array:
        """Return the adjacent pairs of regions, (m, 2)."""

    def exchange(self, pairs: Array) -> int:
        """Let those of these disjoint pairs that are still adjacent exchange; return how many."""

    def review(self) -> Review:
        """End a sweep, and return the state that it left."""


def settle(
    partition: Partition,
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
    max_sweeps: int = MAX_SWEEPS,
    awake: Array | None = None,
    rounds: int | None = None,
) -> Array:
    """Gossip until no region is awake, or `max_sweeps` run out; return which are still awake.

    In a sweep, each adjacent pair with an awake member exchanges once, in random order; with
    `rounds`, only the pairs of that many rounds do. All regions start awake unless `awake`, (N,)
    bool, says otherwise.
    """
    if awake is None:
        awake = np.ones(partition.count, bool)
    for sweep in range(max_sweeps):
        pairs = partition.pairs()
        awake_pairs = pairs[awake[pairs[:, 0]] | awake[pairs[:, 1]]]
        exchanges = 0
        for matching in matchings(awake_pairs, partition.count, rng)[:rounds]:
            feedback.check()
            exchanges += partition.exchange(matching)
        review = partition.review()
        history.record(partition.stage, review.cost, review.shift, exchanges)
        feedback.progress(sweep / (sweep + HALFWAY_SWEEPS))
        awake = review.awake
        if not awake.any():
            break
    return awake
