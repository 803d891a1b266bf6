"""`travel` by road and by friction: its speed, and its times beside independent ones.

    GOSSIP_PARTITION_DATA=folder python -m benchmarks graphs_travel

Runs are timed as whole processes, from files to GeoPackage.
"""

from __future__ import annotations

import tempfile
import timeit
from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from exactextract import exact_extract
from pyproj import Geod
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from gossip_partition.arrays import Array

from . import measure, streets
from .measure import Run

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


def timed(output: Path, tool: str, *words: object, repeats: int = 3) -> Run:
    """Return the run of the median time."""
    line = "-m", "gossip_partition", tool, *words, "-o", output, "--overwrite", "--json"
    runs = [measure.timed(*line) for _ in range(repeats)]
    return sorted(runs, key=lambda run: run.seconds)[repeats // 2]


def row(case: str, run: Run, ratio: float, against: str, target: float) -> dict[str, object]:
    return {
        "Case": case,
        "Time and memory": f"{run.seconds:.1f} s, {run.megabytes:,.0f} MB",
        "Against": f"{ratio:.1f}× {against}",
        "Target": f"{target:g}×, {'met' if ratio <= target else 'MISSED'}",
    }


def balanced(case: str, output: Path, plain: Run, *words: object) -> dict[str, object]:
    run = timed(output, "travel", *words, "--balance")
    case += f", balanced to {run.summary['imbalance']:.2%}"
    return row(case, run, run.seconds / plain.seconds, "the plain run", 2.5)


def by_friction(data: Path, output: Path) -> Iterator[dict[str, object]]:
    boundary, population, friction = (
        data / name for name in ("boundary.geojson", "population.tif", "friction.tif")
    )
    reference, demand = Reference(friction), people(population, boundary)
    inputs, means = (boundary, population, "-n", COUNT), []
    for words in (
        ("partition", *inputs, "--objective", "distance"),
        ("travel", *inputs, "--friction", friction),
    ):
        run = timed(output, *words)
        means.append(mean_minutes(reference.minutes(gpd.read_file(output, layer="depots")), demand))
    print(
        f"Madagascar: {run.summary['mean_min']:.3f} min as reported, {means[1]:.3f} independently,"
        f" {1 - means[1] / means[0]:.1%} less than from straight-line depots."
    )
    middle = reference.lengths.shape[0] // 2
    one_pass = np.median(
        timeit.repeat(lambda: dijkstra(reference.lengths, indices=middle), number=1)
    )
    case = f"Madagascar by friction, N = {COUNT}"
    yield row(case, run, run.seconds / one_pass, "one Dijkstra pass", 15)
    yield balanced(case, output, run, *inputs, "--friction", friction)


def by_road(data: Path, output: Path) -> Iterator[dict[str, object]]:
    for count in (8, COUNT):
        inputs, roads = (
            (data / "boundary.geojson", data / "population.tif", "-n", count),
            ("--roads", data / "roads.gpkg"),
        )
        straight, run = (
            timed(output, "partition", *inputs),
            timed(output, "travel", *inputs, *roads),
        )
        case = f"Las Palmas by road, N = {count}"
        yield row(case, run, run.seconds / straight.seconds, "straight lines", 3)
        yield balanced(case, output, run, *inputs, *roads)


def by_size(output: Path) -> Iterator[dict[str, object]]:
    """Synthetic streets on a crooked lattice, 100 m apart, with every tenth one fast."""
    runs = []
    for side in (317, 1001):
        rng = np.random.default_rng(0)
        xy = 100 * (np.indices((side, side)).T + rng.uniform(-0.3, 0.3, (side, side, 2))) + (
            4e5,
            5e6,
        )
        classes = np.tile(np.where(np.arange(side) % 10, "residential", "primary"), 2)
        lines = shapely.linestrings(np.concatenate([xy, xy.transpose(1, 0, 2)]))
        roads = gpd.GeoDataFrame({"highway": classes}, geometry=lines, crs=32632)
        paths = [output.with_name(f"{name}{side}.gpkg") for name in ("boundary", "roads")]
        gpd.GeoSeries([shapely.box(*roads.total_bounds)], crs=32632).to_file(paths[0])
        roads.to_file(paths[1])
        runs.append(timed(output, "travel", paths[0], "--roads", paths[1], "-n", COUNT, repeats=1))
    yield row(
        f"2 million synthetic segments, N = {COUNT}",
        runs[1],
        runs[1].seconds / runs[0].seconds,
        "200,000",
        12,
    )


def main() -> int:
    data = measure.data_folder()
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "result.gpkg")
        rows = [
            *by_road(data / "las_palmas", output),
            *by_friction(data / "madagascar", output),
            *by_size(output),
        ]
    measure.print_table("By travel time", rows)
    agreements: list[dict[str, object]] = [
        {
            "Roads": roads,
            "Direction": direction,
            **streets.compared(data / roads, direction)._asdict(),
        }
        for roads in ("las_palmas/roads.gpkg", "sao_paulo/centre.osm.pbf")
        for direction in ("to-depot", "from-depot")
    ]
    measure.print_table("Against NetworkX", agreements)
    return any("MISSED" in str(each["Target"]) for each in rows)


if __name__ == "__main__":
    raise SystemExit(main())
