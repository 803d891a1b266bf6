"""`travel` on Madagascar's friction raster, beside an independent shortest-path computation.

    GOSSIP_PARTITION_DATA=folder python -m benchmarks.graphs_travel

The run is timed as a whole process, from files to GeoPackage, against one Dijkstra pass.
"""

from __future__ import annotations

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
from exactextract import exact_extract
from pyproj import Geod
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from gossip_partition.arrays import Array

COUNT = 30


class Reference:
    """Travel times on a north-up friction raster in degrees, with none of the product's code."""

    def __init__(self, path: Path) -> None:
        with rasterio.open(path) as raster:
            pace = raster.read(1, masked=True).astype(float).filled(np.nan)
            self.transform, (width, height) = raster.transform, raster.res
        self.passable = np.isfinite(pace)
        row, column = np.nonzero(self.passable)
        self.node = np.full(pace.shape, -1)
        self.node[row, column] = np.arange(len(row))
        latitude = self.transform.f - (np.arange(len(pace)) + 0.5) * height
        zero, padded = np.zeros(len(pace)), np.pad(self.node, 1, constant_values=-1)
        edges = []
        for down, across in ((0, 1), (1, -1), (1, 0), (1, 1)):
            ends = zero, latitude, zero + across * width, latitude - down * height
            metres = Geod(ellps="WGS84").inv(*ends)[2]
            head = padded[row + 1 + down, column + 1 + across]
            r, c, head = row[head >= 0], column[head >= 0], head[head >= 0]
            minutes = metres[r] * (pace[r, c] + pace[r + down, c + across]) / 2
            edges.append((minutes, self.node[r, c], head))
        minutes, tail, head = (np.concatenate(part) for part in zip(*edges, strict=True))
        one_way = sparse.csr_matrix((minutes, (tail, head)), shape=(len(row), len(row)))
        self.lengths = one_way + one_way.T

    def minutes(self, depots: gpd.GeoDataFrame) -> Array:
        """Return each cell's time to the nearest depot; NaN where there is no way."""
        row, column = np.nonzero(self.passable)
        width, _, west, _, height, north = self.transform[:6]
        spots = (depots.get_coordinates().to_numpy() - (west, north)) / (width, height)
        nodes = [np.hypot(column + 0.5 - x, row + 0.5 - y).argmin() for x, y in spots]
        result = np.full(self.passable.shape, np.nan)
        result[self.passable] = dijkstra(self.lengths, indices=nodes, min_only=True)
        return np.where(np.isfinite(result), result, np.nan)


def people(raster: Path, boundary: Path) -> Array:
    """Return each cell's demand inside the boundary."""
    with rasterio.open(raster) as source:
        cells = exact_extract(source, gpd.read_file(boundary).dissolve(), ["cell_id", "coverage"])
        values = source.read(1, masked=True).filled(0).astype(float)
    share = np.zeros(values.size)
    share[cells[0]["properties"]["cell_id"]] = cells[0]["properties"]["coverage"]
    return values * share.reshape(values.shape)


def mean_minutes(minutes: Array, demand: Array) -> float:
    reached = np.isfinite(minutes)
    return float(np.average(minutes[reached], weights=demand[reached]))


def command(*words: object) -> tuple[dict, float]:
    """Run the command line; return its summary and its seconds."""
    start = time.perf_counter()
    line = [sys.executable, "-m", "gossip_partition", *map(str, words), "--json"]
    output = subprocess.run(line, check=True, capture_output=True).stdout
    return json.loads(output), time.perf_counter() - start


def main() -> int:
    if not os.environ.get("GOSSIP_PARTITION_DATA"):
        print("Skipped: GOSSIP_PARTITION_DATA does not name the folder of real data.")
        return 0
    data = Path(os.environ["GOSSIP_PARTITION_DATA"], "madagascar")
    boundary, population, friction = (
        data / name for name in ("boundary.geojson", "population.tif", "friction.tif")
    )
    with tempfile.TemporaryDirectory() as folder:
        by_time, by_line = Path(folder, "time.gpkg"), Path(folder, "line.gpkg")
        inputs = boundary, population, "-n", COUNT
        summary, seconds = command("travel", *inputs, "--friction", friction, "-o", by_time)
        peak_gb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e9
        command("partition", *inputs, "--objective", "distance", "-o", by_line)
        depots = [gpd.read_file(path, layer="depots") for path in (by_time, by_line)]

    reference, demand = Reference(friction), people(population, boundary)
    passes = []
    for _ in range(5):
        start = time.perf_counter()
        dijkstra(reference.lengths, indices=reference.lengths.shape[0] // 2)
        passes.append(time.perf_counter() - start)
    one_pass = float(np.median(passes))
    timed, straight = (mean_minutes(reference.minutes(each), demand) for each in depots)
    error = abs(summary["mean_min"] / timed - 1)
    rows = [
        ("Mean time, as reported", f"{summary['mean_min']:.3f} min", ""),
        ("Mean time, computed independently", f"{timed:.3f} min", f"differs by {error:.1e}"),
        ("With straight-line depots", f"{straight:.3f} min", f"{1 - timed / straight:.1%} saved"),
        ("One Dijkstra pass (median of 5)", f"{one_pass:.3f} s", ""),
        ("The whole run", f"{seconds:.1f} s", f"{seconds / one_pass:.0f} passes (target 100)"),
        ("Peak memory", f"{peak_gb:.2f} GB", "target 2"),
    ]
    print(f"Madagascar, {COUNT} regions")
    for name, value, note in rows:
        print(f"{name:<36}{value:>12}  {note}")
    return not (timed < straight and error < 1e-3 and seconds <= 100 * one_pass and peak_gb < 2)


if __name__ == "__main__":
    raise SystemExit(main())
