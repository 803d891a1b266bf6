"""Bring regions of whole clients within their bounds at a low cost, by gossip that cools."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...model.history import History, Stage
from ..settle import settle
from .partition import TablePartition
from .penalty import LoadPenalty
from .pool import Pool
from .task import Split, TableTask

# Of a region's cost, over its number of clients to the power 1.5: about what it costs to move one.
HOTTEST, COOLEST = 5.0, 0.3
# Of a region's cost, times the root of that number: the least fine for missing by a mean load.
# Lower leaves regions freer to find their shape, and higher keeps them nearer to their bounds.
STIFFNESS = 30.0
GENTLE, GENTLE_SWEEPS = 0.1, 0.3  # of that at first, and of the sweeps until it is whole
MARGIN = 0.3  # of a mean client's load: how far inside its bounds a region is steered
CULLS, CULLED = 6, 0.33  # times that the worst share of the copies is replaced by the best
MISS_WEIGHT = 6  # in a cull, missing a bound by 1% is as bad as so many percent of cost
FORGIVING = 0.7  # of the sweeps: until then, a region that keeps its bounds is fined less again
OVERTIME = 1.0  # of the sweeps: so many more are spent while no copy has kept the bounds
MENDING_SWEEPS, MENDING_WARMTH = 60, 0.1
LAST_SWEEPS, PATIENCE = 60, 3  # within the bounds; a region sleeps after so many without a change


class Rank(NamedTuple):
    """Less is better."""

    miss: float
    cost: float


def anneal_regions(
    task: TableTask,
    starts: Sequence[Split],
    sweeps: int,
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
    warmth: float = 1.0,
) -> list[Split]:
    """Return the best regions that each start came to, the best of all first."""
    plan, trials = TablePartition(task, starts, rng), History()
    best = [(rank, plan.split(copy)) for copy, rank in enumerate(_ranks(plan))]
    each = len(task.table) / plan.each
    local = np.maximum(plan.costs(), 0.1)
    stiffness = STIFFNESS * each**0.5 * np.ones_like(plan.held) * local[:, None]
    plan.fines = fines = LoadPenalty(*_aims(plan), stiffness * GENTLE)
    recent, pool = np.zeros(plan.copies), Pool(task)
    for sweep in range(int(sweeps * (1 + OVERTIME))):
        if sweep >= sweeps and not task.shortfall(min(best, key=lambda found: found[0])[1]).miss:
            break
        done = min(sweep / sweeps, 1)
        plan.heat = local * warmth * HOTTEST * (COOLEST / HOTTEST) ** done / each**1.5
        settle(plan, rng, trials, feedback.part(done, done), 1)
        fines.low, fines.high = _aims(plan)
        fines.softest = stiffness * GENTLE ** max(1 - done / GENTLE_SWEEPS, 0)
        fines.learn(plan.held, plan.misses() > 0, done < FORGIVING)
        local = 0.8 * local + 0.2 * np.maximum(plan.costs(), 0.1)
        plan.retension(local)
        ranks = _ranks(plan)
        pool.add(plan)
        for copy, rank in enumerate(ranks):
            if rank < best[copy][0]:
                best[copy] = rank, plan.split(copy)
        recent = 0.8 * recent + [
            rank.cost * (1 + MISS_WEIGHT * min(rank.miss, 1)) for rank in ranks
        ]
        if sweep < sweeps and (sweep + 1) % max(sweeps // (CULLS + 1), 1) == 0:
            source = _culled(recent)
            plan.copy_from(source)
            recent, local = recent[source], local.reshape(plan.copies, -1)[source].ravel()
    best.sort(key=lambda found: found[0])
    history.include(trials, task.cost(best[0][1]))
    found, pooled = [split for _, split in best], pool.best(best[0][1], feedback)
    if pooled and (task.shortfall(found[0]).miss or task.cost(pooled) < task.cost(found[0])):
        history.record(Stage.POOL, task.cost(pooled))
        return [pooled, *found[:-1]]
    return found


def settle_within_bounds(
    task: TableTask,
    starts: Sequence[Split],
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
) -> Split:
    """Return the best start, after gossip in which no cost rises and no load strays farther."""
    plan, sweeps = TablePartition(task, starts, rng), History()
    plan.patience = PATIENCE
    awake = settle(plan, rng, sweeps, feedback, LAST_SWEEPS)
    ranks = _ranks(plan)
    best = ranks.index(min(ranks))
    history.include(sweeps, task.cost(plan.split(best)), Stage.WHOLE)
    history.converged, history.stopped = True, History.stopped
    if awake.reshape(plan.copies, -1)[best].any():
        history.give_up_moving()
    return plan.split(best)


def mend_bounds(
    task: TableTask, start: Split, rng: np.random.Generator, history: History, feedback: Feedback
) -> Split:
    """Return regions that were rounded to whole clients, brought back within their bounds."""
    if task.bounds.met(sums_by(start.labels, task.table.loads, len(start.depots))):
        return start
    if not history.steps:
        history.record(Stage.TRANSPORT, task.cost(start))
    found = anneal_regions(task, [start], MENDING_SWEEPS, rng, history, feedback, MENDING_WARMTH)
    return settle_within_bounds(task, found, rng, history, feedback.part(1, 1))


def _aims(plan: TablePartition) -> tuple[Array, Array]:
    """Return bounds a little inside the true ones, since a fined load hovers about its bound."""
    low, high = plan.bounds
    spare = (
        np.minimum((high - 1).clip(0).mean(axis=0), 1) if np.isinf(low).all() else (high - low) / 2
    )
    margin = np.minimum(MARGIN * plan.each / len(plan.task.table), 0.2 * spare)
    return low + margin, high - margin


def _ranks(plan: TablePartition) -> list[Rank]:
    misses = plan.misses().reshape(plan.copies, -1)
    costs = plan.costs().reshape(plan.copies, -1).sum(axis=1) + plan.untidiness()
    return list(map(Rank, (misses.max(axis=1) + misses.mean(axis=1)).tolist(), costs.tolist()))


def _culled(scores: Array) -> Array:
    """Return the copy from which each goes on: itself, or a better one if it is among the worst."""
    order, source = np.argsort(scores), np.arange(len(scores))
    lost = int(len(scores) * CULLED)
    source[order[len(scores) - lost :]] = order[:lost]
    return source
