"""Keep each region on one land mass, where a tolerance leaves room for that."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, least_by, sums_by
from ..feedback import Feedback
from ..model.history import History
from ..model.limits import BALANCE_TOLERANCE, Bounds
from ..model.problem import Problem, Solution

ISLET = 0.25  # of the least that a region may hold: a land mass with less goes with the nearest


class Land(NamedTuple):
    """Some land masses that have regions of their own."""

    masses: Array  # bool
    regions: Array  # their numbers in the whole problem
    problem: Problem

    @property
    def fixed(self) -> Array:
        return self.regions[: len(self.problem.fixed)]


@dataclass(frozen=True)
class Lands:
    each: list[Land]

    def parts(self, feedback: Feedback) -> Iterator[tuple[Land, Feedback]]:
        done = np.cumsum([0] + [len(land.regions) for land in self.each])
        for index, land in enumerate(self.each):
            yield land, feedback.part(*done[index : index + 2] / done[-1])

    def history(self, found: Sequence[Solution]) -> History:
        """Return the lands' histories as one, in which they take their steps one after another."""
        runs, loads = [each.history for each in found], [each.loads[:, 0].sum() for each in found]
        costs, steps = np.array([run.steps[0].cost for run in runs]), []
        largest = self.each[0].problem.objective.largest
        for index, run in enumerate(runs):
            for step in run.steps[1 if index else 0 :]:
                costs[index] = step.cost
                cost = costs.max() if largest else np.average(costs, weights=loads)
                steps.append(step._replace(cost=float(cost)))
        return replace(min(runs, key=lambda run: run.converged), steps=steps)


def lands_of(problem: Problem, loads: Array, xy: Array, mass: Array) -> Lands | None:
    """Return the most lands that can each keep the limits alone, if that is more than one.

    `loads` are (masses, loads). The points `xy`, each on a `mass`, tell how near those are.
    """
    if not may_part(problem):
        return None
    bounds = problem.bounds(loads.sum(axis=0))
    roomy, fixed = bounds.narrowed(2 * BALANCE_TOLERANCE), problem.fixed.reshape(-1, 2)
    home = mass[cKDTree(xy).query(fixed)[1]]
    small = loads[:, 0] < ISLET * bounds.lower[:, 0].min()
    if np.count_nonzero(~small) < 2:
        return None
    group = _joined(np.arange(len(loads)), small, xy, mass)
    while group.max() > 0:
        held = sums_by(group, loads, group.max() + 1)
        fewest, most = _new_depots(roomy, held, group[home])
        stuck = fewest > most
        if not stuck.any() and fewest.sum() <= problem.count - len(fixed) <= most.sum():
            break
        smallest = np.lexsort((held[:, 0], ~stuck))[0]
        group = _joined(group, np.arange(len(held)) == smallest, xy, mass)
    else:
        return None
    new, size = fewest.astype(int), sums_by(group[home], bounds.target[: len(fixed), 0], len(held))
    while new.sum() < problem.count - len(fixed):
        claim = held[:, 0] / (size + (new + 0.5) * bounds.target[-1, 0])
        new[np.where(new < most, claim, 0).argmax()] += 1
    owner, lands = np.r_[group[home], np.arange(len(held)).repeat(new)], []
    for land in range(len(held)):
        regions = np.flatnonzero(owner == land)
        own = replace(
            problem,
            count=len(regions),
            fixed=fixed[regions[regions < len(fixed)]],
            allotted=bounds.take(regions),
        )
        lands.append(Land(group == land, regions, own))
    return Lands(lands)


def may_part(problem: Problem) -> bool:
    """Tell whether a problem has a tolerance to spend, and is not itself a part."""
    return bool(problem.limits.within) and problem.start is None and problem.allotted is None


def _joined(group: Array, lost: Array, xy: Array, mass: Array) -> Array:
    """Return each mass's group, numbered anew, once the `lost` groups have joined the nearest."""
    moving, taker = lost[group[mass]], np.arange(len(lost))
    if moving.any():
        metres, nearest = cKDTree(xy[~moving]).query(xy[moving])
        best = least_by(group[mass[moving]], metres)
        taker[group[mass[moving][best]]] = group[mass[~moving][nearest[best]]]
    return np.unique(taker[group], return_inverse=True)[1]


def _new_depots(bounds: Bounds, held: Array, homes: Array) -> tuple[Array, Array]:
    """Return the fewest and the most new depots with which each group can hold its loads."""
    fixed, count = len(homes), len(held)
    short, spare = (
        held - sums_by(homes, bound[:fixed], count) for bound in (bounds.upper, bounds.lower)
    )
    fewest = np.ceil(short / np.maximum(bounds.upper[-1], 1e-300)).max(axis=1)
    most = np.floor(spare / np.maximum(bounds.lower[-1], 1e-300)).min(axis=1)
    return np.maximum(fewest, 0), np.minimum(most, len(bounds.cap) - fixed)
