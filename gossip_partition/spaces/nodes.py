"""What every space that is a graph has in common."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..feedback import Feedback, amount
from ..gossip.graph.seeding import room
from ..gossip.graph.solve import solve
from ..model.network import Graph
from ..model.problem import Problem, Solution
from ..model.sizes import MAX_REGIONS
from ..naming import called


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
        if limits.exceeded(graph.load):
            raise InputError(
                f"One {self.unit} alone holds {amount(graph.load.max())}, over"
                f" {called('max_demand', 'the largest demand in a region')} of"
                f" {amount(limits.cap)}, and cannot be split: raise the largest demand."
            )
        loads = np.bincount(graph.component, graph.load)
        held = np.bincount(graph.component[problem.given], minlength=len(loads))
        least = int(np.maximum([limits.needed(load) for load in loads], held).sum())
        return range(least, min(int(room(graph, problem.given).sum()), MAX_REGIONS) + 1)

    def settle(self, problem: Problem, feedback: Feedback) -> Solution:
        return solve(self.graph, self.on_nodes(problem), feedback)
