"""Choices among candidates, on published instances and on real territories.

    python -m benchmarks.sites [median] [coverage] [capacity] [real] [--alone]

`--alone` leaves out the peers. Results are scored on the instances' own coordinates.
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import cKDTree

from .inputs import FOLDER
from .measure import Run, data_folder, print_table, product, timed

OURS = FOLDER / "sites.gpkg"
HEAD_START = {"coverage": 10, "capacity": 2}  # times our seconds, that a peer is given to match us


def run_on(case: Any, file: Path, points: pd.DataFrame) -> Run:
    box = FOLDER / "box.gpkg"
    extent = shapely.multipoints(points[["lon", "lat"]]).envelope
    gpd.GeoSeries([extent.buffer(extent.length / 200, join_style="mitre")], crs=4326).to_file(box)
    flags = {
        "median": ("--objective", "distance"),
        "coverage": ("--objective", "coverage", "--weight", "weight", "--within", case.limit),
        "capacity": ("--objective", "distance", "--load", "load", "--max-demand", case.limit),
    }
    return product(OURS, box, file, "--candidates", file, "-n", case.depots, *flags[case.problem])


def score(case: Any, points: pd.DataFrame) -> float:
    """Return the result's value. Under a cap, a point goes with the polygon that holds it."""
    xy, depots = points[["px", "py"]].to_numpy(), gpd.read_file(OURS, layer="depots")
    sites = xy[points.point.searchsorted(depots.point.astype(int))]
    trips = cKDTree(sites).query(xy)[0]
    if case.problem == "median":
        return float(np.floor(trips).sum())
    if case.problem == "coverage":
        return float(points.weight[trips <= case.limit].sum())
    regions = gpd.read_file(OURS, layer="regions").geometry
    region = regions.sindex.nearest(gpd.points_from_xy(points.lon, points.lat), False)[1]
    if np.bincount(region, points.load).max() > case.limit:
        return np.inf
    return float(np.hypot(*(xy - sites[region]).T).sum())


def published(problem: str, peers: bool) -> None:
    folder, rows = data_folder() / "benchmarks", []
    cases = pd.read_csv(folder / "best.csv").rename(columns={"count": "depots"})
    for case in cases[cases.problem == problem].itertuples():
        file = folder / case.file
        points = pd.read_csv(file)
        run = run_on(case, file, points)
        row = {
            "Case": f"{file.stem}, {case.depots:,} depots",
            "From the best published": f"{score(case, points) / case.best - 1:+.2%}",
            "Proven gap": f"{run.summary['gap']:.2%}",
            "Time": f"{run.seconds:.1f} s, {run.megabytes:,.0f} MB",
            "Peer": "",
        }
        if peers and (problem == "coverage" or file.stem in ("usa13509", "SJC2")):
            patience = [HEAD_START[problem] * run.seconds] if problem in HEAD_START else []
            peer = timed(
                "-m", "benchmarks.site_peers", problem, file, case.depots, case.limit, *patience
            )
            row["Peer"] = f"{float(peer.printed) / case.best - 1:+.2%} after {peer.seconds:.0f} s"
        rows.append(row)
    print_table(f"Choice of sites: {problem}", rows)


def real() -> None:
    """Find the fewest commune centres that put 80% of Madagascar within three hours."""
    folder, centres = data_folder() / "madagascar", FOLDER / "communes.gpkg"
    communes = gpd.read_file(folder / "communes.shp")
    communes.set_geometry(communes.representative_point()).to_file(centres)
    inputs = (
        folder / "boundary.geojson",
        folder / "population.tif",
        "--friction",
        folder / "friction.tif",
    )
    flags = "--candidates", centres, "--within-min", 180, "--target", 0.8
    run, plain = (product(OURS, *inputs, *more, tool="travel") for more in (flags, ("-n", 30)))
    row = {
        "Sites": run.summary["count"],
        "Covered": f"{run.summary['covered']:.2%}",
        "Time": f"{run.seconds:.1f} s, {run.seconds / plain.seconds:.1f}× a plain run of 30",
        "Memory": f"{run.megabytes:,.0f} MB",
    }
    print_table("Madagascar within three hours", [row])


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    parts = [name for name in sys.argv[1:] if name != "--alone"]
    for part in parts or ("median", "coverage", "capacity", "real"):
        real() if part == "real" else published(part, "--alone" not in sys.argv)
