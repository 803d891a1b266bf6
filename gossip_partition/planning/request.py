"""What the user asks of a plan, whatever the tool and the space."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..arrays import Array
from ..feedback import Feedback
from ..geometry.territory import Territory
from ..inputs.demand import DemandOptions, DemandSource
from ..inputs.depots import Depots
from ..model.data import Crs, Layer
from ..model.limits import Limits
from ..model.objective import Objective
from ..model.problem import Problem
from .driver import region_count


@dataclass(frozen=True, kw_only=True)
class Request(DemandOptions):
    """The options that tools share. One that a tool lacks has the value given here."""

    count: int | None = None
    objective: str | Callable[[Array], Array] = "squared"
    balance: bool = False
    max_demand: float | None = None
    connected: bool = False
    existing: Layer | None = None
    effort: str = "normal"
    seed: int = 0
    crs: Crs | None = None

    @property
    def limits(self) -> Limits:
        return Limits(self.balance, self.max_demand)

    def require_count(self) -> None:
        """Refuse, before any work, a request in which nothing gives the number of regions."""
        region_count(self.count, self.limits, 0, self.existing is not None)

    def depots(self, territory: Territory, feedback: Feedback) -> Depots:
        return Depots.read(self.existing, territory, feedback)

    def demand_source(self, territory: Territory, feedback: Feedback) -> DemandSource:
        if self.is_uniform:
            (feedback.info if self.max_demand is None else feedback.warn)(
                "No demand was given, so it is uniform: one unit per km²."
            )
        return DemandSource(self, territory, feedback)

    def problem(self, objective: Objective, total: float, fixed: Array) -> Problem:
        """Return the problem for this much demand, and existing depots at these places."""
        count = region_count(self.count, self.limits, total, len(fixed))
        return Problem(
            count,
            objective,
            self.limits,
            fixed,
            self.connected,
            self.effort,
            self.seed,
            self.count is None,
        )
