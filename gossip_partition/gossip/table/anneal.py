"""Bring regions of whole clients within their bounds at a low cost, by gossip that cools.

Copies of a plan anneal side by side under a penalty that stiffens, and now and then the worst are
replaced by the best, or dropped. Afterwards they settle, with no heat, and with bounds in place of
the penalty.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...feedback import Feedback
from ...model.history import History, Stage
from ...model.limits import Rank, Shortfall
from ..settle import settle
from .partition import TablePartition
from .penalty import LoadPenalty, LoadRange
from .pool import Pool
from .task import Split, TableTask

# Heat, in a region's cost over its number of clients to the power 1.5: about that of moving one.
HOTTEST = 5.0  # at the start: higher strays farther from it, and needs more sweeps
COOLEST = 0.3  # at the end: lower leaves less to settle, and spends more sweeps frozen
# Of a region's cost, times the root of that number: the least penalty for missing by a mean load.
# Lower leaves regions freer to find their shape, and higher keeps them nearer to their bounds.
STIFFNESS = 30.0
GENTLE = 0.1  # the share of that stiffness at the start,
GENTLE_SWEEPS = 0.3  # and the share of the sweeps until it is whole
FORGIVING = 0.7  # of the sweeps: until then, the penalty softens on a region within its bounds
OVERTIME = 1.0  # of the sweeps: so many more are spent while no copy has kept the bounds

# An anneal has stopped gaining when half of its copies keep the bounds, and cost about what its
# best plan did some sweeps ago. More sweeps, or a smaller gain, end it later and a little cheaper.
STALE_SWEEPS = 10
LEAST_GAIN = 0.004  # of the cost

# How far inside its bounds a region is steered: farther keeps them more surely, at a higher cost.
MARGIN = 0.3  # of a mean client's load,
WIDEST_MARGIN = 0.2  # but at most this share of the room that the bounds leave

CULLS = 6  # in an anneal: more put the work into good copies, and leave fewer that differ
CULLED = 0.33  # the share of the copies that each replaces
MOST_REPLACED = (
    6000  # clients in all copies: with more, copies take time, and the culled are dropped
)
MISS_WEIGHT = 6  # in a cull, missing a bound by 1% is as bad as so many percent of cost
# The weights in running means over sweeps: more on the past is steadier, and slower to follow.
PAST_WEIGHT = 0.8
PRESENT_WEIGHT = 0.2
LEAST_COST = 0.1  # of a mean region's: so that a region that costs nothing has heat and a penalty

MENDING_SWEEPS = 60  # after rounding: more mend harder cases, and take longer
MENDING_WARMTH = 0.1  # of the usual heat: little, so that the rounded plan is mostly kept
LAST_SWEEPS = 60  # the most in which to settle
PATIENCE = 3  # sweeps without a change before a region sleeps: more try more of its clients
SETTLED_GAIN = 3e-4  # of the cost: a plan that gains less in so many sweeps is settled


@dataclass(frozen=True)
class Cooling:
    """The schedule of an anneal: its heat, its stiffness, its culls and its end."""

    sweeps: int
    warmth: float = 1.0  # of the usual heat
    only_mends: bool = False  # the start is cheap enough, and need only come within its bounds

    def progress(self, sweep: int) -> float:
        """Return the share of the schedule that is done before this sweep. It is 1 in overtime."""
        return min(sweep / self.sweeps, 1)

    def heat(self, sweep: int, costs: Array, clients_per_region: float) -> Array:
        """Return the heat of regions that have about these costs. It falls geometrically."""
        fall = (COOLEST / HOTTEST) ** self.progress(sweep)
        return costs * self.warmth * HOTTEST * fall / clients_per_region**1.5

    def stiffness_share(self, sweep: int) -> float:
        """Return the share of the full stiffness below which no penalty may soften."""
        if self.only_mends:
            return 1.0
        return GENTLE ** max(1 - self.progress(sweep) / GENTLE_SWEEPS, 0)

    def is_forgiving(self, sweep: int) -> bool:
        return not self.only_mends and self.progress(sweep) < FORGIVING

    def culls_after(self, sweep: int) -> bool:
        interval = max(self.sweeps // (CULLS + 1), 1)
        return sweep < self.sweeps and (sweep + 1) % interval == 0

    def ends_before(self, sweep: int, anneal: Anneal) -> bool:
        """Tell whether to stop. Until a copy has kept the bounds, only overtime sets an end."""
        if not sweep:
            return False
        if sweep >= int(self.sweeps * (1 + OVERTIME)):
            return True
        is_done = self.only_mends or sweep >= self.sweeps or anneal.has_stopped_gaining()
        return is_done and anneal.has_kept_bounds()


class RankedSplit(NamedTuple):
    rank: Rank
    split: Split


class Anneal:
    """Copies of a plan on their way down a schedule, and the best that each has been."""

    def __init__(self, plan: TablePartition, cooling: Cooling) -> None:
        self.plan = plan
        self.trials = History()
        self._cooling = cooling
        self._best = [RankedSplit(rank, plan.split(copy)) for copy, rank in enumerate(_ranks(plan))]
        self._best_ranks: list[Rank] = []  # of all the copies, after each sweep
        self._present_ranks: list[Rank] = []  # of each copy
        self._recent_scores = np.zeros(plan.copies)  # (copies,) by which they are culled
        self._recent_costs = np.maximum(plan.costs(), LEAST_COST)  # (regions,) which scale the heat
        self._clients_per_region = plan.clients_per_copy / plan.regions_per_copy

        stiffness = STIFFNESS * self._clients_per_region**0.5
        stiffnesses = np.full_like(plan.region_loads, stiffness)  # (regions, loads)
        self._full_stiffness = stiffnesses * self._recent_costs[:, None]
        first_stiffness = self._full_stiffness * cooling.stiffness_share(0)
        self._penalty = LoadPenalty(_aim_inside_bounds(plan), first_stiffness)
        plan.penalty = self._penalty

    def run_sweep(self, sweep: int, feedback: Feedback) -> None:
        """Let each pair exchange once at this sweep's heat, and learn from where that leads."""
        plan = self.plan
        plan.heat = self._cooling.heat(sweep, self._recent_costs, self._clients_per_region)
        progress = self._cooling.progress(sweep)
        settle(plan, plan.rng, self.trials, feedback.part(progress, progress), max_sweeps=1)
        self._adapt_penalty(sweep)
        costs = np.maximum(plan.costs(), LEAST_COST)
        self._recent_costs = PAST_WEIGHT * self._recent_costs + PRESENT_WEIGHT * costs
        plan.set_tension(self._recent_costs)
        self._score_copies()

    def cull_copies(self) -> None:
        """Replace the copies that have lately been worst by those that have been best.

        Where copies are large they are dropped instead, which makes each later sweep quicker.
        """
        copies = self.plan.copies
        order = np.argsort(self._recent_scores)
        if len(self.plan.labels) > MOST_REPLACED:
            source = order[: round(copies * (1 - CULLED))]
            self._best[:copies] = [self._best[copy] for copy in order]  # the dropped ones' go last
        else:
            culled = int(copies * CULLED)
            source = np.arange(copies)
            source[order[copies - culled :]] = order[:culled]
        regions = self.plan.regions_of(source)
        self._full_stiffness = self._full_stiffness[regions]
        self.plan.copy_from(source)
        self._recent_scores = self._recent_scores[source]
        self._recent_costs = self._recent_costs[regions]

    def best_splits(self) -> list[Split]:
        """Return the best that each copy has been, the best of all first."""
        return [best.split for best in sorted(self._best, key=lambda best: best.rank)]

    def has_kept_bounds(self) -> bool:
        return not self.plan.task.shortfall(self.best_splits()[0]).miss

    def has_stopped_gaining(self) -> bool:
        """Tell whether the copies have gathered, within their bounds, where the best has stayed."""
        if len(self._best_ranks) <= STALE_SWEEPS:
            return False
        earlier = self._best_ranks[-1 - STALE_SWEEPS]
        middle = sorted(self._present_ranks)[(len(self._present_ranks) - 1) // 2]
        if earlier.shortfall.miss or middle.shortfall.miss:
            return False
        least_cost = self._best_ranks[-1].cost
        return max(earlier.cost, middle.cost) <= least_cost * (1 + LEAST_GAIN)

    def _adapt_penalty(self, sweep: int) -> None:
        penalty = self._penalty
        penalty.aim = _aim_inside_bounds(self.plan)
        penalty.softest = self._full_stiffness * self._cooling.stiffness_share(sweep)
        is_outside = self.plan.misses() > 0
        penalty.adapt(self.plan.region_loads, is_outside, self._cooling.is_forgiving(sweep))

    def _score_copies(self) -> None:
        """Keep each copy that is at its best so far, and add to the scores for the next cull."""
        ranks = _ranks(self.plan)
        for copy, rank in enumerate(ranks):
            if rank < self._best[copy].rank:
                self._best[copy] = RankedSplit(rank, self.plan.split(copy))
        self._present_ranks = ranks
        self._best_ranks.append(min(best.rank for best in self._best))
        scores = [rank.cost * (1 + MISS_WEIGHT * min(rank.shortfall.miss, 1)) for rank in ranks]
        self._recent_scores = PAST_WEIGHT * self._recent_scores + scores


def anneal_regions(
    task: TableTask,
    starts: Sequence[Split],
    sweeps: int,
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
    warmth: float = 1.0,
) -> list[Split]:
    """Return the best regions that each start came to, the best of all first.

    If a better plan can be put together from regions seen on the way, it displaces the worst.
    """
    return _run_schedule(task, starts, Cooling(sweeps, warmth), rng, history, feedback)


def _run_schedule(
    task: TableTask,
    starts: Sequence[Split],
    cooling: Cooling,
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
) -> list[Split]:
    anneal = Anneal(TablePartition(task, starts, rng), cooling)
    pool = Pool(task)
    sweep = 0
    while not cooling.ends_before(sweep, anneal):
        anneal.run_sweep(sweep, feedback)
        pool.add_regions(anneal.plan)
        if cooling.culls_after(sweep):
            anneal.cull_copies()
        sweep += 1

    splits = anneal.best_splits()
    best_cost = task.cost(splits[0])
    history.include(anneal.trials, best_cost)
    pooled = pool.assemble_plan(splits[0], feedback)
    if pooled is not None and (not anneal.has_kept_bounds() or task.cost(pooled) < best_cost):
        history.record(Stage.POOL, task.cost(pooled))
        return [pooled, *splits[:-1]]
    return splits


def settle_within_bounds(
    task: TableTask,
    starts: Sequence[Split],
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
) -> Split:
    """Return the best start, after gossip in which no cost rises and no load strays farther."""
    plan = TablePartition(task, starts, rng)
    plan.patience = PATIENCE
    trials = History()
    is_settled = _gossip_while_gaining(plan, trials, feedback)
    ranks = _ranks(plan)
    split = plan.split(ranks.index(min(ranks)))
    history.include(trials, task.cost(split), Stage.WHOLE)
    if is_settled:
        history.mark_settled()
    else:
        history.give_up_moving()
    return split


def _gossip_while_gaining(plan: TablePartition, trials: History, feedback: Feedback) -> bool:
    """Return whether the best copy came to rest. Among many clients some crumb is always left."""
    awake = None
    best = min(_ranks(plan))
    for _ in range(LAST_SWEEPS // PATIENCE):
        awake = settle(plan, plan.rng, trials, feedback.part(1, 1), PATIENCE, awake)
        earlier = best
        best = min(_ranks(plan))
        is_nearer_bounds = best.shortfall < earlier.shortfall
        is_cheaper = best.cost < earlier.cost * (1 - SETTLED_GAIN)
        may_yet_mend = best.shortfall.miss > 0 and len(trials.steps) < LAST_SWEEPS / 2
        if not awake.any() or not (is_nearer_bounds or is_cheaper or may_yet_mend):
            return True
    return False


def mend_bounds(
    task: TableTask, start: Split, rng: np.random.Generator, history: History, feedback: Feedback
) -> Split:
    """Return regions that were rounded to whole clients, brought back within their bounds."""
    if task.bounds.met(task.region_loads(start)):
        return start
    if not history.steps:
        history.record(Stage.TRANSPORT, task.cost(start))
    cooling = Cooling(MENDING_SWEEPS, MENDING_WARMTH, only_mends=True)
    splits = _run_schedule(task, [start], cooling, rng, history, feedback)
    return settle_within_bounds(task, splits, rng, history, feedback.part(1, 1))


def _aim_inside_bounds(plan: TablePartition) -> LoadRange:
    """Return bounds a little inside the true ones, as a penalised load hovers about its bound."""
    low, high = plan.bounds
    if np.isinf(low).all():  # only caps: the room is what they leave above a mean load
        room = np.minimum((high - 1).clip(0).mean(axis=0), 1)
    else:
        room = (high - low) / 2
    usual_margin = MARGIN * plan.regions_per_copy / plan.clients_per_copy
    margin = np.minimum(usual_margin, WIDEST_MARGIN * room)
    return LoadRange(low + margin, high - margin)


def _ranks(plan: TablePartition) -> list[Rank]:
    """Rank each copy as `Shortfall.during_search` does. To be over a cap is in the misses."""
    misses = plan.by_copy(plan.misses())
    copy_misses = misses.max(axis=1) + misses.mean(axis=1)
    copy_costs = plan.by_copy(plan.costs()).sum(axis=1) + plan.border_costs()
    return [
        Rank(Shortfall(over_cap=False, miss=miss), cost)
        for miss, cost in zip(copy_misses.tolist(), copy_costs.tolist(), strict=True)
    ]
