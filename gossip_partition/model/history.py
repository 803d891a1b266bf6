"""The record of a run's descent from its seeds."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple


class Stage(Enum):
    """What a step of a run was. The values are those of the `stage` field."""

    # A sweep of exchanges between adjacent regions:
    SEARCH = "search"  # among trial arrivals and departures, or from several starts
    GOSSIP = "gossip"
    PRICED = "priced"  # followed by new prices, which keep a limit
    CONNECTED = "connected"  # that leave each region in one piece
    WHOLE = "whole"  # of whole points, areas or cells, among all the ways to share a few of them
    # A step that looks at all regions at once:
    SEED = "seed"
    SWAP = "swap"  # of depots for other nodes or candidates, on a table of costs
    POOL = "pool"  # the best plan among the regions that gossip has come across
    TRANSPORT = "transport"  # of demand to depots that stay where they are
    STRAIGHTEN = "straighten"  # the borders, with the depots held still
    LLOYD = "lloyd"  # in a simulation


SWEEPS = (Stage.SEARCH, Stage.GOSSIP, Stage.PRICED, Stage.CONNECTED, Stage.WHOLE, Stage.LLOYD)
SETTLED = "every pair of adjacent regions is settled"
BUDGET_SPENT = "no more could be gained within the share that may move"


class Step(NamedTuple):
    """One sweep, or one step that looks at all regions at once."""

    stage: Stage
    cost: float  # of the plan in hand afterwards
    shift: float = 0.0  # the largest move of a depot
    exchanges: int = 0


@dataclass
class History:
    """Every step of a run, and how the plan that it returns came to rest."""

    steps: list[Step] = field(default_factory=list)
    converged: bool = True
    stopped: str = SETTLED  # why, in words for the user

    @property
    def sweeps(self) -> int:
        return sum(step.stage in SWEEPS for step in self.steps)

    @property
    def exchanges(self) -> int:
        return sum(step.exchanges for step in self.steps)

    def record(self, stage: Stage, cost: float, shift: float = 0.0, exchanges: int = 0) -> None:
        self.steps.append(Step(stage, float(cost), float(shift), exchanges))

    def remeasure(self, cost: float) -> None:
        """Learn what the plan in hand costs on a finer view of the demand.

        Earlier costs are scaled to match, so that a change of view is neither a gain nor a loss.
        """
        if self.steps and self.steps[-1].cost > 0:
            scale = cost / self.steps[-1].cost
            self.steps = [step._replace(cost=step.cost * scale) for step in self.steps]

    def include(self, trials: History, cost: float, stage: Stage = Stage.SEARCH) -> None:
        """Count the sweeps of trials, after which the plan in hand has this `cost`.

        Until the last of them, it keeps the cost that it had.
        """
        cost_before = self.steps[-1].cost
        self.steps += [step._replace(stage=stage, cost=cost_before) for step in trials.steps]
        self.steps[-1] = self.steps[-1]._replace(cost=float(cost))

    def mark_settled(self) -> None:
        """Note that the plan has come to rest, even if an earlier stage gave up."""
        self.converged = True
        self.stopped = SETTLED

    def give_up(self, reason: str) -> None:
        """Note why the run stopped before the plan came to rest."""
        self.converged = False
        self.stopped = reason

    def give_up_moving(self) -> None:
        self.give_up(f"depots were still moving after {self.sweeps:,} sweeps")
