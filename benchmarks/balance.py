"""Balanced regions beside Lloyd steps with exact transport on sampled points."""

from __future__ import annotations

import sys

import geopandas as gpd
import numpy as np
import ot
import shapely
from scipy.spatial.distance import cdist
from sklearn.cluster import kmeans_plusplus

from .judge import cost
from .kmeans import weighted_cells
from .measure import faults, print_table, product
from .plane import OURS, files

CASES = (("sao_paulo", 12), ("sao_paulo", 50), ("italy", 20), ("italy", 100), ("japan", 47))
SAMPLE = 20_000
MOST_STEPS = 60


def transported(xy: np.ndarray, sites: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the exact plan that shares points equally among sites, and its cost."""
    squared = cdist(xy, sites, "sqeuclidean")
    plan = ot.emd([], [], squared / squared.mean(), numItermax=10**8)
    return plan, float((plan * squared).sum())


def lloyd_with_transport(xy: np.ndarray, count: int) -> float:
    """Return the cost on `xy` at which Lloyd steps with exact transport come to rest."""
    sites, before = kmeans_plusplus(xy, count, random_state=0)[0], np.inf
    for _ in range(MOST_STEPS):
        plan, now = transported(xy, sites)
        if now > before * (1 - 1e-4):
            break
        sites, before = plan.T @ xy * count, now
    return now


def timed_row(place: str, count: int) -> tuple[dict[str, object], float, gpd.GeoSeries]:
    """Return the start of a row, with the balanced result's cost and depots."""
    boundary, raster = files(place)
    plain = product(OURS, boundary, raster, "-n", count)
    balanced = product(OURS, boundary, raster, "-n", count, "--balance")
    depots, ours = gpd.read_file(OURS, layer="depots"), cost(OURS, raster)
    ashore = np.average(depots.moved_m**2, weights=depots.demand)
    row = {
        "Case": f"{place.replace('_', ' ').title()}, N = {count}",
        "Time": f"{balanced.seconds:.1f} s, {balanced.seconds / plain.seconds:.1f}× plain",
        "Imbalance": f"{balanced.summary['imbalance']:.3%}",
        "Judge": faults(OURS, boundary, raster, "balanced"),
        "Cost of moving depots ashore": f"{ashore / ours:.1%}",
    }
    return row, ours, depots.geometry


def main() -> None:
    results = [timed_row(*case) for case in CASES]
    print("Timed; the transport that follows is not.", file=sys.stderr, flush=True)
    for (place, count), (row, ours, depots) in zip(CASES, results, strict=True):
        territory, xy, demand = weighted_cells(*map(str, files(place)))
        # Points at even steps of the running demand: a random draw's own cost is off by percents.
        steps = (np.arange(SAMPLE) + 0.5) / SAMPLE * demand.sum()
        sample = xy[np.cumsum(demand).searchsorted(steps)]
        theirs = lloyd_with_transport(sample, count)
        on_sample = transported(sample, shapely.get_coordinates(depots.to_crs(territory.crs)))[1]
        row["Cost ratio"] = f"{ours / theirs:.3f}"
        row["On the peer's sample"] = f"{on_sample / theirs:.3f}"
    rows = [row for row, _, _ in results]
    print_table("Balanced, against Lloyd steps with exact transport", rows)


if __name__ == "__main__":
    main()
