"""How the regions of a plan stand against the limits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..feedback import Feedback, amount
from ..inputs.fields import AREA, COUNT, DEMAND
from ..model.limits import EQUAL, ROUNDING, Bounds, Limits, imbalance


@dataclass(frozen=True)
class LimitReport:
    """The limits on some regions, and the loads that those hold."""

    limits: Limits
    bounds: Bounds
    loads: Array  # (regions, loads) as drawn

    @classmethod
    def of(cls, limits: Limits, loads: Array) -> LimitReport:
        """Judge regions that share out the sum of their `loads`."""
        return cls(limits, limits.bounds(len(loads), loads.sum(axis=0)), loads)

    @classmethod
    def join(cls, districts: Sequence[LimitReport]) -> LimitReport:
        """Return the regions of several districts together, each with the bounds that it had."""
        capacity = np.concatenate([district.limits.capacity for district in districts])
        bounds_by_field = zip(*(district.bounds for district in districts), strict=True)
        return cls(
            limits=replace(districts[0].limits, capacity=capacity[np.isfinite(capacity)]),
            bounds=Bounds(*map(np.concatenate, bounds_by_field)),
            loads=np.concatenate([district.loads for district in districts]),
        )

    def by_district(self, district: Array) -> LimitReport:
        """Return the regions each judged within its district. No limit binds district -1."""
        unknown_totals = np.full(self.loads.shape[1], np.nan)
        bounds = Limits().bounds(len(district), unknown_totals)
        for number in np.unique(district[district >= 0]):
            rows = district == number
            limits = replace(self.limits, capacity=self.limits.capacity[rows])
            district_bounds = LimitReport.of(limits, self.loads[rows]).bounds
            for values, district_values in zip(bounds, district_bounds, strict=True):
                values[rows] = district_values
        return replace(self, bounds=bounds)

    @property
    def met(self) -> bool:
        """Whether every region is within the limits."""
        return self.bounds.met(self.loads, EQUAL)

    @property
    def _has_capacities(self) -> bool:
        return bool(np.isfinite(self.limits.capacity).any())

    @property
    def _targets(self) -> Array:
        """The targets, (regions, loads); NaN where there is none."""
        return np.where(self.bounds.target > 0, self.bounds.target, np.nan)

    def load_columns(self) -> dict[str, Array]:
        """Return the loads that are not fields of every plan, by their fields' names."""
        columns = {}
        for name, load in zip(self.limits.loads, self.loads.T, strict=False):
            if name == COUNT:
                columns["points"] = load
            elif name not in (AREA, DEMAND):
                columns[name] = load
        return columns

    def limit_columns(self) -> dict[str, Array]:
        """Return the fields that say how each region stands, for the limits that were set."""
        bounds = self.bounds
        columns = {}
        if self._has_capacities:
            columns["capacity"] = np.where(np.isfinite(bounds.cap), bounds.cap, np.nan)
        if self.limits.balance:
            off_target = self.loads / self._targets - 1
            worst_load = np.nan_to_num(np.abs(off_target)).argmax(axis=1)
            columns["target"] = bounds.target[:, 0]
            columns["off_target"] = off_target[np.arange(len(off_target)), worst_load]
        if self.limits.on_loads:
            columns["limits_met"] = bounds.kept(self.loads)
        return columns

    def summary(self) -> dict[str, Any]:
        """Return whether the limits are met, and the imbalance where it is not that of demand.

        With named loads or capacities, the imbalance is that of the loads from their targets.
        """
        has_own_targets = self.limits.balance and (self.limits.loads or self._has_capacities)
        if has_own_targets and (self.bounds.target > 0).any():
            return {"imbalance": imbalance(self.loads, self._targets), "limits_met": self.met}
        return {"limits_met": self.met}

    def review(self, feedback: Feedback, cause: str = "") -> None:
        """Say what the regions hold, as a warning with its `cause` if they miss the limits."""
        misses = self.bounds.misses(self.loads, EQUAL)
        for column, name in enumerate(self.limits.loads or [""]):
            text = self._describe_load(column, name)
            is_missed = misses[:, column].any()
            if column == 0:  # the minimum and the caps are on the first load alone
                text += self._describe_minimum_and_caps()
                is_missed = is_missed or self.bounds.over(self.loads).any()
            if is_missed:
                feedback.warn(f"{text}. The limits are not met. {cause}".strip())
            elif self.limits.on_loads:
                feedback.info(f"{text}.")

    def _describe_load(self, column: int, name: str) -> str:
        """Return a sentence, without its stop, on the range and the imbalance of one load."""
        loads = self.loads[:, column]
        text = f"Regions hold from {amount(loads.min())} to {amount(loads.max())}"
        if name:
            text += f" of '{name}'"
        if self.limits.balance:
            text += f": an imbalance of {imbalance(loads, self._targets[:, column]):.3%} remains"
            if self.limits.tolerance:
                text += f", where {100 * self.limits.tolerance:.3g}% is allowed"
        return text

    def _describe_minimum_and_caps(self) -> str:
        """Return clauses that count the regions under the minimum and over their caps, if any."""
        text = ""
        minimum = self.limits.least or 0
        under_count = np.count_nonzero(self.loads[:, 0] < minimum * (1 - ROUNDING))
        if under_count:
            text += f"; {under_count:,} hold under the minimum of {amount(minimum)}"
        over_count = np.count_nonzero(self.bounds.over(self.loads))
        if over_count:
            text += f"; {over_count:,} are over their cap"
        return text
