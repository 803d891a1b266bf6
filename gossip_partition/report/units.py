"""One unit, and one number of decimals, for figures that are read side by side."""

from __future__ import annotations

import math
from collections.abc import Iterable
from statistics import median_low
from typing import NamedTuple

SHOWN_DIGITS = 3  # significant figures of a column's typical value


class Unit(NamedTuple):
    symbol: str
    size: int = 1  # in metres or minutes


class _LargerUnit(NamedTuple):
    unit: Unit
    # In metres or minutes: the larger unit needs a longest trip, and a typical one, of this much.
    longest: float
    typical: float


LARGER_UNITS = {
    "m": _LargerUnit(Unit("km", 1000), longest=1000, typical=1000),
    "min": _LargerUnit(Unit("h", 60), longest=180, typical=90),
}


def choose_unit(trips: Iterable[float | None], stored_unit: str) -> Unit:
    """Return the unit in which to show all of these metres ("m") or minutes ("min")."""
    sizes = _list_sizes(trips)
    larger = LARGER_UNITS[stored_unit]
    if sizes and max(sizes) >= larger.longest and median_low(sizes) >= larger.typical:
        return larger.unit
    return Unit(stored_unit)


def choose_decimals(values: Iterable[float | None]) -> int:
    """Return the decimals that suit a column: none for whole numbers, or for large ones."""
    sizes = _list_sizes(values)
    if not any(size % 1 for size in sizes):
        return 0
    return max(SHOWN_DIGITS - 1 - math.floor(math.log10(median_low(sizes))), 0)


def choose_demand_decimals(values: Iterable[float | None]) -> int:
    """Return `choose_decimals`, but none once any is large: a fraction of a person is noise."""
    return choose_decimals([max(_list_sizes(values), default=0)])


def _list_sizes(values: Iterable[float | None]) -> list[float]:
    return [abs(value) for value in values if value and math.isfinite(value)]
