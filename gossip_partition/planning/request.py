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
from ..inputs.fields import spelling
from ..model.data import Crs, Layer
from ..model.effort import EFFORTS
from ..model.limits import Limits
from ..model.objective import OBJECTIVES, Objective, make_objective
from ..model.problem import Candidates, Problem, Start
from ..naming import name_option
from ..spaces.figures import ServiceLimit
from ..spaces.travel.options import TravelOptions
from .count import choose_count, choose_count_among, missing_count_error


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
    candidates: Layer | None = None
    add: int | None = None
    target: float | None = None
    effort: str = "normal"
    seed: int = 0
    crs: Crs | None = None
    within: float | None = None
    within_min: float | None = None
    split_by: str | None = None
    count_field: str | None = None
    name_field: str | None = None
    list_all: bool = False

    def __post_init__(self) -> None:
        """Refuse, before any work, choices that have no meaning together."""
        self.check_travel()
        if self.within is not None and self.within_min is not None:
            raise InputError(
                f"Coverage is by {name_option('within', 'a service distance')} or by"
                f" {name_option('within_min', 'a service time')}: give one of them."
            )
        if self.within_min is not None and not self.by_time:
            raise InputError(
                f"{name_option('within_min', 'A service time')} needs"
                f" {name_option('roads', 'roads')} or"
                f" {name_option('friction', 'a friction raster')}: give one, or a service distance."
            )
        self.check_limits()
        self.check_coverage()
        object.__setattr__(self, "load", load_names(self.load, *self.load_layers))

    @property
    def load_layers(self) -> tuple[Layer | None, ...]:
        """The layers whose fields may be loads."""
        return (self.demand,)

    def check_limits(self) -> None:
        if self.balance_within is not None and self.balance_within >= 1:
            raise InputError(
                f"{name_option('balance_within', 'The tolerance')} is a share below 1, not"
                f" {self.balance_within:g}: for {self.balance_within:g}%, give"
                f" {self.balance_within / 100:g}."
            )
        if (self.min_demand or 0) > (self.max_demand or np.inf):
            raise InputError(
                f"{name_option('min_demand', 'The smallest demand')}, {amount(self.min_demand)}, is"
                f" over {name_option('max_demand', 'the largest')}, {amount(self.max_demand)}: swap"
                " them."
            )
        if self.capacity_field is not None and self.existing is None and self.candidates is None:
            raise InputError(
                f"The capacity field '{self.capacity_field}' needs depots to read it from: give"
                f" {name_option('existing', 'existing depots')} or {name_option('candidates')}."
            )

    @property
    def covering(self) -> bool:
        """Whether depots are to cover the most demand, which a target implies."""
        return self.objective == "coverage" or self.target is not None

    def check_coverage(self) -> None:
        goal = "Coverage" if self.target is None else f"The target of {self.target:.0%}"
        if self.service_limit is None and (self.covering or self.target is not None):
            raise InputError(
                f"{goal} needs {name_option('within', 'a service distance')} or"
                f" {name_option('within_min', 'a service time')}: give one."
            )
        if self.covering and self.by_time and self.within_min is None:
            raise InputError(
                f"{goal} by travel time needs {name_option('within_min', 'a service time')}, not a"
                " distance: give that, or leave out the roads or the friction raster."
            )
        if self.covering and (self.objective == "worst" or callable(self.objective)):
            raise InputError(
                f"{goal} places depots for coverage: leave out {name_option('objective')}, or the"
                " target."
            )

    def require_loads_counted(self) -> None:
        """Refuse loads that no limit counts."""
        loads = self.load or ()
        counted = 1 if self.limits.on_loads or self.capacity_field else 0
        if not self.limits.balance and len(loads) > counted:
            raise InputError(
                f"No limit counts the load '{loads[counted]}': a cap or a minimum binds"
                f" only the first. Ask for {name_option('balance_within', 'a tolerance')}, or leave"
                " it out."
            )

    @property
    def service_limit(self) -> ServiceLimit | None:
        if self.within_min is not None:
            return ServiceLimit(self.within_min, "min")
        return None if self.within is None else ServiceLimit(self.within, "m")

    @property
    def limits(self) -> Limits:
        return Limits(
            balance=self.balance or self.balance_within is not None,
            tolerance=self.balance_within or 0.0,
            least=self.min_demand,
            cap=self.max_demand,
            loads=tuple(self.load or ()),
        )

    def require_count(self) -> None:
        """Refuse, before any work, a request in which not just one thing gives the count."""
        self.require_loads_counted()
        ways = ("count", "count_field", "add", "target")
        given = [name for name in ways if getattr(self, name) is not None]
        if len(given) > 1 and given != ["count", "count_field"]:
            raise InputError(
                f"The number of regions is set twice, by {name_option(given[0])} and by"
                f" {name_option(given[1])}: give one of them."
            )
        set_by_depots = self.existing is not None and self.candidates is None
        if not (given or self.capacity_field or set_by_depots or self.max_demand is not None):
            raise missing_count_error()
        if self.count_field is not None and self.split_by is None:
            raise InputError(
                f"The field '{self.count_field}' gives each district's number of regions: also"
                f" name the field that tells the districts apart, as {name_option('split_by')}."
            )
        if self.count_field is not None and self.count is not None:
            raise InputError(
                f"The number of regions is given twice, as {self.count:,} and as the field"
                f" '{self.count_field}': give one of them."
            )

    def make_objective(self, territory: Territory, *, whole_areas: bool = False) -> Objective:
        """Return the objective. By travel time, or for whole areas, it cannot be a function."""
        if self.covering and self.service_limit:
            return replace(OBJECTIVES["distance"], service_limit=self.service_limit.length)
        return make_objective(
            self.objective, None if self.by_time or whole_areas else territory.size
        )

    def read_depots(self, territory: Territory, feedback: Feedback) -> Depots:
        """Return the existing depots, with any candidates."""
        field = self.capacity_field_of(self.existing)
        existing = Depots.read(self.existing, territory, feedback, field)
        return self.add_candidates(existing, territory, feedback)

    def add_candidates(self, depots: Depots, territory: Territory, feedback: Feedback) -> Depots:
        if self.candidates is None:
            return depots
        taken = depots.xy[depots.stay(np.arange(len(depots)))]
        field = self.capacity_field_of(self.candidates)
        candidates = Depots.read(self.candidates, territory, feedback, field, taken)
        return replace(depots, candidates=candidates)

    def capacity_field_of(self, layer: Layer | None) -> str | None:
        """Return the capacity field, unless only the other list of sites has it."""
        field = self.capacity_field
        if not field:
            return field
        lists = [sites for sites in (self.existing, self.candidates) if sites is not None]
        with_field = [sites for sites in lists if spelling(field, sites.columns)]
        return field if not with_field or any(sites is layer for sites in with_field) else None

    def read_demand(self, territory: Territory, feedback: Feedback) -> DemandSource:
        if self.is_uniform:
            tell = feedback.info if self.max_demand is None else feedback.warn
            tell("No demand was given, so it is uniform: one unit per km².")
        return DemandSource(self, territory, feedback)

    @property
    def asks_for_depots(self) -> bool:
        """Whether depots may be placed, even in a district that has no existing one."""
        if self.add is not None:
            return self.add > 0 or self.existing is None
        ways = (self.count, self.count_field, self.target, self.max_demand, self.candidates)
        return any(way is not None for way in ways)

    def count_with(self, existing: int, count: int | None) -> int | None:
        """Return the `count` asked for, unless some regions are to be added to the `existing`."""
        return count if self.add is None else max(existing + self.add, 1)

    def pose_problem(
        self,
        objective: Objective,
        total: float,
        *,
        count: int | None,
        fixed: Array,
        capacity: Array,
        candidates: Candidates | None,
        target: float | None = None,
        start: Start | None = None,
    ) -> Problem:
        """Return the problem for this `total` of the first load, and these existing depots."""
        limits = replace(self.limits, capacity=capacity)
        may_grow = count is None and (limits.cap is not None or candidates is not None)
        if candidates is not None:
            count = choose_count_among(count, limits, total, candidates.capacity)
        else:
            if count is None and not limits.cap and not len(fixed):
                count = 1  # from which a target sets out
            count = choose_count(count, limits, total, len(fixed))
        return Problem(
            count,
            objective,
            limits,
            fixed=fixed.reshape(-1, 2),
            connected=self.connected,
            effort=EFFORTS[self.effort],
            seed=self.seed,
            may_grow=may_grow,
            start=start,
            candidates=candidates,
            target=target,
        )
