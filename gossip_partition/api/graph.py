"""`partition_graph`: the graph core for a matrix of edge lengths."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import sparse

from ..arrays import Array
from ..errors import InputError
from ..feedback import Feedback
from ..model.effort import EFFORTS
from ..model.history import Stage
from ..model.limits import Limits, imbalance
from ..model.network import Edges, Graph, check_size, components, matrix, within
from ..model.objective import Objective, make_objective
from ..model.solution import Solution
from ..model.task import Quota, Task
from ..planning.count import choose_count
from ..planning.driver import solve_task
from ..spaces.nodes import Nodes
from ..specs import common, ways
from ..tools.runner import check_option

BALANCING_STAGES = (Stage.PRICED, Stage.WHOLE)


@dataclass(frozen=True)
class GraphResult:
    """A partition of a graph's nodes into connected regions, numbered from 0."""

    labels: Array  # each node's region; -1 in a connected component with no demand and no depot
    depots: Array  # each region's depot, as a node index; existing depots come first
    cost: float  # the demand-weighted mean distance or squared distance, or the largest distance
    distances: Array  # each node's shortest distance to its depot; infinite where the label is -1
    demand: Array  # of each region
    imbalance: float  # the largest departure of a region's demand from the mean, as a share of it
    history: Array  # the cost after each step: from the seeds, or from when the limits were met
    converged: bool


def partition_graph(
    lengths: Any,
    count: int | None = None,
    demand: Any = None,
    *,
    objective: Literal["distance", "squared", "worst"] = "distance",
    balance: bool = False,
    max_demand: float | None = None,
    depots: Any = None,
    effort: Literal["normal", "quick", "thorough"] = "normal",
    seed: int = 0,
    direction: Literal["to-depot", "from-depot"] | None = None,
) -> GraphResult:
    """Split a graph's nodes into `count` connected regions, each with a depot on one of its nodes.

    Args:
        lengths: A square SciPy sparse matrix. Each stored entry, zero included, is the length of
            an edge that runs both ways; where both directions are stored, the shorter counts. In
            a dense array, zero and infinity mean that there is no edge.
        count: The number of regions, existing depots included. `max_demand` or `depots` may set it.
        demand: Each node's demand. One each by default.
        objective: What depots minimise: the mean "distance" (the p-median problem), the mean
            "squared" distance, or the "worst" distance to a node with demand.
        balance: Make the regions' demand as equal as whole nodes allow.
        max_demand: No region holds more than this.
        depots: The indexes of nodes with existing depots, which stay.
        effort: "quick" (seeding and gossip alone), "normal" or "thorough".
        seed: The same inputs and seed give the same result.
        direction: Read each entry as a one-way edge from its row to its column, and measure trips
            "to-depot" or "from-depot". A component is then the nodes that can all reach each other.

    Raises:
        InputError: An input cannot be used, the cap cannot be met, or more connected components
            hold demand than there are depots.

    Example:
        >>> path = sparse.diags([[1.0, 1.0, 9.0, 1.0, 1.0]], [1], shape=(6, 6))
        >>> result = partition_graph(path, 2)
        >>> sorted(result.depots.tolist()), round(result.cost, 3)
        ([1, 4], 0.667)
    """
    outward = _check_lengths(lengths, direction and check_option(ways.DIRECTION, direction))
    weight = _check_demand(demand, outward.shape[0])
    graph = Graph(outward, weight, weight, np.ones(len(weight), bool), direction is not None)
    fixed = _check_depots(depots, len(graph))
    cap = check_option(common.MAX_DEMAND, max_demand)
    limits = Limits(check_option(common.BALANCE, balance), cap=cap)
    count = check_option(common.COUNT, count)
    goal = make_objective(check_option(common.OBJECTIVE, objective or "distance"))
    task = Task(
        Quota(_check_count(graph, fixed, count, limits), limits),
        goal,
        fixed=np.full((len(fixed), 2), np.nan),  # a bare graph has no map
        effort=EFFORTS[check_option(common.EFFORT, effort)],
        seed=check_option(common.SEED, seed),
    )
    solution = solve_task(Nodes(graph, fixed, "node"), task, Feedback(), may_grow=count is None)
    return _describe_solution(solution, goal, weight)


def _describe_solution(solution: Solution, objective: Objective, demand: Array) -> GraphResult:
    steps = solution.history.steps
    balancing = [index for index, step in enumerate(steps) if step.stage in BALANCING_STAGES]
    # Costs rise while the limits are being met. The last step stands even if it is one of those.
    first_shown = min(max(balancing, default=-1) + 1, len(steps) - 1)
    return GraphResult(
        labels=solution.labels,
        depots=solution.depots,
        cost=objective.total(solution.distances, demand),
        distances=solution.distances,
        demand=solution.demand,
        imbalance=imbalance(solution.demand),
        history=np.array([step.cost for step in steps[first_shown:]]),
        converged=solution.history.converged,
    )


def _check_lengths(lengths: Any, direction: str | None) -> sparse.csr_matrix:
    table = (
        lengths if sparse.issparse(lengths) else _as_numbers(lengths, "The edge lengths (lengths)")
    )
    shape = table.shape
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(
            f"The edge lengths (lengths) have the shape {shape}: give a square matrix with a row"
            " for each node."
        )
    check_size(shape[0], "The edge lengths (lengths)", "merge nodes")
    entries = sparse.coo_matrix(table)
    edges = Edges(entries.row, entries.col, _as_numbers(entries.data, "The edge lengths (lengths)"))
    wrong = np.count_nonzero(~(edges.length >= 0))
    if wrong:
        raise InputError(
            f"{wrong:,} of the edge lengths (lengths) are negative or not a number: give lengths"
            " of zero or more."
        )
    edges = edges.take(np.isfinite(edges.length))
    if direction is None:
        return matrix(edges, shape[0], False)
    outward = matrix(edges.reversed() if direction == "to-depot" else edges, shape[0], True)
    return within(outward, components(outward))


def _check_demand(demand: Any, size: int) -> Array:
    if demand is None:
        return np.ones(size)
    values = _as_numbers(demand, "The demand (demand)")
    if values.shape != (size,):
        raise InputError(
            f"The demand (demand) has the shape {values.shape}: give one number for each of the"
            f" {size:,} nodes."
        )
    wrong = np.count_nonzero(~np.isfinite(values) | (values < 0))
    if wrong:
        raise InputError(
            f"The demand (demand) is negative or not finite at {wrong:,} nodes: give zero or more."
        )
    if not values.any():
        raise InputError("The demand (demand) is zero at every node: give some, or leave it out.")
    return values


def _check_depots(depots: Any, size: int) -> Array:
    label = "The existing depots (depots)"
    nodes = np.atleast_1d(_as_numbers([] if depots is None else depots, label))
    is_mask = np.asarray(depots).dtype == bool
    if nodes.ndim > 1 or is_mask or not np.isin(nodes, np.arange(size)).all():
        raise InputError(f"{label} are not all nodes: give a list of indexes from 0 to {size - 1}.")
    if len(np.unique(nodes)) < len(nodes):
        raise InputError(f"{label} name a node twice: give each once.")
    return nodes.astype(int)


def _check_count(graph: Graph, fixed: Array, asked: int | None, limits: Limits) -> int:
    count = choose_count(asked, limits, float(graph.load.sum()), len(fixed))
    bare = np.setdiff1d(graph.component[graph.demand > 0], graph.component[fixed])
    least = len(fixed) + len(bare)
    if asked is None and limits.cap:
        return min(max(count, least), len(graph))
    label = f"The number of regions (count) is {count:,}"
    if count > len(graph):
        raise InputError(f"{label}, but there are only {len(graph):,} nodes: ask for fewer.")
    if count < least:
        raise InputError(
            f"{label}, but the graph is not connected, and {len(bare):,} of its components hold"
            f" demand and no existing depot: ask for at least {least:,}, join them, or set their"
            " demand to zero."
        )
    return count


def _as_numbers(values: Any, label: str) -> Array:
    try:
        return np.asarray(values).astype(float, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise InputError(f"{label} must be an array of real numbers.") from error
