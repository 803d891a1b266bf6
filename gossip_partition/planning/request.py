"""What the user asks of a plan, whatever the tool and the space."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback, amount
from ..geometry.territory import Territory
from ..inputs.demand import DemandOptions, DemandSource, load_names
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
    balance_within: float | None = None
    min_demand: float | None = None
    max_demand: float | None = None
    capacity_field: str | None = None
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
        self.check_limits()
        object.__setattr__(self, "load", load_names(self.load, *self.load_layers))
        if self.by_time and self.connected:
            raise InputError(
                f"{called('connected')} applies to straight lines. By travel time, regions follow"
                " the ways across the ground: leave it out."
            )

    @property
    def load_layers(self) -> tuple[Layer | None, ...]:
        """The layers whose fields may be loads."""
        return (self.demand,)

    def check_limits(self) -> None:
        if self.balance_within is not None and self.balance_within >= 1:
            raise InputError(
                f"{called('balance_within', 'The tolerance')} is a share below 1, not"
                f" {self.balance_within:g}: for {self.balance_within:g}%, give"
                f" {self.balance_within / 100:g}."
            )
        if (self.min_demand or 0) > (self.max_demand or np.inf):
            raise InputError(
                f"{called('min_demand', 'The smallest demand')}, {amount(self.min_demand)}, is over"
                f" {called('max_demand', 'the largest')}, {amount(self.max_demand)}: swap them."
            )
        if self.capacity_field is not None and self.existing is None:
            raise InputError(
                f"The capacity field '{self.capacity_field}' needs depots to read it from: give"
                f" {called('existing', 'existing depots')}."
            )

    def require_counted(self) -> None:
        """Refuse loads that no limit counts."""
        counted = 1 if self.limits.on_loads or self.capacity_field else 0
        if not self.limits.balance and len(self.load or ()) > counted:
            raise InputError(
                f"No limit counts the load '{(self.load or ())[counted]}': a cap or a minimum binds"
                f" only the first. Ask for {called('balance_within', 'a tolerance')}, or leave it out."
            )

    @property
    def reach(self) -> Reach | None:
        if self.within_min is not None:
            return Reach(self.within_min, "min")
        return None if self.within is None else Reach(self.within, "m")

    @property
    def limits(self) -> Limits:
        return Limits(
            self.balance or self.balance_within is not None,
            self.balance_within or 0.0,
            self.min_demand,
            self.max_demand,
            loads=tuple(self.load or ()),
        )

    def require_count(self) -> None:
        """Refuse, before any work, a request in which nothing gives the number of regions."""
        self.require_counted()
        if self.count_field is None:
            if self.count is None and self.existing is None:
                region_count(None, self.limits, 0)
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
        return Depots.read(self.existing, territory, feedback, self.capacity_field)

    def demand_source(self, territory: Territory, feedback: Feedback) -> DemandSource:
        if self.is_uniform:
            (feedback.info if self.max_demand is None else feedback.warn)(
                "No demand was given, so it is uniform: one unit per km²."
            )
        return DemandSource(self, territory, feedback)

    def problem(self, objective: Objective, total: float, fixed: Array, capacity: Array) -> Problem:
        """Return the problem for this much of the first load, and these existing depots."""
        limits = replace(self.limits, capacity=capacity)
        return Problem(
            region_count(self.count, limits, total, len(fixed)),
            objective,
            limits,
            fixed,
            self.connected,
            self.effort,
            self.seed,
            self.count is None and limits.cap is not None,
        )
