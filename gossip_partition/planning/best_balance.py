"""Prove that whole points or areas cannot be shared more equally than a plan shares them.

The proofs ask whether every region could be strictly nearer to its share than the plan's worst
is. To answer that is bin packing, so a plan that is not proven to be the best may still be so.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..arrays import Array, sums_by
from ..model.limits import EQUAL, ROUNDING, imbalance
from ..model.wholes import Wholes

LEAST_GAIN = 1e-6  # of a share: a plan that is nearer by less is no more equal
# A search through all plans is tried for so many wholes, and given up after so many steps. More
# would prove more, and hold up each edit in the Adjust panel.
MOST_SEARCHED = 24
SEARCH_STEPS = 30_000
CENT = 0.01


class LoadShares(NamedTuple):
    """What some regions are to hold of one load. Arrays are (regions,)."""

    target: Array
    least: Array
    cap: Array


class _Range(NamedTuple):
    """What each region would hold in a more equal plan. Arrays are (regions,)."""

    lower: Array
    upper: Array


def is_best_balance(wholes: Wholes, regions: Array, column: int, shares: LoadShares) -> bool:
    """Tell whether no plan has a lower imbalance of one load than these `regions`, ascending."""
    is_member = np.isin(wholes.region, regions)
    if wholes.find_neighbours is None:
        is_member &= wholes.loads[:, column] > 0
    members = np.flatnonzero(is_member)
    sizes = wholes.loads[members, column]
    labels = regions.searchsorted(wholes.region[members])
    target = shares.target
    if not sizes.any() or not np.isclose(sizes.sum(), target.sum(), rtol=LEAST_GAIN, atol=0):
        return False
    if not _are_others_even(sizes, labels, target):
        return False

    allowed = imbalance(sums_by(labels, sizes, len(regions)), target) - LEAST_GAIN
    better = _Range(
        lower=np.maximum(target * (1 - allowed), shares.least * (1 - ROUNDING)),
        upper=np.minimum(target * (1 + allowed), shares.cap * (1 + ROUNDING)),
    )
    if sizes.max() > better.upper.max() or not _can_add_up(sizes[sizes > 0], better):
        return True
    if len(sizes) > MOST_SEARCHED:
        return False
    pairs = wholes.find_neighbours(members) if wholes.find_neighbours else None
    if pairs is not None and not _are_connected(labels.tolist(), pairs.tolist()):
        pairs = None  # a plan with regions in pieces is compared with all others
    return _Packing(sizes, better, pairs).is_impossible()


def _are_others_even(sizes: Array, labels: Array, target: Array) -> bool:
    """Tell whether, beside any whole that overfills its region alone, the rest is shared evenly.

    Such a whole sets the imbalance, which then says nothing of the other regions.
    """
    overfilled = labels[sizes > target[labels]]
    is_other = ~np.isin(np.arange(len(target)), overfilled)
    if is_other.all() or not is_other.any():
        return True
    loads = sums_by(labels, sizes, len(target))[is_other]
    even_loads = target[is_other] * loads.sum() / target[is_other].sum()
    largest = sizes[is_other[labels]].max(initial=0)
    return bool((np.abs(loads - even_loads) <= np.maximum(largest, EQUAL * even_loads)).all())


def _can_add_up(sizes: Array, better: _Range) -> bool:
    """Tell whether loads within the range can be multiples of any divisor that the sizes share."""
    divisor = _find_common_divisor(sizes)
    if divisor is None:
        return True
    fewest = np.ceil(better.lower / divisor)
    most = np.floor(better.upper / divisor)
    total = round(sizes.sum() / divisor)
    return bool((fewest <= most).all() and fewest.sum() <= total <= most.sum())


def _find_common_divisor(sizes: Array) -> float | None:
    """Return the greatest, if the sizes are multiples of the smallest of them, or of a cent."""
    for step in (sizes.min(), CENT):
        multiples = sizes / step
        is_countable = multiples.max() < 2**53
        if is_countable and np.allclose(multiples, multiples.round(), rtol=ROUNDING, atol=0):
            return float(step * np.gcd.reduce(multiples.round().astype(np.int64)))
    return None


def _are_connected(labels: list[int], pairs: list[list[int]]) -> bool:
    """Tell whether each region of a few wholes is in one piece."""
    piece = list(range(len(labels)))
    for one, other in pairs:
        if labels[one] == labels[other] and piece[one] != piece[other]:
            kept, merged = piece[one], piece[other]
            piece = [kept if number == merged else number for number in piece]
    return len(set(piece)) == len(set(labels))


class _Packing:
    """A depth-first search for a plan within a range, which places the largest wholes first."""

    def __init__(self, sizes: Array, better: _Range, pairs: Array | None) -> None:
        self._sizes = sizes.tolist()
        self._order = np.argsort(-sizes).tolist()
        self._ranges = list(zip(better.lower.tolist(), better.upper.tolist(), strict=True))
        self._pairs = None if pairs is None else pairs.tolist()
        self._loads = [0.0] * len(self._ranges)
        self._labels = [0] * len(sizes)

    def is_impossible(self) -> bool:
        """Tell whether the search ends, within its steps, without finding a plan."""
        steps = self._place(0, sum(self._sizes))
        return not any(islice(steps, SEARCH_STEPS)) and next(steps, None) is None

    def _place(self, placed: int, load_left: float) -> Iterator[bool]:
        """Yield, for each step from here, whether it has completed a plan."""
        states = list(zip(self._loads, self._ranges, strict=True))
        lacking = sum(max(lower - load, 0) for load, (lower, _) in states)
        can_fill = lacking <= load_left + ROUNDING * sum(self._loads)
        if not can_fill or placed == len(self._order):
            yield can_fill and (self._pairs is None or _are_connected(self._labels, self._pairs))
            return
        yield False
        whole = self._order[placed]
        size = self._sizes[whole]
        for region, state in enumerate(states):
            load, (_, upper) = state
            # Regions in the same state are interchangeable, unless it matters what they hold.
            is_empty = load == 0 and size > 0  # since wholes of no size are placed last
            is_repeat = states.index(state) < region and (self._pairs is None or is_empty)
            if is_repeat or load + size > upper:
                continue
            self._labels[whole] = region
            self._loads[region] = load + size
            yield from self._place(placed + 1, load_left - size)
            self._loads[region] = load
