"""Choose sets that hold every item once, at a low cost: a beam search on reduced costs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array, least_by
from ..feedback import Feedback
from .highs import solve_milp

# Each of these trades time for the chance of the cheapest cover.
WORK = 6e8  # pairs of a partial cover and a set that are tried, at the most
CORES = (4000, 9000)  # of the sets with the least reduced costs: fewer are searched more fully
BEAM = 250_000  # partial covers that are kept at each step
SHORTLIST = 5 * BEAM  # from which those are taken, once covers of the same items are merged

CHUNK = 1_000_000  # pairs that are in memory at once
NO_ITEM = -1


class Covers(NamedTuple):
    """Partial covers, each of some sets that do not overlap."""

    sets: Array  # (covers, sets in each)
    bits: Array  # (covers, words) the items in them, 64 to a word
    cost: Array  # (covers,)
    key: Array  # (covers,) a hash of the items: the sum of a random number for each


def find_exact_cover(cost: Array, sets: Array, count: int, feedback: Feedback) -> Array | None:
    """Return `count` rows of (sets, items), or None. Items that go together should stand near."""
    cost = cost / (cost.mean() or 1)
    # Each item is covered once, and there are so many sets.
    rows = sparse.csc_matrix(np.vstack([sets.T, np.ones(len(sets), bool)])).astype(float)
    relaxed = solve_milp(cost, A_eq=rows, b_eq=np.r_[np.ones(sets.shape[1]), count])
    if relaxed.status:
        return None
    reduced_cost = cost - rows.T @ relaxed.eqlin.marginals
    found = []
    for size in np.unique(np.minimum(CORES, len(sets))):
        core = np.argsort(reduced_cost)[:size]
        covers = _search_beam(reduced_cost[core], sets[core], count, feedback)
        if len(covers):
            found.append(core[covers[0]])
    return min(found, key=lambda cover: cost[cover].sum(), default=None)


def _search_beam(cost: Array, sets: Array, count: int, feedback: Feedback) -> Array:
    """Return whole covers, (covers, count), the cheapest first.

    Each step gives every partial cover a set that starts at the first item that it lacks.
    """
    items = sets.shape[1]
    first_item = sets.argmax(axis=1)
    sets_starting_at = np.bincount(first_item, minlength=items + 1)
    padding = 64 - items % 64  # never none, so that even a whole cover lacks some item
    bits = np.packbits(np.pad(sets, ((0, 0), (0, padding))), axis=1).view(np.uint64)
    keys = sets @ np.random.default_rng(0).integers(2**50, size=items)

    beam = Covers(np.zeros((1, 0), int), np.zeros_like(bits[:1]), np.zeros(1), np.zeros(1, int))
    for _ in range(count):
        next_item = np.unpackbits(beam.bits.view(np.uint8), axis=1).argmin(axis=1)
        is_over_budget = sets_starting_at[next_item].cumsum() > WORK / count
        is_over_budget[:1] = False  # the cheapest is always extended
        next_item[is_over_budget] = NO_ITEM
        cover, added = _find_fitting_sets(beam.bits, next_item, bits, first_item, feedback)
        new_cost = beam.cost[cover] + cost[added]
        new_key = beam.key[cover] + keys[added]
        kept = _pick_cheapest_distinct(new_cost, new_key)
        beam = Covers(
            sets=np.column_stack([beam.sets[cover[kept]], added[kept]]),
            bits=beam.bits[cover[kept]] | bits[added[kept]],
            cost=new_cost[kept],
            key=new_key[kept],
        )
    items_covered = sets.sum(axis=1)[beam.sets].sum(axis=1)
    return beam.sets[items_covered == items]


def _pick_cheapest_distinct(cost: Array, key: Array) -> Array:
    """Return the covers of the next beam, the cheapest first, and no two of the same items."""
    shortlist = np.argsort(cost)[:SHORTLIST]
    distinct = np.sort(least_by(key[shortlist], cost[shortlist]))
    return shortlist[distinct[:BEAM]]


def _find_fitting_sets(
    cover_bits: Array, next_item: Array, set_bits: Array, first_item: Array, feedback: Feedback
) -> Array:
    """Return (2, pairs): each cover with each set that starts at its next item, and fits it."""
    pairs = [np.zeros((2, 0), int)]
    for item in np.intersect1d(next_item, first_item):
        covers = np.flatnonzero(next_item == item)
        sets = np.flatnonzero(first_item == item)
        for chunk in np.array_split(covers, len(covers) * len(sets) // CHUNK + 1):
            feedback.check()
            fits = np.ones((len(chunk), len(sets)), bool)
            for cover_word, set_word in zip(cover_bits[chunk].T, set_bits[sets].T, strict=True):
                fits &= (cover_word[:, None] & set_word) == 0
            row, column = np.nonzero(fits)
            pairs.append(np.array([chunk[row], sets[column]]))
    return np.hstack(pairs)
