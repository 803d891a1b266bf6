"""Choose sets that hold every item once, at a low cost: a beam search on reduced costs."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..arrays import Array, least_by
from ..feedback import Feedback
from .highs import solve_milp

WORK = 6e8  # pairs of a partial choice and a set that are tried, at the most
CORES = (4000, 9000)  # of the sets with the least reduced costs: fewer are searched more fully
BEAM = 250_000  # partial choices that are kept at each step
CHUNK = 1_000_000


def find_exact_cover(cost: Array, sets: Array, count: int, feedback: Feedback) -> Array | None:
    """Return `count` rows of (sets, items), or None. Items that go together should stand near."""
    rows = sparse.csc_matrix(np.vstack([sets.T, np.ones(len(sets), bool)])).astype(float)
    cost = cost / (cost.mean() or 1)
    relaxed = solve_milp(cost, A_eq=rows, b_eq=np.r_[np.ones(sets.shape[1]), count])
    if relaxed.status:
        return None
    extra, found = cost - rows.T @ relaxed.eqlin.marginals, []
    for size in np.unique(np.minimum(CORES, len(sets))):
        core = np.argsort(extra)[:size]
        found += [core[own] for own in _searched(extra[core], sets[core], count, feedback)[:1]]
    return min(found, key=lambda chosen: cost[chosen].sum(), default=None)


def _searched(extra: Array, sets: Array, count: int, feedback: Feedback) -> Array:
    """Return whole choices as rows, with the least `extra` cost first."""
    first, spare = sets.argmax(axis=1), 64 - sets.shape[1] % 64
    words = np.packbits(np.pad(sets, ((0, 0), (0, spare))), axis=1).view(np.uint64)
    marks = sets @ np.random.default_rng(0).integers(2**50, size=sets.shape[1])
    held, spent, mark, chosen = words[:1] * 0, np.zeros(1), marks[:1] * 0, np.zeros((1, 0), int)
    for _ in range(count):
        wanted = np.unpackbits(held.view(np.uint8), axis=1).argmin(axis=1)  # the first item left
        tries = np.bincount(first, minlength=sets.shape[1] + 1)[wanted].cumsum()
        wanted[1:][tries[1:] > WORK / count] = -1
        choice, added = _fitting(held, wanted, words, first, feedback)
        spent, mark = spent[choice] + extra[added], mark[choice] + marks[added]
        kept = np.argsort(spent)[: 5 * BEAM]
        kept = kept[np.sort(least_by(mark[kept], spent[kept]))[:BEAM]]
        choice, added, spent, mark = choice[kept], added[kept], spent[kept], mark[kept]
        held, chosen = held[choice] | words[added], np.column_stack([chosen[choice], added])
    return chosen[sets.sum(axis=1)[chosen].sum(axis=1) == sets.shape[1]]


def _fitting(held: Array, wanted: Array, words: Array, first: Array, feedback: Feedback) -> Array:
    """Return each partial choice with each set that starts at its `wanted` item, and fits it."""
    found = [np.zeros((2, 0), int)]
    for item in np.intersect1d(wanted, first):
        choices, sets = np.flatnonzero(wanted == item), np.flatnonzero(first == item)
        for some in np.array_split(choices, len(choices) * len(sets) // CHUNK + 1):
            feedback.check()
            fits = np.ones((len(some), len(sets)), bool)
            for taken, own in zip(held[some].T, words[sets].T, strict=True):
                fits &= taken[:, None] & own == 0
            row, column = np.nonzero(fits)
            found.append(np.array([some[row], sets[column]]))
    return np.hstack(found)
