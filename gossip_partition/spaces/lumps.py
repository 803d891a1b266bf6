"""Whole points, areas or cells that are too large for the limits."""

from __future__ import annotations

from ..arrays import Array
from ..errors import InputError, LimitsError
from ..feedback import amount
from ..model.limits import ROUNDING
from ..model.problem import Problem
from ..naming import called


def require_divisible(loads: Array, unit: str, problem: Problem) -> None:
    """Refuse limits under which one `unit` fits in no region. `loads` are (units, loads)."""
    limits, largest = problem.limits, loads.max(axis=0)
    bounds = limits.bounds(problem.count, loads.sum(axis=0))
    names = [f" of '{name}'" for name in limits.loads] or [""]
    cap = max(bounds.cap.max(), limits.cap or 0 if problem.may_grow else 0)
    if largest[0] > cap * (1 + ROUNDING):
        limit = "the largest demand" if cap == limits.cap else "the largest capacity"
        raise InputError(
            f"One {unit} alone holds {amount(largest[0])}{names[0]}, over {limit} of {amount(cap)},"
            f" and cannot be split: raise {called('max_demand', 'the largest demand')}."
        )
    for name, size, most, target in zip(
        names, largest, bounds.upper.max(0), bounds.target.max(0), strict=False
    ):
        if limits.within and size > most * (1 + ROUNDING):
            raise LimitsError(
                f"One {unit} alone holds {amount(size)}{name} and cannot be split, but each of"
                f" {problem.count:,} regions may hold at most {amount(most)}: ask for fewer, or"
                f" raise {called('balance_within', 'the tolerance')} to"
                f" {size / target - 1 + 5e-4:.3f}."
            )


def lumpiness(loads: Array, unit: str, problem: Problem) -> str:
    """Return a sentence on how coarsely the loads can be shared."""
    share = loads.max(axis=0) / (loads.sum(axis=0) + 1e-300) * problem.count
    return (
        f"Each {unit} goes whole to one region, and the largest holds {share.max():.1%} of a mean"
        " region's load."
    )
