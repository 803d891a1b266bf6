"""How the regions of a plan stand against the limits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array, sums_by
from ..feedback import Feedback, amount
from ..inputs.fields import AREA, COUNT, DEMAND
from ..model.limits import EQUAL, ROUNDING, Bounds, Limits, imbalance
from ..model.solution import Solution
from ..model.wholes import WholesFinder
from ..spaces.space import Space
from .best_balance import LoadShares, is_best_balance

NOTABLE_IMBALANCE = 0.05  # a larger one earns a warning, even if no plan has less


@dataclass(frozen=True)
class LimitReport:
    """The limits on some regions, and the loads that those hold."""

    limits: Limits
    bounds: Bounds
    loads: Array  # (regions, loads) as drawn
    least: Array  # (regions,) of the first load: unlike `bounds.lower`, never eased
    is_best: Array  # (regions, loads) where shares are missed, but no plan is more equal
    unit: str = ""  # what goes whole to one region, if that is why

    @classmethod
    def of(
        cls,
        limits: Limits,
        loads: Array,
        find_wholes: WholesFinder,
        district: Array | None = None,
    ) -> LimitReport:
        """Judge regions that share out their `loads`, or those of their own `district`.

        No limit binds district -1.
        """
        count = len(loads)
        district = np.zeros(count, int) if district is None else district
        districts = [np.flatnonzero(district == n) for n in np.unique(district[district >= 0])]
        capacity = np.r_[limits.capacity, np.full(count, np.nan)]
        bounds = Limits().bounds(count, np.full(loads.shape[1], np.nan))
        for rows in districts:
            own_limits = replace(limits, capacity=capacity[rows])
            own_bounds = own_limits.bounds(len(rows), loads[rows].sum(axis=0))
            for values, own_values in zip(bounds, own_bounds, strict=True):
                values[rows] = own_values
        least = np.where(district >= 0, limits.least or 0.0, 0.0)
        report = cls(limits, bounds, loads, least, is_best=np.zeros(loads.shape, bool))
        return report._accept_best_balance(districts, find_wholes)

    @classmethod
    def of_solution(cls, limits: Limits, space: Space, solution: Solution) -> LimitReport:
        return cls.of(limits, space.region_loads(solution), partial(space.list_wholes, solution))

    @classmethod
    def join(cls, districts: Sequence[LimitReport]) -> LimitReport:
        """Return the regions of several districts together, each with the bounds that it had."""
        capacity = np.concatenate([district.limits.capacity for district in districts])
        bounds_by_field = zip(*(district.bounds for district in districts), strict=True)
        return cls(
            limits=replace(districts[0].limits, capacity=capacity[np.isfinite(capacity)]),
            bounds=Bounds(*map(np.concatenate, bounds_by_field)),
            loads=np.concatenate([district.loads for district in districts]),
            least=np.concatenate([district.least for district in districts]),
            is_best=np.concatenate([district.is_best for district in districts]),
            unit=max(district.unit for district in districts),
        )

    def _accept_best_balance(
        self, districts: Sequence[Array], find_wholes: WholesFinder
    ) -> LimitReport:
        """Return the report with equal shares counted as met where no plan comes nearer to them.

        A stated tolerance is either kept or not.
        """
        misses = self.bounds.misses(self.loads, EQUAL)
        if not self.limits.balance or self.limits.tolerance or not misses.any():
            return self
        wholes = find_wholes()
        if wholes is None:
            return self
        # Adjusted or scored regions may count otherwise, and the proof must be about their loads.
        sums = sums_by(wholes.region, wholes.loads, len(self.loads))
        agrees = np.isclose(sums, self.loads, rtol=1e-6, atol=0)
        is_best = self.is_best.copy()
        for rows in districts:
            for column in np.flatnonzero(misses[rows].any(axis=0) & agrees[rows].all(axis=0)):
                shares = self._list_shares(rows, column)
                is_best[rows, column] = is_best_balance(wholes, rows, column, shares)
        return replace(self, is_best=is_best, unit=wholes.unit)

    def _list_shares(self, rows: Array, column: int) -> LoadShares:
        target = self.bounds.target[rows, column]
        if column == 0:
            return LoadShares(target, self.least[rows], self.bounds.cap[rows])
        return LoadShares(target, np.zeros(len(rows)), np.full(len(rows), np.inf))

    @property
    def kept(self) -> Array:
        """Which regions are within the limits."""
        return ~self.misses.any(axis=1)

    @property
    def met(self) -> bool:
        """Whether every region is within the limits."""
        return bool(self.kept.all())

    @property
    def misses(self) -> Array:
        """Which loads are outside the limits, (regions, loads)."""
        misses = (self.bounds.misses(self.loads, EQUAL) > 0) & ~self.is_best
        misses[:, 0] |= self._is_under_minimum | (self.bounds.over(self.loads) > 0)
        return misses

    @property
    def _is_under_minimum(self) -> Array:
        return self.loads[:, 0] < self.least * (1 - ROUNDING)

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
            columns["limits_met"] = self.kept
        return columns

    def summary(self) -> dict[str, Any]:
        """Return whether the limits are met, and the imbalance where it is not that of demand.

        With named loads or capacities, the imbalance is that of the loads from their targets.
        With no limits, there is no verdict.
        """
        verdict = {"limits_met": self.met if self.limits.on_loads else None}
        has_own_targets = self.limits.balance and (self.limits.loads or self._has_capacities)
        if has_own_targets and (self.bounds.target > 0).any():
            return {"imbalance": imbalance(self.loads, self._targets), **verdict}
        return verdict

    def review(self, feedback: Feedback, cause: str = "") -> None:
        """Say what the regions hold, as a warning with its `cause` if they miss the limits."""
        for column, name in enumerate(self.limits.loads or [""]):
            text = self._describe_load(column, name)
            if column == 0:  # the minimum and the caps are on the first load alone
                text += self._describe_minimum_and_caps()
            if self.misses[:, column].any():
                feedback.warn(f"{text}. The limits are not met. {cause}".strip())
            elif self.is_best[:, column].any():
                remaining = imbalance(self.loads[:, column], self._targets[:, column])
                tell = feedback.warn if remaining > NOTABLE_IMBALANCE else feedback.info
                tell(f"{text}. No plan has less, as each {self.unit} goes whole to one region.")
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
        under_count = np.count_nonzero(self._is_under_minimum)
        if under_count:
            text += f"; {under_count:,} hold under the minimum of {amount(self.limits.least)}"
        over_count = np.count_nonzero(self.bounds.over(self.loads))
        if over_count:
            text += f"; {over_count:,} are over their cap"
        return text
