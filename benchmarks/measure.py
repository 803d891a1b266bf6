"""Time whole processes, and measure their results with none of the product's code."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
from exactextract import exact_extract
from pyproj import Transformer

# Started through this small process, a command does not inherit the benchmark's peak memory.
LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[2:]).pid, 0)
open(sys.argv[1], "w").write(f"{time.perf_counter() - start} {usage.ru_maxrss / 1024}")
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float  # at the peak
    printed: str

    @property
    def summary(self) -> dict:
        return json.loads(self.printed)


def data_folder() -> Path:
    folder = os.environ.get("GOSSIP_PARTITION_DATA")
    if not folder or not Path(folder).is_dir():
        sys.exit("Set GOSSIP_PARTITION_DATA to the folder of real data (docs/contributing.md).")
    return Path(folder).resolve()


def timed(*arguments: object) -> Run:
    """Run Python with these arguments, from start-up to exit."""
    with tempfile.NamedTemporaryFile("r") as figures:
        command = [sys.executable, "-S", "-c", LAUNCHER, figures.name, sys.executable]
        done = subprocess.run([*command, *map(str, arguments)], capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr)
        seconds, megabytes = map(float, figures.read().split())
    return Run(seconds, megabytes, done.stdout)


def product(output: Path, *arguments: object) -> Run:
    output.unlink(missing_ok=True)
    return timed("-m", "gossip_partition", "partition", *arguments, "-o", output, "--json")


def peer(output: Path, boundary: Path, raster: Path, count: int, starts: int, seed: int = 0) -> Run:
    output.unlink(missing_ok=True)
    return timed("-m", "benchmarks.kmeans", boundary, raster, output, count, starts, seed)


def earth_centred(crs: object, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    to_earth = Transformer.from_crs(4979, 4978, always_xy=True)
    return np.column_stack(to_earth.transform(lon, lat, np.zeros(len(lon))))


def cost(result: Path, raster: Path) -> float:
    """Return the demand-weighted mean squared chord, in m², from cell centres to their depots."""
    regions, depots = (
        gpd.read_file(result, layer=name).sort_values("region_id") for name in ("regions", "depots")
    )
    sites = earth_centred(depots.crs, depots.geometry.x.values, depots.geometry.y.values)
    with rasterio.open(raster) as source:
        fields = ["values", "coverage", "center_x", "center_y"]
        cells = exact_extract(
            source, regions[["geometry"]].to_crs(source.crs), fields, output="pandas"
        )
        crs = source.crs
    value, share, x, y = (np.ma.concatenate(list(cells[name])).filled(0) for name in fields)
    region = np.repeat(np.arange(len(sites)), [len(row) for row in cells["coverage"]])
    demand = np.nan_to_num(value.astype(float)) * share
    held = demand > 0
    chords = earth_centred(crs, x[held], y[held]) - sites[region[held]]
    return float(np.average((chords**2).sum(axis=1), weights=demand[held]))


def faults(result: Path, boundary: Path, raster: Path, expect: str = "centroidal") -> str:
    """Return the verdict of the checker that comes with the real data."""
    checker = data_folder().parent / "check_partition.py"
    command = [sys.executable, checker, result, boundary, raster, "--expect", expect]
    done = subprocess.run(command, capture_output=True, text=True)
    return "; ".join((done.stdout.rpartition("}")[2].strip() or done.stderr.strip()).splitlines())


def print_table(title: str, rows: list[dict[str, object]]) -> None:
    """Print rows as a Markdown table."""
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    print(f"\n{title}\n", *("| " + " | ".join(map(str, line)) + " |" for line in lines), sep="\n")
    sys.stdout.flush()
