"""How the regions of a plan stand against the limits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..feedback import Feedback, amount
from ..inputs.fields import AREA, COUNT, DEMAND
from ..model.limits import EQUAL, Bounds, Limits, imbalance


@dataclass(frozen=True)
class Standing:
    """Arrays have a row for each region."""

    limits: Limits
    bounds: Bounds
    loads: Array  # (regions, loads) as drawn

    @classmethod
    def of(cls, limits: Limits, loads: Array) -> Standing:
        return cls(limits, limits.bounds(len(loads), loads.sum(axis=0)), loads)

    @classmethod
    def joined(cls, parts: Sequence[Standing]) -> Standing:
        bounds = Bounds(*map(np.concatenate, zip(*(part.bounds for part in parts), strict=True)))
        capacity = np.concatenate([part.limits.capacity for part in parts])
        limits = replace(parts[0].limits, capacity=capacity[np.isfinite(capacity)])
        return cls(limits, bounds, np.concatenate([part.loads for part in parts]))

    def by_district(self, district: Array) -> Standing:
        """Return the regions each judged within its district. No limit binds district -1."""
        bounds = Limits().bounds(len(district), np.full(self.loads.shape[1], np.nan))
        for rows in (district == each for each in np.unique(district[district >= 0])):
            limits = replace(self.limits, capacity=self.limits.capacity[rows])
            for values, own in zip(
                bounds, Standing.of(limits, self.loads[rows]).bounds, strict=True
            ):
                values[rows] = own
        return replace(self, bounds=bounds)

    @property
    def met(self) -> bool:
        return self.bounds.met(self.loads, EQUAL)

    @property
    def _has_capacities(self) -> bool:
        return bool(np.isfinite(self.limits.capacity).any())

    def load_columns(self) -> dict[str, Array]:
        """Return the loads that are not fields of every plan, by their fields' names."""
        named = zip(self.limits.loads, self.loads.T, strict=False)
        return {
            "points" if name == COUNT else name: load
            for name, load in named
            if name not in (AREA, DEMAND)
        }

    def columns(self) -> dict[str, Array]:
        """Return the fields that say how each region stands, for the limits that were set."""
        bounds, columns = self.bounds, {}
        if self._has_capacities:
            columns["capacity"] = np.where(np.isfinite(bounds.cap), bounds.cap, np.nan)
        if self.limits.balance:
            off = self.loads / np.where(bounds.target > 0, bounds.target, np.nan) - 1
            worst = np.nan_to_num(np.abs(off)).argmax(axis=1)
            columns |= {
                "target": bounds.target[:, 0],
                "off_target": off[np.arange(len(off)), worst],
            }
        return columns | ({"limits_met": bounds.kept(self.loads)} if self.limits.on_loads else {})

    def summary(self) -> dict[str, Any]:
        """With loads or capacities, the imbalance is that of the loads from their targets."""
        target = self.bounds.target
        if (
            self.limits.balance
            and (self.limits.loads or self._has_capacities)
            and (target > 0).any()
        ):
            worst = imbalance(self.loads, np.where(target > 0, target, np.nan))
            return {"imbalance": worst, "limits_met": self.met}
        return {"limits_met": self.met}

    def review(self, feedback: Feedback, cause: str = "") -> None:
        """Say what the regions hold, as a warning with its `cause` if they miss the limits."""
        limits, bounds, missed = self.limits, self.bounds, self.bounds.misses(self.loads, EQUAL)
        for column, name in enumerate(limits.loads or [""]):
            held, target = self.loads[:, column], bounds.target[:, column]
            text = f"Regions hold from {amount(held.min())} to {amount(held.max())}"
            text += f" of '{name}'" if name else ""
            if limits.balance:
                off = imbalance(held, np.where(target > 0, target, np.nan))
                text += f": an imbalance of {off:.3%} remains"
                text += f", where {100 * limits.within:.3g}% is allowed" if limits.within else ""
            short = np.count_nonzero(held < (limits.least or 0) * (1 - 1e-9)) if not column else 0
            over = np.count_nonzero(bounds.over(self.loads)) if not column else 0
            text += f"; {short:,} hold under the minimum of {amount(limits.least)}" if short else ""
            text += f"; {over:,} are over their cap" if over else ""
            if missed[:, column].any() or over:
                feedback.warn(f"{text}. The limits are not met. {cause}".strip())
            elif limits.on_loads:
                feedback.info(f"{text}.")
