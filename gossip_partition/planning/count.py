"""The number of regions that a request starts with, and the refusal of one that cannot do."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..errors import InputError, LimitsError
from ..feedback import amount
from ..model.limits import ROUNDING, Limits
from ..model.sizes import MAX_REGIONS
from ..naming import name_option


def choose_count(asked: int | None, limits: Limits, total: float, existing: int = 0) -> int:
    """Return the number of regions to make, or refuse what cannot be met."""
    if asked is None and limits.cap is None and not existing:
        raise missing_count_error()
    if asked is not None and asked < existing:
        raise InputError(
            f"The number of regions, {asked:,}, includes the {existing:,} existing depots: ask for"
            f" at least {existing:,}."
        )
    needed = limits.count_needed(total, existing)
    if asked is not None and asked < needed and not np.isfinite(limits.capacity).any():
        raise LimitsError(
            f"{asked:,} regions of at most {amount(limits.cap)} cannot hold a demand of"
            f" {amount(total)}: ask for at least {needed:,} regions, or raise the largest demand to"
            f" {amount(_round_up(total / asked))}."
        )
    if needed > MAX_REGIONS:
        raise InputError(
            f"A demand of {amount(total)} needs {needed:,} regions of at most {amount(limits.cap)},"
            f" over the limit of {MAX_REGIONS:,}: raise the largest demand."
        )
    count = asked or max(needed, existing, 1)
    if total:
        _require_room(limits, count, total)
    return count


def choose_count_among(asked: int | None, limits: Limits, total: float, capacity: Array) -> int:
    """As `choose_count`, where new depots are among candidates that have these capacities."""
    existing = len(limits.capacity)
    most = existing + len(capacity)
    largest_first = -np.sort(-np.nan_to_num(capacity, nan=np.inf, posinf=np.inf))
    limits = replace(limits, capacity=np.r_[limits.capacity, largest_first])
    enough = np.cumsum(limits.caps(most)).searchsorted(total * (1 - ROUNDING)) + 1
    count = asked or int(np.clip(enough, existing, most))
    if count > most or not count:
        raise LimitsError(
            f"{max(count - existing, 1):,} new depots are needed, but only {len(capacity):,}"
            " candidates are usable: ask for fewer, or give more."
        )
    return choose_count(count, limits, total, existing)


def missing_count_error() -> InputError:
    return InputError(
        f"{name_option('count', 'The number of regions')} is missing: give it, or a largest demand,"
        " or existing depots."
    )


def nobody_served_error() -> InputError:
    return InputError(
        "All of the demand lies in regions or districts that have no depot, so there is no trip to"
        f" measure: check {name_option('existing', 'the depots')}, or leave them out."
    )


def _require_room(limits: Limits, count: int, total: float) -> None:
    """Refuse capacities or a minimum with which so many regions cannot hold the total."""
    caps = limits.caps(count)
    least = limits.least or 0
    load = f"a total '{limits.loads[0]}'" if limits.loads else "a demand"
    if not caps.all():
        raise InputError(
            "A depot that stays has a capacity of zero: drop its region, or give it some."
        )
    if caps.sum() < total * (1 - ROUNDING):
        raise LimitsError(
            f"The {count:,} depots have a capacity of {amount(caps.sum())} in all, too little for"
            f" {load} of {amount(total)}: add depots, or raise their capacity by"
            f" {amount(total - caps.sum())}."
        )
    if count * least > total * (1 + ROUNDING):
        raise LimitsError(
            f"{count:,} regions of at least {amount(least)} need more than {load} of"
            f" {amount(total)}: ask for at most {int(total / least):,} regions, or lower"
            f" {name_option('min_demand')}."
        )
    smallest_upper = limits.bounds(count, np.array([total])).upper.min()
    if smallest_upper < least * (1 - ROUNDING):
        raise LimitsError(
            f"By its capacity, one depot may hold only {amount(smallest_upper)}, under"
            f" {name_option('min_demand', 'the smallest demand')} of {amount(least)}: lower that."
        )


def _round_up(value: float) -> float:
    """Round up to the figures that `amount` shows, so that the value can be typed back."""
    unit = 1.0 if value >= 10_000 else 10.0 ** (math.floor(math.log10(value)) - 5)
    return math.ceil(value / unit * (1 - ROUNDING)) * unit
