"""Choose among sites under limits on their loads, by gossip on whole clients."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array, as_complex
from ...feedback import Feedback
from ...location.bounds import Capacities, Relaxation
from ...location.choice import BOUND_STEPS, SiteChoice
from ...location.client_table import ClientTable
from ...location.sparse_costs import list_costs
from ...model.effort import Effort
from ...model.history import History
from ...model.limits import EQUAL, ROUNDING
from .solve import budget_work, improve_regions
from .task import Split, TableTask

BOUND_ROUNDS = 5  # of the relaxation: more tighten the bound, and take longer
BOUND_AIM = 1.03  # times the best known bound: higher takes longer steps, which may overshoot
MOST_ENTRIES = 1e6  # clients times sites, for each depot: past that, the bound ignores the limits


class SplitWithBound(NamedTuple):
    """Regions around chosen sites, and a way to prove how little any plan could cost."""

    split: Split
    prove_bound: Callable[[], float]  # it takes time, and is of use only on an exact table


def choose_sites_under_limits(
    table: ClientTable,
    task: TableTask,
    site_xy: Array,
    unlimited: SiteChoice,
    effort: Effort,
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
) -> SplitWithBound:
    """Return regions within the limits, given the best choice of sites without them.

    A relaxation that heeds the limits tells how densely depots should stand. Gossip starts from
    sites that are drawn at that density, and from the `unlimited` ones.
    """
    count = len(unlimited.sites)
    total_load = task.table.loads[:, 0].sum()
    room = _measure_room(table, task, total_load)
    relaxed = None
    choices = [unlimited.sites]
    if len(task.table) * table.site_count / count <= MOST_ENTRIES:
        relaxed = _RelaxedSites(table, room, task.table.loads[:, 0], unlimited, feedback)
        openness = relaxed.openness
        copies = budget_work(task, effort.table_work).copies
        draws = [_sample_sites(openness, site_xy, table.fixed, count, rng) for _ in range(copies)]
        choices = [draws[0], unlimited.sites, *draws[1:]][:copies]

    choices = [_swap_for_room(sites, room, table.fixed, total_load) for sites in choices]
    starts = [_assign_to_nearest(table, sites) for sites in choices]
    task = _limit_to_room(task, room)
    history.remeasure(task.cost(starts[0]))
    split = improve_regions(task, starts, effort, rng, history, feedback, effort.site_sweeps)

    def prove_bound() -> float:
        if relaxed is None:
            return unlimited.bound
        trips = table.trips.between(np.arange(len(table)), split.depots[split.labels])
        cost = float(table.costs(slice(None), trips).sum())
        return relaxed.raise_bound(_widen_room(room, task, split), cost, feedback)

    return SplitWithBound(split, prove_bound)


def systematic_sample(weights: Array, size: int, rng: np.random.Generator) -> Array:
    """Return `size` distinct indexes, ascending, at even steps through the sum of the `weights`.

    An index that is hit more than once passes its other hits on to its neighbours.
    """
    running_weight = np.cumsum(weights + 1e-9)
    steps = np.arange(size)
    hits = running_weight.searchsorted((steps + rng.random()) * running_weight[-1] / size)
    # Indexes are distinct if the number that were skipped before each never falls.
    skipped = np.maximum.accumulate(hits - steps)
    return np.minimum(skipped, len(weights) - size) + steps


def _measure_room(table: ClientTable, task: TableTask, total_load: float) -> Array:
    """Return the most of the first load that a depot at each site may hold, (sites,)."""
    upper = task.bounds.upper[:, 0]
    room = np.full(table.site_count, upper[-1])
    room[: table.fixed] = upper[: table.fixed]
    room = np.minimum(room, total_load)
    if task.room is None:
        return room
    return np.minimum(room, task.room)


def _limit_to_room(task: TableTask, room: Array) -> TableTask:
    """Return the task with this `room` at its sites: as a plain bound, if all have the same."""
    if np.ptp(room):
        return replace(task, room=room)
    upper = np.column_stack([room[: task.count], task.bounds.upper[:, 1:]])
    return replace(task, bounds=task.bounds._replace(upper=upper), room=None)


class _RelaxedSites:
    """The Lagrangian relaxation of the choice of sites, with the `room` of each as a capacity."""

    def __init__(
        self,
        table: ClientTable,
        room: Array,
        loads: Array,
        unlimited: SiteChoice,
        feedback: Feedback,
    ) -> None:
        every_site = np.arange(table.site_count)
        self._loads = loads
        self._start = unlimited.sites
        self._costs = list_costs(table, every_site, unlimited.sites, feedback, limited=True)
        self._relaxation = Relaxation(table, unlimited.sites, Capacities(loads, room))
        bound = unlimited.bound
        for _ in range(BOUND_ROUNDS):
            aim = BOUND_AIM * max(unlimited.cost, bound)
            self._relaxation.improve(self._costs, aim, BOUND_STEPS, feedback)
            bound = max(bound, self._relaxation.prove_bound(self._costs, feedback).bound)

    @property
    def openness(self) -> Array:
        """How much of a depot each site has."""
        return self._relaxation.openness

    def raise_bound(self, room: Array, known: float, feedback: Feedback) -> float:
        """Return a cost that no plan within this room can beat, given one that costs `known`."""
        capacities = Capacities(self._loads, room)
        relaxation = Relaxation(self._relaxation.table, self._start, capacities)
        relaxation.worth = self._relaxation.worth
        relaxation.improve(self._costs, known, BOUND_ROUNDS * BOUND_STEPS, feedback)
        return relaxation.prove_bound(self._costs, feedback).bound


def _widen_room(room: Array, task: TableTask, split: Split) -> Array:
    """Return room for every plan that counts as balanced, or comes as near to it as this one."""
    fullness = task.region_loads(split)[:, 0] / np.maximum(room[split.depots], 1e-300)
    leeway = EQUAL if task.bounds.exact[:, 0].any() else 0.0
    widened = room * max(fullness.max(), 1 + leeway)
    loads = task.table.loads[:, 0]
    if np.ptp(loads) > 0:
        return widened
    return np.floor(widened / loads[0] * (1 + ROUNDING)) * loads[0]  # in whole clients


def _sample_sites(
    openness: Array, site_xy: Array, fixed: int, count: int, rng: np.random.Generator
) -> Array:
    """Return the fixed sites, and others drawn by their openness, evenly over the territory."""
    path = fixed + _draw_path(site_xy[fixed:], rng)
    sample = systematic_sample(openness[path], count - fixed, rng)
    return np.r_[:fixed, path[sample]]


def _draw_path(xy: Array, rng: np.random.Generator) -> Array:
    """Return an order that keeps near points together: that of a k-d tree at a random angle."""
    turned = np.exp(2j * np.pi * rng.random()) * as_complex(xy)
    return cKDTree(np.column_stack([turned.real, turned.imag]), leafsize=1).indices


def _swap_for_room(sites: Array, room: Array, fixed: int, total_load: float) -> Array:
    """Swap the smallest sites for the largest unused ones, until they can hold the total."""
    sites = sites.copy()
    unused = np.setdiff1d(np.arange(len(room)), sites)
    smallest_depots = fixed + np.argsort(room[sites[fixed:]])
    largest_unused = unused[np.argsort(-room[unused])]
    for depot, site in zip(smallest_depots, largest_unused, strict=False):
        if room[sites].sum() >= total_load or room[site] <= room[sites[depot]]:
            break
        sites[depot] = site
    return sites


def _assign_to_nearest(table: ClientTable, sites: Array) -> Split:
    labels, _ = table.trips.nearest(sites)
    return Split(labels.astype(int), sites)
