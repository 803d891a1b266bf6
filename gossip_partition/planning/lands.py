"""Keep each region on one land mass, where a tolerance leaves room for that."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, least_by, sums_by
from ..model.counting import apportion
from ..model.history import History
from ..model.limits import BALANCE_TOLERANCE, Bounds
from ..model.solution import Solution
from ..model.task import Task

ISLET = 0.25  # of the least that a region may hold: a land mass with less goes with the nearest


class Masses(NamedTuple):
    """The land masses of a territory."""

    loads: Array  # (masses, loads)
    xy: Array  # points of the plane that tell how near the masses are to each other
    mass_of_point: Array


class Land(NamedTuple):
    """Some land masses that have regions of their own."""

    masses: Array  # bool
    regions: Array  # their numbers in the whole task
    task: Task

    @property
    def fixed_regions(self) -> Array:
        return self.regions[: len(self.task.fixed)]


def may_split(task: Task) -> bool:
    """Tell whether a task has a tolerance to spend, and is not itself a part."""
    return bool(task.limits.tolerance) and task.start is None and not task.quota.is_part


def find_lands(task: Task, masses: Masses) -> list[Land]:
    """Return the most lands that can each keep the limits alone, if that is more than one."""
    if not may_split(task):
        return []
    bounds = task.quota.bounds(masses.loads.sum(axis=0))
    is_islet = masses.loads[:, 0] < ISLET * bounds.lower[:, 0].min()
    if np.count_nonzero(~is_islet) < 2:
        return []
    _, nearest_point = cKDTree(masses.xy).query(task.fixed)
    home_mass = masses.mass_of_point[nearest_point]
    safe_bounds = bounds.narrowed(2 * BALANCE_TOLERANCE)
    new_depots = task.count - len(task.fixed)

    land_of_mass = _merge_into_nearest(np.arange(len(masses.loads)), is_islet, masses)
    while land_of_mass.max() > 0:
        loads = sums_by(land_of_mass, masses.loads, land_of_mass.max() + 1)
        homes = land_of_mass[home_mass]
        fewest, most = _count_new_depots(safe_bounds, loads, homes)
        no_count_fits = fewest > most
        if not no_count_fits.any() and fewest.sum() <= new_depots <= most.sum():
            counts = _share_new_depots(new_depots, bounds, loads[:, 0], homes, fewest, most)
            land_of_region = np.r_[homes, np.arange(len(loads)).repeat(counts)]
            return [
                _make_land(task, bounds, land_of_mass == land, land_of_region == land)
                for land in range(len(loads))
            ]
        smallest = np.lexsort((loads[:, 0], ~no_count_fits))[0]
        land_of_mass = _merge_into_nearest(land_of_mass, np.arange(len(loads)) == smallest, masses)
    return []


def join_histories(lands: Sequence[Land], solutions: Sequence[Solution]) -> History:
    """Return the lands' histories as one, in which they take their steps one after another."""
    histories = [solution.history for solution in solutions]
    loads = [solution.loads[:, 0].sum() for solution in solutions]
    costs = np.array([history.steps[0].cost for history in histories])
    is_largest = lands[0].task.objective.largest
    steps = []
    for land, history in enumerate(histories):
        own_steps = history.steps if land == 0 else history.steps[1:]  # all are seeded at once
        for step in own_steps:
            costs[land] = step.cost
            cost = costs.max() if is_largest else np.average(costs, weights=loads)
            steps.append(step._replace(cost=float(cost)))
    least_settled = min(histories, key=lambda history: history.converged)
    return replace(least_settled, steps=steps)


def _make_land(task: Task, bounds: Bounds, masses: Array, has_region: Array) -> Land:
    regions = np.flatnonzero(has_region)
    fixed = task.fixed[has_region[: len(task.fixed)]]
    return Land(masses, regions, replace(task.with_bounds(bounds.take(regions)), fixed=fixed))


def _merge_into_nearest(land_of_mass: Array, merging: Array, masses: Masses) -> Array:
    """Return each mass's land, numbered anew, once the `merging` lands have joined the nearest."""
    land_of_point = land_of_mass[masses.mass_of_point]
    moves = merging[land_of_point]
    becomes = np.arange(len(merging))
    if moves.any():
        metres, nearest_point = cKDTree(masses.xy[~moves]).query(masses.xy[moves])
        closest = least_by(land_of_point[moves], metres)
        becomes[land_of_point[moves][closest]] = land_of_point[~moves][nearest_point[closest]]
    _, numbers = np.unique(becomes[land_of_mass], return_inverse=True)
    return numbers


def _count_new_depots(bounds: Bounds, loads: Array, homes: Array) -> tuple[Array, Array]:
    """Return the fewest and the most new depots with which each land can hold its loads.

    The fixed depots lie in the lands `homes`. The last bounds are those of any new depot.
    """
    fixed = len(homes)
    over_upper = loads - sums_by(homes, bounds.upper[:fixed], len(loads))
    over_lower = loads - sums_by(homes, bounds.lower[:fixed], len(loads))
    fewest = np.ceil(over_upper / np.maximum(bounds.upper[-1], 1e-300)).max(axis=1)
    most = np.floor(over_lower / np.maximum(bounds.lower[-1], 1e-300)).min(axis=1)
    return np.maximum(fewest, 0), np.minimum(most, len(bounds.cap) - fixed)


def _share_new_depots(
    new_depots: int, bounds: Bounds, load: Array, homes: Array, fewest: Array, most: Array
) -> Array:
    """Return each land's number of new depots, by Sainte-Laguë's rule within these limits."""
    targets = bounds.target[:, 0]
    fixed_worth = sums_by(homes, targets[: len(homes)], len(load)) / targets[-1]  # in new depots
    extra = new_depots - int(fewest.sum())
    takers = apportion(extra, load, fixed_worth + fewest + 0.5, most - fewest)
    return fewest.astype(int) + np.bincount(takers, minlength=len(load))
