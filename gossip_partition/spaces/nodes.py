"""What every space that is a graph has in common."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import LimitsError
from ..feedback import Feedback, amount
from ..gossip.graph.seeding import room
from ..gossip.graph.solve import solve
from ..model.limits import ROUNDING
from ..model.network import Graph
from ..model.problem import Problem, Solution
from ..model.sizes import MAX_REGIONS
from ..naming import called
from .lumps import lumpiness, require_divisible


@dataclass
class Nodes:
    """A graph with no map. A depot's place is a node."""

    graph: Graph
    unit: str  # what a node is called

    def on_nodes(self, problem: Problem) -> Problem:
        """Return the problem with its given depots as nodes."""
        return problem

    def counts(self, problem: Problem) -> range:
        """Each connected component needs its own regions, and a node cannot be shared."""
        graph, limits, problem = self.graph, problem.limits, self.on_nodes(problem)
        require_divisible(graph.loads, self.unit, problem)
        loads = np.bincount(graph.component, graph.load)
        homes = graph.component[problem.given]
        held = np.bincount(homes, minlength=len(loads))
        caps = limits.caps(len(homes))
        needed = [
            replace(limits, capacity=caps[homes == part]).needed(loads[part], held[part])
            for part in np.flatnonzero(loads)
        ]
        least = int(held.sum() + np.maximum(needed - held[loads > 0], 0).sum())
        if not problem.may_grow and (limits.within or limits.least):
            _require_parts_to_fit(loads, homes, problem)
        return range(least, min(int(room(graph, problem.given).sum()), MAX_REGIONS) + 1)

    def held(self, solution: Solution) -> Array:
        return solution.loads

    def obstacle(self, problem: Problem) -> str:
        parts = np.count_nonzero(np.bincount(self.graph.component, self.graph.load))
        if parts > 1:
            return f"The demand lies in {parts:,} parts with no way between, such as islands."
        return lumpiness(self.graph.loads, self.unit, problem)

    def settle(self, problem: Problem, feedback: Feedback) -> Solution:
        return solve(self.graph, self.on_nodes(problem), feedback)


def _require_parts_to_fit(loads: Array, homes: Array, problem: Problem) -> None:
    """Refuse limits that some connected component cannot keep with any number of new depots."""
    limits, new = problem.limits, problem.count - len(homes)
    bounds = (limits if limits.within else replace(limits, balance=False)).bounds(
        problem.count, loads.sum(keepdims=True)
    )
    lower, upper = bounds.lower[:, 0], np.minimum(bounds.upper[:, 0], loads.sum())
    added = np.arange(new + 1)
    for part in np.flatnonzero(loads):
        least, most = (
            bound[: len(homes)][homes == part].sum() + added * bound[-1] for bound in (lower, upper)
        )
        if not (
            (least <= loads[part] * (1 + ROUNDING)) & (loads[part] <= most * (1 + ROUNDING))
        ).any():
            span = (
                f"from {amount(lower.min())} to {amount(upper.max())}"
                if limits.within
                else f"at least {amount(lower.min())}"
            )
            raise LimitsError(
                f"An island, or other ground with no way to the rest, holds {amount(loads[part])},"
                f" which cannot be shared into regions of {span}: change"
                f" {called('count', 'the number of regions')}, or loosen the limit."
            )
