"""Where depots start, and how many each connected component gets."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, sums_by
from ...feedback import Feedback
from ...model.counting import apportion
from ...model.network import Graph, nearest
from ...model.objective import Objective
from ...model.task import Quota

BATCH = 8  # for so many depots that a component has, one more is drawn at a time


def count_room(graph: Graph, given: Array) -> Array:
    """Return how many depots each connected component can hold."""
    usable = graph.sites.copy()
    usable[given] = True
    return np.bincount(graph.component, usable).astype(int)


def draw_seeds(
    graph: Graph,
    given: Array,
    quota: Quota,
    objective: Objective,
    rng: np.random.Generator,
    feedback: Feedback,
) -> Array:
    """Return the `given` depots and new ones, drawn as in k-means++ but several at a time."""
    component = graph.component
    due = _share_among_components(graph, given, quota)
    demand = _gather_demand_at_sites(graph)
    chance = demand
    depots = given
    while len(depots) < quota.count:
        feedback.check()
        present = np.bincount(component[depots], minlength=len(due))
        wanted = np.minimum(due - present, 1 + present // BATCH)
        is_open = graph.sites & (wanted > 0)[component]
        is_open[depots] = False
        sites = np.flatnonzero(is_open)
        # The lowest keys are a weighted sample without replacement.
        keys = rng.exponential(size=len(sites)) / (chance[sites] / (chance.max() or 1.0) + 1e-12)
        sites = sites[np.lexsort((keys, component[sites]))]
        place_in_component = np.arange(len(sites)) - np.searchsorted(
            component[sites], component[sites]
        )
        depots = np.r_[depots, sites[place_in_component < wanted[component[sites]]]]
        chance = demand * nearest(graph.lengths, depots).distance ** (objective.power or 1)
    return depots


def _share_among_components(graph: Graph, given: Array, quota: Quota) -> Array:
    """Return each component's number of depots: one at least, then the most loaded first."""
    components = graph.component.max() + 1
    load = sums_by(graph.component, graph.load, components)
    counts = np.maximum(np.bincount(graph.component[given], minlength=components), 1)
    room = count_room(graph, given)
    bounds = quota.bounds(graph.loads.sum(axis=0))
    least_load = 0 if bounds.exact.any() else bounds.lower[-1, 0]
    # A component gets regions that would hold under the least load only when all others are full.
    room_above_least = np.minimum(room, np.floor(load / least_load)) if least_load else room
    for most in (room_above_least, room):
        takers = apportion(quota.count - counts.sum(), load, counts, most - counts)
        counts += np.bincount(takers, minlength=components)
    return counts


def _gather_demand_at_sites(graph: Graph) -> Array:
    """Return the demand moved to the nearest site, where there is one."""
    if graph.sites.all():
        return graph.demand
    sites = np.flatnonzero(graph.sites)
    owner = nearest(graph.lengths, sites).owner
    return sums_by(sites[owner[owner >= 0]], graph.demand[owner >= 0], len(graph))
