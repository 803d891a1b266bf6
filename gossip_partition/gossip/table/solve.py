"""Gossip on whole clients from start to finish, with as much work as an effort buys."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...feedback import Feedback
from ...model.effort import Effort
from ...model.history import History
from .anneal import anneal_regions, settle_within_bounds
from .task import Split, TableTask

# Each of these trades time for cost. Work is counted in clients looked at.
REGION_WORK = 30  # of a region's exchanges in one sweep
SWEEPS = 100  # of an anneal: work beyond that buys more copies
FEWEST_SWEEPS = 40  # however little work there is to spend
FINALISTS = 4  # copies that go on to settle within their bounds


class Budget(NamedTuple):
    """So many copies of a plan can gossip for so many sweeps."""

    copies: int
    sweeps: int


def improve_regions(
    task: TableTask,
    starts: list[Split],
    effort: Effort,
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
    fewest_sweeps: int = 0,
) -> Split:
    """Anneal copies of these starts, let the best few settle, and return the best of those."""
    budget = budget_work(task, effort.table_work)
    sweeps = max(budget.sweeps, fewest_sweeps)
    copies = max(budget.copies, len(starts))
    starts = [starts[copy % len(starts)] for copy in range(copies)]
    splits = anneal_regions(task, starts, sweeps, rng, history, feedback.part(0, 0.9))
    return settle_within_bounds(task, splits[:FINALISTS], rng, history, feedback.part(0.9, 1))


def budget_work(task: TableTask, work: float) -> Budget:
    """Spend `work` on the sweeps of one copy first, and then on more copies."""
    work_per_sweep = len(task.table) + REGION_WORK * task.count
    total_sweeps = work / work_per_sweep
    return Budget(
        copies=int(np.clip(total_sweeps / SWEEPS, 1, len(task.table))),
        sweeps=int(np.clip(total_sweeps, FEWEST_SWEEPS, SWEEPS)),
    )
