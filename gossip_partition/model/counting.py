"""How many regions are enough, and how many of them each island or district gets."""

from __future__ import annotations

import heapq
from collections.abc import Callable

import numpy as np

from ..arrays import Array

# Tries a count. It returns None if that is enough, or else a higher count to try next, and raises
# an error if none will do.
CountTrial = Callable[[int], int | None]


def raise_count_until_enough(try_count: CountTrial, first: int, *, exactly: bool = False) -> int:
    """Return the first count from `first` upwards that a trial finds to be enough.

    The trials say how far to step, so some lower count may do too. To rule that out `exactly`, the
    last step is then halved until nothing is left of it.
    """
    too_few = first - 1
    count = first
    while (higher := try_count(count)) is not None:
        too_few, count = count, higher
    if not exactly:
        return count
    return bisect_count(lambda middle: try_count(middle) is None, too_few, count)


def bisect_count(is_enough: Callable[[int], bool], too_few: int, enough: int) -> int:
    """Return the least count that is enough, given one that is and a lower one that is not."""
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if is_enough(middle):
            enough = middle
        else:
            too_few = middle
    return enough


def apportion(extra: int, need: Array, present: Array, room: Array | None = None) -> Array:
    """Give out `extra` depots one by one, each to the part with the most `need` per depot.

    This is the method of highest averages. Arrays have a row for each part: the depots that are
    `present`, and the most that it has `room` to gain. Returns the part that gets each depot in
    turn, which is fewer than `extra` if the room runs out.
    """
    room = np.full(len(need), np.inf) if room is None else room
    gained = np.zeros(len(need), int)

    def rank_claim(part: int) -> tuple[float, int]:
        return -need[part] / max(present[part] + gained[part], 1e-9), part

    claims = [rank_claim(part) for part in np.flatnonzero(room >= 1).tolist()]
    heapq.heapify(claims)
    takers: list[int] = []
    while claims and len(takers) < extra:
        _, part = heapq.heappop(claims)
        takers.append(part)
        gained[part] += 1
        if gained[part] + 1 <= room[part]:
            heapq.heappush(claims, rank_claim(part))
    return np.array(takers, int)
