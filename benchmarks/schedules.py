"""How many exchanges each schedule needs to settle the paper's experiment.

    python -m benchmarks.schedules [--starts 100] [--tolerance 0.001] [--workers 2]

Each run is six regions of the synthetic rectangle, from a random partition. Its result is judged
with shapely alone, not by the simulator's stopping rule: the regions must be the Voronoi cells of
their own centroids. The exit status is 1 if any run fails that.
"""

from __future__ import annotations

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely

from gossip_partition import simulate
from gossip_partition.arrays import Array

RECTANGLE = shapely.box(0, 0, 1600, 1000)
OFF_VORONOI = 0.002  # of the rectangle's area, at the default tolerance
GOSSIP = [("gossip", "adjacent"), ("gossip", "round-robin"), ("gossip", "all-pairs")]
CASES = [
    *((*case, loss) for case in [*GOSSIP, ("modified", "robots")] for loss in (0, 0.5)),
    ("lloyd", "adjacent", 0),
]


class Run(NamedTuple):
    steps: int
    exchanges: int
    off_voronoi: float
    sound: bool  # it says that it converged, and its cost never rose


def off_voronoi(regions: Array) -> float:
    """Return the symmetric distance to the centroids' Voronoi partition, over the whole area."""
    centroids = shapely.centroid(regions)
    diagram = shapely.voronoi_polygons(shapely.multipoints(centroids), extend_to=RECTANGLE)
    cells = shapely.get_parts(diagram)
    if len(cells) < len(regions):  # two centroids coincide
        return np.inf
    own = cells[shapely.contains(cells, centroids[:, None]).argmax(axis=1)]
    apart = shapely.symmetric_difference(regions, shapely.intersection(own, RECTANGLE))
    return float(shapely.area(apart).sum() / RECTANGLE.area)


def measured(options: dict[str, Any], seed: int) -> Run:
    result = simulate(seed=seed, snapshot_at=[0], max_steps=100_000, **options)
    summary = result.summary
    cost = np.r_[summary["old_cost"], result.steps.cost]
    sound = summary["converged"] and bool((np.diff(cost) <= 1e-9 * cost[0]).all())
    off = off_voronoi(np.array(result.regions.geometry))
    return Run(summary["last_step"], summary["exchanges"], off, sound)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--starts", type=int, default=100)
    parser.add_argument("--tolerance", type=float, default=0.001)
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()
    limit, failures = OFF_VORONOI * args.tolerance / 0.001, 0
    print(
        "| Rule | Schedule | Loss | Reached | Steps, median | Exchanges, median"
        " | Exchanges, least to most | Largest distance |\n|---|---|---|---|---|---|---|---|"
    )
    with ProcessPoolExecutor(args.workers) as pool:
        for rule, schedule, loss in CASES:
            options = {"rule": rule, "schedule": schedule, "loss": loss}
            job = partial(measured, {**options, "tolerance": args.tolerance})
            steps, exchanges, off, sound = np.array(list(pool.map(job, range(args.starts)))).T
            reached = np.count_nonzero((off <= limit) & (sound == 1))
            failures += args.starts - reached
            print(
                f"| `{rule}` | {'' if rule == 'lloyd' else f'`{schedule}`'} | {loss:.0%}"
                f" | {reached} of {args.starts} | {np.median(steps):,.0f}"
                f" | {np.median(exchanges):,.0f} | {exchanges.min():,.0f} to {exchanges.max():,.0f}"
                f" | {100 * off.max():.2g}% |",
                flush=True,
            )
    return int(failures > 0)


if __name__ == "__main__":
    raise SystemExit(main())
