"""Hold a partition under a cap on its loads, or refuse with the numbers."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...feedback import Feedback, amount
from ...model.limits import ROUNDING
from ...model.sizes import MAX_REGIONS
from .problem import Problem, Solution
from .seeding import room
from .solve import solve

ATTEMPTS = 8  # at ever more regions, when a cap sets their number


def solve_within_cap(problem: Problem, may_grow: bool, unit: str, feedback: Feedback) -> Solution:
    """Solve `problem`, with no region over its cap. `unit` is what a node is called.

    If `may_grow`, the cap sets the count, which rises until the cap is met.
    """
    cap = problem.quota.cap
    if cap is None:
        return solve(problem, feedback)
    graph = problem.graph
    if problem.quota.exceeded(graph.load):
        raise InputError(
            f"One {unit} alone holds {amount(graph.load.max())}, over the largest demand in a"
            f" region (max_demand) of {amount(cap)}, and cannot be split: raise the largest demand."
        )
    most = min(int(room(graph, problem.fixed).sum()), MAX_REGIONS)
    least = int(_needed(problem, cap).sum())
    if least > (most if may_grow else problem.count):
        raise InputError(
            f"A demand of {amount(graph.load.sum())} needs at least {least:,} regions of at"
            f" most {amount(cap)} (max_demand), not {problem.count:,}: raise one of the two."
        )
    count = max(problem.count, least)
    for attempt in range(ATTEMPTS):
        part = feedback.part(1 - 0.2**attempt, 1 - 0.2 ** (attempt + 1))
        solution = solve(replace(problem, count=count), part)
        if not problem.quota.exceeded(solution.loads):
            return solution
        if not may_grow or count == most or attempt == ATTEMPTS - 1:
            break
        feedback.info(f"{count:,} regions could not all be kept under the cap; trying more.")
        more = max(np.maximum(solution.loads / cap - 1, 0).sum(), count * 0.01 * 2**attempt)
        count = min(count + math.ceil(more), most)
    raise InputError(
        f"No way was found to keep {count:,} regions of whole {unit}s under the largest"
        f" demand (max_demand) of {amount(cap)}; the fullest held {amount(solution.loads.max())}:"
        " ask for more regions, or raise the largest demand."
    )


def _needed(problem: Problem, cap: float) -> Array:
    """Return the least number of regions in each connected component."""
    component = problem.graph.component
    loads = np.bincount(component, problem.graph.load)
    held = np.bincount(component[problem.fixed], minlength=len(loads))
    return np.maximum(np.ceil(loads / cap * (1 - ROUNDING)), held)
