"""What each region of a draft holds, and how that stands against the plan's limits."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..inputs.fields import DEMAND
from ..planning.limit_report import LimitReport
from .draft import NOT_STORED, Draft
from .setting import Setting


class LoadTotal(NamedTuple):
    """One load of one region."""

    name: str  # a field, or one such as `DEMAND`
    amount: float
    target: float  # its share of the whole
    lower: float = 0.0
    upper: float = math.inf
    off_target: float | None = None  # as a share of the target; None unless the load is balanced
    is_within_limits: bool = True

    @property
    def limits(self) -> list[float]:
        """The bounds that the user's limits set: none, one or both."""
        return [bound for bound in (self.lower, self.upper) if 0 < bound < math.inf]


class RegionTotals(NamedTuple):
    """A row of the table."""

    region_id: int
    name: str
    locked: bool
    demand: float
    change: float  # in demand, since the plan was opened
    loads: tuple[
        LoadTotal, ...
    ]  # what the limits count, after the demand if they do not count that

    @property
    def is_within_limits(self) -> bool:
        return all(load.is_within_limits for load in self.loads)


def list_totals(setting: Setting, draft: Draft) -> list[RegionTotals]:
    regions = draft.regions
    report = setting.report_limits(draft)
    limited_loads = _list_limited_loads(report)
    counts_demand = DEMAND in _name_loads(report)
    mean_demand = float(regions.demand.mean())
    initial_demand = setting.initial_draft.regions.demand[regions.stored]
    initial_demand[regions.stored == NOT_STORED] = 0
    rows = []
    for row, loads in enumerate(limited_loads):
        demand = float(regions.demand[row])
        totals = RegionTotals(
            region_id=int(regions.ids[row]),
            name=regions.names[row],
            locked=bool(regions.locked[row]),
            demand=demand,
            change=demand - float(initial_demand[row]),
            loads=loads if counts_demand else (LoadTotal(DEMAND, demand, mean_demand), *loads),
        )
        rows.append(totals)
    return rows


def _name_loads(report: LimitReport) -> tuple[str, ...]:
    return tuple(report.limits.loads) or (DEMAND,)


def _list_limited_loads(report: LimitReport) -> list[tuple[LoadTotal, ...]]:
    """Return each region's loads."""
    bounds = report.bounds
    misses = report.misses
    names = _name_loads(report)

    def describe_load(row: int, column: int) -> LoadTotal:
        amount = float(report.loads[row, column])
        target = float(bounds.target[row, column])
        is_balanced = report.limits.balance and target > 0
        return LoadTotal(
            name=names[column],
            amount=amount,
            target=target,
            lower=float(bounds.lower[row, column]),
            upper=float(bounds.upper[row, column]),
            off_target=amount / target - 1 if is_balanced else None,
            is_within_limits=not misses[row, column],
        )

    return [
        tuple(describe_load(row, column) for column in range(len(names)))
        for row in range(len(report.loads))
    ]
