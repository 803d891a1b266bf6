"""What the user asks of a plan, whatever the tool and the space."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..geometry.territory import Territory
from ..inputs.demand import DemandOptions, DemandSource
from ..inputs.depots import Depots
from ..model.data import Crs, Layer
from ..model.limits import Limits
from ..model.objective import Objective, objective_of
from ..model.problem import Problem
from ..naming import called
from ..spaces.figures import Reach
from ..spaces.travel.options import TravelOptions
from .driver import region_count


@dataclass(frozen=True, kw_only=True)
class Request(DemandOptions, TravelOptions):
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
    within: float | None = None
    within_min: float | None = None
    split_by: str | None = None
    count_field: str | None = None

    def __post_init__(self) -> None:
        """Refuse, before any work, choices that have no meaning together."""
        self.check_travel()
        if self.within is not None and self.within_min is not None:
            raise InputError(
                f"Coverage is by {called('within', 'a service distance')} or by"
                f" {called('within_min', 'a service time')}: give one of them."
            )
        if self.within_min is not None and not self.by_time:
            raise InputError(
                f"{called('within_min', 'A service time')} needs {called('roads', 'roads')} or"
                f" {called('friction', 'a friction raster')}: give one, or a service distance."
            )
        if self.by_time and self.connected:
            raise InputError(
                f"{called('connected')} applies to straight lines. By travel time, regions follow"
                " the ways across the ground: leave it out."
            )

    @property
    def reach(self) -> Reach | None:
        if self.within_min is not None:
            return Reach(self.within_min, "min")
        return None if self.within is None else Reach(self.within, "m")

    @property
    def limits(self) -> Limits:
        return Limits(self.balance, self.max_demand)

    def require_count(self) -> None:
        """Refuse, before any work, a request in which nothing gives the number of regions."""
        if self.count_field is None:
            region_count(self.count, self.limits, 0, self.existing is not None)
        elif self.split_by is None:
            raise InputError(
                f"The field '{self.count_field}' gives each district's number of regions: also"
                f" name the field that tells the districts apart, as {called('split_by')}."
            )
        elif self.count is not None:
            raise InputError(
                f"The number of regions is given twice, as {self.count:,} and as the field"
                f" '{self.count_field}': give one of them."
            )

    def objective_on(self, territory: Territory) -> Objective:
        return objective_of(self.objective, None if self.by_time else territory.size)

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
