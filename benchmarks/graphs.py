"""How near `partition_graph` comes to the exact p-median optimum.

    python -m benchmarks.graphs [--orlib FOLDER] [--recipe] [--effort normal]

The seeded synthetic graphs are solved exactly with `scipy.optimize.milp`. `--orlib` (or the
variable GOSSIP_PARTITION_ORLIB) names a folder with the OR-Library's pmed1.txt to pmed40.txt and
pmedopt.txt, which are not shipped; those present are measured against their published optima.
`--recipe` adds synthetic graphs with the OR-Library's 40 sizes and edge densities. They are too
slow to solve exactly, so their gap is to a Lagrangian lower bound and overstates the true one.
"""

from __future__ import annotations

import argparse
import os
import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay

from gossip_partition.api.graph import partition_graph
from gossip_partition.arrays import Array

MEAN_GAP, WORST_GAP = 0.003, 0.015
SIZES = {100: (5, 10, 20, 33), 200: (5, 10, 20, 40, 67), 300: (10, 30, 60, 100), 400: (5, 40, 100)}
ORLIB_SIZES = {
    100: (5, 10, 10, 20, 33),
    200: (5, 10, 20, 40, 67),
    300: (5, 10, 30, 60, 100),
    400: (5, 10, 40, 80, 133),
    500: (5, 10, 50, 100, 167),
    600: (5, 10, 60, 120, 200),
    700: (5, 10, 70, 140),
    800: (5, 10, 80),
    900: (5, 10, 90),
}


class Case(NamedTuple):
    name: str
    lengths: sparse.csr_matrix
    demand: Array
    count: int
    optimum: float | None = None  # the least total of demand times distance, where published


def tangle(nodes: int, rng: np.random.Generator) -> sparse.csr_matrix:
    """Return a connected graph with nodes²/50 random edges of whole lengths from 1 to 100."""
    edges = {(int(rng.integers(node)), node) for node in range(1, nodes)}
    while len(edges) < nodes**2 // 50:
        low, high = sorted(rng.choice(nodes, 2, replace=False).tolist())
        edges.add((low, high))
    lengths = rng.integers(1, 101, len(edges)).astype(float)
    return sparse.csr_matrix((lengths, np.array(sorted(edges)).T), shape=(nodes, nodes))


def network(nodes: int, rng: np.random.Generator) -> sparse.csr_matrix:
    """Return a triangulation of random points, with roads of different speeds."""
    points = rng.random((nodes, 2))
    sides = Delaunay(points).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    tail, head = np.unique(np.sort(sides), axis=0).T
    lengths = np.linalg.norm(points[tail] - points[head], axis=1) * rng.uniform(1, 3, len(tail))
    return sparse.csr_matrix((100 * lengths, (tail, head)), shape=(nodes, nodes))


def synthetic_cases() -> Iterator[Case]:
    for nodes, counts in SIZES.items():
        for count in counts:
            rng = np.random.default_rng([nodes, count])
            yield Case(f"tangle-{nodes}-{count}", tangle(nodes, rng), np.ones(nodes), count)
            demand = rng.lognormal(size=nodes)
            yield Case(f"network-{nodes}-{count}", network(nodes, rng), demand, count)


def recipe_cases() -> Iterator[Case]:
    sizes = [(nodes, count) for nodes, counts in ORLIB_SIZES.items() for count in counts]
    for number, (nodes, count) in enumerate(sizes, 1):
        lengths = tangle(nodes, np.random.default_rng(number))
        yield Case(f"recipe-{number}", lengths, np.ones(nodes), count)


def orlib_cases(folder: Path) -> Iterator[Case]:
    for name, optimum in re.findall(r"(pmed\d+)\s+(\d+)", (folder / "pmedopt.txt").read_text()):
        path = folder / f"{name}.txt"
        if path.exists():
            (nodes, _, count), *rows = np.array(path.read_text().split(), int).reshape(-1, 3)
            lengths = sparse.lil_matrix((nodes, nodes))
            for tail, head, length in rows:  # of an edge listed twice, the last length counts
                lengths[min(tail, head) - 1, max(tail, head) - 1] = length
            yield Case(name, lengths.tocsr(), np.ones(nodes), int(count), float(optimum))


def relaxation(costs: Array, count: int, known: float) -> tuple[float, Array]:
    """Return a Lagrangian lower bound, and one for each (client, site) if that is forced.

    `costs` is (clients, sites), and `known` is the cost of any solution.
    """
    worth = best_worth = np.sort(costs, axis=1)[:, 1]
    best, step, idle = -np.inf, 2.0, 0
    while step > 1e-3 and best < known * (1 - 1e-9):
        gains = np.minimum(costs - worth[:, None], 0)
        opened = gains[:, np.argsort(gains.sum(axis=0))[:count]]
        bound = worth.sum() + opened.sum()
        idle = 0 if bound > best + 1e-6 * known else idle + 1
        if bound > best:
            best, best_worth = bound, worth
        if idle % 30 == 29:
            step /= 2
        unserved = 1 - (opened < 0).sum(axis=1)
        worth = worth + step * (known - bound) / max(unserved @ unserved, 1) * unserved
    reduced = costs - best_worth[:, None]
    gain = np.minimum(reduced, 0).sum(axis=0)
    return best, best + np.maximum(reduced, 0) + np.maximum(gain - np.sort(gain)[count - 1], 0)


def exact_optimum(costs: Array, count: int, known: float) -> float:
    """Solve the p-median problem, without the assignments that provably cost over `known`."""
    size = len(costs)
    client, site = np.nonzero(relaxation(costs, count, known)[1] <= known * (1 + 1e-6))
    each = sparse.identity(size, format="csr")
    served_once = sparse.hstack([each[client].T, sparse.csr_matrix((size, size))])
    only_if_open = sparse.hstack([sparse.identity(len(site)), -each[site]])
    is_site = np.r_[np.zeros(len(site)), np.ones(size)]
    result = milp(
        np.r_[costs[client, site], np.zeros(size)],
        integrality=is_site,
        bounds=Bounds(0, 1),
        constraints=[
            LinearConstraint(served_once, 1, 1),
            LinearConstraint(only_if_open, ub=0),
            LinearConstraint(is_site[None], count, count),
        ],
        options={"mip_rel_gap": 1e-7},
    )
    if not result.success:
        raise RuntimeError(result.message)
    return float(result.fun)


def measure(title: str, cases: Iterator[Case], effort: str) -> bool:
    """Print each case's gap, measured on distances found here; return whether the targets hold."""
    print(
        f"\n{title}\n{'case':<18}{'nodes':>6}{'depots':>7}{'found':>11}{'best':>11}{'gap':>8}{'s':>6}"
    )
    gaps = []
    for case in cases:
        start = time.perf_counter()
        result = partition_graph(case.lengths, case.count, case.demand, effort=effort)
        seconds = time.perf_counter() - start
        costs = case.demand[:, None] * dijkstra(case.lengths, directed=False)
        found = costs[np.arange(len(costs)), result.depots[result.labels]].sum()
        if case.name.startswith("recipe"):
            best = np.ceil(relaxation(costs, case.count, found)[0] - 1e-6)  # lengths are whole
        else:
            best = case.optimum or exact_optimum(costs, case.count, found)
        gaps.append(found / best - 1)
        print(
            f"{case.name:<18}{len(costs):>6}{case.count:>7}{found:>11.1f}{best:>11.1f}"
            f"{abs(gaps[-1]):>8.2%}{seconds:>6.1f}",
            flush=True,
        )
    print(
        f"{len(gaps)} cases: mean gap {np.mean(gaps):.3%} (target {MEAN_GAP:.1%}),"
        f" worst {max(gaps):.3%} (target {WORST_GAP:.1%})"
    )
    return bool(np.mean(gaps) <= MEAN_GAP and max(gaps) <= WORST_GAP)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--orlib", type=Path, default=os.environ.get("GOSSIP_PARTITION_ORLIB"))
    parser.add_argument("--recipe", action="store_true")
    parser.add_argument("--effort", default="normal")
    args = parser.parse_args()
    groups = {"Synthetic graphs, against the exact optimum": synthetic_cases()}
    if args.orlib:
        groups["OR-Library, against the published optimum"] = orlib_cases(args.orlib)
    else:
        print("The OR-Library instances are skipped: give their folder with --orlib.")
    if args.recipe:
        groups["Synthetic graphs of the OR-Library's sizes, against a lower bound"] = recipe_cases()
    held = [measure(title, cases, args.effort) for title, cases in groups.items()]
    return not all(held)


if __name__ == "__main__":
    raise SystemExit(main())
