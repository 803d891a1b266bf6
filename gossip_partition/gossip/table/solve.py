"""How much gossip on whole clients an effort buys."""

from __future__ import annotations

import numpy as np

from ...feedback import Feedback
from ...model.effort import Effort
from ...model.history import History
from .anneal import annealed, settled
from .task import Split, TableTask

# Each of these trades time for cost. Work is counted in clients looked at.
REGION_WORK = 30  # of a region's exchanges in one sweep
SWEEPS, FEWEST_SWEEPS = 100, 40
FINALISTS = 4  # copies that go on to the last stage


def improved(
    task: TableTask,
    starts: list[Split],
    effort: Effort,
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
    fewest_sweeps: int = 0,
) -> Split:
    """Return the best regions that copies of these starts come to."""
    copies, sweeps = affordable(task, effort.table_work)
    sweeps = max(sweeps, fewest_sweeps)
    starts = [starts[k % len(starts)] for k in range(max(copies, len(starts)))]
    found = annealed(task, starts, sweeps, rng, history, feedback.part(0, 0.9))
    return settled(task, found[:FINALISTS], rng, history, feedback.part(0.9, 1))


def affordable(task: TableTask, work: float) -> tuple[int, int]:
    """Return how many copies can gossip for how many sweeps."""
    sweeps = work / (len(task.table) + REGION_WORK * len(task.free))
    copies = int(np.clip(sweeps / SWEEPS, 1, len(task.table)))
    return copies, int(np.clip(sweeps, FEWEST_SWEEPS, SWEEPS))
