"""Connected regions of whole nodes under limits: many starts on a coarse graph, then the fine."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array, least_by, squared_norm, sums_by
from ...feedback import Feedback
from ...location.trips import Straight, Tabled
from ...model.history import History, Stage
from ...model.network import Graph, components, kept_apart, nearest, within
from ...model.problem import Problem, Solution
from ..table.anneal import MISS_WEIGHT, annealed, settled
from ..table.bisection import bisected
from ..table.clients import Clients, Split
from ..table.solve import FEWEST_SWEEPS, FINALISTS, WORK, affordable, improved
from .coarsen import levels
from .seeding import seeded

COARSE_EACH = 25  # clients in a region, where there are over twice as many
COARSE_SLACK = 0.01  # of a region's load: coarse clients need not fit as closely
LARGEST_TABLE = 5e7  # of trips along a graph
CUT_NODES = 10_000  # with several loads, up to so many are bisected as they are
CUTS, CUT_STARTS = 10, 4  # bisections, and how many of the best are started from
FINE_WARMTH = 0.7


def regrouped(
    graph: Graph,
    xy: Array,
    problem: Problem,
    homes: Array,
    starts: list[Split],
    history: History,
    feedback: Feedback,
) -> Split:
    """Return connected regions of a graph whose nodes lie at `xy`, with trips in straight lines.

    Sites are the fixed depots, and then the nodes. The fixed depots' regions grow from the nodes
    `homes`, and keep them if the problem is `connected`.
    """
    rng, fixed, work = np.random.default_rng(problem.seed), len(homes), WORK[problem.effort]
    clients = _clients(graph, xy, problem, homes)
    history.remeasure(clients.cost(starts[0]))
    if graph.others and len(graph) <= CUT_NODES and not fixed and problem.start is None:
        cuts = _seeds(graph, xy, problem, homes, CUTS, rng, feedback)
        cuts.sort(key=lambda cut: clients.cost(cut) * (1 + MISS_WEIGHT * clients.miss(cut)))
        return improved(clients, starts + cuts[:CUT_STARTS], problem.effort, rng, history, feedback)
    if len(graph) <= 2 * COARSE_EACH * problem.count:
        copies = affordable(clients, work)[0] - len(starts)
        starts = starts + _seeds(graph, xy, problem, homes, copies, rng, feedback)
        return improved(clients, starts, problem.effort, rng, history, feedback)

    stack = levels(graph, homes, COARSE_EACH * problem.count, rng, feedback)
    cluster, kept = np.arange(len(graph)), np.arange(len(graph))
    for level in stack[1:]:
        cluster, kept = level.cluster[cluster], kept[level.kept]
    weight = graph.demand + 1e-6 * graph.demand.mean()
    middles = (
        sums_by(cluster, xy * weight[:, None], len(kept)) / np.bincount(cluster, weight)[:, None]
    )
    coarse = _clients(stack[-1].graph, middles, problem, stack[-1].fixed)
    lower, target, upper, cap = coarse.bounds
    slack = COARSE_SLACK * target
    bounds = coarse.bounds._replace(lower=lower - slack, upper=upper + slack, cap=cap + slack[:, 0])
    coarse = replace(coarse, bounds=bounds)
    copies, sweeps = affordable(coarse, work / 2)
    if problem.start is None and (copies > 1 or graph.others):
        seeds = _seeds(stack[-1].graph, middles, problem, stack[-1].fixed, copies, rng, feedback)
        trials = History(history.steps[-1:])
        found = annealed(coarse, seeds, sweeps, rng, trials, feedback.part(0, 0.5))
        history.include(History(trials.steps[1:]), history.steps[-1].cost)
        sites = np.r_[:fixed, fixed + kept]
        starts = starts + [
            Split(labels[cluster], sites[at]) for labels, at in found[: FINALISTS // len(starts)]
        ]
    sweeps = max(affordable(clients, work / 2 / len(starts))[1], FEWEST_SWEEPS)
    found = annealed(clients, starts, sweeps, rng, history, feedback.part(0.5, 0.9), FINE_WARMTH)
    return settled(clients, found[:2], rng, history, feedback.part(0.9, 1))


def mended_along(graph: Graph, problem: Problem, found: Solution, feedback: Feedback) -> Solution:
    """Return connected regions nearer to the limits. Trips follow the graph, and depots stay."""
    if len(graph) * problem.count > LARGEST_TABLE:
        return found
    trips, history = Tabled(dijkstra(graph.lengths, indices=found.depots).T), found.history
    clients = _clients(graph, np.zeros((0, 2)), replace(problem, fixed=np.zeros(0)), found.depots)
    clients = replace(
        clients,
        trips=trips,
        free=np.zeros(problem.count, bool),
        homes=found.depots[: len(problem.fixed)],
    )
    start, rng = Split(found.labels, np.arange(problem.count)), np.random.default_rng(problem.seed)
    history.remeasure(clients.cost(start))
    labels = improved(clients, [start], problem.effort, rng, history, feedback).labels
    # A depot whose node has changed region goes to the nearest that has not.
    depots = least_by(labels, trips.table[np.arange(len(graph)), labels])
    return Solution(depots, sums_by(labels, graph.loads, problem.count), history, labels)


def redrawn(
    graph: Graph,
    xy: Array,
    problem: Problem,
    homes: Array,
    starts: list[Split],
    along: bool,
    feedback: Feedback,
) -> Solution:
    """Return the best regions that gossip makes of some `starts`, with pinned nodes kept in theirs.

    Trips are straight, or else go `along` the graph.
    """
    clients, history = _clients(graph, xy, problem, homes), History()
    at_home = starts[0].labels[homes] == np.arange(len(homes))
    clients = replace(clients, pinned=problem.pinned, homes=homes[at_home.cumprod() > 0])
    if along and len(graph) ** 2 <= LARGEST_TABLE:
        table = dijkstra(graph.lengths, indices=np.r_[homes, : len(graph)]).T
        clients = replace(clients, trips=Tabled(table))
    history.record(Stage.SEED, clients.cost(starts[0]))
    rng = np.random.default_rng(problem.seed)
    split = improved(clients, starts, problem.effort, rng, history, feedback)
    return solution_of(split, graph, homes, history)


def _clients(graph: Graph, xy: Array, problem: Problem, homes: Array) -> Clients:
    links = graph.lengths.tocoo()
    return Clients(
        Straight(xy, np.vstack([problem.fixed.reshape(-1, 2), xy])),
        graph.demand,
        graph.loads,
        np.array([links.row, links.col], int)[:, links.row < links.col],
        replace(problem.objective, largest=False),
        problem.bounds(graph.loads.sum(axis=0)),
        problem.free,
        True,
        homes if problem.connected else homes[:0],
        tidy=bool(graph.others) or not problem.connected,
    )


def _seeds(
    graph: Graph,
    xy: Array,
    problem: Problem,
    homes: Array,
    copies: int,
    rng: np.random.Generator,
    feedback: Feedback,
) -> list[Split]:
    """Return so many random starts. None is made for regions that are to be improved on."""
    found = []
    for _ in range(0 if problem.start else copies):
        if graph.others and not len(homes):
            feedback.check()
            slack = max(problem.limits.within, COARSE_SLACK)
            labels = bisected(xy, graph.demand, graph.loads, problem.count, slack, rng)
            middles = sums_by(labels, xy, problem.count) / np.bincount(labels)[:, None]
            nodes = least_by(labels, squared_norm(xy - middles[labels]))
            found.append(Split(joined_up(graph, labels, nodes), nodes))
            continue
        nodes = seeded(graph, homes, problem, rng, feedback)
        depots = np.r_[: len(homes), len(homes) + nodes[len(homes) :]]
        found.append(Split(nearest(graph.lengths, nodes).owner.astype(int), depots))
    return found


def split_of(found: Solution, fixed: int) -> Split:
    """Return a graph's solution with its depots as `regrouped` numbers sites."""
    return Split(found.labels.astype(int), np.r_[:fixed, fixed + found.depots[fixed:]])


def solution_of(split: Split, graph: Graph, homes: Array, history: History) -> Solution:
    depots = np.r_[homes, split.depots[len(homes) :] - len(homes)]
    return Solution(depots, sums_by(split.labels, graph.loads, len(depots)), history, split.labels)


def joined_up(graph: Graph, labels: Array, near: Array) -> Array:
    """Return connected regions: each keeps its fullest piece, or else starts `near` its depot."""
    piece = components(within(graph.lengths, labels))
    size = np.bincount(piece, graph.load + 1e-9 * graph.load.mean())[piece]
    fullest, roots = least_by(labels, -size), np.full(len(near), -1)
    roots[labels[fullest]] = fullest
    for region in np.flatnonzero(roots < 0):
        free = np.setdiff1d(np.arange(len(graph)), roots)
        roots[region] = free[nearest(graph.lengths, near[[region]]).reach[free].argmin()]
    labels = labels.copy()
    labels[roots] = np.arange(len(roots))
    return kept_apart(graph.lengths, labels, roots).owner.astype(int)
