"""Choose among sites under limits on their loads, by gossip on whole clients."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Array
from ...feedback import Feedback
from ...location.bounds import Capacities
from ...location.choice import BOUND_STEPS, SiteChoice, SwapSearch
from ...location.client_table import ClientTable
from ...location.sparse_costs import list_costs
from ...model.effort import Effort
from ...model.history import History
from .solve import affordable, improved
from .task import Split, TableTask

BOUND_ROUNDS = 5
MOST_ENTRIES = 1e6  # clients times sites, for each depot: past that, the bound ignores the limits


def under_limits(
    location: ClientTable,
    task: TableTask,
    places: Array,
    free: SiteChoice,
    effort: Effort,
    rng: np.random.Generator,
    history: History,
    feedback: Feedback,
) -> tuple[Split, float]:
    """Return regions within the limits, and a bound on their cost. `free` is the best without.

    A bound that heeds the limits tells how densely depots should stand among the sites' `places`.
    """
    count, bound, starts = len(free.sites), free.bound, [free.sites]
    most = np.full(location.site_count, task.bounds.upper[-1, 0])
    most[: location.fixed] = task.bounds.upper[: location.fixed, 0]
    most = np.minimum(most, task.table.loads[:, 0].sum())
    most = most if task.room is None else np.minimum(most, task.room)
    if len(task.table) * location.site_count / count <= MOST_ENTRIES:
        table = list_costs(
            location, np.arange(location.site_count), free.sites, feedback, limited=True
        )
        relaxation = SwapSearch(location, free.sites, rng).relaxation(
            Capacities(task.table.loads[:, 0], most)
        )
        for _ in range(BOUND_ROUNDS):
            relaxation.improve(table, 1.03 * max(free.cost, bound), BOUND_STEPS, feedback)
            bound = max(bound, relaxation.proven(table, feedback)[0])
        copies = affordable(task, effort.table_work)[0]
        drawn = (
            _spread(relaxation.openness, places, location.fixed, count, rng) for _ in range(copies)
        )
        starts = [next(drawn), *starts, *drawn][:copies]
    if not np.ptp(most):
        upper = np.column_stack([most[:count], task.bounds.upper[:, 1:]])
        task = replace(task, bounds=task.bounds._replace(upper=upper))
    splits, sweeps = [], effort.site_sweeps
    for sites in starts:
        sites = _roomy(sites, most, location.fixed, task.table.loads[:, 0].sum())
        labels = location.trips.nearest(sites)[0].astype(int)
        splits.append(Split(labels, sites))
    history.remeasure(task.cost(splits[0]))
    return improved(
        replace(task, room=most if np.ptp(most) else None),
        splits,
        effort,
        rng,
        history,
        feedback,
        sweeps,
    ), bound


def _spread(
    openness: Array, places: Array, fixed: int, count: int, rng: np.random.Generator
) -> Array:
    """Draw sites by how open they are, evenly along a path that keeps near ones together."""
    turn = np.exp(2j * np.pi * rng.random()) * (places[fixed:] @ [1, 1j])
    order = fixed + cKDTree(np.column_stack([turn.real, turn.imag]), 1).indices
    running, new = np.cumsum(openness[order] + 1e-9), np.arange(count - fixed)
    drawn = running.searchsorted((new + rng.random()) * running[-1] / len(new))
    drawn = np.minimum(np.maximum.accumulate(drawn - new), len(order) - len(new)) + new  # distinct
    return np.r_[:fixed, order[drawn]]


def _roomy(sites: Array, most: Array, fixed: int, total: float) -> Array:
    """Swap the smallest sites for the largest, until they can hold the total."""
    sites = sites.copy()
    others = np.setdiff1d(np.arange(len(most)), sites)
    for depot, site in zip(
        fixed + np.argsort(most[sites[fixed:]]), others[np.argsort(-most[others])], strict=False
    ):
        if most[sites].sum() >= total or most[site] <= most[sites[depot]]:
            break
        sites[depot] = site
    return sites
