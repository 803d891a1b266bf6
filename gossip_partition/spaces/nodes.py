"""What every space that is a graph has in common."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import LimitsError
from ..feedback import amount
from ..gossip.graph.seeding import count_room
from ..model.limits import ROUNDING, Limits
from ..model.network import Graph
from ..model.sizes import MAX_REGIONS
from ..model.solution import Solution
from ..model.task import GraphTask, Task
from ..naming import name_option
from .lumps import describe_lumps, require_divisible


@dataclass
class Nodes:
    """A graph with no map. A depot's place is a node."""

    graph: Graph
    given: Array  # the nodes of the depots that are given
    unit: str  # what messages call a node
    kind = "graph"

    def make_graph_task(self, task: Task) -> GraphTask:
        return GraphTask.of(task, self.given)

    def possible_counts(self, task: Task, may_grow: bool) -> range:
        """Each connected component needs its own regions, and a node cannot be shared."""
        graph, limits = self.graph, task.limits
        require_divisible(graph.loads, self.unit, limits, task.count, may_grow)
        component_loads = np.bincount(graph.component, graph.load)
        homes = graph.component[self.given]
        fewest = len(homes) + _count_new_depots_needed(component_loads, homes, limits)
        if not may_grow and (limits.tolerance or limits.least):
            _require_components_to_fit(component_loads, homes, limits, task.count)
        most = int(count_room(graph, self.given).sum())
        return range(fewest, min(most, MAX_REGIONS) + 1)

    def region_loads(self, solution: Solution) -> Array:
        return solution.loads

    def describe_obstacle(self, task: Task) -> str:
        parts = np.count_nonzero(np.bincount(self.graph.component, self.graph.load))
        if parts > 1:
            return f"The demand lies in {parts:,} parts with no way between, such as islands."
        return describe_lumps(self.graph.loads, self.unit, task.count)


def _count_new_depots_needed(loads: Array, homes: Array, limits: Limits) -> int:
    """Return the fewest with which each component keeps the cap. Given depots lie in `homes`."""
    caps = limits.caps(len(homes))
    new = 0
    for component in np.flatnonzero(loads):
        own_caps = caps[homes == component]
        needed = replace(limits, capacity=own_caps).count_needed(loads[component], len(own_caps))
        new += max(needed - len(own_caps), 0)
    return new


def _require_components_to_fit(loads: Array, homes: Array, limits: Limits, count: int) -> None:
    """Refuse limits that some connected component cannot keep with any number of new depots."""
    if not limits.tolerance:  # equal loads are only a wish, which islands may deny
        limits = replace(limits, balance=False)
    bounds = limits.bounds(count, loads.sum(keepdims=True))
    lower = bounds.lower[:, 0]
    upper = np.minimum(bounds.upper[:, 0], loads.sum())
    new_depots = np.arange(count - len(homes) + 1)
    for component in np.flatnonzero(loads):
        load = loads[component]
        given = np.flatnonzero(homes == component)
        least = lower[given].sum() + new_depots * lower[-1]
        most = upper[given].sum() + new_depots * upper[-1]
        fits = (least <= load * (1 + ROUNDING)) & (load <= most * (1 + ROUNDING))
        if fits.any():
            continue
        span = f"at least {amount(lower.min())}"
        if limits.tolerance:
            span = f"from {amount(lower.min())} to {amount(upper.max())}"
        raise LimitsError(
            f"An island, or other ground with no way to the rest, holds {amount(load)},"
            f" which cannot be shared into regions of {span}: change"
            f" {name_option('count', 'the number of regions')}, or loosen the limit."
        )
